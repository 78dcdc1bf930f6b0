import math
import pickle
import random

import pytest
from river import anomaly, compose

from pulsestream.river import PulseAnomaly


def trained(values):
    scorer = PulseAnomaly()
    for value in values:
        scorer.learn_one({"flow": value, "site": "a"})
    return scorer


def noise(n, level=0.0, sd=1.0):
    rng = random.Random(n)
    return [rng.gauss(level, sd) for _ in range(n)]


@pytest.mark.parametrize("sd", [1e-6, 1, 1e6])
def test_the_score_is_in_standard_deviations(sd):
    scorer = trained(noise(1000, 100 * sd, sd))
    assert scorer.score_one({"flow": 105 * sd}) == pytest.approx(5, rel=0.15)
    assert scorer.score_one({"flow": 95 * sd}) == pytest.approx(5, rel=0.15)


@pytest.mark.parametrize("spike", [1000, 1e300])
def test_a_spike_does_not_hide_the_next(spike):
    assert trained([*noise(500), spike, *noise(10)]).score_one({"flow": 8}) > 6


def test_a_new_level_and_a_new_noise_become_normal():
    moved = trained(noise(500) + noise(100, level=20))
    assert moved.score_one({"flow": 20}) < 1
    assert moved.score_one({"flow": 0}) > 10
    assert moved.last_changes["flow"].index == 500
    assert trained(noise(500) + noise(300, sd=10)).score_one({"flow": 20}) < 3


def test_what_is_unknown_scores_zero_and_scoring_changes_nothing():
    scorer = trained(noise(100))
    before = pickle.dumps(scorer)
    for x in ({}, {"new": 1e9}, {"flow": "high"}, {"flow": math.nan}, {"site": "b"}):
        assert scorer.score_one(x) == 0
    assert scorer.score_one({"flow": 50, "new": 0}) > 10
    assert pickle.dumps(scorer) == before
    assert trained(noise(5)).score_one({"flow": 1e9}) == 0


def test_a_feed_without_noise_has_finite_scores():
    scorer = trained([3.0] * 100)
    assert scorer.score_one({"flow": 3.0}) == 0
    assert scorer.score_one({"flow": 3.1}) == 1e6


@pytest.mark.parametrize("protect", [False, True])
def test_under_a_quantile_filter_it_flags_spikes_and_recovers_from_a_step(protect):
    values = noise(1000) + noise(2000, level=15)
    values[700], values[2900] = 12, 0
    flagging = anomaly.QuantileFilter(PulseAnomaly(), q=0.99, protect_anomaly_detector=protect)
    model = compose.Select("flow") | flagging
    flagged = []
    for i, value in enumerate(values):
        if flagging.classify(model.score_one({"flow": value})):
            flagged.append(i)
        model.learn_one({"flow": value})
    assert {700, 1000, 2900} <= set(flagged)
    assert sum(i >= 2000 for i in flagged) < 30
    assert flagging.anomaly_detector.last_changes["flow"].after == pytest.approx(15, abs=2)
