"""Help and refusals come before the slow libraries are imported. One fresh interpreter answers for every case."""

import json
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
import xarray as xr

SCRIPT = """
import json, sys
from typer.testing import CliRunner
from evmodels.cli import app

answers = {}
for line in sys.argv[1:]:
    result = CliRunner().invoke(app, line.split())
    answers[line] = result.exit_code, result.output, [name for name in sys.modules if "." not in name]
print(json.dumps(answers))
"""
SLOW = {"pymc", "pytensor", "arviz", "numba", "matplotlib", "nutpie"}
HELP = ["--help", "demo --help", "analyze --help", "grid --help"]
DAILY = "analyze daily.csv --column rain"
GRID = "grid grid.nc --variable rain --out new.nc"
REFUSALS = {
    "demo --out taken": "exists already",
    "analyze absent.csv": "no file",
    "analyze broken.xlsx": "damaged",
    "analyze daily.csv --column snow": "no column 'snow'",
    f"{DAILY} --out taken": "exists already",
    f"{DAILY} --prior vague": "prior must be one of",
    f"{DAILY} --prior Vague(1)": "Cannot read the prior",
    f"{DAILY} --model gumbel": "model must be one of",
    f"{DAILY} --periods 1": "longer than 1 year",
    f"{DAILY} --prob 2": "prob must be",
    f"{DAILY} --draws 1": "draws must be",
    f"{DAILY} --target-accept 2": "target_accept must be",
    f"{DAILY} --run soon": "run",
    f"{DAILY} --resolution fine": "resolution must be",
    f"{DAILY} --model gev --start-month 13": "start_month",
    f"{DAILY} --threshold 1000": "1000",
    "analyze two.csv --column flow": "at least 3 values",
    "analyze ten.csv --column flow --model gp": "at least 30 values",
    "analyze ten.csv --column flow --threshold 7.5 --run none": "at least 5 values",
    "grid absent.nc --variable rain --out new.nc": "Cannot open",
    "grid grid.nc --variable snow --out new.nc": "no variable 'snow'",
    "grid grid.nc --variable rain --out taken/report.html": "exists already",
    f"{GRID} --dim day": "--dim",
    f"{GRID} --prior vague": "prior must be one of",
    f"{GRID} --quantile 2": "quantile must be",
    f"{GRID} --model gumbel": "model must be one of",
}


@pytest.fixture(scope="module")
def answers(tmp_path_factory):
    folder = tmp_path_factory.mktemp("refusals")
    rng = np.random.default_rng(0)
    days = pd.date_range("2001-01-01", periods=2000)
    pd.DataFrame({"date": days, "rain": rng.exponential(5, len(days))}).to_csv(folder / "daily.csv", index=False)
    for name, n in (("two", 2), ("ten", 10)):
        maxima = pd.DataFrame({"year": 2000 + np.arange(n), "flow": np.arange(n) + rng.uniform(0, 0.4, n)})
        maxima.to_csv(folder / f"{name}.csv", index=False)
    (folder / "broken.xlsx").write_bytes(b"PK\x03\x04 and no more")
    (folder / "taken").mkdir()
    (folder / "taken" / "report.html").write_text("an earlier report")
    xr.Dataset({"rain": (("year", "x"), rng.gumbel(size=(30, 2)))}).to_netcdf(folder / "grid.nc", engine="h5netcdf")
    done = subprocess.run([sys.executable, "-c", SCRIPT, *HELP, *REFUSALS], cwd=folder, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)


@pytest.mark.parametrize("line", HELP)
def test_help_imports_nothing_slow(answers, line):
    code, output, modules = answers[line]
    assert code == 0
    assert "Usage" in output
    assert not {*SLOW, "pandas"} & set(modules)


@pytest.mark.parametrize(("line", "message"), REFUSALS.items())
def test_a_refusal_imports_nothing_slow(answers, line, message):
    code, output, modules = answers[line]
    assert code == 2
    assert message in output
    assert not SLOW & set(modules)
