"""The location, scale and shape of a model: their priors, their formulas, and the wall of the support.

The parameters are added one by one, and the last is confined to the values that keep every
observation between the end points, given the others. That is the shape for a GP with a
constant one; otherwise the scale, or failing that whichever parameter is free.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from evmodels.distributions.parameter import Placement, parameter
from evmodels.distributions.symbolic import model_data
from evmodels.distributions.window import OPEN
from evmodels.errors import InputError
from evmodels.families.parameter import PriorFormula
from evmodels.likelihoods.likelihood import NAMES, estimate
from evmodels.likelihoods.problem import LINK, STEM, Matrices, Problem
from evmodels.models.formula import Formula, Scales
from evmodels.models.ties import check_ties
from evmodels.priors import Jeffreys, Prior, laws
from evmodels.priors.own import as_prior
from evmodels.priors.prior import Setting
from evmodels.results.blueprint import Blueprint, no_cautions
from evmodels.results.parameters import Bound, Draws, Fixed, ParameterValue, Regression, Sampled
from evmodels.results.record import FitRecord
from evmodels.tails import gev
from evmodels.tails.pilot import Pilot
from evmodels.tails.reduced import FAR, Array, standardised
from evmodels.terms.design import Design
from evmodels.terms.links import LINKS


class Parameters:
    """Adds a problem's parameters to the model in context. `others` are its further free ones."""

    def __init__(self, problem: Problem, prior: Any, others: tuple[str, ...] = (), prefix: str = "") -> None:
        self.problem = problem
        self.prefix = prefix
        self.variables: dict[str, Array] = {}
        self.formulas: dict[str, Formula] = {}
        # What the fit's record will say.
        self.entries: dict[str, ParameterValue] = {}
        self.priors: dict[str, PriorFormula | None] = {}
        self.bounds: dict[str, Bound] = {}
        self.notes: list[str] = []

        self._choose_prior(prior, others)
        self._add_fixed()
        self._add_free()
        self._add_joint_prior()

    def _choose_prior(self, prior: Any, others: tuple[str, ...]) -> None:
        """Set the prior and its factors, if the data can give a proper posterior under it."""
        problem = self.problem
        coefficients = [f"{STEM[name]}_coef" for name, form in problem.forms.items() if isinstance(form, Design)]
        self.prior: Prior = as_prior(prior, [*problem.free, *coefficients, *others])
        problem.check_size(self.prior.fewest_for(problem.family.name, problem.free), type(self.prior).__name__)
        self.marginals = self.prior.marginals(self._setting())
        check_ties(problem, self.marginals)
        self.priors |= {name: laws.formula_of(self.marginals[name]) for name in problem.free}
        if isinstance(self.prior, Jeffreys) and np.isfinite(self.marginals["xi"].upper):
            self.notes.append(
                f"The Jeffreys prior is cut at xi_max={self.prior.xi_max:g}, to keep the posterior proper. "
                f"To move the cut, pass for example prior=ev.priors.Jeffreys(xi_max={self.prior.xi_max + 1:g})."
            )

    def _add_fixed(self) -> None:
        for name in NAMES:
            value = self.problem.forms[name]
            if not isinstance(value, float):
                continue
            is_origin_of_excesses = name == "mu" and not self.problem.family.of_maxima
            self.variables[name] = 0.0 if is_origin_of_excesses else model_data(f"{self.prefix}{name}_fixed", value)
            self.entries[name] = Fixed(value)

    def _add_free(self) -> None:
        problem = self.problem
        if not problem.free:
            one_draw = {"": np.zeros(1)}
            if not np.isfinite(problem.points.loglik(*self.drawn(one_draw, {}))).all():
                raise InputError(
                    "The fixed parameters put some values beyond the end point. Change or free one of them."
                )
            return
        shape_comes_last = not problem.family.of_maxima and problem.forms["xi"] is None
        preference = ("xi", "sigma") if shape_comes_last else ("sigma", "mu", "xi")
        last = next(name for name in preference if name in problem.free)
        for name in ("xi", "mu", "sigma"):
            if name in problem.free and name != last:
                self._add(name, last=False)
        self._add(last, last=True)

    def _add_joint_prior(self) -> None:
        joint = None if self.formulas else self.prior.joint(*(self.variables[name] for name in NAMES))
        if joint is not None:
            pm.Potential(f"{self.prefix}elicited_prior", joint)

    def fit_record(self) -> FitRecord:
        """The problem's record, with the parameters and their priors."""
        return replace(
            self.problem.fit_record.with_notes(*self.notes),
            prior=self.prior.label(self.problem.family.name),
            parameters=self.entries,
            priors=self.priors,
            bounds=self.bounds,
        )

    def at(self, rows: str, matrices: Matrices) -> list[Array]:
        """``mu``, ``sigma`` and ``xi`` at some rows, as variables of the model."""
        return [self._at(name, rows, matrices) for name in NAMES]

    def drawn(self, draws: Draws, matrices: Matrices) -> list[np.ndarray]:
        """The same from posterior draws, with ``mu`` on the scale where large is extreme."""
        mu, sigma, xi = (self.entries[name].at_matrix(draws, matrices.get(name)) for name in NAMES)
        return [self.problem.sign * mu, sigma, xi]

    def blueprint(self, pointwise: Callable[[Draws], np.ndarray], review: Any = no_cautions) -> Blueprint:
        """The blueprint of the model. Curves have a harder geometry, and get a more careful sampler."""
        regressions = [entry for entry in self.entries.values() if isinstance(entry, Regression)]
        if any(regression.is_flexible for regression in regressions):
            tune, target_accept = 1000, 0.98
        elif regressions:
            tune, target_accept = 500, 0.95
        else:
            tune, target_accept = 400, 0.95 if self.problem.family.of_maxima else 0.9
        return Blueprint(self.fit_record(), pointwise, review, tune, target_accept)

    def _at(self, name: str, rows: str, matrices: Matrices) -> Array:
        if name in self.formulas:
            return LINKS[LINK[name]].inverse(pt, self.formulas[name].at(self.prefix + rows, matrices[name]))
        return self.variables[name]

    def _setting(self) -> Setting:
        problem = self.problem

        def in_user_units(level: Pilot) -> Pilot:
            return level._replace(mu=problem.sign * level.mu)

        def best() -> Pilot:
            level, exists = estimate(problem)
            if not exists:
                self.notes.append(
                    "There is no maximum likelihood estimate to centre the prior on, so quantiles gave one."
                )
            return in_user_units(level)

        annual = problem.family.of_maxima and problem.sign > 0 and problem.fit_record.model != "censored_pot"
        plain = annual and all(problem.forms[name] is None for name in NAMES)
        return Setting(problem.family.name, in_user_units(problem.guess.level), best, plain)

    def _add(self, name: str, last: bool) -> None:
        problem, form, marginal = self.problem, self.problem.forms[name], self.marginals[name]
        placement, log = self._placement(name), name == "sigma"
        walls = self._wall_rows() if last or (name == "xi" and form is not None) else None
        if last and walls is not None:
            placement = placement._replace(**self._wall(name, *walls))
        if not isinstance(form, Design):
            placement = placement._replace(
                lower=_over_rows(pt.max, placement.lower), upper=_over_rows(pt.min, placement.upper)
            )
            self.variables[name] = parameter(self.prefix + name, marginal, placement, log=log)
            self.entries[name] = Sampled(self.prefix + name)
            self._note_bound(name, Bound(self.prefix + name, marginal.lower, marginal.upper))
            return
        if name == "xi":  # the prior bounds the shape at the mean; elsewhere it must not fall below -1 either
            placement = placement._replace(lower=pt.maximum(placement.lower, max(min(marginal.lower, -1.0), -OPEN)))
        stem, whole = self.prefix + STEM[name], self.marginals.get(f"{STEM[name]}_coef")
        trend = problem.sign * problem.guess.trend if name == "mu" else None
        matrix = self._wall_rows()[2][name]
        formula = self.formulas[name] = Formula(stem, form, self._scales(name, placement.width), matrix, trend)
        formula.complete(
            whole or marginal,
            placement,
            log,
            whole is not None,
            None if walls is None else (f"{self.prefix}wall", matrix),
        )
        self.entries[name] = Regression(form, LINK[name], stem)
        if whole is None and not log:
            to_level = tuple(np.linalg.inv(form.to_user)[0])
            self._note_bound(name, Bound(f"{stem}_coef", marginal.lower, marginal.upper, to_level))

    def _note_bound(self, name: str, bound: Bound) -> None:
        if name == "sigma" and bound.lower == 0:  # every scale has this bound, and no prior chose it
            bound = replace(bound, lower=-np.inf)
        if np.isfinite([bound.lower, bound.upper]).any():
            self.bounds[self.prefix + name] = bound

    def _placement(self, name: str) -> Placement:
        guess, sign = self.problem.guess, self.problem.sign
        level, error = guess.level, guess.n**-0.5
        placement = {
            "mu": Placement(sign * level.mu, sign * level.sigma * error * np.hypot(1, guess.log_rate)),
            "sigma": Placement(np.log(level.sigma), error),
            "xi": Placement(level.xi, error),
        }[name]
        if not guess.log_rate or name == "xi" or self.problem.forms["xi"] is not None or "xi" not in self.variables:
            return placement
        # A point process is best conditioned in the block that holds one exceedance. Carry the
        # guess from there to the year with the shape at hand, not with the guessed one.
        log_rate, first_xi, sigma = _elements(
            f"{self.prefix}{name}_carry", guess.log_rate, level.xi, sign * level.sigma
        )
        growth = (self.variables["xi"] - first_xi) * log_rate
        if name == "sigma":
            return placement._replace(shift=growth)
        rise = standardised(pt, log_rate, self.variables["xi"]) - standardised(pt, log_rate, first_xi)
        return placement._replace(shift=sigma * pt.exp(-first_xi * log_rate) * rise, stretch=pt.exp(growth / 2))

    def _scales(self, name: str, width: float) -> Scales:
        spread, flat = self.problem.guess.spread, self.prior.flat_slopes
        error = abs(width) / (np.hypot(1, self.problem.guess.log_rate) if name == "mu" else 1)
        return {
            "mu": Scales(OPEN * spread if flat else 2.5 * spread, spread, error),
            "sigma": Scales(10.0 if flat else 1.0, 0.5, error),
            "xi": Scales(1.0 if flat else 0.25, 0.15, error),
        }[name]

    def _wall_rows(self) -> tuple[np.ndarray, np.ndarray, Matrices]:
        """What the upper end point must pass and the lower must not reach, with the matrices there."""
        problem, points = self.problem, self.problem.points
        anchors = np.array(self.prior.anchors())
        upper_end = [np.where(np.arange(len(points.values)) < points.n, points.values, -FAR), anchors]
        lower_end, parts = [points.values, anchors], [problem.matrices]
        if problem.intervals is not None:
            upper_end, lower_end = [*upper_end, problem.intervals.lower], [*lower_end, problem.intervals.upper]
            parts.append(problem.intervals.matrices)
        matrices = {
            name: np.vstack([part[name] for part in parts if name in part])
            for name in {n for part in parts for n in part}
        }
        return np.concatenate(upper_end), np.concatenate(lower_end), matrices

    def _wall(self, name: str, high: np.ndarray, low: np.ndarray, matrices: Matrices) -> dict[str, Array]:
        """The bounds on the last parameter from ``sigma + xi (y - mu) > 0``."""
        sign, rows = self.problem.sign, f"{self.prefix}wall"
        if matrices:
            # PyTensor gives a maximum's whole gradient to each tied row, so part the ties by a hair.
            hair = 1e-10 * self.problem.guess.level.sigma * np.linspace(0, 1, len(high))
            high, low = model_data(f"{rows}_high", high + hair, rows), model_data(f"{rows}_low", low - hair, rows)
        else:
            high, low = model_data(f"{rows}_high", high.max()), model_data(f"{rows}_low", low.min())
        mu, sigma, xi = (0.0 if other == name else self._at(other, "wall", matrices) for other in NAMES)
        if name == "sigma":
            return {"lower": pt.log(pt.maximum(gev.least_scale(pt, high, low, sign * mu, xi), 1e-300))}
        if name == "xi":
            above, below = ((end - sign * mu) / sigma for end in (high, low))
            return {"lower": -1 / pt.maximum(above, 1 / OPEN), "upper": -1 / pt.minimum(below, -1 / OPEN)}
        least, most = high + sigma / pt.minimum(xi, -1 / OPEN), low + sigma / pt.maximum(xi, 1 / OPEN)
        return {"lower": least, "upper": most} if sign > 0 else {"lower": -most, "upper": -least}


def _over_rows(reduce: Any, bound: Array) -> Array:
    return reduce(bound) if getattr(bound, "ndim", 0) else bound


def _elements(name: str, *values: float) -> list[Array]:
    vector = model_data(name, values)
    return [vector[i] for i in range(len(values))]
