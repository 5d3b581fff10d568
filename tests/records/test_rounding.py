import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy import stats

import evmodels as ev
from evmodels.results.blueprint import Blueprint

from support import fit, quietly, rain

DAYS = pd.date_range("1981", "2020-12-31")


def wind(seed=0, xi=0.0):
    """Daily knots, of which about 1000 pass 20."""
    return pd.Series(stats.genpareto(xi, 12, 3).rvs(len(DAYS), random_state=np.random.default_rng(seed)), DAYS)


def facts(model):
    return Blueprint.required(model).description.facts


def assert_close(found, expected, errors=0.3):
    """Rounding loses a few percent of the information, which moves an estimate by a tenth of its error or two."""
    assert (abs(found.table["estimate"] - expected.table["estimate"]) < errors * expected.table["se"]).all()


@pytest.mark.parametrize("xi", [-0.15, 0, 0.2])
@pytest.mark.parametrize("method", [ev.classical.fit_gp, ev.classical.fit_point_process])
def test_whole_knots_give_the_fit_of_the_unrounded_wind(method, xi):
    y = wind(xi=xi)
    assert_close(method(y.round(), 20), method(y, 20.5), 0.6)
    assert method(y.round(), 20, resolution=None).table.loc["xi", "estimate"] < xi - 0.05


def test_coarse_values_peak_where_the_likelihood_of_their_cells_does():
    y = 3 * (wind() / 3).round()
    kept = y[y > 18].to_numpy()
    xi, _, sigma = stats.genpareto.fit(stats.CensoredData.interval_censored(kept - 1.5, kept + 1.5), 0.1, floc=19.5)
    found = ev.classical.fit_gp(y, 18).table
    assert (abs(found["estimate"] - [sigma, xi]) < 0.3 * found["se"]).all()


@pytest.mark.parametrize(
    "convert",
    [
        lambda x: x * 0.5144,
        lambda x: np.float32(x * 0.1 + 273.15),
        lambda x: np.round(x * 0.5144, 1),
        lambda x: x * 1e-9,
        lambda x: x * 1e7 - 3,
        lambda x: -x,
    ],
    ids=["metres a second", "single precision", "rounded twice", "tiny", "huge", "minima"],
)
def test_the_step_is_found_in_any_units(convert):
    y, minima = wind().round().to_numpy(), bool(convert(1.0) < convert(0.0))
    found = ev.classical.fit_gp(convert(y), float(convert(20.0)), minima=minima).table.loc["xi"]
    assert found["estimate"] == pytest.approx(ev.classical.fit_gp(y, 20).table.loc["xi", "estimate"], abs=0.002)


@pytest.mark.parametrize(("given", "edge"), [(20, 20.5), (20.3, 20.5), (20.5, 20.5), (20.9, 20.5)])
def test_the_threshold_moves_and_keeps_its_exceedances(given, edge):
    y = wind().round()
    for model in (
        ev.gp_model(y, given),
        ev.gp_model(y, given, run=1),
        ev.point_process_model(ev.censor(y, resolution=1), given),
        ev.censored_pot_model(y, threshold=given),
    ):
        assert (facts(model)["threshold"], facts(model)["n_exceedances"]) == (edge, (y > given).sum())
        assert any("steps of 1," in note for note in facts(model)["notes"])


def test_peaks_lie_above_the_edge_of_their_floor():
    y = wind()
    assert_close(*(ev.classical.fit_gp(ev.cluster_peaks(x, u, run=1)) for x, u in ((y.round(), 20), (y, 20.5))), 0.6)
    assert facts(ev.gp_model(ev.cluster_peaks(ev.censor(y.round(), resolution=1), 20, run=1)))["threshold"] == 20.5


def test_thresholds_that_vary():
    y, levels = wind(), np.where(DAYS.month < 7, 19.0, 21.0)
    for extract in (lambda x, u: (x, u), lambda x, u: (ev.cluster_peaks(x, u, run=1),)):
        found, expected = (ev.classical.fit_point_process(*extract(x, levels)) for x in (y.round(), y))
        assert_close(found, expected, 1.5)  # a sixth of the exceedances differ, which moves them by 0.4 errors


def test_a_negligible_step_and_exact_values_are_left_alone():
    for y, threshold in ((rain(), 30), (rain() / 25.4, 1.2), (wind(), 20), (np.repeat(wind().to_numpy(), 3), 20)):
        found = facts(ev.gp_model(y, threshold))
        assert found["threshold"] == threshold
        assert not any("rounded" in note for note in found["notes"])


def test_the_user_overrides_the_step():
    y = wind().round()
    assert facts(ev.gp_model(y, 20, resolution=0))["threshold"] == 20
    assert facts(ev.gp_model(y, 20, resolution=0.5))["threshold"] == 20.25
    for wrong in (-1, "knots", 0.37):
        with pytest.raises(ev.InputError, match="resolution"):
            ev.gp_model(y, 20, resolution=wrong)


def test_a_level_at_the_users_threshold_is_answered():
    y = wind()
    idata = fit(ev.gp_model(y.round(), 20), draws=300)
    share = stats.expon(12, 3).sf(20.1)
    assert float(ev.extreme_quantile(idata, 0.9 * share).median()) == pytest.approx(20.1 - 3 * np.log(0.9), abs=0.4)
    assert float(ev.exceedance_probability(idata, 20)) == pytest.approx(1)


@pytest.mark.parametrize("candidates", [{"thresholds": [18, 20, 20.2, 25]}, {"quantiles": [0.87, 0.93, 0.987]}])
def test_candidates_lie_on_the_edges_of_cells(candidates):
    y = wind()
    idata = quietly(ev.weigh_thresholds, y.round(), **candidates, draws=300, random_seed=1, progressbar=False)
    assert idata.posterior["threshold"].values.tolist() == [18.5, 20.5, 25.5]
    for edge in (18.5, 20.5, 25.5):
        xi = idata.posterior["xi"].sel(threshold=edge)
        assert abs(xi.mean() - ev.classical.fit_gp(y, edge).table.loc["xi", "estimate"]) < 0.75 * xi.std()


def test_a_grid_of_whole_knots():
    y = wind()
    cells = xr.DataArray([y, y.round()], {"site": ["exact", "rounded"], "time": DAYS})
    threshold = xr.DataArray([20.5, 20], {"site": cells["site"]})
    found = quietly(ev.fit_grid, cells, dim="time", model="gp", threshold=threshold, random_seed=1, progressbar=False)
    assert float(found["xi"][1]) == pytest.approx(float(found["xi"][0]), abs=0.02)  # the standard error is 0.035
