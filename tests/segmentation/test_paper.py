import math

import numpy as np
import pytest

from demos.paper_tables import STRONG, N, as_printed, blocks
from pulsestream import Pulse, segment, trace
from pulsestream.segmentation.curves import d_tilde


def indices(changes):
    return [change.index for change in changes]


@pytest.mark.parametrize("window", [2, 7, 32])
def test_the_curves_are_those_of_the_online_criterion(window):
    x = np.random.default_rng(0).normal(size=300)
    online = trace(x, window, 1.0).d_tilde
    assert d_tilde(x, window) == pytest.approx(online[~np.isnan(online)])


def test_variance_is_taken_about_the_mean_of_the_whole_series():
    x = np.random.default_rng(0).normal(size=60) + np.repeat([0, 5], 30)
    sd = [math.sqrt(np.mean((x[i : i + 5] - x.mean()) ** 2)) for i in range(56)]
    d = [sd[i - 5] - sd[i] for i in range(5, 56)]
    assert d_tilde(x, 5, "variance") == pytest.approx([np.mean(d[i : i + 5]) for i in range(47)])


@pytest.mark.parametrize("seed", range(5))
def test_algorithm_1_is_two_passes_of_pulse(seed):
    x = 3 * (blocks(STRONG) + np.random.default_rng(seed).normal(size=N))

    def one_pass(sigma):
        pulse = Pulse(32, sigma * math.sqrt(math.log(N) / 32))
        return indices(pulse.update_many(x) + pulse.flush())

    first = one_pass(math.sqrt(np.mean(np.diff(x) ** 2) / 2))
    expected = one_pass(np.mean([part.std() for part in np.split(x, first)]))
    assert len(expected) >= 9
    assert indices(segment(x, "paper")) == expected


def test_algorithm_2_finds_a_change_that_is_too_near_for_algorithm_1():
    x = np.repeat([0.0, 3, 0, 30], [2000, 600, 60, 1340])
    x += 0.1 * np.random.default_rng(0).normal(size=len(x))
    once, again = (set(indices(segment(x, method))) for method in ("paper", "recursive"))
    assert once < again


def test_as_printed_a_change_comes_one_window_early():
    x = np.repeat([0, 50], N // 2) + 0.1 * np.random.default_rng(0).normal(size=N)
    assert as_printed(x, "mean") == pytest.approx([N // 2 - 32], abs=3)
