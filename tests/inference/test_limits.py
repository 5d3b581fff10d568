"""Awkward names, very few draws, and more terms than memory holds."""

import numpy as np
import pytest
import xarray as xr

import evmodels as ev
from evmodels import _compat, memory

from support import fit, gev_sample, quietly, rain, sea_level

FEW = {"draws": 20, "chains": 1}


def test_a_name_with_a_slash_survives_a_save():
    coords = {"year": range(1991, 2021), "gauge/id": ["a/1", "b", "c"]}
    idata = fit(ev.regional_gev_model(xr.DataArray(gev_sample(90, 0).reshape(30, 3), coords), dim="year"), **FEW)
    levels = ev.return_level(ev.load(ev.save(idata, "fit.nc")), 10)
    assert levels["gauge/id"].values.tolist() == ["a/1", "b", "c"]
    xr.testing.assert_identical(levels, ev.return_level(idata, 10))


def test_a_name_without_its_slash_takes_no_other_names_place():
    idata = fit(ev.gev_model(sea_level()), **FEW)
    own = xr.Dataset({"m/s": ("x/y", [1.0]), "m_s": ("x_y", [2.0, 3.0])})
    _compat.set_groups(idata, {"constant_data": own})
    xr.testing.assert_identical(_compat.group(ev.load(ev.save(idata, "fit.nc")), "constant_data"), own)


def test_a_label_that_netcdf_cannot_hold_is_named():
    idata = fit(ev.gev_model(sea_level()), **FEW)
    _compat.set_groups(idata, {"constant_data": xr.Dataset(coords={"reviewers": [object()]})})
    with pytest.raises(ev.InputError, match="reviewers"):
        ev.save(idata, "fit.nc")


def test_too_few_ratios_to_smooth_are_normalised_and_distrusted():
    log_weights, k = _compat.smooth_ratios(np.log([[1.0, 3.0, 4.0]]))
    np.testing.assert_allclose(np.exp(log_weights), [[1 / 8, 3 / 8, 1 / 2]])
    assert k.tolist() == [np.inf]


def test_thresholds_are_weighed_from_twenty_draws_with_a_warning():
    with pytest.warns(ev.FitWarning) as caught:
        idata = ev.weigh_thresholds(
            rain(), thresholds=[25, 30], obs_per_year=365.25, random_seed=1, progressbar=False, **FEW
        )
    assert any("more draws" in str(warning.message) for warning in caught)
    assert _compat.group(idata, "threshold_weights")["weight"].sum() == pytest.approx(1)


def test_models_are_not_scored_on_twenty_draws():
    def results(draws):
        return {str(xi): fit(ev.gev_model(sea_level(), xi=xi), draws=draws, chains=1) for xi in (0, 0.1)}

    with pytest.raises(ev.InputError, match="20 draws, .* at least 25"):
        ev.average_models(results(20))
    assert quietly(ev.average_models, results(25)).weights.sum() == pytest.approx(1)


def test_the_chains_of_a_very_short_run_are_not_called_stuck():
    problems = ev.diagnose(fit(ev.gev_model(sea_level()), draws=10, chains=1)).problems
    assert any("more draws" in problem for problem in problems)
    assert not any("never moved" in problem for problem in problems)


@pytest.fixture
def free_memory(tmp_path, monkeypatch):
    """Sets the bytes that a container has left."""

    def leave(n_bytes):
        (tmp_path / "memory.max").write_text(f"{10**9 + n_bytes}\n")
        (tmp_path / "memory.stat").write_text(f"anon {10**9}\nfile 5\n")

    monkeypatch.setattr(memory, "_CGROUP", tmp_path)
    monkeypatch.setattr(memory, "_MIN_CHECKED_BYTES", 0)
    return leave


def test_a_log_likelihood_too_large_for_memory_is_left_out_and_the_fit_is_kept(free_memory):
    model = ev.gev_model(sea_level())
    whole = fit(model)
    free_memory(2 * 10**6)  # 65 terms at 4000 draws take 2.08 MB
    with pytest.warns(ev.FitWarning, match="65 terms at 4,000 draws .* left out"):
        idata = ev.sample(model, random_seed=1, progressbar=False)
    assert "log_likelihood" not in _compat.group_names(idata)
    xr.testing.assert_identical(ev.return_level(ev.load(ev.save(idata, "fit.nc")), 50), ev.return_level(whole, 50))
    with pytest.raises(ev.InputError, match="no room .* log_likelihood=False"):
        ev.save(whole, "whole.nc")


def test_no_machine_has_room_for_an_exabyte():
    assert not memory.has_room_for(1e18)
