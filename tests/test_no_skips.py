import os
import subprocess
import sys

import pytest

from tests.processes import ROOT


@pytest.mark.parametrize(
    "source", ["def test_it(): pytest.skip('no tool')", "pytest.importorskip('no_tool')"]
)
def test_a_skip_fails_the_run_when_skips_are_forbidden(tmp_path, source):
    (tmp_path / "test_it.py").write_text(f"import pytest\n{source}\n")
    run = subprocess.run(
        [sys.executable, "-m", "pytest", "-p", "tests.conftest"],
        cwd=tmp_path,
        env=os.environ | {"PULSESTREAM_NO_SKIPS": "1", "PYTHONPATH": str(ROOT)},
        capture_output=True,
        text=True,
    )
    assert run.returncode != 0
    assert "forbids skipping" in run.stdout
