import subprocess
import sys
import warnings

import numpy as np
import pandas as pd
import pymc as pm
import pytensor.tensor as pt
import pytest
from scipy import stats

import evmodels as ev
from evmodels import _compat
from evmodels.distributions.symbolic import INTERPRETED
from evmodels.inference import compiling
from evmodels.inference.kernel.density import Kernel

from support import Z, assert_mean, assert_moments, fit, gev_sample, gp_series, mean_error, rain, sea_level

YEARS = {"year": np.arange(1941, 2021)}


def grid_model(family, xi, n):
    if family == "gp":
        return ev.gp_model(gp_series(n, xi), 0)
    if family == "censored_pot":
        return ev.censored_pot_model(gev_sample(20 * n, xi), k=max(n, 20))
    year = np.linspace(1941, 2020, n)
    return ev.gev_model(
        gev_sample(n, xi) + 0.02 * year * (family == "trend"),
        data={"year": year},
        mu="year" if family == "trend" else "1",
    )


@pytest.mark.parametrize("n", [15, 50, 400])
@pytest.mark.parametrize("xi", [-0.8, -0.4, -0.2, 0, 0.3, 1])
@pytest.mark.parametrize("family", ["gev", "gp", "censored_pot", "trend"])
def test_the_sampling_grid(family, xi, n):
    diagnosis = ev.diagnose(fit(grid_model(family, xi, n), log_likelihood=False))
    assert diagnosis.r_hat <= 1.01
    assert diagnosis.ess >= 400
    assert diagnosis.divergences < (10 if n == 15 else 1)


@pytest.mark.parametrize("n", [30, 65])
@pytest.mark.parametrize("xi", [-0.4, 0, 0.4])
def test_ordinary_records_are_clean(n, xi):
    diagnosis = ev.diagnose(fit(ev.gev_model(gev_sample(n, xi))))
    assert diagnosis.divergences == 0
    assert diagnosis.r_hat < 1.01


@pytest.mark.parametrize("mu", ["1", "year"])
@pytest.mark.parametrize("minima", [False, True])
def test_every_unconstrained_point_is_valid(mu, minima):
    model = ev.gev_model(gev_sample(80, 0.2), data=YEARS, mu=mu, minima=minima)
    kernel, _ = compiling.compiled_density(model)
    for xi in (-8, 0, 8):
        for location in (-400, 400):  # some 40 scales beyond all the data
            point = np.r_[xi, location, np.full(kernel.n_dim - 3, 20), 0]
            point[-1] = 30 if xi == 0 else 40
            assert np.isfinite(kernel.evaluate(model, point)).all()


def test_a_short_tail_is_recovered_and_a_shorter_one_warns():
    xi = fit(ev.gev_model(gev_sample(2000, -0.8, mu=10, sigma=3)), draws=400).posterior["xi"]
    assert abs(xi.mean() + 0.8) < 4 * xi.std() < 0.1
    y = gev_sample(2000, -1.5, mu=10, sigma=3)
    with pytest.warns(ev.FitWarning, match=r"piled on the prior's bound at -1.*xi_min"):
        ev.sample(ev.gev_model(y), random_seed=1, draws=400, progressbar=False)
    xi = fit(ev.gev_model(y, prior=ev.priors.Flat(xi_min=-3)), draws=400).posterior["xi"]
    assert abs(xi.mean() + 1.5) < 4 * xi.std() < 0.2


@pytest.mark.parametrize("true", [0.9, 1.3])
def test_there_is_no_cap_on_the_shape(true):
    xi = fit(ev.gp_model(gp_series(300, true), 0)).posterior["xi"]
    assert abs(xi.mean() - true) < 4 * xi.std() < 0.7


@pytest.mark.parametrize(("scale", "offset"), [(1e-6, 0), (1e6, 0), (1, 1e8)])
@pytest.mark.parametrize("prior", ["mdi", "normal"])
def test_units_do_not_matter(scale, offset, prior):
    plain, moved = (fit(ev.gev_model(sea_level() * a + b, prior=prior)) for a, b in ((1, 0), (scale, offset)))
    assert_mean(moved.posterior["xi"], float(plain.posterior["xi"].mean()), mean_error(plain.posterior["xi"]))
    levels = [ev.return_level(idata, 10)[..., 0] for idata in (plain, moved)]
    assert_mean((levels[1] - offset) / scale, float(levels[0].mean()), mean_error(levels[0]))


def test_an_outlier_gives_a_valid_fit():
    y = np.r_[gev_sample(14, 0, mu=10), 100]
    idata = fit(ev.gev_model(y))
    assert ev.diagnose(idata).r_hat <= 1.01
    assert np.isfinite(idata.log_likelihood["y"]).all()


@pytest.mark.parametrize(
    "factory", [ev.gev_model, lambda y, minima: ev.gp_model(y, -3.9 if minima else 3.9, years=65, minima=minima)]
)
def test_minima_mirror_maxima(factory):
    high, low = fit(factory(sea_level(), minima=False)), fit(factory(-sea_level(), minima=True))
    levels = [ev.return_level(idata, 20)[..., 0] for idata in (high, low)]
    assert_mean(-levels[1], float(levels[0].mean()), mean_error(levels[0]))
    assert ev.diagnose(high).ok == ev.diagnose(low).ok
    table = ev.return_level_table(low, [10, 100])
    assert (table["lower"] < table["median"]).all()
    assert table["median"].is_monotonic_decreasing


def test_a_seed_decides_the_draws():
    model = ev.gev_model(sea_level())
    first, again, other = (fit(model, seed, cores=cores).posterior["xi"] for seed, cores in ((1, 1), (1, 2), (2, 1)))
    assert np.array_equal(first, again)
    assert not np.array_equal(first, other)


def test_one_structure_compiles_once():
    density = compiling.compiled_density(ev.gp_model(rain(), 30))[0]
    assert isinstance(density, Kernel)
    assert compiling.compiled_density(ev.gp_model(gp_series(20, 0.1), 0, prior=ev.priors.MDI(a=1)))[0] is density
    assert compiling.compiled_density(ev.gp_model(rain(), 30, prior="flat"))[0] is not density


def test_an_extended_model_gets_its_own_density():
    fit(ev.gev_model(sea_level()))
    for centre in (0.3, -0.2):
        with ev.gev_model(sea_level()) as model:
            pm.Normal("expert", model["xi"], 0.002, observed=centre)
            pm.Deterministic("twice", 2 * model["xi"])
        posterior = fit(model).posterior
        assert abs(posterior["xi"].mean() - centre) < 0.002
        assert np.allclose(posterior["twice"], 2 * posterior["xi"])


def test_a_model_from_scratch_with_data_and_dims():
    y = np.random.default_rng(0).normal([0, 3], size=(30, 2))
    with pm.Model(coords={"site": ["a", "b"]}) as model:
        mean = pm.Normal("mean", 0, 100, dims="site")
        pm.Normal("y", mean, pm.Data("sd", 1.0), observed=y)
    for sd in (1.0, 4.0):
        pm.set_data({"sd": sd}, model)
        assert_moments(fit(model).posterior["mean"].sel(site="b"), y[:, 1].mean(), sd / np.sqrt(30), 0.003)


def test_a_graph_that_the_kernel_lacks_goes_to_numba():
    with pm.Model() as model:
        pm.Potential("tilt", pt.arcsinh(pm.Normal("z")) * pm.Data("strength", 1.0))
    grid = np.linspace(-8, 8, 2001)
    for strength in (1.0, -2.0):
        pm.set_data({"strength": strength}, model)
        mass = np.exp(-(grid**2) / 2 + strength * np.arcsinh(grid))
        assert_mean(fit(model).posterior["z"], mass @ grid / mass.sum())
    assert isinstance(compiling.compiled_density(model)[0], compiling.NumbaDensity)


@pytest.mark.parametrize(
    "build",
    [
        lambda: ev.gev_model("r1", data=ev.datasets.venice(), mu="s(year, k=5)", sigma="year"),
        lambda: ev.gp_model(ev.censor(rain(), resolution=0.1), 50),
        lambda: ev.mixture_model(np.random.default_rng(0).gamma(3, size=120)),
    ],
)
def test_the_kernel_matches_pytensor(build):
    model = build()
    kernel, start = compiling.compiled_density(model)
    reference = model.compile_fn([model.logp(), model.dlogp()], inputs=model.value_vars, mode=INTERPRETED)
    for point in (start(1), 3 * start(2)):
        parts = np.split(point, np.cumsum([np.prod(v.type.shape, dtype=int) for v in model.value_vars])[:-1])
        with np.errstate(all="ignore"):
            logp, gradient = reference(
                {v.name: x.reshape(v.type.shape) for v, x in zip(model.value_vars, parts, strict=True)}
            )
        np.testing.assert_allclose(kernel.evaluate(model, point), np.r_[logp, gradient], rtol=1e-7, atol=1e-8)


def test_changed_data_are_refused():
    model = ev.gev_model(sea_level())
    pm.set_data({"y_data": sea_level().to_numpy() + 1}, model)
    with pytest.raises(ev.InputError, match="changed after the model was built"):
        fit(model)


@pytest.mark.parametrize(
    "build", [lambda: ev.gev_model(sea_level()), lambda: ev.gp_model(rain(), 30, obs_per_year=365.25)]
)
def test_plain_pymc_sampling(build):
    model = build()
    idata = ev.attach(pm.sample(model=model, chains=2, cores=1, random_seed=1, progressbar=False), model)
    ours = fit(model).posterior["xi"]
    assert ev.diagnose(idata).divergences == 0
    assert_mean(idata.posterior["xi"], float(ours.mean()), mean_error(ours))
    pd.testing.assert_frame_equal(
        ev.return_level_table(ev.load(ev.save(idata, "fit.nc"))), ev.return_level_table(idata)
    )
    with pytest.raises(ev.InputError, match="Pass the model"):
        ev.attach(idata, ev.gev_model(sea_level()[:30]))


def test_prior_predictive_draws_follow_the_prior():
    prior = {"mu": pm.Normal.dist(5, 2), "sigma": pm.LogNormal.dist(0, 0.3), "xi": pm.Normal.dist(0.1, 0.05)}
    draws = pm.sample_prior_predictive(500, model=ev.gev_model(sea_level(), prior=prior), random_seed=1)
    assert stats.kstest(draws.prior["mu"].values.ravel(), stats.norm(5, 2).cdf).pvalue > 1e-4
    mu, sigma, xi = (draws.prior[name].values[0, :, None] for name in prior)
    assert (
        stats.kstest(
            stats.genextreme(-xi, mu, sigma).cdf(draws.prior_predictive["y"].values[0]).ravel(), "uniform"
        ).pvalue
        > 1e-4
    )


@pytest.mark.filterwarnings("ignore:The effect of Potentials", "ignore:Numba will use object mode")
def test_an_elicited_prior_can_be_drawn_from():
    model = ev.gev_model(sea_level(), prior=ev.priors.Crowder((3.8, 4.1, 4.5), (5, 10, 4, 1)))
    prior = pm.sample_prior_predictive(400, model=model, random_seed=1).prior
    below = stats.genextreme(-prior["xi"], prior["mu"], prior["sigma"]).cdf(4.1)
    assert abs(below.mean() - 0.75) < Z * stats.beta(15, 5).std() / 20


@pytest.mark.filterwarnings("ignore:Numba will use object mode")
def test_an_improper_prior_cannot_be_drawn_from():
    with pytest.raises(ev.InputError, match="improper"):
        pm.sample_prior_predictive(5, model=ev.gev_model(sea_level()))


def test_the_log_likelihood_is_scipys():
    idata = fit(ev.gp_model(rain(), 30), draws=100)
    law = stats.genpareto(idata.posterior["xi"].values[..., None], 30, idata.posterior["sigma"].values[..., None])
    np.testing.assert_allclose(idata.log_likelihood["y"], law.logpdf(rain()[rain() > 30]))


def test_each_doubt_warns():
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        idata = ev.sample(ev.gev_model(sea_level()), random_seed=1, progressbar=False)
    with pytest.warns(ev.FitWarning, match="ESS"):
        ev.sample(ev.gev_model(sea_level()), draws=30, random_seed=1, progressbar=False)
    groups = _compat.groups(idata)
    groups["posterior"] = groups["posterior"].assign(mu=lambda p: p["mu"] + p["chain"])
    groups["sample_stats"] = groups["sample_stats"].assign(diverging=lambda s: s["diverging"] | (s["draw"] == 0))
    problems = " ".join(ev.diagnose(_compat.make_result(groups)).problems)
    assert "R-hat" in problems
    assert "4 of 4000 draws ended in a divergence" in problems


def test_a_script_without_a_main_guard_finishes_under_spawn(tmp_path):
    script = tmp_path / "script.py"
    script.write_text(
        "import multiprocessing, evmodels as ev\n"
        "multiprocessing.set_start_method('spawn')\n"
        "print(ev.diagnose(ev.sample(ev.gev_model(ev.datasets.portpirie().sea_level), random_seed=1)).ok)\n"
    )
    done = subprocess.run([sys.executable, script], capture_output=True, text=True, timeout=300)
    assert done.stdout == "True\n"
    assert "Warning" not in done.stderr
