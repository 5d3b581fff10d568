"""What PyMC and ArviZ can do to a factory's model, and to its result."""

import copy
import pickle
import subprocess
import sys

import arviz as az
import cloudpickle
import numpy as np
import pymc as pm
import pytensor
import pytest
from pymc.model.fgraph import clone_model
from pymc.model.transform.optimization import freeze_dims_and_data
from scipy import stats

import evmodels as ev
from evmodels.distributions.symbolic import INTERPRETED

from catalogue import FACTORIES, MAXIMA, WEIGHED, answer
from support import ROOT, assert_mean, fit, mean_error, quietly

SHORT = {"draws": 50, "tune": 100, "chains": 1}


@pytest.mark.parametrize("name", FACTORIES)
def test_a_copy_gives_the_same_answer(name):
    model = FACTORIES[name]()
    idata = fit(model.copy(), **SHORT)
    # A copy may list its variables in another order, and so draw others from the same seed.
    found, terms = answer(name, idata), idata.log_likelihood["y"].values
    quietly(ev.attach, idata, model)
    assert found == answer(name, idata)
    np.testing.assert_array_equal(terms, idata.log_likelihood["y"])


@pytest.mark.parametrize("duplicate", [copy.copy, copy.deepcopy, clone_model, freeze_dims_and_data])
def test_every_kind_of_copy_predicts(duplicate):
    model = FACTORIES["gp"]()
    original, copied = (ev.return_level(fit(each), 10)[..., 0] for each in (model, duplicate(model)))
    assert_mean(copied, float(original.mean()), mean_error(original))


@pytest.mark.parametrize("fix", [pm.do, pm.observe])
@pytest.mark.parametrize("name", ["gev", "gp"])
def test_a_parameter_fixed_by_pymc_is_as_one_fixed_by_the_factory(fix, name):
    idata = fit(fix(FACTORIES[name](), {"xi": 0.1}))
    expected = ev.return_level(fit(FACTORIES[name](xi=0.1)), 10)[..., 0]
    assert_mean(ev.return_level(idata, 10)[..., 0], float(expected.mean()), mean_error(expected))
    assert ev.diagnose(idata).ok
    assert "passes" in repr(ev.diagnose(idata))
    assert answer(name, ev.load(ev.save(idata, "fit.nc"))) == answer(name, idata)


@pytest.mark.parametrize(("change", "name"), [(pm.do, "y"), (pm.do, "y_data"), (pm.observe, "y")])
def test_data_replaced_by_pymc_are_refused(change, name):
    with pytest.raises(ev.InputError, match="all the factory again"):
        fit(change(FACTORIES["gev"](), {name: MAXIMA + 1}))


def test_pickled_models_give_the_same_answers_in_another_process(tmp_path):
    models = {name: build() for name, build in FACTORIES.items()}
    (tmp_path / "models").write_bytes(cloudpickle.dumps(models))
    script = (
        f"import pickle, sys; sys.path.append({str(ROOT / 'tests')!r})\n"
        "models = pickle.load(open('models', 'rb'))\n"
        "from catalogue import answer; from support import fit\n"
        f"answers = {{name: answer(name, fit(model, **{SHORT})) for name, model in models.items()}}\n"
        "pickle.dump(answers, open('answers', 'wb'))\n"
    )
    subprocess.run([sys.executable, "-c", script], check=True, timeout=600)
    answers = pickle.loads((tmp_path / "answers").read_bytes())
    for name, model in models.items():
        assert answers[name] == pytest.approx(answer(name, fit(model, **SHORT))), name


@pytest.mark.parametrize("name", FACTORIES)
def test_a_factory_refuses_single_precision(name):
    with pytensor.config.change_flags(floatX="float32"), pytest.raises(ev.InputError, match="floatX='float64'"):
        FACTORIES[name]()


def test_the_remedy_for_single_precision_works():
    with pytensor.config.change_flags(floatX="float32"):
        with pytensor.config.change_flags(floatX="float64"):
            model = FACTORIES["gp"](prior="flat")
        found = answer("gp", fit(model, **SHORT))
    assert found == answer("gp", fit(FACTORIES["gp"](prior="flat"), **SHORT))


def test_a_model_from_scratch_in_single_precision():
    with pytensor.config.change_flags(floatX="float32"):
        with pm.Model() as model:
            pm.Normal("y", pm.Normal("mean"), observed=pm.Data("values", [1.0, 2.0, 3.0]))
        posterior = fit(model).posterior
    assert posterior.attrs["compiler"] == "kernel"
    assert_mean(posterior["mean"], 1.5)


@pytest.mark.filterwarnings("ignore:Numba will use object mode")
def test_sampling_again_after_posterior_predictive_draws():
    with FACTORIES["gp"]() as model:
        pm.Deterministic("largest", model["y"].max())
    first = fit(model, **SHORT)
    pm.sample_posterior_predictive(first, model=model, progressbar=False)
    assert answer("gp", fit(model, **SHORT)) == answer("gp", first)


@pytest.mark.parametrize("name", FACTORIES)
def test_the_graph_of_a_model_with_improper_priors_can_be_drawn(name):
    # The same plates as pm.model_to_graphviz, without the need for Graphviz.
    model = FACTORIES[name]()
    chart = pm.model_to_mermaid(model)
    assert all(rv.name in chart for rv in model.basic_RVs)


def test_the_energy_of_one_threshold():
    idata = quietly(WEIGHED["thresholds"], draws=100, random_seed=1, progressbar=False)
    assert az.plot_energy(idata.isel(threshold=0)) is not None


@pytest.mark.parametrize("minima", [False, True])
@pytest.mark.parametrize("xi", [-0.3, 0, 0.02, 0.5])
@pytest.mark.parametrize("family", ["gev", "gp"])
def test_both_tails_are_scipys(family, xi, minima):
    ours, law = (ev.GenExtreme, stats.genextreme(-xi)) if family == "gev" else (ev.GenPareto, stats.genpareto(xi))
    w = np.array([-5, -1, 1e-9, 0.5, 3, 30, 100])
    dist, y = ours.dist(1, 2, xi, minima=minima), 1 + 2 * (-w if minima else w)
    with np.errstate(all="ignore"):
        found = [tail(dist, y).eval(mode=INTERPRETED) for tail in (pm.logcdf, pm.logccdf)]
        expected = [law.logcdf(w), law.logsf(w)]
    np.testing.assert_allclose(found[::-1] if minima else found, expected, rtol=1e-6, atol=1e-15)


@pytest.mark.parametrize("family", [ev.GenExtreme, ev.GenPareto])
def test_the_far_tail_does_not_underflow(family):
    upper = pm.logccdf(family.dist(0, 1, 0.02), 1e12)
    lower = pm.logcdf(family.dist(0, 1, 0.02, minima=True), -1e12)
    assert [float(x.eval(mode=INTERPRETED)) for x in (upper, lower)] == pytest.approx([-1185.95] * 2, abs=0.005)
