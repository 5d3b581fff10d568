"""The random variables of one parameter that follows a formula."""

from typing import NamedTuple

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from evmodels.distributions.parameter import Centring, ParameterPrior, Slopes, parameter
from evmodels.distributions.symbolic import model_data, shared_data
from evmodels.errors import InputError
from evmodels.priors import densities
from evmodels.tails.reduced import Array
from evmodels.terms.design import Design
from evmodels.terms.factors import Group
from evmodels.terms.network import Network

_NETWORK_INPUT_SD = 1.5


class Scales(NamedTuple):
    """The sizes, on the link scale, that set a formula's priors and its sampler's steps.

    Attributes
    ----------
    slope : float
        The prior deviation of the change over one deviation of a covariate.
    wiggle : float
        The half-normal prior scale of a spline's deviation, and the deviation of a network's output weights.
    error : float or ndarray
        About the posterior deviation of the parameter, were it constant.
    """

    slope: float
    wiggle: float
    error: float | np.ndarray


class Formula:
    """Adds the splines' deviations to the model on creation, and the coefficients on `complete`.

    `trend` is a guess at the standard coefficients after the first. With `batch`, a model
    dimension, each of its entries gets a curve of its own.
    """

    def __init__(
        self,
        stem: str,
        design: Design,
        scales: Scales,
        matrix: np.ndarray,
        trend: np.ndarray | None = None,
        batch: str | None = None,
    ) -> None:
        self.stem = stem
        self.design = design
        self.scales = scales
        self.trend = np.zeros(design.n_additive - 1) if trend is None else trend
        self.dims = () if batch is None else (batch,)
        self.shape = tuple(len(pm.modelcontext(None).coords[dim]) for dim in self.dims)
        self.power = (matrix[:, design.n_linear : design.n_additive] ** 2).mean(axis=0)
        self.mean_offset = np.mean(design.offset(matrix))
        self.deviations: Array = None
        self.sd = self._deviations() if design.smooths else None
        self.network = self._network(design.network) if design.network else None
        self.coef: Array = None
        self.smooth: Array = None

    def _along(self, part: str, labels: list[str] | list[int]) -> tuple[str, ...]:
        pm.modelcontext(None).add_coord(f"{self.stem}_{part}", labels)
        return (*self.dims, f"{self.stem}_{part}")

    def _deviations(self) -> Array:
        design = self.design
        wiggle = self.scales.wiggle
        sizes = self.design.smooth_sizes
        centre = np.full((*self.shape, len(sizes)), wiggle / 3)
        self.deviations = parameter(
            f"{self.stem}_smooth_sd",
            ParameterPrior(densities.HALF_NORMAL, (wiggle,), 0.0),
            Centring(np.log(centre), 0.5),
            log=True,
            dims=self._along("spline", [smooth.label for smooth in design.smooths]),
        )
        return pt.dot(self.deviations, np.repeat(np.eye(len(sizes)), sizes, axis=1))

    def information(self) -> Array:
        """About how much the data say of each spline coefficient, as a precision."""
        return model_data(f"{self.stem}_information", self.power / np.expand_dims(self.scales.error, -1) ** 2)

    def add_splines(self, guess: Array = None, information: Array = None) -> None:
        """Add the splines' coefficients, stepped as if `guess` had been observed with that `information`.

        That is the non-centred form where the data say little, and the centred one where they say much.
        """
        if self.sd is None or self.smooth is not None:
            return
        if guess is None:
            guess = model_data(f"{self.stem}_smooth_guess", self.trend[..., self.design.n_linear - 1 :])
        information = self.information() if information is None else information
        variance = 1 / (self.sd**-2 + information)
        self.smooth = parameter(
            f"{self.stem}_smooth",
            ParameterPrior(densities.NORMAL, (0.0,), given=(self.sd,)),
            Centring(np.zeros((*self.shape, len(self.power))), 1.0, guess * information * variance, pt.sqrt(variance)),
            dims=self._along("basis", list(range(len(self.power)))),
        )
        self._name_groups()

    def _name_groups(self) -> None:
        """Each group's effects by their labels, and their spread."""
        firsts = np.cumsum([0, *self.design.smooth_sizes]).tolist()
        for place, group in enumerate(self.design.smooths):
            if isinstance(group, Group):
                name, first = f"{self.stem}_by_{group.name}", firsts[place]
                pm.modelcontext(None).add_coord(f"{name}_level", group.levels)
                pm.Deterministic(name, self.smooth[first : first + len(group.levels)], dims=f"{name}_level")
                pm.Deterministic(f"{name}_sd", self.deviations[place])

    def _network(self, network: Network) -> Array:
        sd = np.tile([*[_NETWORK_INPUT_SD] * (len(network.inputs) + 1), self.scales.wiggle], network.n_hidden)
        return parameter(
            f"{self.stem}_network",
            ParameterPrior(densities.NORMAL, (0.0, sd)),
            Centring(np.zeros((*self.shape, len(sd))), sd / 4),
            dims=self._along("weight", list(range(len(sd)))),
        )

    def complete(
        self,
        prior: ParameterPrior,
        centring: Centring,
        log: bool = False,
        whole: bool = False,
        bounded_at: tuple[str, np.ndarray] | None = None,
    ) -> None:
        """Add the coefficients. `bounded_at` is the dimension and matrix of the rows where `centring`'s bounds hold."""
        design = self.design
        columns = None
        self.add_splines()
        centring = centring._replace(centre=centring.centre - self.mean_offset)
        if whole and prior.given[0].type.shape != (design.n_linear,):
            raise InputError(f"prior['{self.stem}_coef'] needs one element for each of {design.names}.")
        if bounded_at is not None:
            rows, matrix = bounded_at
            standard = design.standard(matrix)[:, 1 : design.n_linear]
            columns = model_data(f"{self.stem}_wall_columns", standard, rows) if standard.size else 0.0
            if design.smooths or design.network or design.offsets:
                flexible = design.flexible(pt, self.rows(rows, matrix), self.smooth, self.network)
                centring = centring._replace(lower=centring.lower - flexible, upper=centring.upper - flexible)
        trend = np.broadcast_to(self.trend[..., : design.n_linear - 1], (*self.shape, design.n_linear - 1))
        self.coef = parameter(
            f"{self.stem}_coef",
            prior,
            centring,
            log=log,
            whole=whole,
            dims=self._along("term", design.names),
            slopes=Slopes(
                trend, np.expand_dims(self.scales.error, -1), self.scales.slope, np.array(design.to_user), columns
            ),
        )

    def rows(self, rows: str, matrix: np.ndarray) -> Array:
        """The matrix as data of the model."""
        return pt.specify_shape(shared_data(f"{self.stem}_{rows}_matrix", matrix, rows), (None, matrix.shape[1]))

    def at(self, rows: str, matrix: np.ndarray) -> Array:
        """The predictor at some rows."""
        return self.design.predictor(pt, self.rows(rows, matrix), self.coef, self.smooth, self.network)
