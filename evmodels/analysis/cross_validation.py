"""How good a spatial model's levels are at sites that it has not seen."""

from typing import Any

import numpy as np
import pandas as pd
import pymc as pm
import xarray as xr

from evmodels import arguments
from evmodels.arguments import Seed
from evmodels.docstrings import documented
from evmodels.errors import InputError, TooFewValuesError, collected, warn
from evmodels.inference.convergence import worst_convergence
from evmodels.inference.nuts import run_nuts
from evmodels.likelihoods.site_maxima import site_maxima
from evmodels.models.gev import gev_model
from evmodels.models.spatial import FEWEST_SITES, spatial_gev_model
from evmodels.options import check_options, keywords_of
from evmodels.prediction.fits import Fit
from evmodels.prediction.intervals import credible_interval
from evmodels.prediction.levels import checked_periods, level_draws, predictive_return_level
from evmodels.prediction.predictor import Predictor
from evmodels.records.censoring import CensoredTable
from evmodels.results.blueprint import Blueprint

_FEWEST_FOR_OWN_FIT = 10
_MOST_R_HAT = 1.05  # a fold is a short run, and gives only quantiles of a level
_OWN_FIT = {"chains": 1, "draws": 1000, "cores": 1}


@documented
def cross_validate_sites(
    da: xr.DataArray,
    period: float = 50,
    *,
    dim: str,
    folds: int = 5,
    prob: float = 0.95,
    draws: int = 500,
    chains: int = 2,
    random_seed: Seed = None,
    **options: Any,
) -> pd.DataFrame:
    """Predict each site's level from a `spatial_gev_model` that was fitted without it.

    The sites are dealt at random into folds, and the model is fitted again without each fold. A site's true level is
    unknown, so the prediction stands beside the site's own fit, whose error is part of their difference. The sites
    share their years: the error that those storms give the whole region does not show here.

    Parameters
    ----------
    da : DataArray
        Annual maxima along `dim`, by one dimension of sites, with the coordinates that place them.
    dim : str
        The dimension of the years.
    folds : int
        The number of folds, from 2 to the number of sites. Each costs one fit.
    draws, chains : int
        The draws that each chain keeps, and the number of chains, in each fold's fit.
    **options
        Further arguments of `spatial_gev_model`.

    Returns
    -------
    DataFrame
        A row for each site, with its ``fold`` and its number of ``years``, and:

        - ``median``, ``lower``, ``upper``: the level, as if the site had no gauge.
        - ``own``, ``own_lower``, ``own_upper``: the level from its record alone, under the weakly informative
          prior. NaN if it has fewer than 10 values.
        - ``agrees``: whether the central `prob` interval of the difference of the two holds zero.
        - ``nearest``, ``distance``: the own level of the nearest site outside its fold, and how far that is, in the
          coordinates' units or in km.
        - ``exceedances``, ``expected``: the years that passed the predictive level, and the number that should.

    See Also
    --------
    spatial_gev_model : The model that is tested.
    plots.cross_validation : Draws this table.

    Examples
    --------
    >>> import numpy as np
    >>> places = np.random.default_rng(1).uniform(0, 200, size=(16, 2))
    >>> maxima = ev.simulate.site_maxima(30, 40 + places[:, 0] / 10, 8, 0.1, positions=places, random_seed=1)
    >>> table = ev.cross_validate_sites(maxima, 20, dim="year", folds=2, n_basis=20, random_seed=1)
    >>> len(table)
    16
    """
    check_options(options, cross_validate_sites, keywords_of(spatial_gev_model))
    if isinstance(da, CensoredTable) or options.get("historic"):
        raise InputError(
            "Cross-validation counts each site's exceedances, which censored and historic values leave open. Pass the "
            "gauged, exact maxima."
        )
    period = checked_periods(arguments.number("period", period))[0]
    prob, seed = arguments.probability("prob", prob), arguments.seed(random_seed)
    whole = Blueprint.required(spatial_gev_model(da, dim=dim, **options)).record
    gauges, sign = whole.fields["mu"].gauges, whole.required_tail().sign
    maxima = site_maxima(da, dim, minima=sign < 0)
    sites = maxima.sites.dim
    usable = da.assign_coords({sites: da[sites]}).isel({sites: maxima.places})
    fold_of = _dealt(len(maxima.places), folds, seed)
    options |= {"degrees": gauges.projection.centre is not None}

    own = _own_levels(maxima.columns, sign, period, seed)
    tables = []
    for fold in range(folds):
        held, kept = np.flatnonzero(fold_of == fold), np.flatnonzero(fold_of != fold)
        places = gauges.table.iloc[held]
        with collected():  # the whole model has raised those of the data, and a held site may well lie outside
            try:
                model = spatial_gev_model(usable.isel({sites: kept}), dim=dim, **options)
                fit, n_divergent = _fit(model, arguments.child_seed(seed, 0, fold), draws=draws, chains=chains)
                levels = level_draws(Predictor(fit, places), [period]).isel(return_period=0)
                predictive = predictive_return_level(fit, period, newdata=places).values
            except InputError as error:
                left_out = [maxima.sites.labels[site] for site in held]
                raise InputError(f"Without the sites {left_out}, the model fails. {error}") from None
        _check_fold(fold, levels, n_divergent)
        separations = np.linalg.norm(gauges.positions[held, None] - gauges.positions[kept], axis=-1)
        summary = credible_interval(levels, prob=prob)
        columns: dict[str, Any] = {name: summary[name].values for name in ("median", "lower", "upper")}
        columns |= _beside_own(levels.values.reshape(-1, len(held)), own[:, held], prob)
        columns |= {
            "nearest": np.median(own[:, kept[separations.argmin(axis=1)]], axis=0),
            "distance": separations.min(axis=1) * gauges.projection.half_length,
            "exceedances": [(maxima.columns[site] > sign * z).sum() for site, z in zip(held, predictive, strict=True)],
            "expected": maxima.counts[held] / period,
        }
        tables.append(pd.DataFrame({"fold": fold, "years": maxima.counts[held], **columns}, index=held))
    table = pd.concat(tables).sort_index().set_axis(pd.Index(maxima.sites.labels, name=sites))
    table.attrs = {"name": whole.name, "units": whole.units, "period": period, "prob": prob, "notes": whole.notes}
    _warn_of_misfits(table)
    return table


def _warn_of_misfits(table: pd.DataFrame) -> None:
    """One such site widens the other folds' intervals until they agree with anything."""
    is_apart = (table["own_upper"] < table["lower"]) | (table["own_lower"] > table["upper"])
    if is_apart.any():
        warn(
            f"At the sites {table.index[is_apart].tolist()}, the ungauged interval and the site's own do not overlap. "
            "Check their units and coordinates: an error there also widens the intervals of the other folds."
        )


def _dealt(n_sites: int, folds: int, seed: int) -> np.ndarray:
    """The fold of each site."""
    if arguments.count("folds", folds, 2) > n_sites:
        raise InputError(f"folds is {folds}, and there are {n_sites} sites. Use at most one fold for each.")
    if (fewest := n_sites - -(-n_sites // folds)) < FEWEST_SITES:
        remedy = "Use more folds." if n_sites > FEWEST_SITES else "Add sites."
        raise TooFewValuesError(f"With {folds} folds a fit has {fewest} sites, and it needs {FEWEST_SITES}. {remedy}")
    return np.random.default_rng(seed).permutation(n_sites) % folds


def _fit(model: pm.Model, seed: int, **settings: Any) -> tuple[Fit, int]:
    """A fit, and its number of divergences."""
    run = run_nuts(model, random_seed=seed, **settings)
    fit = Fit(Blueprint.required(model).record, run.flat, 1.0, settings["chains"])
    return fit, int(run.statistics["diverging"].sum())


def _own_levels(columns: list[np.ndarray], sign: float, period: float, seed: int) -> np.ndarray:
    """Draws of each site's level from its record alone, of shape (draws, sites)."""
    levels = np.full((_OWN_FIT["draws"], len(columns)), np.nan)
    for site, column in enumerate(columns):
        if len(column) >= _FEWEST_FOR_OWN_FIT:
            with collected():  # the spatial model has read these values already
                model = gev_model(sign * column, prior="weakly_informative", minima=sign < 0)
                fit, _ = _fit(model, arguments.child_seed(seed, 1, site), **_OWN_FIT)
                levels[:, site] = level_draws(Predictor(fit), [period]).values.ravel()
    return levels


def _beside_own(ungauged: np.ndarray, own: np.ndarray, prob: float) -> dict[str, Any]:
    """The own fits' columns, from draws of shape (draws, sites)."""
    tail = (1 - prob) / 2
    median, lower, upper = np.quantile(own, [0.5, tail, 1 - tail], axis=0)
    pairs = zip(np.sort(ungauged, axis=0).T, own.T, strict=True)
    chance_below = np.array([np.searchsorted(ordered, draws).mean() / len(ordered) for ordered, draws in pairs])
    agrees = pd.Series(np.abs(chance_below - 0.5) <= prob / 2, dtype="boolean").mask(np.isnan(median))
    return {"own": median, "own_lower": lower, "own_upper": upper, "agrees": agrees.array}


def _check_fold(fold: int, levels: xr.DataArray, n_divergent: int) -> None:
    r_hat = worst_convergence(levels.values.reshape(-1, levels.shape[-1]), levels.sizes["chain"]).r_hat
    if n_divergent or r_hat > _MOST_R_HAT:
        warn(
            f"The fit without fold {fold} is doubtful, with {n_divergent} divergences and an R-hat of {r_hat:.3f} for "
            "its levels. Raise draws, or simplify the formulas."
        )
