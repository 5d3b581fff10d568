"""The rows that a conditional extremes fit takes from the user's table."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

from evmodels import arguments
from evmodels.conditional.data import FEWEST
from evmodels.conditional.storms import largest_nearby, storm_rows
from evmodels.errors import InputError, TooFewValuesError, warn
from evmodels.records.calendars import YEAR_NAME
from evmodels.records.clusters import Run
from evmodels.records.covariates import pick_columns
from evmodels.records.dating import dated_series
from evmodels.records.pairing import check_overlap
from evmodels.records.record import Record, code_cautions, record_of
from evmodels.records.times.axis import time_columns
from evmodels.records.values import as_frame, as_series
from evmodels.results.series import SeriesSummary

_LARGE_SHARE = 0.1
_LOSS_BY_CHANCE = 0.001
_LEAST_EXTRA_LOSS = 0.1


@dataclass(frozen=True)
class JointRows:
    """The complete rows, or the complete storms.

    Attributes
    ----------
    values : DataFrame
        The variables, with the given one first.
    places : ndarray or None
        Each row's place in time, unless the rows are separate events or have no order.
    per_year : float or None
        The rows, or storms, in a year.
    """

    values: pd.DataFrame
    covariates: pd.DataFrame
    units: dict[str, str | None]
    n_missing: int
    places: np.ndarray | None
    per_year: float | None
    notes: tuple[str, ...]

    def summary(self, large: np.ndarray) -> SeriesSummary:
        """What the check for clusters needs to know of the `large` rows."""
        if self.places is None:
            return SeriesSummary(declustered=True)
        return SeriesSummary(steps=np.r_[np.sort(self.places[large]), len(self.places)].astype(float))


def joint_rows(
    data: Any,
    given: str,
    variables: Any,
    covariate_names: list[str],
    *,
    run: Run | None,
    window: Run | None,
    obs_per_year: float | None,
) -> JointRows:
    """Check the columns, reduce the rows to storms if there is a `run`, and drop and count incomplete ones."""
    table = as_frame(data)
    covariates = pick_columns(table, covariate_names)
    names = _variable_names(table, given, variables, covariate_names)
    if missing := [name for name in covariate_names if name not in covariates]:
        raise InputError(f"data has no column {missing[0]!r}. Choose from {list(table.columns)}.")
    columns = {str(name): as_series(table[name], argument=str(name)) for name in names}
    values = pd.DataFrame({name: column.to_numpy() for name, column in columns.items()})
    _check_columns(columns)
    if window is None:
        check_overlap(dict(values.items()))

    if run is None:
        if window is not None:
            raise InputError("window is the time around the peak of a storm. Pass run= too, such as run='auto'.")
        order, per_year = _order_and_rate(table, given, obs_per_year)
        notes: tuple[str, ...] = ()
    else:
        values, per_year, notes = _storms(table, given, values, run, window, obs_per_year)
        covariates, order = covariates.loc[values.index], None
        check_overlap(dict(values.items()))

    complete = values.notna().all(axis=1) & covariates.notna().all(axis=1)
    kind = "rows" if run is None else "storms"
    if complete.sum() < 2 * FEWEST:
        raise TooFewValuesError(
            f"Only {complete.sum()} {kind} have all of {names + covariate_names}. At least {2 * FEWEST} are needed. "
            "Use a longer record, or leave out the variable with most gaps."
        )
    _check_variation(values[complete])
    _warn_if_large_ones_are_lost(values.iloc[:, 0], complete, kind)
    if n_missing := int((~complete).sum()):
        notes += (f"{n_missing} incomplete {kind} were left out.",)
    return JointRows(
        values[complete].reset_index(drop=True),
        covariates[complete].reset_index(drop=True),
        {name: column.attrs.get("units") for name, column in columns.items()},
        n_missing,
        None if order is None else np.argsort(np.argsort(order[complete])),
        per_year,
        notes,
    )


def _variable_names(table: pd.DataFrame, given: str, variables: Any, covariate_names: list[str]) -> list[Any]:
    if variables is None:
        others = (given, *covariate_names, *time_columns(table, given))
        variables = [x for x in table.select_dtypes("number") if x not in others and not YEAR_NAME.match(str(x))]
    names = list(dict.fromkeys([given, *([variables] if isinstance(variables, str) else variables)]))
    if missing := [name for name in names if name not in table]:
        raise InputError(f"data has no column {missing[0]!r}. Choose from {list(table.columns)}.")
    if len(names) < 2:
        raise InputError(f"There is no variable to model besides {given!r}. Name one in variables.")
    return names


def _check_columns(columns: dict[str, pd.Series]) -> None:
    """Refuse an empty column, and warn of missing-value codes."""
    for name, column in columns.items():
        if column.isna().all():
            raise InputError(f"{name!r} has no values. Leave it out of variables.")
        for caution in () if column.attrs.get("codes_checked") else code_cautions(column.to_numpy()):
            warn(f"In {name!r}: {caution}")


def _warn_if_large_ones_are_lost(given: pd.Series, complete: pd.Series, kind: str) -> None:
    """A gauge that fails in storms takes away the very rows that matter."""
    lost = ~complete[given.dropna().sort_values(ascending=False).index].to_numpy()
    for count in (FEWEST, int(_LARGE_SHARE * len(lost)) + 1):
        share = lost[:count].mean()
        p = stats.binom.sf(lost[:count].sum() - 1, count, lost.mean())
        if p < _LOSS_BY_CHANCE and share > lost.mean() + _LEAST_EXTRA_LOSS:
            warn(
                f"{share:.0%} of the {count} {kind} with the largest {given.name!r} are incomplete, against "
                f"{lost.mean():.0%} of all. Leaving them out makes joint extremes look too rare. Fill those gaps from "
                "another source, such as a hindcast."
            )
            return


def _check_variation(values: pd.DataFrame) -> None:
    if constant := [name for name, column in values.items() if column.nunique() == 1]:
        raise InputError(f"{constant[0]!r} is constant, so it has no tail. Leave it out of variables.")
    ranks = values.rank()
    given, *others = ranks.columns
    for name in others:
        if ranks[name].equals(ranks[given]) or (ranks[name] + ranks[given]).nunique() == 1:
            raise InputError(
                f"{name!r} is collinear with {given!r}, or an exact function of it, so there is no dependence to "
                "estimate. Leave it out of variables."
            )


def _order_and_rate(table: pd.DataFrame, given: str, per_year: float | None) -> tuple[np.ndarray | None, float | None]:
    """A number for each row that rises with time, and the rows in a year. The dates give both, if they are clear."""
    per_year = None if per_year is None else arguments.number("obs_per_year", per_year, 0)
    order = np.arange(len(table))
    try:
        record = record_of(given, table)
        years = record.years()
    except InputError:  # the fit itself needs no times, and whatever needs the rate will ask for it
        return order, per_year
    if record.timeline is None or years is None:
        return (None if (np.diff(record.values) >= 0).all() or (np.diff(record.values) <= 0).all() else order), per_year
    _warn_of_times(record.at_rate(per_year, None))
    order[record.rows] = np.arange(len(record))
    return (order if record.timeline.sampling == "regular" else None), per_year or len(record) / years


def _warn_of_times(record: Record) -> None:
    of_codes = code_cautions(record.values)
    for caution in record.cautions:
        if caution not in of_codes:
            warn(caution)


def _storms(
    table: pd.DataFrame, given: str, values: pd.DataFrame, run: Run, window: Run | None, obs_per_year: float | None
) -> tuple[pd.DataFrame, float | None, tuple[str, ...]]:
    """The values of each storm, indexed by the row of its peak; the storms in a year; and notes."""
    record = record_of(given, table).at_rate(obs_per_year, None).settled()
    _warn_of_times(record)
    is_peak, note = storm_rows(replace(record, cautions=()), run)
    storms = values.iloc[record.rows[is_peak]].copy()
    if window is None:
        note += " The other variables were taken at each peak."
    else:
        dated = dated_series(given, table)
        any_value = pd.Series(values.ffill(axis=1).iloc[:, -1].to_numpy(), dated.series.index)
        timed = record_of(replace(dated, series=any_value))
        others = values.columns[1:]
        storms[others] = largest_nearby(values[others], timed, storms.index.to_numpy(), window)
        note += f" Each other variable is its largest value within window={window!r} on either side of the peak."
    years = record.years()
    if years is None:
        return storms, None, (*record.notes, note)
    return storms, len(storms) / years, (*record.notes, note, f"There are {len(storms) / years:.3g} storms a year.")
