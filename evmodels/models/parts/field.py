"""The random variables of one parameter that varies over a map: a formula, a Matern field and a nugget."""

from dataclasses import dataclass

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from evmodels.distributions.parameter import Centring, ParameterPrior, parameter
from evmodels.distributions.support import OPEN
from evmodels.distributions.symbolic import model_data
from evmodels.likelihoods.site_estimates import Estimates
from evmodels.models.parts.formula import Formula, Scales
from evmodels.priors import densities
from evmodels.results.fields import Field
from evmodels.results.parameters import Sampled
from evmodels.tails.reduced import Array
from evmodels.terms.design import Design
from evmodels.terms.field_basis import matern_amplitude
from evmodels.terms.places import Gauges, PlaceDesign

# The length scale is log-normal, in half-lengths of the network. Its 95% range, 0.19 to 1.3, is what the basis holds.
LENGTH_MEDIAN, LENGTH_LOG_SD = 0.5, 0.5
NUGGET_SHARE = 0.5
"""The prior scale of the nugget's standard deviation, as a share of the field's."""

_MOST_INFORMED = 48  # modes that are stepped about the sites' estimates. The data say little of the rest


@dataclass(frozen=True)
class Modes:
    """The basis at the gauges, and an orthogonal turn of its weights that makes the posterior easy to sample.

    Neighbouring functions of the basis look alike at the gauges, so the data tie their weights together. The
    standard normal weights are therefore turned to the singular vectors of the field at the prior's median length
    scale, which the data inform one by one. A turn leaves a standard normal prior as it is.

    Attributes
    ----------
    columns, frequencies, turn
        The basis at the gauges, its squared frequencies, and the matrix from the modes to its weights.
    from_sites
        Takes values at the sites to their component along each of the informed modes.
    gain, mode_frequencies
        A mode's size at the sites for a unit of the spectrum's square root, and its mean squared frequency.
    """

    gauges: Gauges
    columns: Array
    frequencies: Array
    turn: Array
    from_sites: Array
    gain: Array
    mode_frequencies: Array
    n_uninformed: int
    size: int

    @classmethod
    def of(cls, gauges: Gauges, counts: np.ndarray) -> "Modes":
        """Add the matrices to the model in context, as data. `counts` are the lengths of the records."""
        columns, frequencies = gauges.basis.columns(gauges.positions), gauges.basis.squared_frequencies
        size = len(frequencies)
        n_informed = min(_MOST_INFORMED, len(counts), size)
        weights = np.sqrt(counts / counts.mean())[:, None]
        at_sites, singular, turn = np.linalg.svd(weights * columns * matern_amplitude(np, frequencies, LENGTH_MEDIAN))
        squared_frequency = turn**2 @ frequencies
        singular = np.pad(singular[:n_informed], (0, size - n_informed))
        pm.modelcontext(None).add_coords({"basis": range(size), "mode": range(size)})
        return cls(
            gauges=gauges,
            columns=model_data("basis_at_sites", columns),
            frequencies=model_data("basis_frequencies", frequencies),
            turn=model_data("modes_to_basis", turn.T),
            from_sites=model_data("sites_to_modes", (weights * at_sites[:, :n_informed]).T),
            gain=model_data("mode_gain", singular / matern_amplitude(np, squared_frequency, LENGTH_MEDIAN)),
            mode_frequencies=model_data("mode_frequencies", squared_frequency),
            n_uninformed=size - n_informed,
            size=size,
        )


class FieldPart:
    """Adds the formula and the field to the model on creation, and the sites' own values on `at_sites`.

    Parameters
    ----------
    name : str
        The parameter. For ``sigma``, the formula, the field and the nugget describe its logarithm.
    estimates : Estimates
        The sites' own, on that scale. They are off by `shared_error` too.
    spread : float
        The scale of the half-normal prior of the field's standard deviation, and the slopes' standard deviation.
    level_prior : ParameterPrior
        Of the formula at the covariates' mean.
    """

    def __init__(
        self,
        name: str,
        design: Design,
        modes: Modes,
        estimates: Estimates,
        shared_error: Array,
        spread: float,
        level_prior: ParameterPrior,
    ) -> None:
        self.name = name
        self.log = log = name == "sigma"
        gauges = modes.gauges
        self.stem = f"log_{name}" if log else name
        self.entry = Field(
            PlaceDesign.of(design, gauges.projection.names),
            "log" if log else "identity",
            self.stem,
            gauges,
            Sampled(name),
        )
        own = model_data(f"{name}_guess", [estimates.value, estimates.error**2])
        self.estimate, self.error_variance = own[0] - shared_error, own[1]
        typical_error = float(np.mean(estimates.error**-2) ** -0.5)
        self.length = parameter(
            f"{self.stem}_field_length",
            ParameterPrior(densities.LOG_NORMAL, (np.log(LENGTH_MEDIAN), LENGTH_LOG_SD), 0.0),
            Centring(np.log(LENGTH_MEDIAN), LENGTH_LOG_SD),
            log=True,
        )
        self.field_sd = self._deviation("field_sd", spread, spread)
        self.nugget_sd = self._deviation("nugget_sd", NUGGET_SHARE * spread, min(NUGGET_SHARE * spread, typical_error))
        self.noise_variance = self.nugget_sd**2 + model_data(f"{name}_typical_error", typical_error) ** 2
        trend = self._trend(design, gauges, estimates, shared_error, spread, level_prior)
        self.mean = trend + self._field(modes, self.estimate - trend)

    def _deviation(self, part: str, scale: float, guess: float) -> Array:
        """A half-normal standard deviation. Its transform is logarithmic below the `guess`, and linear above."""
        prior = ParameterPrior(densities.HALF_NORMAL, (scale,), 0.0)
        return parameter(f"{self.stem}_{part}", prior, Centring(guess / 4, guess / 8))

    def _trend(
        self,
        design: Design,
        gauges: Gauges,
        estimates: Estimates,
        shared_error: Array,
        spread: float,
        level_prior: ParameterPrior,
    ) -> Array:
        """The formula at the sites. Its level is as uncertain as the field's mean over the network."""
        matrix = design.matrix(gauges.table)
        start = np.zeros(design.n_additive)
        start[: design.n_linear] = design.standard(matrix)[:, : design.n_linear].T @ estimates.value / len(matrix)
        formula = Formula(self.stem, design, Scales(2 * spread, spread, spread / 4), matrix, start[1:])
        variance_of_mean = self.field_sd**2 * self.length / (2 + self.length) + self.noise_variance / len(matrix)
        formula.complete(level_prior, Centring(start[0], 1.0, -pt.mean(shared_error), pt.sqrt(variance_of_mean)))
        return design.predictor(pt, model_data(f"{self.stem}_matrix", matrix), formula.coef, formula.smooth)

    def _field(self, modes: Modes, residuals: Array) -> Array:
        """Each mode is stepped about where it would be if the sites' estimates were normal data."""
        signal = self.field_sd * modes.gain * matern_amplitude(pt, modes.mode_frequencies, self.length)
        total_variance = signal**2 + self.noise_variance
        components = pt.concatenate([pt.dot(modes.from_sites, residuals), np.zeros(modes.n_uninformed)])
        centring = Centring(
            np.zeros(modes.size), 1.0, signal * components / total_variance, pt.sqrt(self.noise_variance / total_variance)
        )
        prior = ParameterPrior(densities.NORMAL, (0.0, 1.0))
        standard = parameter(f"{self.stem}_field_modes", prior, centring, dims=("mode",))
        amplitude = self.field_sd * matern_amplitude(pt, modes.frequencies, self.length)
        weights = pm.Deterministic(f"{self.stem}_field", amplitude * pt.dot(modes.turn, standard), dims="basis")
        return pt.dot(modes.columns, weights)

    def at_sites(self, sites: str, lower: Array = -OPEN) -> Array:
        """The parameter of each site. `lower` bounds the likelihood's support, on the link scale."""
        variance = 1 / (self.nugget_sd**-2 + 1 / self.error_variance)
        shift = variance * (self.mean / self.nugget_sd**2 + self.estimate / self.error_variance)
        n_sites = len(self.entry.gauges.table)
        law = densities.LOG_NORMAL if self.log else densities.NORMAL
        return parameter(
            self.name,
            ParameterPrior(law, (), given=(self.mean, self.nugget_sd)),
            Centring(np.zeros(n_sites), 1.0, shift, pt.sqrt(variance), lower),
            log=self.log,
            dims=(sites,),
        )
