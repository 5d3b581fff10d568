"""The coverage of the interval for both variables passing their 1e-4 level, and the alarms of `joint_tail`.

A sample has 5000 rows, and is fitted above its 95% quantile. The last two copulas played no part in the design.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import integrate, stats

import evmodels as ev
from evmodels.checks.assumptions import verdicts_of

import study

N_ROWS, RARITY = 5000, 1e-4
LEVEL = stats.laplace.isf(RARITY)


class Copula(NamedTuple):
    draw: object
    truth: float


def on_laplace(survival):
    return pd.DataFrame(stats.laplace.isf(survival), columns=["x", "y"])


def logistic(dependence):
    truth = 2 * RARITY - 1 + (1 - RARITY) ** (2**dependence)
    return Copula(lambda rng: ev.simulate.logistic_pairs(N_ROWS, dependence, random_seed=rng), truth)


def inverted_logistic(dependence):
    return Copula(lambda rng: -logistic(dependence).draw(rng), RARITY ** (2**dependence))


def gaussian(rho):
    level = stats.norm.isf(RARITY)

    def density(x):
        return stats.norm.pdf(x) * stats.norm.sf(level, rho * x, np.sqrt(1 - rho**2))

    truth = integrate.quad(density, level, 12, epsabs=0)[0]
    return Copula(lambda rng: ev.simulate.gaussian_pairs(N_ROWS, rho, random_seed=rng), truth)


def student(rho, df):
    level = stats.t.isf(RARITY, df)

    def density(x):
        return stats.t.pdf(x, df) * stats.t.sf(level, df + 1, rho * x, np.sqrt((1 - rho**2) * (df + x**2) / (df + 1)))

    law = stats.multivariate_t(shape=[[1, rho], [rho, 1]], df=df)
    truth = integrate.quad(density, level, np.inf, epsabs=0)[0]
    return Copula(lambda rng: on_laplace(stats.t.sf(law.rvs(N_ROWS, random_state=rng), df)), truth)


def frank(theta):
    """The copula is its own survival copula."""

    def draw(rng):
        u, w = rng.uniform(size=(2, N_ROWS))
        v = -np.log1p(w * np.expm1(-theta) / (w + (1 - w) * np.exp(-theta * u))) / theta
        return on_laplace(np.column_stack([u, v]))

    return Copula(draw, -np.log1p(np.expm1(-theta * RARITY) ** 2 / np.expm1(-theta)) / theta)


COPULAS = {
    "Logistic 0.5": logistic(0.5),
    "Logistic 0.75": logistic(0.75),
    "Gaussian 0.5": gaussian(0.5),
    "Gaussian 0.8": gaussian(0.8),
    "Inverted logistic 0.5": inverted_logistic(0.5),
    "Student 0.5, 4 degrees": student(0.5, 4),
    "Frank 5": frank(5),
}
MARGINS = {"x": stats.weibull_min(1.5, scale=2), "y": stats.lognorm(0.4)}


def fitted(rng, copula, margins, **options):
    """A fit, and the two levels in its units."""
    data, levels = COPULAS[copula].draw(rng), {"x": LEVEL, "y": LEVEL}
    if margins == "semiparametric":
        data = pd.DataFrame({name: law.isf(stats.laplace.sf(data[name])) for name, law in MARGINS.items()})
        levels = {name: law.isf(RARITY) for name, law in MARGINS.items()}
    model = ev.heffernan_tawn_model(data, given="x", quantile=0.95, margins=margins, **options)
    return study.light_fit(model, rng, draws=400, tune=200)[0], levels


def as_plain(fit):
    conditional = replace(fit.record.conditional, plain=True, asymptotic_weights=None)
    return replace(fit, record=replace(fit.record, conditional=conditional))


def trial(rng, copula, margins):
    fit, levels = fitted(rng, copula, margins)
    truth = COPULAS[copula].truth
    row = {"warned": verdicts_of(fit)["joint_tail"].passed is False, "weight": ev.asymptotic_dependence(fit)["y"]}
    for name, each in (("", fit), ("plain ", as_plain(fit))):
        found = ev.joint_exceedance_probability(each, levels)
        row |= {f"{name}lower": float(found["lower"]) / truth, f"{name}upper": float(found["upper"]) / truth}
        row[f"{name}mean"] = float(found) / truth
    return row


def summary(rows):
    for name in ("", "plain "):
        rows[f"{name}covered"] = (rows[f"{name}lower"] <= 1) & (rows[f"{name}upper"] >= 1)
    rows["too low"] = rows["upper"] < 1
    rows["covered or warned"] = rows["covered"] | rows["warned"]
    groups = rows.groupby(["margins", "copula"], sort=False)
    shares = groups[["covered", "too low", "plain covered", "warned", "covered or warned"]].mean()
    return shares.join(groups[["weight", "lower", "mean", "upper", "plain lower", "plain upper"]].median())


if __name__ == "__main__":
    args = study.options(__doc__)
    cells = [{"copula": copula, "margins": "laplace"} for copula in COPULAS]
    cells += [{"copula": copula, "margins": "semiparametric"} for copula in ("Logistic 0.5", "Gaussian 0.5")]
    rows = study.run("joint_coverage", trial, cells, 100, args)
    study.show("Shares of the samples, and medians over them. Probabilities are over the truth", summary(rows), 2)
