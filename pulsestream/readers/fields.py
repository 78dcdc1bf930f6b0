"""Which fields of a record are sensors, which is its time, and which say whose it is."""

import fnmatch
import re
from collections.abc import Sequence
from datetime import UTC, tzinfo

MAX_DEPTH = 16  # The Things Stack, the deepest of the usual formats, nests about 7
MAX_READINGS = 1000  # in one record or message
NO_TIME_FIELD = "none"


class FieldPatterns:
    """Patterns for paths. One matches whole levels anywhere; `.` and `/` both part levels.

    >>> patterns = FieldPatterns(["decoded_payload", "AM2301.Temp*"])
    >>> [patterns.match(p) for p in ("up/decoded_payload/level", "AM2301/Temperature", "payload")]
    [True, True, False]
    """

    def __init__(self, patterns: Sequence[str]) -> None:
        parts = [fnmatch.translate(f"*/{pattern.replace('.', '/')}/*") for pattern in patterns]
        self._pattern = re.compile("|".join(parts)) if parts else None

    def __bool__(self) -> bool:
        return self._pattern is not None

    def match(self, path: str) -> bool:
        return bool(self._pattern and self._pattern.match(f"/{path.replace('.', '/')}/"))


class Fields:
    """A user's choices about records. With none, each numeric field is a sensor."""

    def __init__(
        self,
        *,
        fields: Sequence[str] = (),
        exclude: Sequence[str] = (),
        keys: Sequence[str] = (),
        time_field: str | None = None,
        zone: tzinfo = UTC,
    ) -> None:
        self._fields = FieldPatterns(fields)
        self._exclude = FieldPatterns(exclude)
        self.selective = bool(fields or exclude)
        self.keys = tuple(keys)
        self.time_field = time_field
        self.zone = zone
        self.timed = time_field != NO_TIME_FIELD

    def wants(self, *paths: str) -> bool:
        """Whether to watch a field, given its path and any other name that it goes by."""
        chosen = not self._fields or any(map(self._fields.match, paths))
        return chosen and not any(map(self._exclude.match, paths))
