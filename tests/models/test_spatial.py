"""The spatial GEV: its density, its predictions at new places, its refusals and its cross-validation."""

import warnings
from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy import stats

import evmodels as ev
from evmodels.inference.compiling import compiled_density
from evmodels.prediction.fits import fits_of
from evmodels.results.blueprint import Blueprint
from evmodels.terms.field_basis import matern_amplitude

from support import assert_moments, fit, quietly

pytestmark = pytest.mark.xdist_group("spatial")
PLACES = np.random.default_rng(1).uniform(100, 200, (16, 2))
HEIGHT = np.random.default_rng(2).uniform(0, 1000, 16)
NEW = pd.DataFrame({"x": [130.0, 150.0, 175.0], "y": [160.0, 140.0, 150.0], "height": [200.0, 500.0, 800.0]})
STEMS = {"mu": "mu", "sigma": "log_sigma", "xi": "xi"}


def true_location(x, height):
    return 40 + 8 * np.sin(x / 25) + height / 100


def maxima():
    location = true_location(PLACES[:, 0], HEIGHT)
    da = ev.simulate.site_maxima(40, location, 6, 0.1, correlation=0.5, positions=PLACES, random_seed=1)
    da[:15, :4] = np.nan
    return da.assign_coords(height=("site", HEIGHT)).assign_attrs(units="mm")


def model(da=None, **options):
    return ev.spatial_gev_model(
        maxima() if da is None else da, **{"dim": "year", "mu": "height", "n_basis": 20} | options
    )


def record(da=None, **options):
    return Blueprint.of(model(da, **options)).record


@cache
def result():
    return fit(model(), chains=2, draws=500)


def test_it_samples_on_the_kernel_without_divergence():
    assert result().posterior.attrs["compiler"] == "kernel"
    assert ev.diagnose(result()).divergences == 0


def test_the_checks_see_the_storms_and_name_a_site_that_is_out_of_place():
    checks = quietly(ev.check_assumptions, result())
    assert checks.loc[["site_dependence", "discordant_site"], "passed"].all()
    da = maxima()
    da[:, 5] += 40
    finding = quietly(ev.check_assumptions, fit(model(da), chains=1, draws=200)).loc["discordant_site", "finding"]
    assert finding.startswith("At site 5, the values lie")


def plain_log_posterior(draws, built):
    """The model on paper, in the weights and the sites' own parameters."""
    blueprint, da = Blueprint.of(built), maxima()
    gauges, data = blueprint.record.fields["mu"].gauges, blueprint.data
    total = stats.norm.logpdf(np.hstack([draws[f"storms_{name}"] for name in STEMS])).sum(axis=1)
    for name, stem in STEMS.items():
        field_sd, nugget_sd, length = (draws[f"{stem}_{part}"] for part in ("field_sd", "nugget_sd", "field_length"))
        spread, coef = data[f"{stem}_field_sd_settings"][-1], draws[f"{stem}_coef"]
        total += stats.halfnorm.logpdf(field_sd, 0, spread) + stats.halfnorm.logpdf(nugget_sd, 0, spread / 2)
        total += stats.lognorm.logpdf(length, 0.5, 0, 0.5)
        matrix = np.column_stack([np.ones(16), HEIGHT])[:, : coef.shape[1]]
        total += stats.norm.logpdf(coef @ matrix.mean(axis=0), *data[f"{stem}_coef_settings"][-2:])
        total += stats.norm.logpdf(coef[:, 1:] * HEIGHT.std(), 0, 2 * spread).sum(axis=1)
        deviations = field_sd[:, None] * matern_amplitude(np, gauges.basis.squared_frequencies, length[:, None])
        weights = draws[f"{stem}_field"]
        total += stats.norm.logpdf(weights, 0, deviations).sum(axis=1)
        mean = coef @ matrix.T + weights @ gauges.basis.columns(gauges.positions).T
        own = np.log(draws[name]) if name == "sigma" else draws[name]
        total += stats.norm.logpdf(own, mean, nugget_sd[:, None]).sum(axis=1)
        # The change of variables from the sampled modes to the weights, and from sigma to its log.
        total += np.log(np.abs(weights / (draws[f"{stem}_field_modes"] @ data["modes_to_basis"].T))).sum(axis=1)
    total -= np.log(draws["sigma"]).sum(axis=1)
    sizes = np.array([draws[f"storms_{name}"] for name in ("mu", "sigma", "xi")])
    errors = np.einsum("ij,jdp,sp->ids", data["storm_root"], sizes, data["storm_loadings"])
    location, scale = draws["mu"] + data["storm_unit"] * errors[0], draws["sigma"] * np.exp(errors[1])
    terms = stats.genextreme.logpdf(da.values[:, None], -(draws["xi"] + errors[2]), location, scale)
    np.testing.assert_allclose(blueprint.pointwise(draws).sum(axis=1), np.nansum(terms, axis=(0, 2)))
    return total + np.nansum(terms, axis=(0, 2))


def test_the_density_is_that_of_the_model_on_paper():
    import pytensor
    from pymc.model.transform.conditioning import remove_value_transforms

    from evmodels.distributions.symbolic import INTERPRETED

    built = model(prior="normal")
    draws = {name: values[::200] for name, values in fits_of(result())[0].draws.items()}
    bare = remove_value_transforms(built)
    logp = pytensor.function(bare.value_vars, bare.logp(), mode=INTERPRETED)
    ours = np.array([logp(*(draws[value.name][i] for value in bare.value_vars)) for i in range(5)])
    assert np.ptp(ours - plain_log_posterior(draws, built)) < 1e-5


def test_units_and_sign_do_not_change_the_density():
    def gradients(built):
        density, start = compiled_density(built)
        binding = density.bind(built, start)
        return binding.gradients(np.random.default_rng(0).normal(0, 0.3, (2, binding.compiled.n_dim)))

    da = maxima()
    converted = (32 + da / 25.4).assign_coords(x=1000 * da["x"] + 5e5, y=1000 * da["y"], height=da["height"] / 0.3048)
    np.testing.assert_allclose(gradients(model(converted)), gradients(model()), rtol=1e-5, atol=1e-6)


def test_minima_mirror_maxima():
    lows = quietly(ev.return_level, fit(model(-maxima(), minima=True), chains=2, draws=300), 20, newdata=NEW)
    highs = ev.return_level(result(), 20, newdata=NEW).isel(row=0, return_period=0)
    error = float(highs.std()) / np.sqrt(300)
    assert_moments(-lows.isel(row=0, return_period=0), float(highs.mean()), float(highs.std()), error, error)


def test_ungauged_locations_are_recovered():
    draws = ev.parameter_curve(result(), "mu", NEW)
    assert (
        abs(draws.mean(("chain", "draw")) - true_location(NEW["x"], NEW["height"]).values)
        < 3 * draws.std(("chain", "draw"))
    ).all()
    assert draws.std(("chain", "draw")).max() < true_location(PLACES[:, 0], HEIGHT).std() / 2


def test_a_gauge_is_the_same_by_its_label_and_by_its_place():
    by_label = ev.return_level(result(), [50])
    assert by_label.dims == ("chain", "draw", "return_period", "site")
    gauges = {"x": PLACES[:, 0], "y": PLACES[:, 1], "height": HEIGHT}
    np.testing.assert_allclose(ev.return_level(result(), [50], newdata=gauges), by_label)


def residuals(places):
    """What is left of the location at some places, once the formula and the field are taken out."""
    own = fits_of(result())[0]
    field = own.record.fields["mu"]
    columns = field.gauges.basis.columns(field.gauges.positions_of(places))
    smooth = field.predictor(own.draws, field.matrix(places)) + own.draws["mu_field"] @ columns.T
    return field.at(own.draws, places) - smooth, own.draws


def test_new_places_get_independent_nuggets():
    left, draws = residuals(pd.DataFrame({"x": 150 + np.arange(20) / 1000, "y": 150.0, "height": 500.0}))
    deviates = left / draws["mu_nugget_sd"][:, None]
    assert stats.kstest(deviates.ravel(), "norm").pvalue > 0.001
    assert np.abs(np.corrcoef(deviates.T) - np.eye(20)).max() < 4.5 / np.sqrt(len(deviates))


def test_far_away_the_field_keeps_its_variance_and_there_is_a_warning():
    far = pd.DataFrame({"x": 900 + np.arange(20.0), "y": 150.0, "height": 500.0})
    left, draws = residuals(far)
    deviates = left / np.hypot(draws["mu_nugget_sd"], draws["mu_field_sd"])[:, None]
    assert stats.kstest(deviates.ravel(), "norm").pvalue > 0.001
    for use in (lambda: ev.return_level(result(), 50, newdata=far), lambda: ev.parameter_curve(result(), "mu", far)):
        with pytest.warns(ev.FitWarning, match="20 of the 20 places lie far outside"):
            use()


def test_a_place_has_the_same_draws_in_any_company_and_after_loading():
    together = ev.return_level(result(), 50, newdata=NEW)
    alone = ev.return_level(ev.load(ev.save(result(), "fit.nc")), 50, newdata=NEW.iloc[[2]])
    np.testing.assert_allclose(alone.values[..., 0], together.values[..., 2])
    own = fits_of(result())[0]
    thinned = replace(own, draws={name: values[::10] for name, values in own.draws.items()})
    np.testing.assert_allclose(ev.return_level(thinned, 50, newdata=NEW), together[:, ::10])


def test_a_gridded_dataset_keeps_its_coordinates():
    terrain = xr.Dataset({"height": (("y", "x"), np.full((2, 3), 500.0))}, {"x": [130, 150, 170], "y": [140, 160]})
    levels = ev.return_level(result(), [50], newdata=terrain)
    assert ev.gridded_levels(levels)["return_level"].squeeze().sizes == {"y": 2, "x": 3}


@pytest.mark.parametrize(
    ("use", "message"),
    [
        (lambda r: ev.return_level(r, 50, newdata=NEW[["x", "y"]]), r"covariates \['height'\]"),
        (lambda r: ev.return_level(r, 50, newdata=NEW[["x", "height"]]), r"covariates \['y'\]"),
        (lambda r: ev.return_level(r, 50, newdata=NEW.assign(x=np.nan)), "missing values"),
        (lambda r: ev.return_level(r, 50, newdata=NEW.assign(x="east")), "finite numbers"),
        (lambda r: ev.return_level(r, 50, newdata=NEW, over="height"), "Drop over"),
        (lambda r: ev.parameter_curve(r, "mu", NEW, derivative="x"), "no derivative"),
    ],
)
def test_bad_places_are_refused(use, message):
    with pytest.raises(ev.InputError, match=message):
        use(result())


def test_the_slope_along_a_covariate_is_its_coefficient():
    slope = ev.parameter_curve(result(), "mu", NEW, derivative="height").isel(row=0)
    np.testing.assert_allclose(slope, result().posterior["mu_coef"].sel(mu_term="height"), atol=1e-9)


def moved(x, y):
    return maxima().assign_coords(x=("site", x), y=("site", y))


@pytest.mark.parametrize(
    ("da", "options", "message"),
    [
        (maxima().drop_vars("x"), {}, "no coordinate 'x'"),
        (maxima(), {"sigma": "year"}, "no coordinate 'year' along 'site'"),
        (moved(np.r_[np.nan, PLACES[1:, 0]], PLACES[:, 1]), {}, "'x' is missing at 1 sites"),
        (moved(*PLACES[[1, *range(1, 16)]].T), {}, "same coordinates: 0 and 1"),
        (moved(np.ones(16), np.ones(16)), {}, "Every site has the same"),
        (maxima().isel(site=range(7)), {}, "at least 8 sites"),
        (maxima(), {"coordinates": "xy"}, "must name two"),
        (maxima(), {"degrees": True}, "degrees=False"),
        (maxima().rename(x="lon", y="lat"), {"coordinates": ("lon", "lat")}, "degrees=False"),
        (maxima(), {"degrees": "yes"}, "degrees must be"),
        (maxima(), {"xi": 0.0}, "must be a formula"),
        (maxima(), {"n_basis": 3}, "n_basis"),
    ],
)
def test_bad_sites_are_refused(da, options, message):
    with pytest.raises(ev.InputError, match=message):
        model(da, **options)


def test_degrees_are_never_guessed_in_silence():
    da = moved(PLACES[:, 0] / 20, 45 + PLACES[:, 1] / 20)
    with pytest.warns(ev.FitWarning, match="could be a longitude"):
        model(da)
    with warnings.catch_warnings():
        warnings.simplefilter("error", ev.FitWarning)
        assert "x and y were taken as distances on a plane, in one unit." in record(da, degrees=False).notes
        swapped = record(da.rename(x="lon", y="lat"), coordinates=("lat", "lon"))
    assert "lon and lat were taken as longitude and latitude, in degrees." in swapped.notes


def test_a_site_without_a_record_needs_no_coordinates():
    da = moved(np.r_[np.nan, PLACES[1:, 0]], PLACES[:, 1])
    da[:, 0] = np.nan
    assert record(da).notes[0].startswith("Site 0 was left out")


def test_cross_validation_does_not_see_the_held_site():
    da = maxima()
    da[:, 5] += 60
    da[:-6, 6] = np.nan
    options = {"dim": "year", "mu": "height", "n_basis": 20, "shared_storms": False}
    table = quietly(ev.cross_validate_sites, da, 20, folds=2, draws=200, chains=1, random_seed=1, **options)
    assert list(table.index) == list(range(16))
    odd, short = table.loc[5], table.loc[6]
    assert odd["upper"] < odd["own_lower"]
    assert not odd["agrees"]
    assert odd["exceedances"] > 0.9 * odd["years"]
    assert pd.isna(short[["own", "agrees"]]).all()
    others = PLACES[table["fold"] != odd["fold"]]
    assert odd["distance"] == pytest.approx(np.hypot(*(others - PLACES[5]).T).min())
    assert "5" in [text.get_text() for text in ev.plots.cross_validation(table).texts]


def test_folds_that_leave_too_few_sites_are_refused():
    with pytest.raises(ev.InputError, match="Use more folds"):
        ev.cross_validate_sites(maxima().isel(site=range(10)), dim="year", folds=2)


@pytest.mark.parametrize(("name", "value", "message"), [("height", -9999, "code"), ("y", 5000, "far from all")])
def test_a_slip_in_one_sites_coordinates_warns(name, value, message):
    da = maxima()
    with pytest.warns(ev.FitWarning, match=message):
        model(da.assign_coords({name: da[name].where(da["site"] != 3, value)}))


def test_a_masked_terrain_model_stays_masked():
    terrain = xr.DataArray(np.full((3, 3), 500.0), {"y": [130, 150, 170], "x": [130, 150, 170]}, name="height")
    terrain[1, 1] = np.nan
    levels = ev.gridded_levels(ev.return_level(fit(model(), draws=20, tune=60, chains=1), 50, newdata=terrain))
    np.testing.assert_array_equal(levels["return_level"].squeeze().isnull(), terrain.isnull())


def test_cross_validation_names_a_site_in_other_units():
    da = maxima()
    da[:, 8] /= 25.4
    with pytest.warns(ev.FitWarning, match=r"At the sites \[8\]"):
        ev.cross_validate_sites(da, dim="year", mu="height", n_basis=20, folds=2, draws=50, chains=1, random_seed=1)
