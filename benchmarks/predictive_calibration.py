"""Uniformity of the predictive probability of a future N-year maximum, as in Attalides (2015), 2.6."""

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from scipy import stats

import evmodels as ev
from evmodels.prediction.predictor import Predictor

import study

PRIORS = {"MDI(0.6)": ev.priors.MDI(0.6), "MDI(1)": ev.priors.MDI(1), "flat": "flat", "Jeffreys": "jeffreys"}
METHODS = [*PRIORS, "plug-in MLE"]
YEARS = np.array([100, 1000, 10_000, 100_000])
PER_YEAR, N = 10, 500


def trial(rng, xi, p):
    law = stats.genpareto(xi)
    y = np.where(rng.uniform(size=N) < p, law.rvs(N, random_state=rng), -1.0)
    future = law.isf(-np.expm1(np.log(rng.uniform(size=4)) / (PER_YEAR * YEARS)) / p)
    row = {}
    for name, prior in PRIORS.items():
        tail = Predictor(study.light_fit(ev.gp_model(y, 0, obs_per_year=PER_YEAR, prior=prior), rng, 500)[0]).tails[0]
        row[name] = [np.exp(-n * tail.hazard(z)).mean() for n, z in zip(YEARS, future, strict=True)]
    try:
        row["plug-in MLE"] = (1 - (y > 0).mean() * ev.classical.fit_gp(y, 0).to_scipy().sf(future)) ** (
            PER_YEAR * YEARS
        )
    except ev.FitError:
        row["plug-in MLE"] = [np.nan] * 4
    return row


def main():
    args = study.options(__doc__)
    cells = [{"xi": xi, "p": p} for xi in (0.1, -0.2) for p in (0.5, 0.1)]
    rows = study.run("predictive_calibration", trial, cells, 1000, args)
    figure, axes = plt.subplots(4, 5, figsize=(11, 7), sharex=True, sharey="col", layout="constrained")
    shares = {}
    for line, ((xi, p), cell) in zip(axes, rows.groupby(["xi", "p"], sort=False), strict=True):
        for ax, method in zip(line, METHODS, strict=True):
            chances = np.array(cell[method].tolist(), dtype=float)
            chances = chances[np.isfinite(chances[:, 0])]
            deciles = np.array([np.histogram(x, 10, (0, 1))[0] for x in chances.T]) / len(chances)
            shares[f"xi {xi}, {p * N:.0f} excesses", method] = (
                f"{deciles[:, 0].mean():.3f} / {deciles[:, -1].mean():.3f}"
            )
            ax.axhspan(*np.array(stats.binom.interval(0.95, len(chances), 0.1)) / len(chances), color="0.9")
            for years, share, colour in zip(YEARS, deciles, plt.cm.cividis([0, 0.3, 0.6, 0.85]), strict=True):
                ax.plot(range(1, 11), share, ".-", color=colour, lw=0.9, label=f"N = {years:,}")
            ax.set_title(f"{method}: xi {xi}, p {p}", fontsize="medium")
    figure.supxlabel("Decile of the predictive probability of the future maximum")
    figure.supylabel("Share of samples")
    axes[0, -1].legend(fontsize="small")
    study.save(figure, "predictive_calibration", args)
    study.show("Bottom / top decile, mean over N", pd.Series(shares).unstack(sort=False))
    print(f"\n{len(rows)} samples; {sum(np.isnan(x[0]) for x in rows['plug-in MLE'])} have no MLE")


if __name__ == "__main__":
    main()
