"""The state file: snapshots of the sensors, a journal of what came after, and the events.

One transaction holds a batch's readings and the events that they caused, so after a crash the
file has both or neither.
"""

from __future__ import annotations

import json
import os
import sqlite3
import zlib
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, closing, contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

from pulsestream.errors import StateError
from pulsestream.events import Event, from_json, to_json

FORMAT_VERSION = 1
MAX_EVENTS = 100_000  # about 35 MB of history
_APPLICATION_ID = int.from_bytes(b"PULS")
_SMALLEST_DATABASE = 512  # bytes; SQLite would take a still smaller file for empty and overwrite it
_KEPT_LOG_BYTES = 8 * 1024 * 1024  # the write-ahead log shrinks to this after a snapshot

_SCHEMA = f"""
BEGIN IMMEDIATE;
PRAGMA application_id = {_APPLICATION_ID};
PRAGMA user_version = {FORMAT_VERSION};
CREATE TABLE meta (key TEXT PRIMARY KEY, value BLOB NOT NULL);
CREATE TABLE sensors (name TEXT PRIMARY KEY, facts BLOB NOT NULL, state BLOB NOT NULL);
CREATE TABLE journal (position INTEGER PRIMARY KEY, entry BLOB NOT NULL);
CREATE TABLE events (
    position INTEGER PRIMARY KEY, id TEXT NOT NULL UNIQUE, json TEXT NOT NULL, sent INTEGER NOT NULL
);
COMMIT;
"""


class Snapshot(NamedTuple):
    """Replaces the journal. `sensors` holds a name, facts and state for each that has changed."""

    sensors: Iterable[tuple[str, Any, bytes]]
    forgotten: list[str]


@dataclass
class Commit:
    """What is written in one transaction."""

    entry: Any = None  # for the journal
    snapshot: Snapshot | None = None
    meta: dict[str, Any] = field(default_factory=dict)
    events: list[Event] = field(default_factory=list)
    to_publish: bool = True
    delivered: list[str] = field(default_factory=list)

    def __bool__(self) -> bool:
        return bool(self.entry or self.snapshot or self.meta or self.events or self.delivered)


class Store:
    """A state file, held against other consumers until it is closed."""

    def __init__(self, path: Path) -> None:
        self.path = path
        with ExitStack() as stack, explained(path):
            _check_size(path)
            stack.enter_context(closing(_lock(path)))
            self._db = stack.enter_context(closing(_connect(path, "rwc")))
            is_new = _check_format(self._db, path)
            if self._db.execute("PRAGMA quick_check(1)").fetchone() != ("ok",):
                raise ValueError("SQLite's check of it failed")
            self._db.execute("PRAGMA journal_mode = WAL")
            self._db.execute("PRAGMA synchronous = FULL")  # a commit must survive a power cut
            self._db.execute(f"PRAGMA journal_size_limit = {_KEPT_LOG_BYTES}")
            if is_new:
                self._db.executescript(_SCHEMA)
            self.close = stack.pop_all().close

    def meta(self) -> dict[str, Any]:
        return {key: _unpack(value) for key, value in self._db.execute("SELECT * FROM meta")}

    def sensors(self) -> Iterator[tuple[str, Any, bytes]]:
        for name, facts, state in self._db.execute("SELECT * FROM sensors"):
            yield name, _unpack(facts), state

    def journal(self) -> Iterator[Any]:
        for (entry,) in self._db.execute("SELECT entry FROM journal ORDER BY position"):
            yield _unpack(entry)

    def unsent(self) -> list[Event]:
        rows = self._db.execute("SELECT json FROM events WHERE NOT sent ORDER BY position")
        return [from_json(line) for (line,) in rows]

    def newest_events(self, count: int) -> list[Event]:
        rows = self._db.execute("SELECT json FROM events ORDER BY position DESC LIMIT ?", (count,))
        return [from_json(line) for (line,) in rows][::-1]

    def write(self, commit: Commit) -> None:
        """Return once `commit` is on the disk."""
        db = self._db
        with explained(self.path), db:
            db.execute("BEGIN IMMEDIATE")
            if commit.snapshot:
                db.execute("DELETE FROM journal")
                for name in commit.snapshot.forgotten:
                    db.execute("DELETE FROM sensors WHERE name = ?", (name,))
                for name, facts, state in commit.snapshot.sensors:
                    db.execute("REPLACE INTO sensors VALUES (?, ?, ?)", (name, _pack(facts), state))
            elif commit.entry:
                db.execute("INSERT INTO journal VALUES (NULL, ?)", (_pack(commit.entry),))
            for key, value in commit.meta.items():
                db.execute("REPLACE INTO meta VALUES (?, ?)", (key, _pack(value)))
            for event in commit.events:
                row = event.id, to_json(event), not commit.to_publish
                db.execute("INSERT OR IGNORE INTO events VALUES (NULL, ?, ?, ?)", row)
            if commit.events:
                newest = "SELECT max(position) FROM events"
                db.execute(f"DELETE FROM events WHERE position <= ({newest}) - ?", (MAX_EVENTS,))
            for event_id in commit.delivered:
                db.execute("UPDATE events SET sent = 1 WHERE id = ?", (event_id,))


def history(path: str | os.PathLike[str]) -> list[Event]:
    """Return the events in a state file, oldest first. A consumer may be running on it."""
    path = Path(path)
    if not path.exists():
        raise StateError(f"there is no state file {path}")
    with explained(path):
        _check_size(path)
        with closing(_connect(path, "ro")) as db:
            if _check_format(db, path):
                return []
            rows = db.execute("SELECT json FROM events ORDER BY position")
            return [from_json(line) for (line,) in rows]


@contextmanager
def explained(path: Path) -> Iterator[None]:
    """Turn whatever goes wrong with the file into one sentence."""
    try:
        yield
    except (sqlite3.Error, OSError, ValueError, LookupError, TypeError, zlib.error) as error:
        code = getattr(error, "sqlite_errorname", "")
        if code.startswith(("SQLITE_FULL", "SQLITE_IOERR")):
            message = (
                f"cannot write to {path}: {error}. Is the disk full? "
                "What is not saved has not been acknowledged"
            )
        elif code.startswith(("SQLITE_CANTOPEN", "SQLITE_READONLY")) or isinstance(error, OSError):
            message = f"cannot open {path}: {error}. Its folder must exist, and be writable"
        elif code.startswith("SQLITE_BUSY"):
            message = f"{path} is in use by another process"
        elif "newer" in str(error):
            message = f"cannot read {path}: {error}. Upgrade pulsestream"
        else:
            message = (
                f"{path} is damaged, or is not a state file ({error}). "
                "Restore it, or move it away to start afresh"
            )
        raise StateError(message) from None


def _connect(path: Path, mode: str) -> sqlite3.Connection:
    uri = f"{path.resolve().as_uri()}?mode={mode}"
    return sqlite3.connect(uri, uri=True, isolation_level=None, check_same_thread=False)


def _lock(path: Path) -> sqlite3.Connection:
    """Lock a second, empty database: that is portable, dies with us, and lets readers in."""
    lock = sqlite3.connect(f"{path.resolve()}.lock", timeout=0, check_same_thread=False)
    try:
        lock.execute("PRAGMA journal_mode = OFF")
        lock.execute("BEGIN EXCLUSIVE")
    except sqlite3.Error:
        lock.close()
        raise
    return lock


def _check_size(path: Path) -> None:
    if path.is_dir():
        raise StateError(f"{path} is a folder, not a state file")
    if path.exists() and 0 < path.stat().st_size < _SMALLEST_DATABASE:
        raise ValueError("it is too short")


def _check_format(db: sqlite3.Connection, path: Path) -> bool:
    """Raise unless the file is ours to read. Return whether it is still empty."""
    (application,) = db.execute("PRAGMA application_id").fetchone()
    (version,) = db.execute("PRAGMA user_version").fetchone()
    if not application and not db.execute("SELECT 1 FROM sqlite_master").fetchone():
        return True
    if application != _APPLICATION_ID:
        raise StateError(f"{path} is another program's database, not a state file")
    if version > FORMAT_VERSION:
        raise ValueError(f"its format, {version}, is newer than this release's {FORMAT_VERSION}")
    return False


def _pack(value: Any) -> bytes:
    return zlib.compress(json.dumps(value).encode(), level=1)  # which also adds a checksum


def _unpack(data: bytes) -> Any:
    return json.loads(zlib.decompress(data))
