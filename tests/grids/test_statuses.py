"""A cell's status follows from the kind of error, whatever its words."""

import numpy as np
import pytest
import xarray as xr

import evmodels as ev
from evmodels import errors

VALUES = np.arange(100.0) * 37 % 100
GP = {"model": "gp", "obs_per_year": 10, "run": None, "resolution": None}


def status(values, **options):
    cell = xr.DataArray([values], dims=("cell", "time"))
    return ev.fit_grid(cell, dim="time", random_seed=1, progressbar=False, **options)["status"].item()


@pytest.mark.parametrize(
    "values, options, expected",
    [
        pytest.param([1.0, 2.0, 4.0], {"prior": "flat"}, "too few values", id="improper posterior"),
        pytest.param([1.0, 2.0, 4.0], {"trend": True}, "too few values", id="too few for a slope"),
        pytest.param(VALUES, GP | {"threshold": 200}, "too few values", id="no exceedance"),
        pytest.param(VALUES, GP | {"threshold": 95.5}, "too few values", id="four exceedances"),
        pytest.param(VALUES.clip(max=90), GP | {"threshold": 89.5}, "too few values", id="equal exceedances"),
        pytest.param(VALUES, GP | {"threshold": 200, "run": 2}, "refused", id="nothing to decluster"),
        pytest.param(np.arange(40.0), {"trend": True}, "refused", id="an exact line"),
    ],
)
def test_each_shortage_has_its_status(values, options, expected):
    assert status(values, **options) == expected


@pytest.mark.parametrize(
    "kind, words, expected",
    [("TooFewValuesError", "Reworded.", "too few values"), ("InputError", "It needs at least a date.", "refused")],
)
def test_the_words_of_an_error_do_not_choose_the_status(monkeypatch, kind, words, expected):
    def refuse(*args, **options):
        raise getattr(errors, kind)(words)

    monkeypatch.setattr("evmodels.grids.cell.maxima_model", refuse)
    assert status(VALUES) == expected
