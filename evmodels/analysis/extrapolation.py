"""Notices a headline level that lies far beyond anything in the record."""

import numpy as np
import pandas as pd

from evmodels.analysis.fitted import Fitted
from evmodels.errors import warn
from evmodels.inference.diagnostics import diagnose, has_converged
from evmodels.report.findings import headline_period_of
from evmodels.results.description import fit_record_of

_MAX_RANGES = 10  # of the fitted extremes
_MAX_RANGES_UNDER_MDI = 3  # on real rivers, such levels were far too high for the later years
_MAX_PERIOD = 1000  # a level that is rarer than this is expected to lie far out


def warn_of_extrapolation(fitted: Fitted, levels: pd.DataFrame) -> None:
    """A very heavy tail can be right, as for losses. But nobody should rest on one without knowing it."""
    record, period = fit_record_of(fitted.idata), headline_period_of(levels)
    sign = record.required_tail().sign
    values, level = sign * record.required_extremes().values, sign * levels.loc[period, "predictive"]
    is_mdi_of_maxima = fitted.prior == "mdi" and record.threshold is None
    is_far = level - values.min() > (_MAX_RANGES_UNDER_MDI if is_mdi_of_maxima else _MAX_RANGES) * np.ptp(values)
    if is_far and period <= _MAX_PERIOD and has_converged(diagnose(fitted.idata)):
        other = "prior='martins_stedinger'" if record.required_tail().family.tail_index else "family='gev'"
        warn(
            f"The predictive {period:g}-year level, {sign * level:.3g}, lies far beyond the record's most extreme "
            f"value, {sign * values.max():g}. It rests on a very heavy tail, which the record hardly pins down. Unless "
            f"you expect such a tail, as of insurance losses, compare the level under {other}."
        )
