"""The false alarms of `check_assumptions` on clean samples, its power against each break, and its cost."""

import time
import warnings

import numpy as np
import pandas as pd
from scipy import signal, stats

import evmodels as ev
from evmodels.checks.assumptions import verdicts_of, warn_of_assumptions

import study

SIZES = (20, 50, 200, 2000)
DAYS = 365.25


def annual(values):
    return pd.Series(values, pd.Index(1900 + np.arange(len(values)), name="year"))


def daily(values):
    return pd.Series(values, pd.date_range("1950", periods=len(values)))


def maxima(rng, n, xi=0.0, mu=4.0, sigma=0.2):
    return stats.genextreme(-xi, mu, sigma).rvs(n, random_state=rng)


def any_shape(rng):
    return rng.uniform(-0.3, 0.5)


def autoregressive(rng, n, phi):
    return signal.lfilter([np.sqrt(1 - phi**2)], [1, -phi], rng.normal(size=n + 500))[500:]


def above(y, n, factory=ev.gp_model, **options):
    return factory(y, float(np.sort(y)[-n - 1]), **options)


def clean(rng, kind, n):
    """A model whose assumptions hold, with `n` extremes."""
    xi = any_shape(rng)
    n_days = int(DAYS * np.clip(n / 3, 20, 60))
    if kind == "maxima":
        return ev.gev_model(maxima(rng, n, xi))
    if kind == "rounded maxima":
        return ev.gev_model(maxima(rng, n, xi, sigma=0.5).round(1))
    if kind == "minima":
        return ev.gev_model(-maxima(rng, n, xi), minima=True)
    if kind == "maxima with a fitted trend":
        t = np.linspace(0, 1, n)
        return ev.gev_model(maxima(rng, n, xi) + t, data={"t": t}, mu="t")
    if kind == "exceedances":
        return above(daily(stats.genpareto(xi).rvs(n_days, random_state=rng)), n)
    if kind == "point process":
        return above(stats.genpareto(xi).rvs(n_days, random_state=rng), n, ev.point_process_model, obs_per_year=DAYS)
    y = daily(np.exp(0.5 * autoregressive(rng, n_days * (3 if n > 500 else 1), 0.6)))
    return ev.gp_model(ev.cluster_peaks(y, float(np.sort(y)[-int(1.4 * n)]), run=4))


def snowmelt(rng, years=49):
    """One flood a year, of much the same size, and small events between."""
    y = daily(rng.exponential(4, int(years * DAYS)))
    y[y.index.day_of_year == 135] = rng.gumbel(170, 45, years)
    return y


def winter_gaps(rng, years=40):
    """The storms of January and February are observed in one year of four."""
    y = daily(rng.exponential(size=int(years * DAYS)))
    stormy = y.index.month <= 2
    return (y + 2.0 * stormy).mask(stormy & (y.index.year % 4 > 0))


def broken(rng, kind):
    """A model with one break, and the check that should name it."""
    sea = maxima(rng, 65, -0.05, 3.87, 0.2).round(2)
    mistyped = np.arange(65) == rng.integers(65)
    claims = stats.genpareto(0.4).rvs(2000, random_state=rng)
    cases = {
        "100 maxima rise 4 mm a year, scale 0.08 m": (
            "trend",
            lambda: ev.gev_model(annual(maxima(rng, 100, sigma=0.08) + 0.004 * np.arange(100))),
        ),
        "65 maxima jump by 2 scales": ("step", lambda: ev.gev_model(annual(sea + 0.4 * (np.arange(65) >= 35)))),
        "a sea level of 4 m typed as 0": ("outlier", lambda: ev.gev_model(np.where(mistyped, 0, sea))),
        "a sea level of 4 m typed as 40": ("outlier", lambda: ev.gev_model(np.where(mistyped, 40, sea))),
        "daily flows taken as independent": (
            "clusters",
            lambda: above(daily(np.exp(autoregressive(rng, 11000, 0.9))), 200),
        ),
        "storms missing in 3 years of 4": ("seasonal_gaps", lambda: ev.gev_model(winter_gaps(rng))),
        "12 maxima": ("short_record", lambda: ev.gev_model(sea[:12])),
        "40 positive low flows": ("physical_bound", lambda: ev.gev_model(rng.lognormal(1, 0.6, 40), minima=True)),
        "the top 1% of 2000 claims capped": (
            "ties",
            lambda: above(np.minimum(claims, np.quantile(claims, 0.99)), 200, years=10),
        ),
        "one flood a year, for 49 years": ("annual_maxima", lambda: above(snowmelt(rng), 49)),
    }
    return list(cases) if kind is None else (cases[kind][1](), cases[kind][0])


def failed(fit):
    return [name for name, verdict in verdicts_of(fit).items() if verdict.passed is False]


def clean_trial(rng, kind, n):
    fit, _ = study.light_fit(clean(rng, kind, n), rng, draws=300)
    return {"failed": failed(fit)}


def broken_trial(rng, kind):
    model, check = broken(rng, kind)
    fit, _ = study.light_fit(model, rng, draws=300)
    # Many samples of low flows give positive levels, and so have no break to name.
    is_broken = check != "physical_bound" or ev.return_level(fit, 1000).quantile(0.025).item() < 0
    return {"check": check, "broken": is_broken, "named": check in failed(fit)}


def cost(repeats=40):
    """The median CPU time of a warm fit without the checks, and of the checks, in milliseconds."""
    sea, rain = ev.datasets.portpirie()["sea_level"], ev.datasets.rain()["rain"]
    factories = {
        "GEV, Port Pirie": lambda: ev.gev_model(sea),
        "GP, rain above 30 mm": lambda: ev.gp_model(rain, 30, obs_per_year=DAYS),
    }
    rows = {}
    for name, factory in factories.items():
        times = []
        for seed in range(repeats):
            start = time.process_time()
            idata = ev.sample(factory(), random_seed=seed, progressbar=False, checks=False)
            fitted = time.process_time()
            warn_of_assumptions(idata)
            times.append((fitted - start, time.process_time() - fitted))
        fit, checks = 1000 * np.median(times, axis=0)
        rows[name] = {"fit": fit, "checks": checks, "share": checks / fit}
    return pd.DataFrame(rows).T


if __name__ == "__main__":
    args = study.options(__doc__)
    warnings.simplefilter("ignore", ev.FitWarning)
    kinds = ("maxima", "rounded maxima", "minima", "maxima with a fitted trend")
    kinds += ("exceedances", "point process", "cluster peaks")
    cells = [{"kind": kind, "n": n} for kind in kinds for n in SIZES]
    runs = study.run("assumptions_clean", clean_trial, cells, 100, args)
    runs["alarm"] = runs["failed"].map(bool)
    alarms = runs.pivot_table("alarm", "kind", "n", margins=True, sort=False)
    study.show("The share of clean samples with any alarm", alarms)
    study.show("The same, by check", (runs["failed"].explode().value_counts() / len(runs)).to_frame("share"), 4)
    cells = [{"kind": kind} for kind in broken(np.random.default_rng(), None)]
    runs = study.run("assumptions_broken", broken_trial, cells, 100, args)
    named = runs[runs["broken"]].groupby(["kind", "check"], sort=False)["named"].agg(["mean", "size"])
    study.show("The share in which the break is named", named)
    study.show("CPU milliseconds", cost(3 if args.quick else 40))
