import json
import time

import numpy as np
import pytest

from tests.processes import wait_until


@pytest.fixture
def file(tmp_path):
    flow = np.repeat([20, 25], 300) + np.random.default_rng(0).normal(0, 0.1, 600)
    flow[50] = np.nan
    times = np.datetime64("2025-03-01T10:00") + np.arange(len(flow)).astype("timedelta64[m]")
    rows = [f"{time},{x:.2f}\n" for time, x in zip(times, flow, strict=True)]
    (path := tmp_path / "flow.csv").write_text("time,flow #1\n" + "".join(rows[::-1]))
    return path


def test_the_live_consumer_finds_what_detect_does(command, broker, file):
    consumer = command("mqtt", broker.url, "--topic", "replay/#").watching()
    player = command("replay", file, broker.url, "--speed", "max")
    offline = command("detect", file)
    assert (player.wait(), offline.wait()) == (0, 0)
    assert "published 600 readings" in player.err
    live = consumer.until(lambda: consumer.events).events[0]
    assert (live["sensor"], live["index"]) == ("replay/flow %231/value", 300)
    unnamed = {"id": None, "sensor": None}
    assert live | unnamed == offline.events[0] | unnamed


@pytest.mark.parametrize("content", ["time,v\n0,1\n0.1,2\n9999,3\n", "v\n1\n2\n" + "3\n" * 9999])
def test_a_reading_waits_for_its_time_and_a_replay_can_be_stopped(command, broker, file, content):
    file.write_text(content)
    listener = broker.client("lab/#")
    player = command("replay", file, broker.url, "--speed", 2, "--topic", "lab", "--no-times")
    wait_until(lambda: len(listener.messages) >= 2)
    time.sleep(0.1)  # enough for hundreds more, were it not keeping time
    player.stop()
    assert list(map(json.loads, listener.payloads()))[:2] == [{"value": 1}, {"value": 2}]
    assert len(listener.messages) == 2 or ("time" not in content and len(listener.messages) < 99)


def test_a_lost_broker_ends_the_replay(command, broker, file):
    listener = broker.client("replay/#")
    player = command("replay", file, broker.url)
    wait_until(lambda: listener.messages)
    broker.stop()
    assert player.wait() == 1
    assert "and then" in player.err.splitlines()[-1]


def test_a_refusal_is_reported(command, mosquitto, file, tmp_path):
    (tmp_path / "acl").write_text("topic read #\n")
    broker = mosquitto("allow_anonymous true", f"acl_file {tmp_path / 'acl'}")
    player = command("replay", file, f"mqtt://127.0.0.1:{broker.other_port}")
    assert player.wait() == 1
    assert "took 0 readings, and then: not authorized" in player.err


@pytest.mark.parametrize(
    ("option", "value"), [("--speed", "0"), ("--speed", "nan"), ("--topic", "a/#")]
)
def test_a_mistake_is_one_line(command, broker, file, option, value):
    assert value in command("replay", file, broker.url, option, value).error()
