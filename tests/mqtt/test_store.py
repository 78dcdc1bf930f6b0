import asyncio
import shutil
import sqlite3
from contextlib import closing

import pytest

from pulsestream.mqtt import Consumer, StateError, history
from pulsestream.mqtt.store import FORMAT_VERSION
from tests.mqtt.feeds import Run, messages
from tests.mqtt.state_fixture import FOLDER, PAYLOADS, SAVED, write


@pytest.mark.parametrize("version", range(1, FORMAT_VERSION + 1))
def test_every_released_format_opens_whole(tmp_path, version):
    path = shutil.copy(FOLDER / f"state-v{version}.db", tmp_path / "state.db")
    assert [event.change.index for event in history(path)] == [300]
    with Run(path) as run:
        assert run.tracker.fleet.sensors["a/v"].detector.count == SAVED
        assert run.store.unsent() == history(path)
        events = run.take(messages("a", PAYLOADS))
    assert [event.change.index for event in events] == [600]


def sql(statement):
    def change(path):
        with closing(sqlite3.connect(path)) as db, db:
            db.execute(statement)

    return change


def overwrite(start, data):
    def change(path):
        whole = path.read_bytes()
        path.write_bytes(whole[:start] + data + whole[start + len(data) :])

    return change


HARMS = {
    "text": (lambda path: path.write_text("x"), "damaged"),
    "header": (overwrite(0, b"not a database"), "damaged"),
    "page": (overwrite(4096, b"\xff" * 4096), "damaged"),
    "cut": (lambda path: path.write_bytes(path.read_bytes()[:10_000]), "damaged"),
    "sensor": (sql("UPDATE sensors SET state = substr(state, 1, 99)"), "damaged"),
    "journal": (sql("UPDATE journal SET entry = substr(entry, 1, 99)"), "damaged"),
    "newer": (sql(f"PRAGMA user_version = {FORMAT_VERSION + 1}"), "newer.*Upgrade"),
    "foreign": (sql("PRAGMA application_id = 0"), "another program"),
}


@pytest.mark.parametrize("harm", HARMS)
def test_a_bad_file_is_refused_and_left_as_it_is(tmp_path, broker, harm):
    path = tmp_path / "state.db"
    write(path)
    change, cause = HARMS[harm]
    change(path)
    before = path.read_bytes()
    with pytest.raises(StateError, match=cause):
        asyncio.run(anext(aiter(Consumer(broker.url, "a", state=path))))
    assert path.read_bytes() == before
    assert "New client" not in broker.log


def test_a_missing_file_or_folder_is_named(tmp_path):
    with pytest.raises(StateError, match="no state file"):
        history(tmp_path / "absent.db")
    with pytest.raises(StateError, match="folder must exist"):
        Run(tmp_path / "absent" / "state.db")
    assert not list(tmp_path.iterdir())
