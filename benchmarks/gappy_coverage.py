"""Coverage of the 100-year level of `analyze` on 30 hourly years of waves: complete, with gaps, and rounded."""

from functools import cache

import numpy as np
import pandas as pd
from scipy.signal import lfilter

import evmodels as ev

import study

PER_YEAR, YEARS, PHI = 8766, 30, 0.985
TRUTH_YEARS = 50_000
MISSING_AT_RANDOM = 0.05
OUTAGES, OUTAGE_HOURS = 300, (3, 21 * 24)  # log-uniform in length; together about a tenth of the time
STEP = 0.5


def waves(rng, years):
    """exp(0.6 + 0.45 x), for a stationary Gaussian AR(1) series x of variance 1."""
    shocks = rng.standard_normal(years * PER_YEAR)
    shocks[1:] *= np.sqrt(1 - PHI**2)
    return np.exp(0.6 + 0.45 * lfilter([1], [1, -PHI], shocks))


@cache
def true_level(years):
    """The 99% quantile of simulated annual maxima."""
    rng = np.random.default_rng(0)
    return np.quantile([waves(rng, 100).reshape(100, -1).max(axis=1) for _ in range(years // 100)], 0.99)


def recorded(rng, record):
    y = waves(rng, YEARS)
    if record == "missing at random":
        y[rng.uniform(size=len(y)) < MISSING_AT_RANDOM] = np.nan
    if record == "outages":
        lengths = np.exp(rng.uniform(*np.log(OUTAGE_HOURS), OUTAGES)).astype(int)
        for start, length in zip(rng.integers(len(y), size=OUTAGES), lengths, strict=True):
            y[start : start + length] = np.nan
    if record == "rounded":
        y = STEP * np.round(y / STEP)
    return pd.Series(y, pd.date_range("1990", periods=len(y), freq="h"))


def trial(rng, record):
    options = {"prior": "mdi", "threshold_method": "northrop", "draws": 250, "progressbar": False}
    analysis = ev.analyze(recorded(rng, record), periods=[100], random_seed=rng, **options)
    return analysis.return_levels.loc[100, ["median", "lower", "upper"]].to_dict()


if __name__ == "__main__":
    args = study.options(__doc__)
    cells = [{"record": record} for record in ("complete", "missing at random", "outages", "rounded")]
    rows = study.run("gappy_coverage", trial, cells, 100, args)
    truth = true_level(1000 if args.quick else TRUTH_YEARS)
    error = rows["median"] / truth - 1
    scores = {
        "coverage": (rows["lower"] < truth) & (truth < rows["upper"]),
        "too low": rows["upper"] <= truth,
        "median error": error,
        "median absolute error": error.abs(),
        "median width": rows["upper"] - rows["lower"],
    }
    summaries = {name: "median" if name.startswith("median") else "mean" for name in scores}
    table = pd.DataFrame(scores).groupby(rows["record"]).agg(summaries)
    study.show(f"95% intervals for the true level of {truth:.2f}, {len(rows)} series", table)
