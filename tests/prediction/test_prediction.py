import numpy as np
import pytest
from scipy import stats

import evmodels as ev
from evmodels import _compat

from support import fit, gev_sample, rain, sea_level


def pinned(model, **values):
    """A result whose draws all equal these values."""
    groups = _compat.groups(fit(model, draws=20))
    groups["posterior"] = groups["posterior"].assign(
        {name: 0 * groups["posterior"][name] + x for name, x in values.items()}
    )
    return _compat.make_result(groups)


@pytest.fixture(scope="module")
def maxima():
    return fit(ev.gev_model(sea_level()))


@pytest.fixture(scope="module")
def peaks():
    return fit(ev.gp_model(rain(), 30, obs_per_year=365.25))


def annual_cdf(idata, z):
    draws = {name: x.values for name, x in idata.posterior.data_vars.items()}
    if "mu" in draws:
        return stats.genextreme(-draws["xi"], draws["mu"], draws["sigma"]).cdf(z)
    return (1 - draws["p_exceed"] * stats.genpareto(draws["xi"], 30, draws["sigma"]).sf(z)) ** 365.25


@pytest.mark.parametrize(("xi", "level"), [(0.2, 7.547), (-0.2, 3.007)])
def test_known_gev_levels(xi, level):
    table = ev.return_level_table(pinned(ev.gev_model(sea_level()), mu=0, sigma=1, xi=xi), [100])
    assert table.loc[100].tolist() == pytest.approx([level] * 4, abs=5e-4)
    assert ev.classical.to_scipy({"mu": 0, "sigma": 1, "xi": xi}).ppf(0.99) == pytest.approx(level, abs=5e-4)
    assert ev.classical.to_scipy({"threshold": 0, "sigma": 1, "xi": xi}).ppf(0.99) == pytest.approx((100**xi - 1) / xi)


@pytest.mark.parametrize(("rate", "level"), [(5, 27.23), (2.5, 24.74)])
def test_known_recurrence_levels(rate, level):
    idata = pinned(ev.gp_model(10 + np.arange(1, 101) / 10, 10, obs_per_year=rate, p_exceed=1), sigma=2, xi=0.1)
    assert float(ev.return_level(idata, 100, kind="recurrence").median()) == pytest.approx(level, abs=5e-3)


@pytest.mark.parametrize("name", ["maxima", "peaks"])
def test_each_function_meets_its_definition(name, request):
    idata = request.getfixturevalue(name)
    draws = ev.return_level(idata, [10, 100])
    assert draws.dims == ("chain", "draw", "return_period")
    np.testing.assert_allclose(annual_cdf(idata, draws.sel(return_period=100).values), 0.99)
    level = float(ev.predictive_return_level(idata, 100))
    assert annual_cdf(idata, level).mean() == pytest.approx(0.99, abs=1e-9)
    assert float(ev.return_period(idata, level)) == pytest.approx(100)
    assert float(ev.exceedance_probability(idata, level, years=30)) == pytest.approx(
        1 - (annual_cdf(idata, level) ** 30).mean()
    )
    median = float(ev.maximum_quantile(idata, years=50, q=0.5))
    assert (annual_cdf(idata, median) ** 50).mean() == pytest.approx(0.5)
    each = annual_cdf(idata, ev.extreme_quantile(idata, 1e-3)[..., 0].values) ** (1 if name == "maxima" else 1 / 365.25)
    np.testing.assert_allclose(each, 0.999)
    table = ev.return_level_table(idata, [10, 100], prob=0.8)
    np.testing.assert_allclose(
        table[["lower", "median", "upper"]].T, draws.quantile([0.1, 0.5, 0.9], ("chain", "draw"))
    )


def test_a_level_below_the_threshold_is_outside_the_model(peaks):
    for call in (
        lambda: ev.return_level(peaks, 1.01),
        lambda: ev.exceedance_probability(peaks, 25),
        lambda: ev.extreme_quantile(peaks, 0.1),
    ):
        with pytest.raises(ev.InputError, match=r"below the threshold \(30\)"):
            call()


def test_the_three_kinds_of_interval(peaks):
    quantile, hdi, normal = (
        ev.return_level_table(peaks, [100], interval=kind).loc[100] for kind in ("quantile", "hdi", "normal")
    )
    draws = ev.return_level(peaks, 100).values
    assert hdi["upper"] - hdi["lower"] < quantile["upper"] - quantile["lower"]
    assert np.mean((draws >= hdi["lower"]) & (draws <= hdi["upper"])) == pytest.approx(0.95, abs=1e-3)
    assert normal["upper"] == pytest.approx(draws.mean() + 1.959964 * draws.std(ddof=1))


def test_a_very_heavy_tail_has_a_predictive_level():
    idata = fit(ev.gev_model(gev_sample(12, 1.5)))
    assert annual_cdf(idata, float(ev.predictive_return_level(idata, 100))).mean() == pytest.approx(0.99, abs=1e-8)


def test_monthly_maxima_give_annual_levels():
    idata = pinned(ev.gev_model(sea_level(), blocks_per_year=12), mu=0, sigma=1, xi=0)
    assert float(ev.return_level(idata, 10).mean()) == pytest.approx(stats.gumbel_r(np.log(12)).ppf(0.9))


def test_without_a_rate_the_censored_model_counts_blocks():
    idata = fit(ev.censored_pot_model(rain(), k=50))
    with pytest.warns(ev.FitWarning, match="blocks of .* observations, not years"):
        assert ev.return_level(idata, 50)["return_period"].attrs["units"] == "blocks"


def test_other_files_are_refused(maxima, tmp_path):
    import h5netcdf

    (tmp_path / "text.nc").write_text("no")
    with pytest.raises(ev.InputError, match="not netCDF"):
        ev.load(tmp_path / "text.nc")
    with h5netcdf.File(ev.save(maxima, "future.nc"), "a") as stored:
        stored["description"].attrs["format_version"] = 99
    with pytest.raises(ev.InputError, match="format version 99"):
        ev.load("future.nc")
