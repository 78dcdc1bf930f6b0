"""Spark sessions that listen on loopback only."""

import os
import sys
import tempfile
from contextlib import contextmanager
from pathlib import Path

import pyspark
from pyspark.sql import SparkSession

from tests.processes import ROOT

LOOPBACK = "127.0.0.1"
ONE_PROCESS = "local[2]"
TWO_EXECUTORS = "local-cluster[2,1,1024]"  # processes, cores each, MiB each


@contextmanager
def session(master=ONE_PROCESS, partitions=2, heap="1g"):
    [library] = Path(pyspark.__file__).parent.glob("jars/scala-library-*.jar")
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as scratch:
        os.environ.update(
            SPARK_LOCAL_IP=LOOPBACK,
            SPARK_LOCAL_HOSTNAME=LOOPBACK,
            SPARK_LOCAL_DIRS=scratch,
            # Without it, local-cluster looks for a source tree.
            SPARK_SCALA_VERSION=".".join(library.stem.split("-")[-1].split(".")[:2]),
            PYSPARK_PYTHON=sys.executable,
        )
        settings = {
            "spark.driver.memory": heap,
            "spark.driver.host": LOOPBACK,
            "spark.driver.bindAddress": LOOPBACK,
            "spark.ui.enabled": "false",
            "spark.ui.showConsoleProgress": "false",
            "spark.master.rest.enabled": "false",
            "spark.executorEnv.PYTHONPATH": str(ROOT),
            "spark.sql.shuffle.partitions": partitions,
            "spark.sql.session.timeZone": "Europe/Paris",  # one with summer time
            "spark.sql.warehouse.dir": scratch,
        }
        spark = SparkSession.builder.master(master).config(map=settings).getOrCreate()
        spark.sparkContext.setLogLevel("ERROR")
        try:
            yield spark
        finally:
            spark.stop()
