import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from scipy import stats

import evmodels as ev
from evmodels import plots

from support import fit, gev_sample, gp_series, quietly, rain, sea_level

WAVES = ev.datasets.wavesurge()


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("kind", ["gev", "gp", "point_process", "censored_pot", "trend"])
def test_the_checks_pass_a_true_model(kind, sign):
    x = np.linspace(0, 1, 200)
    options = {"minima": sign < 0}
    if kind in ("gev", "trend"):
        model = ev.gev_model(
            sign * (gev_sample(200, 0.1) + 9 * x * (kind == "trend")),
            data={"x": x},
            mu="x" if kind == "trend" else "1",
            **options,
        )
    else:
        model = getattr(ev, f"{kind}_model")(sign * gp_series(200, 0.1), threshold=0, years=50, **options)
    idata = fit(model, draws=300)
    table, bars = plots.quantile_table(idata, prob=0.99), plots.density_table(idata, prob=0.99)
    assert len(table) == 200
    assert table.attrs["scale"] == ("Gumbel" if kind == "trend" else "data")
    assert table["observed"].between(table["lower"], table["upper"]).mean() > 0.95
    assert stats.kstest(table["model_probability"], "uniform").pvalue > 0.05
    assert bars["observed"] @ (bars["right"] - bars["left"]) == pytest.approx(1)
    assert bars["observed"].between(bars["lower"], bars["upper"]).mean() > 0.8


def test_the_checks_fail_a_false_model():
    table = plots.quantile_table(fit(ev.gev_model(gev_sample(200, 0.5), xi=0)))
    assert table["observed"].between(table["lower"], table["upper"]).mean() < 0.5


def test_the_level_plot_draws_its_tables():
    idata = fit(ev.gev_model(sea_level()))
    points = plots.observed_levels(idata)
    assert points.iloc[0, :2].tolist() == pytest.approx([66, 4.69])
    ax = plt.subplots()[1]
    assert plots.return_levels(idata, [10, 100], ax=ax) is ax
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("Return period (years)", "sea_level (m)")
    np.testing.assert_allclose(
        [line.get_ydata() for line in ax.lines[:2]], ev.return_level_table(idata, [10, 100])[["median", "predictive"]].T
    )
    prior = plots.prior_posterior_table(idata)
    np.testing.assert_allclose(np.diff(np.log(prior["prior"])) / np.diff(prior.index), -np.euler_gamma)
    assert np.trapezoid(prior["posterior"] * prior.index, prior.index) == pytest.approx(
        float(idata.posterior["xi"].mean()), abs=1e-3
    )


def test_the_level_of_each_threshold_is_its_own_fits():
    idata = ev.weigh_thresholds(rain(), thresholds=[20, 30], obs_per_year=365.25, random_seed=1)
    table, draws = plots.levels_by_threshold_table(idata), idata.posterior.sel(threshold=30)
    levels = stats.genpareto(draws["xi"], 30, draws["sigma"]).isf((1 - 0.99 ** (1 / 365.25)) / draws["p_exceed"])
    assert table.loc[30, "median"] == pytest.approx(np.median(levels))


def test_the_record_table_marks_extremes_and_gaps():
    y = pd.Series([1, 5, np.nan, 6, 1, 1, 7], pd.date_range("2000", periods=7))
    table = plots.record_table(ev.cluster_peaks(y, 4, run=1))
    assert table.loc[table["extreme"], "value"].tolist() == [6, 7]
    assert table.loc[table["after_gap"], "value"].tolist() == [6]


@pytest.mark.parametrize(
    "y", [rain(), rain().round(-1), pd.Series(gev_sample(900, 1.2), name=r"$\frac$")], ids=["rain", "ties", "heavy"]
)
def test_the_exploratory_plots_draw(y):
    options = {
        plots.dispersion_index: {"obs_per_year": 100},
        plots.extremal_index: {"quantiles": [0.9, 0.95]},
        plots.kgaps_test: {"quantiles": [0.9, 0.95]},
    }
    for plot in (
        plots.record,
        plots.mean_residual_life,
        plots.parameter_stability,
        plots.l_moments,
        plots.lagged_chi,
        *options,
    ):
        ax = quietly(plot, y, **options.get(plot, {}))
        ax.figure.canvas.draw()
        assert ax.get_xlabel()
        assert ax.get_ylabel()
        assert np.isfinite(ax.lines[0].get_ydata()).any()


def test_chi_and_stability_plots_draw_their_tables():
    ax = plots.chi(WAVES["wave"], WAVES["surge"])
    np.testing.assert_allclose(ax.lines[0].get_ydata(), ev.classical.chi(WAVES["wave"], WAVES["surge"])["chi"])
    pairs = ev.simulate.gaussian_pairs(5000, 0.7, random_seed=2)
    table = quietly(
        ev.dependence_stability, pairs, given="x", quantiles=[0.8, 0.9], margins="laplace", random_seed=1, prob=0.999
    )
    assert (table.loc["alpha", "lower"] < 0.49).all()
    assert (table.loc["alpha", "upper"] > 0.49).all()
    np.testing.assert_allclose(plots.dependence_stability(table).lines[0].get_ydata(), table.loc["alpha", "median"])
