"""A job on two executor processes, from FOLDER/in to FOLDER/out: python -m tests.spark.job FOLDER

With a number after the folder, it hangs for good in that batch, once the detectors' new state and
the changes are written and before either is committed.
"""

import sys
import threading
from pathlib import Path

from pulsestream.spark import detect_changes
from tests.spark.cluster import TWO_EXECUTORS, session
from tests.spark.feeds import SCHEMA


def main(folder, fatal_batch=None):
    def write(changes, batch):
        changes.write.parquet(str(Path(folder, "out")), mode="append")
        if str(batch) == fatal_batch:
            Path(folder, "hanging").touch()
            threading.Event().wait()

    with session(TWO_EXECUTORS) as spark:
        reader = spark.readStream.schema(SCHEMA).option("maxFilesPerTrigger", 1)
        readings = reader.json(str(Path(folder, "in")))
        writer = detect_changes(readings).writeStream.foreachBatch(write).trigger(availableNow=True)
        writer.start(checkpointLocation=str(Path(folder, "checkpoint"))).awaitTermination()


if __name__ == "__main__":
    main(*sys.argv[1:])
