"""The error in the 100-year level at 20 sites of 20 years each, pooled and alone."""

import numpy as np
import xarray as xr
from scipy import stats

import evmodels as ev

import study


def trial(rng, sites):
    law = stats.genextreme(-rng.normal(0.1, 0.05, sites), rng.normal(30, 5, sites), rng.lognormal(2, 0.3, sites))
    maxima = xr.DataArray(law.rvs((20, sites), random_state=rng), dims=("year", "site"))
    pooled = ev.return_level_table(study.light_fit(ev.regional_gev_model(maxima, dim="year"), rng, tune=400)[0], [100])
    alone = (
        ev.fit_grid(maxima, dim="year", periods=[100], chains=1, random_seed=rng, progressbar=False)
        .squeeze()
        .rename(return_level="median")
    )
    truth, row = law.ppf(0.99), {}
    for name, table in (("pooled", pooled), ("alone", alone)):
        median, lower, upper = (table[column].values for column in ("median", "lower", "upper"))
        row |= {
            f"{name} error": np.median(np.abs(median / truth - 1)),
            f"{name} coverage": np.mean((lower < truth) & (truth < upper)),
        }
    return row


if __name__ == "__main__":
    rows = study.run("regional_pooling", trial, [{"sites": 20}], 20, study.options(__doc__))
    study.show(
        f"Median relative error and 95% coverage, mean of {len(rows)} regions",
        rows.drop(columns="sample").groupby("sites").mean(),
    )
