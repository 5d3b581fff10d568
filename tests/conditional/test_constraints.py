import numpy as np
import pymc as pm
import pytest
from scipy import stats

import evmodels as ev
from evmodels.conditional import keef
from evmodels.conditional.data import BETAS, DependenceGrid
from evmodels.conditional.smooth_region import smooth_bounds
from evmodels.distributions.symbolic import INTERPRETED
from evmodels.results.blueprint import Blueprint

from support import assert_mean, fit, mean_error, quietly

WINTER = ev.datasets.winter()
CYCLE, SPLINE = "harmonic(direction, 360)", "s(direction, period=360)"


def model_of(data, **options):
    return quietly(ev.heffernan_tawn_model, data, **{"given": "x", "quantile": 0.95, "margins": "laplace", **options})


def published_conditions(alpha, beta, x, y, v):
    """Theorem 1 of Keef, Papastathopoulos and Tawn (2013), case by case, for arrays of draws."""
    z, holds = (y - alpha[:, None] * x) / x ** beta[:, None], True
    for pick in (np.min, np.max):
        for a, q, limit in ((alpha, pick(z, axis=1), pick(y - x)), (-alpha, -pick(z, axis=1), -pick(y + x))):
            turn = 1 - beta * q * v ** (beta - 1)
            with np.errstate(all="ignore"):
                dip = (1 - 1 / beta) * (beta * q) ** (1 / (1 - beta)) * (1 - a) ** (-beta / (1 - beta)) + limit
            holds &= (a <= np.minimum(np.minimum(1, turn), 1 - v ** (beta - 1) * q + limit / v)) | (
                (turn < a) & (a <= 1) & (dip > 0)
            )
    return holds


@pytest.mark.parametrize(("case", "seed"), [("1", 1), ("2", 1), ("1", 5)])
def test_the_constraints_agree_with_the_published_conditions(case, seed):
    data = ev.simulate.willems_case(case, 30_000 if seed == 1 else 2000, random_seed=seed)
    x, y = data[data["x"] > data["x"].quantile(0.95)].to_numpy().T
    fits = [
        fit(model_of(data, constrained=on), draws=1000 if on else 4000, log_likelihood=False) for on in (True, False)
    ]
    inside = [
        published_conditions(*(f.posterior[name].values.ravel() for name in ("alpha", "beta")), x, y, x.max() + 1)
        for f in fits
    ]
    assert inside[0].all()
    for diagnosis in map(ev.diagnose, fits):
        assert diagnosis.r_hat <= 1.01
        assert diagnosis.ess >= 400
        assert diagnosis.divergences < 0.0025 * diagnosis.draws
    for name in ("alpha", "beta", "mu", "psi"):
        free, kept = fits[1].posterior[name].values[..., 0], inside[1].reshape(4, -1)
        filtered = free[kept].mean()
        assert_mean(fits[0].posterior[name][..., 0], filtered, mean_error(kept * (free - filtered)) / kept.mean())


def test_binding_constraints_are_noticed():
    with pytest.warns(ev.FitWarning, match="bind for 'NO2'"):
        ev.heffernan_tawn_model(WINTER, given="NO", variables=["NO2"], quantile=0.7)


def large_rows(data):
    return data[data["x"] > data["x"].quantile(0.95)]


def curves(idata, newdata, names=("alpha", "beta")):
    """Each of shape (chain, draw, variable, row)."""
    return np.broadcast_arrays(*(ev.parameter_curve(idata, name, newdata).values for name in names))


def all_feasible(alpha, beta, rows, variable="y"):
    x, y = rows["x"].to_numpy(), rows[variable].to_numpy()
    return published_conditions(alpha.ravel(), beta.ravel(), x, y, x.max() + 1).all()


@pytest.fixture(scope="module")
def sectors():
    """Case 1.2, with a second variable of the opposite dependence, and a covariate that does not wrap around."""
    data = ev.simulate.willems_case("1.2", 4000, random_seed=1)
    rng = np.random.default_rng(1)
    opposite = -0.6 * stats.norm.ppf(stats.laplace.cdf(data["x"])) + 0.8 * rng.normal(size=len(data))
    return data.assign(w=stats.laplace.ppf(stats.norm.cdf(opposite)), time=rng.uniform(size=len(data)))


@pytest.mark.parametrize("n", [500, 10_000])
@pytest.mark.parametrize("case", ["1", "2", "1.1", "1.2"])
def test_the_smooth_bounds_lie_inside_the_published_conditions(case, n):
    rows = large_rows(ev.simulate.willems_case(case, n, random_seed=2))
    x, y = rows["x"].to_numpy(), rows["y"].to_numpy()
    region = keef.region(x, y, x.max() + 1, BETAS, DependenceGrid.of(x, y).log_density.max(axis=1))
    bounds = smooth_bounds([region], ["y"])
    beta = bounds.held_beta(np, np.r_[-1e6, np.linspace(-4, 4, 2000), 1e6])
    for predictor in (-1e6, 1e6):
        assert all_feasible(bounds.alpha(np, beta).hold(np, predictor), beta, rows)


@pytest.mark.parametrize(
    "formulas",
    [
        {"alpha": f"{SPLINE} + time", "beta": f"{CYCLE} + time"},
        {"alpha": f"{CYCLE} + time"},
        {"mu": CYCLE, "psi": "time"},
    ],
    ids=["alpha and beta", "alpha", "mu and psi"],
)
def test_the_constraints_hold_at_every_value_of_the_covariates(sectors, formulas):
    model = model_of(sectors, variables=["y", "w"], constrained=True, **formulas)
    idata = ev.load(ev.save(fit(model, draws=100, tune=200, chains=2), "fit.nc"))
    rows = large_rows(sectors)
    far_and_near = {"direction": np.repeat(np.arange(-180.0, 180, 15), 3), "time": np.tile([-50, 0.5, 50], 24)}
    alpha, beta = quietly(curves, idata, far_and_near)
    for place, variable in enumerate(["y", "w"]):
        assert all_feasible(alpha[:, :, place], beta[:, :, place], rows, variable)

    # The stored curves, the pointwise likelihood and the density that was sampled are one model.
    alpha, beta, mu, psi = curves(idata, rows[["direction", "time"]], ("alpha", "beta", "mu", "psi"))
    x, y = rows["x"].to_numpy(), rows[["y", "w"]].to_numpy().T
    expected = stats.norm(alpha * x + mu * x**beta, psi * x**beta).logpdf(y)
    np.testing.assert_allclose(idata.log_likelihood["y"], expected.sum(axis=2))
    pinned = pm.do(model, {rv.name: idata.posterior[rv.name].values[0, 0] for rv in model.free_RVs})
    np.testing.assert_allclose(pm.logp(pinned["y"], y.T).eval(mode=INTERPRETED), expected[0, 0].T)


def test_a_reader_that_would_ignore_the_bounds_refuses_the_result(sectors):
    models = (model_of(sectors, variables=["y"], alpha=CYCLE, plain=True, constrained=on) for on in (None, True))
    assert [Blueprint.of(model).description.version for model in models] == [1, 4]


def test_constraints_that_do_not_bind_leave_a_curve_as_it_is():
    direction = np.random.default_rng(3).uniform(-180, 180, 10_000)
    data = ev.simulate.gaussian_pairs(10_000, 0.3 * np.sin(np.radians(direction)), random_seed=3)
    data = data.assign(direction=direction)
    options = {"variables": ["y"], "alpha": CYCLE, "prior": {"beta": pm.Normal.dist(0.05, 0.01)}}  # alpha has most room
    held, free = (fit(model_of(data, constrained=on, **options), log_likelihood=False) for on in (True, False))
    assert all_feasible(*curves(free, {"direction": [-90, 90]}), large_rows(data))
    assert not any("bind" in problem for problem in ev.diagnose(held).problems)
    for at in (-90, 90):
        found, expected = (curves(idata, {"direction": [at]})[0][..., 0, 0] for idata in (held, free))
        assert_mean(found, expected.mean(), mean_error(expected))


def test_a_curve_that_is_held_back_is_noticed():
    data = ev.simulate.willems_case("1.2", 10_000, random_seed=1)
    model = model_of(data, variables=["y"], alpha=CYCLE, constrained=True, prior={"beta": pm.Normal.dist(0.4, 0.01)})
    with pytest.warns(ev.FitWarning, match="bind for 'y'"):
        ev.sample(model, draws=200, tune=200, random_seed=1, progressbar=False, log_likelihood=False)


@pytest.mark.parametrize(
    ("formulas", "message"),
    [
        ({"beta": CYCLE}, "Give alpha a formula with 'direction'"),
        ({"alpha": CYCLE, "beta": "time"}, "Give alpha a formula with 'time'"),
        ({"alpha": CYCLE, "beta": 0.2}, "alpha or beta fixed"),
        ({"alpha": 0.5}, "alpha or beta fixed"),
    ],
)
def test_an_alpha_that_cannot_follow_its_bounds_is_refused(sectors, formulas, message):
    with pytest.raises(ev.InputError, match=message):
        model_of(sectors, variables=["y"], constrained=True, **formulas)
