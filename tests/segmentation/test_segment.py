"""What every method promises."""

from datetime import UTC, datetime, timedelta

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pulsestream import segment
from pulsestream.segmentation import METHODS

pytestmark = [pytest.mark.parametrize("method", METHODS), pytest.mark.filterwarnings("error")]
both_kinds = pytest.mark.parametrize("kind", ["mean", "variance"])


def series(kind):
    noise = np.random.default_rng(0).normal(size=1500)
    middle = np.repeat([0, 1, 0], 500)
    return noise + 8 * middle if kind == "mean" else noise * (1 + 7 * middle)


@both_kinds
def test_clear_changes_are_found_and_measured(method, kind):
    changes = segment(series(kind), method, kind)
    # The paper's ridge lets false changes through, so only the default is held to the count.
    assert len(changes) == 2 or method != "multiscale"
    strongest = sorted(changes, key=lambda change: change.score)[-2:]
    up, down = sorted(strongest, key=lambda change: change.index)
    low = 0 if kind == "mean" else 1
    assert (up.index, down.index) == pytest.approx((500, 1000), abs=15)
    assert (up.before, up.after, down.after) == pytest.approx((low, 8, low), abs=0.7)
    assert (up.kind, up.detected_at, up.time) == (kind, 1499, None)


def test_a_step_without_noise_is_exact(method):
    [change] = segment([0.1] * 400 + [0.3] * 300, method)
    assert change.index == 400
    assert (change.before, change.after) == pytest.approx((0.1, 0.3))


@both_kinds
@pytest.mark.parametrize("x", [[], [1], [1, 9], [0, 0, 9, 9], [0.1] * 999, [None] * 50, [0] * 9])
def test_empty_short_and_constant_series_have_no_change(method, kind, x):
    assert segment(x, method, kind) == []


@both_kinds
@pytest.mark.parametrize(("scale", "offset"), [(1e-200, 0), (1e200, 0), (-3, 0), (1e-3, 1e6)])
def test_the_unit_does_not_matter(method, kind, scale, offset):
    x = series(kind)
    expected = [change.index for change in segment(x, method, kind)]
    assert [change.index for change in segment(scale * x + offset, method, kind)] == expected


def test_missing_readings_keep_their_place_and_times_come_back(method):
    x = series("mean").tolist()
    gappy = [None, np.inf, *x[:200], *[np.nan] * 98, *x[200:]]
    times = [datetime(2025, 3, 1, tzinfo=UTC) + timedelta(minutes=i) for i in range(len(gappy))]
    found = segment(gappy, method, times=times)
    assert [c.index - 100 for c in found] == [c.index for c in segment(x, method)]
    assert (found[0].time, found[0].detected_time) == (times[found[0].index], times[-1])


@both_kinds
@given(stretches=st.lists(st.tuples(st.floats(), st.integers(1, 12)), max_size=25))
def test_any_series_gives_ordered_changes_at_present_readings(method, kind, stretches):
    x = np.array([value for value, length in stretches for _ in range(length)])
    changes = segment(x, method, kind)
    at = [change.index for change in changes]
    assert at == sorted(set(at))
    assert all(index > 0 and np.isfinite(x[index]) for index in at)
    assert all(np.isfinite([c.before, c.after]).all() and c.score > 0 for c in changes)


def test_bad_input_says_what_is_wrong(method):
    with pytest.raises(ValueError, match="'multiscale'"):
        segment([1.0], method.upper())
    with pytest.raises(ValueError, match="kind"):
        segment([1.0], method, "median")
    with pytest.raises(ValueError, match="2 readings but 1 times"):
        segment([1.0, 2.0], method, times=[0])
    with pytest.raises(TypeError, match="item 1"):
        segment([1.0, "2"], method)
