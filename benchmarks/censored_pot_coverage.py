"""Coverage of the censored model's 95% intervals, in the setting of Scanzi (2022), chapter 3."""

import matplotlib.pyplot as plt
import numpy as np
from scipy import stats

import evmodels as ev
from evmodels.prediction.intervals import interval_ends

import study

END = 9 ** (1 / 3)  # the power law 1 - (5 - x)^3 / 9 starts this far below 5
DISTRIBUTIONS = {
    "Frechet": (stats.invweibull(1), 1),
    "Pareto": (stats.pareto(1), 1),
    "half-Cauchy": (stats.halfcauchy(), 1),
    "Gumbel": (stats.gumbel_r(), 0),
    "exponential": (stats.expon(), 0),
    "gamma": (stats.gamma(2, scale=2), 0),
    "power law": (stats.beta(1, 3, loc=5 - END, scale=END), -1 / 3),
    "reverse Weibull": (stats.weibull_max(3), -1 / 3),
    "beta": (stats.beta(1, 3), -1 / 3),
}
SIZES = {20: 800, 30: 1800, 50: 5450, 100: 23400}
TARGETS = ["xi", "mu", "sigma", "quantile", "level"]
PERIOD = 50


def trial(rng, distribution, k):
    (law, xi), n = DISTRIBUTIONS[distribution], SIZES[k]
    s = n / k
    fit, divergences = study.light_fit(ev.censored_pot_model(law.rvs(n, random_state=rng), k=k), rng)
    # The norming constants are V(s) and s V'(s), where V(s) is the exp(-1/s) quantile.
    mu = law.isf(-np.expm1(-1 / s))
    truth = [xi, mu, np.exp(-1 / s) / (s * law.pdf(mu)), law.isf(1 / n), law.isf(1 - (1 - 1 / PERIOD) ** (1 / s))]
    draws = [fit.draws[name] for name in TARGETS[:3]]
    draws += [ev.extreme_quantile(fit, 1 / n), ev.return_level(fit, PERIOD)]
    draws = np.column_stack([np.ravel(x) for x in draws])
    row = {"divergences": divergences}
    for interval in ("quantile", "hdi", "normal"):
        lower, upper = interval_ends(draws, 0.95, interval)
        row |= {f"{interval} {name}": hit for name, hit in zip(TARGETS, (lower < truth) & (truth < upper), strict=True)}
    return row


def main():
    args = study.options(__doc__)
    cells = [{"distribution": name, "k": k} for name in DISTRIBUTIONS for k in SIZES]
    rows = study.run("censored_pot_coverage", trial, cells, 1000, args)
    coverage = rows.drop(columns=["sample", "divergences"]).groupby(["distribution", "k"], sort=False).mean()
    for target in ("xi", "quantile"):
        study.show(f"Quantile intervals of {target}", coverage[f"quantile {target}"].unstack(sort=False))
    study.show("Range over the cells", coverage.agg(["min", "mean", "max"]).T)
    print(f"\n{len(rows)} fits, {rows['divergences'].sum()} divergences in {1000 * len(rows)} draws")

    figure, axes = plt.subplots(1, 5, figsize=(11, 3.8), sharey=True, layout="constrained")
    for ax, target in zip(axes, TARGETS, strict=True):
        ax.axhspan(0.89, 0.985, color="0.93")
        ax.axhline(0.95, color="0.3", lw=0.8)
        for place, name in enumerate(DISTRIBUTIONS):
            colour = ["#D55E00", "#0072B2", "#009E73"][place // 3]
            ax.plot(
                list(map(str, SIZES)),
                coverage.loc[name, f"quantile {target}"][list(SIZES)],
                "os^"[place % 3] + "-",
                color=colour,
                ms=4,
                lw=0.8,
                label=name,
            )
        ax.set(title=target, xlabel="exceedances k")
    axes[0].set_ylabel("coverage of 95% quantile intervals")
    figure.legend(*axes[0].get_legend_handles_labels(), loc="outside right")
    study.save(figure, "censored_pot_coverage", args)


if __name__ == "__main__":
    main()
