"""The term ``nn(...)``: a neural network with one hidden layer of tanh units."""

from dataclasses import dataclass
from types import ModuleType
from typing import NamedTuple

import numpy as np
import pandas as pd

from evmodels import arguments
from evmodels.errors import InputError
from evmodels.tails.reduced import Array
from evmodels.terms.expressions import Factor, evaluate

_MOST_HIDDEN_UNITS = 20


class NetworkInput(NamedTuple):
    """An expression of covariates, with the mean and standard deviation that standardise it."""

    expression: str
    centre: float
    scale: float


@dataclass(frozen=True)
class Network:
    """The network's shape. Its weights run unit by unit: one for each input, the bias, and the output weight."""

    n_hidden: int
    inputs: list[NetworkInput]

    def columns(self, frame: pd.DataFrame) -> np.ndarray:
        """The standardised inputs."""
        return np.column_stack([(evaluate(each.expression, frame) - each.centre) / each.scale for each in self.inputs])

    def unit_outputs(self, xp: ModuleType, columns: Array, weights: Array) -> list[Array]:
        """What each hidden unit adds to the predictor, which is zero at the inputs' mean."""
        n_inputs = len(self.inputs)
        per_unit = n_inputs + 2
        outputs = []
        for first in range(0, self.n_hidden * per_unit, per_unit):
            slopes = weights[..., first : first + n_inputs]
            bias = weights[..., first + n_inputs, None]
            output_weight = weights[..., first + n_inputs + 1, None]
            activation = xp.dot(slopes, columns.T) + bias
            outputs.append(output_weight * (xp.tanh(activation) - xp.tanh(bias)))
        return outputs


def learn_network(factor: Factor, frame: pd.DataFrame) -> Network:
    """Fit a term ``nn(...)`` to the covariates."""
    n_hidden = arguments.count("hidden", factor.options["hidden"])
    inputs = []
    for expression in factor.inputs:
        x = evaluate(expression, frame)
        inputs.append(NetworkInput(expression, float(x.mean()), float(x.std())))
    if n_hidden > _MOST_HIDDEN_UNITS or any(each.scale == 0 for each in inputs):
        raise InputError(
            f"nn(...) takes at most {_MOST_HIDDEN_UNITS} hidden units, and covariates that vary. Simplify it."
        )
    return Network(n_hidden, inputs)
