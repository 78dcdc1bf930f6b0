import math
import pickle
import random

import numpy as np
import pytest
from river import compose, linear_model, metrics, preprocessing

from pulsestream import Detector, Pulse
from pulsestream.river import PulseFeatures


def rows(n=600):
    rng = random.Random(0)
    for i in range(n):
        yield {"flow": rng.gauss(20 if i < 300 else 26, 1), "heat": rng.gauss(5, 1), "site": "a"}


@pytest.mark.parametrize("options", [{}, {"window": 16, "ridge": 1.0}])
def test_it_gives_the_statistic_the_age_and_the_level(options):
    features, detector = PulseFeatures(**options), Pulse(**options) if options else Detector()
    start = 0
    for i, x in enumerate(rows()):
        features.learn_one(x)
        if change := detector.update(x["flow"]):
            start = change.index
        assert features.changed == ({"flow": change} if change else {})
        assert features.transform_one({"flow": 0.0, "site": "a"}) == {
            "flow_pulse": 1 if detector.warming_up else detector.statistic,
            "flow_since_change": i + 1 - start,
            "flow_level": detector.level,
        }
    assert start == pytest.approx(300, abs=8)  # half a window
    assert list(features.last_changes) == ["flow"]


def test_a_change_is_placed_by_row_when_its_feature_comes_and_goes():
    features = PulseFeatures()
    for i, x in enumerate(rows(900)):
        features.learn_one([x, {}, {"flow": "n/a"}, x, {"flow": None}][i % 5] if i >= 50 else {})
    change = features.last_changes["flow"]
    assert (change.index, change.time) == (300, None)
    assert 300 < change.detected_at < 330
    assert features.transform_one({"flow": None})["flow_since_change"] == 600 * 2 // 5


def test_any_kind_of_number_is_watched_and_nothing_else():
    x = {1: 2, "on": True, "f": np.float32(1), "text": "3", "list": [1], "no": None, "x": math.inf}
    features = PulseFeatures()
    unlearnt = features.transform_one(x)
    features.learn_one(x)
    for described in (unlearnt, features.transform_one(x)):
        levels = {name: value for name, value in described.items() if name.endswith("_level")}
        assert levels == {"1_level": 2, "on_level": 1, "f_level": 1}


def test_transforming_changes_nothing():
    features = PulseFeatures()
    features.learn_one({"flow": 1.0})
    before = pickle.dumps(features)
    features.transform_one({"flow": 9.0, "new": 1.0})
    assert pickle.dumps(features) == before


def test_the_statistic_stays_modest_on_a_feed_without_noise():
    features = PulseFeatures(window=4, ridge=1e-300)
    pulses = []
    for value in [0.0] * 50 + [1e100] * 50:
        features.learn_one({"a": value})
        pulses.append(features.transform_one({"a": value})["a_pulse"])
    assert max(pulses) == 100


def test_a_row_that_is_no_dict_is_refused():
    with pytest.raises(TypeError, match="dict of features"):
        PulseFeatures().learn_one(3.0)


def test_it_composes_with_select_union_and_pipeline():
    union = compose.Select("heat") + (compose.Select("flow") | PulseFeatures())
    model = union | preprocessing.StandardScaler() | linear_model.LogisticRegression()
    accuracy = metrics.Accuracy()
    for i, x in enumerate(rows()):
        accuracy.update(i >= 300, model.predict_one(x))
        model.learn_one(x, i >= 300)
    assert set(union.transform_one(x)) == {"heat", "flow_pulse", "flow_since_change", "flow_level"}
    assert union["Pipeline"]["PulseFeatures"].last_changes["flow"].index == 300
    assert accuracy.get() > 0.9
