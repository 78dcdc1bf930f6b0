"""False alarms, delay and location beside the peers: python -m benchmarks.quality [--intervals]"""

import argparse

import numpy as np
from scipy.signal import lfilter

from benchmarks import peers
from pulsestream import Detector

FEED = 10_000
AT = np.arange(FEED)
STEP_AT, STEP_FEED, TRIALS = 1500, 2200, 64


def correlated(rng, n):
    return lfilter([np.sqrt(1 - 0.9**2)], [1, -0.9], rng.normal(size=n + 100))[100:]


def cycle(n):
    return 5 * np.sin(2 * np.pi * AT[:n] / 1440)


STEADY = {
    "Gaussian": lambda rng, n: rng.normal(size=n),
    "Heavy tails (t, 3 degrees)": lambda rng, n: rng.standard_t(3, n),
    "Skewed (log-normal)": lambda rng, n: rng.lognormal(size=n),
    "Spikes (50 sd, 1 in 500)": lambda rng, n: rng.normal(size=n) + 50 * (rng.random(n) < 0.002),
    "Correlated (AR 0.9)": correlated,
    "Coarse (sd of 0.3 steps)": lambda rng, n: np.round(rng.normal(0.2, 0.3, n)),
    "0/1 errors (5%)": lambda rng, n: 1.0 * (rng.random(n) < 0.05),
}
MOVING = {
    "Ramp (0.01 sd a reading)": lambda rng, n: rng.normal(size=n) + 0.01 * AT,
    "Cycle (5 sd, 1,440 readings)": lambda rng, n: rng.normal(size=n) + cycle(n),
    "Wander (0.1 sd a reading)": lambda rng, n: rng.normal(size=n) + rng.normal(0, 0.1, n).cumsum(),
    "Wander (0.02 sd)": lambda rng, n: rng.normal(size=n) + rng.normal(0, 0.02, n).cumsum(),
}
AFTER = 1.0 * (AT[:STEP_FEED] >= STEP_AT)
CHANGES = {
    **{
        f"{size} sd step": lambda rng, size=size: rng.normal(size=STEP_FEED) + size * AFTER
        for size in (10, 3, 1, 0.5, 0.25)
    },
    "5 sd step on the cycle": lambda rng: rng.normal(size=STEP_FEED) + cycle(STEP_FEED) + 5 * AFTER,
    "4 sd step, correlated": lambda rng: correlated(rng, STEP_FEED) + 4 * AFTER,
    "1 sd step, correlated": lambda rng: correlated(rng, STEP_FEED) + AFTER,
    "Errors, 5% to 25%": lambda rng: 1.0 * (rng.random(STEP_FEED) < 0.05 + 0.2 * AFTER),
    "Noise doubles": lambda rng: rng.normal(size=STEP_FEED) * (1 + AFTER),
    "Noise halves": lambda rng: rng.normal(size=STEP_FEED) * (1 - AFTER / 2),
}


def our_events(x):
    detector = Detector()
    return [(c.index, c.detected_at) for c in [*detector.update_many(x), *detector.flush()]]


def false_alarms(events, feed):
    rng = np.random.default_rng(1)
    return f"{sum(len(events(feed(rng, FEED))) for _ in range(10)):,}"


def delay_and_error(events, feed):
    """Medians for the first report after the change."""
    rng, outcomes = np.random.default_rng(2), []
    for skipped in range(TRIALS):  # ADWIN looks every 32 readings, so the change has to move
        at = STEP_AT - skipped
        later = [event for event in events(feed(rng)[skipped:]) if event[1] >= at]
        outcomes.append(np.abs(np.subtract(later[0], at)) if later else (np.inf, np.inf))
    error, delay = np.median(outcomes, axis=0)
    return f"{delay:.0f} ± {error:.0f}" if np.isfinite(delay) else "missed"


def measured_interval(interval, feed):
    readings = min(400 * interval, 30_000_000)
    rng, detector = np.random.default_rng(3), Detector(false_alarm_interval=interval)
    alarms = sum(len(detector.update_many(feed(rng, readings // 20))) for _ in range(20))
    return f"{float(f'{readings / alarms:.2g}'):,.0f}" if alarms else f"over {readings:,}"


def table(title, rows, columns, measure):
    print(f"\n| {title} | " + " | ".join(columns) + " |\n|---|" + "---:|" * len(columns))
    for name, feed in rows.items():
        cells = [measure(column, feed) for column in columns.values()]
        print(f"| {name} | " + " | ".join(cells) + " |", flush=True)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--intervals", action="store_true", help="check false_alarm_interval")
    if parser.parse_args().intervals:
        asked = {f"{10**power:,}": 10**power for power in range(3, 7)}
        table("Interval asked for", STEADY, asked, measured_interval)
        return
    detectors = {"pulsestream": our_events} | peers.EVENTS
    table("Events in 100,000 readings", STEADY | MOVING, detectors, false_alarms)
    table("Delay ± error of location", CHANGES, detectors, delay_and_error)


if __name__ == "__main__":
    main()
