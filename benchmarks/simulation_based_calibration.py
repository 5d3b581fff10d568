"""Ranks of the true parameters among posterior draws, which are uniform if a factory is right (Talts et al., 2018)."""

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pymc as pm
from scipy import stats

import evmodels as ev
from evmodels.inference.nuts import run_nuts

import study

LAWS = {"mu": stats.norm(10, 1), "sigma": stats.lognorm(0.4, scale=2), "xi": stats.norm(0, 0.3)}
NAMES = {"gev": ["mu", "sigma", "xi"], "gp": ["p_exceed", "sigma", "xi"], "censored_pot": ["mu", "sigma", "xi"]}
N, K, THRESHOLD = 400, 20, 10.0
THINNING = 40


def simulated(rng, model):
    """SciPy draws the parameters and the data. Selecting on the data alone leaves the ranks uniform."""
    while True:
        truth = {name: law.rvs(random_state=rng) for name, law in LAWS.items()} | {"p_exceed": rng.beta(10, 90)}
        maximum = stats.genextreme(-truth["xi"], truth["mu"], truth["sigma"])
        if model == "gev":
            return truth, maximum.rvs(25, random_state=rng)
        if model == "gp":
            y = np.where(
                rng.uniform(size=250) < truth["p_exceed"],
                stats.genpareto(truth["xi"], 0, truth["sigma"]).rvs(250, random_state=rng),
                -1,
            )
            if (y > 0).sum() >= 5:
                return truth, y
        # The parameters belong to blocks of n / k values, so the count is held at k.
        elif rng.binomial(N, 1 - maximum.cdf(THRESHOLD) ** (K / N)) == K:
            top = maximum.ppf(rng.uniform(maximum.cdf(THRESHOLD) ** (K / N), 1, K) ** (N / K))
            return truth, np.r_[top, np.zeros(N - K)]


def trial(rng, model):
    truth, y = simulated(rng, model)
    own = {
        "mu": pm.Normal.dist(10, 1),
        "sigma": pm.LogNormal.dist(np.log(2), 0.4),
        "xi": pm.Normal.dist(0, 0.3),
        "p_exceed": pm.Beta.dist(10, 90),
    }
    options = {} if model == "gev" else {"threshold": 0 if model == "gp" else THRESHOLD}
    built = getattr(ev, f"{model}_model")(y, prior={name: own[name] for name in NAMES[model]}, **options)
    run = run_nuts(built, random_seed=int(rng.integers(2**31)))  # the defaults, with their choice of settings
    thinned = {name: run.flat[name][::THINNING][:99] for name in NAMES[model]}
    ranks = {name: int((draws < truth[name]).sum()) for name, draws in thinned.items()}
    return {"divergences": int(run.statistics["diverging"].sum()), "settings": run.settings["sampler_settings"]} | ranks


def main():
    args = study.options(__doc__)
    rows = study.run("simulation_based_calibration", trial, [{"model": name} for name in NAMES], 500, args)
    figure, axes = plt.subplots(3, 3, figsize=(8, 5.5), sharex=True, sharey=True, layout="constrained")
    p_values = {}
    for line, (model, cell) in zip(axes, rows.groupby("model", sort=False), strict=True):
        for ax, name in zip(line, NAMES[model], strict=True):
            counts = np.bincount(cell[name].astype(int) // 10, minlength=10)
            p_values[model, name] = stats.chisquare(counts).pvalue
            ax.axhspan(*stats.binom.interval(0.95, len(cell), 0.1), color="0.88")
            ax.stairs(counts, np.arange(0, 101, 10), color="#0072B2", lw=1.5)
            ax.set_title(f"{model}: {name}", fontsize="medium")
    figure.supxlabel("Rank of the true value among 99 draws")
    figure.supylabel("Samples")
    study.save(figure, "simulation_based_calibration", args)
    study.show("Chi-squared p-value of uniform ranks", pd.Series(p_values).unstack(sort=False), 2)
    print(f"\n{len(rows)} fits, {rows['divergences'].sum()} divergences")
    print("Settings kept:", rows["settings"].value_counts().to_dict())


if __name__ == "__main__":
    main()
