"""pulsestream in place of ADWIN in river: python -m demos.river_drift

A tree learns from streams whose concept changes, and is replaced whenever its detector reports.
"""

import math
import random
import time
from statistics import mean
from typing import NamedTuple

from river import datasets, drift, tree
from river.datasets import synth

from pulsestream.river import PulseDrift, PulseFeatures

CONCEPT_ROWS = 2000
ABRUPT, GRADUAL = 1, 800  # rows that a drift takes
SEEDS = 3


def drifting(generator, concepts, width, seed):
    """Each concept gives way to the next along a sigmoid, as in river's ConceptDriftStream.

    That class itself overflows when the drift is narrow and far from the start.
    """
    rng = random.Random(seed)
    sources = [iter(generator(concept, seed=rng.randrange(2**32))) for concept in concepts]
    rows = []
    for row in range(CONCEPT_ROWS * len(concepts)):
        chance = rng.random()
        blurred = row + 0.5 + width / 4 * math.log(chance / (1 - chance))
        rows.append(next(sources[min(max(int(blurred / CONCEPT_ROWS), 0), len(concepts) - 1)]))
    return rows


def noisy_sea(concept, seed):
    return synth.SEA(concept, noise=0.1, seed=seed)


STREAMS = {
    "Sine, abrupt": lambda seed: drifting(synth.Sine, (0, 1, 2), ABRUPT, seed),
    "Sine, gradual": lambda seed: drifting(synth.Sine, (0, 1, 2), GRADUAL, seed),
    "SEA, abrupt": lambda seed: drifting(noisy_sea, (2, 3, 0), ABRUPT, seed),
    "STAGGER, abrupt": lambda seed: drifting(synth.STAGGER, (0, 1, 2), ABRUPT, seed),
    "Agrawal, gradual": lambda seed: drifting(synth.Agrawal, (0, 2, 4), GRADUAL, seed),
    "Phishing (real)": lambda seed: list(datasets.Phishing()),
}
DETECTORS = {
    "none": drift.NoDrift(),
    "ADWIN": drift.ADWIN(),
    "DDM": drift.binary.DDM(),
    "ours": PulseDrift(),
    "ours, for errors": PulseDrift(direction="up", false_alarm_interval=2000),
}


class Result(NamedTuple):
    accuracy: float
    resets: float
    seconds: float


def retrained_tree(detector, seed):
    """A model, and a function that is called after each row and gives its resets so far."""
    model = drift.DriftRetrainingClassifier(
        tree.HoeffdingTreeClassifier(),
        detector.clone(),
        train_in_background=hasattr(detector, "warning_detected"),
    )
    resets = 0

    def count():
        nonlocal resets
        resets += model.drift_detector.drift_detected
        return resets

    return model, count


def prequential(model, count_resets, rows):
    """Predict each row, then learn from it."""
    right, start = 0, time.process_time()
    for x, y in rows:
        right += model.predict_one(x) == y
        model.learn_one(x, y)
        resets = count_resets()
    return Result(right / len(rows), resets, time.process_time() - start)


def compare(build, seeds):
    """Print a table of accuracy and (resets), as means over the seeds, and of CPU time."""
    print("| Stream |", " | ".join(DETECTORS), "|")
    print("|---|" + "--:|" * len(DETECTORS))
    seconds = dict.fromkeys(DETECTORS, 0.0)
    for title, stream in STREAMS.items():
        draws = [stream(seed) for seed in range(seeds)]
        cells = []
        for name, detector in DETECTORS.items():
            runs = [prequential(*build(detector, seed), rows) for seed, rows in enumerate(draws)]
            result = Result(*map(mean, zip(*runs, strict=True)))
            seconds[name] += result.seconds
            cells.append(f"{100 * result.accuracy:.1f} ({result.resets:.1f})")
        print(f"| {title} |", " | ".join(cells), "|", flush=True)
    ratios = [f"{spent / seconds['ADWIN']:.2f}" for spent in seconds.values()]
    print("| Time, over ADWIN's |", " | ".join(ratios), "|")


def show_places_and_sizes():
    print(f"The concept of a Sine stream changes at rows {CONCEPT_ROWS} and {2 * CONCEPT_ROWS}.")
    model, _ = retrained_tree(DETECTORS["ours, for errors"], seed=0)
    for row, (x, y) in enumerate(STREAMS["Sine, abrupt"](seed=0)):
        model.learn_one(x, y)
        if model.drift_detector.drift_detected:
            change = model.drift_detector.change
            began = row - (change.detected_at - change.index)
            print(
                f"  row {row}: since row {began} the error rate is {change.after:.0%},"
                f" up from {change.before:.0%}"
            )


def show_changed_features():
    print("\nChanges in the flow through a real water pipe, in litres a second:")
    features = PulseFeatures(kinds="mean", min_change=10)
    for x, flow in datasets.WaterFlow():
        features.learn_one({"flow": flow})
        for name, change in features.changed.items():
            print(
                f"  {x['Time']:%Y-%m-%d %H:%M}: {name} went from {change.before:.0f} to"
                f" {change.after:.0f}, {change.detected_at - change.index} readings ago"
            )


if __name__ == "__main__":
    show_places_and_sizes()
    show_changed_features()
    print(f"\nAccuracy in % and (resets) of a retrained tree, as means of {SEEDS} seeds:\n")
    compare(retrained_tree, SEEDS)
