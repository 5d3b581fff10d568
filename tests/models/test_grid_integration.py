"""Small samples against posteriors that are integrated here, from SciPy's densities."""

import numpy as np
import pymc as pm
import pytest
from scipy import stats

import evmodels as ev
from evmodels.tails import jeffreys

from support import assert_grid, assert_moments, fit, gev_sample, gp_series, midpoints

Y = np.round(gev_sample(20, 0.1, mu=10, sigma=2), 2)
AXES = {"mu": midpoints(6.5, 14, 50), "log_sigma": midpoints(-0.7, 2.3, 50), "xi": midpoints(-1, 2, 75)}
SERIES = gp_series(18, -0.1) + 5
EXCESS = SERIES[SERIES > 5] - 5
GP_AXES = {"log_sigma": midpoints(-3, 2.5, 150), "xi": midpoints(-1, 3, 200)}


def gev(mu, log_sigma, xi):
    return stats.genextreme(-xi, mu, np.exp(log_sigma))


def mdi(xi, a=np.euler_gamma):
    return -a * xi[..., 0]


def test_gev():
    assert_grid(fit(ev.gev_model(Y)), lambda **t: gev(**t).logpdf(Y).sum(-1) + mdi(t["xi"]), **AXES)


def test_gev_with_the_jeffreys_prior():
    y = gev_sample(30, 0.4, mu=10, sigma=2)

    def density(**t):
        return gev(**t).logpdf(y).sum(-1) + jeffreys.closed_form(t["xi"][..., 0])

    assert_grid(fit(ev.gev_model(y, prior="jeffreys")), density, **AXES | {"xi": midpoints(-0.5, 1, 30)})


def test_gev_with_the_empirical_bayes_prior():
    _, m, d = stats.genextreme.fit(Y, -0.1, loc=10, scale=2)

    def density(mu, log_sigma, xi):
        prior = stats.norm(m, d).logpdf(mu) - np.exp(log_sigma) / d + log_sigma + stats.cauchy.logpdf(xi)
        return gev(mu, log_sigma, xi).logpdf(Y).sum(-1) + prior[..., 0]

    assert_grid(fit(ev.gev_model(Y, prior="empirical_bayes")), density, **AXES)


def test_the_users_priors_are_read_in_the_users_units():
    prior = {
        "mu": pm.Uniform.dist(9.5, 12.5),
        "sigma": pm.Gamma.dist(6, 4),
        "xi": pm.TruncatedNormal.dist(0.2, 0.2, lower=-0.2),
    }

    def density(mu, log_sigma, xi):
        prior = stats.gamma(6, scale=0.25).logpdf(np.exp(log_sigma)) + log_sigma + stats.norm(0.2, 0.2).logpdf(xi)
        return gev(mu, log_sigma, xi).logpdf(Y).sum(-1) + prior[..., 0]

    assert_grid(
        fit(ev.gev_model(Y, prior=prior)), density, **AXES | {"mu": midpoints(9.5, 12.5), "xi": midpoints(-0.2, 1.2)}
    )


@pytest.mark.parametrize("fixed", [{"xi": 0}, {"xi": -0.3}, {"sigma": 2.0}, {"mu": 10.0, "sigma": 2.0}])
def test_fixed_parameters(fixed):
    held = {"log_sigma" if name == "sigma" else name: np.log(x) if name == "sigma" else x for name, x in fixed.items()}

    def density(**t):
        return gev(**t, **held).logpdf(Y).sum(-1) + (mdi(t["xi"]) if "xi" in t else 0)

    axes = {name: midpoints(x[0], x[-1], 200) for name, x in AXES.items() if name not in held}
    assert_grid(fit(ev.gev_model(Y, **fixed)), density, **axes)


@pytest.mark.parametrize(("prior", "a"), [("mdi", 0.6), ("flat", 0)])
def test_gp(prior, a):
    idata = fit(ev.gp_model(SERIES, 5, prior=prior))
    assert_grid(
        idata,
        lambda log_sigma, xi: stats.genpareto(xi, 0, np.exp(log_sigma)).logpdf(EXCESS).sum(-1) + mdi(xi, a),
        **GP_AXES,
    )
    exact = stats.beta(18.5, 72.5)
    assert_moments(idata.posterior["p_exceed"], exact.mean(), exact.std())


def test_gev_with_every_kind_of_censoring():
    below, above = Y < 9, Y > 14
    recorded = np.select([below, above], [9, 14], np.round(Y))
    history = ev.Historic(level=15, years=40, peaks=[19.0], unmeasured=2)

    def density(**t):
        law, middle = gev(**t), recorded[~below & ~above]
        record = (
            below.sum() * law.logcdf(9)
            + above.sum() * law.logsf(14)
            + np.log(law.cdf(middle + 0.5) - law.cdf(middle - 0.5)).sum(-1, keepdims=True)
        )
        return (record + 37 * law.logcdf(15) + 2 * law.logsf(15) + law.logpdf(19))[..., 0] + mdi(t["xi"])

    idata = fit(ev.gev_model(ev.censor(recorded, below=below, above=above, resolution=1), historic=history))
    assert_grid(idata, density, **AXES | {"mu": midpoints(4, 13, 60), "xi": midpoints(-1, 1.2, 60)})
    assert idata.log_likelihood["y"].sizes["observation"] == 20 + 40


def test_gp_with_capped_values_and_history():
    capped, kept = SERIES > 6.5, EXCESS[EXCESS <= 1.5]

    def density(log_sigma, xi, p_exceed):
        law = stats.genpareto(xi, 0, np.exp(log_sigma))
        rest = 72 * np.log1p(-p_exceed) + 19 * np.log(p_exceed) + capped.sum() * law.logsf(1.5) + law.logpdf(3)
        rest += 99 * np.log1p(-p_exceed * law.sf(2.5)) + stats.beta(0.5, 0.5).logpdf(p_exceed)
        return law.logpdf(kept).sum(-1) + rest[..., 0] + mdi(xi, 0.6)

    y = ev.censor(np.minimum(SERIES, 6.5), above=capped)
    idata = fit(ev.gp_model(y, 5, obs_per_year=10, historic=ev.Historic(7.5, 10, [8.0])))
    assert_grid(
        idata,
        density,
        log_sigma=midpoints(-2.5, 1.5, 70),
        xi=midpoints(-1, 1.6, 90),
        p_exceed=midpoints(0.03, 0.45, 30),
    )


def test_censored_pot_leaves_the_censored_values_outside_the_support():
    y = np.r_[gev_sample(400, 0.3, mu=3), -500.0]
    top, u, s = np.sort(y)[-25:], np.sort(y)[-26], 401 / 25

    def density(**t):
        law = gev(**t)
        return (
            (law.logpdf(top) + (1 / s - 1) * law.logcdf(top)).sum(-1) + 376 / s * law.logcdf(u)[..., 0] + mdi(t["xi"])
        )

    idata = fit(ev.censored_pot_model(y, k=25, prior="mdi"))
    assert_grid(idata, density, mu=midpoints(u - 4, u + 4, 70), log_sigma=midpoints(-1.5, 2.8), xi=midpoints(-1, 2))
    mu, sigma, xi = (idata.posterior[name].values for name in ("mu", "sigma", "xi"))
    np.testing.assert_allclose(idata.posterior["mu_bar"], mu - sigma * (1 - s**-xi) / xi, rtol=1e-8, atol=1e-8)
    np.testing.assert_allclose(idata.posterior["sigma_bar"], sigma * s**-xi)
    np.testing.assert_allclose(ev.extreme_quantile(idata, 1e-3)[..., 0], mu + sigma * ((s * 1e-3) ** -xi - 1) / xi)


def test_r_largest_with_ragged_rows():
    rng = np.random.default_rng(3)
    rows = [10 - 2 * np.log(rng.exponential(size=size).cumsum()) for size in [3, 1, 2, 3, 3, 2, 3, 1, 3, 3]]

    def density(**t):
        law = gev(**t)
        return sum((law.logpdf(row) - law.logcdf(row)).sum(-1) + law.logcdf(row[-1])[..., 0] for row in rows) + mdi(
            t["xi"]
        )

    idata = fit(ev.r_largest_model(rows))
    assert_grid(idata, density, **AXES | {"mu": midpoints(7, 16, 60), "log_sigma": midpoints(-0.7, 2.6, 60)})
    assert idata.log_likelihood["y"].sizes["observation"] == 10


def _elicited(quantities, log_density):
    """The prior's density in (mu, log sigma, xi), through a numerical Jacobian."""

    def density(**t):
        columns = [(quantities(gev(**t | {name: t[name] + 1e-6})) - quantities(gev(**t))) / 1e-6 for name in t]
        jacobian = np.nan_to_num(np.stack(columns, axis=-1))
        return gev(**t).logpdf(Y).sum(-1) + log_density(quantities(gev(**t))) + np.linalg.slogdet(jacobian)[1]

    return density


def test_the_coles_tawn_prior():
    shapes, scales = np.array([40, 6, 4]), np.array([0.4, 1.0, 2.0])
    density = _elicited(
        lambda law: law.isf([0.1, 0.01, 0.001]),
        lambda q: stats.gamma(shapes, scale=scales).logpdf(np.diff(q, prepend=0)).sum(-1),
    )
    assert_grid(
        fit(ev.gev_model(Y, prior=ev.priors.ColesTawn(shapes, scales))),
        density,
        **AXES | {"xi": midpoints(-0.5, 0.6, 44)},
    )


def test_the_crowder_prior():
    levels, weights = [9.0, 12.0, 17.0], np.array([3, 6, 3, 2])
    density = _elicited(
        lambda law: law.cdf(levels), lambda p: ((weights - 1) * np.log(np.diff(p, prepend=0, append=1))).sum(-1)
    )
    assert_grid(fit(ev.gev_model(Y, prior=ev.priors.Crowder(levels, weights))), density, **AXES)
