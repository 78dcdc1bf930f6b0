"""Change detection on a live MQTT feed."""

from pulsestream.errors import BrokerError, ConfigError, StateError
from pulsestream.events import ChangeEvent, StaleEvent
from pulsestream.mqtt.consumer import Consumer
from pulsestream.mqtt.store import history

__all__ = [
    "BrokerError",
    "ChangeEvent",
    "ConfigError",
    "Consumer",
    "StaleEvent",
    "StateError",
    "history",
]
