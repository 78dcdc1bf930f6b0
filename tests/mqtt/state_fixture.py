"""Writes the sample of the current state format: python -m tests.mqtt.state_fixture

Run it once for each new FORMAT_VERSION. The samples of released versions must never change.
"""

import shutil
import tempfile
from pathlib import Path

from pulsestream.mqtt.store import FORMAT_VERSION
from tests.mqtt.feeds import Run, messages, timed

FOLDER = Path(__file__).parent / "fixtures"
# Steps at 300 and 600. The noise is plain arithmetic, so that no library's release can change it.
PAYLOADS = timed([20 * (n // 300 % 2) + pow(n + 2, 7, 1009) / 500 for n in range(900)])
SAVED = 550


def write(path):
    """A snapshot, a journal after it, and an event not yet sent."""
    stream = messages("a", PAYLOADS[:SAVED])
    with Run(path) as run:
        run.take(stream[:500], snapshot=True)
        run.take(stream[500:])


if __name__ == "__main__":
    FOLDER.mkdir(exist_ok=True)
    with tempfile.TemporaryDirectory() as folder:
        write(Path(folder, "state.db"))
        shutil.copy(Path(folder, "state.db"), FOLDER / f"state-v{FORMAT_VERSION}.db")
