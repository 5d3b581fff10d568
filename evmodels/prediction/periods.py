"""The check of return periods."""

from typing import Any

import numpy as np

from evmodels import arguments
from evmodels.errors import InputError


def checked_periods(periods: Any, kind: str | None = None) -> np.ndarray:
    """The periods as a vector. `kind` is None where the caller offers no such choice."""
    vector = arguments.numbers("periods", periods)
    if kind is not None and arguments.choice("kind", kind, ("annual", "recurrence")) == "recurrence":
        return arguments.numbers("periods", vector, 0)
    if vector.min() <= 1:
        remedy = "Leave it out." if kind is None else "For positive periods of a year or less, use kind='recurrence'."
        raise InputError(
            f"periods must be longer than 1 year, not {vector.min():g}: the N-year level is passed in one year of N. "
            + remedy
        )
    return vector
