"""The error of a far quantile under the thresholds of `analyze`, beside EQD's and the first release's.

The quantile is that exceeded with probability 1 / (100 n). The first five cases are those of Murphy, Tawn and
Varty (2024). The others played no part in the design of the method.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import stats

import evmodels as ev
from evmodels.analysis.automatic_prior import OVER_THRESHOLDS

import study

RARITY = 100
LIGHT = {"chains": 1, "draws": 600, "tune": 100, "target_accept": 0.85, "progressbar": False, "checks": False}


class Case(NamedTuple):
    draw: object
    truth: float


def uniform_then_gp(n, xi):
    tail = stats.genpareto(xi, 1, 0.5)
    return Case(
        lambda rng: np.r_[rng.uniform(0.5, 1, n // 6), tail.rvs(n - n // 6, random_state=rng)],
        tail.isf(6 / 5 / (RARITY * n)),
    )


def thinned_gp(rng):
    values = stats.genpareto(0.1, 0, 0.5).rvs(6000, random_state=rng)
    kept = values[values > rng.beta(1, 2, len(values))]
    return np.r_[kept[kept <= 1][:721], kept[kept > 1][:279]]


def plain(law, n=1000):
    return Case(lambda rng: law.rvs(n, random_state=rng), law.isf(1 / (RARITY * n)))


PUBLISHED = {
    "1": uniform_then_gp(1200, 0.1),
    "2": uniform_then_gp(480, 0.1),
    "3": uniform_then_gp(2400, -0.05),
    "4": Case(thinned_gp, stats.genpareto(0.1, 1, 0.6).isf(1 / (RARITY * 279))),
    "Normal": plain(stats.norm(), 2000),
}
OTHERS = {
    "GEV, xi -0.3": plain(stats.genextreme(0.3)),
    "Weibull(1.5), xi 0": plain(stats.weibull_min(1.5)),
    "Gamma(3), xi 0": plain(stats.gamma(3)),
    "Frechet, xi 0.3": plain(stats.invweibull(1 / 0.3)),
    "Log-logistic, xi 0.5": plain(stats.fisk(2)),
    "Burr, xi 0.7": plain(stats.burr12(2, 1 / 1.4)),
}


def averaged(name, y, truth, rng, **options):
    idata = ev.weigh_thresholds(y, random_seed=rng, **LIGHT, **options)
    lower, median, upper = np.quantile(ev.extreme_quantile(idata, 1 / (RARITY * len(y))), [0.025, 0.5, 0.975])
    return {f"{name} error": median - truth, f"{name} coverage": lower < truth < upper}


def trial(rng, case):
    draw, truth = (PUBLISHED | OTHERS)[case]
    y = rng.permutation(draw(rng))
    chosen = ev.classical.eqd_threshold(y, random_seed=rng)
    eqd = stats.genpareto(chosen.xi, chosen.threshold, chosen.sigma).isf(1 / (RARITY * chosen.n_exceedances))
    row = {"EQD error": eqd - truth} | averaged("default", y, truth, rng, method="binned", prior=OVER_THRESHOLDS)
    return row | averaged("first release", y, truth, rng) if case in OTHERS else row


def summary(rows):
    by_case = rows.groupby("case", sort=False)
    rmse = by_case[[column for column in rows if column.endswith("error")]].agg(lambda x: np.sqrt((x**2).mean()))
    table = rmse.rename(columns=lambda column: column.replace("error", "RMSE"))
    table["default over EQD"] = table["default RMSE"] / table["EQD RMSE"]
    coverage = by_case[[column for column in rows if column.endswith("coverage")]].mean()
    return pd.concat([table, coverage], axis=1)


def main():
    args = study.options(__doc__)
    for name, cases, samples in (("published", PUBLISHED, 200), ("others", OTHERS, 100)):
        table = summary(study.run(f"threshold_accuracy_{name}", trial, [{"case": x} for x in cases], samples, args))
        study.show(f"The {name}", table)
        print(f"\nGeometric mean of the ratios: {stats.gmean(table['default over EQD']):.2f}")


if __name__ == "__main__":
    main()
