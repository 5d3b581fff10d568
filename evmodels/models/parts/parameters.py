"""A family's parameters as variables of a model: fixed, free, given, following a formula, or scaled.

They are added one by one, and the last is confined to the values that keep every observation between the end points,
given the others. For excesses that is a constant last shape; otherwise the scale, or failing that whichever is free.
"""

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from evmodels.distributions.parameter import Centring, ParameterPrior, parameter
from evmodels.distributions.symbolic import model_data
from evmodels.errors import InputError
from evmodels.families import Distribution
from evmodels.families.distribution import confined_by_scale
from evmodels.families.parameter import MU, SIGMA, Parameter, PriorFormula
from evmodels.likelihoods.fit_data import SCALING, FitData, Given
from evmodels.likelihoods.likelihood import estimate
from evmodels.likelihoods.observations import Matrices, Observations
from evmodels.models.parts.formula import Formula, Scales
from evmodels.models.parts.scaling import ExponentialMultiplier, Multiplier
from evmodels.models.parts.ties import check_ties
from evmodels.models.parts.walls import Walls
from evmodels.priors import Jeffreys, Prior, densities
from evmodels.priors.factors import factors_of, label_of
from evmodels.priors.own import as_prior
from evmodels.priors.prior import Setting, guess_of
from evmodels.results.blueprint import Blueprint
from evmodels.results.parameters import Bound, Draws, Fixed, ParameterValue, Regression, Sampled, Scaled
from evmodels.results.record import FitRecord
from evmodels.tails.initial_values import InitialValues
from evmodels.tails.reduced import OPEN, Array
from evmodels.terms.design import Design
from evmodels.terms.links import LINKS

Recentring = Callable[[str, Centring, Mapping[str, Array]], Centring]
"""Moves where the sampler looks for a parameter, given the variables that were added before it."""


class Parameters:
    """Adds a likelihood's parameters to the model in context. `others` are its further free ones.

    `reach` holds what the support must reach, where fewer rows than the observations can tell that.
    """

    def __init__(
        self,
        fit_data: FitData,
        prior: Any,
        others: tuple[str, ...] = (),
        prefix: str = "",
        multiplier: Multiplier | None = None,
        recentring: Recentring = lambda name, centring, variables: centring,
        reach: Observations | None = None,
    ) -> None:
        self.fit_data = fit_data
        self.family = fit_data.family
        self.prefix = prefix
        self.multiplier = multiplier or (ExponentialMultiplier(fit_data) if fit_data.scaling else Multiplier())
        self.recentring = recentring
        self.free = [each for each in self.family.parameters if each.name in fit_data.free]
        self.variables: dict[str, Array] = {}
        self.formulas: dict[str, Formula] = {}
        # What the fit's record will say.
        self.entries: dict[str, ParameterValue] = {}
        self.priors: dict[str, PriorFormula | None] = {}
        self.bounds: dict[str, Bound] = {}
        self.notes: list[str] = []

        self._choose_prior(prior, others)
        self.walls = Walls.of(fit_data, self.prior.anchors()) if reach is None else Walls(reach, jitter=0.0)
        for name, form in fit_data.forms.items():
            if isinstance(form, float):
                self.fix(name, form)
            elif isinstance(form, Given):
                self.give(name, form)
        self.multiplier.add(self)
        self._add_free()
        self.multiplier.finish(self)
        self._add_joint_prior()

    def _choose_prior(self, prior: Any, others: tuple[str, ...]) -> None:
        """Set the prior and its factors, if the data can give a proper posterior under it."""
        fit_data = self.fit_data
        coefficients = [f"{each.stem}_coef" for each in self.free if isinstance(fit_data.forms[each.name], Design)]
        self.prior: Prior = as_prior(prior, [*fit_data.free, *coefficients, *self.multiplier.free, *others])
        fit_data.check_size(self.prior.fewest_for(self.family.name, fit_data.free), type(self.prior).__name__)
        self.marginals = factors_of(self.prior, self.family, self._setting())
        check_ties(fit_data, self.marginals)
        for name in fit_data.free:
            self.priors[self.multiplier.variable_of(name)] = densities.formula_of(self.marginals[name])
        index = self.family.tail_index
        if isinstance(self.prior, Jeffreys) and index is not None and np.isfinite(self.marginals[index.name].upper):
            self.notes.append(
                f"The Jeffreys prior is cut at xi_max={self.prior.xi_max:g}, to keep the posterior proper. "
                f"To move the cut, pass for example prior=ev.priors.Jeffreys(xi_max={self.prior.xi_max + 1:g})."
            )

    def _setting(self) -> Setting:
        fit_data = self.fit_data
        if fit_data.guess.for_prior is not None:
            return Setting.at(self.family, fit_data.guess.for_prior)

        def in_user_units(level: dict[str, float]) -> InitialValues:
            return guess_of(level | {MU.name: fit_data.sign * level.get(MU.name, 0.0)})

        def best() -> InitialValues:
            if (level := estimate(fit_data)) is None:
                self.notes.append(
                    "There is no maximum likelihood estimate to centre the prior on, so quantiles gave one."
                )
            return in_user_units(level or fit_data.guess.level)

        annual = self.family.of_maxima and fit_data.sign > 0 and fit_data.fit_record.model != "censored_pot"
        plain = annual and fit_data.scaling is None and all(form is None for form in fit_data.forms.values())
        return Setting(self.family.name, in_user_units(fit_data.guess.level), best, plain)

    def fix(self, name: str, value: float) -> Array:
        """Add a parameter that is held at a number."""
        self.entries[name] = Fixed(value)
        self.variables[name] = model_data(f"{self.prefix}{name}_fixed", value)
        return self.variables[name]

    def give(self, name: str, given: Given) -> Array:
        """Add a parameter that is a variable of the enclosing model."""
        variable = self.prefix + self.multiplier.variable_of(name)
        self.entries[name] = Sampled(variable)
        self.variables[name] = pm.Deterministic(variable, given.variable.astype("float64"))
        self.variables[name].tag.is_given = True
        self.notes.append(f"{name} is {given.variable.name or 'an expression'} of the enclosing model, with its prior.")
        return self.variables[name]

    def add(self, name: str, default: ParameterPrior, centring: Centring, log: bool = False) -> Array:
        """Add a constant that is not the family's, under its `default` prior unless the user gave another."""
        marginal = self.marginals.setdefault(name, default)
        self.priors[name], self.entries[name] = densities.formula_of(marginal), Sampled(self.prefix + name)
        self.variables[name] = parameter(self.prefix + name, marginal, centring, log=log)
        return self.variables[name]

    def _add_free(self) -> None:
        family, forms = self.family, self.fit_data.forms
        last_shape = [shape for shape in family.shapes[-1:] if shape in self.free]
        shape_comes_last = not family.of_maxima and any(forms[shape.name] is None for shape in last_shape)
        scale = [SIGMA] if confined_by_scale(family, self.fit_data.guess.level) else []
        preference = last_shape if shape_comes_last else [*scale, MU, *last_shape]
        last = next((each for each in preference if each in self.free), None)
        for each in family.parameters if shape_comes_last else (*family.shapes, *family.location_and_scale):
            if each in self.free and each != last:
                self._add(each, is_last=False)
        if last is not None:
            self._add(last, is_last=family.has_end_point)
            return
        if self.fit_data.has_given:
            return
        fixed = {name: form for name, form in forms.items() if isinstance(form, float)}
        held = Distribution.of(family, self.fit_data.guess.level | fixed, self.fit_data.sign)
        if not np.isfinite(self.fit_data.observations.exact.log_likelihood(held)).all():
            raise InputError("The fixed parameters put some values beyond the end point. Change or free one of them.")

    def _add(self, each: Parameter, is_last: bool) -> None:
        fit_data, name, log = self.fit_data, each.name, each.link == "log"
        form, marginal = fit_data.forms[name], self.marginals[name]
        plain = self._centring(each)
        centring = self.recentring(name, plain, self.variables)
        if is_last:
            centring = centring._replace(**self._support_bounds(each))
        if not isinstance(form, Design):
            lower, upper = _over_rows(pt.max, centring.lower), _over_rows(pt.min, centring.upper)
            variable = self.prefix + self.multiplier.variable_of(name)
            self.variables[name] = parameter(variable, marginal, centring._replace(lower=lower, upper=upper), log=log)
            self.entries[name] = Sampled(variable)
            self.note_bound(name, Bound.of(variable, marginal, log))
            return
        least, most = _range_by_row(each, marginal)
        if least > -OPEN:
            centring = centring._replace(lower=pt.maximum(centring.lower, least))
        if most < OPEN:
            centring = centring._replace(upper=pt.minimum(centring.upper, most))
        stem, whole = self.prefix + each.stem, self.marginals.get(f"{each.stem}_coef")
        trend = fit_data.sign * fit_data.guess.trend if each == MU else None
        matrix = self.walls.rows.matrices[name]
        formula = self.formulas[name] = Formula(stem, form, self.scales(each, abs(plain.width)), matrix, trend)
        bounded_at = (f"{self.prefix}wall", matrix) if is_last or np.isfinite(each.regular).any() else None
        formula.complete(whole or marginal, centring, log, whole is not None, bounded_at)
        self.entries[name] = Regression(form, each.link, stem)
        if whole is None and not log:
            to_level = tuple(np.linalg.inv(form.to_user)[0])
            self.note_bound(name, Bound(f"{stem}_coef", marginal.lower, marginal.upper, to_level))

    def _centring(self, each: Parameter) -> Centring:
        guess, sign = self.fit_data.guess, self.fit_data.sign
        if each == MU:
            return Centring(sign * guess.level[MU.name], sign * guess.level[SIGMA.name] * guess.n**-0.5)
        return Centring(LINKS[each.link].apply(guess.level[each.name]), guess.n**-0.5)

    def scales(self, each: Parameter, error: float) -> Scales:
        """The sizes that set the priors of a parameter's formula."""
        spread, flat = self.fit_data.guess.spread, self.prior.flat_slopes
        if each == MU:
            return Scales(slope=OPEN * spread if flat else 2.5 * spread, wiggle=spread, error=error)
        if each.link == "log":
            return Scales(slope=10.0 if flat else 1.0, wiggle=0.5, error=error)
        return Scales(slope=1.0 if flat else 0.25, wiggle=0.15, error=error)

    def _support_bounds(self, last: Parameter) -> dict[str, Array]:
        matrices = self.walls.rows.matrices
        values = {name: self.value(name, "wall", matrices) for name in self.fit_data.forms if name != last.name}
        others = Distribution.of(self.family, values | {last.name: 0.0}, self.fit_data.sign)
        bounds = self.walls.bounds(last, others, self.fit_data.sign, f"{self.prefix}wall")
        if last == SIGMA and SCALING in matrices:
            bounds["lower"] -= self.multiplier.log_at("wall", matrices[SCALING])
        return bounds

    def note_bound(self, name: str, bound: Bound) -> None:
        """Have the diagnostics watch a prior's bounds."""
        if np.isfinite([bound.lower, bound.upper]).any():
            self.bounds[self.prefix + name] = bound

    def _add_joint_prior(self) -> None:
        arguments = (self.variables.get(name, 0.0) for name in InitialValues._fields)
        if not self.formulas and (joint := self.prior.joint(*arguments)) is not None:
            pm.Potential(f"{self.prefix}elicited_prior", joint)

    def value(self, name: str, rows: str, matrices: Matrices) -> Array:
        """A parameter at some rows, as a variable of the model."""
        if isinstance(entry := self.entries[name], Regression) and name in self.formulas:
            return LINKS[entry.link].inverse(pt, self.formulas[name].at(self.prefix + rows, matrices[name]))
        if SCALING in matrices and name in (MU.name, SIGMA.name):
            return self.variables[name] * pt.exp(self.multiplier.log_at(rows, matrices[SCALING]))
        return self.variables[name]

    def at(self, rows: str, matrices: Matrices) -> Distribution:
        """The family at some rows, in variables of the model."""
        values = {name: self.value(name, rows, matrices) for name in self.fit_data.forms}
        return Distribution.of(self.family, values, self.fit_data.sign)

    def drawn(self, draws: Draws, matrices: Matrices) -> Distribution:
        """The same from posterior draws."""
        entries = {name: self.entries[name] for name in self.fit_data.forms}
        keys = {name: SCALING if isinstance(entry, Scaled) else name for name, entry in entries.items()}
        values = {name: entry.at_matrix(draws, matrices.get(keys[name])) for name, entry in entries.items()}
        return Distribution.of(self.family, values, self.fit_data.sign)

    def terms(self, draws: Draws) -> np.ndarray:
        """The log likelihood of each row of the observations, at each draw."""
        observations = self.fit_data.observations
        return observations.log_likelihood(self.drawn(draws, observations.matrices))

    def fit_record(self) -> FitRecord:
        """The fit's record, with the parameters and their priors."""
        return replace(
            self.fit_data.fit_record.with_notes(*self.notes),
            prior=label_of(self.prior, self.family, self.fit_data.free),
            parameters=self.entries,
            priors=self.priors,
            bounds=self.bounds,
        )

    def blueprint(self, pointwise: Callable[[Draws], np.ndarray]) -> Blueprint:
        """The blueprint of the model. Curves have a harder geometry, and get a more careful sampler."""
        regressions = [entry for entry in self.entries.values() if isinstance(entry, Regression)]
        if any(regression.is_flexible for regression in regressions):
            tune, target_accept = 1000, 0.98
        elif regressions or len(self.family.shapes) > 1:
            tune, target_accept = 500, 0.95
        else:
            tune, target_accept = 400, 0.95 if self.family.of_maxima else 0.9
        return Blueprint(self.fit_record(), pointwise, self.multiplier.cautions, tune, target_accept)


def _range_by_row(each: Parameter, marginal: ParameterPrior) -> np.ndarray:
    """The prior bounds a shape at the mean. Elsewhere it must not leave both that range and its regular one."""
    ends = np.array([min(marginal.lower, each.regular[0]), max(marginal.upper, each.regular[1])])
    with np.errstate(divide="ignore"):
        return np.clip(np.log(np.maximum(ends, 0)) if each.link == "log" else ends, -OPEN, OPEN)


def _over_rows(reduce: Callable[[Array], Array], bound: Array) -> Array:
    return reduce(bound) if getattr(bound, "ndim", 0) else bound
