"""Heffernan-Tawn on the cases of Willems (2016): convergence with the defaults, and recovery of alpha(direction)."""

import numpy as np

import evmodels as ev

import study

SPLINES = dict.fromkeys(("alpha", "beta", "mu", "psi"), "s(direction, period=360)")
CIRCLE, CENTRES = np.arange(-180.0, 180, 5), np.arange(-150.0, 180, 60)


def model_of(case, seed, **options):
    data = ev.simulate.willems_case(case, random_seed=seed)
    return ev.heffernan_tawn_model(
        data,
        given="x",
        variables=["y"],
        quantile=0.95,
        margins="laplace",
        **(SPLINES if "." in case else {}),
        **options,
    )


def converge(rng, case, constrained):
    idata = ev.sample(
        model_of(case, rng, constrained=constrained), random_seed=rng, progressbar=False, log_likelihood=False
    )
    diagnosis = ev.diagnose(idata)
    row = {"R-hat": diagnosis.r_hat, "ESS": diagnosis.ess, "divergences": diagnosis.divergences}
    if case == "1.2":
        signs = np.sign(ev.curve_table(idata, "alpha", {"direction": CENTRES})["median"])
        row["sectors of the right sign"] = int((signs == [1, 1, 1, -1, -1, 1]).sum())
    return row


def recover(rng, case):
    table = ev.curve_table(study.light_fit(model_of(case, rng), rng, tune=400)[0], "alpha", {"direction": CIRCLE})
    truth = 0.5 + 0.2 * np.sin(np.radians(CIRCLE))
    return {
        "RMSE": np.sqrt(np.mean((table["median"] - truth) ** 2)),
        "circle in the band": np.mean((table["lower"] < truth) & (truth < table["upper"])),
    }


if __name__ == "__main__":
    args = study.options(__doc__)
    rows = study.run("conditional_recovery", recover, [{"case": "1.1"}], 10, args)
    study.show("Case 1.1 over the seeds", rows[["RMSE", "circle in the band"]].agg(["mean", "min", "max"]))
    cells = [
        {"case": case, "constrained": on}
        for case in ("1", "2", "1.1", "1.2")
        for on in (False, True)
        if not (on and "." in case)
    ]
    study.show(
        "With the defaults",
        study.run("conditional_convergence", converge, cells, 1, args).drop(columns="sample").set_index("case"),
    )
