"""Writes a sample of this release's checkpoints: python -m tests.spark.checkpoint_fixture

Run it for each release that changes a sensor's saved bytes. The samples of released versions must
never change.
"""

import shutil
import tempfile
from pathlib import Path

from pyspark.sql import functions as sql

import pulsestream
from pulsestream.spark import detect_changes
from tests.spark.cluster import session
from tests.spark.feeds import START, collected

FOLDER = Path(__file__).parent / "fixtures"
BATCH = 550  # rows; the level steps at 300, 600 and 900
RESENT = 50  # the second batch starts with the first one's last rows


def run_one_batch(spark, checkpoint):
    """The source counts rows, so the checkpoint names no file, and the noise is arithmetic."""
    counts = spark.readStream.load(format="rate-micro-batch", rowsPerBatch=BATCH)
    n = counts["value"] - RESENT * sql.floor(counts["value"] / BATCH)
    readings = counts.select(
        sql.lit("a").alias("sensor"),
        (START + n).alias("time"),
        (20 * (sql.floor(n / 300) % 2) + (n + 2) * (n + 2) * (n + 2) % 1009 / 500).alias("value"),
    )
    events = []
    writer = detect_changes(readings).writeStream.trigger(once=True)
    writer = writer.foreachBatch(lambda changes, _: events.extend(collected(changes)))
    writer.start(checkpointLocation=str(checkpoint)).awaitTermination()
    return events


if __name__ == "__main__":
    with session(partitions=1) as spark, tempfile.TemporaryDirectory() as folder:
        run_one_batch(spark, folder)
        shutil.make_archive(str(FOLDER / f"checkpoint-{pulsestream.__version__}"), "zip", folder)
