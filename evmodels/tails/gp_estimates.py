"""The GP's maximum likelihood estimates for many samples at once."""

import numpy as np
from scipy.optimize import elementwise

_SEARCH_RANGE = (-25.0, 200.0)  # of t = log(1 + xi max(y) / sigma)
_FIRST_STEP = 0.5


def gp_estimates(samples: np.ndarray, near: float = 0.0) -> tuple[np.ndarray, np.ndarray]:
    """The maximum likelihood ``sigma`` and ``xi >= -1`` of each row of excesses.

    Given ``theta = xi / sigma`` the best ``xi`` is the mean of ``log(1 + theta y)``, so the search
    is in one dimension (Grimshaw, 1993). It starts from a `theta` that is `near`.
    """
    largest = samples.max(axis=1)
    scaled = samples / largest[:, None]

    def profile(t: np.ndarray, rows: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The scale, the shape and the mean negative log likelihood, at ``theta = expm1(t)``."""
        theta = np.where(t == 0, np.finfo(float).eps, np.expm1(t))
        terms = scaled[rows] * theta[..., None]
        mean_log = np.log1p(terms, out=terms).mean(axis=-1)
        xi = np.maximum(mean_log, -1)
        return xi / theta, xi, np.log(xi / theta) + (1 + 1 / xi) * mean_log

    def loss(t: np.ndarray, rows: np.ndarray) -> np.ndarray:
        return profile(t, rows)[2]

    rows, (least, most) = np.arange(len(samples)), _SEARCH_RANGE
    start = np.clip(np.log1p(np.maximum(near * largest, -0.999)), least + 1, most - 1)
    sides = {"xl0": start - _FIRST_STEP, "xr0": start + _FIRST_STEP, "xmin": least, "xmax": most}
    bracket = elementwise.bracket_minimum(loss, start, **sides, args=(rows,), maxiter=12)
    search = elementwise.find_minimum(loss, bracket.bracket, args=(rows,), tolerances={"xatol": 1e-2})
    sigma, xi, _ = profile(np.where(search.success, search.x, bracket.bracket[1]), rows)
    return sigma * largest, xi
