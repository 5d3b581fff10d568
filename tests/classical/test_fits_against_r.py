"""Maximum likelihood fits of the bundled data, against R's ismev 1.43 with ``reltol=1e-14``."""

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats

import evmodels as ev

from support import gev_sample, rain, sea_level

# rlarg.fit: r, the location's formula, estimates, standard errors, negative log likelihood.
VENICE = [
    (1, "1", [111.0979, 17.17599, -0.07672268], [2.6281, 1.8035, 0.07353], 222.71453),
    (1, "t", [108.2683, 56.43708, 14.584, -0.02740824], [2.3919, 13.949, 1.5783, 0.082675], 216.062598),
    (5, "1", [118.569, 13.66038, -0.08792049], [1.5665, 0.77574, 0.032959], 731.966728),
    (5, "t", [113.3914, 45.82943, 12.29036, -0.03716771], [1.4657, 5.525, 0.80552, 0.042174], 704.760308),
    (10, "1", [120.5449, 12.78355, -0.112951], [1.3621, 0.5493, 0.019865], 1139.090157),
    (10, "t", [114.1501, 48.17236, 11.73799, -0.06533026], [1.301, 4.0961, 0.64097, 0.027519], 1084.059309),
]


def assert_fit(found, estimates, errors, negative_loglik):
    np.testing.assert_allclose(found.table["estimate"], estimates, rtol=1e-4)
    np.testing.assert_allclose(found.table["se"], errors, rtol=1e-3)  # a numerical Hessian gives some three digits
    assert -found.loglik == pytest.approx(negative_loglik, abs=1e-5)


def test_port_pirie_matches_gev_fit():
    assert_fit(
        ev.classical.fit_gev(sea_level()), [3.87475, 0.198044, -0.05010955], [0.027932, 0.020247, 0.098253], -4.339058
    )


def test_rain_matches_gpd_fit():
    assert_fit(ev.classical.fit_gp(rain(), 30), [7.440271, 0.184499], [0.95853, 0.1012], 485.093721)


def test_rain_matches_pp_fit():
    found = ev.classical.fit_point_process(rain(), 30, obs_per_year=365.25)
    assert_fit(found, [39.55696, 9.203519, 0.1844989], [1.2027, 0.92643, 0.1012], 461.877766)


@pytest.mark.parametrize(("r", "mu", "estimates", "errors", "negative_loglik"), VENICE)
def test_venice_matches_rlarg_fit(r, mu, estimates, errors, negative_loglik):
    venice = ev.datasets.venice()
    venice["t"] = (venice["year"] - 1950) / 100
    ranks = [f"r{rank + 1}" for rank in range(r)]
    assert_fit(ev.classical.fit_r_largest(ranks, data=venice, mu=mu), estimates, errors, negative_loglik)


def numerical_hessian(function, point, step=1e-4):
    def second_derivative(a, b):
        along = function(point + a + b) + function(point - a - b)
        across = function(point + a - b) + function(point - a + b)
        return (along - across) / (4 * step**2)

    steps = step * np.eye(len(point))
    return np.array([[second_derivative(a, b) for b in steps] for a in steps])


def test_two_covariates_match_a_direct_search_of_scipys_density():
    data = pd.DataFrame({"t": np.linspace(0, 2, 90), "soi": np.random.default_rng(0).normal(1, 3, 90)})
    data["y"] = 5 + 0.8 * data["t"] + 0.2 * data["soi"] + gev_sample(90, -0.1)
    design = np.column_stack([np.ones(90), data["t"], data["soi"]])

    def cost(point):
        *coefficients, sigma, xi = point
        return -stats.genextreme.logpdf(data["y"], -xi, design @ coefficients, sigma).sum()

    search = {"xatol": 1e-7, "fatol": 1e-11, "maxfev": 5000}
    best = optimize.minimize(cost, [5, 0.8, 0.2, 1, -0.1], method="Nelder-Mead", options=search)
    errors = np.sqrt(np.diag(np.linalg.inv(numerical_hessian(cost, best.x))))
    assert_fit(ev.classical.fit_gev("y", data=data, mu="t + soi"), best.x, errors, best.fun)
