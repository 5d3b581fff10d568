"""The random variables of a scale fit's multiplier."""

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from evmodels.distributions.parameter import Centring, ParameterPrior, parameter
from evmodels.distributions.symbolic import model_data
from evmodels.errors import InputError
from evmodels.likelihoods.fit_data import SCALING, InitialEstimate
from evmodels.likelihoods.scaling import AT_MEAN
from evmodels.priors import densities
from evmodels.results.parameters import Draws
from evmodels.tails.reduced import Array
from evmodels.terms.design import Design

COEFFICIENTS = f"{SCALING}_coef"
_LARGEST_EXPONENT = 700.0  # beyond it, exp leaves double precision
_TERM = f"{SCALING}_term"


class Multiplier:
    """Adds ``scaling_coef`` to the model in context.

    Without the user's `own` prior, the slopes of the orthonormal columns are sampled, each Normal(0, `slope_sd`).
    """

    def __init__(self, design: Design, guess: InitialEstimate, slope_sd: float, own: ParameterPrior | None) -> None:
        self.design = design
        terms = design.names[1:]
        pm.modelcontext(None).add_coord(_TERM, terms)
        to_user = np.array(design.to_user)[1:, 1:]
        # The data fix a factor about as well as they fix the larger of the location and the scale, in proportion.
        error = guess.level.sigma / np.hypot(guess.level.mu, guess.level.sigma) / np.sqrt(guess.n)
        if own is None:
            prior = ParameterPrior(densities.NORMAL, (0.0, slope_sd))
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
        model, name = pm.modelcontext(None), f"{SCALING}_{rows}_matrix"
        centred = matrix[:, 1:] - self.design.column_means
        columns = model[name] if name in model else model_data(name, centred, rows)
        return pt.dot(self.coef, pt.specify_shape(columns, (None, centred.shape[1])).T)

    def add_at_zero(self, at_mean: dict[str, Array]) -> None:
        """Add the parameters where every column is zero, as studies report them."""
        means = pt.specify_shape(model_data(f"{SCALING}_means", self.design.column_means), self.design.n_linear - 1)
        multiplier = pt.exp(-pt.sum(self.coef * means))
        for name, value in at_mean.items():
            pm.Deterministic(name, value * multiplier)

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
