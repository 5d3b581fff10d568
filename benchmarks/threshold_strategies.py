"""Averaged, best and fixed thresholds as estimators of the N-year maximum's median, as in Attalides (2015), 3.6."""

import matplotlib.pyplot as plt
import numpy as np
from scipy import stats

import evmodels as ev
from evmodels.prediction.fits import fits_of

import study


def hybrid(q):
    """Uniform up to its 75% quantile, then a GP of shape 0.1 that keeps the density continuous."""
    return np.where(q < 0.75, q / 0.75, 1 + stats.genpareto(0.1, scale=1 / 3).ppf(np.maximum(4 * q - 3, 0)))


QUANTILE = {"exponential": stats.expon.ppf, "normal": stats.norm.ppf, "hybrid": hybrid}
CANDIDATES = np.arange(50, 100, 5) / 100
STRATEGIES = ["averaged", "best", "50%", "75%", "95%"]
YEARS = [100, 10_000]


def trial(rng, distribution):
    y = QUANTILE[distribution](rng.uniform(size=500))
    settings = {"chains": 1, "draws": 500, "tune": 150, "progressbar": False}
    idata = ev.weigh_thresholds(y, quantiles=CANDIDATES, obs_per_year=10, random_seed=rng, **settings)
    truth = QUANTILE[distribution](0.5 ** (1 / (10 * np.array(YEARS))))
    results = {"averaged": idata, "best": max(fits_of(idata), key=lambda fit: fit.weight)}
    for name, place in (("50%", 0), ("75%", 5), ("95%", 9)):
        results[name] = idata.isel(threshold=[place])
    errors = {name: ev.maximum_quantile(result, years=YEARS).values / truth - 1 for name, result in results.items()}
    return {f"{name} {years}": error[i] for name, error in errors.items() for i, years in enumerate(YEARS)}


def main():
    args = study.options(__doc__)
    rows = study.run("threshold_strategies", trial, [{"distribution": name} for name in QUANTILE], 200, args)
    groups = rows.drop(columns="sample").groupby("distribution", sort=False)
    summary = groups.agg(lambda x: f"{x.median():+.0%} ({x.quantile(0.05):+.0%} to {x.quantile(0.95):+.0%})")
    for years in YEARS:
        study.show(
            f"Relative error for N = {years}: median (5% to 95%)",
            summary[[f"{s} {years}" for s in STRATEGIES]].set_axis(STRATEGIES, axis=1),
        )
    figure, axes = plt.subplots(1, 3, figsize=(10, 3.4), layout="constrained")
    for ax, (name, cell) in zip(axes, groups, strict=True):
        ax.axhline(0, color="0.5", lw=0.8)
        ax.boxplot([100 * cell[f"{s} 100"] for s in STRATEGIES], tick_labels=STRATEGIES, whis=(5, 95), showfliers=False)
        ax.set(title=name, xlabel="Threshold")
    axes[0].set_ylabel("Error in the 100-year median (%)")
    study.save(figure, "threshold_strategies", args)


if __name__ == "__main__":
    main()
