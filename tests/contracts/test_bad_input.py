import numpy as np
import pandas as pd
import pymc as pm
import pytest
import xarray as xr

import evmodels as ev

from support import fit, gev_sample, rain, sea_level

Y = sea_level().to_numpy()


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: ev.gev_model([*Y, np.inf]), "1 infinite values"),
        (lambda: ev.gev_model([*Y, "high"]), "text.*'high'"),
        (lambda: ev.gev_model([*Y, 9.97e36]), "9.97e.36 lies over.*replace it with NaN"),
        (lambda: ev.gev_model([np.nan] * 9), "no values"),
        (lambda: ev.gev_model([]), "no values"),
        (lambda: ev.gev_model(None), "one series"),
        (lambda: ev.gev_model(np.ones((9, 2))), "one series"),
        (lambda: ev.gev_model([2.0] * 30), "constant"),
        (lambda: ev.gev_model([1.0]), "improper"),
        (lambda: ev.gev_model([1.0, 2.0]), "at least 3"),
        (lambda: ev.gev_model([1.0, 2.0, 4.0], prior="flat"), "at least 4 values, or the posterior is improper"),
        (lambda: ev.gev_model([0.0] * 12 + list(Y[:20])), "tie at 0.*censor"),
        (lambda: ev.gev_model("level", data=ev.datasets.portpirie()), "no column 'level'"),
        (lambda: ev.gev_model(Y, sigma=-1), "sigma must be finite and above 0"),
        (lambda: ev.gev_model(Y, mu=4, sigma=0.1, xi=-0.5), "beyond the end point"),
        (lambda: fit(ev.gev_model(Y, mu=4, sigma=0.2, xi=0)), "nothing to sample"),
        (lambda: ev.gev_model(Y, prior="vague"), "prior must be one of"),
        (lambda: ev.priors.MDI(xi_min=-np.inf), "improper"),
        (lambda: ev.gev_model(Y, prior=ev.priors.Jeffreys(xi_max=np.inf)), "improper"),
        (lambda: ev.gev_model(Y, prior={"scale": pm.Normal.dist()}), "not a free parameter"),
        (lambda: ev.gev_model(Y, prior={"sigma": pm.Normal.dist()}), "reaches outside"),
        (lambda: ev.gev_model(Y, prior={"xi": 0.1}), "PyMC distribution"),
        (lambda: ev.gp_model(rain(), 100), "leaves 0 exceedances.*from 0 to 86.6"),
        (lambda: ev.gp_model(rain(), 80), "leaves 3 exceedances.*from 0 to 86.6"),
        (lambda: ev.gp_model(rain(), np.nan), "threshold must be finite"),
        (lambda: ev.gp_model(rain()), "threshold is needed"),
        (lambda: ev.gp_model([3.0] * 50, 1), "constant"),
        (lambda: ev.gp_model(rain(), 30, obs_per_year=0), "obs_per_year must be finite and above 0"),
        (lambda: ev.gp_model(rain(), 30, obs_per_year=365, years=48), "Pass one"),
        (lambda: ev.gp_model(ev.cluster_peaks(rain(), 30, run=1), 20), "less extreme than"),
        (lambda: ev.gp_model(ev.censor(rain(), above=rain() == 20.3), 30), "either side of the threshold"),
        (lambda: ev.point_process_model(rain(), 30), "obs_per_year"),
        (lambda: ev.censored_pot_model(rain()), "either threshold"),
        (lambda: ev.censored_pot_model(Y, k=65), "nothing to censor"),
        (lambda: ev.r_largest_model(ev.datasets.venice()), "'year' would be fitted"),
        (lambda: ev.r_largest_model([[3, np.nan, 1]] * 9), "ranks are unknown"),
        (lambda: ev.kgaps_model(rain(), 90), "leaves 0 exceedances"),
        (lambda: ev.mixture_model(rain()), "positive values"),
        (lambda: ev.weigh_thresholds(Y[:20]), "at least 30 values"),
        (lambda: ev.weigh_thresholds(rain(), thresholds=[30, 80]), "leaves 3 exceedances"),
        (lambda: ev.weigh_thresholds(rain(), quantiles=[0.9, 1.5]), "quantiles must"),
        (lambda: ev.censor(Y, lower=Y, upper=Y - 1), "lower <= upper"),
        (lambda: ev.gev_model(Y, historic=ev.Historic(5, 50, [4.8])), "perception level"),
        (lambda: ev.sample(Y), "must be a pm.Model"),
        (lambda: ev.return_level(ev.gev_model(Y), 100), "Sample the model first"),
        (lambda: ev.return_level(fit(ev.gev_model(Y)), [1, 10]), "longer than 1 year"),
        (lambda: ev.return_level(fit(ev.gp_model(rain(), 30)), 100), "obs_per_year"),
        (lambda: ev.analyze(rain()), "rate is unknown"),
        (lambda: ev.analyze([1.0] * 900, obs_per_year=30), "constant"),
    ],
)
def test_the_error_names_the_cause(call, message):
    with pytest.raises(ev.InputError, match=message):
        call()


def test_equivalent_inputs_agree_and_gaps_are_counted():
    padded = np.insert(Y, [3, 9], np.nan)
    forms = [list(padded), pd.Series(padded, dtype="Float64"), xr.DataArray(padded), np.ma.masked_invalid(padded)]
    expected = fit(ev.gev_model(Y), draws=50).posterior["xi"]
    for form in forms:
        idata = fit(ev.gev_model(form), draws=50)
        assert np.array_equal(idata.posterior["xi"], expected)
        assert ev.describe(idata)["n_missing"] == 2


def test_doubtful_data_warn():
    with pytest.warns(ev.FitWarning, match="missing-value code"):
        ev.gev_model([*Y, -999])
    with pytest.warns(ev.FitWarning, match="fewer than 10"):
        ev.gev_model(Y[:7])


def test_the_empirical_bayes_prior_does_without_an_estimate():
    idata = fit(ev.gev_model(gev_sample(25, -1.4), prior="empirical_bayes"))
    assert "no maximum likelihood estimate" in ev.describe(idata)["notes"][0]
    assert ev.diagnose(idata).r_hat <= 1.01


def test_a_threshold_inside_a_rounding_cell_moves_to_its_edge():
    idata = fit(ev.gp_model(ev.censor(rain().round(), resolution=1), 30), draws=50)
    assert ev.describe(idata)["threshold"] == 30.5
