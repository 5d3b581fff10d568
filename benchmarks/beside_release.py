"""This tree beside the first release, on the larger jobs. It needs the git history.

Each side runs in a process of its own, and they take turns. A job is timed warm, with the defaults. Its ESS is the
lowest of any parameter; for a grid, the median of that over the cells.
"""

import argparse
import json
import logging
import os
import subprocess
import sys
import tempfile
import time
import warnings
from contextlib import contextmanager
from pathlib import Path
from statistics import median

import numpy as np
import pandas as pd
import xarray as xr

import evmodels as ev

RELEASE = "22b354c"
ROOT = Path(__file__).resolve().parent.parent
DATA = Path(__file__).resolve().parents[2] / "shared" / "data"


def thresholds(seed):
    """On the Gulf of Mexico storm peaks if they are at hand, or else on a sample like them."""
    path = DATA / "gom.csv"
    heights = pd.read_csv(path)["hs"] if path.exists() else np.random.default_rng(0).gamma(2, 1.7, 315)
    quantiles = np.arange(18) / 20
    start = time.perf_counter()
    idata = ev.weigh_thresholds(heights, quantiles=quantiles, obs_per_year=3, random_seed=seed, progressbar=False)
    return time.perf_counter() - start, ev.diagnose(idata).ess


def grid(seed):
    rng = np.random.default_rng(seed)
    maxima = xr.DataArray(rng.gumbel(10, 2, (60, 40)), {"year": np.arange(1961, 2021)}, ("year", "cell"))
    start = time.perf_counter()
    fitted = ev.fit_grid(maxima, dim="year", random_seed=seed, progressbar=False).compute()
    return time.perf_counter() - start, float(fitted["ess"].median())


def conditional(seed, case="1", formula="1"):
    data = ev.simulate.willems_case(case, random_seed=2)
    formulas = dict.fromkeys(("alpha", "beta", "mu", "psi"), formula)
    start = time.perf_counter()
    model = ev.heffernan_tawn_model(data, given="x", variables=["y"], quantile=0.95, margins="laplace", **formulas)
    idata = ev.sample(model, random_seed=seed, progressbar=False)
    return time.perf_counter() - start, ev.diagnose(idata).ess


def conditional_splines(seed):
    return conditional(seed, "1.1", "s(direction, period=360)")


JOBS = {job.__name__: job for job in (thresholds, grid, conditional, conditional_splines)}


def serve(jobs):
    """Answer each line of the input, a job's name and a seed, with the job's figures."""
    warnings.simplefilter("ignore")
    logging.disable()
    for line in sys.stdin:
        name, seed = json.loads(line)
        print(json.dumps(jobs[name](seed)), flush=True)


@contextmanager
def both_sides(script, commit=RELEASE):
    """For the release and then this tree, a function that runs one of the script's jobs."""

    def asking(process):
        def ask(name, seed):
            print(json.dumps([name, seed]), file=process.stdin, flush=True)
            return json.loads(process.stdout.readline())

        return ask

    def started(root):
        environment = os.environ | {"PYTHONPATH": str(root)}
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
        return subprocess.Popen([sys.executable, script, "--serve"], env=environment, text=True, **pipes)

    with tempfile.TemporaryDirectory() as folder:
        archive = subprocess.run(["git", "archive", commit, "evmodels"], cwd=ROOT, check=True, capture_output=True)
        subprocess.run(["tar", "-x", "-C", folder], input=archive.stdout, check=True)
        with started(folder) as release, started(ROOT) as tree:
            yield asking(release), asking(tree)


def demo_beside_import(repeats):
    """The seconds of `evmodels demo`, and of importing PyMC, each in a new process."""

    def seconds(*arguments):
        start = time.perf_counter()
        subprocess.run([sys.executable, *arguments], check=True, capture_output=True, cwd=ROOT)
        return time.perf_counter() - start

    with tempfile.TemporaryDirectory() as folder:
        demo = "-m", "evmodels", "demo", "--out", folder, "--force"
        turns = [(seconds(*demo), seconds("-c", "import pymc")) for _ in range(repeats)]
    return map(median, zip(*turns, strict=True))


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="one repeat, and no splines")
    parser.add_argument("--jobs", nargs="*", choices=JOBS)
    parser.add_argument("--serve", action="store_true", help=argparse.SUPPRESS)
    args = parser.parse_args()
    if args.serve:
        return serve(JOBS)
    repeats = 1 if args.quick else 3
    names = [name for name in JOBS if not (args.quick and name == "conditional_splines")]

    print("| job | release, s | now, s | times as fast | release's ESS | ESS now |\n|" + " --- |" * 6)
    with both_sides(__file__) as sides:
        for name in names if args.jobs is None else args.jobs:
            turns = [[x for ask in sides for x in ask(name, seed)] for seed in range(repeats + 1)]
            old, old_ess, new, new_ess = map(median, zip(*turns[1:], strict=True))  # the first turn compiles
            print(f"| {name} | {old:.2f} | {new:.2f} | {old / new:.1f} | {old_ess:.0f} | {new_ess:.0f} |", flush=True)
    demo, importing = demo_beside_import(2 * repeats - 1)
    print(f"\nevmodels demo takes {demo:.1f} s, {demo / importing:.2f} times the {importing:.1f} s of importing PyMC.")


if __name__ == "__main__":
    main()
