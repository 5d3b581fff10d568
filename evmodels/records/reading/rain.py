"""From a file to annual maxima by duration."""

import os
from typing import Any

import pandas as pd

from evmodels.durations import is_duration
from evmodels.errors import InputError, SeveralColumnsError
from evmodels.records.duration_maxima import duration_maxima
from evmodels.records.reading.series import REPORT, read_series


def read_duration_maxima(
    path: str | os.PathLike[str], sliding: dict[str, Any], reading: dict[str, Any]
) -> tuple[pd.DataFrame, list[str] | None]:
    """The maxima of a gauge's record, or of a table with a column for each duration; and those columns, if any.

    `sliding` holds the options of `duration_maxima` that were given, and `reading` those of `read_series`.
    """
    try:
        series = read_series(path, quiet=True, **reading)
    except SeveralColumnsError as several:
        if len(several.names) < 2 or not all(map(is_duration, several.names)):
            raise
        return _annual_table(path, several.names, sliding, reading), several.names
    maxima = duration_maxima(series, **sliding)
    maxima.attrs["notes"] = [*series.attrs[REPORT]["lines"], *maxima.attrs["notes"]]
    return maxima, None


def _annual_table(
    path: str | os.PathLike[str], names: list[str], sliding: dict[str, Any], reading: dict[str, Any]
) -> pd.DataFrame:
    if sliding:
        raise InputError(
            f"The file holds annual maxima already, and {next(iter(sliding))}= is for a gauge's record. Leave it out, "
            "and give the maxima as intensities per hour."
        )
    columns = {name: read_series(path, quiet=True, column=name, **reading) for name in names}
    maxima = pd.DataFrame(columns)
    accounts = dict.fromkeys(line for column in columns.values() for line in column.attrs[REPORT]["lines"])
    maxima.attrs = {"notes": [f"The columns {names} were taken as annual maximum intensities per hour.", *accounts]}
    return maxima
