"""A prior as it applies to one family: a factor for each parameter, and a label."""

from collections.abc import Collection
from dataclasses import replace

from evmodels.distributions.parameter import ParameterPrior
from evmodels.errors import InputError
from evmodels.families import Family
from evmodels.families.parameter import Parameter
from evmodels.priors import densities
from evmodels.priors.informative import WeaklyInformative
from evmodels.priors.own import Own
from evmodels.priors.prior import Prior, Setting
from evmodels.priors.reference import MDI, Flat, ShapePrior

WITHOUT_TAIL_INDEX = "flat in the location and the log scale"


def factors_of(prior: Prior, family: Family, setting: Setting) -> dict[str, ParameterPrior]:
    """By parameter. The named priors speak of the tail index, and any other shape keeps the family's own prior."""
    if (
        family.tail_index is None
        and isinstance(prior, ShapePrior)
        and prior not in (MDI(), WeaklyInformative(), Flat())
    ):
        raise InputError(
            f"The prior {prior!r} speaks of the tail index xi alone, and the {family.name} family has none. Leave "
            "prior out, or pass 'flat' or a dict of PyMC distributions."
        )
    factors = prior.marginals(setting)
    for shape in family.shapes:
        if shape.prior is None:
            continue
        if _keeps_default(prior, family, shape):
            factors[shape.name] = densities.from_formula(shape.prior)
        elif not isinstance(prior, Own):
            factors[shape.name] = densities.FLAT_LOG_SCALE if shape.link == "log" else densities.FLAT_LOCATION
        factor = factors[shape.name]
        if shape.link == "log" and factor.lower < 0:
            raise InputError(f"prior[{shape.name!r}] reaches below zero. Choose one such as pm.LogNormal.dist.")
        lower, upper = shape.regular
        factors[shape.name] = replace(factor, lower=max(factor.lower, lower), upper=min(factor.upper, upper))
    return factors


def label_of(prior: Prior, family: Family, free: Collection[str]) -> str:
    """The prior's name and constants, and then the family's own priors that apply."""
    labels = [prior.label(family.name)]
    if family.tail_index is None and isinstance(prior, ShapePrior):
        labels = ["Flat()" if prior.flat_slopes else WITHOUT_TAIL_INDEX]
    for shape in family.shapes:
        if shape.prior is not None and shape.name in free and _keeps_default(prior, family, shape):
            constants = ", ".join(f"{constant:.4g}" for constant in shape.prior.constants)
            labels.append(f"{shape.name} ~ {shape.prior.density}({constants})")
    return ", ".join(labels)


def _keeps_default(prior: Prior, family: Family, shape: Parameter) -> bool:
    """The extended GP's posterior needs a proper prior, even where the rest is flat."""
    if isinstance(prior, Own):
        return shape.name not in prior.distributions
    return not (prior.flat_slopes and family.of_maxima)
