import subprocess
import sys

import pytest

from demos.paper_tables import CHANGES, METHODS, TABLES, f1
from tests.processes import ROOT


def test_false_alarms_that_make_the_count_right_lower_the_f1():
    assert f1(CHANGES) == 1
    assert f1([*CHANGES[:-1], CHANGES[0] + 1]) == pytest.approx(10 / 11)


def test_the_printed_rows_each_hold_a_thousand_runs():
    assert {sum(row) for _, _, rows in TABLES.values() for row in rows.values()} == {1000}


def test_every_method_has_a_row_for_every_scenario():
    pytest.importorskip("ruptures")
    command = [sys.executable, "-X", "utf8", "-m", "demos.paper_tables", "--runs", "1"]
    output = subprocess.check_output(command, cwd=ROOT, encoding="utf-8")
    assert {output.count(f"| {name} |") for name in [*METHODS, "the paper's figures"]} == {12}
