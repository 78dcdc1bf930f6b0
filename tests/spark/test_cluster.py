import os
import subprocess
import sys
import time
from contextlib import contextmanager, suppress

import pandas as pd
import psutil
import pytest

from tests.processes import ROOT
from tests.spark.cluster import LOOPBACK
from tests.spark.feeds import deliver, in_one_process, in_order, shuffled, stepping

BATCHES, ROWS_EACH = 3, 300
FATAL_BATCH = 1
PATIENCE = 900  # seconds; two starts of three JVMs each are slow on a busy machine


@contextmanager
def job(folder, *arguments):
    """Leaving the block kills the driver, the executors and their Python workers."""
    with (folder / "log").open("a") as log:
        driver = psutil.Popen(
            [sys.executable, "-m", "tests.spark.job", folder, *map(str, arguments)],
            cwd=ROOT,
            env=os.environ | {"TMPDIR": str(folder)},  # a killed job does not tidy up
            stdout=log,
            stderr=subprocess.STDOUT,
        )
    try:
        yield driver
    finally:
        for process in [driver, *driver.children(recursive=True)] if driver.poll() is None else []:
            with suppress(psutil.NoSuchProcess):
                process.kill()
        driver.wait()
        print((folder / "log").read_text())


def executors_and_addresses(driver):
    """How many executor processes the job has, and where any of its processes listens."""
    executors, addresses = 0, set()
    for process in [driver, *driver.children(recursive=True)]:
        with suppress(psutil.NoSuchProcess):  # Spark runs short commands too
            executors += "ExecutorBackend" in " ".join(process.cmdline())
            sockets = [s for s in process.net_connections() if s.status == psutil.CONN_LISTEN]
            addresses |= {socket.laddr.ip.removeprefix("::ffff:") for socket in sockets}
    return executors, addresses


@pytest.mark.timeout(PATIENCE)
def test_executors_give_the_events_of_one_process_across_a_kill(tmp_path):
    sensors = [stepping(f"s/{n}", BATCHES * ROWS_EACH, every=285 + n, seed=n) for n in range(20)]
    for batch in range(BATCHES):
        resent = max(0, batch * ROWS_EACH - 10)
        rows = [row for own in sensors for row in own[resent : (batch + 1) * ROWS_EACH]]
        file = deliver(tmp_path / "in", shuffled(rows))
        os.utime(file, (file.stat().st_mtime + batch,) * 2)  # Spark takes the oldest first
    expected = in_one_process([row for own in sensors for row in own])

    with job(tmp_path, FATAL_BATCH) as driver:
        while not (tmp_path / "hanging").exists():
            assert driver.poll() is None
            time.sleep(0.1)
        assert executors_and_addresses(driver) == (2, {LOOPBACK})
    before = pd.read_parquet(tmp_path / "out").to_dict("records")
    taken = (FATAL_BATCH + 1) * ROWS_EACH
    assert in_order(before) == [event for event in expected if event["detected_at"] < taken]

    with job(tmp_path) as driver:
        assert driver.wait() == 0
    written = pd.read_parquet(tmp_path / "out")
    assert in_order(written.drop_duplicates().to_dict("records")) == expected
    # The batch that was cut short ran again, and gave the very same rows.
    again = [event for event in expected if event["detected_at"] // ROWS_EACH == FATAL_BATCH]
    assert again
    assert in_order(written[written.duplicated()].to_dict("records")) == again
