"""What the likelihood, prediction, the priors and the classical fits ask of a family of distributions."""

from itertools import product
from typing import Any, ClassVar, Self

import numpy as np

from evmodels import arguments
from evmodels.errors import InputError
from evmodels.families.parameter import MU, SIGMA, Parameter, PriorFormula
from evmodels.options import checks_flags
from evmodels.tails import special
from evmodels.tails.inversion import inverse
from evmodels.tails.reduced import OPEN, Array, Namespace, log1mexp

DEFINED: list["type[Family] | Family"] = []
"""Every family's class and instance, from the oldest. A saved result looks for its family among them."""

_TINY = 1e-300
_MATCHED = np.array([0.05, 0.1, 0.25, 0.5, 0.75, 0.9, 0.95])  # the probabilities of the quantiles of a first estimate
_MAX_TRIED_SHAPES, _MAX_TRIED_EACH, _TRIED_SDS = 400, 41, 3.0


class Family:
    """A distribution of block maxima. Subclass it for one of your own, and pass an instance as ``family=``.

    Write `logpdf` and `logcdf` of the standardised value ``w = (y - mu) / sigma``. They take ``xp``, which is NumPy or
    PyTensor, then ``w``, and then each of the `shapes`. So use ``xp.log`` and the like, and ``xp.where`` in place of
    ``if``. They are only ever asked about values inside the `support`. Every other method follows from them.

    Attributes
    ----------
    name : str
        A saved result finds its family by it, so define the class before you `load` one.
    shapes : tuple
        The parameters besides ``mu`` and ``sigma``, each from `Family.shape`.
    has_location : bool
        False for a family that starts at zero, and has no ``mu``.
    log_base : float or None
        If the family describes the logarithms of the values, their base.
    mirrors : bool
        Whether minima follow the family's mirror image, as for the GEV, or else the family itself. One without a
        location is never mirrored.

    See Also
    --------
    maxima_model : Fits any family.

    Examples
    --------
    >>> class Frechet(ev.Family):
    ...     name = "frechet"
    ...     has_location = False
    ...     shapes = (ev.Family.shape("alpha", centre=4, sd=1.5, positive=True),)
    ...
    ...     def logpdf(self, xp, w, alpha):
    ...         return xp.log(alpha) - (alpha + 1) * xp.log(w) - w**-alpha
    ...
    ...     def logcdf(self, xp, w, alpha):
    ...         return -(w**-alpha)
    >>> fit = ev.classical.fit_maxima(ev.datasets.portpirie()["sea_level"], family=Frechet())
    >>> fit.table["estimate"].round(1).to_dict()
    {'sigma': 3.9, 'alpha': 20.1}
    """

    name: str
    shapes: tuple[Parameter, ...] = ()
    has_location: bool = True
    log_base: float | None = None
    mirrors: bool = True

    # The mass of a family of maxima is -log F, the expected number of points above a level. Any other is of the values
    # that pass a threshold, and its mass is 1 - F.
    of_maxima: ClassVar[bool] = True
    mdi_rate: ClassVar[float] = 1.0  # the default a of the prior exp(-a xi)

    gammaln = staticmethod(special.gammaln)
    softplus = staticmethod(special.softplus)
    log1mexp = staticmethod(log1mexp)
    normal_logcdf = staticmethod(special.normal_logcdf)
    gamma_log_tails = staticmethod(special.gamma_log_tails)

    def __init_subclass__(cls) -> None:
        if "name" in vars(cls):
            DEFINED.append(cls)

    def __new__(cls, *args: Any, **kwargs: Any) -> Self:
        """An instance with constants of its own is known from then on."""
        family = super().__new__(cls)
        DEFINED.append(family)
        return family

    def __eq__(self, other: object) -> bool:
        return self is other or (type(other) is type(self) and not vars(self) and not vars(other))

    def __hash__(self) -> int:
        return hash(type(self))

    def __repr__(self) -> str:
        return f"{type(self).__name__}()"

    @staticmethod
    @checks_flags
    def shape(
        name: str, *, centre: float, sd: float, positive: bool = False, within: tuple[float, float] | None = None
    ) -> Parameter:
        """A shape, with its default prior.

        Parameters
        ----------
        name : str
            Of its variable, and of the argument that fixes it or gives it a formula.
        centre, sd : float
            The prior is normal with this mean and standard deviation. For a `positive` shape it is lognormal, with
            this median, and this standard deviation of the logarithm.
        positive : bool
            The shape must be above zero. A formula then describes its logarithm.
        within : pair of float, optional
            Limits that it must stay between, whatever the prior.
        """
        lower, upper = within or (-np.inf, np.inf)
        least = max(lower, 0.0) if positive else lower
        centre, sd = arguments.number("centre", centre, least, upper), arguments.number("sd", sd, 0)
        if positive:
            prior = PriorFormula("LogNormal", (float(np.log(centre)), sd), least, upper)
            return Parameter(name, "log", prior=prior, regular=(lower, upper))
        return Parameter(name, prior=PriorFormula("Normal", (centre, sd), lower, upper), regular=(lower, upper))

    # What a subclass writes.

    def logpdf(self, xp: Namespace, w: Array, *shapes: Array) -> Array:
        """The log density of ``w``."""
        raise NotImplementedError

    def logcdf(self, xp: Namespace, w: Array, *shapes: Array) -> Array:
        """The log probability below ``w``. Far levels are only as exact as this is where it nears zero."""
        raise NotImplementedError

    def support(self, xp: Namespace, *shapes: Array) -> tuple[Array, Array]:
        """The least and the greatest ``w``. Write it if there is an end point, other than zero without a location."""
        return -OPEN if self.has_location else 0.0, OPEN

    # What follows from that. A subclass may give a faster or more exact form.

    def logsf(self, xp: Namespace, w: Array, *shapes: Array) -> Array:
        """The log probability above ``w``."""
        return log1mexp(xp, xp.minimum(self.logcdf(xp, w, *shapes), -_TINY))

    def initial_values(self, values: np.ndarray) -> dict[str, float]:
        """A rough estimate of each parameter from a sample, by matching quantiles. It only centres the search."""
        tried, surprise = self._tried_shapes()
        model = self.at_log_mass(np, np.log(-np.log(_MATCHED)), *tried) * np.ones((len(surprise), 1))
        sample = np.quantile(values, _MATCHED)
        if np.ptp(sample) == 0:
            sample = sample + values.std() * (_MATCHED - 0.5)
        with np.errstate(all="ignore"):
            if self.has_location:
                centred = model - model.mean(axis=1, keepdims=True)
                sigma = centred @ sample / np.square(centred).sum(axis=1)
                mu = sample.mean() - sigma * model.mean(axis=1)
                misfit = (sample - sigma[:, None] * model).var(axis=1) / sample.var()
            else:
                log_ratios = np.log(np.abs(sample / model))
                sigma, mu, misfit = np.exp(log_ratios.mean(axis=1)), np.zeros(len(model)), log_ratios.var(axis=1)
            best = np.nanargmin(len(_MATCHED) * np.log(misfit + _TINY) + surprise)
        columns = (mu, sigma, *tried)[0 if self.has_location else 1 :]
        return {each.name: float(column[best].item()) for each, column in zip(self.parameters, columns, strict=True)}

    def _tried_shapes(self) -> tuple[list[np.ndarray], np.ndarray]:
        """A grid over the shapes' priors, as columns; and how many squared deviations out each of its points lies."""
        n_each = min(int(_MAX_TRIED_SHAPES ** (1 / max(len(self.shapes), 1))), _MAX_TRIED_EACH)
        deviates = np.array(list(product(np.linspace(-_TRIED_SDS, _TRIED_SDS, n_each), repeat=len(self.shapes))))
        columns = [shape.at_deviate(deviates[:, [place]]) for place, shape in enumerate(self.shapes)]
        return columns, np.square(deviates).sum(axis=1)

    def end_points(self, xp: Namespace, *shapes: Array) -> tuple[Array, Array]:
        """The `support`, with a finite number for an open end."""
        lower, upper = self.support(xp, *shapes)
        return (xp.maximum(lower, -OPEN), xp.minimum(upper, OPEN)) if self.has_end_point else (lower, upper)

    def within(self, xp: Namespace, w: Array, *shapes: Array) -> tuple[Array, Array]:
        """Whether `w` is inside the support, and a stand-in at which the formulas are finite where it is not."""
        lower, upper = self.end_points(xp, *shapes)
        inside, margin = (w > lower) & (w < upper), xp.minimum((upper - lower) / 2, 1.0)
        return inside, xp.where(inside, w, xp.clip(0.0, lower + margin, upper - margin))

    def log_density(self, xp: Namespace, deviation: Array, sigma: Array, *shapes: Array) -> Array:
        """The log density of a value that lies so far above the location: ``-inf`` outside the support."""
        inside, w = self.within(xp, deviation / sigma, *shapes)
        return xp.where(inside, self.logpdf(xp, w, *shapes) - xp.log(sigma), -np.inf)

    def log_intensity(self, xp: Namespace, deviation: Array, sigma: Array, *shapes: Array) -> Array:
        """Likewise, the log of the rate at which the mass falls."""
        density = self.log_density(xp, deviation, sigma, *shapes)
        return density + xp.exp(self.log_mass(xp, deviation / sigma, *shapes)) if self.of_maxima else density

    def log_mass(self, xp: Namespace, w: Array, *shapes: Array) -> Array:
        """``log(-log F(w))``, at any `w`. It is ``inf`` below the support, and ``-inf`` above."""
        inside, safe = self.within(xp, w, *shapes)
        lower, upper = self.end_points(xp, *shapes)
        outside = xp.where(w < (lower + upper) / 2, np.inf, -np.inf)
        return xp.where(inside, xp.log(xp.maximum(-self.logcdf(xp, safe, *shapes), _TINY)), outside)

    def at_log_mass(self, xp: Namespace, log_mass: Array, *shapes: Array) -> Array:
        """The inverse of `log_mass`."""
        if xp is not np:
            from evmodels.families.in_numpy import InNumPy  # not above: a stored result is read without PyTensor

            return InNumPy(self.at_log_mass)(log_mass, *shapes)
        target, *_ = np.broadcast_arrays(log_mass, *shapes)
        return inverse(lambda w: self.log_mass(np, w, *shapes), target, *self.end_points(np, *shapes))

    def shape_bounds(self, xp: Namespace, highest: Array, lowest: Array) -> tuple[Array, Array]:
        """The range of the last shape in which the support holds these two values of ``w``."""
        return -OPEN, OPEN

    def scores(self, w: np.ndarray, is_value: Array, exposure: Array, *shapes: Array) -> np.ndarray | None:
        """The slopes of `is_value` times the log intensity, less `exposure` times the mass, if they have a formula.

        They lie along a new first axis: in the location, in units of the scale; in the log scale; and in each shape,
        on the scale of its link.
        """
        return None

    def jeffreys_prior(self, xi_max: float | None) -> PriorFormula:
        """The factor in ``xi`` of the Jeffreys prior, cut at `xi_max` if the posterior needs that to be proper."""
        raise InputError(f"The {self.name} family has no Jeffreys prior. Leave prior out.")

    @property
    def location_and_scale(self) -> tuple[Parameter, ...]:
        """The scale, after any location."""
        return (MU, SIGMA) if self.has_location else (SIGMA,)

    @property
    def level_parameter(self) -> Parameter:
        """The one that a trend moves: the location, or without one the scale."""
        return self.location_and_scale[0]

    @property
    def parameters(self) -> tuple[Parameter, ...]:
        """All that a fit estimates of the family."""
        return (*self.location_and_scale, *self.shapes)

    @property
    def tail_index(self) -> Parameter | None:
        """The shape that the named priors speak of."""
        return next((shape for shape in self.shapes if shape.prior is None), None)

    @property
    def has_end_point(self) -> bool:
        """Whether the data can bound the parameters."""
        return type(self).support is not Family.support

    @property
    def is_positive(self) -> bool:
        """Whether it describes values above zero alone."""
        return self.log_base is not None or not self.has_location
