import numpy as np
import pytest

from demos.paper_tables import CHANGES, SIGMAS, STRONG, WEAK, N, blocks, f1
from pulsestream import segment

T = np.arange(N)


def found(x, kind="mean"):
    return [change.index for change in segment(x, kind=kind)]


def correlated(rng, rho):
    return (
        np.convolve(rng.normal(size=N + 199), rho ** np.arange(200), "valid") * (1 - rho**2) ** 0.5
    )


NOISES = {
    "heavy tails": lambda rng: rng.standard_t(3, N),
    "spikes": lambda rng: rng.normal(size=N) + 50 * (rng.random(N) < 0.005),
    "skewed": lambda rng: rng.exponential(size=N),
    "correlated": lambda rng: correlated(rng, 0.9),
    "quantised": lambda rng: np.round(21.52 + 0.02 * rng.normal(size=N), 1),
    "rare ones": lambda rng: 1.0 * (rng.random(N) < 0.05),
    "held values": lambda rng: np.repeat(rng.normal(size=N // 8), 8),
    "changing noise": lambda rng: blocks(SIGMAS) * rng.normal(size=N) / 2,
    "ramp": lambda rng: 0.02 * T + rng.normal(size=N),
    "cycle": lambda rng: 5 * np.sin(T / 100) + rng.normal(size=N),
}


@pytest.mark.parametrize(
    ("levels", "count", "share"), [(STRONG, 11, 0.98), (WEAK, 11, 0.85), ([0] * 12, 0, 0.95)]
)
def test_the_count_is_right_on_the_papers_blocks(levels, count, share):
    rng = np.random.default_rng(0)
    right = [len(found(blocks(levels) + rng.normal(size=N))) == count for _ in range(200)]
    assert np.mean(right) >= share


def test_changes_in_the_noise_are_placed_and_steps_in_the_level_are_not_taken_for_them():
    rng = np.random.default_rng(0)
    runs = [found(blocks(SIGMAS) * rng.normal(size=N), "variance") for _ in range(10)]
    assert np.mean([f1(run) for run in runs]) > 0.9
    assert found(10 * blocks(STRONG) + rng.normal(size=N), "variance") == []


@pytest.mark.parametrize("noise", NOISES)
def test_real_noise_gives_no_change_and_hides_no_clear_step(noise):
    rng = np.random.default_rng(0)
    draws = [NOISES[noise](rng) for _ in range(10)]
    assert sum(found(x) == [] for x in draws) >= 9
    assert sum(found(x + 10 * (T >= 904)) == pytest.approx([904], abs=3) for x in draws) >= 8


def test_huge_spikes_and_error_codes_do_not_spoil_the_rest():
    x = blocks(STRONG) + 0.1 * np.random.default_rng(0).normal(size=N)
    x[[0, 50, 51, N - 1]] = 1e300
    x[1900:1920] = -1e300
    changes = segment(x)
    assert [change.index for change in changes] == [*CHANGES, 1900, 1920]
    assert (changes[0].before, changes[0].after) == pytest.approx((1, 3), abs=0.05)


def test_close_changes_and_those_near_the_ends_are_found():
    cuts = [6, 500, 505, 515, 994]
    x = np.repeat([0, 1, 0, 2, 1, 0], np.diff([0, *cuts, 1000]))
    assert found(x + 0.05 * np.random.default_rng(0).normal(size=1000)) == cuts


def test_a_few_like_readings_are_no_change_in_the_noise():
    x = np.tile([-1.0, 1.0], 200) * (1 + 0.01 * np.random.default_rng(0).normal(size=400))
    x[200:206] *= 2
    assert found(x, "variance") == []


def test_a_quiet_stretch_is_judged_by_its_own_noise():
    noise = np.random.default_rng(0).normal(size=N) * np.where(T < 1000, 100, 1)
    assert found(noise + 5 * (T >= 1500)) == [1500]


def test_a_long_series_has_all_its_changes():
    x = np.arange(300_000) // 1000 % 2 * 8 + np.random.default_rng(0).normal(size=300_000)
    assert found(x) == list(range(1000, 300_000, 1000))
