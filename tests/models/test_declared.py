import warnings

import numpy as np
import pymc as pm
import pytest
from scipy import stats

import evmodels as ev

from support import fit, gev_sample, quietly

SIZE = {"draws": 100, "chains": 2, "tune": 200}
SITES, SITE = ["north", "south", "west"], np.repeat([2, 0, 1], 20)
MAXIMA = gev_sample(60, 0.1) + 5.0 * SITE
EXCESSES = stats.genpareto(0.1, scale=2).rvs(60, random_state=0)


def hierarchy(minima=False):
    with pm.Model(coords={"gauge": SITES}) as model:
        location = pm.Normal("location", pm.Normal("region", 0, 10), 10, dims="gauge")
        scale = pm.Deterministic("scale", pm.math.exp(pm.Normal("log_scale", 1, 1)))
        shape = pm.Uniform("shape", 0, 0.1)
        ev.GenExtreme("flow", location[SITE], scale, shape, minima=minima, observed=-MAXIMA if minima else MAXIMA)
    return model


def pareto(threshold=0.0):
    with pm.Model() as model:
        ev.GenPareto("y", threshold, pm.Gamma("s", 2, 1), pm.Uniform("k", 0, 0.5), observed=threshold + EXCESSES)
        pm.Gamma("rate", 60, 120)
        pm.Beta("p", 60, 5940)
    return model


GEV = {"mu": "location", "sigma": "scale", "xi": "shape"}


@pytest.fixture(scope="module")
def by_gauge():
    return fit(ev.declare_tail(hierarchy(), "gev", **GEV, per_year=1, units="m"), **SIZE)


@pytest.fixture(scope="module")
def plain_pareto():
    return fit(pareto(), **SIZE)


def test_each_label_gets_the_quantile_of_its_own_draws(by_gauge):
    levels, draws = ev.return_level(by_gauge, 50), by_gauge.posterior
    for site in SITES:
        expected = stats.genextreme.ppf(0.98, -draws["shape"], draws["location"].sel(gauge=site), draws["scale"])
        np.testing.assert_allclose(levels.sel(gauge=site, return_period=50), expected, rtol=1e-9)


def test_tables_and_plots_survive_a_save(by_gauge):
    again = ev.load(ev.save(by_gauge, "own.nc"))
    assert ev.return_level_table(again, [50]).equals(ev.return_level_table(by_gauge, [50]))
    assert ev.plots.return_levels(again).get_ylabel() == "flow (m)"
    # Were the values matched to the wrong gauges, 5 scales apart, these would be far from uniform.
    assert stats.kstest(ev.plots.quantile_table(again)["model_probability"], "uniform").pvalue > 0.01


def test_minima_are_read_from_the_observed_variable():
    idata = fit(ev.declare_tail(hierarchy(minima=True), "gev", **GEV), **SIZE)
    draws = idata.posterior
    expected = draws["location"][..., 0] - stats.genextreme.ppf(0.98, -draws["shape"], 0, draws["scale"])
    np.testing.assert_allclose(ev.return_level(idata, 50)[:, :, 0, 0], expected, rtol=1e-9)


@pytest.mark.parametrize(
    ("rate", "survival"),
    [
        ({"per_year": 0.5}, lambda draws: -np.log(0.9) / 0.5),
        ({"per_year": "rate"}, lambda draws: -np.log(0.9) / draws["rate"]),
        ({"per_year": 50, "p_exceed": "p"}, lambda draws: (1 - 0.9 ** (1 / 50)) / draws["p"]),
        ({"per_year": 2, "theta": 0.5}, lambda draws: -np.log(0.9)),
    ],
)
def test_a_gp_counts_its_year_as_declared(plain_pareto, rate, survival):
    model = ev.declare_tail(pareto(), "gp", threshold=30, sigma="s", xi="k", **rate)
    idata = quietly(ev.attach, plain_pareto.copy(), model)
    draws = idata.posterior
    expected = stats.genpareto.isf(survival(draws), draws["k"], 30, draws["s"])
    np.testing.assert_allclose(ev.return_level(idata, 10)[..., 0], expected, rtol=1e-9)
    np.testing.assert_allclose(ev.plots.quantile_table(idata)["observed"], 30 + np.sort(EXCESSES))


def test_a_future_year_has_levels_but_no_values_to_compare():
    with pm.Model(coords={"when": [2050, 2100]}) as model:
        start, slope = pm.Normal("start", 0, 5), pm.Normal("slope", 0, 1)
        ev.GenExtreme("y", start + slope * np.arange(60) / 60, 5.0, 0.0, observed=MAXIMA)
        pm.Deterministic("future", start + slope * np.array([2.0, 3.0]), dims="when")
    idata = fit(ev.declare_tail(model, "gev", mu="future", sigma=5, xi=0), **SIZE)
    expected = idata.posterior["future"] + 5 * stats.gumbel_r.ppf(0.9)
    np.testing.assert_allclose(ev.return_level(idata, 10).squeeze("return_period"), expected)
    with pytest.raises(ev.InputError, match="no values to compare"):
        ev.plots.qq(idata)


def test_a_threshold_for_each_label_comes_from_data():
    with pm.Model(coords={"gauge": SITES}) as model:
        level = pm.Data("level_at", [10.0, 20.0, 30.0], dims="gauge")
        ev.GenPareto("y", level[SITE], pm.Gamma("s", 2, 1), 0.0, observed=10.0 * (SITE + 1) + EXCESSES)
    idata = fit(ev.declare_tail(model, "gp", mu="level_at", sigma="s", xi=0, per_year=2), **SIZE)
    levels = ev.return_level(ev.load(ev.save(idata, "own.nc")), 10, kind="recurrence")
    np.testing.assert_allclose(levels.sel(gauge="west")[..., 0], 30 + idata.posterior["s"] * np.log(20))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"sigma": "sigma"}, "sigma='sigma' is not a variable"),
        ({"sigma": "flow"}, "sigma='flow' is observed"),
        ({"xi": None}, "needs xi"),
        ({"sigma": "log_scale"}, "sigma='log_scale' is the log"),
        ({"sigma": "shape", "xi": "scale"}, "sigma='shape' has nothing in common"),
        ({"xi": 0}, "xi=0 has nothing in common"),
        ({"mu": [1, 2, 3]}, "mu must be a number or the name"),
        ({"threshold": 3}, "threshold has no place"),
        ({"per_year": -1}, "per_year must be positive"),
        ({"minima": True}, "minima=True, but 'flow'"),
    ],
)
def test_a_wrong_variable_is_refused_by_name(change, message):
    with pytest.raises(ev.InputError, match=message):
        ev.declare_tail(hierarchy(), "gev", **GEV | change)


def test_a_gp_must_agree_with_its_likelihood():
    with pytest.raises(ev.InputError, match="observes 'y' as 'gp'"):
        ev.declare_tail(pareto(), "gev", mu=0, sigma="s", xi="k")
    with pytest.raises(ev.InputError, match="threshold=20 is not the threshold of 'y', which is 30"):
        ev.declare_tail(pareto(30.0), "gp", threshold=20, sigma="s", xi="k", per_year=1)
    with pm.Model() as in_metres:
        ev.GenPareto("y", 0.0, pm.HalfNormal("s") / 100, 0.1, observed=EXCESSES)
    with pytest.raises(ev.InputError, match="sigma='s' is transformed"):
        ev.declare_tail(in_metres, "gp", threshold=20, sigma="s", xi=0.1, per_year=1)
    with pytest.raises(ev.InputError, match="needs per_year"):
        ev.declare_tail(pareto(), "gp", threshold=20, sigma="s", xi="k")


def test_a_scale_that_goes_negative_is_refused_where_the_likelihood_cannot_show_it():
    with pm.Model() as model:
        pm.Gumbel("y", pm.Normal("m", 0, 5), pm.math.exp(pm.Normal("log_s")), observed=gev_sample(40, 0.0) / 10)
    idata = fit(ev.declare_tail(model, "gev", mu="m", sigma="log_s", xi=0), **SIZE)
    with pytest.raises(ev.InputError, match="sigma must be positive, but 'log_s'"):
        ev.return_level(idata, 10)


def test_variables_on_different_dimensions_are_refused():
    with pm.Model(coords={"gauge": SITES, "season": list("abc")}) as model:
        pm.Normal("a", dims="gauge"), pm.HalfNormal("b", dims="season"), pm.Normal("c", dims=("gauge", "season"))
    with pytest.raises(ev.InputError, match="mu='a' and sigma='b' run along different"):
        ev.declare_tail(model, "gev", mu="a", sigma="b", xi=0)
    with pytest.raises(ev.InputError, match="mu='c' has 2 dimensions"):
        ev.declare_tail(model, "gev", mu="c", sigma=1, xi=0)


@pytest.mark.filterwarnings("ignore:Data in y contains missing values")
@pytest.mark.parametrize("kind", ["direct", "missing", "censored"])
def test_names_are_checked_however_the_values_are_observed(kind):
    with pm.Model() as model:
        start, slope, scale, shape = pm.Normal("a"), pm.Normal("b"), pm.HalfNormal("s"), pm.Normal("k", 0, 0.1)
        parameters = start + slope * np.arange(1, 61), scale, shape
        pm.Deterministic("now", start + slope * 70)
        pm.Deterministic("log_s", pm.math.log(scale))
        pm.Deterministic("c", -shape)
        if kind == "censored":
            pm.Censored("y", ev.GenExtreme.dist(*parameters), lower=0, upper=None, observed=MAXIMA.clip(0))
        else:
            ev.GenExtreme("y", *parameters, observed=MAXIMA if kind == "direct" else np.r_[np.nan, MAXIMA[1:]])
    right = {"mu": "now", "sigma": "s", "xi": "k"}
    for change, message in [({"sigma": "log_s"}, "is the log"), ({"xi": "c"}, "is the negative"), ({"xi": 0}, "xi=0")]:
        with pytest.raises(ev.InputError, match=message):
            ev.declare_tail(model, "gev", **right | change)
    with pytest.raises(ev.InputError, match="mu='b' is only a part"):
        ev.declare_tail(model, "gev", **right | {"mu": "b"})
    with warnings.catch_warnings():
        warnings.simplefilter("error", ev.FitWarning)
        ev.declare_tail(model, "gev", **right)


def test_a_rate_of_all_values_without_their_share_is_warned_of():
    with pytest.warns(ev.FitWarning, match="observes 3 values a year"):
        ev.declare_tail(pareto(), "gp", threshold=30, sigma="s", xi="k", per_year=365.25, years=20)


@pytest.mark.parametrize("labels", [["west"], SITES[::-1]])
def test_a_selection_of_labels_in_the_posterior_is_refused(by_gauge, labels):
    with pytest.raises(ev.InputError, match="select from the answer"):
        ev.return_level(by_gauge.sel(gauge=labels), 10)


def trend_model(origin):
    with pm.Model() as model:
        start, slope, scale = pm.Normal("a"), pm.Normal("b"), pm.HalfNormal("s")
        ev.GenExtreme("y", start + slope * (np.arange(1961, 2021) - origin), scale, 0.1, observed=MAXIMA)
        pm.Deterministic("at_origin", start)
    return model


@pytest.mark.parametrize("origin", [0, 1961, 1990, 1990.5])
def test_the_intercept_of_a_trend_is_refused_wherever_the_years_are_centred(origin):
    with pytest.raises(ev.InputError, match="mu='a' is only a part of the mu of 'y', which differs"):
        ev.declare_tail(trend_model(origin), "gev", mu="a", sigma="s", xi=0.1)


def test_the_parameter_of_one_year_is_accepted_and_a_year_in_newdata_is_named():
    with pytest.warns(ev.FitWarning, match="mu='a' is only a part"):
        ev.declare_tail(trend_model(2020), "gev", mu="a", sigma="s", xi=0.1)
    with warnings.catch_warnings():
        warnings.simplefilter("error", ev.FitWarning)
        model = ev.declare_tail(trend_model(1961), "gev", mu="at_origin", sigma="s", xi=0.1)
    with pytest.warns(ev.FitWarning, match=r"\['year'\].*A declared tail follows none"):
        ev.return_level(fit(model, draws=20, chains=1, tune=50), 10, newdata={"year": [1961, 2020]})


def test_a_part_is_judged_by_the_values_that_are_built_on_it():
    group = np.arange(60) % 3

    def declare(location):
        with pm.Model() as model:
            ev.GenExtreme("y", location(pm.LogNormal("a")), 1.0, 0.1, observed=MAXIMA)
        ev.declare_tail(model, "gev", mu="a", sigma=1, xi=0.1)

    with warnings.catch_warnings():
        warnings.simplefilter("error", ev.FitWarning)
        declare(lambda a: pm.math.where(group == 0, a, pm.Normal("other")))
    with pytest.warns(ev.FitWarning, match="only a part"):
        declare(lambda a: a + pm.Normal("effects", shape=3)[group])
    with pytest.warns(ev.FitWarning, match="only a part"):
        declare(lambda a: pm.Normal("means", a, shape=3)[group])
    with pytest.raises(ev.InputError, match="only a part"):
        declare(lambda a: a + np.column_stack([np.arange(60), group]) @ pm.Normal("slopes", shape=2))
