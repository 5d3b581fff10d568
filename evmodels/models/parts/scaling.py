"""A multiplier of the covariates that acts on the location and the scale together."""

from typing import TYPE_CHECKING

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from evmodels.distributions.parameter import Centring, ParameterPrior, parameter
from evmodels.distributions.symbolic import model_data, shared_data
from evmodels.errors import InputError
from evmodels.families.parameter import MU, SIGMA
from evmodels.likelihoods.fit_data import SCALING, FitData
from evmodels.likelihoods.scaling import AT_MEAN, scaled_parameter
from evmodels.priors import densities
from evmodels.results.parameters import Draws
from evmodels.tails.reduced import Array

if TYPE_CHECKING:
    from evmodels.models.parts.parameters import Parameters

COEFFICIENTS = f"{SCALING}_coef"
_LARGEST_EXPONENT = 700.0  # beyond it, exp leaves double precision
_TERM = f"{SCALING}_term"


class Multiplier:
    """No multiplier. `free` names those of a subclass's own parameters that a prior may name."""

    free: tuple[str, ...] = ()

    def variable_of(self, name: str) -> str:
        """The variable that holds a parameter where the multiplier is one."""
        return name

    def add(self, parameters: "Parameters") -> None:
        """Add its own variables, before the family's."""

    def log_at(self, rows: str, matrix: np.ndarray) -> Array:
        """Its logarithm at some rows."""
        return 0.0

    def finish(self, parameters: "Parameters") -> None:
        """Once the family's variables are there, say in the fit's record how they are scaled."""

    def cautions(self, draws: Draws) -> list[str]:
        """Any doubts that the draws raise."""
        return []


class ExponentialMultiplier(Multiplier):
    """That of a scale fit, ``exp(scaling_coef . x)``."""

    free = (COEFFICIENTS,)

    def __init__(self, fit_data: FitData) -> None:
        assert fit_data.scaling is not None
        self.design, self.guess = fit_data.scaling, fit_data.guess

    def variable_of(self, name: str) -> str:
        """Such as ``mu_at_mean``."""
        return AT_MEAN.get(name, name)

    def add(self, parameters: "Parameters") -> None:
        """Without the user's own prior, the slopes of the orthonormal columns are sampled, as a log scale's are."""
        guess, own, terms = self.guess, parameters.marginals.get(COEFFICIENTS), self.design.names[1:]
        pm.modelcontext(None).add_coord(_TERM, terms)
        to_user = np.array(self.design.to_user)[1:, 1:]
        # The data fix a factor about as well as they fix the larger of the location and the scale, in proportion.
        scale = guess.level[SIGMA.name]
        error = scale / np.hypot(guess.level.get(MU.name, 0.0), scale) / np.sqrt(guess.n)
        if own is None:
            prior = ParameterPrior(densities.NORMAL, (0.0, parameters.scales(SIGMA, error).slope))
            slopes = parameter(f"{SCALING}_standard", prior, Centring(guess.scaling, error), dims=(_TERM,))
            matrix = pt.specify_shape(model_data(f"{SCALING}_to_user", to_user), to_user.shape)
            # Not a dot: PyTensor 3 rewrites that of a 1 by 1 matrix into a graph that the kernel cannot compile.
            self.coef = pm.Deterministic(COEFFICIENTS, (matrix * slopes).sum(axis=1), dims=_TERM)
        elif own.given[0].type.shape == (len(terms),):
            centring = Centring(to_user @ guess.scaling, error * np.linalg.norm(to_user, axis=1))
            self.coef = parameter(COEFFICIENTS, own, centring, dims=(_TERM,))
        else:
            raise InputError(f"prior[{COEFFICIENTS!r}] needs one element for each of {terms}.")

    def log_at(self, rows: str, matrix: np.ndarray) -> Array:
        """The log of the multiplier at some rows. It is zero at the covariates' mean."""
        centred = matrix[:, 1:] - self.design.column_means
        columns = shared_data(f"{SCALING}_{rows}_matrix", centred, rows)
        return pt.dot(self.coef, pt.specify_shape(columns, (None, centred.shape[1])).T)

    def finish(self, parameters: "Parameters") -> None:
        """Add the parameters where every column is zero, as studies report them."""
        means = pt.specify_shape(model_data(f"{SCALING}_means", self.design.column_means), self.design.n_linear - 1)
        multiplier = pt.exp(-pt.sum(self.coef * means))
        for each in parameters.family.location_and_scale:
            pm.Deterministic(each.name, parameters.variables[each.name] * multiplier)
            parameters.entries[each.name] = scaled_parameter(each.name, self.design)

    def cautions(self, draws: Draws) -> list[str]:
        """Doubts of the values at zero, which are only reported: neither the likelihood nor a prediction reads them."""
        log_multiplier = -draws[COEFFICIENTS] @ self.design.column_means
        if np.abs(log_multiplier).max() > _LARGEST_EXPONENT:
            return [
                "The covariates of scale_by lie too far from zero for mu and sigma to be given there. Levels are not "
                "affected. Read mu_at_mean and sigma_at_mean, or subtract a typical value from each covariate."
            ]
        return [
            f"In a scale fit {name} is derived, so fixing it had no effect on the fit. Fix {at_mean} instead."
            for name, at_mean in AT_MEAN.items()
            if name in draws and not np.allclose(draws[name], draws[at_mean] * np.exp(log_multiplier), atol=0)
        ]
