"""Other online detectors, as they are usually run."""

import numpy as np
from changepoint_online import Focus, Gaussian
from river import drift

FOCUS_THRESHOLD = 14  # about one false alarm in 100,000 Gaussian readings


class RestartingFocus:
    """FOCuS finds one change; on a feed it has to start again after each."""

    def __init__(self):
        self.focus, self.start, self.count = Focus(Gaussian()), 0, 0

    def update(self, x):
        self.focus.update(x)
        self.count += 1
        if self.focus.statistic() <= FOCUS_THRESHOLD:
            return None
        index = self.start + self.focus.changepoint()["changepoint"]
        self.focus, self.start = Focus(Gaussian()), self.count
        return index


def standardised(x):
    """The peers expect noise of about 1, so they are given the scale of the first 200 readings."""
    opening = x[:200]
    return ((x - opening.mean()) / (np.diff(opening).std() / np.sqrt(2) or 1)).tolist()


def focus_events(x):
    detector = RestartingFocus()
    found = ((detector.update(value), at) for at, value in enumerate(standardised(x)))
    return [(index, at) for index, at in found if index is not None]


def river_events(make):
    """river gives no location, so the report itself stands in for one."""

    def events(x):
        detector, found = make(), []
        for at, value in enumerate(standardised(x)):
            detector.update(value)
            if detector.drift_detected:
                found.append((at, at))
        return found

    return events


EVENTS = {
    "ADWIN": river_events(drift.ADWIN),
    "Page-Hinkley": river_events(drift.PageHinkley),
    "FOCuS": focus_events,
}
