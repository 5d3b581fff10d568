"""The Leeds winter pollutants given NO, against R's texmex 2.4.8: ``mex(mqu=0.7, dqu=0.7, constrain=FALSE)``."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import evmodels as ev

from support import fit, posterior_mode, quietly

WINTER = ev.datasets.winter()
# The threshold, sigma and xi of each margin's GP tail.
MARGINS = {
    "O3": (28, 6.230343859, -0.3692789618),
    "NO2": (49, 9.314490272, -0.02789775009),
    "NO": (149, 118.6984279, -0.09548871513),
    "SO2": (23, 19.68263816, 0.1058537654),
    "PM10": (53, 37.56444133, -0.2066935945),
}
# Alpha, beta, mu and psi. texmex divides the variance by n - 1, so these are its likelihood's optimum with n.
DEPENDENCE = {
    "O3": (-0.255748, -0.298654, -0.073123, 1.105902),
    "NO2": (0.747838, 0.309502, 0.010395, 0.886237),
    "SO2": (0.285172, -0.310229, 0.223056, 1.036558),
    "PM10": (0.708308, -0.098090, -0.001654, 1.144046),
}
# predict(pqu=0.99). O3 is left out, since texmex drops its location term where alpha and beta are negative.
CONDITIONAL_MEANS = {"NO": 571.589, "NO2": 76.3237, "SO2": 44.3441, "PM10": 132.757}


def on_laplace_scale(name):
    """As texmex transforms a margin: by ranks up to the threshold, and by its GP above."""
    values, (threshold, sigma, xi) = WINTER[name], MARGINS[name]
    body = values.rank(method="max") / (len(values) + 1)
    tail = 1 - (values > threshold).mean() * stats.genpareto.sf(values, xi, threshold, sigma)
    return stats.laplace.ppf(np.where(values > threshold, tail, body))


def model_of(data, **options):
    return quietly(ev.heffernan_tawn_model, data, given="NO", quantile=0.7, constrained=False, plain=True, **options)


def test_the_mode_on_laplace_margins():
    model = model_of(pd.DataFrame({name: on_laplace_scale(name) for name in MARGINS}), margins="laplace")
    mode = posterior_mode(model, fit(model, draws=300))
    found = np.transpose([mode[name] for name in ("alpha", "beta", "mu", "psi")])
    np.testing.assert_allclose(found, list(DEPENDENCE.values()), atol=2e-3)


def test_the_conditional_means():
    means = ev.simulate_conditional(fit(model_of(WINTER)), quantile=0.99, size=100_000, random_seed=1).mean()
    # texmex plugs in its estimates, where these average over the posterior.
    assert means[list(CONDITIONAL_MEANS)].to_dict() == pytest.approx(CONDITIONAL_MEANS, rel=0.07)
