"""Lists of events: the coverage of layers, levels and sectors' levels; and the cost of the aggregate curve."""

import time
import tracemalloc
import warnings
from statistics import median

import numpy as np
import pandas as pd
from scipy import optimize, stats

import evmodels as ev
from evmodels.checks.assumptions import verdicts_of

import study

YEARS = np.arange(1991, 2021)
SIZES = stats.genpareto(0.3, 10, 5)
LAYERS = {"low layer": (10, 15), "high layer": (SIZES.isf(0.02), SIZES.isf(0.002))}
DIRECTIONS = np.arange(0.05, 360, 0.1)
SECTORS = {"north": (315, 45), "east": (45, 135), "south": (135, 225), "west": (225, 315)}


def covers(draws, truth):
    lower, upper = np.quantile(draws, [0.025, 0.975])
    return lower < truth < upper


def trial(rng, n_events, case):
    """The expected number of listed events is `n_events`. The truth is that of the last year."""
    growth = np.exp(0.05 * (YEARS - YEARS[-1])) if case == "rising rate" else np.ones(len(YEARS))
    levels = pd.Series(np.linspace(20, 10, len(YEARS)) if case == "falling threshold" else 10.0, YEARS)
    rate = n_events / (growth @ SIZES.sf(levels))
    year = np.repeat(YEARS, rng.poisson(rate * growth))
    table = pd.DataFrame({"year": year, "loss": SIZES.rvs(len(year), random_state=rng)})
    options = {
        "constant": {"years": len(YEARS)},
        "rising rate": {"rate": "year", "exposure": pd.Series(1.0, YEARS)},
        "falling threshold": {"reported_above": levels},
    }[case]
    model = ev.gp_model("loss", 10, data=table[table["loss"] > table["year"].map(levels)], **options)
    fit, _ = study.light_fit(model, rng, tune=250)
    newdata = {"year": [YEARS[-1]]} if case == "rising rate" else None
    found = {}
    for name, (lower, upper) in LAYERS.items():
        grid = np.linspace(lower, upper, 2001)
        found[name] = covers(
            ev.layer_cost(fit, lower, upper, newdata=newdata), rate * np.trapezoid(SIZES.sf(grid), grid)
        )
    found["100-year level"] = covers(ev.return_level(fit, 100, newdata=newdata), SIZES.isf(-np.log(0.99) / rate))
    verdicts = verdicts_of(fit, [100])
    return found | {f"{name} fails": verdicts[name].passed is False for name in ("trend", "counts")}


def sector_trial(rng, n_events):
    """Most storms come from the south, and the largest from the west."""
    shares = np.exp(0.8 * np.cos(np.radians(DIRECTIONS - 200)))
    rates, scales = n_events / len(YEARS) * shares / shares.sum(), np.exp(0.4 * np.cos(np.radians(DIRECTIONS - 270)))
    place = np.repeat(np.arange(len(DIRECTIONS)), rng.poisson(len(YEARS) * rates))
    heights = stats.genpareto.rvs(-0.1, scale=scales[place], random_state=rng)
    model = ev.gp_model(heights, 0, data={"dir": DIRECTIONS[place]}, sigma="harmonic(dir, 360)", years=len(YEARS))
    fit, _ = study.light_fit(model, rng, draws=400, tune=250)
    found = {}
    for name, sector in SECTORS.items():
        own = rates * ((DIRECTIONS - sector[0]) % 360 < 90)
        truth = optimize.brentq(lambda z, own=own: own @ stats.genpareto.sf(z / scales, -0.1) + np.log(0.99), 0, 30)
        found[name] = covers(ev.return_level(fit, 100, within={"dir": sector}), truth)
    return found


def cost_of_the_curve(rate, xi):
    """The time of `annual_losses` at its four default periods over that of the fit, and its memory."""
    y = stats.genpareto.rvs(xi, 1, size=300, random_state=0)
    ratios = []
    for seed in range(6):
        start = time.perf_counter()
        idata = ev.sample(ev.gp_model(y, 1, years=len(y) / rate), random_seed=seed, progressbar=False)
        fitted = time.perf_counter()
        ev.annual_losses(idata)
        ratios.append((time.perf_counter() - fitted) / (fitted - start))
    tracemalloc.start()
    ev.annual_losses(idata)
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    return {"rate": rate, "xi": xi, "times the fit": median(ratios[1:]), "MB": peak / 1e6}


def main():
    args = study.options(__doc__)
    cases = ("constant", "rising rate", "falling threshold")
    cells = [{"n_events": n_events, "case": case} for case in cases for n_events in (30, 60, 1000)]
    rows = study.run("events", trial, cells, 400, args)
    study.show("Coverage", rows.drop(columns="sample").groupby(["case", "n_events"], sort=False).mean())
    rows = study.run("sectors", sector_trial, [{"n_events": 200}, {"n_events": 1000}], 200, args)
    study.show("Coverage of each sector's 100-year level", rows.drop(columns="sample").groupby("n_events").mean())
    with warnings.catch_warnings(action="ignore"):
        costs = [cost_of_the_curve(rate, xi) for rate in (0.1, 10, 1000) for xi in (-0.2, 0.5, 1.1)]
    study.show("The aggregate curve of 4000 draws", pd.DataFrame(costs).set_index(["rate", "xi"]), 1)


if __name__ == "__main__":
    main()
