"""The coverage of the expected shortfall and of a layer's cost, for 2000 GP claims in 20 years."""

import numpy as np
from scipy import integrate, stats

import evmodels as ev

import study

N_CLAIMS, YEARS, P = 2000, 20, 0.005
LAYER = (0.01, 0.0005)  # the chances that one claim passes each end


def trial(rng, xi, fit):
    law = stats.genpareto(xi)
    y = law.rvs(rng.poisson(N_CLAIMS), random_state=rng)
    threshold = law.isf(0.1)
    if fit == "weighted thresholds":
        options = {"chains": 1, "draws": 500, "tune": 100, "progressbar": False, "checks": False}
        idata = ev.weigh_thresholds(y, quantiles=[0.8, 0.9, 0.95, 0.975], years=YEARS, random_seed=rng, **options)
    else:
        limits = rng.choice([law.isf(0.02), np.inf], len(y)) if fit == "capped claims" else np.inf
        claims = ev.censor(np.minimum(y, limits), above=y > limits)
        idata = study.light_fit(ev.gp_model(claims, threshold, years=YEARS), rng)[0]
    ends = law.isf(LAYER)
    answers = {
        "shortfall": (ev.expected_shortfall(idata, P), (law.isf(P) + 1) / (1 - xi)),
        "layer": (ev.layer_cost(idata, *ends), N_CLAIMS / YEARS * integrate.quad(law.sf, *ends)[0]),
    }
    row = {}
    for name, (draws, truth) in answers.items():
        found = ev.credible_interval(draws).squeeze()
        row[f"{name} coverage"] = bool(found["lower"] < truth < found["upper"])
        row[f"{name} error"] = float(found["median"] / truth - 1)
    return row


if __name__ == "__main__":
    args = study.options(__doc__)
    fits = ("one threshold", "capped claims", "weighted thresholds")
    rows = study.run("losses", trial, [{"xi": xi, "fit": fit} for fit in fits for xi in (0.2, 0.5)], 100, args)
    statistics = {name: "mean" if "coverage" in name else "median" for name in rows if " " in name}
    study.show("Coverage, and the median relative error", rows.groupby(["fit", "xi"], sort=False).agg(statistics))
