"""`analyze`, with its defaults, on the first 25 years and on the whole record of every station in ../shared.

The stations are US river gauges (US Geological Survey), rain gauges (NOAA) and summer heat (NOAA USHCN). A fit of
25 years is also scored on the later years, by the quantile loss of its predictive 100-year level.
"""

import sys
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd

import evmodels as ev
from evmodels.inference.diagnostics import has_converged

import study

STATIONS = Path(__file__).resolve().parents[2] / "shared" / "data" / "stations"
KINDS = ("us_floods", "ne_rain", "us_heat")
EARLY_YEARS, PERIOD, N_WORST, N_QUICK = 25, 100, 10, 5


@cache
def records(kind):
    table = pd.read_csv(STATIONS / f"{kind}.csv.gz")
    return {station: rows.set_index("year")["value"] for station, rows in table.groupby("station")}


def quantile_loss(level, later):
    """In units of the later years' mean absolute deviation."""
    error = later - level
    loss = np.maximum((1 - 1 / PERIOD) * error, -error / PERIOD)
    return loss.mean() / np.abs(later - later.median()).mean()


def trial(rng, kind, station, span):
    whole = records(kind)[station]
    maxima = whole.iloc[:EARLY_YEARS] if span == "early" else whole
    seed = int(rng.integers(2**31))
    try:
        analysis = ev.analyze(maxima, random_seed=seed, progressbar=False)
    except (ev.InputError, ev.FitError) as error:
        return {"outcome": "refused", "message": str(error)}
    except Exception as error:
        return {"outcome": "raw error", "message": repr(error)}
    if not has_converged(analysis.diagnosis):
        return {"outcome": "no headline"}
    level = analysis.return_levels.loc[PERIOD, "predictive"]
    row = {
        "outcome": "sound" if analysis.diagnosis.ok else "doubtful headline",
        "message": " ".join(analysis.diagnosis.problems),
        "prior": analysis.prior,
        "censored": bool(analysis.fit_record.extremes.censored.any()),
        "xi": float(analysis.idata["posterior"]["xi"].median()),
        "largest": maxima.max(),
        "ratio": level / maxima.max(),
    }
    if span == "early" and (row["censored"] or row["prior"] != "weakly_informative"):
        row["loss"] = quantile_loss(level, whole.iloc[EARLY_YEARS:])
        usual = ev.sample(ev.gev_model(maxima, prior="weakly_informative"), random_seed=seed, progressbar=False)
        row["usual loss"] = quantile_loss(float(ev.predictive_return_level(usual, PERIOD)), whole.iloc[EARLY_YEARS:])
    return row


if __name__ == "__main__":
    args = study.options(__doc__)
    if not STATIONS.is_dir():
        print("The stations in ../shared are absent, so there is nothing to measure.")
        sys.exit()
    cells = [
        {"kind": kind, "station": station, "span": span}
        for kind in KINDS
        for station in list(records(kind))[: N_QUICK if args.quick else None]
        for span in ("early", "whole")
    ]
    rows = study.run("stations", trial, cells, 1, args)
    by_set = rows.groupby(["kind", "span"], sort=False)
    study.show("Outcomes", by_set["outcome"].value_counts().unstack(fill_value=0))
    study.show("Fits by prior and censoring", rows.groupby(["kind", "prior", "censored"]).size().to_frame("fits"))
    study.show("The predictive 100-year level over the largest value", by_set["ratio"].agg(["min", "median", "max"]))
    worst = rows.nlargest(N_WORST, "ratio").set_index(["station", "span"])
    study.show("The greatest ratios", worst[["prior", "censored", "xi", "largest", "ratio"]])
    if "loss" in rows:
        losses = rows[["loss", "usual loss"]].agg(["count", "mean", "median", "max"])
        study.show("Loss on the later years, where the usual fit was set aside", losses)
    unsound = rows[rows["outcome"] != "sound"].set_index(["station", "span"])
    study.show("Fits that are not sound", unsound[["outcome", "message"]])
