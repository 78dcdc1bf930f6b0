"""Watches one series for a step: PULSE proposes, and a fit confirms."""

import math

from pulsestream.core import backgrounds
from pulsestream.core.fit import Fit
from pulsestream.core.proposals import chain
from pulsestream.core.ring import Ring, zeros

GATE_SHARE = 0.5
WATCH = 2
YOUNG = 32
VARIANCE_MEMORY = 256
VARIANCE_CLIP = 16.0
REVIEW = 1024
MARGIN_SHARE = 0.4
LASTING_SHARE = 0.3
WANDER_COST = 4.0
SLOPE_COST = 4.0
WANDER_DOUBT = 1.3
HISTORY = 1000.0
MOST_HANDICAP = 40.0
RETRY = 0.25
NFIT = 0
NCONTEST = 0


class Channel:
    STATE = (
        "ring", "proposer", "taken", "start", "reference", "background_number", "level", "slope",
        "correlation", "previous", "variance", "variance_count", "watch_until", "next_try",
        "handicaps", "correlations", "known",
    )  # fmt: skip

    def __init__(self, size: int, windows: list[int], threshold: float, shortest: int) -> None:
        self.ring = Ring(size)
        self.proposer = chain(windows)
        self.threshold = threshold
        self.gate = math.sqrt(GATE_SHARE * threshold)
        self.shortest = shortest
        self.taken = self.start = self.variance_count = self.watch_until = self.next_try = 0
        self.background = backgrounds.ALL[0]
        self.reference = self.level = self.slope = self.correlation = self.previous = 0.0
        self.variance = self.known = 0.0
        self.handicaps = zeros(len(backgrounds.ALL))
        self.correlations = zeros(len(backgrounds.ALL))
        self.costs = zeros(len(backgrounds.ALL))
        self.seen_correlations = zeros(len(backgrounds.ALL))
        self.score = 0.0
        self.window = 0

    def push(self, x: float) -> None:
        self.ring.put(self.taken, x)
        age = self.taken - self.start
        self.taken += 1
        if age == 0:
            self.reference = x
            self.level = self.slope = self.previous = 0.0
        row = min(age, backgrounds.OLDEST)
        error = x - self.reference - self.level
        self.level += self.slope + self.background.level_gains[row] * error
        self.slope += self.background.slope_gains[row] * error
        weighted = error * self.background.weights[row]
        whitened = weighted - self.correlation * self.previous
        self.previous = weighted
        leaning = self.proposer.push(
            x - self.reference, whitened, math.sqrt(self.variance), self.gate
        )
        if leaning:
            self.watch_until = max(self.watch_until, self.taken + WATCH * leaning + self.shortest)
        if age >= backgrounds.UNSCORED:
            square = whitened * whitened
            if self.variance_count >= YOUNG and self.variance > 0:
                square = min(square, VARIANCE_CLIP * self.variance)
            self.variance_count = min(self.variance_count + 1, VARIANCE_MEMORY)
            self.variance += (square - self.variance) / self.variance_count

    def restart(self, start: int) -> None:
        end = self.taken
        self.taken = self.start = start
        self.proposer.reset()
        for at in range(start, end):
            self.push(self.ring.get(at))
        self.watch_until = self.next_try = 0

    def suspicious(self) -> bool:
        return self.taken < self.watch_until

    def due(self) -> bool:
        if self.taken < self.next_try:
            return False
        return self.suspicious() or self.variance_count < YOUNG or self._review_due()

    def _review_due(self) -> bool:
        return (self.taken - self.start) % REVIEW == 0 and self.background.moves

    def examine(self) -> Fit | None:
        global NFIT, NCONTEST
        age = self.taken - self.start
        length = min(age, self.ring.size)
        first = max(self.shortest, self.proposer.earliest(age) - (age - length))
        last = length - self.shortest
        review = self._review_due()
        if review:
            first = min(first, last)
        if first > last or length < 2 * self.shortest:
            return None
        NFIT += 1
        fit = Fit(self.ring, self.taken - length, self.taken)
        fit.predict(self.background)
        fit.locate(first, last, self.correlation, math.sqrt(self.variance))
        self._weigh(fit)
        gain = fit.gain(1.0)
        if gain >= self.threshold:
            gain = fit.gain(fit.tail_inflation())
        margin = 0.0
        if review or gain >= self.threshold:
            NCONTEST += 1
            margin = self._contest(fit)
            split = fit.split
            fit.locate(first, last, fit.correlation, fit.sigma())
            if fit.split != split:
                margin = self._contest(fit)
            gain = fit.gain(fit.tail_inflation())
        self._adopt(fit)
        if fit.background.moves:
            gain /= WANDER_DOUBT
        since = length - fit.split
        shortfall = 1 - gain / self.threshold
        self.next_try = self.taken + 1 + int(RETRY * since * max(shortfall, 0.1))
        if gain < self.gate * self.gate and since > self.shortest + 2:
            self.watch_until = 0
        if gain < self.threshold or margin < MARGIN_SHARE * self.threshold:
            return None
        self.window = self.proposer.covering(fit.split + age - length, age)
        if not self.window or fit.measure(3) < math.sqrt(LASTING_SHARE * self.threshold):
            return None
        self.score = math.sqrt(gain)
        return fit

    def _trust(self) -> float:
        return HISTORY / (HISTORY + self.taken - self.start)

    def _weigh(self, fit: Fit) -> None:
        fit.weigh(self.correlations[fit.background.number], self.known * self._trust())

    def _contest(self, fit: Fit) -> float:
        best_with = best_without = 1e300
        winner = backgrounds.ALL[0]
        for background in backgrounds.ALL:
            fit.predict(background)
            self._weigh(fit)
            prior = self.handicaps[background.number] * self._trust()
            self.costs[background.number] = fit.cost_with + prior
            self.seen_correlations[background.number] = fit.pooled_correlation
            if background.moves:
                prior += SLOPE_COST if background.sloped else WANDER_COST
            best_without = min(best_without, fit.cost_without + prior)
            if fit.cost_with + prior < best_with:
                best_with = fit.cost_with + prior
                winner = background
        fit.predict(winner)
        self._weigh(fit)
        return best_without - best_with

    def _adopt(self, fit: Fit) -> None:
        self.background = fit.background
        self.correlation = fit.correlation
        self.level = fit.level + (fit.reference - self.reference)
        self.slope = fit.slope
        self.previous = fit.errors[fit.length - 1]
        self.variance = fit.sigma() * fit.sigma()

    def learn(self, fit: Fit) -> None:
        for background in backgrounds.ALL:
            self.handicaps[background.number] = min(
                self.costs[background.number] - self.costs[fit.background.number], MOST_HANDICAP
            )
            self.correlations[background.number] = self.seen_correlations[background.number]
        self.known = self.known * self._trust() + fit.split

    def is_sound(self) -> bool:
        return 0 <= self.start <= self.taken

    @property
    def background_number(self) -> int:
        return self.background.number

    @background_number.setter
    def background_number(self, number: int) -> None:
        self.background = backgrounds.ALL[number % len(backgrounds.ALL)]


def counts():
    return NFIT, NCONTEST
