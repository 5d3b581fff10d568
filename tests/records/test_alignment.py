"""Which row of a table belongs to which value."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import evmodels as ev

from support import gev_sample

YEARS = np.arange(1951, 2011)
WARMING = np.random.default_rng(0).normal((YEARS - 1951) / 30, 0.2)
TABLE = pd.DataFrame({"year": YEARS, "gmst": WARMING, "y": gev_sample(60, 0) + 2.2 * WARMING})
BY_YEAR = TABLE.set_index("year")
SHUFFLED = TABLE.sample(frac=1, random_state=1)
DATES = pd.to_datetime([f"{year}-06-{1 + year % 28}" for year in YEARS])


def slope(y, data, term="gmst"):
    return ev.classical.fit_gev(y, data=data, mu=term).table.loc[f"mu_coef[{term}]", "estimate"]


PAIRS = {
    "both by year, one reversed": (BY_YEAR["y"], BY_YEAR[::-1]),
    "a range of years": (BY_YEAR["y"].set_axis(pd.RangeIndex(1951, 2011)), BY_YEAR[::-1].rename_axis(None)),
    "a column of years, newest first": (BY_YEAR["y"], TABLE[::-1].reset_index(drop=True)[["year", "gmst"]]),
    "years without a name": (BY_YEAR["y"].rename_axis(None), TABLE[::-1].reset_index(drop=True)),
    "a dict with the years": (BY_YEAR["y"], {"year": YEARS[::-1], "gmst": WARMING[::-1]}),
    "a dict of series": (BY_YEAR["y"], {"gmst": BY_YEAR["gmst"][::-1]}),
    "arrays with coordinates": (BY_YEAR["y"].to_xarray(), {"gmst": BY_YEAR["gmst"][::-1].to_xarray()}),
    "a dataset": (BY_YEAR["y"].to_xarray(), BY_YEAR[::-1].to_xarray()),
    "a longer table": (BY_YEAR["y"], BY_YEAR.reindex(range(1900, 2020), fill_value=0.0)),
    "row numbers in another order": (TABLE["y"], SHUFFLED),
    "shuffled values": (SHUFFLED["y"], TABLE[["gmst"]]),
    "a fresh index on the same rows": (SHUFFLED["y"].reset_index(drop=True), SHUFFLED),
    "an array, by position": (SHUFFLED["y"].to_numpy(), SHUFFLED),
    "a plain array of covariates": (SHUFFLED["y"], {"gmst": SHUFFLED["gmst"].to_numpy()}),
    "dates beside years": (TABLE["y"].set_axis(DATES), BY_YEAR[::-1]),
    "dates beside their text": (TABLE["y"].set_axis(DATES), TABLE[["gmst"]].set_axis(DATES.astype(str))[::-1]),
    "a column of dates": (TABLE["y"].set_axis(DATES), pd.DataFrame({"date": DATES[::-1], "gmst": WARMING[::-1]})),
    "water years": (TABLE["y"].set_axis(DATES + pd.to_timedelta(YEARS % 2 * -240, "D")), TABLE),
    "a column by name": ("y", SHUFFLED),
}


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", PAIRS)
def test_rows_meet_their_own_covariates(name):
    assert slope(*PAIRS[name]) == pytest.approx(slope(TABLE["y"].to_numpy(), {"gmst": WARMING}), rel=1e-5)


@pytest.mark.parametrize("name", list(PAIRS)[:4])
def test_a_trend_keeps_its_sign(name):
    y, data = PAIRS[name]
    data = data if "year" in data else data.assign(year=data.index)
    assert slope(y, data, "year") == pytest.approx(slope(TABLE["y"].to_numpy(), {"year": YEARS}, "year"), rel=1e-4)


@pytest.mark.parametrize(
    "data",
    [
        TABLE.assign(year=YEARS + 1),
        TABLE[::-1].assign(year=YEARS[::-1] - 1000).reset_index(drop=True),
        BY_YEAR.set_axis([f"gauge {year}" for year in YEARS]),
    ],
)
def test_readings_that_conflict_are_refused_and_an_array_goes_by_position(data):
    with pytest.raises(ev.InputError, match="plain array"):
        slope(BY_YEAR["y"], data)
    assert np.isfinite(slope(BY_YEAR["y"].to_numpy(), data))


def test_row_numbers_that_could_mean_either_warn():
    with pytest.warns(ev.FitWarning, match="matched by that index"):
        assert slope(TABLE["y"], SHUFFLED[["gmst"]]) == pytest.approx(slope("y", TABLE), rel=1e-5)


def test_years_that_a_covariate_lacks_are_counted():
    model = ev.gev_model(BY_YEAR["y"], data=BY_YEAR[["gmst"]].iloc[5:], mu="gmst")
    assert "5 values lack a covariate" in " ".join(model.evmodels_blueprint.description.facts["notes"])


def test_a_yearly_covariate_serves_a_daily_series_and_its_maxima():
    days = pd.date_range("1951", "2010-12-31")
    daily = pd.Series(np.random.default_rng(2).gumbel(2 * WARMING[days.year - 1951]), days)
    expected = slope(daily.groupby(days.year).max().to_numpy(), {"gmst": WARMING})
    for y in (daily, ev.block_maxima(daily)):
        for data in (SHUFFLED.reset_index(drop=True), BY_YEAR[::-1], {"gmst": WARMING}):
            assert slope(y, data) == pytest.approx(expected, rel=1e-5)
    by_day, by_year = (
        ev.classical.fit_point_process(daily, 8, data=data, mu="gmst").table
        for data in ({"gmst": WARMING[days.year - 1951]}, BY_YEAR[::-1])
    )
    pd.testing.assert_frame_equal(by_day, by_year)


WATER_DAYS = pd.date_range("1950-10", "2010-09-30")
FLOW = pd.Series(
    np.random.default_rng(3).gumbel(3 * WARMING[WATER_DAYS.year + (WATER_DAYS.month > 9) - 1951]), WATER_DAYS
)


def test_water_years_meet_their_rows_or_are_refused():
    maxima, table = ev.block_maxima(FLOW, start_month=10), SHUFFLED[["year", "gmst"]].reset_index(drop=True)
    by_start = TABLE[["gmst"]].set_axis(pd.date_range("1950-10", periods=60, freq="YS-OCT"))[::-1]
    for y in (maxima, maxima.to_series()):
        for data in (table, table.rename(columns={"year": "water_year"}), by_start):
            assert slope(y, data) == pytest.approx(slope(maxima.values, {"gmst": WARMING}), rel=1e-5)
    with pytest.raises(ev.InputError, match="in which month those years start"):
        slope(maxima.to_series().iloc[5:], table)
    with pytest.raises(ev.InputError, match="in which month those years start"):
        ev.classical.fit_point_process(FLOW, 9, data=table.rename(columns={"year": "water_year"}), mu="gmst")


def test_a_monthly_covariate_serves_the_days_of_its_month():
    monthly = FLOW.resample("MS").mean().to_frame("soi")
    by_day = monthly.reindex(WATER_DAYS, method="ffill")
    fits = [ev.classical.fit_point_process(FLOW, 9, data=data, mu="soi").table for data in (by_day, monthly[::-1])]
    pd.testing.assert_frame_equal(*fits)


def test_a_table_that_holds_the_values_in_another_order_is_refused():
    with pytest.raises(ev.InputError, match="in another order"):
        slope(SHUFFLED["y"].reset_index(drop=True), BY_YEAR)
    joined = TABLE["y"].set_axis([*range(30)] * 2)
    assert slope(joined, TABLE) == slope("y", TABLE)
    with pytest.raises(ev.InputError, match="reset_index"):
        slope(joined, TABLE[["gmst"]])
    with pytest.raises(ev.InputError, match="row by row"):
        slope(TABLE["y"].set_axis(DATES), TABLE[["year", "gmst"]].assign(year=YEARS + 1))


def test_thresholds_flags_and_pairs_meet_by_label():
    y, threshold = BY_YEAR["y"], 2.2 * BY_YEAR["gmst"]
    fits = [ev.classical.fit_gp(y, levels).table for levels in (threshold.to_numpy(), threshold[::-1])]
    pd.testing.assert_frame_equal(*fits)
    pd.testing.assert_frame_equal(ev.classical.chi(y, threshold[::-1]), ev.classical.chi(y.values, threshold.values))
    assert np.isinf(ev.censor(y, above=(y > 5)[::-1]).upper).tolist() == (y > 5).tolist()


def test_the_ranks_of_a_block_meet_its_covariates():
    venice = ev.datasets.venice().set_index("year")
    data = pd.DataFrame({"t": np.arange(51.0)}, venice.index)
    fits = [ev.classical.fit_r_largest(venice[["r1", "r2"]], data=x, mu="t").table for x in (data, data[::-1])]
    pd.testing.assert_frame_equal(*fits)


def test_a_grid_of_members_and_years_pools_them():
    da = xr.DataArray(gev_sample(120, 0).reshape(4, 30), {"member": range(4), "year": range(1991, 2021)})
    assert ev.classical.fit_gev(da.stack(sample=da.dims)).likelihood.fit_data.n_values == 120
