"""evmodels beside straightforward PyMC and pyextremes, each in a new process, one after the other.

A fit is timed from building the model to the finished result, with each library's defaults. The first
fit includes the imports. Then the same fit is repeated, warm.
"""

import argparse
import json
import resource
import subprocess
import sys
import time
import warnings

MODELS = [
    "gp",
    "gev",
    "r_largest",
    "point_process",
    "censored_pot",
    "kgaps",
    "heffernan_tawn",
    "mixture",
    "regional",
    "heffernan_tawn_splines",
]


def problem(name):
    """Our factory, and the arguments of the straightforward model."""
    import numpy as np
    import xarray as xr

    import evmodels as ev

    rain, sea, surge = (
        ev.datasets.rain()["rain"].values,
        ev.datasets.portpirie()["sea_level"].values,
        ev.datasets.wavesurge()["surge"].values,
    )
    rng, venice = np.random.default_rng(0), ev.datasets.venice().iloc[:, 1:6].values
    sites, flows = rng.gumbel(size=(20, 8)), rng.lognormal(0, 0.5, 500)
    if name.startswith("heffernan_tawn"):
        from evmodels.terms.design import design_of

        curved = name.endswith("splines")
        data = ev.simulate.willems_case("1.1" if curved else "1", random_seed=2)
        top, spline = data[data["x"] > data["x"].quantile(0.95)], "s(direction, period=360)"
        options = dict.fromkeys(("alpha", "beta", "mu", "psi"), spline if curved else "1") | {
            "variables": ["y"],
            "constrained": False,
        }
        basis = [design_of(spline, top, fine).matrix(top)[:, 1:] for fine in (True, False)] if curved else []
        return lambda: ev.heffernan_tawn_model(data, given="x", quantile=0.95, margins="laplace", **options), (
            top["x"].values,
            top["y"].values,
            *basis,
        )
    return {
        "gp": (lambda: ev.gp_model(rain, 30, years=48), (rain, 30)),
        "gev": (lambda: ev.gev_model(sea), (sea,)),
        "r_largest": (lambda: ev.r_largest_model(venice), (venice,)),
        "point_process": (lambda: ev.point_process_model(rain, 30, years=48), (rain, 30, 48)),
        "censored_pot": (lambda: ev.censored_pot_model(rain, threshold=30, prior="mdi"), (rain, 30)),
        "kgaps": (lambda: ev.kgaps_model(surge, 0.25, run=6, censored_ends=False), (surge, 0.25, 6)),
        "mixture": (lambda: ev.mixture_model(flows, bulk="lognormal"), (flows,)),
        "regional": (lambda: ev.regional_gev_model(xr.DataArray(sites, dims=("year", "site")), dim="year"), (sites,)),
    }[name]


def fit(name, contender, seed):
    """The seconds, the lowest bulk ESS and the divergences."""
    ours, arguments = problem(name)
    start = time.perf_counter()
    if contender == "evmodels":
        import evmodels as ev

        idata = ev.sample(ours(), random_seed=seed, progressbar=False)
        return time.perf_counter() - start, ev.diagnose(idata).ess, ev.diagnose(idata).divergences
    from evmodels.inference.convergence import convergence

    if contender == "pyextremes":
        import pandas as pd
        from pyextremes import EVA

        series = pd.Series(
            arguments[0], pd.date_range("1914", periods=len(arguments[0]), freq="D" if name == "gp" else "YS")
        )
        analysis = EVA.from_extremes(series, method="BM", block_size="366D") if name == "gev" else EVA(series)
        if name == "gp":
            analysis.get_extremes("POT", threshold=30, r="1h")
        analysis.fit_model("Emcee", distribution="genpareto" if name == "gp" else "genextreme")
        seconds, walkers = time.perf_counter() - start, analysis.model.trace[:, 100:]  # each walker counts as a chain
        return seconds, min(convergence(walkers[..., i])[1] for i in range(walkers.shape[-1])), 0
    import pymc as pm

    import peers

    with pm.Model():
        getattr(peers, name)(*arguments)
        # PyMC's own NUTS would take an hour over the splines.
        engine = {"nuts_sampler": "nutpie"} if name.endswith("splines") else {}
        idata = pm.sample(
            chains=4, cores=2, random_seed=seed, progressbar=False, compute_convergence_checks=False, **engine
        )
    seconds = time.perf_counter() - start
    columns = [
        x.values.reshape(4, 1000, -1) for key, x in idata.posterior.data_vars.items() if not key.endswith(("_z", "__"))
    ]
    return (
        seconds,
        min(convergence(x[..., i])[1] for x in columns for i in range(x.shape[-1])),
        int(idata.sample_stats["diverging"].sum()),
    )


def measure(name, contender, repeats):
    warnings.simplefilter("ignore")
    start = time.perf_counter()
    problem(name)
    first = time.perf_counter() - start + fit(name, contender, 0)[0]
    warm = [fit(name, contender, seed + 1) for seed in range(repeats)]
    memory = max(resource.getrusage(who).ru_maxrss for who in (resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN)) / 1024
    print(
        json.dumps(
            {
                "first": first,
                "rates": [ess / seconds for seconds, ess, _ in warm],
                "divergences": max(w[2] for w in warm),
                "MB": memory,
            }
        )
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="the GP and the GEV alone")
    parser.add_argument("--models", nargs="+", choices=MODELS)
    parser.add_argument("--repeats", type=int, default=3, help="warm fits of each peer")
    parser.add_argument("--peers-for", nargs="*", choices=MODELS, default=MODELS[:2], help="the others run alone")
    parser.add_argument("--one", nargs=2, help=argparse.SUPPRESS)
    args = parser.parse_args()
    if args.one:
        return measure(*args.one, args.repeats)
    from statistics import median

    print(
        "| model | peer | ESS/s | peer's | ratio (range) | divergences | first fit, s | ratio | peak MB |\n|"
        + " --- |" * 9
    )
    for name in args.models or MODELS[: 2 if args.quick else None]:
        found = {}
        peers = ["PyMC", "pyextremes"] if name in MODELS[:2] else ["PyMC"]
        for contender in ["evmodels", *(peers if name in args.peers_for else [])]:
            repeats = 7 if contender == "evmodels" and name in MODELS[:7] else args.repeats
            done = subprocess.run(
                [sys.executable, __file__, "--one", name, contender, "--repeats", str(repeats)],
                capture_output=True,
                text=True,
            )
            if done.returncode:
                print(f"| {name} | {contender} | failed: {done.stderr.strip().splitlines()[-1]} |")
            else:
                found[contender] = json.loads(done.stdout.splitlines()[-1])
        ours = found.pop("evmodels")
        if not found:
            figures = (
                f"{median(ours['rates']):,.0f} | | | {ours['divergences']} | {ours['first']:.1f} | | {ours['MB']:.0f}"
            )
            print(f"| {name} | | {figures} |", flush=True)
        for contender, peer in found.items():
            a, b = ours["rates"], peer["rates"]
            print(
                f"| {name} | {contender} | {median(a):,.0f} | {median(b):,.1f} | {median(a) / median(b):,.1f} "
                f"({min(a) / max(b):,.1f} to {max(a) / min(b):,.1f}) "
                f"| {ours['divergences']} / {peer['divergences']} | {ours['first']:.1f} / {peer['first']:.1f} | "
                f"{ours['first'] / peer['first']:.2f} "
                f"| {ours['MB']:.0f} / {peer['MB']:.0f} |",
                flush=True,
            )


if __name__ == "__main__":
    main()
