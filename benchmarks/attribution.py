"""Attribution: the coverage of its intervals, divergences on real records, and the speed of a scale fit.

The real records, kivu.csv and sahel.csv, are read from ../shared/data beside the checkout, and are skipped without it.
"""

import logging
import time
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pymc as pm
import pytensor.tensor as pt
from scipy import stats

import evmodels as ev
from evmodels._compat import az

import study

DATA = Path(__file__).resolve().parents[2] / "shared" / "data"
YEARS, WARMING, EVENT_PERIOD = 70, 1.2, 50
GMST = WARMING * (np.linspace(0, 1, YEARS) ** 2 - 1)
CLIMATES = {"factual": {"gmst": 0.0}, "counterfactual": {"gmst": -WARMING}}
CELLS = [
    {"kind": "shift", "xi": -0.2, "slope": 1.0},
    {"kind": "shift", "xi": -0.2, "slope": 2.0},  # the event is impossible in the counterfactual
    {"kind": "scale", "xi": 0.1, "slope": 0.07},
    {"kind": "scale", "xi": -0.1, "slope": 0.15},
]
RECORDS = [("kivu", "rx5day", "scale_by"), *(("sahel", column, "mu") for column in ("cpc", "era5", "mswx"))]
SEEDS = range(3)


def distribution(kind, xi, slope, gmst):
    if kind == "shift":
        return stats.genextreme(-xi, 40 + slope * gmst, 1.0)
    return stats.genextreme(-xi, 45 * np.exp(slope * gmst), 10 * np.exp(slope * gmst))


def trial(rng, kind, xi, slope):
    factual, counterfactual = (distribution(kind, xi, slope, climate["gmst"]) for climate in CLIMATES.values())
    level = factual.isf(1 / EVENT_PERIOD)
    with np.errstate(divide="ignore"):
        ratio = factual.sf(level) / counterfactual.sf(level)
    truth = {"probability_ratio": ratio, "intensity_change": level - counterfactual.isf(1 / EVENT_PERIOD)}
    values = distribution(kind, xi, slope, GMST).rvs(random_state=rng)
    formula = {"mu" if kind == "shift" else "scale_by": "gmst"}
    fit, divergences = study.light_fit(ev.gev_model(values, data={"gmst": GMST}, **formula), rng)
    draws = ev.attribution(fit, level, **CLIMATES)
    row = {"true ratio": ratio, "fits that diverged": divergences > 0}
    for name, value in truth.items():
        interval = ev.credible_interval(draws[name])
        row[name] = interval["lower"].item() <= value <= interval["upper"].item()
    return row | {"no upper end": ev.credible_interval(draws["probability_ratio"])["upper"].item() == np.inf}


def real_records():
    rows = []
    for name, column, argument in RECORDS:
        data = pd.read_csv(DATA / f"{name}.csv")
        for event, leave_out in (("kept", None), ("left out", data["year"].iloc[-1])):
            model = ev.gev_model(column, data=data, leave_out=leave_out, **{argument: "gmst"})
            checks = [ev.diagnose(ev.sample(model, random_seed=seed, progressbar=False)) for seed in SEEDS]
            divergences, ess = sum(check.divergences for check in checks), min(check.ess for check in checks)
            rows.append({"record": f"{name} {column}", "event": event, "divergences": divergences, "least ESS": ess})
    return pd.DataFrame(rows).set_index(["record", "event"])


def ours(values, gmst, seed):
    return ev.sample(ev.gev_model(values, data={"gmst": gmst}, scale_by="gmst"), random_seed=seed, progressbar=False)


def straightforward(values, gmst, seed):
    """The same likelihood and priors as anyone would first write them: a potential, with no care for the support."""
    with pm.Model():
        xi = pm.Deterministic("xi", pm.Exponential("xi_plus_one", np.euler_gamma, initval=1.05) - 1)
        multiplier = pt.exp(pm.Normal("scaling_coef", 0, 1 / gmst.std()) * (gmst - gmst.mean()))
        mu = pm.Flat("mu", initval=values.mean()) * multiplier
        sigma = pm.Deterministic("sigma", pt.exp(pm.Flat("log_sigma", initval=np.log(values.std())))) * multiplier
        base = 1 + xi * (values - mu) / sigma
        log_density = -pt.log(sigma) - (1 + 1 / xi) * pt.log(base) - base ** (-1 / xi)
        pm.Potential("y", pt.switch(base > 0, log_density, -np.inf).sum())
        return pm.sample(chains=4, cores=2, random_seed=seed, progressbar=False, compute_convergence_checks=False)


def speed(values, gmst):
    """From building the model to the result, after one fit that compiles it."""
    rows = []
    for sampler in (ours, straightforward):
        sampler(values, gmst, len(SEEDS))
        for seed in SEEDS:
            start = time.perf_counter()
            idata = sampler(values, gmst, seed)
            seconds = time.perf_counter() - start
            ess = az.ess(idata, var_names=["mu", "sigma", "xi", "scaling_coef"])
            least = min(float(ess[name].min()) for name in ess.data_vars)
            divergences = int(idata.sample_stats["diverging"].sum())
            rows.append({"model": sampler.__name__, "ESS/s": least / seconds, "divergences": divergences})
    table = pd.DataFrame(rows).groupby("model").agg({"ESS/s": ["median", "min", "max"], "divergences": ["max"]})
    return table.set_axis([" ".join(column) for column in table.columns], axis=1)


if __name__ == "__main__":
    args = study.options(__doc__)
    results = study.run("attribution", trial, CELLS, 200, args)
    study.show("Coverage of 95% intervals", results.drop(columns="sample").groupby(list(CELLS[0]), sort=False).mean())
    warnings.simplefilter("ignore")
    logging.getLogger("pymc").setLevel(logging.CRITICAL)
    if DATA.is_dir() and not args.quick:
        study.show(f"Real records, {len(SEEDS)} default fits of each", real_records(), 0)
        kivu = pd.read_csv(DATA / "kivu.csv")
        study.show("A scale fit to kivu", speed(kivu["rx5day"].to_numpy(), kivu["gmst"].to_numpy()), 0)
