"""A finding quotes a true maximum of the likelihood, or none."""

import re

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import evmodels as ev
from evmodels.families import GEV
from evmodels.likelihoods.binomial_gp import gp_data
from evmodels.likelihoods.likelihood import estimate
from evmodels.likelihoods.maxima import block_data, block_rows, constant
from evmodels.likelihoods.thresholding import exceedances_of

from support import fit, gev_sample, quietly


def maximum_likelihood(y, of_maxima):
    if of_maxima:
        best = estimate(block_data(block_rows(y, None, {}, False), GEV, constant(GEV)))
    else:
        best = estimate(gp_data(quietly(exceedances_of, y, 0, None, {}), {})[0])
    return best and tuple(best.values())


def with_outlier(seed, factor):
    y = stats.pareto(1.5).rvs(1800, random_state=seed)
    y[0] = factor * y.max()
    return y


@pytest.mark.parametrize("seed", range(8))
@pytest.mark.parametrize("factor", [25, 1e6])
def test_a_heavy_tail_with_an_outlier_has_the_estimate_of_scipy(seed, factor):
    largest = np.sort(with_outlier(seed, factor))[-31:]
    excesses = largest[1:] - largest[0]
    xi, _, sigma = stats.genpareto.fit(excesses, 1, floc=0, scale=np.median(excesses))
    assert maximum_likelihood(excesses, False) == pytest.approx((sigma, xi), rel=1e-3)


@pytest.mark.parametrize("xi", [-0.3, 0, 1])
def test_maxima_with_an_outlier_have_the_estimate_of_scipy(xi):
    y = gev_sample(60, xi)
    y[0] = 25 * y.max()
    c, mu, sigma = stats.genextreme.fit(y, -0.3, loc=0, scale=1)
    assert maximum_likelihood(y, True) == pytest.approx((mu, sigma, -c), abs=1e-3)


def test_the_finding_gives_the_shape_at_the_maximum():
    y = with_outlier(0, 1000)
    idata = fit(quietly(ev.censored_pot_model, y, k=30), checks=False)
    largest = np.sort(y)[-31:]
    expected = stats.genpareto.fit(largest[1:] - largest[0], 1, floc=0, scale=10)[0]
    finding = ev.check_assumptions(idata).loc["outlier", "finding"]
    assert float(re.search(r"shape is ([\d.]+) and", finding)[1]) == pytest.approx(expected, abs=0.01)


def test_a_search_that_ends_at_a_shape_of_minus_one_is_not_quoted():
    y = pd.Series(100 - np.random.default_rng(0).exponential(size=40) ** 2, pd.Index(range(1980, 2020), name="year"))
    assert maximum_likelihood(y.to_numpy(), True) is None
    y.iloc[:20] -= 3
    table = ev.check_assumptions(fit(quietly(ev.gev_model, y), checks=False))
    findings = " ".join(table.loc[table["passed"].eq(False), "finding"])
    assert "no maximum" in findings
    assert "By maximum likelihood" not in findings
