"""What every reader gives, or raises."""

from typing import NamedTuple


class Reading(NamedTuple):
    """One value of one sensor. A missing value is NaN; `time` is in seconds since 1970."""

    sensor: str
    value: float
    time: float | None = None


class Unreadable(ValueError):
    """Input that gives no readings. `reason` is one of a few fixed words, fit to count by."""

    def __init__(self, message: str, reason: str = "unreadable") -> None:
        super().__init__(message)
        self.reason = reason
