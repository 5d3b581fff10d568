"""Factories as named parts of a user's own model."""

import warnings

import numpy as np
import pymc as pm
import pytest
from scipy import stats

import evmodels as ev

from catalogue import FACTORIES, answer
from support import assert_mean, assert_moments, fit, gev_sample, gp_series, mean_error, midpoints, quietly

MAXIMA, SERIES = gev_sample(40, 0.1, mu=10, sigma=2), gp_series(60, 0.1)
PARTS = {
    "old": lambda **options: ev.gev_model(MAXIMA, **options),
    "new": lambda **options: ev.gp_model(SERIES, 0, obs_per_year=20, **options),
}


def test_parts_that_share_nothing_give_the_posteriors_that_they_give_apart():
    with pm.Model() as model:
        for name, factory in PARTS.items():
            factory(name=name)
    together = fit(model)
    assert together.posterior.attrs["compiler"] == "kernel"
    for name, factory in PARTS.items():
        part, alone = ev.component(together, name), fit(factory(), seed=2)
        assert set(part.posterior.data_vars) == set(alone.posterior.data_vars)
        for variable, draws in alone.posterior.data_vars.items():
            assert_mean(part.posterior[variable], float(draws.mean()), mean_error(draws))
        assert part.log_likelihood["y"].shape == alone.log_likelihood["y"].shape
        assert ev.describe(part) == ev.describe(alone)


@pytest.fixture(scope="module")
def shared():
    with pm.Model() as model:
        shape = pm.Normal("shape", 0, 0.3)
        for name, factory in PARTS.items():
            factory(xi=shape, name=name)
    return model, fit(model)


@pytest.mark.xdist_group("shared")
def test_a_shared_shape_matches_grid_integration(shared):
    shapes = midpoints(-0.5, 0.8, 50)
    xi, mu, sigma = shapes[:, None, None, None], midpoints(8, 12)[:, None, None], np.exp(midpoints(-1.2, 1.7))[:, None]
    of_maxima = np.exp(stats.genextreme.logpdf(MAXIMA, -xi, mu, sigma).sum(-1)).sum(axis=(1, 2))
    of_excesses = np.exp(stats.genpareto.logpdf(SERIES[SERIES > 0], xi, 0, sigma).sum(-1)).sum(axis=(1, 2))
    mass = stats.norm(0, 0.3).pdf(shapes) * of_maxima * of_excesses
    mean = np.average(shapes, weights=mass)
    _, idata = shared
    assert_moments(idata.posterior["shape"], mean, np.sqrt(np.average((shapes - mean) ** 2, weights=mass)))
    assert ev.diagnose(idata).ok
    assert (ev.component(idata, "new").posterior["xi"] == idata.posterior["shape"]).all()


@pytest.mark.xdist_group("shared")
def test_each_component_predicts_the_same_after_saving(shared):
    _, idata = shared
    loaded = ev.load(ev.save(idata, "whole.nc"))
    for name in PARTS:
        table = ev.return_level_table(ev.component(idata, name), [50])
        assert ev.return_level_table(ev.component(loaded, name), [50]).equals(table)
        assert ev.return_level_table(ev.load(ev.save(ev.component(loaded, name), "part.nc")), [50]).equals(table)


@pytest.mark.xdist_group("shared")
def test_the_whole_result_asks_for_a_part(shared):
    with pytest.raises(ev.InputError, match=r"ev.component\(idata, 'old'\)"):
        ev.return_level(shared[1], 100)
    with pytest.raises(ev.InputError, match=r"Choose from \['old', 'new'\]"):
        ev.component(shared[1], "other")


@pytest.mark.xdist_group("shared")
def test_a_copy_of_the_model_keeps_its_parts_and_stale_data_are_refused(shared):
    copy = shared[0].copy()
    assert ev.describe(ev.component(fit(copy, draws=20), "old"))["model"] == "gev"
    copy.set_data("old::y_data", MAXIMA + 1)
    with pytest.raises(ev.InputError, match="changed after the model was built"):
        fit(copy)


def test_one_part_lends_its_variable_to_another():
    with pm.Model() as model:
        old = PARTS["old"](name="old")
        PARTS["new"](xi=old["xi"], name="new")
    idata = fit(model, draws=200)
    assert (idata.posterior["new::xi"] == idata.posterior["old::xi"]).all()


@pytest.mark.parametrize("name", [pytest.param(x, marks=pytest.mark.xdist_group(x)) for x in FACTORIES])
def test_as_a_part_every_factory_gives_the_draws_that_it_gives_alone(name):
    with pm.Model() as model:
        quietly(FACTORIES[name], name="part")
    short = {"draws": 20, "chains": 1, "tune": 30, "checks": False}
    together, alone = fit(model, **short), fit(quietly(FACTORIES[name]), **short)
    part = ev.component(ev.load(ev.save(together, "whole.nc")), "part")
    assert quietly(answer, name, part) == pytest.approx(quietly(answer, name, alone))


def test_a_factory_without_a_name_says_that_it_adds_nothing():
    with pm.Model() as model, pytest.warns(ev.FitWarning, match="adds nothing"):
        PARTS["old"]()
    assert not model.free_RVs
    with pm.Model(), warnings.catch_warnings(action="error", category=ev.FitWarning):
        ev.analyze(ev.datasets.portpirie(), prior="mdi", random_seed=1, progressbar=False)


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda x: [PARTS["old"](name="a"), PARTS["new"](name="a")], "called 'a' already"),
        (lambda x: PARTS["old"](name="a b"), "letters, digits"),
        (lambda x: PARTS["old"](xi=x), "not of this model"),
        (lambda x: PARTS["old"](xi=pm.Normal.dist(), name="a"), "goes in prior="),
        (lambda x: PARTS["old"](mu=x * np.ones(40), name="a"), "one number in each draw"),
        (lambda x: PARTS["new"](xi=x, run=1, name="a"), "shares no variable"),
        (lambda x: ev.classical.fit_gev(MAXIMA, xi=x), "no PyMC variable"),
    ],
)
def test_misuse_is_refused_by_name(build, message):
    with pm.Model(), pytest.raises(ev.InputError, match=message):
        quietly(build, pm.Normal("x"))


def test_a_name_needs_an_enclosing_model():
    with pytest.raises(ev.InputError, match="inside `with pm.Model"):
        PARTS["old"](name="old")
