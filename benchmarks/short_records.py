"""The weakly informative prior beside MDI: on 12 maxima, and on 100 excesses of a heavy tail.

The maxima have location 0, so that a ratio to the true level is not flattered by an offset.
"""

import numpy as np
from scipy import stats

import evmodels as ev

import study

N_MAXIMA, N_EXCESSES, HEAVY = 12, 100, 0.7
ENDS = [0.025, 0.975]


def trial(rng, values, xi):
    if values == "maxima":
        law = stats.genextreme(-xi)
        y = law.rvs(N_MAXIMA, random_state=rng)
    else:
        y = np.r_[stats.genpareto(xi).rvs(N_EXCESSES, random_state=rng), -rng.uniform(size=N_EXCESSES)]
    row = {}
    for prior in ("weakly_informative", "mdi"):
        if values == "maxima":
            fit, _ = study.light_fit(ev.gev_model(y, prior=prior), rng, draws=2000)
            truth, draws = law.ppf(0.99), ev.return_level(fit, 100)
        else:
            fit, _ = study.light_fit(ev.gp_model(y, 0, years=50, prior=prior), rng, draws=2000)
            truth, draws = xi, fit.draws["xi"]
        lower, upper = np.quantile(draws, ENDS)
        row |= {f"{prior}: covers": lower < truth < upper, f"{prior}: upper under 6 times": upper < 6 * truth}
    return row


if __name__ == "__main__":
    cells = [{"values": "maxima", "xi": xi} for xi in (-0.2, 0.05, 0.3)] + [{"values": "excesses", "xi": HEAVY}]
    rows = study.run("short_records", trial, cells, 400, study.options(__doc__))
    table = rows.drop(columns="sample").groupby(["values", "xi"], sort=False).mean()
    study.show(f"95% intervals for the 100-year level of maxima, and the xi of excesses; {len(rows)} samples", table)
