"""Heffernan-Tawn on the cases of Willems (2016): convergence, the Keef constraints, and alpha(direction)."""

import numpy as np

import evmodels as ev

import study

SPLINES = dict.fromkeys(("alpha", "beta", "mu", "psi"), "s(direction, period=360)")
CIRCLE, CENTRES = np.arange(-180.0, 180, 5), np.arange(-150.0, 180, 60)
SECTOR_SIGNS = [1, 1, 1, -1, -1, 1]
TRUE_ALPHA = 0.5 + 0.2 * np.sin(np.radians(CIRCLE))  # in Case 1.1
QUANTILE = 0.95


def model_of(data, **options):
    formulas = SPLINES if "direction" in data else {}
    return ev.heffernan_tawn_model(
        data, given="x", variables=["y"], quantile=QUANTILE, margins="laplace", **formulas, **options
    )


def published_conditions(alpha, beta, x, y):
    """Theorem 1 of Keef, Papastathopoulos and Tawn (2013), case by case, for arrays of alpha and beta."""
    v = x.max() + 1
    z = (y - alpha[:, None] * x) * np.exp(-beta[:, None] * np.log(x))
    holds = True
    for pick in (np.min, np.max):
        extreme = pick(z, axis=1)
        for a, q, limit in ((alpha, extreme, pick(y - x)), (-alpha, -extreme, -pick(y + x))):
            turn = 1 - beta * q * v ** (beta - 1)
            with np.errstate(all="ignore"):
                dip = (1 - 1 / beta) * (beta * q) ** (1 / (1 - beta)) * (1 - a) ** (-beta / (1 - beta)) + limit
            at_horizon = a <= np.minimum(np.minimum(1, turn), 1 - v ** (beta - 1) * q + limit / v)
            holds &= at_horizon | ((turn < a) & (a <= 1) & (dip > 0))
    return holds


def share_feasible(idata, data):
    """The share of the draws that meet the published conditions at every direction of `CIRCLE`."""
    x, y = data.loc[data["x"] > data["x"].quantile(QUANTILE), ["x", "y"]].to_numpy().T
    newdata = {"direction": CIRCLE} if "direction" in data else None
    alpha, beta = (
        ev.parameter_curve(idata, name, newdata).stack(sample=("chain", "draw")) for name in ("alpha", "beta")
    )
    by_direction = (np.reshape(curve.values, (-1, curve.sizes["sample"])) for curve in (alpha, beta))
    feasible = np.ones(alpha.sizes["sample"], dtype=bool)
    for alphas, betas in zip(*by_direction, strict=True):
        feasible[feasible] = published_conditions(alphas[feasible], betas[feasible], x, y)
    return feasible.mean()


def recovery(idata):
    table = ev.curve_table(idata, "alpha", {"direction": CIRCLE})
    return {
        "RMSE": np.sqrt(np.mean((table["median"] - TRUE_ALPHA) ** 2)),
        "circle in the band": np.mean((table["lower"] < TRUE_ALPHA) & (table["upper"] > TRUE_ALPHA)),
    }


def converge(rng, case, constrained):
    data = ev.simulate.willems_case(case, random_seed=rng)
    idata = ev.sample(model_of(data, constrained=constrained), random_seed=rng, progressbar=False, log_likelihood=False)
    diagnosis = ev.diagnose(idata)
    row = {
        "R-hat": diagnosis.r_hat,
        "ESS": diagnosis.ess,
        "divergences": diagnosis.divergences,
        "settings": idata.posterior.attrs["sampler_settings"],
        "feasible draws": share_feasible(idata, data),
    }
    if "direction" in data:
        row["median beta"] = float(ev.parameter_curve(idata, "beta", {"direction": CIRCLE}).median())
        row["warned of binding"] = any("bind" in problem for problem in diagnosis.problems)
    if case == "1.1":
        row |= recovery(idata)
    if case == "1.2":
        signs = np.sign(ev.curve_table(idata, "alpha", {"direction": CENTRES})["median"])
        row["sectors of the right sign"] = int((signs == SECTOR_SIGNS).sum())
    return row


def recover(rng, case):
    model = model_of(ev.simulate.willems_case(case, random_seed=rng))
    return recovery(study.light_fit(model, rng, tune=400)[0])


if __name__ == "__main__":
    args = study.options(__doc__)
    cells = [{"case": case, "constrained": on} for case in ("1", "2", "1.1", "1.2") for on in (False, True)]
    rows = study.run("conditional_convergence", converge, cells, 3, args)
    study.show("With the defaults", rows.set_index(["case", "constrained", "sample"]).sort_index(), digits=4)
    rows = study.run("conditional_recovery", recover, [{"case": "1.1"}], 10, args)
    study.show("Case 1.1 over the seeds", rows[["RMSE", "circle in the band"]].agg(["mean", "min", "max"]))
