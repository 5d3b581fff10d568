"""Rain by duration: the coverage of a level, the speed beside a plain PyMC model, and the cost of the command."""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd
import pymc as pm
import pytensor.tensor as pt
from scipy import stats

import evmodels as ev
from evmodels._compat import az

import study

DURATIONS = ["5min", "10min", "15min", "30min", "1h", "2h", "6h", "12h", "24h"]
TRUTH = {"mu": 20.0, "sigma": 5.5, "xi": 0.1, "exponent": 0.75, "offset": 0.07}
MONTREAL = Path(__file__).resolve().parents[2] / "shared" / "data" / "montreal_idf.csv"
PERIOD = 20


def trial(rng, years, correlation):
    maxima = ev.simulate.duration_maxima(years, DURATIONS, **TRUTH, correlation=correlation, random_seed=rng)
    fit, divergences = study.light_fit(ev.idf_model(maxima), rng, draws=600)
    hour = stats.genextreme(-TRUTH["xi"], TRUTH["mu"], TRUTH["sigma"]).isf(1 / PERIOD)
    truths = hour * ((np.array([1, 24]) + TRUTH["offset"]) / (1 + TRUTH["offset"])) ** -TRUTH["exponent"]
    levels = ev.return_level(fit, PERIOD, newdata={"duration": ["1h", "24h"]}).values.reshape(-1, 2)
    lower, upper = np.quantile(levels, [0.025, 0.975], axis=0)
    covers = (lower < truths) & (truths < upper)
    return {
        "covers 1h": covers[0],
        "covers 24h": covers[1],
        "too low 1h": upper[0] < truths[0],
        "width 1h": (upper[0] - lower[0]) / truths[0],
        "diverged": divergences > 0,
        "false alarm": not ev.check_assumptions(fit, [PERIOD])["passed"].all(),
    }


def plain_model(maxima):
    """The independence likelihood, as one would write it from the paper."""
    hours = np.array([pd.Timedelta(name) / pd.Timedelta("1h") for name in maxima.columns])
    with pm.Model() as model:
        mu, sigma = pm.Normal("mu", 20, 20), pm.HalfNormal("sigma", 20)
        xi = pm.Normal("xi", 0, 0.3, initval=0.01)
        exponent, offset = pm.Uniform("exponent", 0, 1), pm.Exponential("offset", 1)
        multiplier = ((hours + offset) / (1 + offset)) ** -exponent
        t = 1 + xi * (maxima.to_numpy() / multiplier - mu) / sigma
        safe = pt.maximum(t, 1e-12)
        density = -pt.log(sigma * multiplier) - (1 + 1 / xi) * pt.log(safe) - safe ** (-1 / xi)
        pm.Potential("y", pt.where(t > 0, density, -np.inf).sum())
    return model


def speed(draws):
    """From the factory's call to the result. The second fit of each finds its compiled code in a cache."""
    if MONTREAL.exists():
        name, maxima = "Montreal", pd.read_csv(MONTREAL, index_col="Year")
    else:
        name, maxima = "72 simulated years", ev.simulate.duration_maxima(72, DURATIONS, random_seed=1)
    options = {"draws": draws, "chains": 4, "cores": 1, "progressbar": False}
    samplers = {
        "evmodels": lambda seed: ev.sample(ev.idf_model(maxima), random_seed=seed, **options),
        "plain PyMC": lambda seed: pm.sample(model=plain_model(maxima), init="adapt_diag", random_seed=seed, **options),
    }
    rows = {}
    for label, sampler in samplers.items():
        for seed, run in enumerate(("first", "second")):
            start = time.perf_counter()
            idata = sampler(seed)
            seconds = time.perf_counter() - start
            ess = min(float(az.ess(idata)[parameter]) for parameter in TRUTH)
            divergences = int(idata.sample_stats["diverging"].sum())
            rows[f"{label}, {run}"] = {"seconds": seconds, "ESS": ess, "ESS/s": ess / seconds, "diverged": divergences}
    study.show(f"Speed on {name}", pd.DataFrame(rows).T, 2)


def command(lengths):
    rows = {}
    with tempfile.TemporaryDirectory() as folder:
        for years in lengths:
            file = Path(folder) / f"{years}.csv"
            rain = ev.simulate.rain_gauge(years, random_seed=years)
            times = np.datetime_as_string(rain.index.to_numpy(), unit="m").tolist()
            file.write_text("time,rain (mm)\n" + "".join(map("{},{}\n".format, times, rain.tolist())))
            del rain, times  # a child's peak memory starts from what its parent holds
            words = ["-m", "evmodels", "idf", file, "--holds", "depth", "--seed", "1", "--out", file.with_suffix("")]
            start = time.perf_counter()
            child = subprocess.Popen([sys.executable, *words], stdout=subprocess.DEVNULL)
            _, status, usage = os.wait4(child.pid, 0)
            if status:
                raise RuntimeError("evmodels idf failed.")
            rows[years] = {
                "file, MB": file.stat().st_size / 1e6,
                "seconds": time.perf_counter() - start,
                "CPU seconds": usage.ru_utime + usage.ru_stime,
                "peak memory, MB": usage.ru_maxrss / 1e3,
            }
    study.show("evmodels idf on five-minute rain", pd.DataFrame(rows).T.rename_axis("years"), 1)


def coverage(args):
    cells = [{"years": years, "correlation": 0.8} for years in (12, 25, 60)]
    rows = study.run("idf", trial, cells, 150, args).drop(columns="sample")
    study.show(f"95% intervals for the {PERIOD}-year intensity", rows.groupby(["years", "correlation"]).mean())


if __name__ == "__main__":
    args = study.options(__doc__)
    command([5] if args.quick else [10, 30])
    coverage(args)
    speed(100 if args.quick else 1000)
