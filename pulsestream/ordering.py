"""The rules for late and repeated readings, wild clock values and clock resets.

The verdicts depend on a sensor's values and times alone, never on when they arrive, so a live
feed, a file and a Spark job agree, and so does a run that was saved and restored.
"""

from __future__ import annotations

import math
import struct
import zlib
from typing import Literal

import numpy as np
from numpy.typing import NDArray

Verdict = Literal["late", "repeated"]

# Readings recognised when they are sent again; more than clients and brokers keep in flight.
REMEMBERED = 1024
# So many unknown old readings in a row, in order, are a clock that was set back and no stragglers.
RESET_AFTER = 32
# The newest time was wild if the next is this many times nearer to the one before it.
WILD_RATIO = 100
# A stuck clock is given a new tick after so many readings, which bounds the memory of a tick.
LONGEST_TICK = 128
# For so many readings after a sensor has shown equal readings to be normal, they count as new.
TIES_TRUSTED_FOR = 1024

_MISSING = math.inf  # stands for every missing value because, unlike NaN, it equals itself
_PAIR = struct.Struct("<dd")
_MARK_BYTES = 4
_HEAD = struct.Struct("<dddHHHHHH")


class Order:
    """Decides which of one sensor's readings are new.

    >>> order = Order()
    >>> [order.judge(value, time) for value, time in [(1, 10), (1, 10), (2, 10), (3, 9), (4, 11)]]
    [None, 'repeated', None, 'late', None]
    """

    def __init__(self) -> None:
        self.last = -math.inf  # the time of the newest reading
        self._previous = -math.inf  # the time before that
        self._marks = bytearray()  # checksums of the remembered readings, oldest first
        self._tick: list[float] = []  # the values at `last`
        self._previous_tick: list[float] = []
        self._tick_length = 0  # readings offered at `last`, new or not
        self._trust = 0  # readings for which ties still count as new
        self._echoes = 0  # values at `last` that a replay under way has yet to repeat
        self._late_run = 0
        self._late_time = -math.inf

    def judge(self, value: float, time: float) -> Verdict | None:
        """Return why the reading is to be left out, or None if it is new."""
        value = value + 0.0 if math.isfinite(value) else _MISSING  # adding 0.0 turns -0.0 to 0.0
        mark = zlib.crc32(_PAIR.pack(value, time)).to_bytes(_MARK_BYTES)
        if time == self.last:
            if self._repeats_in_tick(value):
                return "repeated"
        else:
            if time < self.last:
                if mark in self._marks:
                    self._echoes = len(self._tick)
                    return "repeated"
                if not self._clock_went_back(time):
                    return "late"
                self.last = -math.inf
            self._previous, self.last = self.last, time
            self._previous_tick, self._tick, self._tick_length = self._tick, [], 0
        self._tick.append(value)
        self._marks += mark
        if len(self._marks) > REMEMBERED * _MARK_BYTES:
            del self._marks[:_MARK_BYTES]
        if self._trust:
            self._trust -= 1
        self._late_run = self._echoes = 0
        return None

    def judge_many(
        self, values: NDArray[np.float64], times: NDArray[np.float64]
    ) -> dict[int, Verdict]:
        """Return the positions to leave out, as `judge` would. A NaN time is no time."""
        start = 0
        if len(times) > REMEMBERED and times[0] > self.last and (times[1:] > times[:-1]).all():
            # All are new, and only the last leave a trace.
            start = len(times) - REMEMBERED
            self._trust = max(0, self._trust - start)
        pairs = zip(values[start:].tolist(), times[start:].tolist(), strict=True)
        return {
            position: verdict
            for position, (value, time) in enumerate(pairs, start)
            if not math.isnan(time) and (verdict := self.judge(value, time))
        }

    def _repeats_in_tick(self, value: float) -> bool:
        self._tick_length += 1
        if self._tick_length >= LONGEST_TICK:
            self._previous_tick, self._tick, self._tick_length = self._tick, [], 0
        if value not in self._tick:
            # Different values within a tick, and equal ones across ticks: this clock is coarse
            # and so are the values, so the same value twice in a tick is to be expected.
            if self._tick and (
                value in self._previous_tick or self._tick[0] in self._previous_tick
            ):
                self._trust = TIES_TRUSTED_FOR
            return False
        if self._echoes:
            self._echoes -= 1
            return True
        return not self._trust

    def _clock_went_back(self, time: float) -> bool:
        if self._previous < time and self.last - time > WILD_RATIO * (time - self._previous):
            return True
        self._late_run = self._late_run + 1 if time >= self._late_time else 1
        self._late_time = time
        return self._late_run >= RESET_AFTER

    def to_bytes(self) -> bytes:
        """The state alone; `Sensor.to_bytes` adds a version and a checksum."""
        values = [*self._tick, *self._previous_tick]
        head = _HEAD.pack(
            *(self.last, self._previous, self._late_time),
            *(self._late_run, self._tick_length, self._trust, self._echoes),
            *(len(self._tick), len(values)),
        )
        return head + struct.pack(f"<{len(values)}d", *values) + self._marks

    @classmethod
    def from_bytes(cls, data: bytes) -> Order:
        order = cls()
        head = _HEAD.unpack_from(data)
        order.last, order._previous, order._late_time = head[:3]
        order._late_run, order._tick_length, order._trust, order._echoes, in_tick, count = head[3:]
        layout = struct.Struct(f"<{count}d")
        values = list(layout.unpack_from(data, _HEAD.size))
        order._tick, order._previous_tick = values[:in_tick], values[in_tick:]
        order._marks = bytearray(data[_HEAD.size + layout.size :])
        return order
