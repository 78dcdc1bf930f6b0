"""How well a step explains a stretch of readings, on top of one background.

The background's filter turns the readings into prediction errors e. What correlation φ is left in
them is taken out, w(t) = e(t) - φ·e(t-1). A step of size δ at the split adds δ·g to w, where g is
the filter's response to a unit step, so least squares gives δ = Σwg / Σg².

Costs and gains are in units of twice the log likelihood: a gain of 25 is five standard errors.
"""

import math

from pulsestream.core import backgrounds
from pulsestream.core.ring import Ring, zeros

ROUNDING = 2e-15  # of the largest reading; noise below this is only floating point
LEAST_VARIANCE = 1e-300
MOST_CORRELATION = 0.98  # beyond this, a wandering background says the same thing
LOUDER_COST = 10.0  # the price of saying that the noise, too, grew at the split
# Errors are capped while locating, so that a huge, gradual move is placed at its onset.
CAP_SIGMAS = 6.0
CAP_SHARE = 0.1  # of the largest error, so that noise just before a huge step cannot rival it
CORRELATION_DOUBT = 0.0


class Fit:
    """Call `predict`, then `locate` unless the split is known, then `weigh`."""

    def __init__(self, ring: Ring, start: int, end: int) -> None:
        self.start = start
        self.length = end - start
        self._load(ring, start)

    def _load(self, ring: Ring, start: int) -> None:
        self.reference = ring.get(start)  # a large offset would otherwise eat the digits
        self.values = zeros(self.length)
        self.errors = zeros(self.length)
        self.response = zeros(self.length)
        largest = 0.0
        for age in range(self.length):
            x = ring.get(start + age)
            self.values[age] = x - self.reference
            largest = max(largest, abs(x))
        self.floor = ROUNDING * largest * ROUNDING * largest + LEAST_VARIANCE
        self.background = backgrounds.ALL[0]
        self.split = 0
        self.level = self.slope = self.correlation = self.step = self.information = 0.0
        self.squares_before = self.squares_after = self.cost_with = self.cost_without = 0.0
        self.before = self.after = 0.0

    def predict(self, background: backgrounds.Background) -> None:
        """Run the background's filter over the stretch, and keep its weighted errors."""
        self.background = background
        level = slope = 0.0
        for age in range(self.length):
            row = min(age, backgrounds.OLDEST)
            error = self.values[age] - level
            level = level + slope + self.background.level_gains[row] * error
            slope += self.background.slope_gains[row] * error
            self.errors[age] = error * self.background.weights[row]
        self.level = level
        self.slope = slope

    def locate(self, first: int, last: int, correlation: float, sigma: float) -> None:
        """Choose the split with the largest (Σwg)² / Σg².

        Running the filter backwards gives both sums for every split in one pass (de Jong and
        Penzer, "Diagnosing shocks in time series", 1998).
        """
        largest = 0.0
        for age in range(first, self.length):
            largest = max(largest, abs(self._whitened(age, correlation)))
        cap = max(CAP_SIGMAS * sigma, CAP_SHARE * largest)

        pull = slope_pull = later = 0.0  # Σwg for a step, and for a change of slope
        information = cross = slope_information = 0.0  # Σg², likewise, and their cross term
        lasting = (1 - correlation) * (1 - correlation)
        best = -1.0
        self.split = last
        for age in range(self.length - 1, first - 1, -1):
            row = min(age, backgrounds.OLDEST)
            kept = 1 - self.background.level_gains[row]
            turned = self.background.slope_gains[row]
            weight = self.background.weights[row]
            whitened = max(-cap, min(self._whitened(age, correlation), cap))
            pull, slope_pull = (
                weight * (whitened - correlation * later) + kept * pull - turned * slope_pull,
                pull + slope_pull,
            )
            later = whitened
            by_level = kept * information - turned * cross
            by_slope = kept * cross - turned * slope_information
            slope_information += information + 2 * cross
            information = weight * weight + kept * by_level - turned * by_slope
            cross = by_level + by_slope
            gain = pull * pull / (lasting * information + correlation * weight * weight)
            if gain > best and age <= last:
                best = gain
                self.split = age

    def weigh(self, known_correlation: float, known_weight: float) -> None:
        """Fit a step at the split. φ comes from before it, and from what is already known."""
        self._weigh_before(known_correlation, known_weight)
        pull = information = squares = 0.0
        level = slope = previous = 0.0
        for age in range(self.split, self.length):
            row = min(age, backgrounds.OLDEST)
            error = 1 - level
            level = level + slope + self.background.level_gains[row] * error
            slope += self.background.slope_gains[row] * error
            weighted = error * self.background.weights[row]
            response = weighted - self.correlation * previous
            previous = weighted
            whitened = self._whitened(age, self.correlation)
            self.response[age] = response
            pull += whitened * response
            information += response * response
            squares += whitened * whitened
        self.step = pull / information
        self.information = information
        unexplained = 0.0
        for age in range(self.split, self.length):
            residual = self._residual(age)
            unexplained += residual * residual
        self.squares_after = unexplained
        self.cost_without = self._cost(squares)
        self.cost_with = self._cost(unexplained)

    def _weigh_before(self, known_correlation: float, known_weight: float) -> None:
        squares = products = previous = 0.0
        for age in range(self.split):
            error = self.errors[age]
            squares += error * error
            products += error * previous
            previous = error
        count = self.split - backgrounds.UNSCORED
        seen = products / (squares + count * self.floor)
        pooled = (count * seen + known_weight * known_correlation) / (count + known_weight)
        pooled -= CORRELATION_DOUBT / math.sqrt(count + known_weight)
        self.pooled_correlation = pooled
        phi = self.correlation = max(0.0, min(pooled, MOST_CORRELATION))
        earlier_squares = squares - previous * previous
        self.squares_before = max(0.0, squares - 2 * phi * products + phi * phi * earlier_squares)

    def _whitened(self, age: int, correlation: float) -> float:
        return self.errors[age] - correlation * self.errors[age - 1]

    def _residual(self, age: int) -> float:
        whitened = self._whitened(age, self.correlation)
        return whitened - self.step * self.response[age] if age >= self.split else whitened

    def _cost(self, squares_after: float) -> float:
        """With one noise level or, if that is cheaper, with a louder one after the split.

        The second stops a few enormous errors from choosing the background for the whole stretch,
        and stops louder noise from passing for a step.
        """
        before = self.split - backgrounds.UNSCORED
        after = self.length - self.split
        count = before + after
        cost = count * math.log((self.squares_before + squares_after) / count + self.floor)
        if squares_after * before > self.squares_before * after:
            apart = before * math.log(self.squares_before / before + self.floor)
            apart += after * math.log(squares_after / after + self.floor)
            cost = min(cost, apart + LOUDER_COST)
        return cost + count * self.background.rent

    def freedom(self) -> int:
        return self.length - backgrounds.UNSCORED - 1

    def sigma(self) -> float:
        """The standard deviation of what neither the background nor the step explains."""
        return math.sqrt((self.squares_before + self.squares_after) / self.freedom() + self.floor)

    def step_error(self) -> float:
        return self.sigma() / math.sqrt(self.information)

    def gain(self, inflation: float) -> float:
        """The step's squared t statistic, on the scale of a known σ."""
        t = self.step / self.step_error()
        return self.freedom() * math.log(1 + t * t / inflation / self.freedom())

    def tail_inflation(self) -> float:
        """How much likelier this feed's own tails make a step like this than Gaussian ones would.

        For small steps it is the Edgeworth correction, 1 + γu/3 + κu²/12, with skewness γ, excess
        kurtosis κ and a shift of u sd a reading. For large ones the tails fall off exponentially.
        """
        sigma = self.sigma()
        cubes = fourths = 0.0
        for age in range(backgrounds.UNSCORED, self.length):
            residual = self._residual(age) / sigma
            cubes += residual * residual * residual
            fourths += residual * residual * residual * residual
        response_cubes = response_fourths = 0.0
        for age in range(self.split, self.length):
            response = self.response[age]
            response_cubes += response * response * response
            response_fourths += response * response * response * response
        shift = self.step / sigma
        skew = cubes / self.freedom() * shift * response_cubes / self.information
        excess = (
            (fourths / self.freedom() - 3) * shift * shift * response_fourths / self.information
        )
        skew = max(skew, 0.0)
        return max(1 + skew / 3, math.sqrt(1 + max(excess, 0.0) / 6))

    def measure(self, left_out: int) -> float:
        """Set `before` and `after`, and return the step in sd without its 3 strongest readings."""
        row = min(self.split, backgrounds.OLDEST)
        error = self.errors[self.split] / self.background.weights[row]
        level = self.values[self.split] - error
        next_error = (
            self.errors[self.split + 1]
            / self.background.weights[min(self.split + 1, backgrounds.OLDEST)]
        )
        slope = (
            self.values[self.split + 1]
            - next_error
            - level
            - self.background.level_gains[row] * error
        )
        sign = 1.0 if self.step > 0 else -1.0
        total = first = second = third = 0.0
        for age in range(self.split, self.length):
            departure = sign * (self.values[age] - level - (age - self.split) * slope)
            total += departure
            third = max(third, min(departure, second))
            second = max(second, min(departure, first))
            first = max(first, departure)
        count = self.length - self.split
        self.before = self.reference + level
        self.after = self.before + sign * total / count
        return (total - first - second - third) / (self.sigma() * math.sqrt(count - 3))
