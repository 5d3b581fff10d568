"""The grid command's options, checked before PyMC is imported. `fit_grid` checks how they go with the data."""

from typing import Any

from evmodels import arguments
from evmodels.analysis.settings import checked_sampling
from evmodels.families.checking import maxima_family
from evmodels.likelihoods.ties import checked_resolution
from evmodels.prediction.periods import checked_periods
from evmodels.priors.names import check_name


def checked_options(**options: Any) -> dict[str, Any]:
    """The options as they are, if each is sound on its own."""
    arguments.choice("model", options["model"], ("gev", "gp"))
    maxima_family(options["family"])
    checked_periods(options["periods"])
    checked_resolution(options["resolution"])
    check_name(options["prior"])
    checked_sampling(options["draws"], options["tune"], options["target_accept"])
    arguments.seed(options["random_seed"])
    arguments.count("start_month", options["start_month"])
    for name in ("quantile", "prob"):
        arguments.probability(name, options[name])
    for name in ("obs_per_year", "years"):
        if options[name] is not None:
            arguments.number(name, options[name], 0)
    return options
