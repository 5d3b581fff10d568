"""Posteriors against revdbayes and grid integration."""

import numpy as np
import pymc as pm
import pytest

import evmodels as ev

from support import assert_mean, assert_summary, external, fit, reference, sea_level, table

PRIORS = {
    "mdi_a1": ev.priors.MDI(a=1),
    "mdi_a0.6": "mdi",
    "norm": "normal",
    "beta": ev.priors.MartinsStedinger(6, 9),
    "beta_martins_stedinger": "martins_stedinger",
}


def cases(name):
    usable = [case for case in reference(name).get("cases", []) if "quadrature" in case]
    return pytest.mark.parametrize(
        "case", usable, ids=lambda c: f"{c['data']}-{c.get('r', c.get('n_excesses', ''))}-{c['prior']}"
    )


@external
@cases("gp_posterior")
def test_gp(case):
    y, prior = table(case["data"]).iloc[:, 0], PRIORS.get(case["prior"], case["prior"])
    idata = fit(ev.gp_model(y, case["threshold"], obs_per_year=case.get("npy"), prior=prior), draws=2500)
    peer = case.get("agrees_with_quadrature")
    for name in ("sigma", "xi"):
        assert_summary(idata.posterior[name], (case if peer else case["quadrature"])[name])
    assert_mean(idata.posterior["p_exceed"], case["quadrature"]["p_u_mean"])
    for row in case.get("predictive_max", []) if peer else ():
        level = float(ev.maximum_quantile(idata, years=row["N"], q=row["prob"]))
        # The reference's error at 200,000 independent draws, scaled to ours.
        error = row["mcse"] * np.sqrt(1 + 200_000 / ev.diagnose(idata).ess)
        assert abs(level - row["value"]) < 4.5 * error


@external
@cases("gev_posterior")
def test_gev(case):
    data, prior = table(case["data"]), PRIORS.get(case["prior"], case["prior"])
    if case["model"] == "gev":
        model = ev.gev_model("sea_level", data=data, prior=prior)
    elif case["model"] == "os":
        model = ev.r_largest_model(data.set_index("year"), r=case["r"], prior=prior)
    else:
        model = ev.point_process_model(data["rain"], 30, obs_per_year=365.25, prior=prior)
    idata = fit(model, draws=2500)
    for name in ("mu", "sigma", "xi"):
        assert_summary(idata.posterior[name], case[name])
    level = case["return_level_100"]
    assert_mean(ev.return_level(idata, 100)[..., 0], level["mean"], level["mcse"]["mean"])


def test_the_users_normals_match_revdbayes_on_port_pirie():
    prior = {"mu": pm.Normal.dist(0, 100), "sigma": pm.LogNormal.dist(0, 100), "xi": pm.Normal.dist(0, 10)}
    # revdbayes 1.5.5, 200,000 draws.
    assert_mean(fit(ev.gev_model(sea_level(), prior=prior)).posterior["xi"], -0.03027065, 0.00025)
