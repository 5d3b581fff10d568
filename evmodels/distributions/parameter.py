"""A parameter as a real random variable: its prior, in the user's units, behind a `SupportTransform`."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cache
from typing import Any, NamedTuple

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pymc.distributions.distribution import SymbolicRandomVariable, _support_point
from pymc.logprob.abstract import _logprob
from pymc.pytensorf import normalize_rng_param
from pytensor.compile.mode import optdb
from pytensor.graph.basic import Apply, Variable
from pytensor.graph.fg import FunctionGraph
from pytensor.graph.op import Op
from pytensor.graph.rewriting.basic import GraphRewriter
from pytensor.tensor.shape import Shape

from evmodels import _compat
from evmodels.distributions.support import (
    CoefficientTransform,
    Inputs,
    Settings,
    SlopeInputs,
    SupportTransform,
    joined,
    standard_coefficients,
)
from evmodels.distributions.symbolic import model_data
from evmodels.errors import InputError
from evmodels.tails.reduced import OPEN, Array

_SOFTNESS = 2.0  # the distance over which the transform bends, in widths: less brings divergences, more slows mixing


@dataclass(frozen=True)
class PriorDensity:
    """The form of a prior. Both functions take its constants, then the variables it is given.

    `quantile` maps uniform draws to the parameter; an improper prior has none.
    """

    name: str
    log_density: Callable[..., Array]
    quantile: Callable[..., Array] | None = None


@dataclass(frozen=True)
class ParameterPrior:
    """One parameter's prior: a density, its constants and its support."""

    law: PriorDensity
    constants: tuple[Any, ...] = ()
    lower: Any = -np.inf
    upper: Any = np.inf
    given: tuple[Array, ...] = field(default=(), compare=False)


class Centring(NamedTuple):
    """Where the sampler should look, on the link scale. Only its efficiency depends on the first four."""

    centre: Any
    width: Any
    shift: Array = 0.0
    stretch: Array = 1.0
    lower: Array = -OPEN
    upper: Array = OPEN


class Slopes(NamedTuple):
    """The slopes of a formula, on orthonormal columns."""

    centre: np.ndarray
    width: np.ndarray
    prior_scale: float
    to_user: np.ndarray
    columns: Array = None


@dataclass(frozen=True)
class _OperationForm:
    """All that shapes the graph of a parameter. Parameters that agree in it share one operation."""

    law: PriorDensity
    log: bool
    n_constants: int
    shape: tuple[int, ...]
    coefficients: bool
    bounded_by_rows: bool
    whole: bool
    bounded: bool

    @property
    def transform(self) -> SupportTransform | CoefficientTransform:
        return (
            CoefficientTransform(self.bounded_by_rows, self.bounded)
            if self.coefficients
            else SupportTransform(self.log, self.bounded)
        )

    def arguments(self, inputs: Inputs) -> list[Array]:
        return inputs.prior_arguments(self.n_constants, has_slopes=self.coefficients)

    def logp(self, value: Array, inputs: Inputs) -> Array:
        value = pt.specify_shape(value, self.shape)
        if not self.coefficients:
            return self.law.log_density(value, *self.arguments(inputs))
        if self.whole:
            return self.law.log_density(value, *self.arguments(inputs)).sum()
        level, slopes = standard_coefficients(value, inputs)
        logp = self.law.log_density(pt.exp(level) if self.log else level, *self.arguments(inputs))
        logp = logp + level if self.log else logp
        return logp - 0.5 * pt.sqr(slopes / inputs.slopes.prior_scale).sum(-1) if self.shape[-1] > 1 else logp

    def draw(self, u: Array, inputs: Inputs) -> Array:
        if self.law.quantile is None:
            return _Refusal()(u)
        if not self.coefficients or self.whole:
            return self.law.quantile(u, *self.arguments(inputs))
        level = self.law.quantile(u[..., 0], *self.arguments(inputs))
        slopes = inputs.slopes.prior_scale * normal_quantile(u[..., 1:])
        return pt.dot(joined(pt.log(level) if self.log else level, slopes), inputs.slopes.to_user.T)


def normal_quantile(u: Array) -> Array:
    """The standard normal quantile function."""
    return -np.sqrt(2) * pt.erfcinv(2 * u)


class _Refusal(Op):
    """Stands for a draw from an improper prior, and fails only if that draw is made."""

    __props__ = ()

    def make_node(self, u: Array) -> Apply:
        return Apply(self, [u], [u.type()])

    def perform(self, node: Apply, inputs: Any, outputs: Any) -> None:
        raise InputError(
            "There is nothing to draw from: this prior is improper. For prior predictive draws, pass "
            "prior='empirical_bayes', or a dict with a PyMC distribution for every parameter."
        )


class ParameterRV(SymbolicRandomVariable):
    """Draws from the prior. The other inputs are there for the transform to read."""

    form: _OperationForm

    def update(self, node: Apply) -> dict[Variable, Variable]:
        """The generator's next state."""
        return {node.inputs[0]: node.outputs[0]}


@cache
def _operation(form: _OperationForm, *types: Any) -> ParameterRV:
    inputs = [type_() for type_ in types]
    next_rng, u = _compat.uniform(inputs[0], form.shape)
    value = pt.specify_shape(form.draw(u, Inputs.of(tuple(inputs))).astype("float64") + 0 * u, form.shape)
    core = "(p)" if form.coefficients else "()"
    signature = f"[rng],{','.join(['()'] * (len(inputs) - 1))}->[rng],{core}"
    op = ParameterRV(inputs=inputs, outputs=[next_rng, value], extended_signature=signature, name=form.law.name)
    op.form = form
    op._print_name = (form.law.name, f"\\operatorname{{{form.law.name}}}")
    return op


@_logprob.register(ParameterRV)
def _parameter_logp(op: ParameterRV, values: Sequence[Array], *inputs: Array, **kwargs: Any) -> Array:
    return op.form.logp(values[0], Inputs.of(inputs))


@_support_point.register(ParameterRV)
def _parameter_start(op: ParameterRV, rv: Array, *inputs: Array) -> Array:
    return op.form.transform.backward(pt.constant(np.zeros(op.form.shape)), *inputs)


class _ShapesWithoutDraws(GraphRewriter):
    """Lets PyMC draw the graph of a model with an improper prior.

    It finds each variable's shape by evaluating the variable. Where nothing but shapes is
    asked for, the centre of its transform can stand for a parameter that cannot be drawn.
    """

    def apply(self, fgraph: FunctionGraph) -> None:
        if not all(output.owner is not None and isinstance(output.owner.op, Shape) for output in fgraph.outputs):
            return
        for node in fgraph.toposort():
            if isinstance(node.op, ParameterRV) and node.op.form.law.quantile is None:
                rv = node.outputs[1]
                fgraph.replace(rv, _parameter_start(node.op, rv, *node.inputs), reason="only its shape matters")


if "evmodels_shapes_without_draws" not in optdb:
    optdb.register("evmodels_shapes_without_draws", _ShapesWithoutDraws(), "minimum_compile", position=0)


def _slope_inputs(name: str, slopes: Slopes) -> SlopeInputs:
    settings = np.broadcast_arrays(slopes.centre, slopes.width, slopes.prior_scale)
    return SlopeInputs(
        settings=model_data(f"{name}_slope_settings", settings),
        to_user=model_data(f"{name}_to_user", slopes.to_user),
        from_user=model_data(f"{name}_from_user", np.linalg.inv(slopes.to_user)),
        columns=0.0 if slopes.columns is None else slopes.columns,
    )


def parameter(
    name: str,
    prior: ParameterPrior,
    centring: Centring,
    *,
    log: bool = False,
    dims: tuple[str, ...] | None = None,
    slopes: Slopes | None = None,
    whole: bool = False,
) -> Array:
    """Add a free variable to the model in context.

    With `slopes` it is a formula's coefficients, and `prior` is that of the level at the
    covariates' mean, or of the `whole` vector.
    """
    bounds = np.array(np.broadcast_arrays(prior.lower, prior.upper), dtype=float)
    if log:
        with np.errstate(divide="ignore"):
            bounds = np.log(np.maximum(bounds, 0))
    least, most = np.clip(bounds, -OPEN, OPEN)
    rows = Settings(centring.centre, centring.width, _SOFTNESS * np.abs(centring.width), least, most)
    settings = np.array(np.broadcast_arrays(*rows, *prior.constants), dtype=float)
    shape = settings.shape[1:]
    slope_inputs: tuple[Array, ...] = ()
    if slopes is not None:
        shape += (len(slopes.to_user),)
        slope_inputs = _slope_inputs(name, slopes)
    bounded_by_rows = slopes is not None and slopes.columns is not None
    bounded = bool(np.isfinite(bounds).any()) or not (np.isscalar(centring.lower) and np.isscalar(centring.upper))
    form = _OperationForm(
        prior.law, log, len(prior.constants), shape, slopes is not None, bounded_by_rows, whole, bounded
    )
    moving = centring.shift, centring.stretch, centring.lower, centring.upper
    tensors = [model_data(f"{name}_settings", settings), *moving, *slope_inputs, *prior.given]
    inputs = [normalize_rng_param(None), *(pt.as_tensor(np.float64(x) if isinstance(x, float) else x) for x in tensors)]
    rv = _operation(form, *(variable.type for variable in inputs))(*inputs)
    # PyMC would build the whole inverse transform just to learn the type of the sampler's
    # coordinate, which is the variable's own. That would be most of a factory's time.
    model = pm.modelcontext(None)
    transform = form.transform
    model.register_rv(rv, name, dims=dims, default_transform=None)
    model.rvs_to_transforms[rv] = transform
    model.rvs_to_values[rv].name = f"{name}_{transform.name}__"
    return rv
