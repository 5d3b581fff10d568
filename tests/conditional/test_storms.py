"""From a table in time to the rows of a conditional extremes fit."""

import numpy as np
import pandas as pd
import pytest

import evmodels as ev
from evmodels.conditional.rows import joint_rows

from support import fit, quietly

N_STORMS, HOURS = 1500, 48
STORMS_A_YEAR = 365.25 * 24 / HOURS


@pytest.fixture(scope="module")
def peaks():
    return ev.simulate.gaussian_pairs(N_STORMS, 0.7, random_seed=1) + 20


@pytest.fixture(scope="module")
def hourly(peaks):
    """A storm every two days, in which y peaks three hours after x."""
    hours = np.arange(HOURS)
    columns = {
        name: (peaks[name].to_numpy()[:, None] * np.exp(-(((hours - top) / 12) ** 2))).ravel()
        for name, top in (("x", 24), ("y", 27))
    }
    return pd.DataFrame(columns, pd.date_range("2001", periods=N_STORMS * HOURS, freq="h"))


def rows_of(data, run="18h", window=None, obs_per_year=None):
    return joint_rows(data, "x", None, [], run=run, window=window, obs_per_year=obs_per_year)


def test_the_other_variable_is_taken_at_the_peak_or_within_the_window(hourly, peaks):
    np.testing.assert_allclose(rows_of(hourly).values, peaks * [1, np.exp(-1 / 16)])
    np.testing.assert_allclose(rows_of(hourly, window="2h").values, peaks * [1, np.exp(-1 / 144)])
    np.testing.assert_allclose(rows_of(hourly, window="3h").values, peaks)


def test_the_order_and_the_form_of_the_times_do_not_matter(hourly, peaks):
    shuffled = hourly.rename_axis("time").reset_index().sample(frac=1, random_state=1)
    undated = hourly.reset_index(drop=True)
    for rows in (rows_of(shuffled, window="3h"), rows_of(undated, 18, 3, 365.25 * 24)):
        np.testing.assert_allclose(rows.values, peaks)
        assert rows.per_year == pytest.approx(STORMS_A_YEAR, rel=0.003)


def test_gaps_keep_the_rate_and_incomplete_storms_are_counted(hourly):
    gappy = hourly.drop(hourly.index[HOURS * 100 : HOURS * 465])
    gappy.iloc[: HOURS * 7, 1] = np.nan
    rows = rows_of(gappy, window="3h")
    assert (len(rows.values), rows.n_missing) == (N_STORMS - 365 - 7, 7)
    assert rows.per_year == pytest.approx(STORMS_A_YEAR, rel=0.003)


def test_the_return_period_counts_storms(hourly, peaks):
    model = quietly(ev.heffernan_tawn_model, hourly, given="x", run="18h", window="6h", quantile=0.8)
    idata = ev.load(ev.save(fit(model, draws=300), "fit.nc"))
    count = (peaks > 22).all(axis=1).sum()
    period = ev.joint_return_period(idata, {"x": 22, "y": 22})
    assert N_STORMS / STORMS_A_YEAR / float(period) == pytest.approx(count, abs=2 * np.sqrt(count))
    assert period["lower"] < period < period["upper"]
    assert "clusters" not in ev.check_assumptions(idata).index
    with pytest.raises(ev.InputError, match="of storms"):
        ev.conditional_return_level(idata, [10], obs_per_year=8766)


def test_clustered_rows_get_a_warning_and_independent_ones_do_not(hourly, peaks):
    with pytest.warns(ev.AssumptionWarning, match="run='auto'"):
        ev.sample(
            quietly(ev.heffernan_tawn_model, hourly[:8000], given="x"), draws=200, random_seed=1, progressbar=False
        )
    idata = fit(quietly(ev.heffernan_tawn_model, peaks, given="x"), draws=200)
    assert ev.check_assumptions(idata).loc["clusters", "passed"]


@pytest.mark.parametrize(
    ("change", "options", "message"),
    [
        (lambda data: data.assign(y=3.0), {}, "constant"),
        (lambda data: data.assign(y=np.exp(data["x"])), {}, "collinear"),
        (lambda data: data.assign(y=1 - 2 * data["x"]), {}, "collinear"),
        (lambda data: data.assign(y=np.nan), {}, "no values"),
        (lambda data: {"x": data["x"][:5000], "y": data["y"][6000:]}, {}, "do not overlap"),
        (lambda data: {"x": data["x"][:5000], "y": data["y"][6000:]}, {"run": 18, "window": 3}, "do not overlap"),
        (lambda data: data[:1000], {"run": "18h"}, "Only 21 storms"),
        (lambda data: data, {"window": "3h"}, "Pass run="),
        (lambda data: data, {"run": 18, "window": "soon"}, "window must be"),
    ],
)
def test_bad_input_is_named(hourly, change, options, message):
    with pytest.raises(ev.InputError, match=message):
        quietly(ev.heffernan_tawn_model, change(hourly), given="x", **options)


def test_a_missing_value_code_in_any_column_warns(peaks):
    with pytest.warns(ev.FitWarning, match="In 'y': The value -9999"):
        ev.heffernan_tawn_model(peaks.assign(y=peaks["y"].mask(peaks.index < 5, -9999)), given="x")


@pytest.mark.parametrize("window", [None, "6h"])
def test_a_gauge_that_fails_in_storms_warns(hourly, window):
    failing = hourly.assign(y=hourly["y"].mask((hourly["x"] > 22).rolling(8, min_periods=1).max() > 0))
    with pytest.warns(ev.FitWarning, match="largest 'x' are incomplete"):
        rows_of(failing, window=window)


@pytest.mark.parametrize("run", [None, "18h"])
def test_a_rate_that_the_dates_contradict_warns(hourly, run):
    with pytest.warns(ev.FitWarning, match="but the dates span 8.2"):
        rows_of(hourly, run, obs_per_year=STORMS_A_YEAR)
