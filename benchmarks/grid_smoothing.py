"""Does smoothing a grid of fits cut the error of the 100-year level, and do its intervals still cover?

One grid of 10,000 independent cells has light fits. They are kept in runs/, so a second run repeats only the smoothing.
Coverage under shared storms needs many grids, so there L-moment estimates stand in for the fits.
"""

import time

import numpy as np
import pandas as pd
import xarray as xr
from scipy import ndimage, special, stats

import evmodels as ev
from evmodels.errors import collected

import study

YEARS, PERIOD = 40, 100
LIGHT = {"chains": 1, "draws": 300, "tune": 150, "checks": False, "progressbar": False}


def true_parameters(side, rng):
    """Each is a sum of waves, from half the grid's side to twice its side in length."""
    y, x = np.mgrid[:side, :side] / side

    def field():
        angles, lengths, phases = rng.uniform([0, 0.5, 0], [2 * np.pi, 2, 2 * np.pi], (6, 3)).T[..., None, None]
        return np.cos(2 * np.pi * (x * np.cos(angles) + y * np.sin(angles)) / lengths + phases).sum(0) / np.sqrt(3)

    mu = 50 * np.exp(0.15 * field())
    return mu, 0.25 * mu * np.exp(0.1 * field()), 0.1 + 0.04 * field()


def chances(side, reach, rng):
    """Uniform values for each year and cell. With a reach, they are the maxima of Smith's (1990) Gaussian storms."""
    if not reach:
        return rng.uniform(size=(YEARS, side, side))
    margin = 4 * reach
    centres = 1 / rng.exponential(size=(YEARS, side + 2 * margin, side + 2 * margin))  # unit Frechet
    profile = -0.5 * (np.arange(-margin, margin + 1) / reach) ** 2
    profile -= np.log(np.exp(profile).sum())
    logs = ndimage.grey_dilation(np.log(centres), structure=profile[None, :, None])
    logs = ndimage.grey_dilation(logs, structure=profile[None, None, :])
    return np.exp(-np.exp(-logs[:, margin:-margin, margin:-margin]))


def simulated(side, reach, rng):
    """Annual maxima, and the true level."""
    mu, sigma, xi = true_parameters(side, rng)
    values = stats.genextreme.ppf(chances(side, reach, rng), -xi, mu, sigma)
    maxima = xr.DataArray(values, {"year": 1981 + np.arange(YEARS), "y": np.arange(side), "x": np.arange(side)})
    return maxima, stats.genextreme.isf(1 / PERIOD, -xi, mu, sigma)


def fitted(maxima, name, fresh=False):
    """The fits, with the CPU seconds that they took."""
    study.RUNS.mkdir(exist_ok=True)
    path = study.RUNS / f"grid_smoothing-{name}.nc"
    if fresh or not path.exists():
        start = time.process_time()
        result = ev.fit_grid(maxima, dim="year", periods=[PERIOD], random_seed=1, **LIGHT)
        result.assign_attrs(seconds=time.process_time() - start).to_netcdf(path)
    return xr.load_dataset(path)


def l_moment_fits(maxima):
    """Hosking, Wallis and Wood's (1985) estimates, in the form of fit_grid's result."""
    ordered, rank = np.sort(maxima.values, axis=0), np.arange(YEARS)[:, None, None]
    b0, b1, b2 = (np.mean(ordered * special.comb(rank, r) / special.comb(YEARS - 1, r), axis=0) for r in range(3))
    c = (2 * b1 - b0) / (3 * b2 - b0) - np.log(2) / np.log(3)
    k = 7.859 * c + 2.9554 * c**2
    sigma = (2 * b1 - b0) * k / special.gamma(1 + k) / (1 - 2**-k)
    mu = b0 + sigma * (special.gamma(1 + k) - 1) / k
    level = stats.genextreme.isf(1 / PERIOD, k, mu, sigma)
    fields = {"mu": mu, "sigma": sigma, "xi": -k, "status": np.full(k.shape, "ok")}
    fields |= dict.fromkeys(("return_level", "lower", "upper"), level)
    variables = {name: (("y", "x"), field) for name, field in fields.items()}
    return xr.Dataset(variables, {"return_period": PERIOD}, {"model": "gev", "prob": 0.95})


def scores(result, truth):
    """Relative to the true level."""
    level, lower, upper = (result[name].squeeze().values / truth for name in ("return_level", "lower", "upper"))
    return {
        "squared_error": np.mean((level - 1) ** 2),
        "bias": np.mean(level - 1),
        "coverage": np.mean((lower < 1) & (upper > 1)),
        "too_low": np.mean(upper < 1),
        "width": np.mean(upper - lower),
    }


def large_grid(args):
    side = 10 if args.quick else 100
    maxima, truth = simulated(side, 0, np.random.default_rng([side, 0, 0]))
    fits = fitted(maxima, f"{side}-0-0", args.fresh)
    start = time.process_time()
    smooth = ev.smooth_grid(fits, maxima, dim="year")
    seconds = [fits.attrs["seconds"], time.process_time() - start]
    table = pd.DataFrame([scores(fits, truth), scores(smooth, truth)], ["fit_grid", "smooth_grid"])
    table.insert(0, "error", table.pop("squared_error") ** 0.5)
    study.show(f"{side**2} independent cells", table.assign(cpu_seconds=seconds))


def trial(rng, reach):
    maxima, truth = simulated(24, reach, rng)
    fits = l_moment_fits(maxima)
    own = scores(fits, truth)["squared_error"]
    with collected() as doubts:
        smooth = ev.smooth_grid(fits, maxima, dim="year")
    warned = any("share their storms" in doubt for doubt in doubts)
    return scores(smooth, truth) | {"own_squared_error": own, "warned": warned}


def shared_storms(args):
    groups = study.run("grid_smoothing", trial, [{"reach": reach} for reach in (1, 3)], 40, args).groupby("reach")
    table = groups.mean().drop(columns="sample").assign(coverage_se=groups["coverage"].sem())
    for name in ("own_", ""):
        table.insert(0, f"{name}error", table.pop(f"{name}squared_error") ** 0.5)
    study.show("576 cells that share storms", table)


if __name__ == "__main__":
    arguments = study.options(__doc__)
    large_grid(arguments)
    shared_storms(arguments)
