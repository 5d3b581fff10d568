"""The spatial model: its levels at ungauged places, its speed beside plain PyMC, and its cost as the sites grow.

``--quick`` makes each part short. The parts on public data need a folder ``shared`` beside the checkout.
"""

import resource
import sys
import time
from pathlib import Path

import numpy as np
import pandas as pd
import pymc as pm
import pytensor.tensor as pt
import xarray as xr
from scipy import spatial, stats

import evmodels as ev
from evmodels.distributions.symbolic import add_rows, model_data
from evmodels.inference.compiling import compiled_density
from evmodels.inference.convergence import worst_convergence
from evmodels.inference.nuts import run_nuts
from evmodels.likelihoods.site_maxima import site_maxima
from evmodels.models.parts.field import LENGTH_LOG_SD, LENGTH_MEDIAN
from evmodels.models.parts.sites import SiteLikelihood
from evmodels.results.blueprint import Blueprint
from evmodels.terms.field_basis import matern_amplitude

import study

PERIOD, GAUGES, YEARS, UNGAUGED = 50, 70, 35, 100
SIDE = 100.0  # km
DATA = Path(__file__).parents[2] / "shared" / "data"


def simulated_region(rng, n_gauges, n_ungauged=0):
    """Maxima at the gauges, the other places, and their true level.

    The fields are exact Matern 5/2 ones with a nugget, so they are not drawn from the model's own prior.
    """
    places = rng.uniform(0, SIDE, (n_gauges + n_ungauged, 2))
    r = np.sqrt(5) * spatial.distance.cdist(places, places) / 30
    root = np.linalg.cholesky((1 + r + r**2 / 3) * np.exp(-r) + 0.15**2 * np.eye(len(places)))
    location, log_scale, shape = rng.normal(size=(3, len(places))) @ root.T
    mu, sigma, xi = 40 + 6 * location, 10 * np.exp(0.15 * log_scale), 0.1 + 0.03 * shape
    gauged, others = slice(n_gauges), slice(n_gauges, None)
    storms = {"correlation": 0.8, "positions": places[gauged], "storm_range": 40.0}
    maxima = ev.simulate.site_maxima(YEARS, mu[gauged], sigma[gauged], xi[gauged], **storms, random_seed=rng)
    return maxima, pd.DataFrame(places[others], columns=["x", "y"]), true_level(mu, sigma, xi)[others]


def true_level(mu, sigma, xi):
    return stats.genextreme.isf(1 / PERIOD, -xi, mu, sigma)


def scores(levels, truth):
    interval = ev.credible_interval(levels)
    median, lower, upper = (interval[name].values for name in ("median", "lower", "upper"))
    return {
        "squared error": np.mean((median - truth) ** 2),
        "coverage": np.mean((lower < truth) & (truth < upper)),
        "width": np.mean(upper - lower),
    }


def own_levels(maxima, rng, prior):
    fits = (study.light_fit(ev.gev_model(column[~np.isnan(column)], prior=prior), rng, 300)[0] for column in maxima.T)
    return np.array([float(ev.return_level(fit, PERIOD).median()) for fit in fits])


def trial(rng, gauges):
    maxima, places, truth = simulated_region(rng, gauges, UNGAUGED)
    fit, divergences = study.light_fit(ev.spatial_gev_model(maxima, dim="year"), rng, draws=300, tune=150)
    row = scores(ev.return_level(fit, PERIOD, newdata=places).isel(return_period=0), truth)
    nearest = spatial.KDTree(np.column_stack([maxima["x"], maxima["y"]])).query(places)[1]
    own = own_levels(maxima.values, rng, "weakly_informative")[nearest]
    return row | {"nearest's squared error": np.mean((own - truth) ** 2), "divergences": divergences}


def accuracy(args):
    rows = study.run("spatial", trial, [{"gauges": GAUGES}], 20, args)
    table = rows.drop(columns="sample").groupby("gauges").mean()
    table["coverage's standard error"] = rows["coverage"].sem()
    table["error"] = np.sqrt(table.pop("squared error"))
    table["nearest's error"] = np.sqrt(table.pop("nearest's squared error"))
    table["ratio"] = table["error"] / table["nearest's error"]
    study.show(f"The {PERIOD}-year level at {UNGAUGED} ungauged places, mean of {len(rows)} regions", table)


def plain_model(maxima, ours):
    """The posterior of `ours` as it would be written by hand: non-centred, and with no transform for the support.

    It takes the spectrum from evmodels, so it runs on the kernel too, and only the parameterisation differs.
    """
    blueprint = Blueprint.of(ours)
    gauges, data = blueprint.record.fields["mu"].gauges, blueprint.data
    columns, frequencies = gauges.basis.columns(gauges.positions), gauges.basis.squared_frequencies

    def at_sites(stem):
        length = pm.LogNormal(f"{stem}_field_length", np.log(LENGTH_MEDIAN), LENGTH_LOG_SD)
        spread = data[f"{stem}_field_sd_settings"][-1]
        field_sd, nugget_sd = pm.HalfNormal(f"{stem}_field_sd", spread), pm.HalfNormal(f"{stem}_nugget_sd", spread / 2)
        level = pm.Normal(f"{stem}_level", *data[f"{stem}_coef_settings"][-2:])
        weights = field_sd * matern_amplitude(pt, frequencies, length) * pm.Normal(f"{stem}_z", shape=len(frequencies))
        return level + pt.dot(columns, weights) + nugget_sd * pm.Normal(f"{stem}_nugget", shape=len(columns))

    with pm.Model() as model:
        mu = pm.Deterministic("mu", at_sites("mu"))
        sigma = pm.Deterministic("sigma", pt.exp(at_sites("log_sigma")))
        xi = pm.Deterministic("xi", at_sites("xi"))
        errors = SiteLikelihood(site_maxima(maxima, "year", False), data["storm_unit"], True, gauges.positions).errors
        seen = {"mu": mu + errors["mu"], "sigma": sigma * pt.exp(errors["sigma"])}
        rows = add_rows("year", len(maxima))
        observed = model_data("maxima", maxima.values, rows)
        ev.GenExtreme("y", **seen, xi=xi + errors["xi"], observed=observed)
    return model


def speed(args):
    """The least bulk ESS of the gauges' levels, for each second of processor time after compiling."""
    maxima = simulated_region(np.random.default_rng(1), GAUGES)[0]
    ours = ev.spatial_gev_model(maxima, dim="year", prior=ev.priors.Normal())
    draws = 100 if args.quick else 500
    rows = {}
    for name, model in {"spatial_gev_model": ours, "plain PyMC": plain_model(maxima, ours)}.items():
        start = time.process_time()
        compiled_density(model)
        compiled = time.process_time()
        run = run_nuts(model, random_seed=1, chains=1, draws=draws, tune=400, target_accept=0.95)
        seconds = time.process_time() - compiled
        levels = true_level(*(run.flat[parameter] for parameter in ("mu", "sigma", "xi")))
        ess = worst_convergence(levels, 1).ess
        rows[name] = {
            "compiler": run.settings["compiler"],
            "compiling, s": compiled - start,
            "sampling, s": seconds,
            "steps": run.statistics["n_steps"].mean(),
            "divergences": run.statistics["diverging"].sum(),
            "ESS/s": ess / seconds,
            "mean level": levels.mean(),
            "its deviation": levels.std(axis=0).mean(),
        }
        print(name, rows[name], file=sys.stderr)
    study.show("One chain", pd.DataFrame(rows).T.infer_objects().rename_axis("model"))


def growth(args):
    rows = {}
    for n_sites in (80,) if args.quick else (80, 800):
        model = ev.spatial_gev_model(simulated_region(np.random.default_rng(2), n_sites)[0], dim="year")
        density, start = compiled_density(model)
        binding = density.bind(model, start)
        points = np.random.default_rng(0).normal(size=(200, binding.compiled.n_dim))
        timings = []
        for _ in range(10):
            begun = time.process_time()
            binding.gradients(points)
            timings.append((time.process_time() - begun) / len(points))
        rows[n_sites] = {
            "compiler": binding.compiler,
            "gradient, microseconds": 1e6 * min(timings),
            "peak memory so far, GB": resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20,
        }
    study.show("Cost", pd.DataFrame(rows).T.infer_objects().rename_axis("sites"))


def swiss_rain(args):
    rain, sites = (pd.read_csv(DATA / f"swiss_{name}.csv", index_col=0) for name in ("rain", "sites"))
    coords = {name: ("site", sites[name].to_numpy()) for name in sites}
    maxima = xr.DataArray(rain.to_numpy(), {"site": list(rain), **coords}, ("year", "site"))
    options = {"dim": "year", "coordinates": ("lon", "lat"), "degrees": False, "mu": "alt"}
    size = {"draws": 100} if args.quick else {}
    print(ev.diagnose(ev.sample(ev.spatial_gev_model(maxima, **options), random_seed=1, progressbar=False, **size)))
    table = ev.cross_validate_sites(maxima, PERIOD, **options, chains=1, random_seed=1, **size)
    summary = {
        f"{name} against own": np.sqrt(((table[name] - table["own"]) ** 2).mean()) for name in ("median", "nearest")
    }
    summary |= table[["agrees", "exceedances", "expected"]].sum().to_dict()
    study.show(f"Swiss rain, {len(table)} sites left out in turn", pd.DataFrame([summary]))


def known_field(args):
    """Every other site of a chequerboard is fitted. The records have no common years."""
    values, truth = pd.read_csv(DATA / "field_maxima.csv"), pd.read_csv(DATA / "field_truth.csv", index_col="site")
    wide = values.assign(year=values.groupby("site").cumcount()).pivot(index="year", columns="site", values="value")
    maxima = xr.DataArray(wide).assign_coords({name: ("site", truth[name].to_numpy()) for name in ("x", "y")})
    is_gauged = (truth["x"].rank(method="dense") + truth["y"].rank(method="dense")).to_numpy() % 2 == 0
    model = ev.spatial_gev_model(maxima.isel(site=is_gauged), dim="year", degrees=False, shared_storms=False)
    rng = np.random.default_rng(1)
    fit, divergences = study.light_fit(model, rng, draws=100 if args.quick else 600, tune=250)
    levels = ev.return_level(fit, PERIOD, newdata=truth[["x", "y"]]).isel(return_period=0)
    true = true_level(*(truth[name].to_numpy() for name in ("mu", "sigma", "xi")))
    rows = {
        name: scores(levels.isel(row=x), true[x]) for name, x in {"gauged": is_gauged, "ungauged": ~is_gauged}.items()
    }
    own = own_levels(maxima.values[:, is_gauged], rng, "weakly_informative")
    rows["each gauge alone"] = {"squared error": np.mean((own - true[is_gauged]) ** 2)}
    table = pd.DataFrame(rows).T.rename_axis("sites")
    table["error"] = np.sqrt(table.pop("squared error"))
    study.show(f"A known field, with a mean level of {true.mean():.0f}; {divergences} divergences", table)


if __name__ == "__main__":
    arguments = study.options(__doc__)
    for part in (growth, accuracy, speed, *((swiss_rain, known_field) if DATA.exists() else ())):
        part(arguments)
