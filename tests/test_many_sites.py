import dask
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy import stats

import evmodels as ev
from evmodels.analysis.cell import Recipe

from support import assert_mean, fit, gev_sample, mean_error, midpoints, quietly

MAXIMA = xr.DataArray(
    gev_sample(240, 0.1).reshape(2, 40, 3),
    {"lat": ("lat", [50.0, 51.0], {"units": "degrees_north"}), "year": range(1981, 2021), "lon": [1, 2, 3]},
    attrs={"units": "mm"},
)
OPTIONS = {"dim": "year", "random_seed": 1, "draws": 200, "chains": 2}


@pytest.fixture(scope="module")
def whole():
    return ev.fit_grid(MAXIMA, **OPTIONS)


def test_one_result_and_three_reasons():
    values = np.array(
        [gev_sample(40, 0), np.full(40, np.nan), [1, 2, *[np.nan] * 38], np.full(40, 3.0), [np.inf, *range(39)]]
    )
    result = ev.fit_grid(xr.DataArray(values, dims=("cell", "year")), dim="year", periods=[10], random_seed=1)
    assert result["status"].values.tolist() == ["ok", "empty", "too few values", "constant", "refused"]
    assert result["return_level"][1:].isnull().all()
    alone = ev.return_level(fit(ev.gev_model(values[0])), 10)[..., 0]
    assert_mean(alone < result["return_level"][0, 0], 0.5, mean_error(alone < alone.median()))


def test_labels_are_kept(whole):
    assert whole["return_level"].dims == ("lat", "lon", "return_period")
    assert (whole["upper"].attrs["units"], whole["lat"].attrs["units"]) == ("mm", "degrees_north")
    assert "units" not in whole["xi"].attrs


def test_chunks_order_and_neighbours_do_not_matter(whole):
    with dask.config.set(scheduler=lambda *args, **options: pytest.fail("a lazy result was computed")):
        lazy = ev.fit_grid(MAXIMA.chunk(lat=1, lon=2, year=7), **OPTIONS)
    xr.testing.assert_identical(lazy.compute(), whole)
    part = ev.fit_grid(MAXIMA.sel(lon=[3]).transpose("lon", ...), **OPTIONS)
    xr.testing.assert_identical(part.transpose("lat", ...), whole.sel(lon=[3]))


def test_a_resumed_run_equals_an_unbroken_one(whole, tmp_path, monkeypatch):
    calls, original = [], Recipe.fit

    def failing(self, *args):
        calls.append(None)
        if len(calls) == 4:
            raise KeyboardInterrupt
        return original(self, *args)

    monkeypatch.setattr(Recipe, "fit", failing)
    store = tmp_path / "fits.zarr"
    with dask.config.set(scheduler="synchronous"), pytest.raises(KeyboardInterrupt):
        ev.fit_grid(MAXIMA.chunk(lat=1), store=store, **OPTIONS)
    resumed = ev.fit_grid(MAXIMA, store=store, **OPTIONS | {"random_seed": None})
    assert len(calls) == 4 + 3
    xr.testing.assert_identical(resumed, whole)
    with pytest.raises(ev.InputError, match="other data"):
        ev.fit_grid(MAXIMA + 1, store=store, **OPTIONS)


def test_a_distributed_cluster_gives_the_same(whole, tmp_path):
    from distributed import Client

    with Client(n_workers=1, threads_per_worker=2, host="127.0.0.1", dashboard_address=None):
        xr.testing.assert_identical(ev.fit_grid(MAXIMA.chunk(lon=1), store=tmp_path / "fits.zarr", **OPTIONS), whole)


@pytest.mark.parametrize("options", [{"model": "gp"}, {}, {"trend": True}])
def test_raw_series(options):
    time = pd.date_range("1971", "2020-12-31")
    slope = 0.1 * options.get("trend", 0)
    values = np.random.default_rng(0).gumbel(size=len(time)) + slope * (time.year.to_numpy() - 2020)
    cell = ev.fit_grid(
        xr.DataArray(values[None], {"site": ["a"], "time": time}),
        dim="time",
        periods=[10],
        prob=0.999,
        random_seed=1,
        **options,
    ).squeeze()
    assert cell["status"] == "ok"
    assert cell["lower"] < stats.gumbel_r(np.log(365.25)).ppf(0.9) < cell["upper"] < cell["lower"] + 5
    assert abs(cell.get("mu_trend", 0) - slope) < 0.04


def test_pooling_shrinks_the_shapes_and_takes_ragged_records():
    values = gev_sample(240, 0.1).reshape(40, 6) * [1, 1, 2, 2, 3, 3] + 10
    values[8:, 0], values[2:, 5] = np.nan, np.nan
    da = xr.DataArray(values, {"year": range(1981, 2021), "gauge": list("abcdef")})
    idata = fit(ev.regional_gev_model(da, dim="year"))
    assert "Site 'f' was left out" in ev.describe(idata)["notes"][0]
    assert idata.log_likelihood["y"].sizes["observation"] == 168
    assert ev.diagnose(idata).r_hat <= 1.01
    alone = fit(quietly(ev.gev_model, values[:, 0])).posterior["xi"]
    assert idata.posterior["xi"].sel(gauge="a").std() < alone.std() / 2
    levels = ev.return_level(idata, 10)
    truth = 10 + np.array([1, 1, 2, 2, 3]) * stats.genextreme(-0.1).ppf(0.9)
    assert (abs(levels.mean(("chain", "draw")) - truth) < 4 * levels.std(("chain", "draw"))).all()


def test_the_regional_density_is_the_hierarchy():
    from pymc.model.transform.conditioning import remove_value_transforms

    from evmodels.distributions.symbolic import INTERPRETED

    values = gev_sample(24, 0).reshape(12, 2)
    values[7:, 1] = np.nan
    logp = remove_value_transforms(
        ev.regional_gev_model(xr.DataArray(values, dims=("year", "site")), dim="year")
    ).compile_logp(mode=INTERPRETED)
    gaps = []
    for xi in midpoints(0, 0.1, 3):
        point = {
            "xi_region": xi,
            "xi_sd": 0.1 + xi,
            "xi": np.array([xi, -xi]),
            "mu": np.array([xi, 0.2]),
            "sigma": np.array([1.5, 2 + xi]),
        }
        point |= {"log_sigma_region": 0.3, "log_sigma_sd": 0.4}
        expected = (
            np.nansum(stats.genextreme(-point["xi"], point["mu"], point["sigma"]).logpdf(values)) - np.euler_gamma * xi
        )
        expected += stats.norm(xi, 0.1 + xi).logpdf(point["xi"]).sum() + stats.halfnorm(scale=0.1).logpdf(0.1 + xi)
        gaps.append(logp(point) - expected - stats.lognorm(0.4, scale=np.exp(0.3)).logpdf(point["sigma"]).sum())
    assert np.ptp(gaps) < 1e-9
