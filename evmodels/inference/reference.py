"""Two evaluations of a model that owe nothing to a compiled density, or to the key that finds it."""

from collections.abc import Hashable
from math import prod
from typing import Any, NamedTuple

import numpy as np
import pytensor
import pytensor.tensor as pt
from pymc.logprob.abstract import _logprob
from pymc.logprob.utils import local_check_parameter_to_ninf_switch
from pytensor.graph import clone_replace, rewrite_graph
from pytensor.graph.basic import Apply, Variable
from pytensor.graph.rewriting.basic import in2out
from pytensor.graph.traversal import toposort

from evmodels.distributions.symbolic import INTERPRETED
from evmodels.inference.interpreter import Interpreter, Step
from evmodels.inference.structure import ModelGraph, Shapes, distribution_of, kept_variables

_MOST_TERMS = 256
_ENDLESS_REWRITE = "local_zero_div"  # on 0 / x with an axis of length one, it never comes to rest
_terms: dict[Hashable, Interpreter] = {}


class Evaluation(NamedTuple):
    """A model at one point of the sampler's coordinates."""

    logp: float
    gradient: np.ndarray
    kept: dict[str, np.ndarray]


def split(flat: np.ndarray, shapes: Shapes) -> list[np.ndarray]:
    """The arrays of these shapes that lie end to end along the last axis."""
    parts, first = [], 0
    for shape in shapes:
        parts.append(flat[..., first : first + prod(shape)].reshape(flat.shape[:-1] + shape))
        first += prod(shape)
    return parts


def stable_logp(graph: ModelGraph, without: tuple[str, ...] = ()) -> Variable:
    """The log density with nutpie's rewrites, but for those named: PyMC relies on them."""
    rewrites = ["canonicalize", "stabilize"]
    return rewrite_graph(clone_replace(graph.logp), include=rewrites, exclude=(*without, _ENDLESS_REWRITE))


def _arguments(graph: ModelGraph, shapes: Shapes, point: np.ndarray) -> list[np.ndarray]:
    parts = zip(split(point, shapes), graph.model.value_vars, strict=True)
    return [part.astype(variable.dtype) for part, variable in parts]


def _named(graph: ModelGraph, kept: list[Any]) -> dict[str, np.ndarray]:
    variables = kept_variables(graph.model)
    return {variable.name: np.array(x, dtype=float) for variable, x in zip(variables, kept, strict=True)}


class QuickReference:
    """The log density and the kept values, from a walk through this model's own graph. It has no gradient."""

    def __init__(self, graph: ModelGraph, shapes: Shapes) -> None:
        self.graph, self.shapes = graph, shapes
        model = graph.model
        self.given: dict[Variable, np.ndarray] = {}
        self.terms: list[np.ndarray] = []
        if graph.is_transparent:
            steps = {rv.owner: self._random_step(rv) for rv in model.basic_RVs}
            steps |= {prior.owner: _prior_step for prior in graph.priors}
            self.observations = Interpreter([], graph.observations)()
            self.walk = Interpreter([], [*kept_variables(model), *model.potentials, *model.observed_RVs], steps)
        else:
            self.walk = Interpreter(model.value_vars, [*graph.kept, graph.logp])

    def _random_step(self, rv: Any) -> Step:
        """In place of a draw, a random variable takes its given value and notes its log density."""
        model, node, priors = self.graph.model, rv.owner, self.graph.priors
        term = _term(node, model.rvs_to_values[rv].type, model.rvs_to_transforms.get(rv), priors)

        def step(*inputs: Any) -> Any:
            arguments: list[Any] = []
            for variable, argument in zip(node.inputs, inputs, strict=True):
                arguments += argument if variable in priors else [argument]
            value, logp = term(self.given[rv], *arguments)
            self.terms.append(logp)
            return value if len(node.outputs) == 1 else [value if output is rv else None for output in node.outputs]

        return step

    def __call__(self, point: np.ndarray) -> Evaluation:
        """The model at a point."""
        model, arguments = self.graph.model, _arguments(self.graph, self.shapes, point)
        n_kept = len(kept_variables(model))
        if self.graph.is_transparent:
            self.given = dict(zip(model.basic_RVs, [*arguments, *self.observations], strict=True))
            self.terms = []
            values = self.walk()
            terms = self.terms + values[n_kept : n_kept + len(model.potentials)]
        else:
            values = self.walk(*arguments)
            terms = values[n_kept:]
        return Evaluation(float(sum(map(np.sum, terms))), np.empty(0), _named(self.graph, values[:n_kept]))


def _prior_step(*inputs: Any) -> list[Any]:
    """A prior is not drawn from: it hands its own inputs on to its parameter."""
    return [None, list(inputs)]


def _blank_inputs(node: Apply, priors: set[Variable]) -> tuple[list[Variable], list[Variable]]:
    """Inputs like the node's that hold no numbers, and the variables that they are made of."""
    inputs, blanks = [], []
    for variable in node.inputs:
        if variable in priors:
            own = [parameter.type() for parameter in variable.owner.inputs]
            inputs.append(variable.owner.clone_with_new_inputs(own).outputs[variable.index])
            blanks += own
        else:
            inputs.append(variable.type())
            blanks.append(inputs[-1])
    return inputs, blanks


def _term(node: Apply, value_type: Any, transform: Any, priors: set[Variable]) -> Interpreter:
    """From one variable's coordinate and inputs to its value and log density. It holds no model's numbers."""
    input_types = [variable.type for variable in node.inputs]
    densities = [(x.owner.op, *(parameter.type for parameter in x.owner.inputs)) for x in node.inputs if x in priors]
    key = (distribution_of(node.op), transform, value_type, *input_types, *densities)
    if key not in _terms:
        coordinate = value_type()
        inputs, blanks = _blank_inputs(node, priors)
        value = coordinate if transform is None else transform.backward(coordinate, *inputs)
        logp = _logprob(node.op, (value,), *inputs).sum()
        if transform is not None:
            logp += transform.log_jac_det(coordinate, *inputs).sum()
        if len(_terms) >= _MOST_TERMS:
            _terms.clear()
        outputs = rewrite_graph([value, logp], include=["merge1"], clone=False)
        _terms[key] = Interpreter([coordinate, *blanks], outputs)
    return _terms[key]


class ExactReference:
    """PyTensor's own value and symbolic gradient of what nutpie would compile. It takes a second or so to build."""

    def __init__(self, graph: ModelGraph, shapes: Shapes) -> None:
        self.graph, self.shapes = graph, shapes
        logp = stable_logp(graph)
        gradient = pt.grad(logp, graph.model.value_vars, disconnected_inputs="ignore")
        outputs = clone_replace([logp, *gradient, *graph.kept])
        outputs = rewrite_graph(outputs, include=[], custom_rewrite=in2out(local_check_parameter_to_ninf_switch))
        self.function = pytensor.function(
            graph.model.value_vars, outputs, mode=INTERPRETED, on_unused_input="ignore", accept_inplace=True
        )
        computed = [output for node in toposort(outputs[:1] + graph.kept) for output in node.outputs]
        self.rounds_to_single = any(getattr(v, "dtype", "") == "float32" for v in computed + graph.model.value_vars)

    def __call__(self, point: np.ndarray) -> Evaluation:
        """The model at a point."""
        logp, *rest = self.function(*_arguments(self.graph, self.shapes, point))
        gradient, kept = rest[: len(self.shapes)], rest[len(self.shapes) :]
        return Evaluation(float(logp), np.concatenate([np.ravel(part) for part in gradient]), _named(self.graph, kept))
