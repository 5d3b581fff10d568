import zipfile

import dask
import numpy as np
import pandas as pd
import pymc as pm
import pytest
import xarray as xr
from scipy import stats

import evmodels as ev
from evmodels.grids.cell import Recipe
from evmodels.grids.files import fit_grid_file
from evmodels.grids.fingerprints import fingerprint

from support import ROOT, assert_mean, fit, gev_sample, mean_error, midpoints, quietly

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


@pytest.mark.parametrize("wild", [-9999, -7777, 1e15, 9.97e36, -1e300, -np.inf])
def test_a_wild_value_costs_its_own_cell_alone(wild):
    values = np.tile(gev_sample(40, 0, mu=10), (3, 1))
    values[1:, 7] = wild
    result = ev.fit_grid(xr.DataArray(values, dims=("cell", "year")), **OPTIONS | {"draws": 1000, "chains": 4})
    assert (result["status"] == "ok").values.tolist() == [True, False, False]


def test_any_error_in_a_cell_is_its_status(monkeypatch):
    monkeypatch.setattr("evmodels.grids.cell.run_nuts", lambda *args, **options: [][0])
    assert (ev.fit_grid(MAXIMA, **OPTIONS)["status"] == "failed").all()


def shape_prior(mean):
    class Local(ev.priors.MDI):
        def shape(self, family):
            return ev.priors.own.own_marginal("xi", pm.Normal.dist(mean, 0.1))

    return Local()


PRIORS = [
    lambda x: {"xi": pm.Normal.dist(x, 0.01)},
    lambda x: {"sigma": pm.Truncated.dist(pm.Gamma.dist(2, 3 * x), upper=9)},
    lambda x: {"sigma": pm.Truncated.dist(pm.InverseGamma.dist(2, 3 * x), upper=9)},
    lambda x: {"xi": pm.Mixture.dist([0.5, 0.5], [pm.Normal.dist(0, 1), pm.Normal.dist(x, 1)])},
    lambda x: {"xi": pm.CustomDist.dist(logp=lambda value: -((value - x) ** 2))},
    lambda x: {"mu_coef": pm.Normal.dist(np.r_[np.zeros(999), x, np.zeros(999)], 1)},
    lambda x: ev.priors.Crowder((x, 5, 6), np.ones(4)),
    shape_prior,
]


def test_a_prior_is_known_by_its_numbers():
    digests = [fingerprint(prior(x)) for prior in PRIORS for x in (1, 2)]
    assert len(set(digests)) == len(digests)
    assert [fingerprint(prior(1.0)) for prior in PRIORS] == digests[::2]


def test_a_fingerprint_is_the_same_in_every_process_and_version():
    assert fingerprint([prior(1) for prior in PRIORS[:4] + PRIORS[5:]])[:12] == "383d21419dd2"


def test_dates_are_known_by_their_zone_and_calendar():
    days = pd.date_range("2001-01-01", periods=5)
    utc = days.tz_localize("UTC")
    calendars = [xr.date_range("2001-01-01", periods=5, calendar=name) for name in ("noleap", "360_day")]
    assert len({fingerprint(index) for index in (days, utc, utc.tz_convert("Europe/Oslo"), *calendars)}) == 5
    assert fingerprint(days.as_unit("s")) == fingerprint(days.as_unit("ns"))


def test_a_store_refuses_other_settings_and_resumes_equal_ones(tmp_path):
    da, options = MAXIMA[0, :, :1], OPTIONS | {"store": tmp_path / "fits.zarr"}
    first = ev.fit_grid(da, **options)
    equal = ev.fit_grid(da, **options, periods=[10.0, 100.0], prior=ev.priors.MDI(xi_min=-1))
    xr.testing.assert_equal(equal, first)
    others = {
        "units": da.assign_attrs(units="m"),
        "dates": da.assign_coords(year=da["year"] + 1),
        "coordinates": da.assign_coords(lon=[9]),
    }
    for name, other in others.items():
        with pytest.raises(ev.InputError, match=f"differs in: {name}"):
            ev.fit_grid(other, **options)
    options["store"] = tmp_path / "own.zarr"
    ev.fit_grid(da, **options, prior={"xi": pm.Normal.dist(-0.3, 0.01)})
    with pytest.raises(ev.InputError, match="differs in: prior"):
        ev.fit_grid(da, **options, prior={"xi": pm.Normal.dist(0.3, 0.01)})


@pytest.mark.filterwarnings("error::evmodels.FitWarning")
def test_stores_of_the_first_format_open_and_resume(tmp_path):
    zipfile.ZipFile(ROOT / "tests" / "fixtures" / "grid_stores.v1.zip").extractall(tmp_path)
    values = np.round(10 - 2 * np.log(-np.log((np.arange(60) * 37 % 61 + 1) / 62)), 3).reshape(2, 30)
    da = xr.DataArray(values, {"site": ["a", "b"], "year": np.arange(1991, 2021)}, attrs={"units": "m"})
    stored = xr.open_zarr(tmp_path / "finished.zarr", consolidated=False)["upper"].values

    np.testing.assert_array_equal(ev.fit_grid(da, store=tmp_path / "finished.zarr", **OPTIONS)["upper"], stored)
    with pytest.warns(ev.FitWarning, match="1 of the 2 cells"):
        resumed = ev.fit_grid(da, store=tmp_path / "interrupted.zarr", **OPTIONS)
    np.testing.assert_array_equal(resumed["upper"][0], stored[0])
    assert resumed["upper"].notnull().all()
    with pytest.warns(ev.FitWarning, match="may come from another prior"):
        own = ev.fit_grid(da, store=tmp_path / "own_prior.zarr", prior={"xi": pm.Normal.dist(-0.3, 0.01)}, **OPTIONS)
    np.testing.assert_allclose(own["xi"], -0.3, atol=0.01)
    for other in (da + 1, da.assign_attrs(units="ft")):
        with pytest.raises(ev.InputError, match="other data"):
            ev.fit_grid(other, store=tmp_path / "finished.zarr", **OPTIONS)


@pytest.fixture
def largest_as_level(monkeypatch):
    """Labels are under test, so each cell reports its largest value and is not sampled."""
    monkeypatch.setattr(Recipe, "_numbers", lambda self, values, *rest: np.full(self.width - 1, values.max()))


@pytest.mark.parametrize("name", ["number", "values", "key", "threshold", "sigma", "status", "lower", "return_period"])
def test_any_name_will_do(name, tmp_path, largest_as_level):
    kept = name if name in ("number", "values", "key", "threshold") else f"{name}_input"
    grids = [
        MAXIMA.assign_coords({name: 0}),
        MAXIMA.assign_coords({name: ("lon", ["p", "q", "r"])}).chunk(lon=2),
        MAXIMA.rename(lon=name),
        MAXIMA.rename(lon=name).stack(cell=("lat", name)),
    ]
    for i, da in enumerate(grids):
        for store in (None, tmp_path / f"{i}.zarr"):
            result = ev.fit_grid(da, store=store, **OPTIONS)
            np.testing.assert_array_equal(result["sigma"], da.max("year"))
            np.testing.assert_array_equal(result[kept], da[name])
    np.testing.assert_array_equal(result.unstack("cell")["xi"], MAXIMA.max("year"))
    along = ev.fit_grid(MAXIMA.rename(year=name), **OPTIONS | {"dim": name})
    np.testing.assert_array_equal(along["sigma"], MAXIMA.max("year"))


@pytest.mark.parametrize("out", ["fits.nc", "fits.zarr"])
def test_a_file_with_clashing_names(out, tmp_path, largest_as_level):
    MAXIMA.assign_coords(number=0, sigma=0.995).to_dataset(name="status").to_netcdf(tmp_path / "in.nc")
    assert fit_grid_file(tmp_path / "in.nc", "status", tmp_path / out, None, 1, False) == {"ok": 6}
    options = {"engine": "zarr", "consolidated": False} if out.endswith("zarr") else {}
    with xr.open_dataset(tmp_path / out, **options) as result:
        assert (result["number"], result["sigma_input"]) == (0, 0.995)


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
