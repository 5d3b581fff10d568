"""The density that is sampled is the model's own, whatever the cache holds and whichever compiler runs."""

import logging

import numpy as np
import nutpie
import pymc as pm
import pytensor
import pytensor.tensor as pt
import pytest
from pymc.distributions.transforms import Interval
from scipy import special

import evmodels as ev
from evmodels.distributions.symbolic import INTERPRETED, add_rows, model_data
from evmodels.inference import compiling, verification
from evmodels.inference.binding import Mismatch
from evmodels.inference.kernel import Unsupported, emit
from evmodels.inference.kernel.density import Kernel
from evmodels.inference.reference import ExactReference
from evmodels.inference.structure import ModelGraph

from catalogue import FACTORIES, MAXIMA, SERIES, WEIGHED
from support import assert_mean, assert_moments, fit, gev_sample, quietly, sea_level

SHORT = {"draws": 50, "tune": 100, "chains": 1}


@pytest.fixture
def empty_cache(monkeypatch):
    monkeypatch.setattr(compiling, "_compiled", type(compiling._compiled)())


@pytest.fixture
def no_fallback(caplog):
    """The key alone must tell the models apart: the check before each run would hide its faults."""
    yield
    assert not [record for record in caplog.get_records("call") if "disagrees" in record.getMessage()]


def normal_model(centre):
    with pm.Model() as model:
        pm.Normal("x", centre)
    return model


@pytest.mark.parametrize("order", [(True, False), (False, True)])
def test_data_that_nothing_reads_change_nothing(order, empty_cache, no_fallback):
    for unused in order:
        with ev.gev_model(sea_level()) as model:
            if unused:
                pm.Data("future", [2030.0, 2050.0])
        assert float(fit(model).posterior["mu"].std()) == pytest.approx(0.028, abs=0.003)


@pytest.mark.parametrize("kernel", [True, False])
@pytest.mark.parametrize("holder", ["integer data", "real data", "shared", "list"])
def test_a_value_read_by_closure_is_read_afresh(holder, kernel, no_fallback):
    with pm.Model() as model:
        centre = {
            "integer data": lambda: pm.Data("centre", np.array([1])),
            "real data": lambda: pm.Data("centre", np.array([1.0])),
            "shared": lambda: pytensor.shared(np.array([1.0])),
            "list": lambda: [1.0],
        }[holder]()
        pm.CustomDist("y", pm.Flat("x"), logp=lambda y, x: -((x - y - centre[0]) ** 2) / 2, observed=0.0)
    for value in (1, 7):
        if holder == "list":
            centre[0] = value
        else:
            centre.set_value(np.array([value], dtype=centre.dtype))
        assert_moments(fit(model, kernel=kernel).posterior["x"], value, 1)


def test_a_bound_read_by_a_transform_is_read_afresh(no_fallback):
    with pm.Model() as model:
        top = [1.0]
        pm.Flat("x", transform=Interval(bounds_fn=lambda *_: (0.0, top[0])), initval=0.5)
    for value in (1, 6):
        top[0] = float(value)
        assert_mean(fit(model).posterior["x"], value / 2)


def test_the_numbers_of_a_prior_are_read_afresh(no_fallback):
    for centre in (-0.2, 0.3):
        model = ev.gev_model(MAXIMA, prior={"xi": pm.Normal.dist(centre, 0.002)})
        assert float(fit(model).posterior["xi"].mean()) == pytest.approx(centre, abs=0.002)


def test_the_length_of_a_dimension_is_read_afresh(no_fallback):
    with pm.Model() as model:
        model.add_coord("site", length=2)
        pm.Normal("x", model.dim_lengths["site"])
    for length in (2, 5):
        model.set_dim("site", length)
        assert_mean(fit(model).posterior["x"], length)


@pytest.mark.parametrize("kernel", [True, False])
def test_a_colliding_key_is_caught(kernel, empty_cache, monkeypatch, caplog):
    monkeypatch.setattr(compiling, "structure", lambda graph: "the same")
    fit(normal_model(0.0), kernel=kernel)
    with caplog.at_level(logging.WARNING, "evmodels"):
        posterior = fit(normal_model(0.5), kernel=kernel).posterior
    assert_moments(posterior["x"], 0.5, 1)
    assert posterior.attrs["compiler"] == "numba"
    assert "disagrees" in caplog.text


def test_a_wrong_kept_value_is_caught():
    models = [normal_model(0.0), normal_model(0.0)]
    for factor, model in zip((2.0, 2.001), models, strict=True):
        pm.Deterministic("multiple", factor * model["x"], model=model)
    density, start = compiling.compiled_density(models[0])
    with pytest.raises(Mismatch, match="multiple"):
        verification.verify(density.bind(models[1], start), ModelGraph(models[1]), [()], start)


@pytest.mark.parametrize("coordinate", range(3))
def test_a_gradient_that_alone_is_wrong_is_caught(coordinate, empty_cache, monkeypatch, caplog):
    sound = emit.emit

    def faulty(program, inputs, logp, gradient, draw):
        gradient[coordinate] = gradient[coordinate]._replace(value=gradient[(coordinate + 1) % 3].value)
        return sound(program, inputs, logp, gradient, draw)

    monkeypatch.setattr(emit, "emit", faulty)
    assert compiling._Search(ev.gev_model(MAXIMA)).kernel() is None
    assert "gradient" in caplog.text


@pytest.mark.parametrize(
    "build",
    [
        *FACTORIES.values(),
        lambda: ev.gev_model(MAXIMA, prior={"xi": pm.Normal.dist(0, 0.2)}),
        lambda: ev.gev_model(MAXIMA, prior={"sigma": pm.Gamma.dist(2, 2), "xi": pm.Uniform.dist(-0.4, 0.4)}),
        lambda: ev.gp_model(ev.censor(SERIES.round(1), resolution=0.1), 2.05),
    ],
)
def test_a_factory_passes_the_quick_check(build, monkeypatch):
    monkeypatch.setattr(verification, "ExactReference", None)
    assert compiling._Search(build()).kernel() is not None


@pytest.mark.parametrize(("scale", "offset"), [(1e-9, 0), (1e12, 0), (1, 1e8), (1, 1e11)])
@pytest.mark.parametrize("mu", ["1", "year + I(year**2)"])
def test_rounding_raises_no_false_alarm(scale, offset, mu):
    model = ev.gev_model(MAXIMA * scale + offset, data={"year": np.arange(1991, 2021)}, mu=mu)
    assert compiling._Search(model).kernel() is not None


def test_a_kernel_refuses_data_of_another_layout():
    def build(shape, spare=False):
        with pm.Model() as model:
            if spare:
                pm.Data("spare", 1.0)
            pm.Normal("x", pm.Data("values", np.ones(shape)).sum())
        return model

    kernel = Kernel(ModelGraph(build(5)), [()])
    for other in (build(2), build((5, 2)), build(5, spare=True), normal_model(0.0)):
        with pytest.raises(Mismatch):
            kernel.evaluate(other, [0.0])
    with pytest.raises(Mismatch):
        kernel.evaluate(build(5), [0.0, 0.0])


def test_a_dimension_longer_than_its_data_is_refused():
    model = ev.gev_model(MAXIMA)
    model.set_dim("observation", 3000, coord_values=np.arange(3000))
    with pytest.raises(ev.InputError, match="one positive length"):
        fit(model)


def test_the_kernel_can_be_turned_off(monkeypatch):
    def compiler(**options):
        return fit(normal_model(0.0), **SHORT, **options).posterior.attrs["compiler"]

    assert [compiler(), compiler(kernel=False), compiler()] == ["kernel", "numba", "kernel"]
    monkeypatch.setenv("EVMODELS_KERNEL", "0")
    assert compiler() == "numba"
    monkeypatch.setenv("EVMODELS_KERNEL", "perhaps")
    with pytest.raises(ev.InputError, match="EVMODELS_KERNEL"):
        compiler()


def test_the_switch_reaches_the_threshold_weights():
    idata = quietly(WEIGHED["kgaps_thresholds"], kernel=False, draws=200, random_seed=1, progressbar=False)
    assert idata.posterior.attrs["compiler"] == "numba"


class Panic(BaseException):
    pass


@pytest.mark.parametrize("stage", ["sample", "wait", "get_arrow_trace"])
@pytest.mark.parametrize(("raised", "seen"), [(Panic, ev.FitError), (KeyboardInterrupt, KeyboardInterrupt)])
def test_a_panic_is_an_error_and_an_interrupt_is_not(stage, raised, seen, monkeypatch):
    class Sampler:
        def __getattr__(self, name):
            def call(*args, **options):
                if name in (stage, "cancel"):
                    raise raised() if name == stage else Panic()
                return self

            return call

    monkeypatch.setattr(nutpie, "sample", Sampler().sample)
    with pytest.raises(seen):
        fit(normal_model(0.0))


@pytest.mark.filterwarnings("ignore:The value -9999")
@pytest.mark.parametrize("seed", range(6))
def test_a_code_for_a_missing_value_gives_a_doubtful_fit_or_an_error(seed):
    try:
        assert not ev.diagnose(fit(ev.gev_model(np.r_[MAXIMA, -9999]), seed, draws=200)).ok
    except ev.FitError as error:
        assert "NUTS" in str(error)


def small(x, dtype="int8"):
    return (x > 0).astype(dtype) * np.array(100, dtype)


TYPED = {
    "bool + bool": lambda a, b: (a > 0) + (b > 0),
    "bool * bool": lambda a, b: (a > 0) * (b > 0),
    "sum of bools": lambda a, b: pt.stack([a > 0, b > 0]).sum(0),
    "increment of bools": lambda a, b: pt.inc_subtensor((a > 0)[1:], (b > 0)[1:]),
    "int8 overflows": lambda a, b: small(a) + small(b),
    "int8 product": lambda a, b: small(a) * small(b),
    "uint8 underflows": lambda a, b: small(a, "uint8") - small(b, "uint8"),
    "cast to bool": lambda a, b: a.astype("bool"),
    "single precision": lambda a, b: a.astype("float32") * b.astype("float32"),
    "maximum": pt.maximum,
    "minimum": pt.minimum,
    "max": lambda a, b: pt.stack([a, b]).max(0),
    "min": lambda a, b: pt.stack([a, b]).min(0),
    "crossed clip": lambda a, b: pt.clip(a, b, 1.0),
    "sign": lambda a, b: pt.sign(a),
    "digamma": lambda a, b: pt.psi(a),
    "log gamma": lambda a, b: pt.gammaln(pt.maximum(a, -1e30)),
    "zero times": lambda a, b: np.arange(a.type.shape[0]) % 2 * a,
    "chosen zero times": lambda a, b: pt.where(a > 0, 0.0, a) * b,
    "power": lambda a, b: a**b,
    "quotient": lambda a, b: a / b,
    "softplus": lambda a, b: pt.softplus(a),
    "log1mexp": lambda a, b: pt.log1mexp(a),
    "sigmoid": lambda a, b: pt.sigmoid(a),
}


@pytest.mark.parametrize("name", TYPED)
def test_an_operation_means_what_it_does_in_pytensor(name):
    values = [-np.inf, -7.3, -2.0, -0.4, 0.0, 0.1, 3.0, np.inf, np.nan]
    a, b = (grid.ravel() for grid in np.meshgrid(values, values))
    with pm.Model() as model:
        inputs = pm.Flat("a", shape=a.shape), pm.Flat("b", shape=a.shape)
        pm.Deterministic("result", TYPED[name](*inputs))
    graph = ModelGraph(model)
    found = Kernel(graph, [a.shape] * 2).bind(model, None).evaluate(np.r_[a, b]).kept["result"]
    with np.errstate(all="ignore"):
        expected = pytensor.function(model.value_vars, graph.kept[-1], mode=INTERPRETED, on_unused_input="ignore")(a, b)
    np.testing.assert_allclose(found, expected.astype(float), rtol=1e-12)


def test_a_cast_to_a_narrower_integer_wraps():
    with pm.Model() as model:
        pm.Deterministic("result", (small(pm.Flat("x"), "int16") * np.int16(3)).astype("int8"))
    assert Kernel(ModelGraph(model), [()]).bind(model, None).evaluate([1.0]).kept["result"] == 300 - 256


def test_a_nan_wins_a_maximum_over_rows():
    with pm.Model() as model:
        values = model_data("values", [1.0, -1.0, 4.0], add_rows("row", 3))
        pm.Deterministic("top", pt.sqrt(values + pm.Flat("x")).max())
    binding = Kernel(ModelGraph(model), [()]).bind(model, None)
    np.testing.assert_equal([binding.evaluate([x]).kept["top"] for x in (0.0, 5.0)], [np.nan, 3.0])


def test_the_gradient_of_log_gamma_below_zero():
    with pm.Model() as model:
        pm.Potential("term", pt.gammaln(pm.Flat("x")))
    kernel = Kernel(ModelGraph(model), [()])
    for x in (-40.25, -2.5, -0.01):
        np.testing.assert_allclose(kernel.evaluate(model, [x]), [special.gammaln(x), special.psi(x)], rtol=1e-11)


@pytest.mark.parametrize("term", [lambda x: x.astype("int64") * 3**30, lambda x: (x > 0) + np.int64(2**60 + 1)])
def test_integers_that_a_double_cannot_hold_are_refused(term):
    with pm.Model() as model:
        pm.Deterministic("result", term(pm.Flat("x")))
    with pytest.raises(Unsupported):
        Kernel(ModelGraph(model), [()])


def positive(x):
    return 0.3 + pt.abs(x)


PIECES = [
    *(lambda a, b, f=f: f(a, b) for f in (pt.add, pt.sub, pt.mul, pt.maximum, pt.minimum)),
    *(lambda a, b, f=f: f(a) for f in (pt.neg, pt.tanh, pt.erf, pt.erfc, pt.sigmoid, pt.softplus, pt.sqr, pt.trunc)),
    *(lambda a, b, f=f: f(positive(a)) for f in (pt.log, pt.log1p, pt.sqrt, pt.gammaln, pt.reciprocal)),
    *(lambda a, b, f=f: f(-positive(a)) for f in (pt.exp, pt.expm1, pt.log1mexp)),
    *(lambda a, b, f=f: f(a) + b for f in (pt.sum, pt.max, pt.min, pt.mean)),
    lambda a, b: a / positive(b),
    lambda a, b: positive(a) ** pt.tanh(b),
    lambda a, b: pt.where((a > 0.1) & ~(b > 0.6), a, 2 * b),
    lambda a, b: ((a > 0.1) + (b < 0.2)) * a,
    lambda a, b: (small(a - 0.1) + small(b - 0.2)) * b / 100.0,
    lambda a, b: pt.clip(a, -0.5, positive(b)) * pt.sign(b - 0.1),
]


def random_model(seed, n_rows=6):
    rng = np.random.default_rng(seed)
    data = np.random.default_rng([seed, n_rows])
    with pm.Model() as model:
        x = pm.Normal("x", shape=3)
        rows = add_rows("row", n_rows)
        pool = [x[0], x[1], x[2] * model_data("column", data.normal(size=n_rows), rows)]
        pool.append(pt.dot(model_data("matrix", data.normal(size=(n_rows, 3)), rows), x))
        pool.append(pt.concatenate([x[1:], pt.set_subtensor(x[0], 0.7)[:2]]).reshape((2, 2)).T[0].sum())
        for _ in range(10):
            a, b = rng.choice(len(pool), 2, replace=False)
            pool.append(PIECES[rng.integers(len(PIECES))](pool[a], pool[b]))
        pm.Potential("tilt", pt.tanh(pt.add(*pool[4:]) / 20).sum())
        pm.Deterministic("last", pool[-1].sum())
    return model


@pytest.mark.parametrize("seed", range(25))
def test_a_random_graph_agrees_with_pytensor(seed):
    model = random_model(seed, n_rows=9)
    with compiling._graph_settings(model):
        kernel = Kernel(ModelGraph(random_model(seed)), [(3,)])
        reference = ExactReference(ModelGraph(model), [(3,)])
    for point in np.random.default_rng(seed).normal(size=(4, 3)):
        found, expected = kernel.bind(model, None).evaluate(point), reference(point)
        np.testing.assert_allclose(found.logp, expected.logp, rtol=1e-9)
        np.testing.assert_allclose(found.gradient, expected.gradient, rtol=1e-7, atol=1e-9)
        np.testing.assert_allclose(found.kept["last"], expected.kept["last"], rtol=1e-9, atol=1e-12)


def near_twin(choices):
    """Models that differ in one small thing or a few."""
    spare, whole, centre, length, name, family, logged = choices
    with pm.Model() as model:
        if spare:
            pm.Data("spare", [1.0, 2.0])
        location = pm.Data("centre", np.array(centre, dtype=int if whole else float))
        x = (pm.Normal, pm.Laplace)[family]("ab"[name], location, 1.0)
        scale = pm.HalfNormal("scale", **({} if logged else {"default_transform": None}))
        pm.Normal("y", x, 1 + scale, observed=model_data("values", np.arange(2 + length), "row"))
    return model


@pytest.mark.parametrize("seed", range(2))
def test_a_sequence_of_models_gives_what_each_gives_alone(seed, empty_cache, no_fallback):
    rng = np.random.default_rng(seed)
    sequence = [rng.integers(2, size=7)]
    for change in rng.permutation(7):
        sequence.append(sequence[-1] ^ (np.arange(7) == change))
    together = [fit(near_twin(choices), **SHORT).posterior for choices in sequence]
    for choices, found in zip(sequence, together, strict=True):
        compiling._compiled.clear()
        alone = fit(near_twin(choices), **SHORT).posterior
        assert list(found.data_vars) == list(alone.data_vars)
        assert all(np.array_equal(found[name], alone[name]) for name in alone.data_vars)


def test_a_wild_value_is_not_taken_for_a_wrong_kernel():
    model = quietly(ev.gev_model, np.r_[gev_sample(39, 0, mu=10), -9999])
    assert isinstance(compiling.compiled_density(model)[0], Kernel)
