"""Divergences on hard samples, beside the first release. Each sample is fitted with 20 seeds and the defaults."""

import argparse
import sys

import numpy as np
import xarray as xr
from beside_release import both_sides, serve
from scipy import stats

import evmodels as ev


def maxima(xi, size):
    return stats.genextreme(-xi, 10).rvs(size, random_state=np.random.default_rng(0))


def excesses(xi, size):
    return stats.genpareto(xi).rvs(size, random_state=np.random.default_rng(0))


YEARS = np.arange(2001, 2021)
FACTORIES = {
    "GEV, 15 values, xi = -0.8": lambda: ev.gev_model(maxima(-0.8, 15)),
    "GEV, 15 values, xi = 1": lambda: ev.gev_model(maxima(1, 15)),
    "GEV, 14 values and an outlier": lambda: ev.gev_model(np.r_[maxima(0, 14), 100]),
    "GEV, 20 values with a trend": lambda: ev.gev_model(maxima(0.3, 20), data={"year": YEARS}, mu="year"),
    "GP, 15 excesses, xi = -0.8": lambda: ev.gp_model(excesses(-0.8, 15), 0, years=15),
    "GP, 15 excesses, xi = 1": lambda: ev.gp_model(excesses(1, 15), 0, years=15),
    "Censored peaks, 20 of 300, xi = 1": lambda: ev.censored_pot_model(maxima(1, 300), k=20),
    "Regional, 8 sites of 20 years": lambda: ev.regional_gev_model(
        xr.DataArray(maxima(0, (20, 8)), dims=("year", "site")), dim="year"
    ),
}


def job(factory):
    def divergences_and_ess(seed):
        diagnosis = ev.diagnose(ev.sample(factory(), random_seed=seed, progressbar=False, log_likelihood=False))
        return diagnosis.divergences, diagnosis.ess

    return divergences_and_ess


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="3 seeds")
    seeds = range(3 if parser.parse_args().quick else 20)
    print("| sample | release's divergences | median ESS | divergences now | median ESS |\n|" + " --- |" * 5)
    with both_sides(__file__) as sides:
        for name in FACTORIES:
            fits = [np.array([ask(name, seed) for seed in seeds]) for ask in sides]
            cells = (f"{side[:, 0].sum():.0f} | {np.median(side[:, 1]):.0f}" for side in fits)
            print(f"| {name} | {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    if "--serve" in sys.argv:
        serve({name: job(factory) for name, factory in FACTORIES.items()})
    else:
        main()
