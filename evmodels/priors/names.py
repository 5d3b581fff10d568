"""The names that ``prior=`` takes. They can be checked without importing PyMC."""

from evmodels.errors import InputError

CLASS_NAMES = {
    "mdi": "MDI",
    "weakly_informative": "WeaklyInformative",
    "jeffreys": "Jeffreys",
    "flat": "Flat",
    "empirical_bayes": "EmpiricalBayes",
    "martins_stedinger": "MartinsStedinger",
    "normal": "Normal",
}


def unknown_prior(prior: object) -> InputError:
    """The refusal of something that is no prior."""
    return InputError(
        f"prior must be one of {', '.join(map(repr, CLASS_NAMES))}, an object such as ev.priors.MDI(), or a dict of "
        f"PyMC distributions, not {prior!r}."
    )


def check_name(prior: object) -> None:
    """Refuse text that names no prior."""
    if isinstance(prior, str) and prior.lower() not in CLASS_NAMES:
        raise unknown_prior(prior)
