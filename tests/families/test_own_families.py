"""Two families that the package does not have, through every feature, against SciPy and grid integration."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy import optimize, stats

import evmodels as ev

from support import assert_grid, assert_mean, fit, grid_posterior, midpoints, quietly


class Frechet(ev.Family):
    name = "test_frechet"
    has_location = False
    shapes = (ev.Family.shape("alpha", centre=4, sd=1, positive=True),)

    def logpdf(self, xp, w, alpha):
        return xp.log(alpha) - (alpha + 1) * xp.log(w) - w**-alpha

    def logcdf(self, xp, w, alpha):
        return -(w**-alpha)


class SkewLogistic(ev.Family):
    name = "test_skew_logistic"
    mirrors = False
    shapes = (ev.Family.shape("power", centre=2, sd=0.4, positive=True),)

    def logpdf(self, xp, w, power):
        return xp.log(power) - w - (power + 1) * self.softplus(xp, -w)

    def logcdf(self, xp, w, power):
        return -power * self.softplus(xp, -w)


class Case:
    def __init__(self, family, law, prior, truth, axes):
        self.family, self.law, self.prior, self.truth, self.axes = family, law, prior, truth, axes
        self.shape = family.shapes[0].name
        self.years = pd.RangeIndex(1961, 2021, name="year")
        self.y = pd.Series(law(**truth).rvs(60, random_state=1), self.years, name="flow")

    def log_prior(self, values):
        return self.prior.logpdf(values[self.shape][..., 0]) - np.log(values["sigma"][..., 0])


CASES = [
    Case(
        Frechet(),
        lambda sigma, alpha: stats.invweibull(alpha, scale=sigma),
        stats.lognorm(1, scale=4),
        {"sigma": 10, "alpha": 4},
        {"sigma": midpoints(7.5, 13), "alpha": midpoints(1.8, 7.5)},
    ),
    Case(
        SkewLogistic(),
        lambda mu, sigma, power: stats.genlogistic(power, mu, sigma),
        stats.lognorm(0.4, scale=2),
        {"mu": 10, "sigma": 1.5, "power": 2},
        {"mu": midpoints(5, 14, 45), "sigma": midpoints(0.6, 3, 35), "power": midpoints(0.2, 9, 55)},
    ),
]
each_family = pytest.mark.parametrize(
    "case", [pytest.param(x, id=x.family.name, marks=pytest.mark.xdist_group(x.family.name)) for x in CASES]
)


@each_family
@pytest.mark.parametrize("minima", [False, True])
def test_the_posterior_and_its_levels_match_grid_integration(case, minima):
    idata = fit(ev.maxima_model(case.y, family=case.family, minima=minima))

    def log_density(**values):
        return case.law(**values).logpdf(case.y.to_numpy()).sum(-1) + case.log_prior(values)

    assert_grid(idata, log_density, **case.axes)
    mesh, mass = grid_posterior(log_density, **case.axes)
    levels = ev.return_level(ev.load(ev.save(idata, "own.nc")), 50)
    assert_mean(levels, (mass * case.law(**mesh).ppf(0.02 if minima else 0.98)).sum())
    assert idata.posterior.attrs["compiler"] == "kernel"


@each_family
@pytest.mark.parametrize("minima", [False, True])
def test_censored_values_and_historic_floods_match_grid_integration(case, minima):
    y, sign = case.y.to_numpy(), -1 if minima else 1
    low, high = np.quantile(y, [0.2, 0.9])
    level, peak = case.law(**case.truth).ppf([0.03, 0.01] if minima else [0.97, 0.99])
    seen = ev.censor(np.clip(y, low, high), below=y < low, above=y > high)
    historic = ev.Historic(level, 70, [peak], unmeasured=1)
    idata = fit(ev.maxima_model(seen, family=case.family, historic=historic, minima=minima))

    def log_density(**values):
        law = case.law(**values)
        passing, quiet = (law.logsf(level), law.logcdf(level))[::sign]
        others = (y < low).sum() * law.logcdf(low) + (y > high).sum() * law.logsf(high) + passing + 68 * quiet
        return law.logpdf(np.r_[y[(y >= low) & (y <= high)], peak]).sum(-1) + others[..., 0] + case.log_prior(values)

    assert_grid(idata, log_density, **case.axes)


def with_trend(case):
    """The data, and SciPy's distribution at the coefficients and the other parameters."""
    time, moved = np.linspace(-1, 1, 60), case.family.level_parameter
    y = case.y + time if case.family.has_location else case.y * np.exp(0.2 * time)
    inverse = np.exp if moved.link == "log" else np.asarray
    names = [each.name for each in case.family.parameters[1:]]
    return y, time, lambda x: case.law(inverse(x[0] + x[1] * time), **dict(zip(names, x[2:], strict=True)))


@each_family
def test_the_classical_fit_with_a_formula_is_scipys_maximum(case):
    y, time, law = with_trend(case)
    formula = {case.family.level_parameter.name: "time"}
    found = ev.classical.fit_maxima(y.to_numpy(), family=case.family, data={"time": time}, **formula)
    best = optimize.minimize(lambda x: -law(x).logpdf(y).sum(), 1.03 * found.table["estimate"], method="Nelder-Mead")
    assert found.loglik == pytest.approx(-best.fun, abs=1e-4)
    assert found.loglik == pytest.approx(law(found.table["estimate"].to_numpy()).logpdf(y).sum())
    level = found.return_levels([20], "delta", newdata={"time": [1.0]})["estimate"].item()
    assert level == pytest.approx(law(found.table["estimate"].to_numpy()).ppf(0.95)[-1])


@each_family
def test_a_formula_matches_grid_integration(case):
    y, time, law = with_trend(case)
    moved, *others = case.family.parameters
    fixed = {each.name: case.truth[each.name] for each in others}
    model = ev.maxima_model(
        y.to_numpy(), family=case.family, data={"t": time}, prior="flat", **{moved.name: "t"}, **fixed
    )
    coefficients = fit(model).posterior[f"{moved.stem}_coef"]
    centre, reach = (10, 2.5) if case.family.has_location else (np.log(10), 0.4)
    mesh, mass = grid_posterior(
        lambda a, b: law([a, b, *fixed.values()]).logpdf(y.to_numpy()).sum(-1),
        a=midpoints(centre - reach, centre + reach),
        b=midpoints(-reach, 2 * reach),
    )
    assert_mean(coefficients[..., 0], (mass * mesh["a"]).sum())
    assert_mean(coefficients[..., 1], (mass * mesh["b"]).sum())


@each_family
def test_l_moments_and_scipy_give_the_distribution_back(case):
    law = case.law(**case.truth)
    estimates = ev.classical.fit_l_moments(pd.Series(law.ppf(midpoints(0, 1, 190))), family=case.family)
    frozen = ev.classical.to_scipy(estimates)
    np.testing.assert_allclose(frozen.ppf([0.1, 0.5, 0.9]), law.ppf([0.1, 0.5, 0.9]), rtol=0.01)
    np.testing.assert_allclose(frozen.pdf([9, 12]), case.law(**estimates).pdf([9, 12]))


@each_family
def test_regions_and_grids_find_the_true_level(case):
    law = case.law(**case.truth)
    maxima = xr.DataArray(law.rvs((60, 6), random_state=2), {"year": case.years}, ("year", "site"))
    pooled = fit(ev.regional_gev_model(maxima, dim="year", family=case.family), draws=300)
    table = ev.return_level_table(ev.load(ev.save(pooled, "region.nc")), [20], prob=0.999)
    assert ((table["lower"] < law.ppf(0.95)) & (law.ppf(0.95) < table["upper"])).all()
    assert ev.check_assumptions(pooled).loc["discordant_site", "passed"]

    options = {"dim": "year", "family": case.family, "periods": [20], "prob": 0.999, "random_seed": 1}
    cells = ev.fit_grid(maxima[:, :2], store="grid.zarr", progressbar=False, **options)
    assert ((cells["lower"] < law.ppf(0.95)) & (law.ppf(0.95) < cells["upper"])).all()
    assert case.shape in cells
    with pytest.raises(ev.InputError, match="family"):
        ev.fit_grid(maxima[:, :2], store="grid.zarr", **options | {"family": "gumbel"})
    with pytest.raises(ev.InputError, match="Only GEV"):
        ev.smooth_grid(cells, maxima[:, :2], dim="year")


@each_family
def test_the_checks_the_plots_and_the_report(case, tmp_path):
    analysis = quietly(ev.analyze, case.y, family=case.family, trend=True, random_seed=1, progressbar=False)
    assert not analysis.failed_assumptions
    assert stats.kstest(ev.plots.quantile_table(analysis.idata)["model_probability"], "uniform").pvalue > 0.01
    folder = analysis.write(tmp_path / "report").parent
    assert f"{case.family.name} distribution" in (folder / "report.html").read_text()
    classical = pd.read_csv(folder / "likelihood_check.csv")["estimate"]
    own = quietly(ev.classical.fit_maxima, case.y, family=case.family).table["estimate"]
    assert classical.iloc[-1] == pytest.approx(case.law(**own).ppf(0.99))

    rising = case.y * np.linspace(1, 2.5, 60)
    verdict = ev.check_assumptions(fit(ev.maxima_model(rising, family=case.family))).loc["trend"]
    assert not verdict["passed"]
    assert f"ev.maxima_model(y, family={case.family!r}, {case.family.level_parameter.name}='year')" in verdict["advice"]


def test_a_slip_in_a_formula_is_refused():
    class Slipped(Frechet):
        name = "test_slipped"

        def logpdf(self, xp, w, alpha):
            return -(alpha + 1) * xp.log(w) - w**-alpha

    with pytest.raises(ev.InputError, match="not the log of the slope"):
        ev.maxima_model(CASES[0].y, family=Slipped())


def test_a_result_is_not_read_with_another_family_of_its_name():
    path = ev.save(fit(ev.maxima_model(CASES[0].y, family=Frechet()), draws=50), "own.nc")
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(Frechet, "logcdf", lambda self, xp, w, alpha: -2 * w**-alpha)
        with pytest.raises(ev.InputError, match="another family called"):
            ev.load(path)
