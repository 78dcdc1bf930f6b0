"""How strong a step is, beside the noise around it and the wander of the whole series."""

import math
from typing import NamedTuple

import numpy as np

from pulsestream.segmentation.arrays import Floats, Ints, running_sums
from pulsestream.segmentation.cleaning import SHORTEST

# A step's z² must pass PENALTY + 3 log(n / m), where m is the effective length of its two sides:
# noise has about n / m places to fake it, and more where it fakes a pair. PENALTY is set so that
# about one series of Gaussian noise in 50 gives a false change.
PENALTY = 7.5
CLOSE_UP_PENALTY = 4.0  # more, for a test on part of the segments, since there are many such tests
# A step that shrinks so much, and so surely, close up is a ramp.
RAMP_SHARE, RAMP_ERRORS = 0.35, 2.5
FIRST_REACH = 4
CUTS_AT_ONCE = 2048  # keeps scratch arrays in the processor's cache
NOISE_SPAN = 32  # the fewest readings on each side from which the noise is taken
LEAST_VARIANCE = 1e-10  # in units of the typical noise; far above the sums' rounding errors
# Absolute deviations scatter by this share of their mean at least (Gaussian ones by 0.76), however
# alike a few quantised ones happen to be.
LEAST_SCATTER = 0.5
FREEDOM = 2 / 3  # degrees of freedom in one squared difference, as neighbours share a reading

MOST_SAMPLES = 4096  # of the wander at each scale
FEWEST_SAMPLES = 4  # independent ones
# Standard errors by which wander must exceed the last scale's: at first, and while it is growing.
SURE, LIKELY = 3.0, 1.0
OUTLYING = 9.0  # times the typical z²; beyond this a sample is a step that was missed
MEDIAN_SQUARE = 0.455  # of a standard Gaussian
STEEPEST_GROWTH = 8.0  # of the wander when the scale doubles: that of a straight ramp


def penalty(places: Floats | float) -> Floats:
    """The z² that a step needs, where there are so many places for one of its length."""
    return np.asarray(PENALTY + 3 * np.log(places))


class Verdicts(NamedTuple):
    margin: Floats  # above 0 for a step that stands
    score: Floats  # the step in standard errors
    reach: Ints  # readings on each side that showed it best


class Evidence:
    """Tests steps in one series. `learn` must be told the present cuts first.

    If the series is of absolute deviations, `sizes` are their running sums, with 0 still at 0.
    """

    def __init__(self, x: Floats, sizes: Floats | None = None) -> None:
        self._sizes = sizes
        self.n = len(x)
        self.sums = running_sums(x)
        self._squares = running_sums(x * x)
        self._rounding = 4 * np.finfo(float).eps * self._squares[-1]
        self._jitter = np.square(np.diff(x, prepend=x[0])) / 2
        self._jitters = running_sums(self._jitter)
        self._wander = np.ones(self.n.bit_length() + 1)

    def learn(self, cuts: Ints) -> None:
        """Take the noise and the wander from within the segments."""
        at_cuts = self._jitter[cuts]
        self._jitter[cuts] = np.minimum(self._jitter[cuts - 1], self._jitter[cuts + 1])
        np.cumsum(self._jitter, out=self._jitters[1:])
        self._jitter[cuts] = at_cuts
        self._learn_wander(cuts)

    def judge(self, starts: Ints, cuts: Ints, ends: Ints) -> Verdicts:
        """Test each cut on its two whole segments, and close up, where drift matters less."""
        if len(cuts) > CUTS_AT_ONCE:
            halves = zip(*(np.array_split(a, 2) for a in (starts, cuts, ends)), strict=True)
            columns = zip(*(self.judge(*half) for half in halves), strict=True)
            return Verdicts(*map(np.concatenate, columns))
        longest = np.maximum(cuts - starts, ends - cuts)
        close_ups = np.log2(np.maximum(2 * (longest - 1) // FIRST_REACH, 1)).astype(np.intp)
        firsts = np.cumsum(close_ups + 1) - (close_ups + 1)
        owner = np.repeat(np.arange(len(cuts)), close_ups + 1)  # one row for each test
        reach = np.minimum(FIRST_REACH << (np.arange(len(owner)) - firsts[owner]), longest[owner])
        at = cuts[owner]
        margin, score = self._test(
            np.maximum(starts[owner], at - reach), at, np.minimum(ends[owner], at + reach)
        )
        margin -= CLOSE_UP_PENALTY * (reach < longest[owner])
        winners = np.flatnonzero(margin == np.maximum.reduceat(margin, firsts)[owner])
        winners = winners[np.diff(owner[winners], append=-1) != 0]
        best = Verdicts(margin[winners], score[winners], reach[winners])
        # Of two cuts that are too close, the weaker goes first.
        crowded = (np.minimum(cuts - starts, ends - cuts) < SHORTEST) & (best.margin > 0)
        best.margin[crowded] = -1 / best.margin[crowded]
        return best

    def _test(self, starts: Ints, cuts: Ints, ends: Ints) -> tuple[Floats, Floats]:
        left, right = cuts - starts, ends - cuts
        wander = np.interp(np.log2(np.maximum(left, right)), range(len(self._wander)), self._wander)
        first = np.maximum(np.minimum(starts, cuts - NOISE_SPAN), 0)
        last = np.minimum(np.maximum(ends, cuts + NOISE_SPAN), self.n)
        before = np.maximum(self._white(first, cuts) * wander, self._long_run(starts, cuts))
        after = np.maximum(self._white(cuts, last) * wander, self._long_run(cuts, ends))
        # Each side's own noise, or the two pooled if more: a short side can be calm by luck.
        variance = np.maximum(before / left + after / right, before / right + after / left)
        step = self._mean(cuts, ends) - self._mean(starts, cuts)
        z2 = np.square(step) / variance
        if self._sizes is not None:
            old = np.maximum((self._sizes[cuts] - self._sizes[starts]) / left, LEAST_VARIANCE)
            new = np.maximum((self._sizes[ends] - self._sizes[cuts]) / right, LEAST_VARIANCE)
            z2 = np.minimum(
                z2, np.square(np.log(new / old) / LEAST_SCATTER) / (1 / left + 1 / right)
            )
        freedom = FREEDOM * (last - first)
        # Student's tail in place of Gauss's, as the noise is only an estimate.
        margin = z2 - freedom * np.expm1(penalty(self.n / left + self.n / right) / freedom)
        # The halves nearest the cut show all of a step, but only half of a ramp.
        near = self._mean(cuts, ends - right // 2) - self._mean(starts + left // 2, cuts)
        lost = (step - near) * np.sign(step)
        ramp = lost > np.maximum(RAMP_SHARE * np.abs(step), RAMP_ERRORS * np.sqrt(variance))
        return np.where(ramp, np.minimum(margin, 0), margin), np.sqrt(z2)

    def _mean(self, starts: Ints, ends: Ints) -> Floats:
        return (self.sums[ends] - self.sums[starts]) / (ends - starts)

    def _white(self, starts: Ints, ends: Ints) -> Floats:
        """The variance that the differences between neighbours imply, were the noise white."""
        total = self._jitters[ends] - self._jitters[starts + 1]
        return np.maximum(total / np.maximum(ends - starts - 1, 1), LEAST_VARIANCE)

    def _long_run(self, starts: Ints, ends: Ints) -> Floats:
        """The stretch's own long-run variance as AR(1), less what chance would explain."""
        lengths = ends - starts
        variance = (self._squares[ends] - self._squares[starts]) / lengths
        variance -= np.square(self._mean(starts, ends)) + self._rounding
        white = self._white(starts, ends)
        ratio = np.maximum(variance / white / (1 + 2 / np.sqrt(lengths)), 1)  # 1 / (1 - ρ)
        return np.asarray(white * ratio * (2 * ratio - 1))

    def _learn_wander(self, cuts: Ints) -> None:
        """At scales 1, 2, 4...: how much more neighbouring means differ than in white noise."""
        growth = 1.0
        for octave in range(1, len(self._wander)):
            last = self._wander[octave - 1]
            z2, independent = self._samples(cuts, 2**octave)
            if independent < FEWEST_SAMPLES:
                self._wander[octave] = last * growth  # too wide to measure: go on as it was going
                continue
            typical = max(float(np.median(z2)) / MEDIAN_SQUARE, last)
            seen = float(np.minimum(z2, OUTLYING * typical).mean())
            doubt = math.exp((LIKELY if growth > 1 else SURE) * math.sqrt(2 / independent))
            self._wander[octave] = seen if seen > last * doubt else last
            growth = min(self._wander[octave] / last, STEEPEST_GROWTH)

    def _samples(self, cuts: Ints, scale: int) -> tuple[Floats, float]:
        """z² for steps at this scale where there is no cut, and how many are independent."""
        stride = max(scale // 4, self.n // MOST_SAMPLES, 1)
        at = np.arange(scale, self.n - scale + 1, stride)
        at = at[np.searchsorted(cuts, at - scale, "right") == np.searchsorted(cuts, at + scale)]
        span = max(scale, NOISE_SPAN)
        white = self._white(np.maximum(at - span, 0), np.minimum(at + span, self.n))
        steps = self._mean(at, at + scale) - self._mean(at - scale, at)
        return np.square(steps) * scale / 2 / white, len(at) * min(stride / scale, 1)
