"""How many years a record counts for."""

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats

import evmodels as ev

from support import autoregressive, facts, fit, hourly_waves, quietly

RNG = np.random.default_rng(0)
HOURS = pd.date_range("1990-12", "2020-11-30 23:00", freq="h", tz="UTC")
DAYS = pd.date_range("1981", "2020-12-31")
WORKING = pd.bdate_range("2001", "2020-12-31") + pd.Timedelta(hours=16)
WINTERS = HOURS[HOURS.month.isin([12, 1, 2])]


def noise(index):
    return pd.Series(np.random.default_rng(len(index)).gumbel(size=len(index)), index)


def summers(ragged=0):
    shifts = np.random.default_rng(1).integers(-ragged, ragged + 1, (40, 2)).astype("m8[D]")
    ends = [(np.datetime64(f"{year}-06-15"), np.datetime64(f"{year}-09-16")) for year in range(1981, 2021)]
    return pd.DatetimeIndex(
        np.concatenate([np.arange(*(pair + shift)) for pair, shift in zip(ends, shifts, strict=True)])
    )


def high_waters(start, years):
    tide = np.arange(int(years * 705.8))
    hours = 12.42 * tide + 0.8 * np.sin(tide / 4.5) + 0.4 * (-1.0) ** tide
    return (pd.Timestamp(start) + pd.to_timedelta(hours, "h")).round("min")


SPANS = {
    "winters in another zone": (WINTERS.tz_convert("Europe/Oslo"), 30, 7),
    "winters west of Greenwich": (WINTERS.tz_convert("America/Los_Angeles"), 30, 7),
    "mid-June to mid-September": (summers(), 40, 1),
    "seasons with ragged edges": (summers(ragged=7), 40, 1),
    "weekly in summer": (summers()[summers().day_of_week == 0], 40, 1),
    "spring and autumn": (DAYS[DAYS.month.isin([4, 5, 10, 11])], 40, 1),
    "monthly in winter": (DAYS[(DAYS.day == 1) & (DAYS.month < 5)], 40, 1),
    "high waters, then hours": (
        high_waters("1961", 30).append(pd.date_range("1991", "2020-12-31 23:00", freq="h")),
        60,
        1,
    ),
    "hours, then days": (pd.date_range("1976", "1980-12-31 23:00", freq="h").append(DAYS), 45, 1),
    "monthly maxima on their days": (DAYS[DAYS.day == 1 + (DAYS.year * 5 + DAYS.month**3) % 28], 40, 1),
    "weekdays at four": (WORKING, 20, 1),
    "weekdays in New York, seen from Tokyo": (WORKING.tz_localize("America/New_York").tz_convert("Asia/Tokyo"), 20, 1),
    "weekdays with holidays": (
        WORKING[~WORKING.strftime("%m%d").isin(["0501", "0704", "1003", "1225", "1226"])],
        20,
        1,
    ),
    "Sunday to Thursday": (DAYS[~DAYS.day_of_week.isin([4, 5])], 40, 1),
    "three days a week": (DAYS[DAYS.day_of_week.isin([0, 2, 4])], 40, 1),
    "weekdays, then every day": (DAYS[(DAYS.day_of_week < 5) | (DAYS.year > 2000)], 40, 1),
    "office hours": (
        (local := HOURS.tz_convert("Europe/Oslo"))[(local.day_of_week < 5) & local.hour.isin(range(9, 17))],
        30,
        12,
    ),
}


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", SPANS)
def test_the_years_come_from_the_calendar(name):
    index, years, start_month = SPANS[name]
    y = noise(index)
    about = facts(ev.gp_model(y, 2))
    assert about["years"] == pytest.approx(years, rel=0.004)
    assert f"{about['years']:.4g} years were counted" in " ".join(about["notes"])
    assert len(ev.block_maxima(y, start_month=start_month)) == years


@pytest.mark.parametrize("name", ["winters in another zone", "weekdays at four", "high waters, then hours"])
def test_values_missing_at_random_are_time_unobserved(name):
    index, years, _ = SPANS[name]
    kept = np.random.default_rng(3).uniform(size=len(index)) < 0.85
    assert ev.cluster_peaks(noise(index).where(kept), 2, run=1).years == pytest.approx(0.85 * years, rel=0.02)


@pytest.mark.parametrize("share", [0.55, 0.7])
def test_many_gaps_are_no_change_of_step(share):
    kept = np.random.default_rng(3).uniform(size=len(HOURS)) < share
    peaks = quietly(ev.cluster_peaks, noise(HOURS[kept]), 2, run=1)
    assert peaks.years == pytest.approx(kept.sum() / 8766)
    assert "changes" not in repr(peaks)


def test_daily_maxima_at_the_hour_of_their_peak_are_a_daily_record():
    days = DAYS[(DAYS.year < 1990) | (DAYS.year >= 2000)]
    stamps = days + pd.to_timedelta(RNG.integers(24, size=len(days)), "h")
    assert ev.cluster_peaks(noise(stamps), 2, run=1).years == pytest.approx(30, rel=0.001)


def test_a_pause_among_events_that_is_too_long_for_chance_warns():
    dates = DAYS[np.random.default_rng(0).uniform(size=len(DAYS)) < 0.03]
    with pytest.warns(ev.FitWarning, match="No event is listed for 10.*years="):
        ev.gp_model(noise(dates[(dates.year < 1990) | (dates.year >= 2000)]), 1)


def test_a_season_that_is_cut_short_counts_for_its_share():
    index = WINTERS[WINTERS >= "1991-02-01"]
    assert ev.cluster_peaks(noise(index), 2, run=1).years == pytest.approx(29 + 28 / 90, abs=0.02)


WAVES = hourly_waves()


@pytest.mark.parametrize("filtered", [WAVES[WAVES > 5], WAVES.where(WAVES > 5), WAVES[WAVES > 1]])
def test_a_series_filtered_by_its_values_asks_for_its_years(filtered):
    for call in (ev.analyze, lambda y: ev.gp_model(y, 6), lambda y: ev.cluster_peaks(y, 6, run="2D")):
        with pytest.raises(ev.InputError, match="filtered out.*years="):
            call(filtered)
    with pytest.warns(ev.FitWarning, match="Pass years=") if filtered.count() < 1e5 else np.errstate():
        ev.gp_model(filtered, 6, obs_per_year=8766)
    whole, kept = (ev.cluster_peaks(y, 6, run="2D", years=30) for y in (WAVES, filtered))
    pd.testing.assert_series_equal(kept.to_series(), whole.to_series())
    np.testing.assert_array_equal(ev.block_maxima(filtered).values, ev.block_maxima(WAVES).values)


def test_a_filtered_series_with_its_years_gives_the_level_of_the_whole():
    options = {"threshold": 5.5, "periods": [10], "draws": 250, "random_seed": 1}
    whole, kept = quietly(ev.analyze, WAVES, **options), quietly(ev.analyze, WAVES[WAVES > 5], years=30, **options)
    assert "come in clusters" in dict(kept.choices)["run"]
    assert "30 years were counted, as stated" in str(kept)
    assert kept.return_levels.loc[10, "median"] == pytest.approx(whole.return_levels.loc[10, "median"], rel=0.01)


def test_one_direction_warns_and_outages_do_not(recwarn):
    sector = WAVES[autoregressive(len(WAVES), 0.99, 5) > 0.7]
    ev.gp_model(sector, 5, years=30)
    ev.gp_model(sector, 5, obs_per_year=8766)
    ev.gp_model(WAVES[autoregressive(len(WAVES), 0.99, 5) > -1], 5)
    ev.gp_model(WAVES[WAVES.shift(1) < 7], 5)  # a gauge that fails in storms
    assert not [caught for caught in recwarn if caught.category is ev.FitWarning]
    with pytest.warns(ev.FitWarning, match="filtered.*pass years="):
        ev.gp_model(sector, 5)


@pytest.mark.parametrize("n", [900, 4000, 20_000])
@pytest.mark.parametrize("years", [10, None])
def test_claims_may_share_a_day(n, years):
    rng = np.random.default_rng(n)
    claims = pd.Series(rng.pareto(3, n), DAYS[-3652:][rng.integers(3652, size=n)])
    about = facts(ev.gp_model(claims, 1, years=years))
    assert (about["n_observations"], about["n_exceedances"]) == (n, (claims > 1).sum())
    assert about["years"] == pytest.approx(10, rel=0.01)


def test_seasons_count_by_the_calendar_and_not_by_the_rows_observed():
    days = pd.date_range("1901", "2020-12-31")
    location = 2 * np.cos(2 * np.pi * (days.day_of_year - 30) / 365.25)
    gust = pd.Series(np.random.default_rng(4).gumbel(location), days)
    gust = gust[(days.month > 2) | (days.year % 4 == 0)]
    idata = fit(ev.point_process_model(gust, 5, mu="harmonic(day_of_year, 365.25)", xi=0), draws=250)
    level = ev.return_level(idata, 100).values.ravel()
    year = {"day_of_year": np.arange(1, 366)}
    mu, sigma = ev.parameter_curve(idata, "mu", year).values.reshape(1000, -1), idata.posterior["sigma"].values.ravel()
    hazard = np.exp((mu - level[:, None]) / sigma[:, None]).mean(axis=1)
    np.testing.assert_allclose(-1 / np.expm1(-hazard), 100, rtol=0.01)
    truth = optimize.brentq(lambda z: stats.gumbel_r.logcdf(z, location[:365]).sum() - np.log(0.99), 5, 20)
    assert abs(level.mean() - truth) < 4 * level.std()


def test_the_r_largest_are_separate_floods():
    flow = pd.Series(np.log(ev.simulate.max_autoregressive(len(DAYS), 0.15, random_seed=2)), DAYS)
    found = ev.classical.fit_r_largest(flow, r=10).table
    truth = pd.Series({"mu": np.log(365.25 * 0.15), "sigma": 1, "xi": 0})
    assert (abs(found["estimate"] - truth) < 4 * found["se"]).all()
    largest = ev.block_maxima(flow, r=10)
    np.testing.assert_array_equal(largest.values[:, 0], ev.block_maxima(flow).values)
    assert "separate events" in repr(largest)
    recession = np.isclose(np.diff(largest.values), np.log(0.85))  # the next day of the same flood
    assert not recession.any()
    assert np.isclose(np.diff(ev.block_maxima(flow, r=10, run=None).values), np.log(0.85)).any()
