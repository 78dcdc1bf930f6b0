import os

import pytest

from tests.spark.cluster import session

# These JVMs are short-lived: the optimising compiler would cost more than it saves.
os.environ.setdefault("JAVA_TOOL_OPTIONS", "-XX:TieredStopAtLevel=1 -XX:+UseSerialGC")


@pytest.fixture(scope="module")
def spark():
    with session() as spark:
        # The smallest sensor then comes in several chunks, as a large one does by default.
        spark.conf.set("spark.sql.execution.arrow.maxRecordsPerBatch", 128)
        yield spark
