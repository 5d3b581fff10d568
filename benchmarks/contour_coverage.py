"""Environmental contours: against closed forms, on clustered series, against a buoy's later years, and their cost."""

import time
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import optimize, signal, stats

import evmodels as ev

import study

DATA = Path(__file__).resolve().parents[2] / "shared" / "data"
MEAN, COVARIANCE = np.array([3.0, -20.0]), np.array([[1.0, 3.0], [3.0, 25.0]])  # the correlation is 0.6
PERIODS = np.array([10, 100])
LIGHT = {"chains": 1, "draws": 1000, "tune": 150, "target_accept": 0.9, "cores": 1, "checks": False}
DAYS, HOURS = 365, 8766
STORM = np.array([0.5, 0.8, 1.0, 0.9, 0.6])  # each day of a storm, as a share of its peak
FREEDOM = 6
BUOY = ("buoy_a", "buoy_a_later")


def contour_of(standard, per_year, angles, rng):
    """The contour of uncorrelated rows once they are given their mean and covariance; and its standard distances."""
    contour = ev.environmental_contour(
        placed(standard), PERIODS, angles=angles, obs_per_year=per_year, random_seed=rng, progressbar=False, **LIGHT
    )
    normals = contour["normal"].values
    spread = np.sqrt(np.einsum("ai,ij,aj->a", normals, COVARIANCE, normals))
    return contour, (contour["distance"].values - (normals @ MEAN)[:, None]) / spread[:, None]


def placed(standard):
    return MEAN + standard @ np.linalg.cholesky(COVARIANCE).T


def scores(distance, truth):
    """For each period, from distances of shape (period, angle, statistic)."""
    median, lower, upper = np.moveaxis(distance / truth[:, None, None], -1, 0)
    measures = {
        "bias": (median - 1).mean(axis=1),
        "mean error": np.abs(median - 1).mean(axis=1),
        "within 8%": (np.abs(median - 1) < 0.08).mean(axis=1),
        "all within 8%": (np.abs(median - 1) < 0.08).all(axis=1),
        "worst error": np.abs(median - 1).max(axis=1),
        "coverage": ((lower < 1) & (upper > 1)).mean(axis=1),
        "width": (upper - lower).mean(axis=1),
    }
    return {name: x.astype(float) for name, x in measures.items()}


def independent_level(law, per_year):
    return law.ppf((1 - 1 / PERIODS) ** (1 / per_year))


def normal_trial(rng, years, per_year):
    contour, distance = contour_of(rng.normal(size=(years * per_year, 2)), per_year, 36, rng)
    later = ev.events_outside(contour, placed(rng.normal(size=(200 * per_year, 2))), obs_per_year=per_year)
    return scores(distance, independent_level(stats.norm, per_year)) | counts(later)


def counts(table):
    names = ["events_outside", "expected_outside", "mean_per_side", "expected_per_side"]
    return {name: table[name].to_numpy() for name in names}


@cache
def autoregressive_level(phi, per_year):
    """The N-year levels of a Gaussian AR(1), by integrating its transition density below the level at every step."""
    nodes, weights = np.polynomial.legendre.leggauss(300)

    def chance_below(level):
        x, w = (nodes + 1) / 2 * (level + 8) - 8, weights * (level + 8) / 2
        step = stats.norm.pdf(x[None], phi * x[:, None], np.sqrt(1 - phi**2)) * w
        return (stats.norm.pdf(x) * w) @ np.linalg.matrix_power(step, per_year - 1).sum(axis=1)

    return np.array([optimize.brentq(lambda z, n=n: chance_below(z) - (1 - 1 / n), 2, 7, xtol=1e-4) for n in PERIODS])


def autoregressive(rng, phi, per_year, years):
    """Two independent series with one `phi`, so that every projection is such a series too."""
    start = phi * rng.normal(size=(1, 2))
    rows = signal.lfilter([np.sqrt(1 - phi**2)], [1, -phi], rng.normal(size=(years * per_year, 2)), 0, start)[0]
    return rows, per_year, autoregressive_level(phi, per_year)


def student_storms(rng, years):
    """Storms of five days, whose peaks are independent and bivariate Student."""
    per_year = DAYS // len(STORM)
    peaks = stats.multivariate_t([0, 0], df=FREEDOM).rvs(years * per_year, random_state=rng)
    rows = (peaks[:, None] * STORM[:, None]).reshape(-1, 2)
    return rows, DAYS, independent_level(stats.t(FREEDOM), per_year)


SERIES = {
    "daily AR(1), 0.8, 30 years": lambda rng: autoregressive(rng, 0.8, DAYS, 30),
    "hourly AR(1), 0.97, 10 years": lambda rng: autoregressive(rng, 0.97, HOURS, 10),
    "Student storms, 30 years": lambda rng: student_storms(rng, 30),
}


def clustered_trial(rng, series):
    rows, per_year, truth = SERIES[series](rng)
    return scores(contour_of(rows, per_year, 4, rng)[1], truth)


def by_period(rows, keys):
    measures = [name for name in rows if name not in (*keys, "sample")]
    rows = rows.assign(period=[PERIODS] * len(rows)).explode([*measures, "period"])
    return rows.astype(dict.fromkeys(measures, float)).groupby([*keys, "period"])[measures].mean()


def buoy():
    early, later = (pd.read_csv(DATA / f"{name}.csv.gz", index_col=0, parse_dates=True) for name in BUOY)
    contour = ev.environmental_contour(early, [1, 20, 50], kind="recurrence", random_seed=1, progressbar=False)
    study.show("Buoy A, its own years", ev.events_outside(contour), 2)
    study.show("Buoy A, the later years", ev.events_outside(contour, later), 2)
    study.show("Its level of wave height", contour["distance"].sel(angle=0).to_pandas(), 2)

    def single_fits():
        """What a user would write, if told each direction's threshold and a run."""
        for normal, threshold in zip(contour["normal"].values, contour["threshold"].values, strict=True):
            peaks = ev.cluster_peaks(early @ normal, threshold, run=contour.attrs["run"])
            model = ev.gp_model(peaks, prior="weakly_informative")
            ev.sample(model, random_seed=1, progressbar=False, checks=False, log_likelihood=False)

    jobs = {
        "contour": lambda: ev.environmental_contour(early, [20, 50], random_seed=1, progressbar=False),
        "36 single fits": single_fits,
    }
    times = pd.DataFrame([{"job": name, **timed(job)} for _ in range(3) for name, job in jobs.items()])
    study.show("Seconds, the least of three", times.groupby("job").min(), 2)


def timed(job):
    wall, cpu = time.perf_counter(), time.process_time()
    job()
    return {"wall": time.perf_counter() - wall, "CPU": time.process_time() - cpu}


if __name__ == "__main__":
    args = study.options(__doc__)
    cells = [{"years": 50, "per_year": DAYS}, {"years": 200, "per_year": 100}]
    rows = study.run("contour_normal", normal_trial, cells, 20, args)
    study.show(f"Bivariate normal, 36 directions, {len(rows)} samples", by_period(rows, ["years", "per_year"]))
    rows = study.run("contour_clustered", clustered_trial, [{"series": name} for name in SERIES], 100, args)
    study.show(f"Clustered series, 4 directions, {len(rows)} samples", by_period(rows, ["series"]))
    if DATA.is_dir():
        buoy()
    else:
        print("\nThe buoy is skipped: ../shared/data is absent.")
