"""Readings with clear steps, the events that they should give, and trackers to feed them to."""

import json

import numpy as np

from pulsestream import Detector
from pulsestream.events import ChangeEvent
from pulsestream.mqtt.config import Config
from pulsestream.mqtt.link import Message
from pulsestream.mqtt.store import Store
from pulsestream.mqtt.tracker import Tracker

START = 1_740_823_200.0


def steps(count=1, length=300, seed=0):
    levels = np.repeat(np.arange(count + 1) % 2 * 20.0, length)
    return (levels + np.random.default_rng(seed).normal(size=len(levels))).tolist()


def times(values, per_tick=1):
    return [START + position // per_tick for position in range(len(values))]


def timed(values, per_tick=1, field="v"):
    pairs = zip(times(values, per_tick), values, strict=True)
    return [json.dumps({"ts": time, field: value}) for time, value in pairs]


def expected(sensor, values, per_tick=1, **options):
    changes = Detector(**options).update_many(values, times(values, per_tick))
    assert changes
    return [ChangeEvent(sensor, change) for change in changes]


def records(events):
    return [event.to_dict() for event in events]


def messages(topic, payloads, first_id=1, **flags):
    plain = Message(topic, b"", 1, 0, False, False, START)._replace(**flags)
    return [
        plain._replace(payload=str(payload).encode(), packet_id=packet_id)
        for packet_id, payload in enumerate(payloads, first_id)
    ]


def tracker(state=None, **settings):
    return Tracker(Config({"broker": "localhost", "topics": "#", "state": state, **settings}))


class Run:
    """A tracker on a state file. Leaving the block is a crash: nothing more is saved."""

    def __init__(self, path, **settings):
        self.store, self.tracker = Store(path), tracker(path, **settings)
        receipts = self.store.meta().get("receipts", ())
        self.tracker.restore(receipts, self.store.sensors(), self.store.journal())

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.store.close()

    def take(self, batch=(), *, wait=0, snapshot=False):
        events = self.tracker.process(batch)
        self.tracker.listened += wait
        events += self.tracker.sweep()
        commit = self.tracker.commit(snapshot=snapshot)
        commit.events = events
        self.store.write(commit)
        return events
