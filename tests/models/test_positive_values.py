"""The parts that give any family of positive values a model, tried on the GP and on a family with no xi."""

import warnings

import numpy as np
import pymc as pm
import pytest
from scipy import stats

import evmodels as ev
from evmodels.families import GP, Family
from evmodels.families.parameter import Parameter, log_normal
from evmodels.inference.structure import ModelGraph, structure
from evmodels.likelihoods.positive import positive_values
from evmodels.models.parts.positive import positive_model

from support import assert_grid, fit, midpoints

AMOUNTS = stats.fisk(2, scale=3).rvs(300, random_state=1)


class LogLogistic(Family):
    name = "log_logistic"
    shapes = (Parameter("power", "log", prior=log_normal(1, 1)),)
    has_location = False
    of_maxima = False

    def logpdf(self, xp, w, power):
        return xp.log(power) + (power - 1) * xp.log(w) - 2 * xp.log1p(w**power)

    def log_mass(self, xp, w, power):
        return -xp.log1p(xp.maximum(w, 0) ** power)

    def at_log_mass(self, xp, log_mass, power):
        odds = xp.expm1(-log_mass)
        return xp.sign(odds) * xp.abs(odds) ** (1 / power)

    def initial_values(self, values):
        return {"sigma": np.median(values), "power": 1.0}


@pytest.mark.parametrize("step", [0, 1])
def test_a_family_with_no_xi_matches_grid_integration(step):
    y = np.round(AMOUNTS) if step else AMOUNTS
    idata = fit(positive_model(LogLogistic(), positive_values(y, obs_per_year=50, censor_below=1.5), {}, "mdi"))

    def log_density(sigma, power):
        sigma, power = sigma[..., 0], power[..., 0]
        law = stats.fisk(power, scale=sigma)
        total = ((y > 0) & (y < 1.5)).sum() * np.log(law.cdf(1.5) - law.cdf(step / 2))
        for value, count in zip(*np.unique(y[y >= 1.5], return_counts=True), strict=True):
            total += count * np.log(law.sf(value - 0.5) - law.sf(value + 0.5) if step else law.pdf(value))
        return total - (y > 0).sum() * law.logsf(step / 2) - np.log(sigma) + stats.lognorm(1).logpdf(power)

    assert_grid(idata, log_density, sigma=midpoints(2, 4.2), power=midpoints(1.2, 3))
    table = ev.return_level_table(ev.load(ev.save(idata, "fit.nc")), [10])
    assert table.equals(ev.return_level_table(idata, [10]))


def test_two_families_never_share_a_compiled_density():
    class Twin(LogLogistic):
        name = "twin"

    def key(family, n):
        return structure(ModelGraph(positive_model(family, positive_values(AMOUNTS[:n]), {}, "mdi")))

    assert key(LogLogistic(), 100) == key(LogLogistic(), 200)
    assert key(LogLogistic(), 100) != key(Twin(), 100)


@pytest.mark.parametrize(("step", "decimals"), [(0.1, 9), (0.254, 9), (0.254, 1), (1, 9)])
def test_the_gauges_step_sets_the_detection_limit_and_the_censoring(step, decimals):
    amounts = np.random.default_rng(0).exponential(5, 2000)
    rows = positive_values(np.round(step * np.round(amounts / step), decimals))
    assert rows.detection_limit == pytest.approx(step / 2, rel=0.01)
    assert rows.censored.sum() == ((amounts > step / 2) & (amounts < 2.5 * step)).sum()


def test_a_value_at_the_limit_is_not_censored():
    rows = positive_values(np.round(AMOUNTS, 1), censor_below=1)
    assert rows.values[rows.censored].max() == 0.9
    assert rows.upper[rows.censored] == pytest.approx(0.95)


def test_ties_that_fit_no_step_are_warned_of():
    with pytest.warns(ev.FitWarning, match="censor_below"):
        positive_values(np.maximum(AMOUNTS, 1))


def test_exact_values_that_were_cut_are_warned_of_and_the_remedy_works():
    amounts = np.random.default_rng(0).gamma(0.7, 5, 2000)
    cut = np.where(amounts < 0.1, 0, amounts)
    with pytest.warns(ev.FitWarning, match="stop abruptly"):
        positive_values(cut)
    with warnings.catch_warnings(action="error"):
        assert positive_values(cut, censor_below=0.1).detection_limit == 0.1
        assert positive_values(amounts).detection_limit == 0


@pytest.mark.parametrize(
    ("y", "options", "message"),
    [
        (np.r_[AMOUNTS, -1], {}, "1 negative"),
        (np.zeros(50), {}, "0 distinct"),
        (AMOUNTS, {"censor_below": 1e6}, "lower censor_below"),
        (AMOUNTS, {"censor_below": "low"}, "censor_below must"),
    ],
)
def test_bad_values_are_refused(y, options, message):
    with pytest.raises(ev.InputError, match=message):
        positive_values(y, **options)


@pytest.mark.parametrize(
    ("family", "given", "prior", "message"),
    [
        (GP, {"sigma": 1, "xi": -0.5}, "mdi", "end point"),
        (LogLogistic(), {}, "martins_stedinger", "has none"),
        (LogLogistic(), {}, {"power": pm.Normal.dist()}, "below zero"),
    ],
)
def test_bad_parameters_are_refused(family, given, prior, message):
    with pytest.raises(ev.InputError, match=message):
        positive_model(family, positive_values(AMOUNTS), given, prior)
