"""The location, scale and shape of a model: their priors, their formulas, and the bounds of the support.

The parameters are added one by one, and the last is confined to the values that keep every
observation between the end points, given the others. That is the shape for a GP with a
constant one; otherwise the scale, or failing that whichever parameter is free.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from evmodels.distributions.parameter import Centring, parameter
from evmodels.distributions.support import OPEN
from evmodels.distributions.symbolic import model_data
from evmodels.errors import InputError
from evmodels.families.parameter import PriorFormula
from evmodels.likelihoods.fit_data import LINK, SCALING, STEM, FitData, Matrices
from evmodels.likelihoods.likelihood import NAMES, estimate
from evmodels.likelihoods.scaling import AT_MEAN, scaled_parameter
from evmodels.models.parts.formula import Formula, Scales
from evmodels.models.parts.scaling import COEFFICIENTS, Multiplier
from evmodels.models.parts.ties import check_ties
from evmodels.priors import Jeffreys, Prior, densities
from evmodels.priors.own import as_prior
from evmodels.priors.prior import Setting
from evmodels.results.blueprint import Blueprint, no_cautions
from evmodels.results.parameters import Bound, Draws, Fixed, ParameterValue, Regression, Sampled
from evmodels.results.record import FitRecord
from evmodels.tails import gev
from evmodels.tails.initial_values import InitialValues
from evmodels.tails.reduced import FAR, Array, standardised
from evmodels.terms.design import Design
from evmodels.terms.links import LINKS

_TIE_JITTER = 1e-10  # in scales: above rounding error, and far below what data can resolve
_LEAST_SCALE = 1e-300  # keeps the logarithm finite where the data put no bound on the scale


class _SupportRows(NamedTuple):
    """What the upper end point must pass and the lower must not reach, with the matrices there."""

    high: np.ndarray
    low: np.ndarray
    matrices: Matrices


class Parameters:
    """Adds a likelihood's parameters to the model in context. `others` are its further free ones."""

    def __init__(self, fit_data: FitData, prior: Any, others: tuple[str, ...] = (), prefix: str = "") -> None:
        self.fit_data = fit_data
        self.prefix = prefix
        self.variables: dict[str, Array] = {}
        self.formulas: dict[str, Formula] = {}
        self.multiplier: Multiplier | None = None
        self.scaled = {} if fit_data.scaling is None else AT_MEAN
        # What the fit's record will say.
        self.entries: dict[str, ParameterValue] = {}
        self.priors: dict[str, PriorFormula | None] = {}
        self.bounds: dict[str, Bound] = {}
        self.notes: list[str] = []

        self._choose_prior(prior, others)
        self._add_fixed()
        self._add_multiplier()
        self._add_free()
        self._add_values_at_zero()
        self._add_joint_prior()

    def _choose_prior(self, prior: Any, others: tuple[str, ...]) -> None:
        """Set the prior and its factors, if the data can give a proper posterior under it."""
        fit_data = self.fit_data
        coefficients = [f"{STEM[name]}_coef" for name, form in fit_data.forms.items() if isinstance(form, Design)]
        if fit_data.scaling is not None:
            coefficients.append(COEFFICIENTS)
        self.prior: Prior = as_prior(prior, [*fit_data.free, *coefficients, *others])
        fit_data.check_size(self.prior.fewest_for(fit_data.family.name, fit_data.free), type(self.prior).__name__)
        self.marginals = self.prior.marginals(self._setting())
        check_ties(fit_data, self.marginals)
        self.priors |= {
            self.scaled.get(name, name): densities.formula_of(self.marginals[name]) for name in fit_data.free
        }
        if isinstance(self.prior, Jeffreys) and np.isfinite(self.marginals["xi"].upper):
            self.notes.append(
                f"The Jeffreys prior is cut at xi_max={self.prior.xi_max:g}, to keep the posterior proper. "
                f"To move the cut, pass for example prior=ev.priors.Jeffreys(xi_max={self.prior.xi_max + 1:g})."
            )

    def _add_fixed(self) -> None:
        for name in NAMES:
            value = self.fit_data.forms[name]
            if not isinstance(value, float):
                continue
            is_origin_of_excesses = name == "mu" and not self.fit_data.family.of_maxima
            self.variables[name] = 0.0 if is_origin_of_excesses else model_data(f"{self.prefix}{name}_fixed", value)
            self.entries[name] = Fixed(value)

    def _add_multiplier(self) -> None:
        if (design := self.fit_data.scaling) is not None:
            slope_sd = self._scales("sigma", 0.0).slope
            self.multiplier = Multiplier(design, self.fit_data.guess, slope_sd, self.marginals.get(COEFFICIENTS))

    def _add_values_at_zero(self) -> None:
        if self.multiplier is not None:
            self.multiplier.add_at_zero({name: self.variables[name] for name in self.scaled})
            self.entries |= {name: scaled_parameter(name, self.multiplier.design) for name in self.scaled}

    def _add_free(self) -> None:
        fit_data = self.fit_data
        if not fit_data.free:
            one_draw = {"": np.zeros(1)}
            if not np.isfinite(fit_data.points.loglik(*self.drawn(one_draw, {}))).all():
                raise InputError(
                    "The fixed parameters put some values beyond the end point. Change or free one of them."
                )
            return
        shape_comes_last = not fit_data.family.of_maxima and fit_data.forms["xi"] is None
        preference = ("xi", "sigma") if shape_comes_last else ("sigma", "mu", "xi")
        last = next(name for name in preference if name in fit_data.free)
        for name in ("xi", "mu", "sigma"):
            if name in fit_data.free and name != last:
                self._add(name, last=False)
        self._add(last, last=True)

    def _add_joint_prior(self) -> None:
        joint = None if self.formulas else self.prior.joint(*(self.variables[name] for name in NAMES))
        if joint is not None:
            pm.Potential(f"{self.prefix}elicited_prior", joint)

    def fit_record(self) -> FitRecord:
        """The fit's record, with the parameters and their priors."""
        return replace(
            self.fit_data.fit_record.with_notes(*self.notes),
            prior=self.prior.label(self.fit_data.family.name),
            parameters=self.entries,
            priors=self.priors,
            bounds=self.bounds,
        )

    def at(self, rows: str, matrices: Matrices) -> list[Array]:
        """``mu``, ``sigma`` and ``xi`` at some rows, as variables of the model."""
        return [self._at(name, rows, matrices) for name in NAMES]

    def drawn(self, draws: Draws, matrices: Matrices) -> list[np.ndarray]:
        """The same from posterior draws, with ``mu`` on the scale where large is extreme."""
        mu, sigma, xi = (
            self.entries[name].at_matrix(draws, matrices.get(SCALING if name in self.scaled else name))
            for name in NAMES
        )
        return [self.fit_data.sign * mu, sigma, xi]

    def blueprint(self, pointwise: Callable[[Draws], np.ndarray], check_draws: Any = no_cautions) -> Blueprint:
        """The blueprint of the model. Curves have a harder geometry, and get a more careful sampler."""
        regressions = [entry for entry in self.entries.values() if isinstance(entry, Regression)]
        if any(regression.is_flexible for regression in regressions):
            tune, target_accept = 1000, 0.98
        elif regressions:
            tune, target_accept = 500, 0.95
        else:
            tune, target_accept = 400, 0.95 if self.fit_data.family.of_maxima else 0.9
        return Blueprint(self.fit_record(), pointwise, check_draws, tune, target_accept)

    def _at(self, name: str, rows: str, matrices: Matrices) -> Array:
        if name in self.formulas:
            return LINKS[LINK[name]].inverse(pt, self.formulas[name].at(self.prefix + rows, matrices[name]))
        if name in self.scaled:
            return self.variables[name] * pt.exp(self._log_multiplier(rows, matrices))
        return self.variables[name]

    def _log_multiplier(self, rows: str, matrices: Matrices) -> Array:
        return 0.0 if self.multiplier is None else self.multiplier.log_at(rows, matrices[SCALING])

    def _setting(self) -> Setting:
        fit_data = self.fit_data

        def in_user_units(level: InitialValues) -> InitialValues:
            return level._replace(mu=fit_data.sign * level.mu)

        def best() -> InitialValues:
            level, exists = estimate(fit_data)
            if not exists:
                self.notes.append(
                    "There is no maximum likelihood estimate to centre the prior on, so quantiles gave one."
                )
            return in_user_units(level)

        annual = fit_data.family.of_maxima and fit_data.sign > 0 and fit_data.fit_record.model != "censored_pot"
        plain = annual and not self.scaled and all(fit_data.forms[name] is None for name in NAMES)
        return Setting(fit_data.family.name, in_user_units(fit_data.guess.level), best, plain)

    def _add(self, name: str, last: bool) -> None:
        fit_data = self.fit_data
        form = self.fit_data.forms[name]
        marginal = self.marginals[name]
        centring = self._centring(name)
        log = name == "sigma"
        if last:
            centring = centring._replace(**self._support_bounds(name))
        if not isinstance(form, Design):
            centring = centring._replace(
                lower=_over_rows(pt.max, centring.lower), upper=_over_rows(pt.min, centring.upper)
            )
            variable = self.prefix + self.scaled.get(name, name)
            self.variables[name] = parameter(variable, marginal, centring, log=log)
            self.entries[name] = Sampled(variable)
            self._note_bound(name, Bound(variable, marginal.lower, marginal.upper))
            return
        if name == "xi":  # the prior bounds the shape at the mean; elsewhere it must not fall below -1 either
            centring = centring._replace(lower=pt.maximum(centring.lower, max(min(marginal.lower, -1.0), -OPEN)))
        stem = self.prefix + STEM[name]
        whole = self.marginals.get(f"{STEM[name]}_coef")
        trend = fit_data.sign * fit_data.guess.trend if name == "mu" else None
        matrix = self._support_rows().matrices[name]
        formula = self.formulas[name] = Formula(stem, form, self._scales(name, centring.width), matrix, trend)
        bounded_at = (f"{self.prefix}wall", matrix) if last or name == "xi" else None
        formula.complete(whole or marginal, centring, log, whole is not None, bounded_at)
        self.entries[name] = Regression(form, LINK[name], stem)
        if whole is None and not log:
            to_level = tuple(np.linalg.inv(form.to_user)[0])
            self._note_bound(name, Bound(f"{stem}_coef", marginal.lower, marginal.upper, to_level))

    def _note_bound(self, name: str, bound: Bound) -> None:
        if name == "sigma" and bound.lower == 0:  # every scale has this bound, and no prior chose it
            bound = replace(bound, lower=-np.inf)
        if np.isfinite([bound.lower, bound.upper]).any():
            self.bounds[self.prefix + name] = bound

    def _centring(self, name: str) -> Centring:
        guess, sign = self.fit_data.guess, self.fit_data.sign
        level = guess.level
        error = guess.n**-0.5
        centring = {
            "mu": Centring(sign * level.mu, sign * level.sigma * error * np.hypot(1, guess.log_rate)),
            "sigma": Centring(np.log(level.sigma), error),
            "xi": Centring(level.xi, error),
        }[name]
        if not guess.log_rate or name == "xi" or self.fit_data.forms["xi"] is not None or "xi" not in self.variables:
            return centring
        # A point process is best conditioned in the block that holds one exceedance. Change the
        # guess's block size from that to a year with the shape at hand, not with the guessed one.
        log_rate, first_xi, sigma = _elements(
            f"{self.prefix}{name}_carry", guess.log_rate, level.xi, sign * level.sigma
        )
        growth = (self.variables["xi"] - first_xi) * log_rate
        if name == "sigma":
            return centring._replace(shift=growth)
        rise = standardised(pt, log_rate, self.variables["xi"]) - standardised(pt, log_rate, first_xi)
        return centring._replace(shift=sigma * pt.exp(-first_xi * log_rate) * rise, stretch=pt.exp(growth / 2))

    def _scales(self, name: str, width: float) -> Scales:
        spread, flat = self.fit_data.guess.spread, self.prior.flat_slopes
        error = abs(width) / (np.hypot(1, self.fit_data.guess.log_rate) if name == "mu" else 1)
        return {
            "mu": Scales(slope=OPEN * spread if flat else 2.5 * spread, wiggle=spread, error=error),
            "sigma": Scales(slope=10.0 if flat else 1.0, wiggle=0.5, error=error),
            "xi": Scales(slope=1.0 if flat else 0.25, wiggle=0.15, error=error),
        }[name]

    def _support_rows(self) -> _SupportRows:
        fit_data, points = self.fit_data, self.fit_data.points
        anchors = np.array(self.prior.anchors())
        upper_end = [np.where(np.arange(len(points.values)) < points.n, points.values, -FAR), anchors]
        lower_end = [points.values, anchors]
        parts = [fit_data.matrices]
        if fit_data.intervals is not None:
            upper_end = [*upper_end, fit_data.intervals.lower]
            lower_end = [*lower_end, fit_data.intervals.upper]
            parts.append(fit_data.intervals.matrices)
        matrices = {
            name: np.vstack([part[name] for part in parts if name in part])
            for name in {n for part in parts for n in part}
        }
        return _SupportRows(np.concatenate(upper_end), np.concatenate(lower_end), matrices)

    def _support_bounds(self, name: str) -> dict[str, Array]:
        """The bounds on the last parameter from ``sigma + xi (y - mu) > 0``."""
        high, low, matrices = self._support_rows()
        sign = self.fit_data.sign
        rows = f"{self.prefix}wall"
        if matrices:
            # PyTensor gives a maximum's whole gradient to each tied row, so jitter the ties apart.
            jitter = _TIE_JITTER * self.fit_data.guess.level.sigma * np.linspace(0, 1, len(high))
            high, low = model_data(f"{rows}_high", high + jitter, rows), model_data(f"{rows}_low", low - jitter, rows)
        else:
            high, low = model_data(f"{rows}_high", high.max()), model_data(f"{rows}_low", low.min())
        mu, sigma, xi = (0.0 if other == name else self._at(other, "wall", matrices) for other in NAMES)
        if name == "sigma":
            lower = pt.log(pt.maximum(gev.least_scale(pt, high, low, sign * mu, xi), _LEAST_SCALE))
            return {"lower": lower - self._log_multiplier("wall", matrices) if self.scaled else lower}
        if name == "xi":
            above, below = ((end - sign * mu) / sigma for end in (high, low))
            return {"lower": -1 / pt.maximum(above, 1 / OPEN), "upper": -1 / pt.minimum(below, -1 / OPEN)}
        least, most = high + sigma / pt.minimum(xi, -1 / OPEN), low + sigma / pt.maximum(xi, 1 / OPEN)
        return {"lower": least, "upper": most} if sign > 0 else {"lower": -most, "upper": -least}


def _over_rows(reduce: Callable[[Array], Array], bound: Array) -> Array:
    return reduce(bound) if getattr(bound, "ndim", 0) else bound


def _elements(name: str, *values: float) -> list[Array]:
    vector = model_data(name, values)
    return [vector[i] for i in range(len(values))]
