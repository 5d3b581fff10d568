"""Observed counts whose probability is known on the log scale."""

from functools import cache
from typing import Any

import pytensor.tensor as pt
from pymc.distributions.distribution import Discrete, SymbolicRandomVariable
from pymc.pytensorf import normalize_rng_param
from pytensor.graph.basic import Apply
from pytensor.tensor.random.basic import binomial, poisson

from evmodels.tails.reduced import Array


class _CountRV(SymbolicRandomVariable):
    extended_signature = "[rng],(),()->[rng],()"

    @staticmethod
    def draw(rng: Any, first: Array, second: Array) -> Apply:
        raise NotImplementedError

    @classmethod
    def rv_op(cls, first: Array, second: Array, size: Any = None, rng: Any = None) -> Array:
        inputs = normalize_rng_param(rng), first, second
        kind: Any = cls
        return _operation(kind, *(variable.type for variable in inputs))(*inputs)


@cache
def _operation(kind: Any, *types: Any) -> _CountRV:
    inputs = [type_() for type_ in types]
    next_rng, counts = kind.draw(*inputs).outputs
    return kind(inputs=inputs, outputs=[next_rng, counts.astype("float64")])


class IntervalCountRV(_CountRV):
    """The random operation behind `IntervalCount`."""

    name = "within"
    _print_name = ("IntervalCount", "\\operatorname{IntervalCount}")

    @staticmethod
    def draw(rng: Any, first: Array, second: Array) -> Apply:
        """Binomial draws."""
        return binomial.make_node(rng, None, pt.round(first).astype("int64"), pt.exp(second))


class IntervalCount(Discrete):
    """How many of `trials` values fall in an interval of log probability `log_p`.

    A censored value is observed as "all of them did", the only count that `logp` serves.
    Unlike ``pm.Binomial``, its gradient stays finite where the probability reaches one.
    """

    rv_type = IntervalCountRV
    rv_op = IntervalCountRV.rv_op

    @classmethod
    def dist(cls, trials: Array, log_p: Array, **kwargs: Any) -> Array:
        """The distribution, outside any model."""
        return IntervalCountRV.rv_op(trials, log_p)

    def logp(value: Array, trials: Array, log_p: Array) -> Array:
        """The log probability that all the values fall in the interval."""
        return value * log_p


class ArrivalsRV(_CountRV):
    """The random operation behind `Arrivals`."""

    name = "arrivals"
    _print_name = ("Arrivals", "\\operatorname{Arrivals}")

    @staticmethod
    def draw(rng: Any, first: Array, second: Array) -> Apply:
        """Poisson draws."""
        return poisson.make_node(rng, None, first)


class Arrivals(Discrete):
    """The number of points of a Poisson process, with the density of their observed times.

    `expected` is the integral of the rate, and `log_rate` its mean log at those times.
    """

    rv_type = ArrivalsRV
    rv_op = ArrivalsRV.rv_op

    @classmethod
    def dist(cls, expected: Array, log_rate: Array, **kwargs: Any) -> Array:
        """The distribution, outside any model."""
        return ArrivalsRV.rv_op(expected, log_rate)

    def logp(value: Array, expected: Array, log_rate: Array) -> Array:
        """The log likelihood of the times."""
        return value * log_rate - expected
