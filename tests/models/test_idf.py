import json
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from typer.testing import CliRunner

import evmodels as ev
from evmodels.cli import app
from evmodels.records.reading.rain import read_duration_maxima

from support import assert_grid, external, fit, gev_sample, midpoints, quietly, table

HOURS = pd.Series({"5min": 1 / 12, "15min": 0.25, "1h": 1.0, "6h": 6.0, "24h": 24.0})


def maxima(years=50, seed=0):
    return ev.simulate.duration_maxima(years, list(HOURS.index), random_seed=seed)


def ragged():
    values = maxima()
    values.iloc[:20, :2] = np.nan
    return values


@cache
def result():
    return fit(ev.idf_model(ragged()))


def scipy_gev(hours, mu, sigma, xi, exponent, offset):
    multiplier = ((hours + offset) / (1 + offset)) ** -exponent
    return stats.genextreme(-xi, mu * multiplier, sigma * multiplier)


def loglik_by_year(values, parameters):
    return np.nansum(scipy_gev(HOURS.to_numpy(), *parameters).logpdf(values), axis=1)


def first_draw():
    return [result().posterior[name].values[0, 0] for name in ("mu", "sigma", "xi", "exponent", "offset")]


@external
def test_the_published_fits_of_montreal():
    """The values are those of IDFCurves.jl."""
    montreal = table("montreal_idf")
    general, simple = (ev.classical.fit_idf(montreal, offset=offset).table["estimate"] for offset in (None, 0))
    np.testing.assert_allclose(general, [19.7911, 5.5938, 0.0405, 0.7609, 0.0681], atol=5e-5)
    np.testing.assert_allclose(simple, [18.1366, 5.2874, 0.0486, 0.6942], atol=5e-5)
    assert ev.diagnose(fit(ev.idf_model(montreal))).ok


def test_the_likelihood_fit_and_its_sandwich_against_differences_of_scipy():
    values = ragged()
    found = ev.classical.fit_idf(values).table
    best, moves = found["estimate"].to_numpy(), 1e-3 * np.diag(found["se"])

    def scores(point):
        differences = [loglik_by_year(values, point + move) - loglik_by_year(values, point - move) for move in moves]
        return np.transpose(differences) / (2 * np.diag(moves))

    hessian = np.array([(scores(best - move) - scores(best + move)).sum(axis=0) / (2 * move.sum()) for move in moves])
    bread = np.linalg.inv(hessian)
    covariance = bread @ scores(best).T @ scores(best) @ bread * 50 / 45
    np.testing.assert_allclose(scores(best).sum(axis=0) * found["se"], 0, atol=1e-3)
    np.testing.assert_allclose(found["se_independent"], np.sqrt(np.diag(bread)), rtol=1e-3)
    np.testing.assert_allclose(found["se"], np.sqrt(np.diag(covariance)), rtol=1e-3)


@pytest.mark.parametrize("years", [12, 60])
def test_durations_that_copy_one_another_hold_the_information_of_one(years):
    """Under 15 years the adjusted likelihood is exactly that of one column. A sandwich has sampling error."""
    hour = gev_sample(years, 0.0, mu=20, sigma=5)
    copies = pd.DataFrame(np.outer(hour, HOURS**-0.7), columns=HOURS.index)
    idata = fit(ev.idf_model(copies, xi=0, exponent=0.7, offset=0))
    if years == 12:
        assert_grid(
            idata,
            lambda mu, log_sigma: stats.gumbel_r.logpdf(hour, mu, np.exp(log_sigma)).sum(-1),
            mu=midpoints(5, 35, 150),
            log_sigma=midpoints(0, 3.5, 150),
        )
    else:  # unadjusted, the ratio would be 0.45; a standard error from 60 years is good to about a tenth
        assert idata.posterior["mu"].std() / fit(ev.gev_model(hour, xi=0)).posterior["mu"].std() == pytest.approx(
            1, abs=0.3
        )


def test_levels_and_years_of_the_log_likelihood_against_scipy():
    idata = ev.load(ev.save(result(), "fit.nc"))
    levels = ev.return_level(idata, [20], newdata={"duration": ["40min", "2h"]})
    np.testing.assert_allclose(levels[0, 0, 0], scipy_gev(np.array([2 / 3, 2]), *first_draw()).isf(1 / 20))
    np.testing.assert_allclose(idata.log_likelihood["y"][0, 0], loglik_by_year(ragged(), first_draw()))
    assert idata.posterior.attrs["compiler"] == "kernel"
    assert ev.diagnose(idata).ok


def test_the_table():
    intensities, depths = (ev.idf_table(result(), quantity=name) for name in ("intensity", "depth"))
    wide = intensities["median"].unstack(sort=False)
    assert list(wide.index) == list(HOURS.index)
    assert (np.diff(wide, axis=0) < 0).all()
    assert (np.diff(wide, axis=1) > 0).all()
    np.testing.assert_allclose(depths.loc["6h"], 6 * intensities.loc["6h"])
    assert (intensities.attrs["units"], depths.attrs["units"]) == ("mm/h", "mm")
    with pytest.warns(ev.FitWarning, match="outside the fitted range of 5min to 24h"):
        ev.idf_table(result(), 10, "2d")
    with pytest.raises(ev.InputError, match="is not a duration"):
        ev.return_level(result(), 10, newdata={"duration": [60]})


def test_the_reference_changes_no_level():
    other = fit(ev.idf_model(ragged(), reference="24h"))
    ours, theirs = (ev.idf_table(idata, 20, "1h").iloc[0] for idata in (result(), other))
    # The flat prior on mu moves with the reference, which is a small share of the posterior's width.
    assert abs(ours["median"] - theirs["median"]) < 0.1 * (ours["upper"] - ours["lower"])


def test_the_checks_pass_sound_data_and_find_the_faulty_duration():
    assert ev.check_assumptions(result())["passed"].all()
    values = maxima()
    values["1h"] *= 1.4
    values.iloc[7, 3] *= 100
    checks = ev.check_assumptions(fit(quietly(ev.idf_model, values), draws=200))
    assert "of duration 1h" in checks.loc["scaling", "finding"]
    assert "of duration 6h" in checks.loc["outlier", "finding"]
    ev.idf_model(eval(checks.loc["outlier", "advice"].split("`")[1].removeprefix("ev.idf_model"), {"y": values}))


@pytest.mark.parametrize("factor", [10, 0.1])
def test_a_misplaced_decimal_point_contradicts_the_other_durations_of_its_year(factor):
    values = maxima()
    values.loc[1978, "6h"] *= factor
    with pytest.warns(ev.FitWarning, match="no rain could give together.*over 6h.*in 1978"):
        ev.idf_model(values)


def test_own_fits_and_plots():
    own = ev.classical.duration_fits(result())
    assert own["years"].tolist() == [30, 30, 50, 50, 50]
    assert own.loc["6h", "own"] == ev.classical.fit_gev(ragged()["6h"].to_numpy()).return_levels([10]).iloc[0, 0]
    assert ev.plots.idf(result(), quantity="depth").get_ylabel() == "depth (mm)"
    assert ev.plots.duration_scaling(result()).get_xscale() == "log"


@pytest.mark.parametrize(
    ("values", "options", "message"),
    [
        (maxima() * HOURS, {}, "they are depths"),
        (maxima() / HOURS, {}, "longer storms would bring less rain"),
        (maxima().set_axis([5, 15, 60, 360, 1440], axis=1), {}, "5 is not a duration"),
        (maxima()[["1h"]], {}, "at least 2 durations"),
        (maxima()[["1h", "6h"]], {}, "offset=0"),
        (maxima(4), {}, "at least 5 years"),
        (pd.concat([maxima(), maxima()]), {}, "several rows"),
        (ragged().fillna(-99), {}, "replace them with NaN"),
        (maxima()["1h"], {}, "duration_maxima"),
        (maxima(), {"exponent": 1.2}, "exponent"),
        (maxima(), {"offset": -1}, "cannot be negative"),
        (maxima(), {"offset": "10min"}, "in hours"),
    ],
)
def test_refusals(values, options, message):
    with pytest.raises(ev.InputError, match=message):
        ev.idf_model(values, **options)


def test_the_command_on_a_table_of_maxima_and_its_code():
    ragged().to_csv("maxima.csv")
    words = ["idf", "maxima.csv", "--periods", "10,50", "--table-durations", "20min,1h", "--json", "--out", "out"]
    done = CliRunner().invoke(app, words)
    assert done.exit_code == 0, done.output
    printed = json.loads(done.stdout)
    assert printed["answer"].startswith("The 50-year intensity over 1h is")
    stored = ev.idf_table(ev.load("out/fit.nc"), [10, 50], ["20min", "1h"])
    assert [row["median"] for row in printed["intensities"]] == pytest.approx(stored["median"].tolist())
    assert "ev.idf_model(maxima" in Path("out/report.html").read_text(encoding="utf-8")
    assert "exists already" in CliRunner().invoke(app, words).output


def test_a_gauges_file_gives_the_maxima_of_its_series():
    rain = ev.simulate.rain_gauge(2, random_seed=1).resample("3h").sum().round(1)
    rain.rename("rain (mm)").to_csv("gauge.csv")
    found, _ = read_duration_maxima("gauge.csv", {}, {})
    np.testing.assert_allclose(found, quietly(ev.duration_maxima, rain, holds="depth"))
    assert found.attrs["units"] == "mm/h"


def test_the_one_year_storm_is_the_location():
    idata = fit(ev.idf_model(ev.simulate.duration_maxima(40, ["10min", "1h", "6h"], random_seed=1)), draws=100)
    table = ev.idf_table(idata, [1], ["1h"], kind="recurrence")
    assert table["median"].item() == pytest.approx(idata.posterior["mu"].median().item())
