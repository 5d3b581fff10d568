"""The same posteriors as anyone would first write them in PyMC: a potential, with no care for the support."""

import numpy as np
import pymc as pm
import pytensor.tensor as pt


def _reduced(y, mu, sigma, xi):
    return pt.log1p(xi * (y - mu) / sigma) / xi


def _points(y, mu, sigma, xi, exposure):
    g = _reduced(y, mu, sigma, xi)
    return pt.switch(
        1 + xi * (y - mu) / sigma > 0, -pt.log(sigma) - (1 + xi) * g - exposure * pt.exp(-g), -np.inf
    ).sum()


def _parameters(mu, sigma, a=np.euler_gamma):
    xi = pm.Deterministic("xi", pm.Exponential("xi_plus_one", a, initval=1.05) - 1)
    return None if mu is None else pm.Flat("mu", initval=mu), pt.exp(pm.Flat("log_sigma", initval=np.log(sigma))), xi


def gev(y):
    pm.Potential("y", _points(y, *_parameters(y.mean(), y.std()), 1))


def gp(y, u):
    pm.Potential("y", _points(y[y > u], u, *_parameters(None, y[y > u].std(), 0.6)[1:], 0))
    pm.Binomial("k", len(y), pm.Beta("p", 0.5, 0.5), observed=(y > u).sum())


def r_largest(y):
    pm.Potential(
        "y", _points(y, *_parameters(y[:, 0].mean(), y[:, 0].std()), 1.0 * (np.arange(y.shape[1]) == y.shape[1] - 1))
    )


def point_process(y, u, years):
    theta = _parameters(u, y[y > u].std())
    pm.Potential("y", _points(y[y > u], *theta, 0) - years * pt.exp(-_reduced(u, *theta)))


def censored_pot(y, u):
    theta, share = _parameters(u, y[y > u].std()), np.mean(y > u)
    pm.Potential("y", _points(y[y > u], *theta, share) - (y <= u).sum() * share * pt.exp(-_reduced(u, *theta)))


def kgaps(y, u, run):
    gaps, theta = np.maximum(np.diff(np.flatnonzero(y > u)) - run, 0), pm.Uniform("theta")
    pm.Potential(
        "y",
        (gaps == 0).sum() * pt.log1p(-theta)
        + 2 * (gaps > 0).sum() * pt.log(theta)
        - theta * np.mean(y > u) * gaps.sum(),
    )


def mixture(y):
    from evmodels.tails import mixture

    (low, high), bulk = np.quantile(y, [0.5, 0.97]), mixture.BULKS["lognormal"]
    body = (
        pm.Normal("centre", np.log(y).mean(), 10 * np.log(y).std()),
        pm.LogNormal("spread", np.log(np.log(y).std()), 3, initval=0.5),
    )
    edge = pm.Uniform("threshold", low, high), (high - low) / 8
    pm.Potential(
        "y",
        mixture.logpdf(
            pt, bulk, y, *body, *edge, mixture.tail_share(pt, bulk, *body, *edge), *_parameters(None, y.std(), 0.6)[1:]
        ).sum(),
    )


def regional(y):
    sites = y.shape[1]
    xi = (
        pm.Exponential("region_plus_one", np.euler_gamma, initval=1.05)
        - 1
        + pm.HalfNormal("xi_sd", 0.1) * pm.Normal("xi_z", shape=sites)
    )
    log_sigma = pm.Normal("region", 0, 10, initval=0.7) + pm.HalfNormal("sd", 0.5) * pm.Normal("z", shape=sites)
    pm.Potential("y", _points(y, pm.Flat("mu", shape=sites, initval=y.mean(axis=0)), pt.exp(log_sigma), xi, 1))


def heffernan_tawn(x, y):
    alpha, beta = pm.Uniform("alpha", -1, 1), pm.Uniform("beta", -5, 1, initval=0.2)
    pm.Normal("y", alpha * x + pm.Flat("mu") * x**beta, pt.exp(pm.Flat("log_psi")) * x**beta, observed=y)


def heffernan_tawn_splines(x, y, fine, coarse):
    """Non-centred splines on the library's own basis, links and priors."""
    from evmodels.terms.links import LINKS

    curves = []
    for name, link, sd, wiggle in (
        ("alpha", "within_one", 0.7, 0.5),
        ("beta", "below_one", 1, 0.2),
        ("mu", "identity", 5, 0.2),
        ("psi", "log", 2, 0.2),
    ):
        basis = fine if name == "alpha" else coarse
        coefficients = pm.HalfNormal(f"{name}_sd", wiggle) * pm.Normal(f"{name}_z", shape=basis.shape[1])
        predictor = pm.Normal(f"{name}_level", 0, sd) + basis @ coefficients
        if name == "alpha":
            pm.Potential("reach", -96 * pt.sqr(pt.maximum(pt.abs(predictor) - 1.2, 0) / 0.3).mean() / 2)
        curves.append(LINKS[link].inverse(pt, predictor))
        pm.Deterministic(f"{name}_curve", curves[-1][:16])
    alpha, beta, mu, psi = curves
    pm.Normal("y", alpha * x + mu * x**beta, psi * x**beta, observed=y)
