"""USGS peak qualification codes, as censoring."""

import re
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from evmodels.errors import InputError
from evmodels.records.censoring import CensoredSeries, Historic, censor

CODES = "peak_codes"
STAGES = "peak_stages"
# One character each, but for Bd and Bm. Files write them with commas or without.
_CODE = re.compile(r"B[dm]|[0-9A-Z]")
_USED_AS_THEY_ARE = {
    "1": "daily means, which understate the peak",
    "2": "estimates",
    "3": "affected by a dam failure",
    "5": "affected by regulation to an unknown degree",
    "6": "affected by regulation or diversion",
    "9": "due to snowmelt, a hurricane, or the breaking of an ice jam or a debris dam",
    "A": "of an uncertain year",
    "C": "affected by changes to the basin",
}
# Backwater, another site or datum, below the gauge, a change of datum, debris, tides: the stage does not rank the flow.
_UNRANKED_STAGES = {"1", "3", "4", "6", "7", "8"}
_OCTOBER = 10


def peak_attrs(dates: pd.Index, cells: pd.DataFrame) -> dict[str, Any]:
    """The codes of a peak file's rows, and the stages that compare with one another, by date."""
    days = [_day(date) for date in dates]
    attrs: dict[str, Any] = {CODES: {day: code for day, code in zip(days, cells["peak_cd"], strict=True) if code}}
    if "gage_ht" in cells:
        stages = pd.to_numeric(cells["gage_ht"], errors="coerce")
        rows = zip(days, stages, cells.get("gage_ht_cd", [""] * len(days)), strict=True)
        attrs[STAGES] = {
            day: float(stage) for day, stage, codes in rows if pd.notna(stage) and not _codes(codes) & _UNRANKED_STAGES
        }
    return attrs


def _day(date: Any) -> str:
    return str(date)[:10]


def _codes(text: Any) -> set[str]:
    return set(_CODE.findall(text)) if isinstance(text, str) else set()


def usgs_censoring(
    peaks: pd.Series, *, perception_level: float | None = None, historic_years: float | None = None
) -> CensoredSeries:
    """Annual peaks from `read_series`, with their codes applied, for `gev_model`.

    Code 4 means that the flow was lower than recorded, and 8 that it was higher. Code 7 marks a
    historic peak: it leaves the gauged record and enters a `Historic` span. One with a stage
    and no discharge is an unmeasured flood if the other peaks' stages show that it passed the
    perception level; otherwise its year is left out. Code O marks an opportunistic peak, from
    outside the systematic record, and is left out. The notes count all of these.

    Parameters
    ----------
    peaks : Series
        The discharges, ``peak_va``, that `read_series` gave for a peak file of the US Geological Survey (USGS).
    perception_level : float, optional
        The flow above which every historic flood was noticed. By default, the smallest historic peak.
    historic_years : float, optional
        The length of the historic span. By default, the ungauged water years since the first historic peak. A span
        that starts on a flood is too short, so the levels err high: pass the real one if it is known.

    Returns
    -------
    CensoredSeries
        The gauged peaks with their bounds, as from `censor`. Its ``historic`` is a `Historic` or None, and its
        ``notes`` count the coded peaks.

    See Also
    --------
    read_series : Reads the file.
    censor : Marks bounds by hand.
    gev_model : Fits the result.

    Examples
    --------
    >>> from pathlib import Path
    >>> rows = ["peak_dt,peak_va,peak_cd", "2001-04-02,410,", "2002-03-15,120,4", "2003-05-20,950,8"]
    >>> _ = Path("peaks.csv").write_text("\\n".join(rows))
    >>> peaks = ev.usgs_censoring(ev.read_series("peaks.csv", quiet=True))
    >>> peaks.to_frame()["upper"].tolist()
    [410.0, 120.0, inf]
    """
    if CODES not in getattr(peaks, "attrs", {}):
        raise InputError(
            "peaks carries no USGS codes. Pass the peak_va series that read_series gave for a USGS peak file."
        )
    codes = [_codes(peaks.attrs[CODES].get(_day(date))) for date in peaks.index]

    def coded(code: str) -> np.ndarray:
        return np.array([code in row for row in codes], dtype=bool)

    below, above, opportunistic = coded("4"), coded("8"), coded("O")
    historic = coded("7") & ~opportunistic
    gauged = ~historic & ~opportunistic
    used = ~opportunistic & peaks.notna().to_numpy()

    notes = []
    for side, flags in (("lower", below), ("higher", above)):
        if count := (flags & used).sum():
            notes.append(f"{count} peaks are coded as truly {side} than recorded.")
    for code, meaning in _USED_AS_THEY_ARE.items():
        if count := (coded(code) & used).sum():
            notes.append(f"{count} peaks are coded as {meaning}. They were used as they are.")
    if opportunistic.any():
        notes.append(
            f"{opportunistic.sum()} opportunistic peaks (code O), the largest {peaks[opportunistic].max():g}, are "
            "from outside the systematic record, and were left out."
        )

    span = None
    if historic.any():
        stages = peaks.attrs.get(STAGES, {})
        table = pd.DataFrame(
            {
                "flow": peaks.to_numpy(dtype=float),
                "stage": [stages.get(_day(date), np.nan) for date in peaks.index],
                "water_year": peaks.index.year + (peaks.index.month >= _OCTOBER),
                "below": below,
                "above": above,
                "historic": historic,
                "gauged": gauged,
            }
        )
        span = _historic_span(table, perception_level, historic_years, notes)
    systematic = censor(peaks[gauged], below=below[gauged], above=above[gauged])
    return replace(systematic, historic=span, notes=tuple(notes))


def _historic_span(table: pd.DataFrame, level: float | None, years: float | None, notes: list[str]) -> Historic | None:
    measured = table["historic"] & table["flow"].notna()
    if level is None:
        level = float(table["flow"][measured].min())
    no_discharge = table["historic"] & ~measured
    unmeasured = no_discharge & _passed_by_stage(table, level)
    if unmeasured.any():
        notes.append(
            f"{unmeasured.sum()} historic peaks have no discharge, but their stages show that they passed {level:g}. "
            "They count as unmeasured floods."
        )
    if unknown := (no_discharge & ~unmeasured).sum():
        notes.append(
            f"{unknown} historic peaks have no discharge, and no stage that shows that they passed a perception "
            "level. They were left out. If they were great floods, the levels are too low: pass perception_level= to "
            "usgs_censoring, or count them in ev.Historic(unmeasured=)."
        )
    floods = measured | unmeasured
    if not floods.any():
        return None
    if years is None:
        years = _ungauged_years(table, floods, level)
    passed = measured & (table["flow"] >= level) & ~table["below"]
    notes.append(
        f"{(passed | unmeasured).sum()} of {table['historic'].sum()} historic peaks were taken as all that passed "
        f"{level:g} in {years:g} ungauged years. To change that, pass perception_level= and historic_years= to "
        "usgs_censoring."
    )
    sizes = table["flow"][passed & ~table["above"]].to_numpy()
    return Historic(level, years, sizes, int((passed & table["above"]).sum() + unmeasured.sum()))


def _passed_by_stage(table: pd.DataFrame, level: float) -> pd.Series:
    """The rows whose stage reaches that of a flow over the level, and tops that of every flow under it."""
    stage = table["stage"]
    over = stage[(table["flow"] >= level) & ~table["below"]]
    under = stage[(table["flow"] < level) & ~table["above"]]
    return (stage >= over.min()) & ~(stage <= under.max())


def _ungauged_years(table: pd.DataFrame, floods: pd.Series, level: float) -> float:
    """The water years since the first flood, but for those gauged and those not known to have been quiet."""
    year = table["water_year"]
    first = year[floods].min()
    apart = ~floods & (table["gauged"] | ~(table["flow"] < level))
    outside = set(year[apart & (year >= first)]) - set(year[floods])
    return float(year.max() - first + 1 - len(outside))
