"""Rain as agencies and models store it: as totals, with residues, at changing steps and in other units."""

import re
from functools import cache

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from typer.testing import CliRunner

import evmodels as ev
from evmodels.cli import app
from evmodels.likelihoods.duration_table import duration_table
from evmodels.likelihoods.positive import positive_values
from evmodels.records.record import record_of
from evmodels.records.residues import without_residues

from support import autoregressive, external, quietly, rain, table

pytestmark = pytest.mark.filterwarnings("error::evmodels.FitWarning")
DURATIONS = ["1h", "6h", "24h"]


def in_units(y, units="mm"):
    y = y.copy()
    y.attrs = {"units": units}
    return y


@cache
def fine():
    return ev.simulate.rain_gauge(4, random_seed=1)


@cache
def hourly():
    return in_units(fine().resample("h").sum().round(1))


def since(y, period, offset="0h"):
    return in_units(y.groupby((y.index - pd.Timedelta(offset)).floor(period)).cumsum())


def noise(low, high, n):
    return np.random.default_rng(n).uniform(low, high, n)


def advised(message, y):
    (code,) = re.findall("`(.*?)`", str(message))
    return in_units(eval(code, {"y": y, "np": np, "pd": pd}))


def maxima(y, **options):
    return ev.duration_maxima(y, DURATIONS, **options)


TOTALS = {
    "until the stamp of midnight": lambda y: since(y, "D", "1h"),
    "packed": lambda y: since(y, "D", "1h") + noise(-1e-3, 1e-3, len(y)),
    "from nine": lambda y: since(y, "D", "9h"),
    "in a time zone": lambda y: since(y, "D", "1h").tz_localize("UTC").tz_convert("Europe/Paris"),
    "six hours": lambda y: since(y, "6h"),
    "two steps": lambda y: since(y, "2h"),
    "weeks": lambda y: since(y, "7D"),
    "months": lambda y: y.groupby(y.index.to_period("M")).cumsum(),
    "years": lambda y: y.groupby(y.index.year).cumsum(),
    "a counter": lambda y: y.cumsum(),
    "a counter that jitters": lambda y: y.cumsum() + 50 + noise(-0.02, 0.02, len(y)),
    "a counter that wraps": lambda y: y.cumsum() % 500 + 100,
}


@pytest.mark.parametrize("name", TOTALS)
def test_a_running_total_is_refused_and_both_remedies_give_the_rain(name):
    totals, expected = in_units(TOTALS[name](hourly())), maxima(hourly())
    with pytest.raises(ev.InputError, match="running total.*holds='accumulation'") as refusal:
        maxima(totals, holds="depth")
    np.testing.assert_allclose(quietly(maxima, advised(refusal.value, totals)), expected, atol=0.05)
    np.testing.assert_allclose(quietly(maxima, totals, holds="accumulation"), expected, atol=0.05)
    with pytest.raises(ev.InputError, match="running total"):
        ev.extended_gp_model(totals)
    with pytest.warns(ev.FitWarning, match="levels are those of that total"):
        ev.cluster_peaks(totals, totals.quantile(0.99), run=24)


def test_no_difference_spans_absent_rows():
    totals = since(hourly(), "D", "1h")
    totals = totals[noise(0, 1, len(totals)) > 0.02]
    with pytest.raises(ev.InputError, match="running total") as refusal:
        maxima(totals)
    depths = advised(refusal.value, totals).dropna()
    np.testing.assert_allclose(depths, hourly()[depths.index], atol=1e-9)


def test_undated_totals_are_refused():
    totals = since(hourly(), "D", "7h").reset_index(drop=True)
    with pytest.raises(ev.InputError, match="once in 24 steps") as refusal:
        ev.extended_gp_model(totals, obs_per_year=8766)
    np.testing.assert_allclose(advised(refusal.value, totals)[1:], hourly()[1:], atol=1e-9)


def test_the_factory_of_maxima_names_a_running_total():
    with pytest.warns(ev.FitWarning) as caught:
        ev.gev_model(since(hourly(), "D", "1h"))
    assert any("y.index.hour == 1" in str(each.message) for each in caught)


@pytest.mark.parametrize("last_of_depths", [2017, 2019])
@pytest.mark.parametrize("holds", ["depth", "accumulation"])
def test_totals_joined_to_depths_are_refused(last_of_depths, holds):
    y = hourly().where(hourly().index.year <= last_of_depths, since(hourly(), "D", "1h"))
    with pytest.raises(ev.InputError, match="but the rain of each step in the year from 2017"):
        maxima(y, holds=holds)


def test_sorted_amounts_are_no_total():
    assert len(positive_values(np.sort(rain())).values) == (rain() > 0).sum()


def test_depths_are_not_differenced_on_request():
    with pytest.raises(ev.InputError, match="fall often.*holds='depth'"):
        maxima(hourly(), holds="accumulation")


def test_the_command_names_its_flag_for_totals(tmp_path):
    since(hourly(), "D", "1h").to_csv(tmp_path / "tp.csv")
    result = CliRunner().invoke(app, ["idf", str(tmp_path / "tp.csv"), "--out", str(tmp_path / "out")])
    assert "--holds accumulation" in " ".join(result.output.split())


@pytest.mark.parametrize("window", [2, 3, 24, 72, 240])
@pytest.mark.parametrize("door", [ev.duration_maxima, ev.extended_gp_model])
def test_rolling_sums_are_refused(window, door):
    sums = in_units(hourly().rolling(window).sum())
    with pytest.raises(ev.InputError, match="rolling sums") as refusal:
        door(sums)
    assert advised(refusal.value, sums).equals(sums.iloc[::window])


def test_the_maxima_of_rolling_sums_are_those_of_their_window():
    sums = hourly().rolling(24).sum()
    assert not record_of(sums).cautions
    np.testing.assert_allclose(ev.block_maxima(sums).values, 24 * maxima(hourly())["24h"])


def smooth_storms():
    rng, hours = np.random.default_rng(0), np.arange(len(hourly()))
    starts = rng.exponential(5, len(hours)) * (rng.uniform(size=len(hours)) < 0.01)
    return pd.Series(np.convolve(starts, stats.norm.pdf(np.arange(-6, 7), scale=2), "same"), hourly().index)


def drizzle():
    wet = autoregressive(len(hourly()), 0.99, 0) > 0.5
    return hourly() + 0.1 * wet


SOUND = {
    "five minutes": fine,
    "hours": hourly,
    "days": lambda: hourly().resample("D").sum().round(1),
    "England": lambda: pd.Series(rain().to_numpy(), pd.date_range("1914", periods=len(rain()))),
    "long drizzle": lambda: drizzle().round(1),
    "smooth storms": lambda: smooth_storms().round(2),
    "days spread over their hours": lambda: hourly().groupby(hourly().index.floor("D")).transform("mean"),
    "a tidal river": lambda: 5 + np.sin(2 * np.pi * np.arange(len(hourly())) / 12.42) + 0.001 * hourly(),
    "a river": lambda: pd.Series(np.convolve(hourly(), 0.995 ** np.arange(2000))[: len(hourly())], hourly().index),
}


@pytest.mark.parametrize("name", SOUND)
def test_sound_records_are_taken_as_they_are(name):
    y = in_units(SOUND[name]())
    found = ev.duration_maxima(y, ["24h"])
    expected = y.rolling("24h").sum().groupby(y.index.year).max()
    np.testing.assert_allclose(24 * found["24h"], expected[found.index])
    assert not record_of(y).cautions
    assert not without_residues(y.to_numpy()).n_residues


@external
def test_the_rain_of_fort_collins_is_taken_as_it_is():
    y = in_units(table("fort").set_index("date")["prec"].rename(pd.Timestamp), "in")
    assert len(ev.duration_maxima(y)) == 100
    assert len(positive_values(y).values) == (y > 0).sum()


def test_temperatures_that_fall_each_night_are_no_total():
    times = pd.date_range("2000", periods=4000, freq="12h")
    assert not record_of(pd.Series(280 + 10 * (times.hour == 12) + noise(0, 3, 4000), times)).cautions


RESIDUES = {
    "1e-17": lambda n: np.full(n, 1e-17),
    "-1e-12": lambda n: np.full(n, -1e-12),
    "an offset": lambda n: np.full(n, 0.003),
    "up to 0.01": lambda n: noise(0, 0.01, n),
    "either sign": lambda n: np.random.default_rng(0).normal(0, 0.003, n),
    "of every size": lambda n: 10 ** noise(-17, -2, n),
    "a few": lambda n: np.where(np.arange(n) % 1000, 0, 1e-4),
}


@pytest.mark.parametrize("name", RESIDUES)
@pytest.mark.parametrize("censor_below", ["auto", 1])
def test_residues_give_the_likelihood_of_true_zeros(name, censor_below):
    y = rain().where(rain() > 0, RESIDUES[name](len(rain())))
    rows, expected = (
        quietly(positive_values, y, censor_below=censor_below),
        positive_values(rain(), None, None, None, "auto", censor_below),
    )
    np.testing.assert_array_equal([rows.lower, rows.upper], [expected.lower, expected.upper])
    assert rows.detection_limit == expected.detection_limit
    assert rows.notes[0].startswith(f"{(y != rain()).sum()} values within")


def test_a_first_step_beside_the_residues_stays():
    inches = (rain() / 25.4).round(2).to_numpy()
    np.testing.assert_array_equal(
        without_residues(np.where(inches, inches, noise(0, 0.01, len(inches)))).values, inches
    )


def test_residues_among_exact_amounts_set_the_detection_limit():
    amounts = stats.genpareto(0.1, scale=5).rvs(4000, random_state=1)
    y = np.random.default_rng(0).permutation(np.r_[amounts, noise(0, 0.01, 6000)])
    with pytest.warns(ev.FitWarning, match="numerical residues"):
        rows = positive_values(y)
    assert rows.detection_limit == rows.exact_from == pytest.approx(0.01, rel=0.05)
    np.testing.assert_array_equal(np.sort(rows.values), np.sort(amounts[amounts > rows.detection_limit]))


@pytest.mark.parametrize("shape", [0.4, 0.7, 2])
def test_small_real_amounts_stay(shape):
    y = np.random.default_rng(0).gamma(shape, 8, 20000)
    assert (positive_values(y).values > 1e-5).sum() == (y > 1e-5).sum()


def test_tiny_values_that_merge_with_the_rain_are_named():
    y = np.random.default_rng(0).gamma(0.1, 20, 10000)
    with pytest.warns(ev.FitWarning, match="were fitted as wet") as caught:
        positive_values(y, censor_below=1)
    positive_values(advised(caught[0].message, pd.Series(y)), censor_below=1)


def test_residues_do_not_change_the_maxima():
    y = in_units(hourly().where(hourly() > 0, noise(-0.005, 0.005, len(hourly()))))
    pd.testing.assert_frame_equal(maxima(y), maxima(hourly()))


def test_a_small_whole_code_is_no_residue():
    with pytest.raises(ev.InputError, match="negative"):
        ev.extended_gp_model((100 * rain()).replace(0, -1))


def upgraded():
    return in_units(pd.concat([hourly()[:"2018"], fine()["2019":]]))


def as_intensity():
    return in_units(pd.concat([hourly()[:"2018"], 12 * fine()["2019":]]), "mm/h")


@pytest.mark.parametrize(
    ("record", "absent"),
    [
        (upgraded, "dry"),
        (upgraded, "missing"),
        (upgraded, None),
        (as_intensity, None),
        (lambda: upgraded().asfreq("5min"), None),
        (lambda: upgraded().asfreq("5min", fill_value=0), None),
        (lambda: upgraded()[upgraded() > 0], "dry"),
    ],
)
def test_hourly_years_count_only_for_whole_hours(record, absent):
    found = ev.duration_maxima(record(), ["5min", "90min", "1h", "24h"], absent=absent)
    assert found.loc[:2018, ["5min", "90min"]].isna().all(axis=None)
    np.testing.assert_allclose(found.loc[:2018, ["1h", "24h"]], ev.duration_maxima(hourly()[:"2018"], ["1h", "24h"]))
    np.testing.assert_allclose(found.loc[2019:], ev.duration_maxima(fine()["2019":], found.columns))
    assert "read only every 1 hour" in " ".join(found.attrs["notes"])


def test_three_steps_in_one_record():
    days = hourly()["2020":].resample("D").sum()
    y = in_units(pd.concat([hourly()[:"2017"], fine()["2018":"2019"], days]))
    found = ev.duration_maxima(y, ["5min", "1h", "24h"], absent="dry")
    assert found.count(axis=1).tolist() == [2, 3, 3, 1]


def test_totals_with_zeros_between_them_warn():
    with pytest.warns(ev.FitWarning, match="only at one step in every 1 hour"):
        ev.duration_maxima(hourly().asfreq("5min", fill_value=0))


def test_a_fit_of_amounts_names_a_change_of_step():
    (caution,) = record_of(upgraded()).cautions
    assert "between 5 minutes and 1 hour" in caution
    np.testing.assert_allclose(advised(caution, upgraded()), hourly(), atol=1e-9)


@pytest.mark.parametrize("units", ["mm d⁻¹", "mm·day−1", "mm d^{-1}", "kg m⁻² d⁻¹"])
def test_typeset_units_are_understood(units):
    np.testing.assert_allclose(maxima(in_units(24 * hourly(), units), holds="intensity"), maxima(hourly()))


@pytest.mark.parametrize("units", ["mm/jour", "mm/Tag", "mm pro Tag", "mm/month", "l/s/ha"])
def test_other_units_are_not_taken_as_per_hour(units):
    y = in_units(24 * hourly(), units)
    with pytest.raises(ev.InputError, match="not understood"):
        maxima(y, holds="intensity")
    with pytest.warns(ev.FitWarning, match="not understood"):
        maxima(y)
    with pytest.raises(ev.InputError, match="not understood"):
        duration_table(in_units(ev.simulate.duration_maxima(20, DURATIONS, random_seed=1), units))
