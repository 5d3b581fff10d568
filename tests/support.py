"""Reference data, grid integration, and tolerances that come from Monte Carlo error."""

import json
import warnings
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, signal, stats

import evmodels as ev
from evmodels._compat import az

ROOT = Path(__file__).resolve().parent.parent
SHARED = ROOT.parent / "shared"
Z = 4.5  # one false alarm in 150,000 comparisons


def external(test):
    skip = pytest.mark.skipif(not SHARED.is_dir(), reason="the reference data in ../shared are absent")
    return pytest.mark.external_data(skip(test))


@cache
def reference(name):
    path = SHARED / "reference" / f"{name}.json"
    return json.loads(path.read_text()) if path.exists() else {}


def table(name):
    return pd.read_csv(SHARED / "data" / f"{name}.csv")


def sea_level():
    return ev.datasets.portpirie()["sea_level"]


def rain():
    return ev.datasets.rain()["rain"]


def gev_sample(n, xi, seed=0, mu=0.0, sigma=1.0):
    return stats.genextreme(-xi, mu, sigma).rvs(n, random_state=np.random.default_rng([seed, n]))


def gp_series(k, xi, seed=0, quiet=4):
    """k exceedances of zero, among `quiet` times as many values below it."""
    rng = np.random.default_rng([seed, k])
    return rng.permutation(np.r_[stats.genpareto(xi).rvs(k, random_state=rng), -rng.uniform(size=quiet * k)])


def quietly(function, *args, **options):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ev.FitWarning)
        return function(*args, **options)


def fit(model, seed=1, **options):
    return quietly(ev.sample, model, random_seed=seed, progressbar=False, **options)


def mean_error(draws):
    draws = np.asarray(draws, dtype=float).reshape(np.shape(draws)[:2])
    return draws.std() / np.sqrt(float(az.ess(draws, method="mean")))


def assert_mean(draws, expected, their_error=0.0):
    assert abs(np.mean(np.asarray(draws)) - expected) < Z * np.hypot(mean_error(draws), their_error)


def assert_moments(draws, mean, sd, mean_mcse=0.0, sd_mcse=0.0):
    draws = np.asarray(draws)
    assert_mean(draws, mean, mean_mcse)
    assert_mean((draws - mean) ** 2, sd**2, 2 * sd * sd_mcse)


def assert_summary(draws, summary):
    errors = summary.get("mcse", {})
    assert_moments(draws, summary["mean"], summary["sd"], errors.get("mean", 0), errors.get("sd", 0))


def midpoints(low, high, n=60):
    return low + (np.arange(n) + 0.5) * (high - low) / n


def grid_posterior(log_density, **axes):
    """The mesh and the posterior mass on it."""
    mesh = dict(zip(axes, np.meshgrid(*axes.values(), indexing="ij"), strict=True))
    with np.errstate(all="ignore"):
        values = np.nan_to_num(log_density(**{name: x[..., None] for name, x in mesh.items()}), nan=-np.inf)
    mass = np.exp(values - values.max())
    return mesh, mass / mass.sum()


def assert_grid(idata, log_density, **axes):
    """`log_density` is on these axes, where log_sigma stands for the posterior's sigma."""
    mesh, mass = grid_posterior(log_density, **axes)
    for name, x in mesh.items():
        draws = np.log(idata.posterior["sigma"]) if name == "log_sigma" else idata.posterior[name]
        mean = (mass * x).sum()
        assert_moments(draws, mean, np.sqrt((mass * (x - mean) ** 2).sum()))


def posterior_mode(model, idata):
    """The mode in the user's parameters, with sigma and psi on the log scale, from the model's own density."""
    from pymc.model.transform.conditioning import remove_value_transforms

    from evmodels.distributions.symbolic import INTERPRETED

    plain = remove_value_transforms(model)
    logp = plain.compile_logp(mode=INTERPRETED)
    names = [rv.name for rv in plain.free_RVs]
    draws = [np.asarray(idata.posterior[name]) for name in names]
    logged = [name in ("sigma", "psi") for name in names]
    flat = np.hstack(
        [(np.log(x) if log else x).reshape(x.shape[0] * x.shape[1], -1) for x, log in zip(draws, logged, strict=True)]
    )
    centre, root = flat.mean(axis=0), np.linalg.cholesky(np.atleast_2d(np.cov(flat.T)))

    def point(z):
        parts = np.split(centre + root @ z, np.cumsum([x[0, 0].size for x in draws])[:-1])
        return {
            n: (np.exp(p) if log else p).reshape(x.shape[2:])
            for n, p, x, log in zip(names, parts, draws, logged, strict=True)
        }

    def cost(z):
        at = point(z)
        return -logp(at) - sum(np.log(at[name]).sum() for name, log in zip(names, logged, strict=True) if log)

    return point(optimize.minimize(cost, np.zeros(len(centre)), method="BFGS").x)


def facts(model):
    return model.evmodels_blueprint.description.facts


def autoregressive(n, phi, seed):
    """A stationary Gaussian AR(1) series of variance one."""
    noise = np.random.default_rng([seed, n]).normal(size=n)
    return signal.lfilter([np.sqrt(1 - phi**2)], [1, -phi], noise, zi=[phi * noise[-1]])[0]


def hourly_waves(years=30, seed=0):
    """Clustered heights, whose 10-year level is 10.7 and whose 100-year level is 13.0."""
    hours = pd.date_range("1991", f"{1990 + years}-12-31 23:00", freq="h")
    return pd.Series(np.exp(0.6 + 0.45 * autoregressive(len(hours), 0.985, seed)), hours, name="hs")
