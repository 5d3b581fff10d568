"""The log likelihood of each observation at each draw."""

from collections.abc import Callable

import numpy as np

from evmodels.inference.threads import in_threads, usable_cores
from evmodels.results.parameters import Draws

_BATCH_TERMS = 60_000  # few enough for the temporaries to stay in the processor's cache
_FEWEST_BATCH_DRAWS = 16  # a long record's own work, such as scaling its covariates, is repeated for each batch
_TERMS_FOR_A_THREAD = 500_000


def pointwise_terms(pointwise: Callable[[Draws], np.ndarray], draws: Draws, cores: int | None) -> np.ndarray:
    """An array of shape (draws, terms), filled in batches of draws."""

    def batch(part: slice) -> np.ndarray:
        return pointwise({name: x[part] for name, x in draws.items()})

    n_draws, n_terms = len(next(iter(draws.values()))), batch(slice(1)).shape[1]
    terms = np.empty((n_draws, n_terms))
    size = max(_BATCH_TERMS // max(n_terms, 1), _FEWEST_BATCH_DRAWS)
    parts = [slice(first, first + size) for first in range(0, n_draws, size)]

    def fill(part: slice) -> None:
        terms[part] = batch(part)

    list(in_threads(fill, parts, min(usable_cores(cores), terms.size // _TERMS_FOR_A_THREAD)))
    return terms
