"""The links that keep a parameter legal under a formula."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from evmodels.tails.reduced import Array


class Link(NamedTuple):
    """From the predictor to the parameter, in either namespace, and back in NumPy."""

    inverse: Callable[[Any, Array], Array]
    apply: Callable[[Array], Array]


LINKS = {
    "identity": Link(lambda xp, x: x, lambda value: value),
    "log": Link(lambda xp, x: xp.exp(x), np.log),
    "logit": Link(lambda xp, x: 1 / (1 + xp.exp(-x)), lambda p: np.log(p / (1 - p))),
    "tanh": Link(lambda xp, x: 2 / (1 + xp.exp(-2 * x)) - 1, np.arctanh),
    "below_one": Link(lambda xp, x: 1 - xp.exp(-x), lambda value: -np.log1p(-value)),
}
