"""Runs the example on two executor processes. It needs PySpark, pandas, PyArrow and Java."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from conftest import BUILD, FIXTURES, LOG, TRUTH, command

pytest.importorskip("pyspark")
pytestmark = pytest.mark.skipif(not shutil.which("java"), reason="Spark needs Java")

EXAMPLE = Path(__file__).parents[1] / "examples" / "spark.py"
ROWS, FILES = 2000, 8


def test_every_row_is_what_the_command_prints(store, tmp_path):
    import pandas as pd

    debug = FIXTURES / "csharp-debug"
    command("convert", debug, "--store", store, "--release", "2").check_returncode()
    logs = {"1": BUILD, "2": debug, "unknown": BUILD, None: BUILD}
    kinds = [
        (release, trace)
        for release, build in logs.items()
        for trace in [*(build / "without-pdb.log").read_text().split("\n\n"), LOG, "", None]
    ]
    rows = [(index, *kinds[index % len(kinds)]) for index in range(ROWS)]
    (tmp_path / "archive").mkdir()
    for part in range(FILES):
        table = pd.DataFrame(rows[part::FILES], columns=["id", "release", "exception"])
        table.to_parquet(tmp_path / "archive" / f"{part}.parquet")

    settings = {
        "spark.ui.enabled": "false",
        "spark.driver.host": "127.0.0.1",
        "spark.scheduler.minRegisteredResourcesRatio": "1",
        "spark.cores.max": "2",
        "spark.sql.files.maxPartitionBytes": "1m",
    }
    environment = {
        **os.environ,
        "SPARK_LOCAL_IP": "127.0.0.1",
        "SPARK_LOCAL_HOSTNAME": "127.0.0.1",
        "PYSPARK_PYTHON": sys.executable,
    }
    submit = [Path(sys.executable).with_name("spark-submit"), "--master", "local-cluster[2,1,1024]"]
    submit += [f"--conf={name}={value}" for name, value in settings.items()]
    submit += [EXAMPLE, tmp_path / "archive", tmp_path / "output", store]
    ran = subprocess.run(submit, check=False, env=environment, capture_output=True, text=True)
    assert ran.returncode == 0, ran.stderr
    assert "executor 0)" in ran.stderr and "executor 1)" in ran.stderr

    def printed_by_command(release, trace):
        if trace is None or release not in ("1", "2"):
            return trace
        return command("symbolicate", "--store", store, "--release", release, text=trace).stdout

    expected = {kind: printed_by_command(*kind) for kind in kinds}
    assert expected["1", LOG] == TRUTH
    output = pd.read_parquet(tmp_path / "output").sort_values("id")
    exceptions = [None if pd.isna(text) else text for text in output["exception"]]
    assert exceptions == [expected[release, trace] for _, release, trace in rows]
