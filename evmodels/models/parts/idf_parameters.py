"""The parameters of rain by duration: their priors, and the bound that keeps the data inside the support."""

from dataclasses import replace
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from evmodels.distributions.parameter import Centring, ParameterPrior, parameter
from evmodels.distributions.symbolic import model_data
from evmodels.errors import InputError
from evmodels.families import GEV
from evmodels.likelihoods.idf import IDFLikelihood, IDFParameters, all_coordinates
from evmodels.likelihoods.sandwich import vertical_adjustment
from evmodels.likelihoods.storm_adjustment import storm_adjustment
from evmodels.priors import densities
from evmodels.priors.own import as_prior
from evmodels.priors.prior import Setting
from evmodels.results.parameters import Bound, Fixed, ParameterValue, Sampled, ScaledByDuration
from evmodels.results.record import FitRecord
from evmodels.tails import gev
from evmodels.tails.durations import log_multiplier
from evmodels.tails.initial_values import InitialValues
from evmodels.tails.reduced import Array

_LEAST_SCALE = 1e-300  # keeps the logarithm finite where the data put no bound on the scale
_USUAL_OFFSET = 1.0  # hours; published curves mostly have less
_WIDEST_EXPONENT = 0.1  # of the sampler's steps, where the data say little
_LEGAL = {"exponent": (0.0, 1.0), "offset": (0.0, np.inf)}


class ScalingParameters:
    """Adds the parameters to the model in context. ``mu`` and ``sigma`` are those at `reference` hours."""

    def __init__(self, likelihood: IDFLikelihood, reference: float, prior: Any) -> None:
        self.likelihood = likelihood
        self.reference = reference
        self.free = [name for name in IDFParameters._fields if name not in likelihood.fixed]
        self.adjustment = storm_adjustment(likelihood)
        self.best = likelihood.parameters(self.adjustment.centre)
        self.prior = as_prior(prior, self.free)
        self.marginals = self._marginals()
        self.reference_hours = model_data("reference_hours", reference)
        self.middle_hours = model_data("middle_hours", likelihood.middle)
        self.variables = self._add()

    def at(self, hours: Array) -> IDFParameters:
        """The model's variables at some durations."""
        return self.variables.moved(pt, self.reference_hours, hours)

    def allow_for_storms(self, loglik: Array) -> None:
        """Add the term that turns the independence likelihood into the adjusted one."""
        likelihood, adjustment = self.likelihood, self.adjustment
        unit = model_data("sandwich_unit", likelihood.first.sigma)
        shortest = model_data("shortest_hours", likelihood.shortest)
        coordinates = all_coordinates(pt, self.at(self.middle_hours), unit, shortest)
        point = pt.stack([coordinates[place] for place in likelihood.free])
        term = vertical_adjustment(
            point - model_data("sandwich_centre", adjustment.centre),
            loglik - model_data("sandwich_peak", adjustment.peak),
            model_data("sandwich_independent", adjustment.sandwich.independent),
            model_data("sandwich_adjusted", adjustment.sandwich.adjusted),
        )
        pm.Potential("dependence_adjustment", term)

    def fit_record(self) -> FitRecord:
        """The fit's record, with the parameters and their priors."""
        table, fixed = self.likelihood.table, self.likelihood.fixed
        plain = {name: Fixed(fixed[name]) if name in fixed else Sampled(name) for name in IDFParameters._fields}
        fitted = float(table.column_hours[0]), float(table.column_hours[-1])
        entries: dict[str, ParameterValue] = {**plain}
        for name in ("mu", "sigma"):
            entries[name] = ScaledByDuration.of(plain[name], plain["exponent"], plain["offset"], self.reference, fitted)
        # An offset near zero is common, and is no sign of a poor prior.
        bounded = {name: self.marginals[name] for name in ("xi", "exponent") if name in self.free}
        return replace(
            table.record.with_notes(self.adjustment.note),
            parameters=entries,
            prior=self.prior.label(GEV.name),
            priors={name: densities.formula_of(self.marginals[name]) for name in self.free},
            bounds={
                name: Bound(name, marginal.lower, marginal.upper)
                for name, marginal in bounded.items()
                if np.isfinite([marginal.lower, marginal.upper]).any()
            },
        )

    def _marginals(self) -> dict[str, ParameterPrior]:
        best = self.best._replace(offset=max(self.best.offset, 0))
        mu, sigma, xi, _, _ = best.moved(np, self.likelihood.middle, self.reference)
        level = InitialValues(float(mu), float(sigma), float(xi))
        mean_offset = max(_USUAL_OFFSET, self.likelihood.shortest)
        marginals = {
            "exponent": densities.uniform(*_LEGAL["exponent"]),
            "offset": ParameterPrior(densities.EXPONENTIAL, (1 / mean_offset, 0.0), lower=0.0),
            **self.prior.marginals(Setting(GEV.name, level, lambda: level, plain=False)),
        }
        for name, (least, most) in _LEGAL.items():
            if marginals[name].lower < least or marginals[name].upper > most:
                raise InputError(
                    f"prior[{name!r}] reaches outside ({least:g}, {most:g}), where {name} must lie. Choose a "
                    "distribution on that range, or truncate this one with pm.Truncated.dist."
                )
        return marginals

    def _add(self) -> IDFParameters:
        """The scale comes last, and is confined to the values that keep every maximum between the end points."""
        likelihood, best, table = self.likelihood, self.best, self.likelihood.table
        errors = dict(zip(self.free, np.sqrt(np.diag(self.adjustment.sandwich.covariance)), strict=True))
        xi = self._scalar("xi", best.xi, errors.get("xi", 0))
        exponent_error = min(errors.get("exponent", 0), _WIDEST_EXPONENT)
        exponent = self._scalar("exponent", np.clip(best.exponent, 0, 1), exponent_error)
        first_offset = np.clip(best.offset, 0, max(_USUAL_OFFSET, likelihood.shortest))
        offset_error = min(errors.get("offset", 0), 1) * (first_offset + likelihood.shortest)
        offset = self._scalar("offset", first_offset, offset_error)

        def log_ratio(hours: Array) -> Array:
            return log_multiplier(pt, hours, self.reference_hours, exponent, offset)

        # The data fix the GEV best at their middle duration, so the sampler steps about that one.
        growth = -log_ratio(self.middle_hours)
        location = model_data("middle_location", best.mu) * pt.exp(growth)
        centring = Centring(0.0, errors["mu"] * likelihood.first.sigma, location, pt.exp(growth))
        mu = parameter("mu", self.marginals["mu"], centring)

        to_reference = pt.exp(-log_ratio(model_data("wall_hours", table.column_hours, "wall")))
        high = model_data("wall_high", table.of_each_duration(np.max), "wall") * to_reference
        low = model_data("wall_low", table.of_each_duration(np.min), "wall") * to_reference
        least = pt.max(pt.log(pt.maximum(gev.least_scale(pt, high, low, mu, xi), _LEAST_SCALE)))
        centring = Centring(np.log(best.sigma), errors["sigma"], growth, lower=least)
        return IDFParameters(mu, parameter("sigma", self.marginals["sigma"], centring, log=True), xi, exponent, offset)

    def _scalar(self, name: str, centre: float, error: float) -> Array:
        if name in self.free:
            return parameter(name, self.marginals[name], Centring(float(centre), float(error)))
        return model_data(f"{name}_fixed", self.likelihood.fixed[name])
