"""Whether splines recover a known season and a known trend, and how often stationary data yield a trend."""

import numpy as np
import pandas as pd
from scipy import stats

import evmodels as ev

import study

DAYS, YEARS = np.arange(15.0, 365, 365.25 / 12), np.arange(1941.0, 2021)
TRUTHS = {
    "season": ("s(x, period=365.25)", np.tile(DAYS, 20), lambda x: 2 * np.sin(x / 58.13) + 0.7 * np.cos(2 * x / 58.13)),
    "trend": ("s(x)", YEARS, lambda x: 3 * ((x - 1941) / 80) ** 2),
}


def trial(rng, truth):
    if truth == "stationary":
        y = pd.Series(stats.genextreme(-0.1).rvs(80, random_state=rng), pd.Index(YEARS.astype(int), name="year"))
        return {
            "trend found": ev.analyze(y, trend=True, periods=[10], draws=250, random_seed=rng).trend.supported
            != "stationary"
        }
    formula, x, curve = TRUTHS[truth]
    model = ev.gev_model(stats.genextreme(-0.1, curve(x)).rvs(random_state=rng), data={"x": x}, mu=formula)
    grid = np.linspace(x.min(), x.max(), 100)
    table = ev.curve_table(study.light_fit(model, rng, tune=300)[0], "mu", {"x": grid})
    held = (table["simultaneous_lower"] < curve(grid)) & (curve(grid) < table["simultaneous_upper"])
    return {"RMSE": np.sqrt(np.mean((table["median"] - curve(grid)) ** 2)), "band holds the curve": held.all()}


if __name__ == "__main__":
    rows = study.run(
        "curve_recovery", trial, [{"truth": name} for name in (*TRUTHS, "stationary")], 100, study.options(__doc__)
    )
    study.show(
        f"Means over {len(rows)} samples; the noise has scale 1",
        rows.drop(columns="sample").set_index("truth").astype(float).groupby("truth").mean(),
        2,
    )
