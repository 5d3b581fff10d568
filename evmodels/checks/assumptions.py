"""All the checks of a result: as a table, and as one warning."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from evmodels import _compat, arguments
from evmodels._compat import Result
from evmodels.checks import (
    annual_maxima,
    clusters,
    counts,
    discordant_site,
    joint_tail,
    outlier,
    physical_bound,
    scaling,
    seasonal_gaps,
    short_record,
    site_dependence,
    step,
    ties,
    trend,
)
from evmodels.checks.evidence import Check, Evidence
from evmodels.checks.verdict import Verdict, not_made
from evmodels.errors import AssumptionWarning, InputError, collected, warn
from evmodels.prediction.fits import fits_of

BY_CHANCE = "A few sound records in a hundred fail a check by chance."

# A grid's flags go by this order, and stores hold them. Add a new check of one series at the end.
OF_ONE_SERIES = (
    trend,
    step,
    outlier,
    clusters,
    ties,
    seasonal_gaps,
    annual_maxima,
    physical_bound,
    short_record,
    counts,
)
CHECKS: dict[str, Check] = {
    module.__name__.rpartition(".")[2]: module.check
    for module in (*OF_ONE_SERIES, scaling, site_dependence, discordant_site, joint_tail)
}


def check_assumptions(idata: Result, periods: ArrayLike | None = None) -> pd.DataFrame:
    """Check what a fit assumes of its data, and say how much each failure matters.

    The checks are ``trend``, ``step``, ``outlier``, ``clusters``, ``ties``, ``seasonal_gaps``,
    ``annual_maxima``, ``physical_bound`` and ``short_record``. Under covariates they look at
    the residuals. A dated list of events has ``counts`` too. A Heffernan-Tawn fit has ``clusters`` and ``joint_tail``.
    A fit of `idf_model` is checked duration by duration, and has ``scaling`` too.
    A fit that pools sites also has ``site_dependence`` and ``discordant_site``.
    `sample` runs them too, and warns of any failure with `AssumptionWarning`.

    Parameters
    ----------
    idata : result
        Of `sample` or `weigh_thresholds`, or loaded. Of `average_models`, the fit of most weight is checked.
    periods : float or sequence, optional
        The return periods that you need. By default findings speak of the 100-year level.

    Returns
    -------
    DataFrame
        A row for each check that applies, with the columns ``passed``, ``finding`` and ``advice``.
        ``passed`` is ``pd.NA`` where the check could not be made. In the advice, ``y`` stands for your data.

    See Also
    --------
    diagnose : The checks of the sampler.

    Examples
    --------
    >>> idata = ev.sample(ev.gev_model(ev.datasets.venice()["r1"]), random_seed=1, progressbar=False, checks=False)
    >>> bool(ev.check_assumptions(idata).loc["trend", "passed"])
    False
    """
    verdicts = verdicts_of(idata, periods)
    table = pd.DataFrame(list(verdicts.values()), pd.Index(list(verdicts), name="check"), list(Verdict._fields))
    return table.astype({"passed": "boolean"})


def verdicts_of(idata: Result, periods: ArrayLike | None = None) -> dict[str, Verdict]:
    """The verdict of each check that applies."""
    asked = None if periods is None else np.atleast_1d(arguments.numbers("periods", periods, 0))
    if hasattr(idata, "members"):
        idata = idata.members[max(idata.members, key=lambda name: idata.weights[name])]
    fits = fits_of(idata)
    is_average = fits[0].record.candidates is not None and _compat.is_result(idata)
    evidence = Evidence(fits, asked, _compat.group(idata, "threshold_weights") if is_average else None)
    verdicts = {}
    with collected(), np.errstate(all="ignore"):
        for name, check in CHECKS.items():
            try:
                verdict = check(evidence)
            except InputError as error:  # the fit stands, and its predictions will give this refusal themselves
                verdict = not_made(str(error).rstrip("."))
            if verdict is not None:
                verdicts[name] = verdict
    return verdicts


def failures(verdicts: dict[str, Verdict]) -> list[str]:
    """A paragraph for each check that failed."""
    return [f"{name}: {each.finding} {each.advice}" for name, each in verdicts.items() if each.passed is False]


def warn_of_assumptions(idata: Result, periods: ArrayLike | None = None, subject: str = "The data") -> None:
    """Raise one `AssumptionWarning` that lists every failed check, if any fails."""
    if failed := failures(verdicts_of(idata, periods)):
        lines = [f"{subject} do not meet what the model assumes.", *(f"- {paragraph}" for paragraph in failed)]
        last = f"{BY_CHANCE} See ev.check_assumptions(idata). checks=False turns this off."
        warn("\n".join([*lines, last]), AssumptionWarning)
