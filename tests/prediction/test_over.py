"""Covariates that are left to vary, against the mean over the record's years of each year's own distribution."""

import numpy as np
import pandas as pd
import pytest
from scipy import integrate, stats

import evmodels as ev

from support import fit

pytestmark = pytest.mark.filterwarnings("ignore::evmodels.FitWarning")
FEW = {"draws": 10, "chains": 1, "checks": False, "log_likelihood": False}
N_YEARS = 40
GMST, NINO = np.linspace(0, 1, N_YEARS), np.random.default_rng(0).normal(size=N_YEARS)
AT = {"newdata": {"gmst": [1.0]}, "over": "nino"}


def draws_of(idata):
    return {name: x.values[0] for name, x in idata.posterior.data_vars.items()}


@pytest.fixture(scope="module")
def annual():
    maxima = np.random.default_rng(1).gumbel(10 + 2 * GMST + 3 * NINO)
    return fit(ev.gev_model(maxima, data={"gmst": GMST, "nino": NINO}, mu="gmst + nino"), **FEW)


def chances(idata, level, gmst=1.0):
    """That each of the record's years stays below each draw's level, of shape (draws, years)."""
    draws = draws_of(idata)
    mu = draws["mu_coef"] @ np.array([np.ones(N_YEARS), np.full(N_YEARS, gmst), NINO])
    return stats.genextreme(-draws["xi"][:, None], mu, draws["sigma"][:, None]).cdf(
        np.reshape(np.array(level), (-1, 1))
    )


def cdf(idata, level, gmst=1.0):
    return chances(idata, level, gmst).mean(axis=1)


def assert_close(found, expected):
    np.testing.assert_allclose(np.ravel(found), expected, rtol=1e-7)


def test_the_years_of_annual_maxima_are_averaged(annual):
    assert_close(ev.return_period(annual, 17, **AT), 1 / (1 - cdf(annual, 17).mean()))
    assert_close(ev.exceedance_probability(annual, 17, years=5, per_draw=True, **AT), 1 - cdf(annual, 17) ** 5)
    for period in (1.01, 10, 1e4):
        assert_close(1 - cdf(annual, ev.return_level(annual, period, **AT)), 1 / period)
    assert_close(cdf(annual, ev.predictive_return_level(annual, 10, **AT)).mean(), 0.9)
    assert_close((cdf(annual, ev.maximum_quantile(annual, years=5, **AT)) ** 5).mean(), 0.5)
    assert_close(cdf(annual, ev.extreme_quantile(annual, 0.1, **AT)), 0.9)


def test_recurrence_counts_the_events_of_all_years(annual):
    level = ev.return_level(annual, 10, kind="recurrence", **AT)
    assert_close(-np.log(chances(annual, level)).mean(axis=1), 0.1)


def test_the_shortfall_is_that_of_the_mixture(annual):
    quantile = ev.extreme_quantile(annual, 0.1, **AT).values.ravel()
    area = integrate.quad_vec(lambda excess: 1 - cdf(annual, quantile + excess), 0, np.inf, epsrel=1e-6)[0]
    np.testing.assert_allclose(ev.expected_shortfall(annual, 0.1, **AT).values.ravel(), quantile + area / 0.1, 1e-4)


def test_each_year_of_a_span_is_drawn_anew(annual):
    span = {"newdata": {"gmst": [0.0, 1.0]}, "over": "nino"}
    level = ev.design_life_level(annual, probability=0.2, **span)
    assert_close((cdf(annual, level, 0) * cdf(annual, level, 1)).mean(), 0.8)
    level = ev.expected_events_level(annual, **span)
    assert_close(cdf(annual, level, 0) + cdf(annual, level, 1), 1)
    level = ev.expected_waiting_level(annual, period=10, **span)
    assert_close(1 + cdf(annual, level, 0) / (1 - cdf(annual, level, 1)), 10)


def test_an_attribution_compares_the_mixtures(annual):
    found = ev.attribution(annual, 17, factual={"gmst": 1}, counterfactual={"gmst": 0}, over="nino")
    assert_close(found["probability_ratio"], (1 - cdf(annual, 17, 1)) / (1 - cdf(annual, 17, 0)))
    assert_close(found["intensity_change"], draws_of(annual)["mu_coef"][:, 1])


@pytest.mark.parametrize("start", ["1981-01", "1981-07"])
def test_months_multiply_within_a_year_and_a_yearly_index_is_averaged(start):
    months = pd.date_range(start, periods=12 * N_YEARS, freq="MS")
    data = pd.DataFrame({"nino": NINO.round().repeat(12), "winter": (months.month <= 3) * 1.0}, months)
    maxima = pd.Series(np.random.default_rng(1).gumbel(2 * data["nino"] + 3 * data["winter"]), months)
    idata = fit(ev.gev_model(maxima, data=data, mu="nino + winter", blocks_per_year=12), **FEW)
    draws = draws_of(idata)
    mu = draws["mu_coef"] @ np.array([np.ones(len(data)), data["nino"], data["winter"]])
    monthly = stats.genextreme(-draws["xi"][:, None], mu, draws["sigma"][:, None]).cdf(6)
    found = ev.exceedance_probability(idata, 6, over=["nino", "winter"], per_draw=True)
    expected = 1 - monthly.reshape(-1, N_YEARS, 12).prod(axis=2).mean(axis=1)
    # A dated record weighs the months by their days, so that these three count for 1.2% less than a quarter.
    np.testing.assert_allclose(found.values.ravel(), expected, rtol=1 - 90.25 / (365.25 / 4))


@pytest.mark.parametrize("is_yearly", [True, False])
def test_a_threshold_fit_tells_a_yearly_factor_from_one_that_varies_within_years(is_yearly):
    rng, phases = np.random.default_rng(1), np.where(NINO > 0.5, "warm", "cold").repeat(50)
    phases = phases if is_yearly else rng.permutation(phases)
    values = rng.exponential(np.where(phases == "warm", 3, 1))
    idata = fit(ev.gp_model(values, 1, data={"phase": phases}, sigma="phase", p_exceed="phase", obs_per_year=50), **FEW)
    share = np.mean(phases == "warm")
    held = 1 - ev.exceedance_probability(idata, 8, newdata={"phase": ["cold", "warm"]}, per_draw=True).values[0, :, 0]
    expected = held @ [1 - share, share] if is_yearly else (held ** [1 - share, share]).prod(axis=1)
    assert_close(ev.exceedance_probability(idata, 8, over="phase", per_draw=True), 1 - expected)
    costs = ev.layer_cost(idata, 5, 9, newdata={"phase": ["cold", "warm"]}).values[0, :, 0]
    assert_close(ev.layer_cost(idata, 5, 9, over="phase"), costs @ [1 - share, share])
