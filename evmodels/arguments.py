"""Checks of plain arguments: numbers, counts, probabilities, choices and seeds."""

from collections.abc import Iterable
from numbers import Real
from typing import Any

import numpy as np

from evmodels.errors import InputError

Seed = int | np.random.Generator | None


def is_number(value: Any) -> bool:
    """Whether `value` is one real number, and not a boolean."""
    return isinstance(value, Real) and not isinstance(value, bool)


def number(name: str, value: Any, above: float = -np.inf, below: float = np.inf) -> float:
    """One finite number, strictly between the limits."""
    if np.ndim(value) != 0:
        raise InputError(f"{name} must be a single number, not {np.size(value)} values.")
    return float(numbers(name, value, above, below)[0])


def numbers(name: str, values: Any, above: float = -np.inf, below: float = np.inf) -> np.ndarray:
    """One or more finite numbers, strictly between the limits, as a vector."""
    try:
        array = np.atleast_1d(np.asarray(values))
        if values is None or array.dtype.kind not in "iufO":
            raise TypeError
        array = array.astype(float)
    except (TypeError, ValueError):
        raise InputError(f"{name} must be numeric, not {values!r}.") from None
    if array.ndim != 1 or array.size == 0:
        raise InputError(f"{name} must be a number or a flat list of numbers, not {values!r}.")
    bad = ~((array > above) & (array < below))
    if bad.any():
        limits = [f"above {above:g}"] * (above > -np.inf) + [f"below {below:g}"] * (below < np.inf)
        raise InputError(f"{name} must be {' and '.join(['finite', *limits])}, not {array[bad][0]:g}.")
    return array


def probability(name: str, value: Any) -> float:
    """One probability, strictly between 0 and 1."""
    return number(name, value, 0, 1)


def count(name: str, value: Any, least: int = 1) -> int:
    """One whole number of at least `least`."""
    if not is_number(value) or not np.isfinite(value) or value != int(value) or value < least:
        raise InputError(f"{name} must be a whole number of at least {least}, not {value!r}.")
    return int(value)


def choice(name: str, value: Any, options: Iterable[str]) -> str:
    """One of a few names."""
    options = list(options)
    if not isinstance(value, str) or value not in options:
        raise InputError(f"{name} must be one of {', '.join(map(repr, options))}, not {value!r}.")
    return value


def seed(random_seed: Seed) -> int:
    """A seed that can be printed and passed back in; a new one when none is given."""
    if random_seed is None or isinstance(random_seed, np.random.Generator):
        return int(np.random.default_rng(random_seed).integers(2**31))
    return count("random_seed", random_seed, 0)


def child_seed(parent: int, *path: int) -> int:
    """An independent seed for one part of a larger job."""
    return int(np.random.SeedSequence(parent, spawn_key=path).generate_state(1)[0])
