"""How the intensity of rain falls with its duration (Koutsoyiannis, Kozonis and Manetas, 1998)."""

from evmodels.tails.reduced import Array, Namespace


def log_multiplier(xp: Namespace, hours: Array, reference: Array, exponent: Array, offset: Array) -> Array:
    """The log of ``((hours + offset) / (reference + offset))^-exponent``."""
    return exponent * (xp.log(reference + offset) - xp.log(hours + offset))
