"""Sectors, seasons and lines of business, each at its own rate."""

import numpy as np
import pandas as pd
import pytest
from scipy import optimize

import evmodels as ev

from support import assert_moments, fit, midpoints, quietly

SECTORS = [(315, 45), (45, 135), (135, 225), (225, 315)]
DIRECTIONS = midpoints(0, 360, 3600)


def scale_at(direction):
    return np.exp(0.4 * np.cos(np.radians(direction - 270)))


def density_at(direction):
    return np.exp(0.8 * np.cos(np.radians(direction - 200)))


@pytest.fixture(scope="module")
def storms():
    rng = np.random.default_rng(0)
    direction = rng.choice(DIRECTIONS, 1500, p=density_at(DIRECTIONS) / density_at(DIRECTIONS).sum())
    dates = pd.Timestamp("1971") + pd.to_timedelta(np.sort(rng.uniform(0, 50 * 365.25, 1500)), "D")
    return pd.DataFrame({"hs": rng.exponential(scale_at(direction)), "dir": direction}, dates)


FITS = {
    "list": lambda table: fit(ev.gp_model("hs", 1, data=table, sigma="harmonic(dir, 360)", xi=0, years=50), draws=250),
    "binomial": lambda table: fit(
        ev.gp_model("hs", 1, data=table.reset_index(drop=True), sigma="harmonic(dir, 360)", xi=0, obs_per_year=30),
        draws=250,
    ),
    "share": lambda table: fit(
        ev.gp_model("hs", 1, data=table, xi=0, **dict.fromkeys(("sigma", "p_exceed"), "harmonic(dir, 360)")), draws=250
    ),
    "thresholds": lambda table: quietly(
        ev.weigh_thresholds,
        "hs",
        data=table,
        formula="harmonic(dir, 360)",
        quantiles=[0.4, 0.7],
        draws=250,
        random_seed=1,
    ),
}


@pytest.mark.parametrize("name", FITS)
def test_sectors_cover_the_truth_and_add_up_in_each_draw(storms, name):
    idata = ev.load(ev.save(FITS[name](storms), "storms.nc"))
    costs = [ev.layer_cost(idata, 5, 9, within={"dir": sector}) for sector in SECTORS]
    np.testing.assert_allclose(sum(costs), ev.layer_cost(idata, 5, 9), rtol=1e-6)

    table = ev.return_levels_by(idata, "dir", [100], sectors=4, prob=0.998).droplevel(1)
    rates = 30 * density_at(DIRECTIONS) / density_at(DIRECTIONS).sum()
    for start, end in SECTORS:
        own = rates * ((DIRECTIONS - start) % 360 < 90)
        truth = optimize.brentq(lambda z, own=own: own @ np.exp(-z / scale_at(DIRECTIONS)) + np.log(0.99), 1, 30)
        row = table.loc[f"{start} to {end}"]
        assert row["lower"] < truth < row["upper"]
        assert row["median"] < table.loc["all", "median"]
    assert table["n_exceedances"].iloc[:4].sum() == table.loc["all", "n_exceedances"]


def test_newdata_says_what_it_assumed(storms):
    with pytest.warns(ev.FitWarning, match=r"as if every event of the year had that dir.*within=\{'dir'"):
        ev.return_level(FITS["list"](storms), 100, newdata={"dir": [270]})


def test_a_line_of_business_has_its_own_rate():
    rng = np.random.default_rng(0)
    claims = pd.DataFrame({"line": ["a"] * 540 + ["b"] * 60})
    claims["paid"] = rng.exponential(np.where(claims["line"] == "b", 30, 10))
    idata = fit(ev.gp_model("paid", 0, data=claims, sigma="line", xi=0, years=10))
    with pytest.warns(ev.FitWarning, match="within="):
        as_if_all = ev.layer_cost(idata, 20, 80, newdata={"line": ["b"]})
    share = ev.layer_cost(idata, 20, 80, within={"line": "b"}).values / as_if_all.values[..., 0]
    assert_moments(share, 0.1, np.sqrt(0.09 / 601))
    both = sum(ev.layer_cost(idata, 20, 80, within={"line": line}) for line in "ab")
    np.testing.assert_allclose(both, ev.layer_cost(idata, 20, 80, over="line"))


def test_the_months_of_cluster_peaks_need_no_formula():
    days = pd.date_range("1981", "2020-12-31")
    waves = pd.Series(np.random.default_rng(0).exponential(size=len(days)) + 2 * days.month.isin([12, 1, 2]), days)
    idata = fit(ev.gp_model(ev.cluster_peaks(waves, 6.5, run=1), xi=0), draws=250)
    winter = ev.return_level_table(idata, [100], within={"month": [12, 1, 2]}, prob=0.998).iloc[0]
    assert winter["lower"] < 2 + np.log(90.25 * 99.5) < winter["upper"]
    with pytest.warns(ev.FitWarning, match="too few of those events"):
        table = ev.return_levels_by(idata, "month", [2, 100])
    assert np.isnan(table.loc[(7, 2), "median"])
    assert table.loc[(1, 100), "median"] > table.loc[(7, 100), "median"] + 1
    assert len(quietly(ev.plots.levels_by, idata, "month").get_xticks()) == 12


@pytest.mark.parametrize(
    ("within", "newdata", "message"),
    [
        ({"dir": (10.001, 10.002)}, None, "No exceedance lies within"),
        ({"bearing": (0, 90)}, None, "and not 'bearing'"),
        ({"dir": [0, 90]}, None, "pass the tuple"),
        ({"year": (2000, 2010)}, None, "picks years"),
        ({"dir": (400, 500)}, None, "No exceedance lies within"),
        ("dir", None, "must be a dict"),
        ({"dir": (0, 90)}, {"dir": [45]}, "both set by newdata"),
    ],
)
def test_bad_subsets_are_named(storms, within, newdata, message):
    with pytest.raises(ev.InputError, match=message):
        ev.return_level(FITS["list"](storms), 100, within=within, newdata=newdata)


def test_maxima_have_no_subsets():
    with pytest.raises(ev.InputError, match="keeps none"):
        ev.return_level(fit(ev.gev_model(ev.datasets.portpirie()["sea_level"]), draws=50), 100, within={"month": 1})


def test_directions_about_zero_fall_in_the_same_sectors(storms):
    signed = storms.assign(dir=(storms["dir"] + 180) % 360 - 180)
    fits = [fit(ev.gp_model("hs", 1, data=table, years=50), draws=50) for table in (storms, signed)]
    tables = [ev.return_levels_by(idata, "dir", [100], sectors=4) for idata in fits]
    assert tables[0].equals(tables[1])


def test_missing_labels_are_not_dropped_from_the_lines(storms):
    table = storms.assign(line=pd.Series(["a", "b", None] * 500, storms.index, dtype="string"))
    with pytest.raises(ev.InputError, match="have no 'line'"):
        ev.layer_cost(fit(ev.gp_model("hs", 1, data=table, years=50), draws=50), 2, 3, within={"line": "a"})


def test_a_month_that_was_often_missed_keeps_its_share():
    days = pd.date_range("1961", "2020-12-31")
    y = pd.Series(np.random.default_rng(0).exponential(size=len(days)), days).mask(
        (days.month <= 3) & (days.year < 2001)
    )
    idata = fit(ev.gp_model(y, 2.5), draws=250)
    share = ev.layer_cost(idata, 3, 4, within={"month": [1, 2, 3]}) / ev.layer_cost(idata, 3, 4)
    assert abs(share.mean() - 0.25) < 3.5 * share.std()
