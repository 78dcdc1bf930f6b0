"""The examples of docs/scaling.md."""

import json
import re

from tests.spark.feeds import START, collected, in_one_process, stepping
from tests.test_docs import BLOCK, PAGES

BACKFILL, FROM_KAFKA = (block["code"] for block in BLOCK.finditer(PAGES["docs/scaling.md"]))


def test_the_backfill_shows_both_pumps_changing(spark, capsys):
    exec(BACKFILL, {})
    shown = re.findall(r"\|(pump/\d)\| *(\d+)\|", capsys.readouterr().out)
    assert sorted(shown) == [("pump/0", "600"), ("pump/1", "600")]


def test_the_kafka_job_runs_on_files_with_kafkas_columns(spark, tmp_path):
    rows = [("a", START + n // 10, value) for n, (_, _, value) in enumerate(stepping("a", 600))]
    records = [
        (name.encode(), json.dumps({"ts": time, "v": value}).encode(), offset)
        for offset, (name, time, value) in enumerate(rows)
    ]
    schema = "key binary, value binary, offset long"
    spark.createDataFrame(records, schema).write.parquet(str(tmp_path / "in"))
    code = "from pulsestream.spark import detect_changes\n" + FROM_KAFKA
    for printed, used in {
        '.format("kafka")': f'.schema("{schema}").option("path", "{tmp_path}/in")',
        'processingTime="5 minutes"': "availableNow=True",
        '"changes"': f'"{tmp_path}/changes"',
        '"checkpoint"': f'"{tmp_path}/checkpoint"',
    }.items():
        assert code.count(printed) == 1
        code = code.replace(printed, used)
    exec(code, {"spark": spark})
    [event] = collected(spark.read.parquet(str(tmp_path / "changes")))
    assert [event] == in_one_process(rows)
