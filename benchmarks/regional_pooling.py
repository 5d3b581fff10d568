"""The 100-year level at pooled sites: beside each site alone, and where the sites share their storms."""

import numpy as np
import xarray as xr
from scipy import stats

import evmodels as ev
from evmodels.checks import discordant_site, site_dependence
from evmodels.checks.evidence import Evidence

import study

STORM_SITES = 15
STORM_YEARS = 30
STORMS = ("independent", "correlation 0.8", "correlation 0.8, equal sites", "by distance, ragged", "max-stable")
LOGISTIC = 0.5  # the dependence parameter of the max-stable case


def region(rng, sites):
    return rng.normal(0.1, 0.05, sites), rng.normal(30, 5, sites), rng.lognormal(2, 0.3, sites)


def trial(rng, sites):
    xi, mu, sigma = region(rng, sites)
    law = stats.genextreme(-xi, mu, sigma)
    maxima = xr.DataArray(law.rvs((20, sites), random_state=rng), dims=("year", "site"))
    pooled = ev.return_level_table(study.light_fit(ev.regional_gev_model(maxima, dim="year"), rng, tune=400)[0], [100])
    alone = (
        ev.fit_grid(maxima, dim="year", periods=[100], chains=1, random_seed=rng, progressbar=False)
        .squeeze()
        .rename(return_level="median")
    )
    return scored("pooled", pooled, law.ppf(0.99)) | scored("alone", alone, law.ppf(0.99))


def scored(name, table, truth):
    median, lower, upper = (table[column].values for column in ("median", "lower", "upper"))
    return {
        f"{name} error": np.median(np.abs(median / truth - 1)),
        f"{name} coverage": np.mean((lower < truth) & (truth < upper)),
        f"{name} width": np.median((upper - lower) / truth),
    }


def stormy_maxima(rng, storms, xi, mu, sigma):
    if storms == "max-stable":  # the logistic model, as a positive stable mixture (Stephenson, 2003)
        stable = stats.levy(scale=0.5).rvs((STORM_YEARS, 1), random_state=rng)
        frechet = (stable / rng.exponential(size=(STORM_YEARS, STORM_SITES))) ** LOGISTIC
        return xr.DataArray(mu + sigma * (frechet**xi - 1) / xi, dims=("year", "site"))
    if storms == "by distance, ragged":
        field = {"correlation": 1, "positions": rng.uniform(size=(STORM_SITES, 2)), "storm_range": 1}
        maxima = ev.simulate.site_maxima(STORM_YEARS, mu, sigma, xi, **field, random_seed=rng)
        return maxima.where(np.arange(STORM_YEARS)[:, None] >= rng.integers(20, size=STORM_SITES))
    correlation = 0 if storms == "independent" else 0.8
    return ev.simulate.site_maxima(STORM_YEARS, mu, sigma, xi, correlation=correlation, random_seed=rng)


def storm_trial(rng, storms):
    xi, mu, sigma = region(rng, STORM_SITES)
    if storms.endswith("equal sites"):
        xi, mu, sigma = (np.full(STORM_SITES, value) for value in (0.1, 30.0, np.exp(2)))
    maxima = stormy_maxima(rng, storms, xi, mu, sigma)
    truth, seed, row = stats.genextreme(-xi, mu, sigma).ppf(0.99), rng.integers(2**31), {}
    model = None
    for name, allowed in (("with", True), ("without", False)):
        if allowed or "storms_xi" in model.named_vars:  # or else the two models are the same
            model = ev.regional_gev_model(maxima, dim="year", shared_storms=allowed)
            fit, divergences = study.light_fit(model, np.random.default_rng(seed), draws=600, tune=400)
        row |= scored(name, ev.return_level_table(fit, [100]), truth) | {f"{name} divergences": divergences}
    for check in (site_dependence, discordant_site):
        row[check.__name__.split(".")[-1]] = check.check(Evidence([fit])).passed is False
    return row


def discord_trial(rng, sites, years, fault):
    """The test alone, given the region's true parameters."""
    xi, mu, sigma = region(rng, sites)
    sigma[0] *= {"none": 1, "scale times 4": 4, "scale times 10": 10}[fault]
    columns = list(ev.simulate.site_maxima(years, mu, sigma, xi, random_seed=rng).values.T)
    expected = discordant_site.Region(None, np.full(sites, np.exp(2)), (np.full(sites, 0.1),))
    named = [each.site for each in discordant_site.discordant_sites(columns, expected)]
    return {"named": bool(named) if fault == "none" else 0 in named}


def show(title, rows, by):
    study.show(title, rows.drop(columns="sample").groupby(by, sort=False).mean())


if __name__ == "__main__":
    options = study.options(__doc__)
    rows = study.run("regional_storms", storm_trial, [{"storms": storms} for storms in STORMS], 20, options)
    show("With and without the allowance; the checks' failures are those without", rows, "storms")
    cells = [
        {"sites": sites, "years": years, "fault": fault}
        for sites, years in ((6, 20), (15, 30), (70, 35))
        for fault in ("none", "scale times 4", "scale times 10")
    ]
    show("Sites named as discordant", study.run("regional_discord", discord_trial, cells, 300, options), list(cells[0]))
    rows = study.run("regional_pooling", trial, [{"sites": 20}], 20, options)
    show(f"Median relative error and 95% coverage, mean of {len(rows)} regions", rows, "sites")
