"""Block maxima, made ready to fit."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from evmodels import arguments
from evmodels.errors import InputError
from evmodels.families import GEV, Family
from evmodels.families.parameter import MU, SIGMA
from evmodels.likelihoods.fit_data import (
    SCALING,
    FitData,
    InitialEstimate,
    ParameterForm,
    detrended,
    fit_record_for,
    flipped_bounds,
    forms_of,
    is_vague,
    matrices_of,
)
from evmodels.likelihoods.history import historic_rows, with_historic, with_historic_years
from evmodels.likelihoods.leaving_out import without
from evmodels.likelihoods.observations import Matrices, Observations
from evmodels.likelihoods.scaling import descaled, scaling_design
from evmodels.likelihoods.series_summary import summary_of_maxima
from evmodels.records.blocks import block_maxima
from evmodels.records.calendars import dates_of
from evmodels.records.covariates import with_covariates
from evmodels.records.dating import has_index_of_years
from evmodels.records.extremes import Extremes
from evmodels.records.historic import Historic
from evmodels.records.record import Record, record_of
from evmodels.records.repeats import as_many_each_year
from evmodels.records.times.axis import TimeAxis, index_axis, table_axis
from evmodels.records.values import as_frame
from evmodels.results.record import FitRecord, TailRecord
from evmodels.terms.design import Design, covariates_of, groups_of

MAX_UNDATED_MAXIMA = 200
# With this many values a year, whole years and decimal years are the clock of one series.
_DAILY = 300
_MONTHLY = 11
_EVENTS_OR_SITES = (
    "The dates in the table were taken as those of events at one site, and only each year's extreme was fitted. If "
    "each value is an annual extreme, as of several sites, pass blocks_per_year=1 to the factory, such as gev_model. "
    "To confirm, fit ev.block_maxima."
)


def sign_of(y: Any, minima: bool) -> float:
    """-1 for minima. `Extremes` know which they are."""
    if isinstance(y, Extremes) and minima and not y.minima:
        raise InputError("minima=True, but y holds high extremes. Extract them with minima=True too.")
    return -1.0 if minima or (isinstance(y, Extremes) and y.minima) else 1.0


def annual_maxima(y: Any, data: Any, sign: float, r: int = 1, run: Any = "auto") -> Extremes | Record:
    """The maxima that `y` holds, or the annual ones of a dated series with many values a year."""
    if isinstance(y, Extremes) and y.kind == "maxima":
        return y
    if isinstance(y, Extremes):
        record = y.peaks_record(whole=True) if r > 1 else y.source
    else:
        record = _record_of_maxima(y, data).settled()
        if _one_a_year(record):
            return _with_doubt_of_rate(record)
        if (caution := _doubt_of_several_a_year(record)) is not None:
            own = record.timeline.notes + record.timeline.cautions if record.timeline else ()
            notes, cautions = (
                tuple(text for text in texts if text not in own) for texts in (record.notes, record.cautions)
            )
            return replace(record, notes=notes, cautions=(*cautions, caution))
        if record.timeline is not None and record.timeline.sampling == "events" and record.axis and record.axis.columns:
            record = replace(record, cautions=(*record.cautions, _EVENTS_OR_SITES))
    if record.historic is not None or record.bounds is not None:
        raise InputError(
            "These censored values come several a year, and a model of maxima takes one. Use gp_model or analyze; or "
            "censor the maxima of blocks, and if those are not years, pass blocks_per_year to gev_model."
        )
    extremes = block_maxima(record, minima=sign < 0, r=r, run=run)
    note = f"The series has many values a year, so the extremes of {len(extremes)} calendar years were fitted."
    return replace(extremes, notes=(*extremes.notes, note))


def _record_of_maxima(y: Any, data: Any) -> Record:
    """Years without a name date the values only if none repeats, since several to a year may be pooled maxima."""
    record = record_of(y, data)
    if record.axis is None and record.labels.is_unique and has_index_of_years(y):
        return record_of(y, data, guess_years=True)
    return record


def _with_doubt_of_rate(record: Record) -> Record:
    """Few records hold the maxima of centuries, and a whole series fitted as such gives levels far too low."""
    if record.timeline is not None or record.known_years is not None or len(record) <= MAX_UNDATED_MAXIMA:
        return record
    caution = (
        f"The {len(record)} values have no dates, and each was taken as the extreme of a year. If they are a whole "
        "series, the levels are wrong: fit ev.block_maxima(y, block=, obs_per_year=), with the number of values in a "
        "year. To confirm that they are annual, pass blocks_per_year=1 to the factory, such as gev_model."
    )
    return replace(record, cautions=(*record.cautions, caution))


def _as_given(y: Any, data: Any, blocks_per_year: float | None) -> Record:
    """Maxima whose rate the user states."""
    record = _record_of_maxima(y, data)
    return record.at_rate(arguments.number("blocks_per_year", blocks_per_year, 0), None)


def _check_one_a_year(record: Record, groups: pd.DataFrame) -> None:
    """Each group has a series of its own, which must be of annual extremes already."""
    if record.axis is None:
        is_annual = groups.value_counts().max() <= MAX_UNDATED_MAXIMA
    else:
        years = dates_of(record.index).year
        is_annual = len(record) <= 1.1 * len(groups.assign(_year=np.asarray(years)).drop_duplicates())
    if not is_annual:
        raise InputError(
            "With (1 | group), each row is taken as one group's extreme of a year, and these are too many for that. "
            "Take each group's maxima first, with ev.block_maxima. If they are maxima already, pass blocks_per_year."
        )


def _one_a_year(record: Record) -> bool:
    timeline = record.timeline
    if timeline is None or timeline.sampling == "annual":
        return True
    if record.peak_list is not None:
        return False
    years = np.ptp(timeline.dates.year) + 1 if record.known_years is None else record.known_years
    is_brief = timeline.sampling == "regular" and timeline.step < 0.5 * timeline.dates.year_seconds
    return len(record) <= 1.1 * years and not (is_brief and record.known_years is None)


def _doubt_of_several_a_year(record: Record) -> str | None:
    """A column of years is often the covariate of several maxima a year, and need not be the clock of a series."""
    axis, timeline = record.axis, record.timeline
    if axis is None or timeline is None or not axis.columns:
        return None
    per_year = len(record) / (np.ptp(timeline.dates.year) + 1)
    most = _DAILY if axis.whole_years else _MONTHLY if axis.decimal else 0
    if per_year >= most and not (timeline.sampling == "events" and as_many_each_year(timeline.dates)):
        return None
    return (
        f"The column {axis.columns[0]!r} gives about {per_year:.3g} values to each year, and each was taken as an "
        "annual extreme, as of a separate site or run. To confirm that, pass blocks_per_year=1 to the factory, such "
        "as gev_model. If they are parts of one record, fit ev.block_maxima of the values indexed by their time."
    )


def maxima_rows(
    source: Extremes | Record, data: Any, formulas: dict[str, Any]
) -> tuple[Record, pd.DataFrame, np.ndarray]:
    """The maxima as a record, their covariates, and which of the blocks remain."""
    names = covariates_of(*formulas.values())
    if isinstance(source, Record):
        record, frame = with_covariates(source, data, names)
        return record, frame, record.rows
    record = source.peaks_record(whole=True)
    block_years = None
    if source.blocks is not None and source.blocks.name == "year":
        block_years = np.asarray(source.blocks)
    if data is not None and names and not _is_of_whole_series(as_frame(data), source):
        record = record.alone()
        if block_years is not None and _is_by_year(as_frame(data)):
            years = pd.Index(block_years, name="year")
            record = replace(record, labels=years, axis=TimeAxis(years), labelled=True)
    kept, frame = with_covariates(record, data, names, block_years)
    if block_years is not None and "year" in names and data is not None and _is_of_whole_series(as_frame(data), source):
        frame["year"] = block_years[np.isin(record.rows, kept.rows)]  # a water year spans two of the table's
    return kept, frame, np.flatnonzero(np.isin(record.rows, kept.rows))


def _is_of_whole_series(table: pd.DataFrame, maxima: Extremes) -> bool:
    return len(table) != len(maxima) and not _is_by_year(table)


def _is_by_year(table: pd.DataFrame) -> bool:
    """Whether a table has one row for each year, and names it."""
    try:
        axis = table_axis(table, "", insist=False) or index_axis(table.index, guess_years=True)
    except InputError:
        return False
    return axis is not None and axis.whole_years and axis.index.dropna().is_unique


def blocks_in_a_year(source: Extremes | Record, blocks_per_year: float | None) -> float | None:
    """The user's number, or else the source's own. It is None for blocks of unknown length."""
    if blocks_per_year is not None:
        return arguments.number("blocks_per_year", blocks_per_year, 0)
    return source.blocks_per_year if isinstance(source, Extremes) else 1.0


def maxima_fit_record(
    model: str, family: Family, record: Record, frame: pd.DataFrame, sign: float, per_year: float | None
) -> FitRecord:
    """The record of a fit to blocks. Without `per_year`, its periods count blocks."""
    tail = TailRecord(family, sign, unit="block" if per_year is None else "year")
    per_year = per_year or 1.0
    historic_years = record.historic.years if record.historic else 0
    fit_record = fit_record_for(model, record, frame, np.arange(len(record)), tail)
    years = len(record) / per_year + historic_years
    return replace(fit_record, per_year=per_year, years=years, series=summary_of_maxima(record, sign))


def first_guess(
    family: Family,
    forms: dict[str, ParameterForm],
    matrices: Matrices,
    record: Record,
    sign: float,
    scaling: Design | None = None,
) -> InitialEstimate:
    """Where the posterior roughly lies."""
    rows = ~is_vague(*flipped_bounds(record, sign))
    maxima, matrices = sign * record.values[rows], {name: matrix[rows] for name, matrix in matrices.items()}
    if isinstance(location := forms.get(MU.name), Design) and location.offsets:
        offset = sign * location.offset(matrices[MU.name])
        maxima = maxima - (offset - offset.mean())
    residuals, trend = detrended(forms.get(MU.name), matrices.get(MU.name), maxima)
    slopes = np.zeros(0)
    if scaling is not None:
        residuals, slopes = descaled(scaling, matrices[SCALING], maxima)
    if len(maxima) > max(2, len(trend) + len(slopes) + 1) and np.ptp(residuals) <= 1e-12 * np.abs(maxima).max():
        what = "follow the formula exactly" if np.ptp(maxima) else "are constant"
        raise InputError(f"The values {what}, so they have no tail to fit: {record.extent()}. Check the column.")
    level = family.initial_values(residuals)
    spread = max(level[SIGMA.name], float(np.ptp(np.quantile(maxima, [0.16, 0.84]))) / 2)
    return InitialEstimate(level, trend, spread, len(maxima), scaling=slopes)


def shortage(record: Record) -> str:
    """How few the maxima are, for a message."""
    return (
        f"There are {len(record)} maxima: {record.extent()}. Use a longer record, or gp_model on the whole series "
        "(model='gp' in analyze)."
    )


class BlockRows(NamedTuple):
    """One extreme from each block, its covariates, and the blocks in a year."""

    record: Record
    frame: pd.DataFrame
    sign: float
    per_year: float | None


def block_rows(
    y: Any,
    data: Any,
    formulas: dict[str, Any],
    minima: bool,
    blocks_per_year: float | None = None,
    historic: Historic | None = None,
    leave_out: Any = None,
) -> BlockRows:
    """The blocks' extremes, from whatever a factory was given."""
    sign = sign_of(y, minima)
    groups = groups_of(*formulas.values())
    as_given = (blocks_per_year is not None or bool(groups)) and not isinstance(y, Extremes)
    rate = 1 if blocks_per_year is None else blocks_per_year
    source = _as_given(y, data, rate) if as_given else annual_maxima(y, data, sign)
    record, frame, remaining = maxima_rows(source, data, formulas)
    if as_given and blocks_per_year is None:
        _check_one_a_year(record, frame[groups])
        notes = (note for note in record.notes if "as stated" not in note)
        record = replace(record, notes=(*notes, "Each row was taken as one group's extreme of a year."))
    if leave_out is not None:
        blocks = source.blocks if isinstance(source, Extremes) else None
        block_years = blocks[remaining] if blocks is not None and blocks.name == "year" else None
        record, kept = without(record, leave_out, block_years)
        frame = frame[kept].reset_index(drop=True)
    if groups and (historic or record.historic):
        raise InputError(
            "Historic floods belong to one site, and (1 | group) fits several. Use regional_gev_model, with "
            "historic={site: ev.Historic(...)}."
        )
    record = with_historic(record, historic, data, frame.columns)
    return BlockRows(record, frame, sign, blocks_in_a_year(source, blocks_per_year))


def block_data(blocks: BlockRows, family: Family, formulas: dict[str, Any]) -> FitData:
    """The likelihood's rows for these extremes, exact or censored."""
    record, frame, sign, per_year = blocks
    all_years = with_historic_years(frame, record)
    forms = forms_of({name: formula for name, formula in formulas.items() if name != SCALING}, all_years, family)
    scaling = scaling_design(formulas[SCALING], all_years, record) if SCALING in formulas else None
    matrices = matrices_of(forms | {SCALING: scaling}, frame)
    lower, upper = flipped_bounds(record, sign)
    gauged = Observations.of(lower, upper, matrices)
    observations = gauged.joined(historic_rows(record, sign, forms | {SCALING: scaling}, per_year or 1.0)).exact_first()
    if observations.is_bounded.sum() < 2 <= len(record):
        raise InputError(
            "Fewer than 2 values are bounded on both sides, which leaves the scale unknown. Add such values."
        )
    guess = first_guess(family, forms, matrices, record, sign, scaling)
    fit_record = maxima_fit_record(model_name(family), family, record, frame, sign, per_year)
    return FitData(
        family, sign, observations, forms, guess, fit_record, shortage(record), list(record.cautions), scaling
    )


def model_name(family: Family) -> str:
    """What a result calls a fit of block extremes."""
    return "gev" if family == GEV else "maxima"


def constant(family: Family) -> dict[str, Any]:
    """The formulas of a stationary fit."""
    return {parameter.name: "1" for parameter in family.parameters}
