"""Cheap sampler settings come first, careful ones follow when they are needed, and the user's are obeyed."""

import threading

import arviz as az
import numpy as np
import pymc as pm
import pytest
import xarray as xr

import evmodels as ev
from evmodels.errors import warn
from evmodels.inference import compiling, nuts
from evmodels.inference.convergence import convergence
from evmodels.inference.threads import in_threads
from evmodels.inference.whitening import Normal, approximation, whitened

from support import fit, gp_series, quietly, rain


@pytest.fixture
def tried(monkeypatch):
    """The warm-up and the target acceptance that nutpie is given, run by run."""
    calls, trace = [], nuts._trace

    def noted(compiled, options):
        calls.append((options["tune"], options["target_accept"]))
        return trace(compiled, options)

    monkeypatch.setattr(nuts, "_trace", noted)
    return calls


def funnel():
    with pm.Model() as model:
        pm.Normal("x", 0, pm.LogNormal("scale", 0, 4), shape=5)
    return model


def recorded(idata):
    return tuple(idata.posterior.attrs[name] for name in ("sampler_settings", "tune", "target_accept"))


def test_an_easy_posterior_is_sampled_once(tried):
    assert recorded(fit(ev.gp_model(rain(), 30))) == ("quick", 150, 0.8)
    assert tried == [(150, 0.8)]


def test_a_hard_posterior_is_sampled_again_and_the_last_run_is_recorded(tried):
    idata = fit(funnel())
    assert tried[:2] == [(150, 0.8), (1000, 0.9)]
    assert recorded(idata)[1:] == tried[-1]
    assert recorded(idata)[0] == "most careful" or not ev.diagnose(idata).divergences


@pytest.mark.parametrize(("given", "used"), [({"tune": 60}, (60, 0.9)), ({"target_accept": 0.5}, (1000, 0.5))])
def test_the_users_settings_are_used_once(given, used, tried):
    idata = fit(funnel(), **given)
    assert not ev.diagnose(idata).ok
    assert tried == [used]
    assert recorded(idata) == ("given", *used)


@pytest.mark.parametrize(("used", "advised"), [(0.8, "0.99;"), (0.99, "0.999;")])
def test_the_advice_on_divergences_goes_beyond_what_was_tried(used, advised):
    idata = fit(ev.gp_model(rain(), 30), target_accept=used, draws=100)
    idata.sample_stats["diverging"].values[0, 0] = True
    assert f"target_accept={advised}" in ev.diagnose(idata).problems[0]


def test_threshold_weights_do_not_depend_on_the_cores_and_record_each_fit():
    options = {"quantiles": [0.2, 0.5, 0.7], "obs_per_year": 5, "random_seed": 1, "progressbar": False}
    one, two = (quietly(ev.weigh_thresholds, gp_series(200, 0.1), cores=n, **options) for n in (1, 2))
    xr.testing.assert_equal(one["threshold_weights"]["weight"], two["threshold_weights"]["weight"])
    assert len(two.posterior.attrs["sampler_settings"].split(", ")) == 3


def test_no_cores_is_refused():
    with pytest.raises(ev.InputError, match="cores"):
        fit(funnel(), cores=0)
    with pytest.raises(ev.InputError, match="cores"):
        ev.weigh_thresholds(gp_series(200, 0.1), obs_per_year=5, cores=0)


def test_a_warning_in_a_thread_reaches_the_caller():
    def job(number):
        warn(f"doubt {number}")
        return threading.current_thread()

    with pytest.warns(ev.FitWarning) as caught:
        assert threading.current_thread() not in list(in_threads(job, range(3), 2))
    assert [str(warning.message) for warning in caught] == ["doubt 0", "doubt 1", "doubt 2"]


def correlated_normal():
    with pm.Model() as model:
        pm.Normal("b", 2 * pm.Normal("a", 1, 0.5), 0.3)
    density, start = compiling.compiled_density(model)
    return density.bind(model, start)


def test_the_approximation_of_a_normal_is_exact():
    centre, root = approximation(correlated_normal())
    np.testing.assert_allclose(centre, [1, 2])
    np.testing.assert_allclose(root @ root.T, [[0.25, 0.5], [0.5, 1.09]])


def test_whitening_is_a_change_of_coordinates_and_nothing_else():
    plain, normal = correlated_normal(), Normal(np.array([0.3, -1.0]), np.array([[1.0, 2.0], [-0.5, 0.7]]))
    changed, z = whitened(plain, normal), np.array([0.4, 1.3])
    found, expected = changed.evaluate(z), plain.evaluate(normal.centre + normal.root @ z)
    np.testing.assert_allclose([found.logp, found.kept["b"]], [expected.logp, expected.kept["b"]])
    np.testing.assert_allclose(found.gradient, normal.root.T @ expected.gradient)
    starts = changed.compiled.initial_point_func(5), plain.compiled.initial_point_func(5)
    np.testing.assert_allclose(normal.centre + normal.root @ starts[0], starts[1])


@pytest.mark.parametrize("shape", [(4, 1000), (3, 101), (2, 20)])
def test_the_measures_of_convergence_are_those_of_arviz(shape):
    rng = np.random.default_rng(0)
    draws = (rng.normal(size=shape).cumsum(axis=1) % 3 * np.arange(1, shape[0] + 1)[:, None]).round(1)
    dataset = xr.Dataset({"x": (("chain", "draw"), draws)})
    np.testing.assert_allclose(convergence(draws), [az.rhat(dataset)["x"], az.ess(dataset)["x"]], rtol=1e-10)
