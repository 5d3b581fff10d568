"""The log likelihood of each observation at each draw."""

from collections.abc import Callable

import numpy as np

from evmodels.errors import warn
from evmodels.inference.threads import in_threads, usable_cores
from evmodels.memory import has_room_for
from evmodels.results.parameters import Draws

_BATCH_TERMS = 60_000  # few enough for the temporaries to stay in the processor's cache
_FEWEST_BATCH_DRAWS = 16  # a long record's own work, such as scaling its covariates, is repeated for each batch
_TERMS_FOR_A_THREAD = 500_000
_BYTES_PER_TERM = 8
_COPIES = 2.2  # saving builds the file in memory, beside the result


def pointwise_terms(pointwise: Callable[[Draws], np.ndarray], draws: Draws, cores: int | None) -> np.ndarray | None:
    """An array of shape (draws, terms), filled in batches of draws. None, with a warning, if memory is too small."""

    def batch(part: slice) -> np.ndarray:
        return pointwise({name: x[part] for name, x in draws.items()})

    n_draws, n_terms = len(next(iter(draws.values()))), batch(slice(1)).shape[1]
    n_bytes = _BYTES_PER_TERM * n_draws * n_terms
    if not has_room_for(_COPIES * n_bytes):
        warn(
            f"The log likelihood of {n_terms:,} terms at {n_draws:,} draws needs {n_bytes / 1e9:.2g} GB, and as much "
            "again to be saved, which is more memory than is free. It is left out. The fit and its levels are "
            "unaffected, but az.loo and average_models need it. Use fewer draws to keep it, or pass "
            "log_likelihood=False to ev.sample."
        )
        return None
    terms = np.empty((n_draws, n_terms))
    size = max(_BATCH_TERMS // max(n_terms, 1), _FEWEST_BATCH_DRAWS)
    parts = [slice(first, first + size) for first in range(0, n_draws, size)]

    def fill(part: slice) -> None:
        terms[part] = batch(part)

    list(in_threads(fill, parts, min(usable_cores(cores), terms.size // _TERMS_FOR_A_THREAD)))
    return terms
