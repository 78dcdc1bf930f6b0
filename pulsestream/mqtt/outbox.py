"""Events wait here until the broker confirms that it has them."""

from collections import deque

from pulsestream.counters import Counters
from pulsestream.events import Event, StaleEvent, to_json
from pulsestream.mqtt.link import Link
from pulsestream.mqtt.notices import Notices
from pulsestream.mqtt.store import MAX_EVENTS
from pulsestream.mqtt.topics import escape

MAX_UNCONFIRMED = 100  # handed to the link at a time; it has only 65,535 packet ids


class Outbox:
    def __init__(self, prefix: str, counters: Counters) -> None:
        self._prefix = prefix
        self._counters = counters
        self._notices = Notices()
        self._link: Link | None = None
        self._waiting: deque[Event] = deque()
        self._unconfirmed: dict[int, Event] = {}
        self._refused: deque[Event] = deque()  # tried again on the next connection
        self._delivered: list[str] = []

    @property
    def busy(self) -> bool:
        return bool(self._waiting or self._unconfirmed)

    def attach(self, link: Link | None) -> None:
        """Use a new link, or none, and send again whatever the last one did not get through."""
        self._waiting = deque([*self._refused, *self._unconfirmed.values(), *self._waiting])
        self._refused.clear()
        self._unconfirmed.clear()
        self._link = link
        if link:
            link.on_confirmed = self._confirmed
        self._send()

    def put(self, event: Event) -> None:
        if self._counters.outbox >= MAX_EVENTS:
            (self._refused or self._waiting).popleft()
            self._counters.rejected["outbox_full"] += 1
            self._notices.warn("full", f"{MAX_EVENTS:,} events are unsent; dropped the oldest")
        self._waiting.append(event)
        self._send()

    def take_delivered(self) -> list[str]:
        """Return the ids of the events confirmed since the last call."""
        delivered, self._delivered = self._delivered, []
        return delivered

    def _send(self) -> None:
        link = self._link
        while link and not link.lost and self._waiting and len(self._unconfirmed) < MAX_UNCONFIRMED:
            event = self._waiting.popleft()
            branch = "stale" if isinstance(event, StaleEvent) else "changes"
            topic = f"{self._prefix}/{branch}/{escape(event.sensor)}"
            self._unconfirmed[link.send(topic, to_json(event))] = event
        self._counters.outbox = len(self._waiting) + len(self._unconfirmed) + len(self._refused)

    def _confirmed(self, packet_id: int, refusal: str | None) -> None:
        event = self._unconfirmed.pop(packet_id, None)
        if refusal:
            self._notices.warn(
                "refused", f"the broker refuses what is published to {self._prefix}/: {refusal}"
            )
        if event and refusal:
            self._refused.append(event)
        elif event:
            self._delivered.append(event.id)
        self._send()
