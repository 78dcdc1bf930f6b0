"""PulseDrift beside river's detectors in the same run: python -m benchmarks.river_drift [PART...]

cost    `update`, construction and `clone`, as ratios to ADWIN's; takes a few seconds
tree    accuracy, resets and time of a Hoeffding tree in DriftRetrainingClassifier
forest  the same of ARFClassifier
"""

import argparse
import random
import time
from functools import partial

from river import drift, forest

from demos.river_drift import SEEDS, compare, retrained_tree
from pulsestream.river import PulseDrift

READINGS = 50_000
CREATIONS = 500
ROUNDS = 5
TREES = 3
FEEDS = {
    "Gaussian values": lambda rng: rng.gauss(0, 1),
    "errors, 30% of them 1": lambda rng: int(rng.random() < 0.3),
    "errors, 10% of them 1": lambda rng: int(rng.random() < 0.1),
    "errors, 2% of them 1": lambda rng: int(rng.random() < 0.02),
}


def feed(values, detector_class):
    detector = detector_class()
    for value in values:
        detector.update(value)


def feed_and_ask(values, detector_class):
    """As DriftRetrainingClassifier does. ADWIN has no warnings, so it is asked for its drift."""
    detector = detector_class()
    flag = "warning_detected" if detector_class is PulseDrift else "drift_detected"
    for value in values:
        detector.update(value)
        getattr(detector, flag)


def create(detector_class):
    for _ in range(CREATIONS):
        detector_class()


def clone(detector_class, *readings):
    detector = detector_class()
    for _ in range(CREATIONS):
        fresh = detector.clone()
        for reading in readings:
            fresh.update(reading)


def print_ratio(title, work, repeats):
    """The best of several rounds, taken in turn so that both see the same machine."""
    best = dict.fromkeys((PulseDrift, drift.ADWIN), float("inf"))
    for _ in range(ROUNDS):
        for detector_class in best:
            start = time.process_time()
            work(detector_class)
            best[detector_class] = min(best[detector_class], time.process_time() - start)
    ours, adwin = (seconds / repeats * 1e6 for seconds in best.values())
    print(f"| {title} | {ours:.2f} | {adwin:.2f} | {ours / adwin:.2f} |", flush=True)


def cost():
    print("| | PulseDrift, µs | ADWIN, µs | Ratio |\n|---|--:|--:|--:|")
    for title, draw in FEEDS.items():
        rng = random.Random(0)
        values = [draw(rng) for _ in range(READINGS)]
        print_ratio(f"`update`: {title}", partial(feed, values), READINGS)
    errors = [rng.random() < 0.3 for _ in range(READINGS)]
    print_ratio("`update` and a warning: booleans", partial(feed_and_ask, errors), READINGS)
    print_ratio("Construction", create, CREATIONS)
    print_ratio("`clone`", clone, CREATIONS)
    print_ratio("`clone` and a first `update`", lambda made: clone(made, 0), CREATIONS)


def random_forest(detector, seed):
    """A forest starts a spare tree when a second, more sensitive detector reports."""
    if isinstance(detector, PulseDrift):
        warning = detector.clone({"false_alarm_interval": detector.false_alarm_interval / 10})
    elif isinstance(detector, drift.ADWIN):
        detector = warning = None  # river's own pair
    elif isinstance(detector, drift.binary.DDM):
        warning = detector.clone({"drift_threshold": detector.warning_threshold})
    else:
        warning = detector
    model = forest.ARFClassifier(
        TREES, drift_detector=detector, warning_detector=warning, seed=seed
    )
    return model, (lambda: 0) if isinstance(detector, drift.NoDrift) else model.n_drifts_detected


MODELS = {"tree": retrained_tree, "forest": random_forest}


def main():
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("parts", nargs="*", metavar="PART")
    parser.add_argument("--seeds", type=int, default=SEEDS)
    arguments = parser.parse_args()
    known = ["cost", *MODELS]
    if not set(arguments.parts) <= set(known) or arguments.seeds < 1:
        parser.error(f"the parts are {', '.join(known)}, and there is at least one seed")
    for part in arguments.parts or known:
        print(f"\n## {part}\n")
        if part == "cost":
            cost()
        else:
            compare(MODELS[part], arguments.seeds)


if __name__ == "__main__":
    main()
