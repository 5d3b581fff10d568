"""The likelihood of maxima at several sites, with the latent errors that shared storms give them all.

It is taken at each site's parameters plus their errors, and predictions take the parameters alone. The data fix those
sums, so the sampler does best if its coordinates are shifted by minus the errors.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from evmodels.distributions.parameter import Centring, ParameterPrior, parameter
from evmodels.distributions.symbolic import add_rows, model_data
from evmodels.families import Distribution
from evmodels.families.parameter import MU, SIGMA
from evmodels.likelihoods.shared_storms import sampling_root, shared_storms_of
from evmodels.likelihoods.site_maxima import SiteMaxima, padded
from evmodels.models.parts.observing import observe_intervals, observed_variable
from evmodels.priors import densities
from evmodels.results.parameters import Draws, Sampled
from evmodels.results.record import FitRecord
from evmodels.tails.reduced import Array, Namespace

_PATTERNS = "storm_pattern"
_STANDARD_NORMAL = ParameterPrior(densities.NORMAL, (0.0, 1.0))


class SiteLikelihood:
    """Adds the errors to the model in context on creation, and the maxima on `observe`.

    Attributes
    ----------
    scales : ndarray
        A guess at each site's scale, which is the unit of its location's error.
    errors : dict
        Each parameter's error by site, or zero, on the scale of its link and in the user's sign.
    """

    def __init__(self, maxima: SiteMaxima, scales: np.ndarray, shared: bool, positions: Any = None) -> None:
        self.maxima, self.family, self.shared = maxima, maxima.family, bool(shared)
        self.names = [each.name for each in self.family.parameters]
        storms = shared_storms_of(maxima.by_year, positions) if shared else None
        self.storms = storms if storms is not None and storms.n_patterns else None
        self.errors: dict[str, Array] = dict.fromkeys(self.names, np.float64(0))
        if self.storms is not None:
            root = sampling_root(self.family, [maxima.guesses[shape.name].mean() for shape in self.family.shapes])
            self.constants = {"root": root, "loadings": self.storms.loadings, "unit": maxima.sign * scales}
            pm.modelcontext(None).add_coord(_PATTERNS, np.arange(self.storms.n_patterns))
            centring = Centring(np.zeros(self.storms.n_patterns), 1.0)
            sizes = [parameter(f"storms_{name}", _STANDARD_NORMAL, centring, dims=(_PATTERNS,)) for name in self.names]
            data = {name: model_data(f"storm_{name}", value) for name, value in self.constants.items()}
            self.errors = self._errors(pt, sizes, **data)

    def _errors(self, xp: Namespace, sizes: list[Array], root: Array, loadings: Array, unit: Array) -> dict[str, Array]:
        """From independent standard normal vectors."""
        errors = {}
        for row, name in enumerate(self.names):
            mixed = sum(root[row, column] * sizes[column] for column in range(row, len(sizes)))
            errors[name] = xp.dot(mixed, loadings.T) * (unit if name == MU.name else 1)
        return errors

    def _seen(self, xp: Namespace, values: Mapping[str, Array], errors: Mapping[str, Array]) -> Distribution:
        seen = {}
        for each in self.family.parameters:
            value, error = values[each.name], errors[each.name]
            seen[each.name] = value * xp.exp(error) if each.link == "log" else value + error
        return Distribution.of(self.family, seen, self.maxima.sign)

    def _walls(self) -> tuple[Array, Array]:
        rows = [fit.observations for fit in self.maxima.fits]
        highest, lowest = [own.lower.max() for own in rows], [own.upper.min() for own in rows]
        return model_data("wall_high", highest), model_data("wall_low", lowest)

    def least_log_scale(self, others: Mapping[str, Array]) -> Array:
        """For each site, given its other parameters, so that the support holds its maxima."""
        seen = self._seen(pt, {**others, SIGMA.name: 1.0}, self.errors)
        return seen.least_log_scale(pt, *self._walls()) - self.errors[SIGMA.name]

    def location_bounds(self, others: Mapping[str, Array]) -> list[Array]:
        """Likewise, where the location is an end point."""
        seen = self._seen(pt, {**others, MU.name: 0.0}, self.errors)
        return [bound - self.errors[MU.name] for bound in seen.location_bounds(pt, *self._walls(), self.maxima.sign)]

    def observe(self, values: Mapping[str, Array]) -> None:
        """Add ``y``, a table of ranks by sites; and ``censored``, for any intervals."""
        maxima, seen = self.maxima, self._seen(pt, values, self.errors)
        exact, present = padded([fit.observations.exact.lower for fit in maxima.fits])
        if len(exact):
            rows = add_rows("rank", len(exact))
            present, observed = model_data("present", present, rows), model_data("y_data", maxima.sign * exact, rows)
            observed_variable("y", seen, maxima.sign, observed, (rows, maxima.sites.dim), "masked", present)
        observations, site = maxima.observations
        if len(intervals := observations.censored):
            index = model_data("censored_site", site[~observations.is_exact], "interval").astype("int64")
            observe_intervals(intervals, seen.map(lambda x: x[index] if getattr(x, "ndim", 0) else x))

    def pointwise(self, draws: Draws) -> np.ndarray:
        """The log likelihood of each maximum."""
        errors, (observations, site) = self.errors, self.maxima.observations
        if self.storms is not None:
            errors = self._errors(np, [draws[f"storms_{name}"] for name in self.names], **self.constants)
        terms = observations.log_likelihood(self._seen(np, draws, errors).take(site))
        return observations.split(terms + np.concatenate([fit.log_jacobian for fit in self.maxima.fits]))

    def fit_record(self, model: str, *notes: str, **priors: Any) -> FitRecord:
        """The record of the fit, with the further fields that describe its `priors`."""
        maxima, da = self.maxima, self.maxima.da
        return FitRecord(
            model=model,
            name=str(da.name or "value"),
            units=da.attrs.get("units"),
            n_observations=len(maxima.extremes.values),
            n_missing=int(da.isnull().sum()),
            years=float(sum(fit.fit_record.years or 0 for fit in maxima.fits)),
            per_year=1.0,
            notes=(*maxima.notes, *notes, *(() if self.storms is None else self.storms.notes)),
            tail=maxima.tail,
            extremes=maxima.extremes,
            sites=maxima.sites,
            shared_storms=self.shared,
            parameters={name: Sampled(name) for name in self.names},
            **priors,
        )
