"""The options of `maxima_model`, crossed in pairs: coverage of the true 50-year level, and the checks' false alarms.

Each record is simulated from the model that is fitted. It exits with an error if a pair is refused without being named,
or if the coverage over all pairs is far below its nominal 95%.
"""

import sys
from itertools import combinations

import numpy as np
import pandas as pd
from scipy import stats

import evmodels as ev
from evmodels.checks.assumptions import verdicts_of

import study

PERIOD, N_YEARS, N_GROUPS, N_HISTORIC_YEARS = 50, 60, 5, 100
OPTIONS = ("formula", "group", "censoring", "history", "minima", "gaps")
REFUSED = {("group", "history"): "regional_gev_model"}
# Each family at a `shift`, which is about in its standard deviations.
FAMILIES = {
    "gev": lambda shift: stats.genextreme(-0.1, 100 + 2 * shift, 2),
    "gumbel": lambda shift: stats.gumbel_r(100 + 2 * shift, 2),
    "glo": lambda shift: stats.fisk(10, 80 + 2 * shift, 20),
    "normal": lambda shift: stats.norm(100 + 2 * shift, 2),
    "lognormal": lambda shift: stats.lognorm(0.4, scale=np.exp(3 + 0.4 * shift)),
    "weibull": lambda shift: stats.weibull_min(3, scale=20 * np.exp(0.3 * shift)),
    "gamma": lambda shift: stats.gamma(6, scale=4 * np.exp(0.3 * shift)),
}
MIRRORED = ("gev", "gumbel", "glo")


def level_at(family, shift, chance, minima):
    """The level that is passed with this chance."""
    if not minima:
        return FAMILIES[family](shift).isf(chance)
    return 200 - FAMILIES[family](-shift).isf(chance) if family in MIRRORED else FAMILIES[family](shift).ppf(chance)


def simulated(rng, family, chosen):
    """The arguments of the factory, the covariates to predict at, and the true level there."""
    minima, sign = "minima" in chosen, -1 if "minima" in chosen else 1
    effects = rng.normal(size=N_GROUPS) if "group" in chosen else np.zeros(1)
    slope = 1 / N_YEARS if "formula" in chosen else 0.0
    table = pd.DataFrame(
        [(site, year) for site in range(len(effects)) for year in range(2021 - N_YEARS, 2021)], columns=["site", "year"]
    )
    shifts = effects[table["site"]] + slope * (table["year"] - 2020)
    table["y"] = level_at(family, shifts, rng.uniform(size=len(table)), minima)
    if "gaps" in chosen:
        first = rng.integers(2021 - N_YEARS, 2010)
        table.loc[table["year"].between(first, first + 7) | (rng.uniform(size=len(table)) < 0.08), "y"] = np.nan

    terms = ["year"] * ("formula" in chosen) + ["(1 | site)"] * ("group" in chosen)
    moved = "sigma" if family in ("weibull", "gamma") else "mu"
    arguments = {"y": "y", "data": table, "family": family, "minima": minima, moved: " + ".join(terms) or "1"}
    if "censoring" in chosen:
        limit = level_at(family, shifts.mean(), 0.75, minima)
        is_mild = sign * table["y"] < sign * limit
        arguments["y"] = ev.censor(table["y"].mask(is_mild, limit), **{"above" if minima else "below": is_mild})
    if "history" in chosen:
        span = np.arange(2021 - N_YEARS - N_HISTORIC_YEARS, 2021 - N_YEARS)
        earlier = slope * (span - 2020)
        values = level_at(family, earlier, rng.uniform(size=len(span)), minima)
        perceived = level_at(family, earlier.mean(), 0.03, minima)
        seen = sign * values > sign * perceived
        arguments["historic"] = ev.Historic(perceived, len(span), values[seen], span=span, peak_years=span[seen])
    newdata = {name: [x] for name, x, option in (("year", 2020, "formula"), ("site", 0, "group")) if option in chosen}
    return arguments, newdata or None, level_at(family, effects[0], 1 / PERIOD, minima)


def trial(rng, family, pair):
    chosen = tuple(pair.split(" + "))
    arguments, newdata, truth = simulated(rng, family, chosen)
    try:
        model = ev.maxima_model(**arguments)
    except ev.InputError as error:
        if chosen not in REFUSED or REFUSED[chosen] not in str(error):
            raise
        return {"refused": True}
    fit, divergences = study.light_fit(model, rng, draws=600, tune=300)
    lower, upper = np.quantile(ev.return_level(fit, PERIOD, newdata=newdata), [0.025, 0.975])
    alarms = {name: verdict.passed is False for name, verdict in verdicts_of(fit, [PERIOD]).items()}
    found = {"covered": lower < truth < upper, "diverged": divergences > 0, "any check": any(alarms.values())}
    return {"refused": False, **found, **alarms}


def main():
    args = study.options(__doc__)
    cells = [{"family": family, "pair": option} for family in FAMILIES for option in OPTIONS]
    cells += [{"family": "gev", "pair": " + ".join(pair)} for pair in combinations(OPTIONS, 2)]
    rows = study.run("option_pairs", trial, cells, 100, args)
    fitted = rows[~rows["refused"]].set_index(["family", "pair"]).drop(columns=["sample", "refused"]).astype(float)
    by_cell = fitted.groupby(["family", "pair"], sort=False).mean()
    text = by_cell["covered"].map("{:.2f}".format) + by_cell["any check"].map(" ({:.2f})".format)

    table = pd.DataFrame("", pd.Index([*FAMILIES, *OPTIONS[:-1]], name="with"), OPTIONS)
    for (family, pair), entry in text.items():
        table.loc[tuple(pair.split(" + ")) if " + " in pair else (family, pair)] = entry
    for pair in REFUSED:
        table.loc[pair] = "refused"
    study.show("Coverage, and in brackets the share of records that fail any check", table)
    study.show("Over all the pairs", by_cell.agg(["mean", "min", "max"]).T.rename_axis("share"))
    if fitted["covered"].mean() < 0.88:
        sys.exit("The intervals miss the truth too often.")


if __name__ == "__main__":
    main()
