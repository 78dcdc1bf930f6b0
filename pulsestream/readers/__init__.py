"""Files, payloads and times, turned into readings."""

from pulsestream.readers.reading import Reading, Unreadable

__all__ = ["Reading", "Unreadable"]
