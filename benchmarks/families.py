"""Warm fits: the GEV and GP beside the last release, and each other family beside the GEV. It needs the git history."""

import argparse
import time
from functools import partial
from statistics import median

import numpy as np
from beside_release import both_sides, serve
from option_pairs import FAMILIES

import evmodels as ev

LAST_RELEASE = "faca550"


def timed(factory, seed):
    """The seconds from the data to the result, the least effective sample size, and the divergences."""
    start = time.perf_counter()
    idata = ev.sample(factory(), random_seed=seed, progressbar=False)
    seconds, diagnosis = time.perf_counter() - start, ev.diagnose(idata)
    return seconds, diagnosis.ess, diagnosis.divergences


SEA_LEVEL, RAIN = ev.datasets.portpirie()["sea_level"], ev.datasets.rain()["rain"]
JOBS = {
    "GEV, Port Pirie": partial(timed, partial(ev.gev_model, SEA_LEVEL)),
    "GP, rain": partial(timed, partial(ev.gp_model, RAIN, 30, obs_per_year=365.25)),
}


def beside_the_release(repeats):
    print("| job | time now, over the release's |\n| --- | --- |")
    with both_sides(__file__, LAST_RELEASE) as (release, tree):
        for name in JOBS:
            ratios = [tree(name, seed)[0] / release(name, seed)[0] for seed in range(repeats + 3)]
            print(f"| {name} | {median(ratios[3:]):.2f} |", flush=True)


def beside_the_gev(repeats):
    print("\n| family | effective draws a second, over the GEV's | divergences |\n| --- | --- | --- |")
    for family in list(FAMILIES)[1:]:
        ratios, divergences = [], 0
        for seed in range(repeats + 1):
            y = FAMILIES[family](0).rvs(60, random_state=np.random.default_rng(seed))
            own, gev = (timed(partial(ev.maxima_model, y, family=name), seed) for name in (family, "gev"))
            ratios.append(own[1] / own[0] / (gev[1] / gev[0]))
            divergences += own[2]
        print(f"| {family} | {median(ratios[1:]):.2f} | {divergences} |", flush=True)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="three repeats")
    parser.add_argument("--serve", action="store_true", help=argparse.SUPPRESS)
    args = parser.parse_args()
    if args.serve:
        return serve(JOBS)
    beside_the_release(3 if args.quick else 41)
    beside_the_gev(3 if args.quick else 15)


if __name__ == "__main__":
    main()
