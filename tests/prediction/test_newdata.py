"""Every column, name and label of a question is used, or else named."""

import inspect
import re
import warnings
from functools import cache

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import evmodels as ev

from catalogue import MAXIMA, SERIES, covariates
from support import ROOT, fit

UNUSED = r"newdata gives \['slr'\], which the fit does not use"
LEVELS = {"NO": 400, "SO2": 50}


@cache
def saved(name):
    if name == "gp_lines":
        return fit(ev.gp_model(SERIES, 1, data={"line": list("ab") * 150}, years=30), draws=20, chains=1)
    return ev.load(sorted((ROOT / "tests" / "fixtures").glob(f"{name}.v*.nc"))[0])


def unused_in(function, *args, **options):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        function(*args, **options)
    return [str(each.message) for each in caught if " gives [" in str(each.message)]


CALLS = {
    ev.return_level: ("gev", {"periods": 10}),
    ev.return_level_table: ("gev", {}),
    ev.predictive_return_level: ("gev", {"periods": 10}),
    ev.maximum_quantile: ("gev", {"years": 10}),
    ev.extreme_quantile: ("gev", {"p": 0.01}),
    ev.exceedance_probability: ("gev", {"level": 4}),
    ev.return_period: ("gev", {"level": 4}),
    ev.design_life_level: ("gev", {"probability": 0.1}),
    ev.expected_events_level: ("gev", {}),
    ev.expected_waiting_level: ("gev", {"period": 10}),
    ev.expected_shortfall: ("gp", {"p": 0.01}),
    ev.layer_cost: ("gp", {"lower": 3, "upper": 4}),
    ev.annual_losses: ("gp", {"periods": [10]}),
    ev.return_levels_by: ("gp_lines", {"by": "line"}),
    ev.plots.annual_losses: ("gp", {"periods": [10, 20]}),
    ev.plots.levels_by: ("gp_lines", {"by": "line"}),
    ev.parameter_curve: ("kgaps", {"name": "theta"}),
    ev.curve_table: ("gev", {"name": "mu"}),
    ev.simulate_conditional: ("heffernan_tawn", {"size": 10}),
    ev.conditional_return_level: ("heffernan_tawn", {"periods": 10}),
    ev.joint_exceedance_curve: ("heffernan_tawn", {"probability": 0.01}),
    ev.joint_exceedance_probability: ("heffernan_tawn", {"levels": LEVELS}),
    ev.joint_return_period: ("heffernan_tawn", {"levels": LEVELS}),
    ev.plots.return_levels: ("gev", {}),
    ev.plots.parameter_curve: ("gev", {"name": "mu"}),
    ev.plots.levels_by_threshold: ("thresholds", {}),
    ev.plots.levels_by_threshold_table: ("thresholds", {}),
    ev.plots.conditional_extremes: ("heffernan_tawn", {}),
    ev.plots.joint_curves: ("heffernan_tawn", {"probabilities": [0.01]}),
}
WITH_NEWDATA = [
    function
    for module in (ev, ev.plots)
    for function in (getattr(module, name) for name in module.__all__)
    if inspect.isfunction(function) and "newdata" in inspect.signature(function).parameters
    if function is not ev.simulate_joint_tail  # it needs several fits
]


@pytest.mark.parametrize("function", WITH_NEWDATA, ids=lambda function: function.__name__)
def test_every_function_names_a_column_that_the_fit_does_not_use(function):
    name, options = CALLS[function]
    takes_one_row = name in ("thresholds", "gp_lines") or function is ev.plots.annual_losses
    with warnings.catch_warnings(action="ignore"), pytest.warns(ev.FitWarning) as caught:
        function(saved(name), newdata={"slr": [1] if takes_one_row else [0, 1]}, **options)
    assert any(re.search(UNUSED + ".*no covariates", str(warning.message)) for warning in caught)


def test_joint_tails_and_likelihood_fits_name_it_too():
    other = fit(ev.heffernan_tawn_model(ev.datasets.winter(), given="SO2", variables=["NO"]), draws=20, chains=1)
    with pytest.warns(ev.FitWarning, match=UNUSED):
        ev.simulate_joint_tail([saved("heffernan_tawn"), other], quantile=0.95, size=10, newdata={"slr": [1]})
    with pytest.warns(ev.FitWarning, match=UNUSED):
        ev.classical.fit_gev(MAXIMA).return_levels([10], "delta", newdata={"slr": [1]})


@pytest.mark.parametrize("name", ["gev_curve", "gev_scaled", "idf", "spatial_gev"])
def test_the_warning_lists_the_covariates_which_draw_none_themselves(name):
    used = covariates(name)["newdata"]
    assert not unused_in(ev.return_level, saved(name), 10, newdata=used)
    (message,) = unused_in(ev.return_level, saved(name), 10, newdata=used | {"slr": [1]})
    assert "['slr']" in message and f"covariates are {sorted(used)}" in message


def test_a_misnamed_periodic_covariate_is_named():
    idata = fit(ev.gev_model(MAXIMA, data={"dir": np.arange(30) * 12}, mu="harmonic(dir, 360)"), draws=20, chains=1)
    with pytest.warns(ev.FitWarning, match=r"\['direction'\].*covariates are \['dir'\]"):
        ev.return_level(idata, 10, newdata={"direction": [0, 180]})


def test_labels_beside_a_covariate_draw_no_warning_and_labels_alone_do():
    trend = saved("gev_curve")
    assert not unused_in(ev.return_level, trend, 10, newdata=pd.DataFrame({"year": [2000]}, pd.Index(["a"], name="id")))
    assert not unused_in(ev.return_level, trend, 10, newdata=xr.Dataset(coords={"year": [2000], "crs": 0}))
    assert not unused_in(ev.parameter_curve, trend, "xi", {"year": [2000]})
    assert unused_in(ev.return_level, saved("gev"), 10, newdata=xr.Dataset(coords={"slr": [0, 1]}))


def test_a_span_may_label_its_years():
    idata = fit(ev.gev_model(MAXIMA, data={"gmst": np.linspace(0, 1, 30)}, mu="gmst"), draws=20, chains=1)
    span = {"year": [2030, 2031], "gmst": [0.5, 0.6]}
    assert not unused_in(ev.design_life_level, idata, span, probability=0.1)
    assert unused_in(ev.return_level, idata, 10, newdata=span)


def test_a_covariate_of_any_member_of_an_average_counts_even_without_weight():
    average = ev.average_models({"flat": saved("gev"), "trend": saved("gev_curve")}, weights={"flat": 1, "trend": 0})
    assert not unused_in(ev.return_level, average, 10, newdata={"year": [2000]})
    assert not unused_in(ev.parameter_curve, average, "mu", {"year": [2000]})
    xr.testing.assert_equal(ev.return_level(average, 10, over="year"), ev.return_level(saved("gev"), 10))
    ratio = ev.attribution(average, 3.5, factual={"year": 2020}, counterfactual={"year": 1991})["probability_ratio"]
    assert (ratio == 1).all()


def test_a_threshold_counts_only_where_each_row_had_its_own():
    varying = fit(ev.gp_model(SERIES, 1.8 + 0.1 * (SERIES.index % 2), obs_per_year=10), draws=20, chains=1)
    assert not unused_in(ev.return_level, varying, 10, newdata={"threshold": [1.9]})
    assert unused_in(ev.return_level, saved("gp"), 10, newdata={"threshold": [1.9]})
    climates = {"factual": {"year": 2020, "threshold": 3}, "counterfactual": {"year": 1991, "threshold": 3}}
    assert unused_in(ev.attribution, saved("gev_curve"), 3.5, **climates)


def test_a_covariate_that_is_both_given_and_left_to_vary_is_named():
    with pytest.warns(ev.FitWarning, match=r"\['year'\], which is also named in over"):
        ev.return_level(saved("gev_curve"), 10, newdata={"year": [2000]}, over="year")


@pytest.mark.parametrize(
    ("name", "over", "message"),
    [
        ("gev_curve", "nino", r"\['nino'\].*covariates are \['year'\]"),
        ("gev_curve", True, "name of a covariate"),
        ("idf", "duration", "Each duration has a level of its own"),
    ],
)
def test_over_must_name_a_covariate_that_can_vary(name, over, message):
    with pytest.raises(ev.InputError, match=message):
        ev.return_level(saved(name), 10, over=over)


def test_the_analysis_of_a_steady_record_does_not_warn_of_its_own_year():
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        maxima = pd.Series(MAXIMA, pd.RangeIndex(1991, 2021, name="year"))
        analysis = ev.analyze(maxima, trend=True, draws=200, random_seed=1, progressbar=False)
    assert "does not use" not in str([analysis, *(each.message for each in caught)])
    assert not unused_in(ev.return_level, saved("gev"), 10, newdata=analysis.newdata)


@pytest.mark.parametrize("name", ["median", "lower", "predictive"])
def test_a_covariate_may_have_the_name_of_a_column_of_the_answer(name):
    idata = fit(ev.gev_model(MAXIMA, data={name: np.arange(30)}, mu=name), draws=20, chains=1)
    table = ev.return_level_table(idata, [10], newdata={name: [1, 2]}).reset_index()
    expected = ev.return_level(idata, 10, newdata={name: [1, 2]}).median(("chain", "draw"))
    np.testing.assert_allclose(table["median"], expected.values.ravel())


def test_the_ends_of_layers_are_paired_by_label():
    lower, upper = pd.Series({"first": 3, "second": 4}), pd.Series({"second": 9, "first": 5})
    expected = ev.layer_cost(saved("gp"), [3, 4], [5, 9])
    xr.testing.assert_equal(ev.layer_cost(saved("gp"), lower, upper), expected)
    xr.testing.assert_equal(ev.layer_cost(saved("gp"), lower, upper.to_xarray()), expected)
    with pytest.raises(ev.InputError, match="labels of lower.*do not match"):
        ev.layer_cost(saved("gp"), lower, upper.rename({"first": "third"}))


def test_slices_of_one_column_of_edges_are_paired_by_position_with_a_warning():
    edges = pd.Series([3, 4, 9])
    with pytest.warns(ev.FitWarning, match="paired by position"):
        cost = ev.layer_cost(saved("gp"), edges[:-1], edges[1:])
    assert cost["layer"].values.tolist() == ["3 to 4", "4 to 9"]
