"""The default method: PULSE proposes at every scale, and a fit prunes and places."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from pulsestream.change import Change, Kind
from pulsestream.segmentation.arrays import Floats, Ints, running_sums, spread, step_fit
from pulsestream.segmentation.cleaning import SHORTEST, Cleaned, clean, fresh_positions
from pulsestream.segmentation.evidence import Evidence, Verdicts
from pulsestream.segmentation.placing import Fit, best_splits, level_fit, spread_fit
from pulsestream.segmentation.proposals import WINDOW, proposals

MOST_ROUNDS = 20  # of learning, pruning and placing; a few are usual
SECOND_LOOK = 16  # the narrowest window for hidden steps, which are weak ones
NOISE_SPIKE = 5.0  # σ; when the noise is what is measured, only plain spikes are clipped


class Steps(NamedTuple):
    cuts: Ints
    windows: Ints
    verdicts: Verdicts


def multiscale(x: Floats, kind: Kind) -> list[Change]:
    fresh = fresh_positions(x)
    if len(fresh) < 2 * SHORTEST:
        return []
    cleaned = clean(x[fresh])
    steps = _find(cleaned, level_fit, running_sums(cleaned.scaled))
    if kind == "variance":
        cleaned = clean(x[fresh], NOISE_SPIKE)
        sizes = np.abs(_innovations(cleaned.scaled, steps.cuts))
        values = cleaned.despiked - step_fit(cleaned.despiked, steps.cuts)
        steps = _find(clean(sizes, NOISE_SPIKE), spread_fit, running_sums(sizes))
        sides = [(spread(a), spread(b)) for a, b in _sides(values, steps)]
    else:
        sides = [(_level(a), _level(b)) for a, b in _sides(cleaned.despiked, steps)]
    columns = fresh[steps.cuts].tolist(), steps.verdicts.score.tolist(), steps.windows.tolist()
    return [
        Change(cut, len(x) - 1, kind, before, after, score, window)
        for (before, after), cut, score, window in zip(sides, *columns, strict=True)
    ]


def _find(cleaned: Cleaned, fit: Fit, sums: Floats) -> Steps:
    """The steps in a series. They are placed by `fit`, on the values that `sums` adds up."""
    evidence = Evidence(cleaned.scaled, sums if fit is spread_fit else None)
    cuts, windows = _propose(cleaned.scaled, cleaned.noise, WINDOW, fit, sums)
    steps = _settle(evidence, cuts, windows, fit, sums)
    if not len(steps.cuts) or evidence.n < 2 * SECOND_LOOK:
        return steps
    # With the strong steps taken out, PULSE sees the weak ones that they hid.
    rest = cleaned.scaled - step_fit(cleaned.scaled, steps.cuts)
    cuts, windows = _propose(rest, cleaned.noise, SECOND_LOOK, level_fit, running_sums(rest))
    return _settle(evidence, *_merge([steps.cuts, cuts], [steps.windows, windows]), fit, sums)


def _propose(x: Floats, noise: Floats, narrowest: int, fit: Fit, sums: Floats) -> tuple[Ints, Ints]:
    """Every window's proposals, placed and in order, each with the narrowest window that saw it."""
    places, windows = [], []
    for window, at in proposals(x, noise, narrowest):
        starts, ends = np.maximum(at - 2 * window, 0), np.minimum(at + 2 * window, len(x))
        low, high = (np.clip(at + way * window, SHORTEST, len(x) - SHORTEST) for way in (-1, 1))
        places.append(best_splits(sums, fit, starts, ends, low, high))
        windows.append(np.full(len(at), window))
    return _merge(places, windows)


def _merge(places: list[Ints], windows: list[Ints]) -> tuple[Ints, Ints]:
    cuts, first = np.unique(np.concatenate(places), return_index=True)
    return cuts, np.concatenate(windows)[first]


def _settle(evidence: Evidence, cuts: Ints, windows: Ints, fit: Fit, sums: Floats) -> Steps:
    """Learn the noise, prune and place, until nothing moves."""
    for _ in range(MOST_ROUNDS):
        evidence.learn(cuts)
        steps = _prune(evidence, cuts, windows)
        placed = _place(sums, fit, steps)
        if np.array_equal(placed, cuts):
            break
        cuts, windows = placed, steps.windows
    return steps


def _prune(evidence: Evidence, cuts: Ints, windows: Ints) -> Steps:
    """Drop the cuts that fail, the weakest first, since its neighbours gain by its going."""
    verdicts = Verdicts(np.empty(len(cuts)), np.empty(len(cuts)), np.empty_like(cuts))
    stale = np.ones(len(cuts), dtype=bool)
    while True:
        starts, ends = _neighbours(cuts, evidence.n)
        judged = evidence.judge(starts[stale], cuts[stale], ends[stale])
        for column, new in zip(verdicts, judged, strict=True):
            column[stale] = new
        margin = np.pad(verdicts.margin, 1, constant_values=np.inf)
        weakest = (margin[1:-1] <= np.minimum(margin[:-2], margin[2:])) & (margin[1:-1] <= 0)
        if not weakest.any():
            return Steps(cuts, windows, verdicts)
        tied = weakest & (np.roll(weakest, 1) | np.roll(weakest, -1))
        keep = ~weakest | (tied & (np.arange(len(cuts)) % 2 == 1))  # never two neighbours at once
        if keep.all():
            keep[weakest.argmax()] = False
        stale = ~(np.roll(keep, 1) & np.roll(keep, -1))[keep]
        cuts, windows = cuts[keep], windows[keep]
        verdicts = Verdicts(verdicts.margin[keep], verdicts.score[keep], verdicts.reach[keep])


def _place(sums: Floats, fit: Fit, steps: Steps) -> Ints:
    """Move each cut to its best place between its neighbours: every other one, then the rest."""
    cuts = steps.cuts.copy()
    for half in slice(0, None, 2), slice(1, None, 2):
        starts, ends = (b[half] for b in _bounds(cuts, steps.verdicts.reach, len(sums) - 1))
        cuts[half] = best_splits(sums, fit, starts, ends, starts + SHORTEST, ends - SHORTEST)
    return cuts


def _neighbours(cuts: Ints, n: int) -> tuple[Ints, Ints]:
    edges = np.concatenate([[0], cuts, [n]])
    return edges[:-2], edges[2:]


def _bounds(cuts: Ints, reach: Ints, n: int) -> tuple[Ints, Ints]:
    starts, ends = _neighbours(cuts, n)
    return np.maximum(starts, cuts - reach), np.minimum(ends, cuts + reach)


def _sides(x: Floats, steps: Steps) -> Iterator[tuple[Floats, Floats]]:
    starts, ends = _bounds(steps.cuts, steps.verdicts.reach, len(x))
    for start, cut, end in zip(starts.tolist(), steps.cuts.tolist(), ends.tolist(), strict=True):
        yield x[start:cut], x[cut:end]


def _level(x: Floats) -> float:
    return float(x[0] + (x - x[0]).mean())


def _innovations(x: Floats, cuts: Ints) -> Floats:
    """What neither the steps nor the last reading predict, so that drift is not taken for noise."""
    residuals = x - step_fit(x, cuts)
    energy = np.square(residuals).sum()
    correlation = (residuals[1:] * residuals[:-1]).sum() / energy if energy else 0.0
    residuals[1:] -= correlation * residuals[:-1]
    residuals[np.append(0, cuts)] *= np.sqrt(1 - correlation**2)
    return residuals
