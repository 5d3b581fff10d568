"""One small model from each factory, for the tests that cross them with everything else."""

import numpy as np
import pandas as pd
import xarray as xr

import evmodels as ev

from support import gev_sample

SERIES = pd.Series(np.exp(gev_sample(300, -0.2) / 2), name="flow")
MAXIMA, YEARS = gev_sample(30, 0.1, mu=3, sigma=0.5), {"year": np.arange(1991, 2021)}
LARGEST = 3 - 0.5 * np.log(np.random.default_rng(0).exponential(size=(20, 3)).cumsum(axis=1))
PLACES = np.random.default_rng(0).uniform(100, 200, size=(8, 2))
GAUGES = ev.simulate.site_maxima(15, 3, 0.5, 0.1, positions=PLACES, random_seed=0).assign_coords(
    height=("site", np.arange(8.0))
)
GROUPS = {"site": list("abc") * 10, "datum": np.linspace(0, 0.2, 30)}
REPORTED_ABOVE = pd.Series(np.linspace(1.5, 1, 30), YEARS["year"])
EVENTS = pd.DataFrame({"y": SERIES, "year": np.repeat(YEARS["year"], 10)})
EVENTS = EVENTS[EVENTS["y"] > EVENTS["year"].map(REPORTED_ABOVE)]
RATE = {"obs_per_year": 10}

FACTORIES = {
    "gev": lambda **options: ev.gev_model(MAXIMA, **options),
    "gev_curve": lambda **options: ev.gev_model(MAXIMA, data=YEARS, mu="s(year, k=5)", **options),
    "gev_scaled": lambda **options: ev.gev_model(MAXIMA, data=YEARS, scale_by="year", **options),
    "glo_groups": lambda **options: ev.maxima_model(
        MAXIMA, family="glo", data=GROUPS, mu="(1 | site) + offset(datum)", **options
    ),
    "r_largest": lambda **options: ev.r_largest_model(LARGEST, **options),
    "regional_gev": lambda **options: ev.regional_gev_model(
        xr.DataArray(MAXIMA.reshape(15, 2), dims=("year", "site")), dim="year", **options
    ),
    "spatial_gev": lambda **options: ev.spatial_gev_model(GAUGES, dim="year", mu="height", n_basis=10, **options),
    "gp": lambda **options: ev.gp_model(SERIES, 2, **RATE, **options),
    "gp_run": lambda **options: ev.gp_model(SERIES, 2, **RATE, run=1, **options),
    "gp_events": lambda **options: ev.gp_model(
        "y", 1.2, data=EVENTS, rate="year", reported_above=REPORTED_ABOVE, overdispersed=True, **options
    ),
    "point_process": lambda **options: ev.point_process_model(SERIES, 2, **RATE, **options),
    "censored_pot": lambda **options: ev.censored_pot_model(SERIES, k=40, **RATE, **options),
    "mixture": lambda **options: ev.mixture_model(SERIES, bulk="lognormal", quantiles=(0.5, 0.85), **RATE, **options),
    "extended_gp": lambda **options: ev.extended_gp_model(SERIES.where(SERIES.index % 5 > 0, 0), **RATE, **options),
    "idf": lambda **options: ev.idf_model(
        ev.simulate.duration_maxima(20, ["10min", "1h", "6h"], mu=3, sigma=0.5, random_seed=0), **options
    ),
    "kgaps": lambda **options: ev.kgaps_model(SERIES, 2, **options),
    "heffernan_tawn": lambda **options: ev.heffernan_tawn_model(
        ev.datasets.winter(), given="NO", variables=["SO2"], quantile=0.8, **RATE, **options
    ),
}
WEIGHED = {
    "thresholds": lambda **options: ev.weigh_thresholds(SERIES, quantiles=[0.6, 0.8], **RATE, **options),
    "kgaps_thresholds": lambda **options: ev.weigh_kgaps_thresholds(SERIES, quantiles=[0.6, 0.8], **options),
}


def covariates(name):
    if name == "spatial_gev":
        return {"newdata": {"x": [150.0], "y": [150.0], "height": [3.0]}}
    if name == "glo_groups":
        return {"newdata": {"site": ["b"], "datum": [0.1]}}
    if name == "idf":
        return {"newdata": {"duration": ["1h"]}}
    return {"newdata": {"year": [2000]}} if name in ("gev_curve", "gev_scaled", "gp_events") else {}


def answer(name, idata):
    """A few numbers that depend on all that a result stores."""
    if "kgaps" in name:
        return [float(ev.parameter_curve(idata, "theta").mean())]
    if name == "heffernan_tawn":
        return (
            ev.conditional_return_level(idata, [10])["median"].tolist()[:1]
            + ev.classical.conditional_residuals(idata).iloc[:2, 0].tolist()
        )
    return ev.return_level_table(idata, [50], **covariates(name)).select_dtypes("number").to_numpy().ravel().tolist()
