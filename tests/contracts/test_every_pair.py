"""Every model with every prior, prediction, plot and ArviZ function: it runs, or is refused in plain words."""

import re
from functools import cache

import numpy as np
import pandas as pd
import pymc as pm
import pytest

import evmodels as ev
from evmodels import plots
from evmodels._compat import az
from evmodels.distributions.symbolic import INTERPRETED

from catalogue import FACTORIES, WEIGHED, answer, covariates
from support import fit, quietly

pytestmark = pytest.mark.filterwarnings("ignore::evmodels.FitWarning")
MODELS = {*FACTORIES, *WEIGHED}
TAILS = MODELS - {"kgaps", "kgaps_thresholds", "heffernan_tawn"}
ANNUAL = {"gev", "r_largest", "point_process"}
PRIORS = {
    **{name: (name, TAILS) for name in ("weakly_informative", "empirical_bayes", "martins_stedinger", "normal")},
    "jeffreys": ("jeffreys", TAILS - {"extended_gp", "glo_groups"}),
    "flat": ("flat", MODELS),
    "own": ({"xi": pm.Normal.dist(0, 0.2)}, TAILS),
    "coles_tawn": (ev.priors.ColesTawn((16, 4, 4), (0.25, 0.3, 0.3)), ANNUAL),
    "crowder": (ev.priors.Crowder((2.5, 3.5, 4.5), (3, 4, 2, 1)), ANNUAL),
}
JOINT, SPAN = {"heffernan_tawn"}, {"year": [2000, 2001, 2002, 2003, 2004] * 4}
SINGLE = TAILS - {"regional_gev", "spatial_gev", "idf", "glo_groups"}
OVER_THRESHOLDS = {"gp", "gp_events", "gp_run", "point_process", "censored_pot", "mixture", "extended_gp", "thresholds"}
WITH_TREND = {"gev_curve", "gev_scaled", "gp_events"}
CLIMATES = {"factual": {"year": 2020}, "counterfactual": {"year": 1991}}
# Each use, with the models that it must work for.
USES = {
    "return_level": (lambda r, new: ev.return_level(r, [50], **new), TAILS),
    "return_level_table": (lambda r, new: ev.return_level_table(r, [50], kind="recurrence", **new), TAILS),
    "predictive_return_level": (lambda r, new: ev.predictive_return_level(r, 50, **new), TAILS),
    "maximum_quantile": (lambda r, new: ev.maximum_quantile(r, years=[20, 50], q=[0.5, 0.9], **new), TAILS),
    "exceedance_probability": (lambda r, new: ev.exceedance_probability(r, [4.0], years=5, **new), TAILS),
    "return_period": (lambda r, new: ev.return_period(r, 4.0, **new), TAILS),
    "extreme_quantile": (lambda r, new: ev.extreme_quantile(r, 1e-3, **new), TAILS - {"gp_events"}),
    "design_life_level": (lambda r, new: ev.design_life_level(r, SPAN, probability=0.1), SINGLE),
    "expected_events_level": (lambda r, new: ev.expected_events_level(r, SPAN), SINGLE),
    "expected_waiting_level": (lambda r, new: ev.expected_waiting_level(r, SPAN, period=30), SINGLE),
    "parameter_curve": (lambda r, new: ev.parameter_curve(r, "xi", SPAN), TAILS - {"spatial_gev"}),
    "expected_shortfall": (lambda r, new: ev.expected_shortfall(r, 1e-3, **new).median(), TAILS - {"gp_events"}),
    "layer_cost": (lambda r, new: ev.layer_cost(r, 4, 6, **new), OVER_THRESHOLDS),
    "annual_losses": (lambda r, new: ev.annual_losses(r, [20], **new), OVER_THRESHOLDS - {"gp_run"}),
    "attribution": (lambda r, new: ev.attribution(r, 4.0, **CLIMATES)["intensity_change"], WITH_TREND),
    "plots.attribution_trend": (lambda r, new: plots.attribution_trend(r, 4.0, **CLIMATES), WITH_TREND),
    "plots.attribution_levels": (lambda r, new: plots.attribution_levels(r, 4.0, **CLIMATES), WITH_TREND),
    "joint_return_period": (lambda r, new: ev.joint_return_period(r, {"NO": 400, "SO2": 40}), JOINT),
    "asymptotic_dependence": (lambda r, new: ev.asymptotic_dependence(r), JOINT),
    "check_assumptions": (lambda r, new: checks_made(r, new), MODELS),
    "idf_table": (lambda r, new: ev.idf_table(r), {"idf"}),
    "plots.idf": (lambda r, new: plots.idf(r), {"idf"}),
    "simulate_conditional": (lambda r, new: ev.simulate_conditional(r, size=50), JOINT),
    "joint_probability": (lambda r, new: ev.joint_exceedance_probability(r, {"NO": 400, "SO2": 40}), JOINT),
    "plots.return_levels": (lambda r, new: plots.return_levels(r, **new), TAILS),
    **{f"plots.{name}": (lambda r, new, name=name: getattr(plots, name)(r), TAILS) for name in ("qq", "pp", "density")},
    "plots.prior_posterior": (lambda r, new: plots.prior_posterior(r), SINGLE | {"idf", "glo_groups"}),
    "plots.parameter_curve": (lambda r, new: plots.parameter_curve(r, "mu"), {"gev_curve", "gev_scaled", "idf"}),
    "plots.threshold_weights": (lambda r, new: plots.threshold_weights(r), set(WEIGHED)),
    "plots.levels_by_threshold": (lambda r, new: plots.levels_by_threshold(r), {"thresholds"}),
    "plots.conditional_extremes": (lambda r, new: plots.conditional_extremes(r), JOINT),
    "plots.conditional_residuals": (lambda r, new: plots.conditional_residuals(r), JOINT),
    "plots.joint_curves": (lambda r, new: plots.joint_curves(r, [1e-3]), JOINT),
}
# The cause that a refusal must name: that of a model which has no tail, or else that of the use.
WITHOUT_TAIL = {
    "heffernan_tawn": "is of several variables",
    **dict.fromkeys(MODELS - TAILS - JOINT, "extremal index alone"),
}
CAUSES = {
    r"attribution": "no covariates, so every climate|on which the fit does not depend",
    r"joint|asymptotic|conditional": "needs a fit of heffernan_tawn_model",
    r"idf": "knows no durations",
    r"^plots.parameter_curve": "does not follow exactly one covariate",
    r"^parameter_curve": "has no parameter 'xi'|depends on the covariates",
    r"prior_posterior": "not a single free number",
    r"threshold": "Pass the result of weigh_thresholds",
    r"layer_cost|annual_losses": "block maxima hide|how the values cluster",
    r"extreme_quantile|shortfall": "counts its exceedances by a rate",
    r"^design_life|^expected_(events|waiting)": "answers for each 'site'|depends on the covariates",
}
SHORT = {"draws": 100, "chains": 2, "tune": 150}


def cause_of(name, label):
    causes = [cause for pattern, cause in CAUSES.items() if re.search(pattern, label)]
    return "|".join(filter(None, [WITHOUT_TAIL.get(name), *causes])) or "no refusal is expected"


def checks_made(result, new):
    table = ev.check_assumptions(result)
    assert (table["advice"] != "").tolist() == table["passed"].eq(False).fillna(False).tolist()
    assert table["passed"].notna().any() or table.empty
    return table["passed"].dropna().astype(int)


def sampled(name, **options):
    if name in WEIGHED:
        return quietly(WEIGHED[name], random_seed=1, progressbar=False, **SHORT, **options)
    return fit(FACTORIES[name](**options), **SHORT)


result = cache(sampled)


def each(names):
    return pytest.mark.parametrize(
        "name", [pytest.param(name, marks=pytest.mark.xdist_group(name)) for name in sorted(names)]
    )


# Each prior compiles the spatial model again, which is slow. It takes a prior just as the regional model does.
@each(MODELS - {"gp_run", "spatial_gev"})
@pytest.mark.parametrize("prior", PRIORS)
def test_priors(name, prior):
    choice, works = PRIORS[prior]
    if name not in works:
        with pytest.raises(ev.InputError, match="prior"):
            sampled(name, prior=choice)
    else:
        assert np.isfinite(answer(name, sampled(name, prior=choice))).all()


@each({"spatial_gev"})
@pytest.mark.parametrize("prior", ["own", "coles_tawn"])
def test_priors_of_the_spatial_model(name, prior):
    test_priors(name, prior)


@each(MODELS)
def test_predictions_and_plots_after_a_round_trip(name):
    idata = ev.load(ev.save(result(name), "fit.nc"))
    assert answer(name, idata) == answer(name, result(name))
    assert len(az.summary(idata)) >= 1
    assert ev.diagnose(idata).table.equals(ev.diagnose(result(name)).table)
    for label, (use, works) in USES.items():
        if name not in works:
            with pytest.raises(ev.InputError, match=cause_of(name, label)):
                use(idata, covariates(name))
        elif label.startswith("plots"):
            ax = use(idata, covariates(name))
            assert ax.get_xlabel(), label
            assert np.isfinite(ax.dataLim.bounds).all(), label
        else:
            found = use(idata, covariates(name))
            found = found.select_dtypes("number") if isinstance(found, pd.DataFrame) else found
            assert np.size(found) or label == "check_assumptions"
            assert np.isfinite(np.asarray(found)).all(), label


@each(FACTORIES)
@pytest.mark.filterwarnings("ignore:Estimated shape parameter", "ignore:The effect of Potentials")
def test_loo_and_posterior_predictive_draws(name):
    idata, model = result(name), FACTORIES[name]()
    score = az.loo(idata)
    assert np.isfinite(score.elpd if hasattr(score, "elpd") else score.elpd_loo)
    draws = pm.sample_posterior_predictive(
        idata, model, random_seed=1, progressbar=False, compile_kwargs={"mode": INTERPRETED}
    )
    assert set(draws.posterior_predictive.data_vars) == {rv.name for rv in model.observed_RVs}
    key = "gaps" if name == "kgaps" else "y"
    replicates, observed = draws.posterior_predictive[key].values.reshape(200, -1), idata.observed_data[key].values
    assert 0.01 < np.mean(replicates.mean(axis=1) > observed.mean()) < 0.99
    assert "~" in model.str_repr()
