"""A prior as it applies to one family: a factor for each parameter, and a label."""

from collections.abc import Collection

from evmodels.distributions.parameter import ParameterPrior
from evmodels.errors import InputError
from evmodels.families import Family
from evmodels.priors import densities
from evmodels.priors.own import Own
from evmodels.priors.prior import Prior, Setting


def factors_of(prior: Prior, family: Family, setting: Setting) -> dict[str, ParameterPrior]:
    """By parameter. A shape other than the tail index keeps the family's own prior, unless a dict names it."""
    factors = prior.marginals(setting)
    for shape in family.shapes:
        if shape.prior is not None and shape.name not in _named_in(prior):
            factors[shape.name] = densities.from_formula(shape.prior)
        if shape.link == "log" and factors[shape.name].lower < 0:
            raise InputError(f"prior[{shape.name!r}] reaches below zero. Choose one such as pm.LogNormal.dist.")
    return factors


def label_of(prior: Prior, family: Family, free: Collection[str]) -> str:
    """The prior's name and constants, and then the family's own priors that apply."""
    labels = [prior.label(family.name)]
    for shape in family.shapes:
        if shape.prior is not None and shape.name in free and shape.name not in _named_in(prior):
            constants = ", ".join(f"{constant:.4g}" for constant in shape.prior.constants)
            labels.append(f"{shape.name} ~ {shape.prior.density}({constants})")
    return ", ".join(labels)


def _named_in(prior: Prior) -> Collection[str]:
    return prior.distributions if isinstance(prior, Own) else ()
