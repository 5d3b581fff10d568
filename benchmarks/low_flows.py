"""Coverage of the 10-year and 100-year lows from 40 annual minima, on the log scale and on the data's own."""

import numpy as np
from scipy import stats

import evmodels as ev

import study

YEARS, PERIODS = 40, np.array([10, 100])
LAWS = {"Weibull": stats.weibull_min(1.5, scale=10), "lognormal": stats.lognorm(0.8, scale=10)}


def trial(rng, law, dry):
    y = LAWS[law].rvs(YEARS, random_state=rng) * (rng.uniform(size=YEARS) >= dry)
    truth = LAWS[law].ppf(np.maximum(1 / PERIODS - dry, 0) / (1 - dry))
    row = {}
    for scale, positive in (("log", True), ("own", False)):
        model = ev.gev_model(y, minima=True, positive=positive, prior="weakly_informative")
        fit, _ = study.light_fit(model, rng)
        lower, upper = np.quantile(ev.return_level(fit, PERIODS), [0.025, 0.975], axis=(0, 1))
        for period, covers in zip(PERIODS, (lower <= truth) & (truth <= upper), strict=True):
            row[f"{scale}: covers {period}"] = covers
        row[f"{scale}: negative limit"] = lower[-1] < 0
    return row


if __name__ == "__main__":
    cells = [{"law": law, "dry": dry} for law in LAWS for dry in (0.0, 0.05)]
    rows = study.run("low_flows", trial, cells, 200, study.options(__doc__))
    table = rows.drop(columns="sample").groupby(["law", "dry"], sort=False).mean()
    study.show(f"95% intervals, by the share of dry years; {len(rows)} samples", table)
