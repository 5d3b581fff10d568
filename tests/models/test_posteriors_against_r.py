"""Posteriors of the bundled data, against the independent draws of R's revdbayes 1.5.5.

Each summary is a mean, a standard deviation, and the Monte Carlo errors of the two.
"""

import pytest
from scipy import stats

import evmodels as ev

from support import assert_mean, assert_moments, fit, rain, sea_level

# rpost_rcpp(model="bingp", thresh=30): the prior, sigma, xi.
RAIN_EXCESSES = [
    (ev.priors.MDI(a=1), (7.46061, 0.962807, 0.0024, 0.0017), (0.204182, 0.103308, 0.00023, 0.00017)),
    ("mdi", (7.43745, 0.962942, 0.0023, 0.0015), (0.208423, 0.104458, 0.00021, 0.00016)),
    ("flat", (7.39822, 0.959879, 0.0026, 0.0018), (0.214815, 0.105947, 0.00024, 0.0002)),
    ("jeffreys", (7.49556, 0.969742, 0.0022, 0.0017), (0.198563, 0.103166, 0.00023, 0.00023)),
]
# rpost_rcpp(model="gev"), by prior. The level is the mean of the 100-year level, with its error.
PORT_PIRIE = [
    (
        "mdi",
        {
            "mu": (3.87369, 0.0286338, 5.9e-05, 4.2e-05),
            "sigma": (0.204809, 0.0216857, 4.7e-05, 3.3e-05),
            "xi": (-0.0355148, 0.0985361, 0.00023, 0.00017),
            "level": (4.76731, 0.00051),
        },
    ),
    (
        "flat",
        {
            "mu": (3.8732, 0.0286282, 6.6e-05, 4.8e-05),
            "sigma": (0.204489, 0.0215895, 4.9e-05, 4e-05),
            "xi": (-0.029905, 0.0998083, 0.00024, 0.00015),
            "level": (4.77801, 0.00046),
        },
    ),
    (
        "normal",
        {
            "mu": (3.87309, 0.0286026, 6.5e-05, 3.8e-05),
            "sigma": (0.204478, 0.0215845, 4.4e-05, 4e-05),
            "xi": (-0.0302706, 0.0997635, 0.00019, 0.00018),
            "level": (4.77717, 0.00048),
        },
    ),
    (
        ev.priors.MartinsStedinger(6, 9),
        {
            "mu": (3.87615, 0.0280592, 6.4e-05, 4.2e-05),
            "sigma": (0.205845, 0.0213182, 4.2e-05, 4.1e-05),
            "xi": (-0.0617251, 0.0765589, 0.00021, 0.00013),
            "level": (4.71201, 0.00038),
        },
    ),
    (
        "martins_stedinger",
        {
            "mu": (3.868, 0.0275219, 6.7e-05, 4.3e-05),
            "sigma": (0.200468, 0.0204402, 4.5e-05, 3.7e-05),
            "xi": (0.0179775, 0.0846398, 0.00015, 0.00011),
            "level": (4.85229, 0.00044),
        },
    ),
]
# rpost_rcpp(model="os") with the MDI prior, by r.
VENICE = [
    (
        5,
        {
            "mu": (118.813, 1.60891, 0.0032, 0.0026),
            "sigma": (13.9382, 0.82649, 0.0018, 0.0016),
            "xi": (-0.0794492, 0.0334361, 7.5e-05, 6.1e-05),
            "level": (172.844, 0.015),
        },
    ),
    (
        10,
        {
            "mu": (120.782, 1.39394, 0.0032, 0.0022),
            "sigma": (12.9774, 0.585024, 0.0013, 0.0009),
            "xi": (-0.10737, 0.0203728, 4.1e-05, 3.4e-05),
            "level": (168.012, 0.01),
        },
    ),
]
# rpost_rcpp(model="pp", thresh=30, noy=17531 / 365.25) with the MDI prior.
RAIN_PROCESS = {
    "mu": (39.7509, 1.24522, 0.0024, 0.002),
    "sigma": (9.48579, 1.00477, 0.0025, 0.002),
    "xi": (0.199881, 0.103183, 0.0003, 0.00019),
    "level": (115.862, 0.093),
}
# kgaps_post on the Newlyn surges: thresh, k, inc_cens, theta.
NEWLYN = [
    (0.084, 1, True, (0.219509, 0.00988869, 5.4e-05, 3.6e-05)),
    (0.247, 6, False, (0.219508, 0.0191399, 3.7e-05, 3.6e-05)),
    (0.322, 2, True, (0.408543, 0.0325538, 7.2e-05, 4.8e-05)),
]
N_DAYS, N_ABOVE_30 = 17531, 152


def draw(model):
    return fit(model, draws=2500, log_likelihood=False)


def assert_annual_maximum(idata, expected):
    for name in ("mu", "sigma", "xi"):
        assert_moments(idata.posterior[name], *expected[name])
    assert_mean(ev.return_level(idata, 100)[..., 0], *expected["level"])


@pytest.mark.parametrize(("prior", "sigma", "xi"), RAIN_EXCESSES)
def test_the_gp(prior, sigma, xi):
    posterior = draw(ev.gp_model(rain(), 30, obs_per_year=365.25, prior=prior)).posterior
    assert_moments(posterior["sigma"], *sigma)
    assert_moments(posterior["xi"], *xi)
    conjugate = stats.beta(N_ABOVE_30 + 0.5, N_DAYS - N_ABOVE_30 + 0.5)
    assert_moments(posterior["p_exceed"], conjugate.mean(), conjugate.std())


@pytest.mark.parametrize(("prior", "expected"), PORT_PIRIE)
def test_the_gev(prior, expected):
    assert_annual_maximum(draw(ev.gev_model(sea_level(), prior=prior)), expected)


@pytest.mark.parametrize(("r", "expected"), VENICE)
def test_the_r_largest(r, expected):
    assert_annual_maximum(draw(ev.r_largest_model(ev.datasets.venice().set_index("year"), r=r)), expected)


def test_the_point_process():
    assert_annual_maximum(draw(ev.point_process_model(rain(), 30, obs_per_year=365.25)), RAIN_PROCESS)


@pytest.mark.parametrize(("threshold", "run", "censored_ends", "theta"), NEWLYN)
def test_the_extremal_index(threshold, run, censored_ends, theta):
    model = ev.kgaps_model(ev.datasets.wavesurge()["surge"], threshold, run=run, censored_ends=censored_ends)
    assert_moments(draw(model).posterior["theta"], *theta)
