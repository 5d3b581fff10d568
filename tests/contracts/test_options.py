"""No flag or option of the public API is misread, or passed over in silence."""

import inspect
import pickle
import warnings
from dataclasses import is_dataclass

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import evmodels as ev

from catalogue import GAUGES, MAXIMA, SERIES
from support import ROOT


def public_functions():
    for module in (ev, *(getattr(ev, name) for name in ev._MODULES)):
        for name in module.__all__:
            member = getattr(module, name)
            if inspect.isfunction(member):
                yield f"{module.__name__}.{name}", member
            elif inspect.isclass(member):
                for key, method in inspect.getmembers(member, lambda x: inspect.isroutine(x) and callable(x)):
                    is_public = not key.startswith("_") or (key == "__init__" and not is_dataclass(member))
                    if is_public and (getattr(method, "__module__", None) or "").startswith("evmodels"):
                        yield f"{module.__name__}.{name}.{key}", method


FUNCTIONS = dict(public_functions())
# These take names as well, and refuse a name that they do not know.
ALSO_NAMES = {("evmodels.analyze", "positive"), ("evmodels.read_series", "time"), ("evmodels.read_series", "wide")}
FLAGS = [
    (name, parameter.name)
    for name, function in FUNCTIONS.items()
    for parameter in inspect.signature(function).parameters.values()
    if (isinstance(parameter.default, bool) or "bool" in str(parameter.annotation))
    and (name, parameter.name) not in ALSO_NAMES
]


@pytest.mark.parametrize(("name", "flag"), FLAGS)
def test_every_flag_refuses_what_is_not_true_or_false(name, flag):
    for value in ("False", "no", "", 2, np.nan, [False]):
        with pytest.raises(ev.InputError, match=f"{flag} must be True or False"):
            FUNCTIONS[name](**{flag: value})


def test_a_flag_is_checked_by_position_and_where_it_is_passed_on():
    with pytest.raises(ev.InputError, match="whole must be True or False"):
        ev.cluster_peaks(SERIES, 2, run=1).peaks_record("False")
    with pytest.raises(ev.InputError, match="kernel must be True or False"):
        ev.weigh_thresholds(SERIES, kernel="False")
    with pytest.raises(ev.InputError, match="minima must be True or False"):
        ev.plots.extremal_index(SERIES, minima="False")
    with pytest.raises(ev.InputError, match="positive must be True or False"):
        ev.analyze(MAXIMA, positive="False")


@pytest.mark.parametrize("kind", [bool, int, float, np.bool_, np.int8, np.array, xr.DataArray])
def test_booleans_of_numpy_and_zero_and_one_are_flags(kind):
    for minima, extremes in ((True, [1, 3]), (False, [2, 4])):
        found = ev.block_maxima([1, 2, 3, 4], block=2, minima=kind(minima))
        assert found.values.tolist() == extremes
        assert found.minima is minima


def test_none_is_false_and_warns_where_that_is_not_the_default():
    assert ev.block_maxima([1, 2, 3, 4], block=2, minima=None).values.tolist() == [2, 4]
    with pytest.warns(ev.FitWarning, match="censored_ends=None was taken as False") as caught:
        found = ev.classical.kgaps_test(SERIES, censored_ends=None)
    assert caught[0].filename == __file__
    pd.testing.assert_frame_equal(found, ev.classical.kgaps_test(SERIES, censored_ends=False))


def test_functions_with_flags_still_pickle():
    for function in (ev.gev_model, ev.read_series, ev.Analysis.write):
        assert pickle.loads(pickle.dumps(function)) is function


LEVELS = xr.DataArray(np.ones((2, 2)), {"y": [0, 1], "x": [0, 1]})


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: ev.weigh_thresholds(SERIES, quantile=[0.8]), "no option 'quantile'. Did you mean 'quantiles'"),
        (lambda: ev.weigh_kgaps_thresholds(SERIES, checks=False), "no option 'checks'"),
        (lambda: ev.dependence_stability(ev.datasets.winter(), given="NO", quantile=0.8), "no option 'quantile'"),
        (lambda: ev.cross_validate_sites(GAUGES, dim="year", progressbar=False), "no option 'progressbar'"),
        (lambda: ev.plots.chi(SERIES, SERIES, colour="red"), "no option 'colour'"),
        (lambda: ev.plots.lagged_chi(SERIES, quantiles=0.9), "Did you mean 'quantile'"),
        (lambda: ev.plots.extremal_index(SERIES, run=2), "Did you mean 'runs'"),
        (lambda: ev.plots.kgaps_test(SERIES, run=2), "Did you mean 'runs'"),
        (
            lambda: ev.plots.level_map(xr.Dataset(dict.fromkeys(["return_level", "lower", "upper"], LEVELS)), cmp="b"),
            "Matplotlib.*'cmp'",
        ),
    ],
)
def test_an_unknown_option_is_refused_by_name(call, message):
    with pytest.raises(ev.InputError, match=message):
        call()


def test_an_option_without_effect_is_named():
    trend, joint = (
        ev.load(ROOT / "tests" / "fixtures" / name)
        for name in ("gev_curve.v1.arviz1.nc", "heffernan_tawn.v4.arviz0.nc")
    )
    with pytest.warns(ev.FitWarning, match="variable='SO2' has no effect"):
        ev.plots.parameter_curve(trend, "mu", variable="SO2")
    with pytest.warns(ev.FitWarning, match="prob=0.5 has no effect with per_draw=True"):
        ev.joint_exceedance_probability(joint, {"NO": 400, "SO2": 50}, prob=0.5, per_draw=True)
    pairs = pd.DataFrame(np.random.default_rng(0).laplace(size=(1000, 2)), columns=["x", "y"])
    with pytest.warns(ev.FitWarning, match="horizon=20 has no effect without the constraints"):
        ev.heffernan_tawn_model(pairs, given="x", constrained=False, horizon=20)
    with pytest.warns(ev.FitWarning, match="margin_quantile=0.8 has no effect"):
        ev.heffernan_tawn_model(pairs, given="x", margins="laplace", margin_quantile=0.8)


@pytest.mark.parametrize("name", ["record", "mean_residual_life", "lagged_chi", "extremal_index"])
def test_a_plot_of_a_series_refuses_a_result(name):
    result = ev.load(ROOT / "tests" / "fixtures" / "gev.v3.arviz0.nc")
    for wrong in (result, xr.Dataset({"flow": ("time", SERIES)})):
        with pytest.raises(ev.InputError, match="pass the data that were fitted"):
            getattr(ev.plots, name)(wrong)


def test_plots_refuse_the_wrong_table_and_the_wrong_axes():
    with pytest.raises(ev.InputError, match="result of ev.dependence_stability"):
        ev.plots.dependence_stability(ev.datasets.winter())
    with pytest.raises(ev.InputError, match="one Matplotlib Axes"):
        ev.plots.record(SERIES, ax=[ev.plots.record(SERIES)])


def test_prior_weights_go_with_their_thresholds_by_label():
    weights = pd.Series({2.0: 0.0, 1.5: 1.0})
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ev.FitWarning)
        idata = ev.weigh_kgaps_thresholds(SERIES, thresholds=[1.5, 2], prior_weights=weights, draws=50, chains=1)
    assert idata["threshold_weights"]["weight"].to_series().to_dict() == {1.5: 1, 2: 0}
