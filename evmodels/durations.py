"""Durations such as ``"10min"``, and units of rain such as ``"mm/h"``."""

import datetime
import re
import unicodedata
from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from evmodels.errors import InputError

DURATION = "duration"
"""The name of the covariate."""

_SPELLINGS = {
    1 / 3600: "s sec secs second seconds",
    1 / 60: "min mins minute minutes",
    1.0: "h hr hrs hour hours",
    24.0: "d day days",
}
_HOURS_IN = {word: hours for hours, words in _SPELLINGS.items() for word in words.split()}
_WORD = "|".join(_HOURS_IN)
_DURATION = re.compile(rf"(?i)\s*(\d*\.?\d+)[ _-]?({_WORD})\s*")
_RATE = re.compile(rf"(?i)\s*(.+?)(?:\s*(?:/| per )\s*(\d*) ?({_WORD})|[ .]({_WORD})(?:\^|\*\*)?-1)\s*")
_DEPTH = re.compile(r"(?i)(0\.1 ?)?(mm|cm|m|in|inch|inches|millimet(er|re)s?|kg[ /]m(-2|2|\^2|\*\*-2|\^-2))")
_FLOW = re.compile(r"(?i)cfs|cms|cumecs?")  # a mean flow keeps these units, whatever the duration
_TYPOGRAPHY = str.maketrans({"\N{MINUS SIGN}": "-", "\N{EN DASH}": "-", "\N{MIDDLE DOT}": " ", "{": "", "}": ""})


def is_duration(label: Any) -> bool:
    """Whether a label is a span of time, or names one."""
    if isinstance(label, str):
        return _DURATION.fullmatch(label) is not None
    return isinstance(label, datetime.timedelta | np.timedelta64)


def hours_of(label: Any) -> float:
    """A duration in hours. A bare number is refused, since it could count minutes, hours or days."""
    if not is_duration(label):
        shown = label.item() if isinstance(label, np.generic) else label
        raise InputError(f"{shown!r} is not a duration. Give a number with its unit, such as '10min', '1h' or '2d'.")
    if isinstance(label, str) and (match := _DURATION.fullmatch(label)):
        hours = float(match[1]) * _HOURS_IN[match[2].lower()]
    else:
        hours = pd.Timedelta(label) / pd.Timedelta(hours=1)
    if not hours > 0:
        raise InputError(f"A duration must be positive, and {label} is not. Give one such as '10min'.")
    return hours


def label_of(hours: float) -> str:
    """The usual name of a duration."""
    if hours > 24 and hours % 24 == 0:
        return f"{hours / 24:g}d"
    return f"{hours:g}h" if hours % 1 == 0 else f"{hours * 60:.8f}".rstrip("0").rstrip(".") + "min"


def named_durations(durations: Any) -> dict[str, float]:
    """The hours of one or several durations, by name, in the order given. Text keeps its spelling."""
    labels = list(durations) if isinstance(durations, Iterable) and not is_duration(durations) else [durations]
    if isinstance(durations, str):
        labels = [durations]
    hours = [hours_of(label) for label in labels]
    if not hours or len(np.unique(np.round(hours, 9))) < len(hours):
        raise InputError(f"The durations {labels} are empty, or name one twice. Give each duration once.")
    names = [str(label) if isinstance(label, str) else label_of(hours_of(label)) for label in labels]
    return dict(zip(names, hours, strict=True))


def rate_units(units: str | None) -> tuple[str, float] | None:
    """Of units such as ``"mm/day"`` or ``"kg m-2 s-1"``: the unit of depth, and the hours that it is divided by."""
    match = _RATE.fullmatch(_plain(units))
    if match is None:
        return None
    return match[1], float(match[2] or 1) * _HOURS_IN[(match[3] or match[4]).lower()]


def is_depth(units: str | None) -> bool:
    """Whether these are units of a depth of rain."""
    return _DEPTH.fullmatch(_plain(units)) is not None


def intensity_units(units: str | None) -> tuple[str | None, float]:
    """`rate_units` of values that are known to be intensities. Units that surely name no time are per hour."""
    if (rate := rate_units(units)) is not None:
        return rate
    if _plain(units) and not is_depth(units) and not _FLOW.fullmatch(_plain(units)):
        raise InputError(
            f"The units {units!r} are not understood, so the time that the intensities refer to is unknown. Write "
            "them like 'mm/h', 'mm/day' or 'kg m-2 s-1', in attrs['units'] or in the file."
        )
    return units, 1.0


def _plain(units: str | None) -> str:
    """Without superscripts and other typography."""
    return unicodedata.normalize("NFKC", units or "").translate(_TYPOGRAPHY).strip()
