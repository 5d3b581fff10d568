"""One likelihood for maxima, r largest values, excesses and point processes.

All are the limiting Poisson process seen in different ways. A row contributes the log
intensity at its value if a point lies there, less `exposure` times the expected number of
points above it:

=================  =======================  =========================================
Model              A point's closing        Rows without a point
=================  =======================  =========================================
GEV                1
r largest          1 for a block's last
GP                 0, with ``mu = 0``
point process      0                        thresholds, closing with their years
censored POT       k / n                    the threshold, closing with (n - k) k / n
=================  =======================  =========================================
"""

from dataclasses import dataclass

import numpy as np

from evmodels.tails.reduced import Array, inside, log_intensities, reduced, reduced_or_limit, reduced_slope


@dataclass(frozen=True)
class Points:
    """The rows of the likelihood. Those with a point come first, and number `n`."""

    values: np.ndarray
    exposure: np.ndarray
    n: int

    def loglik(self, mu: Array, sigma: Array, xi: Array) -> np.ndarray:
        """Each row's term, along the last axis."""
        with np.errstate(over="ignore", invalid="ignore"):
            terms = log_intensities(self.values - mu, sigma, xi, self.exposure if self.exposure.any() else None)
            if self.n < len(self.values):
                mu, sigma, xi = (np.broadcast_to(x, terms.shape)[..., self.n :] for x in (mu, sigma, xi))
                w = (self.values[self.n :] - mu) / sigma
                terms[..., self.n :] = -self.exposure[self.n :] * np.exp(-reduced_or_limit(np, w, xi))
        return terms

    def scores(self, mu: Array, sigma: Array, xi: Array) -> np.ndarray:
        """The derivatives of each row's term in ``(mu, log sigma, xi)``, of shape (3, rows)."""
        w = (self.values - mu) / sigma
        within = inside(w, xi)
        w, point = np.where(within, w, 0.0), np.arange(len(w)) < self.n
        g = reduced(np, w, xi)
        in_g = self.exposure * np.exp(-g) - point * (1 + xi)
        in_w = in_g / (1 + xi * w)
        return within * np.array([-in_w / sigma, -in_w * w - point, in_g * reduced_slope(np, w, xi) - point * g])
