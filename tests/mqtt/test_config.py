import re

import pytest
from hypothesis import given
from hypothesis import strategies as st
from paho.mqtt.client import topic_matches_sub

from pulsestream.mqtt import ConfigError, Consumer
from pulsestream.mqtt.config import Config, read_file
from pulsestream.mqtt.topics import covers, disjoint

SAMPLE = """
broker = "mqtt://localhost"
state = "pulse.db"
min_change = 1

[topic."tele/#"]
min_change = 2
stale_after = "10m"

[topic."tele/+/SENSOR/Humidity"]
direction = "up"
"""


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_options_per_filter_and_per_sensor(tmp_path, encoding):
    path = tmp_path / "pulse.toml"
    path.write_text(SAMPLE, encoding)
    config = Config(read_file(path))
    assert (config.state, config.subscriptions) == (tmp_path / "pulse.db", ["tele/#"])
    assert config.rule("other").detector["min_change"] == 1
    assert config.rule("tele/a/SENSOR").detector["direction"] == "both"
    rule = config.rule("tele/a/SENSOR", "tele/a/SENSOR/Humidity")
    assert (rule.detector["min_change"], rule.detector["direction"]) == (2, "up")
    assert rule.stale_after == 600


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("min_chnage = 1", "unknown key 'min_chnage'; did you mean 'min_change'?"),
        ('[topic."a/#"]\nfeilds = []', "[topic.\"a/#\"]: unknown key 'feilds'"),
        ('[topic."a/#"]\nstate = "x"', "state belongs at the top"),
        ('[topic."a/#"]\ndirection = "left"', "direction"),
        ('[topic."a/#/b"]', "not a topic filter"),
        ('topic = "a"', "topic must be tables"),
        ('ignore = "$share/g/a"', "shared subscription"),
        ("fields = [1]", "fields must be a list of text"),
        ("max_sensors = 0", "max_sensors"),
        ('prefix = "a/#"', "prefix"),
        ('password = "x"', "use password_file"),
        ('password_file = "absent"', "cannot read the password file"),
        ('ca_file = "ca.pem"', "use mqtts://"),
        ("min_change = ", "line 1"),
    ],
)
def test_mistakes_are_named(tmp_path, text, message):
    path = tmp_path / "pulse.toml"
    path.write_text(text + "\n")
    with pytest.raises(ConfigError, match=re.escape(message)):
        Consumer("mqtt://localhost", "a", config=path)


@pytest.mark.parametrize(
    "url",
    ["mqtt://a:hunter2@h", "mqtt://a:hunter2/@h", "mqtt://a:1/hunter2@h", "http://a:hunter2@h"],
)
def test_a_password_in_the_url_is_refused_and_not_repeated(url):
    with pytest.raises(ConfigError) as caught:
        Consumer(url, "a")
    assert "hunter2" not in str(caught.value)


def test_own_output_is_ignored_even_when_asked_for():
    config = Config({"broker": "localhost", "topics": "pulsestream/#"})
    assert not config.wants("pulsestream/changes/a")
    assert not config.wants("pulsestream/status")


def paths(*levels):
    return st.lists(st.sampled_from(levels), min_size=1, max_size=3).map("/".join)


FILTERS = st.just("#") | st.tuples(paths("a", "$b", "+"), st.sampled_from(["", "/#"])).map("".join)


@given(st.lists(FILTERS, max_size=4), paths("a", "$b"))
def test_a_wanted_topic_matches_exactly_one_subscription(patterns, topic):
    wanted = [topic_matches_sub(pattern, topic) for pattern in patterns]
    assert [covers(pattern, topic) for pattern in patterns] == wanted
    if any(wanted):
        assert sum(topic_matches_sub(pattern, topic) for pattern in disjoint(patterns)) == 1
