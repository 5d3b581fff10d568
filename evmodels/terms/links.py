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
    # Nearly linear up to 0.8. Under tanh, the sampler meets a funnel wherever the parameter nears 1.
    "within_one": Link(
        lambda xp, x: x / xp.sqrt(xp.sqrt(xp.sqrt(1 + ((x**2) ** 2) ** 2))),
        lambda value: value / (1 - value**8) ** 0.125,
    ),
    "below_one": Link(lambda xp, x: 1 - xp.exp(-x), lambda value: -np.log1p(-value)),
}
