"""The random variables of one parameter that varies over a map: a formula, a Matern field and a nugget."""

from dataclasses import dataclass

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from evmodels.distributions.parameter import Centring, ParameterPrior, PriorDensity, normal_quantile, parameter
from evmodels.distributions.symbolic import model_data
from evmodels.likelihoods.site_estimates import Estimates
from evmodels.models.parts.formula import Formula, Scales
from evmodels.priors import densities
from evmodels.results.fields import Field
from evmodels.results.parameters import Sampled
from evmodels.tails.reduced import OPEN, Array
from evmodels.terms.design import Design
from evmodels.terms.field_basis import matern_amplitude
from evmodels.terms.places import Gauges, PlaceDesign

# The length scale is log-normal, in half-lengths of the network. Its 95% range, 0.19 to 1.3, is what the basis holds.
LENGTH_MEDIAN, LENGTH_LOG_SD = 0.5, 0.5
NUGGET_SHARE = 0.5
"""The prior scale of the nugget's standard deviation, as a share of the field's."""

_MOST_LEADING = 48  # modes that are stepped about the sites' estimates. The data say little of the rest


_TURNED_NORMAL = PriorDensity(
    "TurnedNormal",
    lambda x, turn, sd: densities.NORMAL.log_density(pt.dot(turn, x), 0.0, sd),
    lambda u, turn, sd: pt.dot(sd * normal_quantile(u), turn),
)
"""That of a vector which an orthogonal matrix turns into independent normal variables."""


@dataclass(frozen=True)
class Modes:
    """Coordinates for a field's weights in which the posterior is easy to sample.

    Neighbouring functions of the basis look alike at the gauges, so the data tie their weights together. The modes
    are the singular vectors of a field at the gauges, at the prior's median length scale, and the data inform them
    one by one. The weights keep their prior exactly.

    Attributes
    ----------
    frequencies, amplitude
        Each function's squared frequency, and the deviation of its weight at the median length scale.
    turn, columns
        Take the modes to the standardised weights, and the weights to the field at the sites.
    from_sites
        Takes values at the sites to their component along each of the leading modes.
    gain, mode_frequencies
        Each mode's size at the sites, or zero after the leading ones; and its mean squared frequency.
    """

    gauges: Gauges
    frequencies: Array
    amplitude: Array
    turn: Array
    columns: Array
    from_sites: Array
    gain: Array
    mode_frequencies: Array
    size: int
    n_leading: int

    @classmethod
    def of(cls, gauges: Gauges, counts: np.ndarray) -> "Modes":
        """Add the matrices to the model in context, as data. `counts` are the lengths of the records."""
        frequencies = gauges.basis.squared_frequencies
        amplitude = matern_amplitude(np, frequencies, LENGTH_MEDIAN)
        columns = gauges.basis.columns(gauges.positions)
        size = len(frequencies)
        n_leading = min(_MOST_LEADING, len(counts), size)
        site_weights = np.sqrt(counts / counts.mean())[:, None]
        field = site_weights * columns * amplitude
        at_sites, singular, by_row = np.linalg.svd(field, full_matrices=len(counts) < size)
        leading, others = np.hsplit(by_row.T, [n_leading])
        # The prior decides the other modes, and it is nearly independent from one frequency to the next.
        by_frequency = np.linalg.eigh(others.T * frequencies @ others)[1]
        turn = np.hstack([leading, others @ by_frequency])
        pm.modelcontext(None).add_coords({"basis": range(size), "mode": range(size)})
        return cls(
            gauges=gauges,
            frequencies=model_data("basis_frequencies", frequencies),
            amplitude=model_data("basis_amplitude", amplitude),
            turn=model_data("modes_to_basis", turn),
            columns=model_data("basis_at_sites", columns),
            from_sites=model_data("sites_to_modes", (site_weights * at_sites[:, :n_leading]).T),
            gain=model_data("mode_gain", np.pad(singular[:n_leading], (0, size - n_leading))),
            mode_frequencies=model_data("mode_frequencies", frequencies @ turn**2),
            size=size,
            n_leading=n_leading,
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
        reliability = 1 - typical_error**2 / max(estimates.value.var(), typical_error**2)
        self.mean = trend + self._field(modes, self.estimate - trend, model_data(f"{name}_reliability", reliability))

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

    def _field(self, modes: Modes, residuals: Array, reliability: Array) -> Array:
        """The field at the sites. Each mode is stepped about where it would be if the estimates were normal data.

        The length scale stretches each weight. Where the estimates are reliable, the data hold the weights still, so
        the stretch goes into the modes' prior. Where they are noise, it multiplies the modes. The model is the same.
        """
        log_stretch, typical = (_log_stretch(each, self.length) for each in (modes.frequencies, modes.mode_frequencies))
        signal = self.field_sd * modes.gain * pt.exp((1 - reliability) * typical)
        variance = 1 / (pt.exp(-2 * reliability * typical) + signal**2 / self.noise_variance)
        components = pt.concatenate([pt.dot(modes.from_sites, residuals), np.zeros(modes.size - modes.n_leading)])
        shift = variance * signal * components / self.noise_variance
        sizes = parameter(
            f"{self.stem}_field_modes",
            ParameterPrior(_TURNED_NORMAL, given=(modes.turn, pt.exp(reliability * log_stretch))),
            Centring(np.zeros(modes.size), 1.0, shift, pt.sqrt(variance)),
            dims=("mode",),
        )
        amplitude = self.field_sd * modes.amplitude * pt.exp((1 - reliability) * log_stretch)
        weights = pm.Deterministic(f"{self.stem}_field", amplitude * pt.dot(modes.turn, sizes), dims="basis")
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


def _log_stretch(frequencies: Array, length: Array) -> Array:
    """The log of the weights' deviation at this length scale, over that at the prior's median."""
    return pt.log(matern_amplitude(pt, frequencies, length) / matern_amplitude(pt, frequencies, LENGTH_MEDIAN))
