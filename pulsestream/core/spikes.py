"""Keeps short bursts of wild readings out of the sums, without delaying ordinary readings."""

from pulsestream.core.ring import Ring

LONGEST_BURST = 3  # a departure that lasts longer is real
OPENING = 2 * LONGEST_BURST + 1  # the median of this many first readings survives one burst
WILD = 5.0  # a gap of this many mean gaps is 5.6 sd of Gaussian noise: one reading in 15,000
GAP_MEMORY = 32  # readings; short, so that louder noise soon stops counting as wild
RAW_MEMORY = 64  # readings; longer than it takes to confirm that noise has become much louder


class SpikeFilter:
    """Holds a reading that is far from the last one until the next few show whether it lasts.

    After each `push`, call `release` until it returns False. Each True sets `value`, which is the
    reading or, for a wild one, the last good one, and `gap`, its distance from the last good one.
    """

    STATE = ("raw", "pushed", "released", "value", "mean_gap", "gaps_seen", "last_wild")

    def __init__(self) -> None:
        self.raw = Ring(RAW_MEMORY)
        self.pushed = self.released = self.gaps_seen = self.last_wild = 0
        self.value = self.gap = self.mean_gap = 0.0

    def push(self, x: float) -> None:
        self.raw.cells[self.pushed & (RAW_MEMORY - 1)] = x
        self.pushed += 1
        if self.pushed == OPENING:
            self._open()

    def _open(self) -> None:
        first = [self.raw.get(at) for at in range(OPENING)]
        self.value = sorted(first)[LONGEST_BURST]
        self.mean_gap = 2 * sorted([abs(x - self.value) for x in first])[LONGEST_BURST]
        self.gaps_seen = LONGEST_BURST if self.mean_gap > 0 else 0

    def limit(self) -> float:
        """The widest gap that is not suspect."""
        return WILD * self.mean_gap

    def release(self) -> bool:
        if not self.holding():
            return False
        x = self._raw(self.released)
        move = abs(x - self._raw(self.released - 1)) if self.released else 0.0
        self.gap = abs(x - self.value)
        limit = self.limit()
        if self.gap > limit and self._is_wild(x, limit):
            self.gap = limit
            self.last_wild = self.released
        elif self.gap > limit and self.pushed - self.released <= LONGEST_BURST:
            return False
        else:
            self.value = x
        self.released += 1
        # Ties say nothing about the size of a move: a sensor with coarse steps is mostly ties.
        if move > 0:
            self._learn_gap(min(self.gap, limit) if limit > 0 else move)
        return True

    def _is_wild(self, x: float, limit: float) -> bool:
        """Do the readings that have come after `x` go back, or all stay far from it?"""
        low = high = self.value
        following = min(self.pushed - self.released - 1, LONGEST_BURST)
        for step in range(following):
            later = self._raw(self.released + 1 + step)
            if abs(later - self.value) < abs(later - x) and abs(later - self.value) <= limit:
                return True
            low = min(low, later)
            high = max(high, later)
        reach = high - low + limit
        return following == LONGEST_BURST and not low - reach <= x <= high + reach

    def _raw(self, at: int) -> float:
        return self.raw.cells[at & (RAW_MEMORY - 1)]

    def _learn_gap(self, gap: float) -> None:
        self.gaps_seen = min(self.gaps_seen + 1, GAP_MEMORY)
        self.mean_gap += (gap - self.mean_gap) * (1.0 / self.gaps_seen)

    def holding(self) -> bool:
        return self.released < self.pushed and self.pushed >= OPENING

    def is_sound(self) -> bool:
        return 0 <= self.released <= self.pushed < self.released + OPENING
