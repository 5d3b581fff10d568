"""An option that spoils every cell is one error, and one that does nothing is named."""

import numpy as np
import pandas as pd
import pymc as pm
import pytest
import xarray as xr

import evmodels as ev

DAYS = pd.date_range("2001", "2010-12-31")
DAILY = xr.DataArray(np.random.default_rng(0).gumbel(size=(len(DAYS), 2)), {"time": DAYS}, ("time", "x")).chunk(x=1)
ANNUAL = DAILY.resample(time="YS").max()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"prior": {"xi": 0}}, r"cannot fix a parameter.*pm.Uniform.dist\(0, 0.001\)"),
        ({"prior": {"sigma": pm.Normal.dist()}}, "reaches outside"),
        ({"start_month": 13}, "month from 1 to 12"),
        ({"min_coverage": 80}, "from 0 to 1"),
        ({"model": "gp", "run": -1}, "run must be"),
    ],
)
def test_an_option_that_would_refuse_every_cell_is_refused_before_any_fit(options, message, tmp_path):
    with pytest.raises(ev.InputError, match=message):
        ev.fit_grid(DAILY, dim="time", store=tmp_path / "store", **options)
    assert not (tmp_path / "store").exists()


def test_a_narrow_prior_stands_in_for_a_fixed_shape():
    result = ev.fit_grid(ANNUAL, dim="time", prior={"xi": pm.Uniform.dist(0, 0.001)}, draws=100, chains=1)
    assert (abs(result["xi"]) < 0.001).all()


@pytest.mark.parametrize(
    ("values", "options", "message"),
    [
        (DAILY, {"quantile": 0.9}, "quantile=0.9 has no effect with model='gev'"),
        (DAILY, {"run": "48h"}, "run='48h' has no effect"),
        (DAILY, {"model": "gp", "start_month": 10}, "start_month=10 has no effect with model='gp'"),
        (DAILY, {"model": "gp", "threshold": 3, "quantile": 0.9}, "quantile=0.9 has no effect beside threshold"),
        (ANNUAL, {"start_month": 10}, "annual already"),
    ],
)
def test_an_option_without_effect_is_named(values, options, message):
    with pytest.warns(ev.FitWarning, match=message):
        ev.fit_grid(values, dim="time", **options)


def test_the_result_counts_the_years_that_are_well_covered():
    assert ev.fit_grid(DAILY, dim="time", start_month=7).attrs["n_years"] == 9


def test_times_that_spoil_every_cell_are_explained():
    with pytest.warns(ev.FitWarning, match="Every cell that was tried is refused.*repeat an earlier time"):
        result = ev.fit_grid(xr.concat([DAILY, DAILY[:400] + 1], "time"), dim="time")
    assert (result["status"] == "refused").all()
