"""Whether `analyze` keeps the levels of minima from going below zero."""

from typing import NamedTuple

import numpy as np

from evmodels.analysis.settings import Settings
from evmodels.errors import warn
from evmodels.families import GEV
from evmodels.families.parameter import P_EXCEED, XI
from evmodels.likelihoods.low_flows import check_positive, is_zero, obstacle
from evmodels.records.extremes import Extremes
from evmodels.records.record import Record
from evmodels.report.choices import Choice

_FREE_OF_UNITS = {XI.name, P_EXCEED.name}


class Scale(NamedTuple):
    """Whether logarithms are fitted, whether zeros then call for the GEV, and what to tell the user."""

    positive: bool
    needs_gev: bool
    choices: list[Choice]


def scale_for(given: Extremes | Record, record: Record, model: str, settings: Settings) -> Scale:
    """The scale of the fit. `model` is the one that would be fitted on the data's own."""
    if settings.family.is_positive or (settings.family != GEV and settings.positive == "auto"):
        return Scale(False, False, [])  # the user's family is fitted as it is
    if settings.positive is True:
        check_positive(record, settings.sign)
    elif not settings.positive or not settings.minima or (record.values < 0).any():
        return Scale(False, False, [])
    elif reason := obstacle(record) or _conflict(given, record, model, settings):
        text = f"No value is negative, but levels may be, since {reason}."
        warn(f"{text} Pass positive=False if that is as it should be.")
        return Scale(False, False, [Choice("positive", text)])

    text = "No value is negative, so the logarithms were fitted, and no level is negative."
    has_zeros = bool(is_zero(record).any())
    if has_zeros:
        text += " Zeros were taken as real, as of a dry river, and their chance was estimated."
    text += " If the quantity can fall below zero, as a temperature can, pass positive=False."
    needs_gev = has_zeros and model == "gp" and not _insists_on_gp(given, settings)
    return Scale(True, needs_gev, [Choice("positive", text)])


def _insists_on_gp(given: Extremes | Record, settings: Settings) -> bool:
    return settings.model == "gp" or settings.threshold is not None or isinstance(given, Extremes)


def _conflict(given: Extremes | Record, record: Record, model: str, settings: Settings) -> str | None:
    """What the user asked for that a fit of logarithms would misread, or cannot do."""
    prior = settings.prior
    if isinstance(prior, dict):
        may_have_units = not set(prior) <= _FREE_OF_UNITS
    else:
        may_have_units = not isinstance(prior, str) and not type(prior).__module__.startswith("evmodels.")
    if may_have_units:
        return "your prior was read in the data's units (positive=True reads it as that of the logarithms)"
    if model == "gp" and is_zero(record).any() and _insists_on_gp(given, settings):
        return "the GP has no share for the zeros (the GEV of the whole series has one, with model='gev')"
    if model == "gp" and isinstance(given, Extremes) and np.ndim(given.threshold) and settings.threshold is None:
        return "the threshold varies"
    return None
