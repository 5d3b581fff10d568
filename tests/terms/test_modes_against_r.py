"""Under a flat prior, the mode of a model with a trend is the maximum likelihood estimate."""

import numpy as np
import pytest

import evmodels as ev

from support import fit, posterior_mode

# ismev 1.43, rlarg.fit on Venice: the intercept, the slope, sigma and xi, then their standard errors.
ISMEV = {
    1: ([108.2683, 56.43708, 14.58400, -0.02740824], [2.392, 13.95, 1.578, 0.08267]),
    5: ([113.3914, 45.82943, 12.29036, -0.03716771], [1.466, 5.525, 0.8055, 0.04217]),
}


@pytest.mark.parametrize("r", ISMEV)
def test_the_mode_of_the_venice_trend_matches_ismev(r):
    venice = ev.datasets.venice()
    options = {"data": venice.assign(t=(venice["year"] - 1950) / 100), "mu": "t", "prior": "flat"}
    ranks = [f"r{rank + 1}" for rank in range(r)]
    model = ev.gev_model("r1", **options) if r == 1 else ev.r_largest_model(ranks, **options)
    mode = posterior_mode(model, fit(model, draws=200))
    estimates, errors = ISMEV[r]
    found = np.r_[mode["mu_coef"], mode["sigma"], mode["xi"]]
    np.testing.assert_allclose((found - estimates) / errors, 0, atol=0.01)
