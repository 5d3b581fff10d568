"""The kernel's vector functions, its loops over fixed axes, and its indexing, each against something independent."""

import platform
from decimal import Decimal, localcontext

import numpy as np
import pymc as pm
import pytensor.tensor as pt
import pytest
import xarray as xr
from llvmlite import binding

import evmodels as ev
from evmodels.distributions.symbolic import add_rows, model_data
from evmodels.inference import compiling
from evmodels.inference.kernel import machine
from evmodels.inference.kernel.density import Kernel
from evmodels.inference.reference import ExactReference
from evmodels.inference.structure import ModelGraph

from support import gev_sample

OLDER_PROCESSORS = {"x86-64": "sse2", "haswell": "avx2"}


@pytest.fixture(params=["host", *OLDER_PROCESSORS])
def processor(request, monkeypatch):
    """Code for an older processor runs on a newer one, with narrower vectors and perhaps no fused multiply-add."""
    if request.param == "host":
        return
    if platform.machine() != "x86_64" or f"+{OLDER_PROCESSORS[request.param]}" not in machine.host().features:
        pytest.skip("this machine cannot run that code")
    monkeypatch.setattr(machine, "host", lambda: machine.Processor(request.param, ""))


def kernel_of(model):
    shapes = [variable.type.shape for variable in model.value_vars]
    with compiling._graph_settings(model):
        return Kernel(ModelGraph(model), shapes)


def assert_as_in_pytensor(model):
    kernel = kernel_of(model)
    with compiling._graph_settings(model):
        reference = ExactReference(ModelGraph(model), [variable.type.shape for variable in model.value_vars])
    for point in np.random.default_rng(0).uniform(-1, 1, (2, kernel.n_dim)):
        with np.errstate(all="ignore"):
            found, expected = kernel.bind(model, None).evaluate(point), reference(point)
        assert np.isfinite(expected.logp)
        np.testing.assert_allclose(found.logp, expected.logp, rtol=1e-10)
        np.testing.assert_allclose(found.gradient, expected.gradient, rtol=1e-7, atol=1e-8)
        for name, value in expected.kept.items():
            np.testing.assert_allclose(found.kept[name], value, rtol=1e-10, atol=1e-12)
    return kernel


def test_the_vector_functions_are_right_to_a_few_units_in_the_last_place(processor):
    rng = np.random.default_rng(0)
    sizes = np.r_[10 ** rng.uniform(-323, 308, 400), 10 ** rng.uniform(-3, 3, 800), 1 - 10 ** rng.uniform(-16, 0, 200)]
    sizes = np.r_[sizes, 0, 1, 709.7, 709.9, 745, 746.5, 5e-324, np.finfo(float).max, np.inf, np.nan]
    x = np.r_[sizes, -sizes]
    names = ["exp", "expm1", "log", "log1p", "tanh"]
    with pm.Model() as model:
        variable = pm.Flat("x", shape=x.shape)
        for name in names:
            pm.Deterministic(name, getattr(pt, name)(variable))
    found = kernel_of(model).bind(model, None).evaluate(x).kept
    for name in names:
        with np.errstate(all="ignore"):
            expected = getattr(np, name)(x.astype(np.longdouble)).astype(float)
        np.testing.assert_allclose(found[name], expected, rtol=4 * np.finfo(float).eps, atol=1e-323, err_msg=name)


def exact_gp_terms(excesses, xi):
    """The GP's log likelihood with unit scale, and its derivative in xi, to 60 digits."""
    with localcontext(prec=60):
        xi, value, slope = Decimal(xi), 0, 0
        for w in map(Decimal, excesses):
            log = (1 + xi * w).ln()
            value -= (1 + 1 / xi) * log
            slope += log / xi**2 - (1 + 1 / xi) * w / (1 + xi * w)
        return float(value), float(slope)


@pytest.mark.parametrize("xi", [1e-14, -1e-9, 2e-5, -9e-5, 1.1e-4, 1e-3, 2.0, -0.25 + 2.0**-40])
def test_accuracy_near_a_shape_of_zero_and_near_the_end_point(xi):
    excesses = np.r_[np.linspace(0.01, 3.5, 10), 4.0]
    with pm.Model() as model:
        ev.GenPareto("y", 0.0, 1.0, pm.Flat("xi"), observed=model_data("values", excesses, "row"))
    found = compiling.compiled_density(model)[0].evaluate(model, [xi])
    np.testing.assert_allclose(found, exact_gp_terms(excesses, xi), rtol=1e-10)


def test_any_number_of_rows_with_any_ties(processor):
    def build(values):
        with pm.Model() as model:
            x, column = pm.Flat("x"), model_data("values", values, add_rows("row", len(values)))
            pm.Potential("term", pt.exp(x * column).sum())
            pm.Deterministic("count", (column > x).sum())
            pm.Deterministic("least", (column - x).min())
        return model

    kernel = kernel_of(build([1.0]))
    for n in range(1, 40):
        values = np.random.default_rng(n).integers(n, size=n) / 8
        found = kernel.bind(build(values), None).evaluate([0.3])
        terms = np.exp(0.3 * values)
        np.testing.assert_allclose([found.logp, *found.gradient], [terms.sum(), terms @ values], rtol=1e-14)
        assert (found.kept["count"], found.kept["least"]) == ((values > 0.3).sum(), values.min() - 0.3)


def test_tied_values_are_summed_once():
    model = ev.gev_model(np.tile(gev_sample(30, 0), 100))
    kernel = compiling.compiled_density(model)[0]
    _, blocks = kernel.bind(model, None).compiled.shared_data
    assert blocks[:, 0].sum() == 3000
    assert blocks[:, 0].size == 32


RNG = np.random.default_rng(1)
N_ROWS = 45
Y, TIME, MATRIX = RNG.normal(size=N_ROWS), RNG.uniform(size=N_ROWS), RNG.normal(size=(N_ROWS, 20))

# The mean at each row, from a vector for the sites, a table for them, each row's site, and a maker of data.
MEANS = {
    "by site": lambda v, table, site, data: pt.exp(v)[site] + v[site],
    "from the end": lambda v, table, site, data: v[-1 - site],
    "a column by site": lambda v, table, site, data: table[site, 1] * data(TIME) + table[:, 0][site],
    "rows of a table": lambda v, table, site, data: (table[site] * data(MATRIX[:, :2])).sum(axis=1),
    "columns of a table": lambda v, table, site, data: table.T[:, site].sum(axis=0),
    "data by site": lambda v, table, site, data: pt.as_tensor(Y[: v.type.shape[0]])[site] * v[0],
    "centred": lambda v, table, site, data: (v - v.mean())[site] / v.max(),
    "a few picked": lambda v, table, site, data: v[[0, 2, 2]].sum() * data(TIME),
    "season": lambda v, table, site, data: v[0] * pt.sin(6 * data(TIME)) + pt.cos(6 * data(TIME) - v[site]),
    "angles": lambda v, table, site, data: pt.arctan2(v[site], data(Y) + v[0]) + pt.arctan(v[1]) * pt.tan(v[2]),
    "matrix by vector": lambda v, table, site, data: data(MATRIX[:, : v.type.shape[0]]) @ v,
    "the same by hand": lambda v, table, site, data: (data(MATRIX[:, : v.type.shape[0]]) * v).sum(axis=1),
    "a field": lambda v, table, site, data: pt.dot(MATRIX[: v.type.shape[0], : v.type.shape[0]], pt.tanh(v))[site],
    "differences": lambda v, table, site, data: pt.sqr(v[1:] - v[:-1]).sum() * data(TIME),
}


@pytest.mark.parametrize(("n_sites", "swappable"), [(3, False), (11, True), (16, False)])
@pytest.mark.parametrize("name", MEANS)
def test_a_model_of_sites_agrees_with_pytensor(name, n_sites, swappable):
    def data(values):
        return model_data(f"data_{len(model.data_vars)}", values, "row") if swappable else pt.as_tensor(values)

    with pm.Model() as model:
        site = data(np.random.default_rng(2).integers(n_sites, size=N_ROWS)).astype("int64")
        vector, table = pm.Normal("vector", shape=n_sites), pm.Normal("table", shape=(n_sites, 2))
        pm.Deterministic("scaled", table * pt.softplus(vector)[:, None])
        pm.Normal("y", MEANS[name](vector, table, site, data), observed=data(Y))
    assert_as_in_pytensor(model)


def test_a_circular_phase_stays_in_the_kernel():
    with pm.Model() as model:
        pm.Normal("y", pt.sin(2 * np.pi * TIME + pm.VonMises("phase", 0, 0.5)), observed=Y)
    assert_as_in_pytensor(model)


def regional(n_sites):
    values = gev_sample(12 * n_sites, 0.1).reshape(12, n_sites)
    values[:3, 1] = np.nan
    return ev.regional_gev_model(xr.DataArray(values, dims=("year", "site")), dim="year")


def test_a_regional_model_agrees_with_pytensor(processor):
    assert_as_in_pytensor(regional(9))


def test_the_code_does_not_grow_with_the_sites(monkeypatch):
    sizes, compiled = [], machine.compiled

    def measured(module, processor):
        sizes.append(str(module).count("\n"))
        return compiled(module, processor)

    monkeypatch.setattr(machine, "compiled", measured)
    for n_sites in (16, 160):
        kernel_of(regional(n_sites))
    assert sizes[1] == sizes[0]


def test_the_code_compiles_for_arm(monkeypatch):
    binding.initialize_all_targets()
    binding.initialize_all_asmprinters()
    try:
        target = binding.Target.from_triple("aarch64-unknown-linux-gnu")
    except RuntimeError:
        pytest.skip("this LLVM has no ARM target")
    modules = []
    monkeypatch.setattr(machine, "host", lambda: machine.Processor("", ""))
    monkeypatch.setattr(machine, "compiled", lambda module, processor: modules.append(module) or (None, None))
    kernel_of(regional(9))
    assert "fmla" in target.create_target_machine().emit_assembly(binding.parse_assembly(str(modules[0])))


@pytest.mark.parametrize("wrong", [10, -11])
def test_an_index_out_of_range_is_refused(wrong):
    with pm.Model() as model:
        site = model_data("site", [0, 3, wrong], "row").astype("int64")
        pm.Potential("term", pm.Normal("x", shape=10)[site].sum())
    with pytest.raises(ev.InputError, match=f"length 10 with {wrong}"):
        ev.sample(model, progressbar=False)


def test_a_branch_not_taken_leaks_no_nan():
    with pm.Model() as model:
        x = pm.Flat("x", shape=9)
        pm.Potential("term", pt.where(x > 0, pt.sqrt(x), 0.0).sum())
    point = np.arange(-4.0, 5)
    expected = np.r_[np.zeros(5), 0.5 / np.sqrt(point[5:])]
    np.testing.assert_allclose(kernel_of(model).evaluate(model, point)[1:], expected)


@pytest.mark.parametrize(("function", "slopes"), [(pt.softplus, [0, 0.5, 1]), (pt.sigmoid, [0, 0.25, 0])])
def test_a_smooth_function_has_its_slope_at_zero_and_far_out(function, slopes):
    with pm.Model() as model:
        pm.Potential("term", function(pm.Flat("x", shape=3)).sum())
    np.testing.assert_allclose(kernel_of(model).evaluate(model, [-800.0, 0.0, 800.0])[1:], slopes)
