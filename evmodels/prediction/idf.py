"""The table of intensity, duration and frequency."""

from typing import Any

import numpy as np
import pandas as pd

from evmodels import arguments
from evmodels._compat import Result
from evmodels.docstrings import documented
from evmodels.durations import DURATION, named_durations
from evmodels.errors import InputError
from evmodels.prediction.fits import fits_of
from evmodels.prediction.levels import return_level_table
from evmodels.results.record import FitRecord

USUAL_PERIODS = (2, 5, 10, 25, 50, 100)


def _idf_record(idata: Result) -> FitRecord:
    record = fits_of(idata)[0].record
    if record.model != "idf":
        raise InputError(f"This is a {record.model} fit, which knows no durations. Sample ev.idf_model(maxima).")
    return record


def fitted_maxima(idata: Result, part: str = "values") -> pd.DataFrame:
    """The table that `idf_model` was given, from the shortest duration; or its ``"lower"`` or ``"upper"`` bounds."""
    record = _idf_record(idata)
    extremes, durations = record.required_extremes(), record.covariates.extreme_columns[DURATION]
    years = pd.Index(np.asarray(extremes.times).astype(int), name="year" if record.dated else "row")
    cells = dict(zip(("lower", "upper"), extremes.flipped_bounds(1.0), strict=True)).get(part, extremes.values)
    maxima = pd.Series(cells, [years, pd.Index(durations, name=DURATION)]).unstack()
    return maxima[list(record.covariates.sample_columns[DURATION])]


@documented
def idf_table(
    idata: Result,
    periods: Any = USUAL_PERIODS,
    durations: Any = None,
    *,
    quantity: str = "intensity",
    prob: float = 0.95,
    kind: str = "annual",
) -> pd.DataFrame:
    """The intensity or depth of rain for each duration and return period.

    Parameters
    ----------
    idata : result
        Of `idf_model`.
    durations : str or sequence, optional
        Such as ``["20min", "3h"]``; by default the fitted ones. One outside their range warns.
    quantity : {"intensity", "depth"}
        The mean intensity per hour, or that times the duration.

    Returns
    -------
    DataFrame
        The columns of `return_level_table`, by ``duration`` and ``return_period``.
        ``table["median"].unstack(sort=False)`` gives the customary layout.

    See Also
    --------
    idf_model : The model of intensity, duration and frequency (IDF).
    duration_maxima : Takes its data from a record of rain.

    Examples
    --------
    >>> maxima = ev.simulate.duration_maxima(40, ["10min", "1h", "6h", "24h"], random_seed=1)
    >>> idata = ev.sample(ev.idf_model(maxima), random_seed=1, progressbar=False)
    >>> ev.idf_table(idata, [10, 100], ["30min", "2h"], quantity="depth").attrs["units"]
    'mm'
    """
    record = _idf_record(idata)
    is_depth = arguments.choice("quantity", quantity, ("intensity", "depth")) == "depth"
    hours = named_durations(record.covariates.sample_columns[DURATION] if durations is None else durations)
    levels = return_level_table(idata, periods, prob=prob, kind=kind, newdata={DURATION: list(hours)})
    table = pd.concat({name: levels.xs(name, level=DURATION) for name in hours}, names=[DURATION])
    units = record.units
    if is_depth:
        table = table.mul([hours[name] for name in table.index.get_level_values(DURATION)], axis=0)
        units = units and units.removesuffix("/h")
    table.attrs = levels.attrs | {"name": quantity, "units": units}
    return table
