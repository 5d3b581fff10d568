"""The package's families of maxima, against SciPy and grid integration."""

import numpy as np
import pytest
from scipy import special, stats

import evmodels as ev
from evmodels.distributions.symbolic import INTERPRETED
from evmodels.families.lookup import BUILT_IN, OF_MAXIMA
from evmodels.tails.special import gamma_log_tails

from support import assert_grid, fit, midpoints, quietly


def generalised_logistic(mu, sigma, xi):
    return stats.fisk(1 / xi, mu - sigma / xi, sigma / xi)  # for a heavy tail


# SciPy's distribution, the true parameters, and the axes of a grid.
LAWS = {
    "gev": (lambda mu, sigma: stats.genextreme(-0.1, mu, sigma), {"mu": (7, 10, 13), "sigma": (1, 2, 4)}),
    "gumbel": (lambda mu, sigma: stats.gumbel_r(mu, sigma), {"mu": (7, 10, 13), "sigma": (1, 2, 4)}),
    "glo": (lambda mu, sigma: generalised_logistic(mu, sigma, 0.1), {"mu": (7, 10, 13), "sigma": (0.8, 2, 4.5)}),
    "normal": (lambda mu, sigma: stats.norm(mu, sigma), {"mu": (7, 10, 13), "sigma": (1, 2, 4)}),
    "lognormal": (
        lambda mu, sigma: stats.lognorm(sigma, scale=np.exp(mu)),
        {"mu": (1.5, 2, 2.5), "sigma": (0.2, 0.4, 1)},
    ),
    "weibull": (lambda sigma, shape: stats.weibull_min(shape, scale=sigma), {"sigma": (7, 10, 13), "shape": (1, 3, 6)}),
    "gamma": (lambda sigma, shape: stats.gamma(shape, scale=sigma), {"sigma": (0.5, 2, 9), "shape": (0.8, 4, 13)}),
}


def sample_of(name, n=50):
    law, axes = LAWS[name]
    return law(*(axis[1] for axis in axes.values())).rvs(n, random_state=3)


def fixed(name):
    return {"xi": 0.1} if BUILT_IN[name].tail_index else {}


def test_every_family_is_tried():
    assert set(LAWS) == set(OF_MAXIMA)


@pytest.mark.parametrize("name", LAWS)
def test_with_rounding_and_a_cap_the_posterior_matches_grid_integration(name):
    (law, axes), y = LAWS[name], np.maximum(sample_of(name).round(), 1)
    cap = np.quantile(y, 0.85, method="lower") + 0.5
    seen = ev.censor(np.minimum(y, cap), above=y > cap, resolution=1)
    idata = fit(ev.maxima_model(seen, family=name, prior="flat", **fixed(name)))
    levels, counts = np.unique(y[y < cap], return_counts=True)

    def log_density(**values):
        own = law(**values)
        terms = np.log(own.sf(levels - 0.5) - own.sf(levels + 0.5)) @ counts + (y > cap).sum() * own.logsf(cap)[..., 0]
        return terms - sum(np.log(x[..., 0]) for key, x in values.items() if key != "mu")

    assert_grid(idata, log_density, **{key: midpoints(axis[0], axis[2], 200) for key, axis in axes.items()})
    assert idata.posterior.attrs["compiler"] == "kernel"


@pytest.mark.parametrize("name", LAWS)
def test_the_default_prior_does_not_depend_on_the_units(name):
    y = sample_of(name)
    tables = [ev.return_level_table(fit(ev.maxima_model(factor * y, family=name)), [20]) for factor in (1, 1000)]
    assert tables[1]["median"].item() / 1000 == pytest.approx(tables[0]["median"].item(), rel=0.01)


@pytest.mark.parametrize("name", LAWS)
def test_the_likelihood_fit_is_scipys_and_compares_across_families(name):
    (law, _), y = LAWS[name], sample_of(name)
    found = ev.classical.fit_maxima(y, family=name, **fixed(name))
    own = law(**found.table["estimate"])
    assert found.loglik == pytest.approx(own.logpdf(y).sum())
    assert found.return_levels([100], "delta")["estimate"].item() == pytest.approx(own.ppf(0.99))
    np.testing.assert_allclose(found.to_scipy().cdf(y), own.cdf(y), rtol=1e-8)


@pytest.mark.parametrize("name", LAWS)
def test_the_l_moments_of_the_fit_are_the_samples(name):
    y = sample_of(name)
    estimates = ev.classical.fit_l_moments(y, family=name)
    quantiles = ev.classical.to_scipy(estimates).ppf(midpoints(0, 1, 100_000))
    own, sample = (stats.lmoment(np.log(x) if name == "lognormal" else x)[: len(estimates)] for x in (quantiles, y))
    np.testing.assert_allclose(own, sample, rtol=2e-3, atol=1e-3)


@pytest.mark.parametrize("name", ["lognormal", "weibull", "gamma"])
def test_the_minima_of_a_positive_family_follow_it_and_zeros_have_their_share(name):
    y = np.r_[sample_of(name), np.zeros(5)]
    idata = fit(quietly(ev.maxima_model, y, family=name, minima=True))
    draws = {key: idata.posterior[key].values for key in (*LAWS[name][1], "p_zero")}
    zero = draws.pop("p_zero")
    chance = zero + (1 - zero) * LAWS[name][0](**draws).cdf(5.0)
    assert float(ev.exceedance_probability(idata, 5.0)) == pytest.approx(chance.mean())


def test_families_are_weighed_on_one_scale():
    y = stats.lognorm(0.9, scale=300).rvs(150, random_state=0)
    fits = {name: fit(ev.maxima_model(y, family=name, blocks_per_year=1)) for name in ("lognormal", "normal")}
    assert quietly(ev.average_models, fits).weights["lognormal"] > 0.9


@pytest.mark.parametrize("shape", [0.05, 0.7, 3.0, 40.0, 3000.0])
def test_the_gamma_tails_match_scipy(shape):
    x = special.gammaincinv(shape, [1e-9, 0.01, 0.4, 0.6, 0.99, 1 - 1e-9])
    below, above = gamma_log_tails(np, x, shape)
    np.testing.assert_allclose(below, np.log(special.gammainc(shape, x)), rtol=1e-5, atol=1e-7)
    np.testing.assert_allclose(above, np.log(special.gammaincc(shape, x)), rtol=1e-5, atol=1e-7)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"family": "frechet"}, "family must be one of"),
        ({"family": "gumbel", "xi": 0.1}, "'xi' is neither an option nor a parameter"),
        ({"family": "gamma", "mu": "year"}, "'mu' is neither"),
        ({"family": "normal", "prior": "martins_stedinger"}, "has none"),
        ({"family": "lognormal", "y": [-1.0, *range(1, 20)]}, "values above zero"),
        ({"family": "weibull", "y": range(20)}, "maxima are zero"),
    ],
)
def test_what_a_family_cannot_do_is_refused_by_name(options, message):
    with pytest.raises(ev.InputError, match=message):
        ev.maxima_model(**{"y": sample_of("gamma")} | options)


@pytest.mark.parametrize("name", LAWS)
def test_pymc_can_build_the_gradient(name):
    y = sample_of(name)
    model = ev.maxima_model(ev.censor(y, above=y == y.max()), family=name)
    assert np.isfinite(model.compile_dlogp(mode=INTERPRETED)(model.initial_point())).all()
