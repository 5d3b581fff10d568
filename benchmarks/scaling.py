"""How the cost grows: with the length of a record, and with covariates."""

import argparse
import os
import subprocess
import sys
import tempfile
import time
import warnings
from pathlib import Path

import numpy as np
import pandas as pd

import evmodels as ev

DATA = Path(__file__).resolve().parents[2] / "shared" / "data"


def warm_seconds(function, repeats=3):
    function()
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        function()
        times.append(time.perf_counter() - start)
    return np.median(times)


def in_new_process(*words):
    """The seconds, the peak MB and the output of a Python command."""
    start, process = (
        time.perf_counter(),
        subprocess.Popen([sys.executable, *words], stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True),
    )
    output = process.stdout.read()
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise RuntimeError(f"{words} failed")
    return time.perf_counter() - start, usage.ru_maxrss / 1024, output


def fit(model):
    return ev.sample(model, random_seed=1, progressbar=False)


def long_record():
    found = []
    with tempfile.TemporaryDirectory() as folder:
        for years in (10, 100):
            values = np.log(ev.simulate.max_autoregressive(years * 8760, 0.1, random_seed=1)).round(3)
            pd.Series(values, pd.date_range("1920", periods=len(values), freq="h", name="time"), name="level").to_csv(
                f"{folder}/in.csv"
            )
            found.append(in_new_process("-m", "evmodels", "analyze", f"{folder}/in.csv", "--seed", "1"))
    (short, _, _), (long, memory, _) = found
    print(
        f"evmodels analyze on hourly values: {short:.1f} s for 10 years, {long:.1f} s and {memory:.0f} MB for 100, "
        f"ratio {long / short:.2f}"
    )


def seasonal_fit():
    """On the Fort Collins rain if it is at hand, or else on a sample like it."""
    path, days, cycle = DATA / "fort.csv", pd.date_range("1900", "1999-12-31"), "harmonic(day_of_year, 365.25)"
    rng = np.random.default_rng(0)
    y = (
        ev.read_series(path, quiet=True)
        if path.exists()
        else pd.Series(rng.gamma(0.12, 0.35 - 0.2 * np.cos(days.day_of_year / 58.13)), days)
    )
    plain = warm_seconds(lambda: fit(ev.point_process_model(y, 0.4)))
    curved = warm_seconds(lambda: fit(ev.point_process_model(y, 0.4, mu=f"year + {cycle}", sigma=cycle)), 1)
    print(
        f"Point process ({path.name if path.exists() else 'simulated'}): {plain:.2f} s stationary, {curved:.1f} s "
        f"with season and trend, ratio {curved / plain:.1f}",
        end="",
    )


def seasonal():
    _, memory, output = in_new_process(__file__, "--parts", "seasonal_fit")
    print(f"{output}, peak {memory:.0f} MB")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="no effect: every part is short")
    parser.add_argument("--parts", nargs="+", default=["long_record", "seasonal"])
    args = parser.parse_args()
    warnings.simplefilter("ignore", ev.FitWarning)
    for part in args.parts:
        globals()[part]()
