"""The engine of `Detector`: one channel watches the level, and another the noise."""

import math

from pulsestream.core import spikes
from pulsestream.core.channel import Channel
from pulsestream.core.engine import Engine
from pulsestream.core.fit import Fit
from pulsestream.core.spikes import SpikeFilter

THRESHOLD_AT_100K = 24.0
NOISE_EXTRA = 3.0
NOISE_SHORTEST = 8
LEAST_NOISE_RATIO = 1.3
FLICKER = 0.75
UNSETTLED = 4.0


class AdaptiveEngine(Engine):
    STATE = ("spikes", "levels", "noise", "last_change")

    def __init__(
        self, windows: list[int], false_alarm_interval: float, min_change: float,
        rises: bool, falls: bool, means: bool, variances: bool,
    ) -> None:  # fmt: skip
        threshold = THRESHOLD_AT_100K + 2 * math.log(false_alarm_interval / 100_000)
        size = max(1024, 8 * max(windows))
        self.spikes = SpikeFilter()
        self.levels = Channel(size, windows, threshold, 4)
        self.noise = Channel(
            size, [w for w in windows if w >= 8] or windows, threshold + NOISE_EXTRA, NOISE_SHORTEST
        )
        Engine.__init__(self, self.levels.ring.size)
        self.min_change = min_change
        self.rises, self.falls, self.means, self.variances = rises, falls, means, variances
        self.last_change = 0

    def take(self, x: float) -> bool:
        self.spikes.push(x)
        released = False
        while self.spikes.release():
            self.levels.push(self.spikes.value)
            self.noise.push(math.sqrt(self.spikes.gap))
            released = True
        if not released:
            return False
        return (self.levels.due() and self._level_change()) or (
            self.noise.due() and self._noise_change()
        )

    def _level_change(self) -> bool:
        fit = self.levels.examine()
        if fit is None:
            return False
        at = fit.start + fit.split
        self.levels.learn(fit)
        unsettled = fit.squares_after * fit.split > UNSETTLED * fit.squares_before * (
            fit.length - fit.split
        )
        start = self.levels.taken - 1 if unsettled else at
        self.levels.restart(start)
        self.noise.restart(start + 1)
        return self._report(False, at, fit.before, fit.after, self.levels)

    def _noise_change(self) -> bool:
        fit = self.noise.examine()
        if fit is None:
            return False
        at = fit.start + fit.split
        end = self.noise.taken
        start = max(fit.start, at - 256)
        before = self.levels.ring.spread_about_line(start, at)
        louder = fit.step > 0
        if louder and end - at < 60:
            after = self.spikes.raw.spread_about_line(at, end)
        else:
            after = self.levels.ring.spread_about_line(at, end)
        if louder:
            if (
                abs(self.levels.ring.mean(at, end) - self.levels.ring.mean(max(start, at - 16), at))
                > 1.5 * after
            ):
                return False
            real = (
                after > LEAST_NOISE_RATIO * before
                and after > FLICKER * self.levels.ring.typical_move(at, end)
            )
        else:
            real = (
                before > LEAST_NOISE_RATIO * after
                and before > FLICKER * self.levels.ring.typical_move(start, at)
                and fit.split >= 24
            )
        self.noise.learn(fit)
        self.noise.restart(at)
        if not real:
            return False
        if louder and end - at < 60:
            for t in range(at, end):
                self.levels.ring.put(t, self.spikes.raw.get(t))
        self.spikes.mean_gap = max(self.spikes.mean_gap, after) if louder else self.spikes.mean_gap
        self.levels.variance_count = 0
        self.noise.variance_count = 0
        self.levels.restart(max(at, self.levels.start))
        return self._report(True, at, before, after, self.noise)

    def _report(
        self, of_variance: bool, at: int, before: float, after: float, channel: Channel
    ) -> bool:
        self.of_variance = of_variance
        self.window = channel.window
        self.mark(at, before, after, channel.score)
        kind_wanted = self.variances if of_variance else self.means
        direction_wanted = self.rises if after > before else self.falls
        return kind_wanted and direction_wanted and abs(after - before) >= self.min_change

    def flush(self) -> bool:
        return self._level_change() or self._noise_change()

    def warning(self) -> bool:
        return self.spikes.holding() or self.levels.suspicious() or self.noise.suspicious()

    def warming_up(self) -> bool:
        return self.taken < 8

    def statistic(self) -> float:
        return self.levels.proposer.least_t()

    def level(self) -> float:
        return self.levels.reference + self.levels.level
