import pytest
from river.datasets import synth

from benchmarks.river_drift import MODELS
from demos import river_drift as demo


def test_the_streams_drift_where_they_are_said_to():
    def concept(number, seed):
        while True:
            yield {}, number

    abrupt = [y for _, y in demo.drifting(concept, (0, 1), demo.ABRUPT, seed=0)]
    gradual = [y for _, y in demo.drifting(concept, (0, 1), demo.GRADUAL, seed=0)]
    assert abrupt[:1997] + abrupt[2003:] == [0] * 1997 + [1] * 1997
    assert sum(gradual[1900:2100]) == pytest.approx(100, abs=20)
    assert sum(gradual[:1000]) < 5


@pytest.mark.parametrize("build", MODELS.values())
def test_every_model_counts_its_resets(build):
    rows = [*synth.Sine(0, seed=0).take(700), *synth.Sine(1, seed=1).take(200)]
    assert demo.prequential(*build(demo.DETECTORS["ours"], 0), rows).resets > 0
    assert demo.prequential(*build(demo.DETECTORS["none"], 0), rows).resets == 0


def test_the_demo_shows_places_and_sizes(capsys):
    demo.show_places_and_sizes()
    demo.show_changed_features()
    shown = capsys.readouterr().out
    assert "the error rate is" in shown
    assert "flow went from" in shown
