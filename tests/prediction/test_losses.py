"""Expected shortfall and layers, against closed forms and SciPy's integrals."""

import numpy as np
import pytest
from scipy import integrate, stats

import evmodels as ev

from support import external, fit, gev_sample, quietly, table

YEARS = 20


def claims(xi, n=2000, seed=1):
    return stats.genpareto(xi).rvs(n, random_state=seed)


def parameters(idata, *names):
    return [idata.posterior[name].values.ravel() for name in names]


def gp_area(sigma, xi, start, end):
    def beyond(excess):
        return sigma / (1 - xi) * np.maximum(1 + xi * excess / sigma, 0) ** (1 - 1 / xi)

    return beyond(start) - beyond(end)


@pytest.mark.parametrize("xi", [-0.6, 0.0, 0.5, 0.95, 1.4])
@pytest.mark.parametrize("sign", [1, -1])
def test_the_closed_forms_of_the_gp(xi, sign):
    y = claims(xi)
    u = np.quantile(y, 0.9)
    idata = fit(quietly(ev.gp_model, sign * y, sign * u, years=YEARS, minima=sign < 0), draws=200)
    idata = ev.load(ev.save(idata, "fit.nc"))
    sigma, shape, p, rate = parameters(idata, "sigma", "xi", "p_exceed", "rate")
    quantile = u + sigma / shape * ((p / 0.01) ** shape - 1)
    shortfall = quietly(ev.expected_shortfall, idata, 0.01)
    expected = np.where(shape < 1, (quantile + sigma - shape * u) / (1 - shape), np.inf)
    np.testing.assert_allclose(sign * shortfall.values.ravel(), expected, rtol=1e-6)
    assert shortfall.attrs["infinite_share"] == np.mean(shape >= 1)
    for start, end in ((0, 0.1), (0.2, 50), (1e4, 1e5)):
        cost = ev.layer_cost(idata, *sorted([sign * (u + start), sign * (u + end)]))
        expected = rate * gp_area(sigma, shape, start, end)
        np.testing.assert_allclose(cost.values.ravel(), expected, rtol=1e-6, atol=1e-12)


def test_an_infinite_mean_is_said_with_its_mass():
    idata = fit(ev.gp_model(claims(1.0), 10, years=YEARS), draws=200)
    share = (idata.posterior["xi"] >= 1).mean().item()
    for ask in (lambda: ev.expected_shortfall(idata, 0.01), lambda: ev.layer_cost(idata, 20, np.inf)):
        with pytest.warns(ev.FitWarning, match=f"infinite in {100 * share:.3g}% of the posterior"):
            assert ev.credible_interval(ask())["upper"].item() == np.inf


def test_the_shortfall_of_block_maxima_and_of_an_extended_gp():
    idata = fit(ev.gev_model(gev_sample(60, 0.1)), draws=50)
    mu, sigma, xi = (x[0] for x in parameters(idata, "mu", "sigma", "xi"))
    law = stats.genextreme(-xi, mu, sigma)
    expected = integrate.quad(law.isf, 0, 0.3)[0] / 0.3
    assert quietly(ev.expected_shortfall, idata, 0.3).values.flat[0] == pytest.approx(expected, rel=1e-6)
    with pytest.raises(ev.InputError, match="block maxima"):
        ev.layer_cost(idata, 1, 2)

    idata = fit(ev.extended_gp_model(claims(0.2, 400) + 0.01, years=YEARS), draws=50)
    sigma, xi, kappa, p = (x[0] for x in parameters(idata, "sigma", "xi", "kappa", "p_exceed"))
    area = integrate.quad(lambda z: 1 - stats.genpareto.cdf(z, xi, 0, sigma) ** kappa, 2, np.inf)[0]
    assert ev.layer_cost(idata, 2, np.inf).values.flat[0] == pytest.approx(400 / YEARS * p * area, rel=1e-5)


def test_seasons_are_pooled():
    day = np.arange(7300) % 365
    y = claims(0.1, 7300) * np.exp(0.5 * np.cos(2 * np.pi * day / 365))
    cycle = "harmonic(day, 365)"
    idata = fit(ev.gp_model(y, 2, data={"day": day}, sigma=cycle, p_exceed=cycle, years=YEARS), draws=50, chains=1)
    by_day = ev.layer_cost(idata, 3, 9, newdata={"day": np.arange(365)})
    np.testing.assert_allclose(ev.layer_cost(idata, 3, 9), by_day.mean("day"), rtol=0.01)


def test_every_member_of_a_cluster_is_paid():
    y = np.log(ev.simulate.max_autoregressive(20_000, 0.3, random_seed=1))
    cost = ev.layer_cost(fit(quietly(ev.gp_model, y, 3, run=1, years=YEARS), draws=200), 3, 4)
    assert float(cost.mean()) == pytest.approx(np.clip(y - 3, 0, 1).sum() / YEARS, abs=float(cost.std()))


def test_weighted_thresholds_use_the_data_below_their_own_and_allow_for_caps():
    y = claims(0.3, 6000)
    limit = np.random.default_rng(2).choice([2.5, 1e3], len(y))
    capped = ev.censor(np.minimum(y, limit), above=y > limit)
    idata = quietly(ev.weigh_thresholds, capped, thresholds=[1, 4], years=YEARS, draws=200, random_seed=1)
    cost = ev.layer_cost(idata, [1.5, 1.5], [3, 10])
    truth = len(y) / YEARS * gp_area(1, 0.3, 1.5, np.array([3, 10]))
    assert (abs(cost.mean(("chain", "draw")) - truth) < 3 * cost.std(("chain", "draw"))).all()
    assert (cost.std(("chain", "draw")) < 0.1 * truth).all()
    with pytest.raises(ev.InputError, match=r"short of the threshold \(1\)"):
        ev.layer_cost(idata, 0.5, 3)


@pytest.mark.parametrize(
    ("ends", "message"),
    [
        ((1, 5), "short of the threshold"),
        ((9, 4), "top of the layer"),
        ((3, None), "np.inf"),
        (([3, 4], [5] * 3), "one length"),
    ],
)
def test_bad_layers_are_refused(ends, message):
    with pytest.raises(ev.InputError, match=message):
        ev.layer_cost(fit(ev.gp_model(claims(0.2), 2, years=YEARS), draws=50), *ends)


@external
def test_a_layer_of_real_claims_costs_about_what_it_did():
    rows = table("lossalae")
    losses = ev.censor(rows["loss"], above=rows["capped"] > 0)
    cost = ev.layer_cost(quietly(ev.weigh_thresholds, losses, years=1, draws=200, random_seed=1), 1e5, 3e5)
    paid = np.clip(rows["loss"] - 1e5, 0, 2e5)
    assert float(cost.median()) == pytest.approx(paid.sum(), abs=3 * np.sqrt((paid**2).sum()))


def test_claims_beyond_other_policies_caps_are_not_outliers():
    y = claims(0.5, 3000)
    limit = np.where(np.arange(3000) % 10 > 0, np.quantile(y, 0.985), np.inf)
    idata = fit(ev.gp_model(ev.censor(np.minimum(y, limit), above=y > limit), 4, years=YEARS), draws=100)
    assert ev.check_assumptions(idata).loc["outlier", "passed"]


def test_an_unmarked_limit_of_some_policies_is_noticed():
    y = claims(0.4, 3000)
    y = np.minimum(y, np.where(np.arange(3000) % 2, 10, np.inf))
    passed, finding, advice = ev.check_assumptions(fit(ev.gp_model(y, 3, years=YEARS), draws=100)).loc["ties"]
    assert not passed
    assert f"{(y == 10).sum()} of" in finding
    assert "ev.censor(y, above=y == 10.0)" in advice


def test_a_threshold_of_the_wrong_sign_warns():
    with pytest.warns(ev.FitWarning, match="did you mean -0.02"):
        ev.gp_model(0.01 * stats.t(4).rvs(1000, random_state=1), 0.02, minima=True)
