"""Effective draws a second, as a share of the floor: what nutpie gives for three standard normals.

A fit is timed warm, from the factory's call to the result, with the defaults. Its rate is the lowest bulk ESS of any
parameter, per second. Fits and the floor take turns, so that a busy machine slows both.
"""

import argparse
import time
from statistics import median

import numpy as np
import nutpie
import pyarrow
import pymc as pm

import evmodels as ev
from evmodels import _compat
from evmodels.inference.convergence import convergence

DRAWS = 1000


def floor_rate(compiled, seed):
    start = time.perf_counter()
    trace = nutpie.sample(
        compiled,
        draws=DRAWS,
        tune=400,
        chains=4,
        target_accept=0.8,
        seed=seed,
        progress_bar=False,
        return_raw_trace=True,
        **_compat.low_rank_option(),
    )
    seconds = time.perf_counter() - start
    chains = [pyarrow.array(batch.column("a")).flatten().to_numpy() for batch in trace.get_arrow_trace()[0]]
    draws = np.array(chains).reshape(len(chains), -1, 3)[:, -DRAWS:]
    return min(convergence(draws[..., i]).ess for i in range(3)) / seconds


def fit_rate(factory, seed):
    start = time.perf_counter()
    idata = ev.sample(factory(), random_seed=seed, progressbar=False)
    seconds = time.perf_counter() - start
    return ev.diagnose(idata).ess / seconds, seconds


def factories():
    rain = ev.datasets.rain()["rain"].to_numpy()
    sea_level = ev.datasets.portpirie()["sea_level"].to_numpy()
    excesses = np.random.default_rng(0).pareto(10, 2000)  # GP with xi = 0.1, and no ties
    series = np.r_[excesses, -np.linspace(0.001, 1, 18_000)]
    return {
        "GP, rain above 30 mm": lambda: ev.gp_model(rain, 30, years=48),
        "GEV, Port Pirie": lambda: ev.gev_model(sea_level),
        "GP, 2000 excesses among 20,000 values": lambda: ev.gp_model(series, 0, years=50),
        "GP, the same excesses alone": lambda: ev.gp_model(excesses, 0, years=50),
    }


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="5 repeats, not 21")
    seeds = range(1, 6 if parser.parse_args().quick else 22)
    with pm.Model() as model:
        pm.Normal("a", shape=3)
    compiled = nutpie.compile_pymc_model(model)
    floor_rate(compiled, 0)

    print("| fit | ms | ESS/s | floor's ESS/s | share |\n|" + " --- |" * 5)
    for name, factory in factories().items():
        fit_rate(factory, 0)
        turns = [(*fit_rate(factory, seed), floor_rate(compiled, seed)) for seed in seeds]
        rate, seconds, floor = map(median, zip(*turns, strict=True))
        print(f"| {name} | {1000 * seconds:.0f} | {rate:,.0f} | {floor:,.0f} | {rate / floor:.2f} |", flush=True)


if __name__ == "__main__":
    main()
