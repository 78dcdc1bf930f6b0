"""Long runs and many sensors: python -m benchmarks.endurance"""

import tracemalloc

import numpy as np
import psutil
from river import drift

from benchmarks.timing import nanoseconds
from pulsestream import Detector, Pulse, trace

CHUNK, CHUNKS = 1_000_000, 100


def allocated(make, count):
    """Bytes for each of `count` detectors that have taken 3,000 readings."""
    values = np.random.default_rng(0).normal(size=3000).tolist()

    def used():
        detector = make()
        for value in values:
            detector.update(value)
        return detector

    used()  # working space that all detectors share is not any one sensor's
    tracemalloc.start()
    detectors = [used() for _ in range(count)]
    size = tracemalloc.get_traced_memory()[0]
    tracemalloc.stop()
    return size / len(detectors)


def long_run():
    rng, pulse, detector = np.random.default_rng(0), Pulse(32, 5e-4), Detector()
    events, resident = 0, []
    for _ in range(CHUNKS):
        x = 1e9 + rng.normal(0, 0.001, CHUNK)
        pulse.update_many(x)
        events += len(detector.update_many(x))
        resident.append(psutil.Process().memory_info().rss)
    t = trace(x[-1001:], 32, 5e-4).t
    fresh = t[~np.isnan(t)][-1]
    print(f"After {pulse.count:,} readings of 1e9 + N(0, 0.001):")
    print(f"  T differs from a fresh computation by {abs(pulse.statistic - fresh):.1e}")
    print(f"  Detector raised {events:,} false alarms")
    print(f"  the process grew by {(resident[-1] - resident[4]) / 1024:.0f} KiB after 5 million")


def in_turn(make, sensors, rows):
    """Every sensor takes one reading, then every sensor the next, as in a live feed."""
    detectors, rounds = [make() for _ in range(sensors)], iter(rows)
    for detector in detectors:
        for value in rows[:1100, 0].tolist():  # past its youth
            detector.update(value)
    updates = [detector.update for detector in detectors]

    def job():
        for _ in range(200_000 // sensors):
            for update, value in zip(updates, next(rounds).tolist(), strict=True):
                update(value)

    return job


def many_sensors():
    print("| Sensors | ADWIN | `Detector.update` | Ratio |\n|---:|---:|---:|---:|")
    for sensors in 100, 1000, 10_000:
        rows = np.random.default_rng(0).normal(size=(max(1100, 1_000_000 // sensors), sensors))
        jobs = {make: in_turn(make, sensors, rows) for make in (drift.ADWIN, Detector)}
        theirs, ours = nanoseconds(jobs, 200_000, rounds=5).values()
        print(
            f"| {sensors:,} | {theirs:.0f} ns | {ours:.0f} ns | {ours / theirs:.2f} |", flush=True
        )


def main():
    print(f"A Detector takes {allocated(Detector, 50) / 1024:.1f} KiB,", end=" ")
    print(f"and {len(Detector().to_bytes()) / 1024:.1f} KiB when saved.")
    many_sensors()
    long_run()


if __name__ == "__main__":
    main()
