"""A block year that starts in the season of the extremes."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy import stats

import evmodels as ev
from evmodels.errors import collected

from support import Z

FLOODS = stats.genextreme(-0.1, 1000, 400)
DAYS = pd.date_range("1970-07-01", "2020-06-30")


def one_flood_a_year(around="01-01", seed=0):
    """Daily flows, and the size of each season's flood, which peaks within a month of a date."""
    rng = np.random.default_rng(seed)
    sizes, day = FLOODS.rvs(50, random_state=rng), np.arange(len(DAYS))
    flow = rng.uniform(40, 60, len(DAYS))
    for year, size in zip(range(1971, 2021), sizes, strict=True):
        peak = (pd.Timestamp(f"{year}-{around}") - DAYS[0]).days + rng.integers(-30, 31)
        flow = np.maximum(flow, size * np.exp(-np.abs(day - peak) / 5))
    return pd.Series(flow, DAYS, name="flow"), sizes


def warnings_of(function, *args, **options):
    with collected() as messages:
        function(*args, **options)
    return " ".join(messages)


@pytest.mark.parametrize("door", [ev.block_maxima, ev.gev_model, ev.classical.fit_gev, ev.r_largest_model])
def test_calendar_years_that_split_the_floods_warn_and_name_the_quiet_season(door):
    flow, _ = one_flood_a_year()
    assert "start_month=7" in warnings_of(door, flow, **{"r": 2} if door is ev.r_largest_model else {})


def test_the_advised_month_gives_each_flood_once():
    flow, sizes = one_flood_a_year()
    with collected() as messages:
        maxima = ev.block_maxima(flow, start_month=7)
    assert not messages
    assert maxima.values == pytest.approx(sizes)


def test_a_water_year_can_split_a_season_too():
    flow, _ = one_flood_a_year(around="04-01")
    assert not warnings_of(ev.block_maxima, flow)
    assert "start_month=10" in warnings_of(ev.block_maxima, flow, start_month=4)


def test_winter_low_flows_are_noticed():
    rng = np.random.default_rng(1)
    winter = DAYS.year - 1970 - (DAYS.month < 7)
    depth = rng.uniform(1, 3, 50)[winter] * np.exp(-(((DAYS.day_of_year - 25 + 182) % 365 - 182) ** 2) / 2 / 55**2)
    flow = pd.Series(100 * np.exp(-depth + rng.normal(0, 0.1, len(DAYS))), DAYS)
    assert "minima=True" in warnings_of(ev.gev_model, flow, minima=True)


def test_a_season_of_independent_storms_is_mostly_a_note_and_no_season_is_nothing():
    scale = 1 + 0.2 * np.cos(2 * np.pi * DAYS.day_of_year / 365.25)
    noted = warned = 0
    for seed in range(20):
        noise = pd.Series(np.random.default_rng(seed).exponential(size=len(DAYS)), DAYS)
        with collected() as messages:
            noted += "start_month=" in " ".join(ev.block_maxima(noise * scale).notes)
        warned += len(messages)
        assert not warnings_of(ev.block_maxima, noise)
    assert noted + warned >= 18
    assert warned <= 5


def test_analyze_starts_the_year_in_the_quiet_season_when_it_chooses_annual_maxima():
    flow, sizes = one_flood_a_year()
    analysis = ev.analyze(flow, random_seed=1, progressbar=False)
    assert "July" in dict(analysis.choices)["start_month"]
    error_of_median = 1 / (2 * np.sqrt(50) * FLOODS.pdf(FLOODS.median()))
    assert analysis.extremes.values == pytest.approx(sizes)
    assert abs(analysis.return_levels.loc[2, "median"] - FLOODS.median()) < Z * error_of_median


def test_a_grid_marks_such_cells_and_names_the_option():
    flows = [one_flood_a_year(around)[0] for around in ("01-01", "05-01")]
    grid = xr.DataArray(flows, {"site": ["winter", "spring"], "time": DAYS})
    with pytest.warns(ev.FitWarning, match="start_month"):
        result = ev.fit_grid(grid, dim="time", random_seed=1, progressbar=False)
    assert result["status"].values.tolist() == ["doubtful", "ok"]
