import numpy as np
import pytest
import xarray as xr
from scipy import integrate, stats

import evmodels as ev
from evmodels.errors import FitWarning, InputError
from evmodels.grids import influence
from evmodels.grids.lattice import Axis, second_differences
from evmodels.grids.thin_plate import Smoother

YEARS = 40
LEVELS = ["return_level", "lower", "upper"]
TRUE = stats.genextreme(-0.1, 50, 10)
LIGHT = {"dim": "year", "chains": 1, "draws": 300, "random_seed": 1, "checks": False, "progressbar": False}


def grid(values):
    coords = {"y": np.arange(values.shape[1]), "x": np.arange(values.shape[2])}
    return xr.DataArray(values, coords, ("year", "y", "x"), attrs={"units": "mm"})


def rough_fits(maxima, xi=0.2):
    """Moment estimates with a shape that is wrong in every cell, in the form of fit_grid's result."""
    law = stats.genextreme(-xi)
    sigma = (maxima.quantile(0.75, "year") - maxima.quantile(0.25, "year")) / (law.ppf(0.75) - law.ppf(0.25))
    mu = maxima.mean("year") - sigma * law.mean()
    level = (mu + sigma * law.ppf(0.99)).expand_dims(return_period=[100], axis=-1)
    variables = {"mu": mu, "sigma": sigma, "xi": 0 * mu + xi, "status": xr.full_like(mu, "ok", dtype="U5")}
    return xr.Dataset(variables | dict.fromkeys(LEVELS, level), attrs={"model": "gev", "prob": 0.95})


@pytest.fixture(scope="module")
def maxima():
    return grid(TRUE.rvs((YEARS, 4, 5), random_state=1))


@pytest.fixture(scope="module")
def fits(maxima):
    return ev.fit_grid(maxima, **LIGHT)


@pytest.mark.parametrize("xi", [-0.3, 0.0, 0.25])
def test_the_mean_influence_is_the_way_to_the_truth(xi):
    start, step = np.array([[5, np.log(2), xi]]), np.array([0.004, -0.002, 0.003])
    mu, log_sigma, shape = start[0] + step
    gumbel = np.linspace(-4, 25, 20001)
    values = stats.genextreme.isf(stats.gumbel_r.sf(gumbel), -shape, mu, np.exp(log_sigma))
    steps = influence.influences(influence.reduced_variates(values[None], start), start)[0]
    mean = integrate.trapezoid(steps * stats.gumbel_r.pdf(gumbel)[:, None], gumbel, axis=0)
    np.testing.assert_allclose(mean, step, atol=1e-4)  # the second order of the step


def test_a_plane_is_kept_up_to_the_coast():
    y, x = np.mgrid[:7, :9]
    land = (x + y > 2) & (x != 5)
    axes = [Axis.of(xr.DataArray(np.arange(size))) for size in land.shape]
    plane = (2.0 * x - y)[land]
    np.testing.assert_allclose(
        Smoother(second_differences(land, axes), np.ones(land.sum()), 5)(plane), plane, atol=1e-8
    )


@pytest.mark.parametrize(
    "name, labels, following",
    [
        ("lon", [0, 90, 180, 270], [1, 2, 3, 0]),
        ("lon", [0, 10, 340, 350], [1, -1, 3, 0]),
        ("lon", [-180, -170, 160, 170], [1, -1, 3, 0]),
        ("x", [0, 90, 180, 270], [1, 2, 3, -1]),
        ("lat", [7, 6, 2, 1], [-1, 0, -1, 2]),
    ],
)
def test_neighbours(name, labels, following):
    assert Axis.of(xr.DataArray(labels, name=name)).following.tolist() == following


def test_the_cells_common_bias_is_removed():
    maxima = grid(TRUE.rvs((YEARS, 20, 20), random_state=2))
    smooth = ev.smooth_grid(rough_fits(maxima), maxima, dim="year")
    assert abs(smooth["xi"].mean() - 0.1) < 4 * 0.8 / np.sqrt(maxima.size)  # one value's error is about 0.8


def test_copies_of_one_record_are_worth_one_record():
    record = TRUE.ppf((np.arange(YEARS) + 0.5) / YEARS)
    maxima = grid(np.tile(record[:, None, None], (1, 6, 6)))
    with pytest.warns(FitWarning, match="worth about 1 independent"):
        smooth = ev.smooth_grid(rough_fits(maxima), maxima, dim="year")
    alone = ev.fit_grid(maxima.isel(x=[0], y=[0]), periods=[100], **LIGHT)
    ratio = (smooth["upper"] - smooth["lower"]) / (alone["upper"] - alone["lower"]).item()
    assert ratio.min() > 0.5  # taken as independent, the 36 cells would give a sixth


def test_real_fits_improve_and_go_to_netcdf(fits, maxima, tmp_path):
    smooth = ev.smooth_grid(fits, maxima, dim="year")
    errors = [abs(result["return_level"].sel(return_period=100) - TRUE.ppf(0.99)).mean() for result in (smooth, fits)]
    assert errors[0] < errors[1]
    assert smooth["upper"].dims == fits["upper"].dims and smooth["upper"].attrs["units"] == "mm"
    smooth.to_netcdf(tmp_path / "smooth.nc")
    xr.testing.assert_equal(xr.load_dataset(tmp_path / "smooth.nc"), smooth)
    one_period = ev.smooth_grid(fits.sel(return_period=100), maxima, dim="year")
    xr.testing.assert_allclose(one_period, smooth.sel(return_period=100))


@pytest.mark.parametrize("factor", [1e-4, -3.0])
def test_units_and_minima(fits, maxima, factor):
    moved = fits.assign({name: factor * fits[name] + 7 for name in (*LEVELS, "mu")})
    moved["sigma"] = abs(factor) * fits["sigma"]
    back = (ev.smooth_grid(moved, factor * maxima + 7, dim="year")[LEVELS] - 7) / factor
    back = back if factor > 0 else back.rename(lower="upper", upper="lower")
    xr.testing.assert_allclose(back, ev.smooth_grid(fits, maxima, dim="year")[LEVELS])


def test_masks_islands_and_a_lone_peak():
    values = TRUE.rvs((YEARS, 40, 40), random_state=3)
    values[:, 1, :2] = values[:, 0, 1] = np.nan
    values[:, 8, 8] += 60
    maxima = grid(values)
    fits = rough_fits(maxima)
    with pytest.warns(FitWarning, match="1 far from their neighbours' values .*, 1 without neighbours"):
        smooth = ev.smooth_grid(fits, maxima, dim="year")
    assert int((~smooth["smoothed"]).sum()) == 5
    xr.testing.assert_equal(smooth[LEVELS].where(~smooth["smoothed"]), fits[LEVELS].where(~smooth["smoothed"]))


def test_other_dimensions_are_smoothed_apart(fits, maxima):
    rows = ev.smooth_grid(fits, maxima, dim="year", over="x")
    xr.testing.assert_allclose(rows.isel(y=2), ev.smooth_grid(fits.isel(y=2), maxima.isel(y=2), dim="year"))


def test_an_opened_store(fits, maxima, tmp_path):
    pytest.importorskip("zarr")
    ev.fit_grid(maxima, store=tmp_path / "fits.zarr", **LIGHT)
    opened = xr.open_zarr(tmp_path / "fits.zarr", consolidated=False)
    xr.testing.assert_equal(ev.smooth_grid(opened, maxima, dim="year"), ev.smooth_grid(fits, maxima, dim="year"))


@pytest.mark.parametrize(
    "change, message",
    [
        (lambda fits, maxima: (fits, 1.3 * maxima), "not the values that were fitted"),
        (lambda fits, maxima: (fits, maxima.isel(x=slice(1, None))), "same cells"),
        (lambda fits, maxima: (fits.assign_attrs(model="gp"), maxima), "Only GEV"),
        (lambda fits, maxima: (fits.assign(mu_trend=fits["mu"]), maxima), "without a trend"),
        (lambda fits, maxima: (fits.rename(x="a", y="b"), maxima), "over="),
        (lambda fits, maxima: (fits.assign_coords(x=list("abcde")), maxima), "spatial_gev_model"),
        (lambda fits, maxima: (fits.assign(status=xr.zeros_like(fits["mu"], int)), maxima), "pending"),
        (lambda fits, maxima: (ev.smooth_grid(fits, maxima, dim="year"), maxima), "already"),
    ],
)
def test_bad_input(fits, maxima, change, message):
    with pytest.raises(InputError, match=message):
        ev.smooth_grid(*change(fits, maxima), dim="year")


@pytest.mark.parametrize(
    "change",
    [
        lambda maxima: maxima[:30],
        lambda maxima: maxima[1:],
        lambda maxima: maxima.where(maxima["year"] < 30),
        lambda maxima: xr.concat([maxima, maxima[:2]], "year"),
    ],
)
def test_other_years_than_the_fitted_ones_are_refused(fits, maxima, change):
    with pytest.raises(InputError, match="years, but 40 were fitted"):
        ev.smooth_grid(fits, change(maxima), dim="year")


def test_years_that_no_cell_observed_may_be_kept_or_dropped(maxima):
    gappy = maxima[:, :3, :3].where(maxima["year"] != 7)
    fits = ev.fit_grid(gappy, **LIGHT)
    kept, dropped = (ev.smooth_grid(fits, each, dim="year") for each in (gappy, gappy.dropna("year")))
    xr.testing.assert_allclose(kept, dropped)
    assert ev.smooth_grid(ev.fit_grid(gappy.chunk(x=2), **LIGHT), gappy, dim="year")["smoothed"].all()
