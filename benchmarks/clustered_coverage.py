"""Coverage of the 100-year level on 50 years of daily max-autoregressive values."""

import numpy as np

import evmodels as ev

import study

PER_YEAR = 365.25


def trial(rng, theta):
    y = ev.simulate.max_autoregressive(18_263, theta, random_seed=rng)
    truth, threshold = (1 + (PER_YEAR - 1) * theta) / -np.log(0.99), np.quantile(y, 0.98)
    tables = {
        "analyze": ev.analyze(
            y, obs_per_year=PER_YEAR, periods=[100], draws=250, random_seed=rng, progressbar=False
        ).return_levels
    }
    for name, run in (("run=1", 1), ("ignoring", None)):
        tables[name] = ev.return_level_table(
            study.light_fit(ev.gp_model(y, threshold, obs_per_year=PER_YEAR, run=run), rng)[0], [100]
        )
    return {name: table.loc[100, "lower"] < truth < table.loc[100, "upper"] for name, table in tables.items()}


if __name__ == "__main__":
    rows = study.run(
        "clustered_coverage", trial, [{"theta": theta} for theta in (0.25, 0.5, 1.0)], 100, study.options(__doc__)
    )
    study.show(f"Coverage of 95% intervals, {len(rows)} series", rows.drop(columns="sample").groupby("theta").mean(), 2)
