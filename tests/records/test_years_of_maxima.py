"""Which years a set of maxima or events stands for, where its labels leave room for doubt."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy import stats

import evmodels as ev
from evmodels.errors import collected

from support import facts, gev_sample, quietly


def analyze(y, **options):
    return quietly(ev.analyze, y, random_seed=1, progressbar=False, **options)


def warnings_of(function, *args, **options):
    with collected() as messages:
        function(*args, **options)
    return " ".join(messages)


def largest_losses():
    """Those of the years that had one, out of 1000; and the true 100-year loss."""
    rng = np.random.default_rng(0)
    counts, size = rng.poisson(0.4, 1000), stats.pareto(2)
    counts[[0, -1]] = 1
    losses = {year: size.rvs(count, random_state=rng).max() for year, count in enumerate(counts, 1) if count}
    return pd.Series(losses).rename_axis("year"), size.isf(-np.log(0.99) / 0.4)


def test_many_absent_years_are_counted_and_warned_of():
    losses, _ = largest_losses()
    assert f"{1000 - len(losses)} of the 1000 years have no value" in warnings_of(ev.gev_model, losses)
    assert "years=1000" in warnings_of(ev.gev_model, losses.reindex(pd.RangeIndex(1, 1001, name="year")))
    assert not warnings_of(ev.gev_model, losses, blocks_per_year=1)


def test_the_advised_years_give_the_true_level():
    losses, truth = largest_losses()
    analysis = analyze(losses, years=1000, draws=250)
    assert analysis.return_levels.loc[100, "lower"] < truth < analysis.return_levels.loc[100, "upper"]
    assert not any("no value" in warning for warning in analysis.warnings)


def test_one_long_outage_is_a_note_and_no_warning():
    maxima = pd.Series(gev_sample(40, 0.1), pd.Index([*range(1950, 1970), *range(2000, 2020)], name="year"))
    with collected() as messages:
        model = ev.gev_model(maxima)
    assert not messages
    assert "Of the 70 years from the first to the last, 30 have no value" in " ".join(facts(model)["notes"])


def events(n, seed=0):
    rng = np.random.default_rng(seed)
    days = np.r_[0, np.sort(rng.choice(np.arange(1, 7304), n - 2, replace=False)), 7304]
    return pd.Series(stats.pareto(2).rvs(n, random_state=rng), pd.Timestamp("2001") + pd.to_timedelta(days, "D"))


def test_years_without_an_event_are_warned_of_when_maxima_are_drawn():
    assert "blocks have no event" in warnings_of(ev.block_maxima, events(18), sampling="events")
    assert not warnings_of(ev.block_maxima, events(200))


def test_events_without_an_amount_get_a_true_note_and_a_warning():
    losses = events(250)
    losses.iloc[1::5] = losses.iloc[3::5] = np.nan
    with collected() as messages:
        model = ev.gp_model(losses, 1.5)
    assert "100 of the 250 events have no value, so 12.0 of the 20.1 years" in " ".join(facts(model)["notes"])
    assert "years=20.1" in " ".join(messages)
    assert not warnings_of(ev.gp_model, losses, 1.5, years=20.1)


def days_without_dates():
    return xr.DataArray(np.random.default_rng(0).exponential(4, 10950), {"day": np.arange(-5475, 5475)})


@pytest.mark.parametrize("door", [ev.gev_model, ev.classical.fit_gev, ev.classical.fit_l_moments])
def test_thousands_of_undated_values_are_not_taken_as_years_in_silence(door):
    assert "obs_per_year=" in warnings_of(door, days_without_dates())


def test_a_grid_asks_for_their_rate_and_then_finds_the_level():
    grid, options = days_without_dates().expand_dims(site=1), {"dim": "day", "periods": [10], "progressbar": False}
    with pytest.warns(ev.FitWarning, match="obs_per_year="):
        ev.fit_grid(grid.chunk(), **options)
    result = ev.fit_grid(grid, obs_per_year=365, random_seed=1, **options)
    assert result["lower"].item() < stats.expon(scale=4).ppf(0.9 ** (1 / 365)) < result["upper"].item()


def rising_with_a_gap():
    years = np.r_[1920:1950, 1990:2020]
    return pd.Series(gev_sample(60, 0.0) + 0.1 * (years - 1970), years)


def test_an_unnamed_index_of_years_survives_censoring():
    maxima = rising_with_a_gap()
    plain, censored = (analyze(y, trend=True, draws=250) for y in (maxima, ev.censor(maxima, resolution=0.001)))
    assert censored.newdata == plain.newdata == {"year": [2019]}
    assert censored.covariates["year"].tolist() == maxima.index.tolist()


@pytest.mark.parametrize("prepare", [lambda y: y, lambda y: ev.censor(y, resolution=0.001), pd.Series.to_xarray])
def test_an_unnamed_index_of_years_is_a_covariate_for_the_factory_too(prepare):
    maxima = rising_with_a_gap()
    record = ev.gev_model(prepare(maxima), mu="year").evmodels_blueprint.record
    assert record.covariates.at_extremes["year"].tolist() == maxima.index.tolist()


@pytest.mark.parametrize("absent", [[], [7], [7, 8, 20]])
def test_peaks_early_and_late_in_their_water_years_leave_no_year_absent(absent):
    dates = [f"{year - 1}-10-20" if year % 3 == 0 else f"{year}-09-08" for year in range(1981, 2011)]
    peaks = pd.Series(gev_sample(30, 0.1), pd.to_datetime(dates))
    with collected() as messages:
        notes = " ".join(facts(ev.gev_model(peaks.drop(peaks.index[absent])))["notes"])
    assert not messages
    assert (
        (f"Of the 30 years from the first to the last, {len(absent)} have" in notes)
        if absent
        else "Of the" not in notes
    )


@pytest.mark.parametrize("day", ["01-01", "06-15", "12-31"])
def test_years_that_are_written_as_dates_may_be_mostly_absent(day):
    years = np.r_[1800, np.sort(np.random.default_rng(1).choice(np.arange(1801, 2019), 68, replace=False)), 2019]
    maxima = pd.Series(gev_sample(70, 0.1), pd.to_datetime([f"{year}-{day}" for year in years]))
    assert "150 of the 220 years have no value" in warnings_of(ev.gev_model, maxima)
