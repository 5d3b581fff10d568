"""The constant parameters of any family that starts at zero: fixed, or free under their priors."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pytensor.tensor as pt

from evmodels import arguments
from evmodels.distributions.parameter import Centring, ParameterPrior, parameter
from evmodels.distributions.symbolic import model_data
from evmodels.errors import InputError
from evmodels.families import Family
from evmodels.families.parameter import XI, Parameter
from evmodels.priors import MDI, Prior, densities
from evmodels.priors.own import Own, as_prior
from evmodels.priors.prior import Setting
from evmodels.results.parameters import Bound, Fixed, ParameterValue, Sampled
from evmodels.results.record import FitRecord
from evmodels.tails.initial_values import InitialValues
from evmodels.tails.reduced import Array

_STANDARD_ERROR = 2.0  # of a parameter on its link scale, times the root of the sample size, roughly


class FamilyParameters:
    """Adds a family's parameters and ``p_exceed`` to the model in context.

    `given` holds the factory's argument for each parameter. The support is made to reach `largest`.
    """

    def __init__(
        self, family: Family, given: Mapping[str, Any], prior: Any, values: np.ndarray, largest: float
    ) -> None:
        self.family = family
        self.fixed = _fixed_values(family, given)
        self.free = [each for each in family.parameters if each.name not in self.fixed]
        self.initial = family.initial_values(values) | self.fixed
        self.prior = as_prior(prior, [*(each.name for each in self.free), "p_exceed"])
        self.marginals = self._marginals()
        self.variables: dict[str, Array] = {
            name: model_data(f"{name}_fixed", value) for name, value in self.fixed.items()
        }
        self._add_free(_STANDARD_ERROR / np.sqrt(len(values)), largest)

    @property
    def entries(self) -> dict[str, ParameterValue]:
        """How each of the family's parameters is found from the draws, in order."""
        names = [each.name for each in self.family.parameters]
        return {name: Fixed(self.fixed[name]) if name in self.fixed else Sampled(name) for name in names}

    def add_p_exceed(self, n_positive: int, n: int) -> Array:
        """Add the chance that a value is recorded as positive."""
        share = (n_positive + 0.5) / (n + 1)
        return parameter("p_exceed", self.marginals["p_exceed"], Centring(share, np.sqrt(share * (1 - share) / n)))

    def described(self, record: FitRecord, weight: str) -> FitRecord:
        """The record with the parameters and their priors. The variable `weight` multiplies the family's mass."""
        bounds = {}
        for each in self.free:
            marginal = self.marginals[each.name]
            is_natural = each.link == "log" and marginal.lower == 0  # no prior chose this bound
            lower = -np.inf if is_natural else marginal.lower
            if np.isfinite([lower, marginal.upper]).any():
                bounds[each.name] = Bound(each.name, lower, marginal.upper)
        return replace(
            record,
            parameters=self.entries | {"p_exceed": Sampled(weight)},
            prior=self._label(),
            priors={name: densities.formula_of(marginal) for name, marginal in self.marginals.items()},
            bounds=bounds,
        )

    def _marginals(self) -> dict[str, ParameterPrior]:
        """The chosen prior's factors, and the family's defaults for the parameters that it does not know."""
        family = self.family
        if XI not in family.shapes and not _is_default_or_own(self.prior):
            raise InputError(
                f"The prior {self.prior!r} is for a family with the shape xi, and {family.name} has none. "
                "Leave prior out, or pass a dict of PyMC distributions."
            )
        rough = InitialValues(0.0, self.initial["sigma"], self.initial.get("xi", 0.0))
        marginals = {each.name: densities.from_formula(each.prior) for each in self.free if each.prior}
        marginals["p_exceed"] = densities.EXCEEDANCE_PROBABILITY
        marginals |= self.prior.marginals(Setting(family.name, rough, lambda: rough, plain=False))
        for each in self.free:
            if each.name not in marginals:
                raise InputError(f"{each.name} has no default prior. Pass one, as in prior={{{each.name!r}: ...}}.")
            if each.link == "log" and marginals[each.name].lower < 0:
                raise InputError(f"prior[{each.name!r}] reaches below zero. Choose one such as pm.LogNormal.dist.")
        return {name: marginals[name] for name in (*(each.name for each in self.free), "p_exceed")}

    def _label(self) -> str:
        own = self.prior.distributions if isinstance(self.prior, Own) else {}
        labels = [self.prior.label(self.family.name)] if own or XI in self.family.shapes else ["flat in log sigma"]
        for each in self.free:
            if each.prior and each.name not in own:
                constants = ", ".join(f"{constant:.4g}" for constant in each.prior.constants)
                labels.append(f"{each.name} ~ {each.prior.density}({constants})")
        return ", ".join(labels)

    def _add_free(self, error: float, largest: float) -> None:
        """The last one added is confined to the values that keep the data inside the support."""
        sigma, last = self.family.parameters[0], self.family.parameters[-1]
        confined = last if last in self.free else sigma
        for each in self.free:
            if each != confined:
                self._add(each, error, None)
        if confined in self.free:
            bound = self.family.lower_bound(confined.name, model_data("largest", largest), self.variables)
            self._add(confined, error, bound)
        elif (least := self.family.lower_bound("sigma", largest, self.initial)) and self.fixed["sigma"] <= least:
            raise InputError("The fixed parameters put some values beyond the end point. Change or free one of them.")

    def _add(self, each: Parameter, error: float, lower_bound: Array | None) -> None:
        log, initial = each.link == "log", self.initial[each.name]
        centring = Centring(np.log(initial) if log else initial, error)
        if lower_bound is not None:
            centring = centring._replace(lower=pt.log(pt.maximum(lower_bound, 1e-300)) if log else lower_bound)
        self.variables[each.name] = parameter(each.name, self.marginals[each.name], centring, log=log)


def _is_default_or_own(prior: Prior) -> bool:
    return isinstance(prior, Own) or prior == MDI()


def _fixed_values(family: Family, given: Mapping[str, Any]) -> dict[str, float]:
    """The parameters that the user fixed at a number. ``"1"`` leaves one free."""
    fixed = {}
    for each in family.parameters:
        value = given.get(each.name, "1")
        if arguments.is_number(value):
            fixed[each.name] = arguments.number(each.name, value, 0 if each.link == "log" else -np.inf)
        elif not (isinstance(value, str) and value.replace("~", "").strip() == "1"):
            raise InputError(
                f"{each.name} must be '1' or a number that fixes it, not {value!r}: this model takes no formulas. "
                "Fit each season apart, or use gp_model for covariates. A distribution goes in prior=."
            )
    return fixed
