"""How `analyze` averages over thresholds."""

from evmodels.priors.informative import WeaklyInformative

THRESHOLD_PRIOR = WeaklyInformative(scale=0.4, xi_max=3.0)
"""Wider than for maxima. The highest thresholds guard against bias, and a tight prior would silence them."""
