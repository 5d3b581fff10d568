"""The levels of each sector, month or line of business, beside those of all the events together."""

from contextlib import suppress
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from evmodels import arguments
from evmodels._compat import Result
from evmodels.docstrings import documented
from evmodels.errors import InputError, collected, warn
from evmodels.prediction.fits import fits_of
from evmodels.prediction.levels import Over, level_table
from evmodels.prediction.periods import checked_periods
from evmodels.prediction.predictor import Predictor, checked_over
from evmodels.prediction.rows import covariates_of_fits
from evmodels.prediction.subsets import FULL_CIRCLE, column_of, is_direction, meets
from evmodels.records.watched import MONTHS

ALL = "all"
_COLUMNS = ["median", "lower", "upper", "predictive"]
_MAX_LABELS = 12  # a number with no more distinct values is a label
_USUAL_SECTORS = 8


@documented
def return_levels_by(
    idata: Result,
    by: str,
    periods: Any = (10, 100),
    *,
    sectors: Any = None,
    prob: float = 0.95,
    newdata: Any = None,
    over: Over = (),
    kind: str = "annual",
) -> pd.DataFrame:
    """The return levels of each subset of the events, at its own rate, and then those of them all.

    A subset's level is lower than that of all the events. A design that meets each sector's 100-year level is passed,
    from some direction, far more often than once in 100 years.

    Parameters
    ----------
    idata : result
        Of a threshold model.
    by : str
        ``"month"``, or a column of the fit's ``data``: labels, or a direction in degrees. The subsets differ in the
        size of their events only as far as the fit's formulas let them.
    sectors : int or sequence, optional
        For a direction, so many equal sectors, with the first centred on north; by default 8. For any number, the
        edges of the ranges.
    newdata : DataFrame or dict, optional
        One row of the other covariates.

    Returns
    -------
    DataFrame
        A row for each subset and ``return_period``, with the columns of `return_level_table` and the subset's
        ``n_exceedances``. The last subset is ``"all"``. A figure is NaN, with a warning, where it would fall
        short of the threshold, as for a subset with few events.

    See Also
    --------
    return_level : With ``within=``, the draws for any one subset.
    plots.levels_by : The same as a plot.

    Examples
    --------
    >>> model = ev.gp_model("wind", 62.5, data=ev.datasets.hurricanes(), years=48)
    >>> table = ev.return_levels_by(ev.sample(model, random_seed=1, progressbar=False), "heading", [100], sectors=4)
    >>> table.index.get_level_values("heading").tolist()
    ['315 to 45', '45 to 135', '135 to 225', '225 to 315', 'all']
    """
    spans, fits = checked_periods(periods, kind), fits_of(idata)
    column = column_of(fits[0].record, by)
    varying = [*checked_over(over, fits), *([by] if by in covariates_of_fits(fits) else [])]
    whole = Predictor(idata, newdata, varying)
    if len(whole.rows) > 1:
        raise InputError(f"newdata has {len(whole.rows)} rows, and this compares subsets at one. Pass one row.")
    whole.check_horizon(spans.max())
    overall = level_table(whole, periods, prob, kind)
    labels = overall.index.get_level_values(0)

    tables = {}
    for label, condition in _subsets(column, sectors).items():
        table = tables[label] = pd.DataFrame(np.nan, labels, _COLUMNS).assign(n_exceedances=0)
        if not meets(column, condition).any():
            continue
        table["n_exceedances"] = meets(column, condition).sum()
        with collected():  # the whole has warned of newdata, and levels short of the threshold become NaN
            predictor = Predictor(idata, newdata, varying, within={by: condition})
            for period in labels:
                with suppress(InputError):  # the level is short of the threshold
                    table.loc[period, _COLUMNS] = level_table(predictor, [period], prob, kind)[_COLUMNS].to_numpy()[0]
            floor = predictor.mean(lambda tail: tail.floor).item()
            table[_COLUMNS] = table[_COLUMNS].where(predictor.sign * table[_COLUMNS] >= floor)
    if lacking := [label for label, table in tables.items() if table.isna().any(axis=None)]:
        warn(f"Some levels of {by} {lacking} are NaN: too few of those events pass the threshold for such a period.")
    if n_others := len(column) - sum(table["n_exceedances"].iloc[0] for table in tables.values()):
        warn(f"The ranges miss or repeat {abs(n_others)} exceedances. To close a circle, end on the first edge.")
    tables[ALL] = overall[_COLUMNS].set_axis(labels).assign(n_exceedances=len(column))
    result = pd.concat(tables, names=[by])
    result.attrs = overall.attrs | {"name": whole.record.name}
    return result


def _subsets(column: pd.Series, sectors: Any) -> dict[Any, Any]:
    """The condition of each, by its label."""
    if sectors is None and column.name == "month":
        return {month: month for month in range(1, MONTHS + 1)}
    if column.dtype.kind != "f" or (sectors is None and column.nunique() <= _MAX_LABELS):
        if sectors is not None:
            raise InputError(f"{column.name!r} holds labels, each of which is a subset. Drop sectors.")
        return {f"{x:g}" if arguments.is_number(x) else x: x for x in sorted(set(column))}
    if np.ndim(sectors):
        edges = arguments.numbers("sectors", sectors)
    elif is_direction(column):
        count = arguments.count("sectors", _USUAL_SECTORS if sectors is None else sectors, 2)
        edges = FULL_CIRCLE * (np.arange(count + 1) - 0.5) / count % FULL_CIRCLE
    else:
        raise InputError(f"{column.name!r} is no direction from 0 to 360. Give the edges of its ranges as sectors.")
    return {f"{start:g} to {end:g}": (start, end) for start, end in pairwise(edges.tolist())}
