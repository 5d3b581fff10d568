"""Chi and chi-bar of the bundled pairs, against R."""

import numpy as np
import pytest

import evmodels as ev

PAIRS = {"wavesurge": ("wave", "surge"), "winter": ("NO", "NO2")}
QUANTILES = [0.8, 0.85, 0.9, 0.95]

# texmex 2.4.8, chi(trunc=FALSE), which ranks ties in order of appearance.
TEXMEX = {
    "wavesurge": {
        "chi": [0.278693, 0.298921, 0.337518, 0.319566],
        "chi_lower": [0.166962, 0.172413, 0.18622, 0.106456],
        "chi_upper": [0.390423, 0.425428, 0.488816, 0.532677],
        "chibar": [0.282007, 0.335767, 0.420031, 0.469009],
        "chibar_lower": [0.219432, 0.266969, 0.340888, 0.369019],
        "chibar_upper": [0.344582, 0.404564, 0.499173, 0.569],
    },
    "winter": {
        "chi": [0.515651, 0.5747, 0.578459, 0.555211],
        "chi_lower": [0.277023, 0.307751, 0.25427, 0.095738],
        "chi_upper": [0.754279, 0.841649, 0.902647, 1.014684],
        "chibar": [0.497493, 0.577356, 0.638321, 0.647099],
        "chibar_lower": [0.3345, 0.400415, 0.442548, 0.413054],
        "chibar_upper": [0.660487, 0.754298, 0.834095, 0.881144],
    },
}
# evd 2.3-6.1, chiplot, which gives ties their mean rank.
EVD = {
    "wavesurge": {
        "chi": [0.27869281, 0.30172334, 0.33751783, 0.31956644],
        "chibar": [0.28417905, 0.33576661, 0.42003087, 0.46900943],
    },
    "winter": {
        "chi": [0.562333, 0.53080149, 0.57845888, 0.51570627],
        "chibar": [0.46372015, 0.57735635, 0.63832145, 0.64709901],
    },
}


def chi_of(name, **options):
    return ev.classical.chi(*PAIRS[name], QUANTILES, data=getattr(ev.datasets, name)(), **options)


@pytest.mark.parametrize("name", PAIRS)
def test_measures_and_limits_match_texmex(name):
    found = chi_of(name, ties="ordinal")
    for column, expected in TEXMEX[name].items():
        np.testing.assert_allclose(found[column], expected, atol=1e-5)


@pytest.mark.parametrize("name", PAIRS)
def test_measures_with_mean_ranks_match_evd(name):
    found = chi_of(name)
    for column, expected in EVD[name].items():
        np.testing.assert_allclose(found[column], expected, atol=1e-8)
