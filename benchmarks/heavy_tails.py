"""Coverage of the 100-year level by `analyze`, with its defaults, on annual maxima with very heavy tails."""

from scipy import stats

import evmodels as ev

import study

PERIOD = 100


def trial(rng, n, xi):
    law = stats.genextreme(-xi)
    maxima, seed = law.rvs(n, random_state=rng), int(rng.integers(2**31))
    analysis = ev.analyze(maxima, obs_per_year=1, periods=[PERIOD], checks=False, random_seed=seed, progressbar=False)
    level, truth = analysis.return_levels.loc[PERIOD], law.isf(1 / PERIOD)
    return {
        "covers": bool(level["lower"] < truth < level["upper"]),
        "MDI": analysis.prior == "mdi",
        "censored": bool(analysis.fit_record.extremes.censored.any()),
        "doubtful": not analysis.diagnosis.ok,
    }


if __name__ == "__main__":
    cells = [{"n": n, "xi": xi} for n in (25, 50, 100) for xi in (0.8, 1.0, 1.2)]
    rows = study.run("heavy_tails", trial, cells, 100, study.options(__doc__))
    table = rows.drop(columns="sample").groupby(["n", "xi"]).mean()
    study.show(f"95% intervals, and the share of each kind of fit; {len(rows)} samples", table)
