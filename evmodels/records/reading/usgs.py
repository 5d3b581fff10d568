"""USGS peak qualification codes, as censoring."""

import re
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from evmodels import arguments
from evmodels.errors import InputError, warn
from evmodels.records.cells import as_text
from evmodels.records.censoring import CensoredSeries, censor
from evmodels.records.historic import Historic

CODES = "peak_codes"
STAGES = "peak_stages"
# One character each, but for Bd and Bm. Files write them with commas or without.
_CODE = re.compile(r"B[dm]|[0-9A-Z]")
_USED_AS_THEY_ARE = {
    "1": "daily means, which understate the peak",
    "2": "estimates",
    "5": "affected by regulation to an unknown degree",
    "6": "affected by regulation or diversion",
    "9": "due to snowmelt, a hurricane, or the breaking of an ice jam or a debris dam",
    "A": "of an uncertain year",
    "C": "affected by changes to the basin",
}
# Backwater, another site or datum, below the gauge, a change of datum, debris, tides: the stage does not rank the flow.
_UNRANKED_STAGES = {"1", "3", "4", "6", "7", "8"}
OCTOBER = 10
_LEFT_OUT = {
    "O": "opportunistic peaks (code O){largest} are from outside the systematic record",
    "3": "peaks (code 3){largest} came from the failure of a dam",
}
_STATE_THE_SPAN = "To state what is known, fit ev.usgs_censoring(peaks, perception_level=, historic_years=)."
_MAX_SHARE_PASSING = 0.5  # of the gauged years, for a perception level that is assumed
_MIN_P_VALUE = 0.01  # of so few historic floods, given how often the gauged years pass that level


def peak_attrs(dates: pd.Index, cells: pd.DataFrame) -> dict[str, Any]:
    """The codes of a peak file's rows, and the stages that compare with one another, by date."""
    days = [_day(date) for date in dates]
    by_day = zip(days, as_text(cells["peak_cd"]), strict=True)
    attrs: dict[str, Any] = {CODES: {day: code for day, code in by_day if code}}
    if "gage_ht" in cells:
        stages = pd.to_numeric(cells["gage_ht"], errors="coerce")
        rows = zip(days, stages, as_text(cells.get("gage_ht_cd", pd.Series("", cells.index))), strict=True)
        attrs[STAGES] = {
            day: float(stage)
            for day, stage, codes in rows
            if pd.notna(stage) and not codes_in(codes) & _UNRANKED_STAGES
        }
    return attrs


def _day(date: Any) -> str:
    return str(date)[:10]


def codes_in(text: Any) -> set[str]:
    """The codes that one cell lists."""
    return set(_CODE.findall(text)) if isinstance(text, str) else set()


def usgs_censoring(
    peaks: pd.Series, *, perception_level: float | None = None, historic_years: float | None = None
) -> CensoredSeries:
    """Annual peaks from `read_series`, with their codes applied, for `gev_model`.

    Code 4 means that the flow was lower than recorded, and 8 that it was higher. Code 7 marks a
    historic peak: it leaves the gauged record and enters a `Historic` span. One with a stage
    and no discharge is an unmeasured flood if the other peaks' stages show that it passed the
    perception level; otherwise its year is left out. Code O marks an opportunistic peak, from
    outside the systematic record, and code 3 the failure of a dam. Both are left out. The notes count all of these.

    Parameters
    ----------
    peaks : Series
        The discharges that `read_series` gave for a peak file of the US Geological Survey (USGS).
    perception_level : float, optional
        The flow above which every historic flood was noticed. By default it is assumed, with a warning: the smallest
        historic peak that the gauged record does not contradict. It does if most gauged years pass that peak, or far
        more than of the ungauged years (Fisher's exact test, at 1%). If no peak serves, all are left out.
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
        raise InputError("peaks carries no USGS codes. Pass the discharges that read_series gave for a USGS peak file.")
    codes = [codes_in(peaks.attrs[CODES].get(_day(date))) for date in peaks.index]

    def coded(code: str) -> np.ndarray:
        return np.array([code in row for row in codes], dtype=bool)

    below, above, left_out = coded("4"), coded("8"), coded("O") | coded("3")
    historic = coded("7") & ~left_out
    gauged = ~historic & ~left_out
    used = ~left_out & peaks.notna().to_numpy()

    notes = []
    for side, flags in (("lower", below), ("higher", above)):
        if count := (flags & used).sum():
            notes.append(f"{count} peaks are coded as truly {side} than recorded.")
    for code, meaning in _USED_AS_THEY_ARE.items():
        if count := (coded(code) & used).sum():
            notes.append(f"{count} peaks are coded as {meaning}. They were used as they are.")
    for code, finding in _LEFT_OUT.items():
        if len(flows := peaks[coded(code)]):
            largest = f", the largest {flows.max():g}," if flows.notna().any() else ""
            notes.append(f"{len(flows)} {finding.format(largest=largest)}, and were left out.")

    span = None
    if historic.any():
        stages = peaks.attrs.get(STAGES, {})
        table = pd.DataFrame(
            {
                "flow": peaks.to_numpy(dtype=float),
                "stage": [stages.get(_day(date), np.nan) for date in peaks.index],
                "water_year": peaks.index.year + (peaks.index.month >= OCTOBER),
                "below": below,
                "above": above,
                "historic": historic,
                "gauged": gauged,
                "dam_failure": coded("3"),
            }
        )
        span = _historic_span(table, perception_level, historic_years, notes)
    systematic = censor(peaks[gauged], below=below[gauged], above=above[gauged])
    return replace(systematic, historic=span, notes=tuple(notes))


def _historic_span(table: pd.DataFrame, level: float | None, years: float | None, notes: list[str]) -> Historic | None:
    measured = table["historic"] & table["flow"].notna()
    no_discharge = table["historic"] & ~measured
    is_assumed = level is None
    if level is None:
        level = _assumed_level(table, measured, years)
        modest = measured & ~(table["flow"] >= level)
        measured &= ~modest
        if modest.any():
            notes.append(
                f"{modest.sum()} historic peaks, the largest {table['flow'][modest].max():g}, were left out: the "
                "gauged years pass them too often for them to be the only such floods of the ungauged years."
            )
            if not measured.any():
                warn(f"{notes[-1]} {_STATE_THE_SPAN}")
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
    span = _ungauged_span(table, floods, level)
    years = float(len(span)) if years is None else years
    passed = measured & (table["flow"] >= level) & ~table["below"]
    notes.append(
        f"{(passed | unmeasured).sum()} of {table['historic'].sum()} historic peaks were taken as all that passed "
        f"{level:g} in {years:g} ungauged years."
    )
    if is_assumed:
        warn(
            f"The file gives no perception level, so it was assumed that no flood but the historic peaks passed "
            f"{level:g} in {years:g} ungauged years. If others did, the levels are too low. {_STATE_THE_SPAN}"
        )
    is_sized, is_unsized = passed & ~table["above"], (passed & table["above"]) | unmeasured
    peak_years = [*table["water_year"][is_sized], *table["water_year"][is_unsized]]
    dates = {"span": span, "peak_years": peak_years} if len(span) == years else {}  # a stated length has no dates
    return Historic(level, years, table["flow"][is_sized].to_numpy(), int(is_unsized.sum()), **dates)


def _assumed_level(table: pd.DataFrame, measured: pd.Series, years: float | None) -> float:
    """The smallest historic peak that could be a level above which every flood was noticed; NaN if none could."""
    from scipy.stats import fisher_exact

    gauged = table[table["gauged"] & table["flow"].notna()]
    for level in np.unique(table["flow"][measured & ~table["below"]]):
        unmeasured = table["historic"] & ~measured & _passed_by_stage(table, level)
        floods = (measured & (table["flow"] >= level)) | unmeasured
        span = arguments.number(
            "historic_years", len(_ungauged_span(table, floods, level)) if years is None else years, 0
        )
        n_passing = ((gauged["flow"] >= level) & ~gauged["below"]).sum()
        counts = [[floods.sum(), max(round(span) - floods.sum(), 0)], [n_passing, len(gauged) - n_passing]]
        is_rare = n_passing <= _MAX_SHARE_PASSING * len(gauged)
        if is_rare and fisher_exact(counts, alternative="less").pvalue >= _MIN_P_VALUE:
            return float(level)
    return np.nan


def _passed_by_stage(table: pd.DataFrame, level: float) -> pd.Series:
    """The rows whose stage reaches that of a flow over the level, and tops that of every flow under it."""
    stage = table["stage"]
    over = stage[(table["flow"] >= level) & ~table["below"]]
    under = stage[(table["flow"] < level) & ~table["above"]]
    return (stage >= over.min()) & ~(stage <= under.max())


def _ungauged_span(table: pd.DataFrame, floods: pd.Series, level: float) -> list[int]:
    """The water years since the first flood, but for those gauged and those not known to have been quiet."""
    year = table["water_year"]
    first = year[floods].min()
    apart = ~floods & (table["gauged"] | table["dam_failure"] | ~(table["flow"] < level))
    outside = set(year[apart & (year >= first)]) - set(year[floods])
    return [each for each in range(int(first), int(year.max()) + 1) if each not in outside]
