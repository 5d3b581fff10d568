"""The covariates to predict at: the user's rows, and their checks."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from evmodels import arguments
from evmodels.errors import InputError, warn
from evmodels.prediction.evaluation import EXPOSURE
from evmodels.prediction.fits import Fit
from evmodels.records.covariates import pick_columns
from evmodels.records.values import as_frame
from evmodels.results.parameters import Regression
from evmodels.results.record import DECLARED
from evmodels.results.thresholds import ByRule, PerRow
from evmodels.terms.design import Design

_NAMES_IN_ANSWERS = (
    *("chain", "draw", "return_period", "variable", "level", "p", "q", "years", "row", "layer"),
    *("median", "lower", "upper", "predictive", "simultaneous_lower", "simultaneous_upper"),
)
_FOR_DECLARED = "A declared tail follows none: declare a pm.Deterministic of each parameter at the values you want."


class Offered(dict[str, Any]):
    """A `newdata` that the library made for several fits, of which some may not depend on it."""


def designs_of(fit: Fit, names: Sequence[str] | None = None) -> list[Design]:
    """The designs of some parameters; by default of them all, and of the threshold."""
    values = [value for name, value in fit.record.parameters.items() if names is None or name in names]
    designs = [value.design for value in values if isinstance(value, Regression)]
    if names is None and isinstance(fit.record.threshold, ByRule):
        designs.append(fit.record.threshold.rule.design)
    return designs


def covariates_of_fits(fits: Sequence[Fit]) -> list[str]:
    """The covariates that any of the fits depends on."""
    return sorted({name for fit in fits for design in designs_of(fit) for name in design.covariates})


@dataclass(frozen=True)
class Rows:
    """The user's `newdata`, and how the answers along it are labelled."""

    table: pd.DataFrame | None
    dims: tuple[str, ...]
    coords: dict[str, Any]

    def __len__(self) -> int:
        return 1 if self.table is None else len(self.table)

    def covariates(self, designs: list[Design], pooled: Sequence[str] = ()) -> pd.DataFrame:
        """The columns that the designs read, but for the `pooled` ones."""
        names = list(dict.fromkeys(name for design in designs for name in design.covariates if name not in pooled))
        frame = pd.DataFrame(index=[0]) if self.table is None else pick_columns(self.table, names)
        if missing := [name for name in names if name not in frame]:
            raise InputError(
                f"The model depends on the covariates {missing}. Give their values in newdata=, as in "
                f"{{{missing[0]!r}: [...]}}; or name in over= those that are to vary as they did in the record."
            )
        if frame.isna().any(axis=None):
            raise InputError(
                f"newdata has missing values in {list(frame.columns[frame.isna().any()])}. Fill or drop those rows."
            )
        return frame

    def exposures(self) -> np.ndarray | None:
        """Those that the user states."""
        if self.table is None or EXPOSURE not in self.table:
            return None
        return arguments.numbers(EXPOSURE, self.table[EXPOSURE].to_numpy(), 0)

    def check_range(self, designs: list[Design]) -> None:
        """Warn of covariates beyond those that were fitted, and of groups that were not."""
        for group in {group.name: group for design in designs for group in design.groups}.values():
            labels = pd.DataFrame() if self.table is None else pick_columns(self.table, [group.name])
            if group.name in labels and (unseen := group.unseen(labels)):
                warn(
                    f"The fit has no extremes of {group.name} {unseen}. The answer is that for a new group, and its "
                    "interval includes the spread between the groups. If you meant a fitted one, check its label."
                    + " The new groups share one effect in each draw, so do not compare them."
                    * (len(unseen) > 1)
                )
        ranges = {name: extent for design in designs for name, extent in design.ranges.items()}
        frame = pd.DataFrame() if self.table is None else pick_columns(self.table, list(ranges))
        for name, column in frame.select_dtypes("number").items():
            low, high = ranges[str(name)]
            slack = 0.005 * (high - low)
            if column.min() < low - slack or column.max() > high + slack:
                warn(
                    f"newdata has {name} from {column.min():g} to {column.max():g}, outside the fitted range of "
                    f"{low:g} to {high:g}. This extrapolates the formula's shape, which the data cannot check."
                )

    def check_reach(self, fit: Fit) -> None:
        """Warn of places far from the gauges of a spatial fit."""
        if self.table is not None and fit.record.fields:
            gauges = next(iter(fit.record.fields.values())).gauges
            gauges.check_reach(pick_columns(self.table, gauges.projection.names))


def unmasked(places: Any, designs: list[Design]) -> Any:
    """The cells of a grid that have every covariate. A map leaves the others empty."""
    if isinstance(places, xr.DataArray):
        places = places.to_dataset(name=places.name or "value")
    if not isinstance(places, xr.Dataset) or len(places.dims) < 2:
        return places
    table = places.to_dataframe()
    used = {name for design in designs for name in design.covariates}
    return table.dropna(subset=[name for name in table.columns if name in used])


def rows_of(newdata: Any, designs: list[Design]) -> Rows:
    """Answers run along the one covariate that varies, or else along ``row``."""
    if newdata is None:
        return Rows(None, (), {})
    table = as_frame(newdata, "newdata")
    if not len(table):
        raise InputError("newdata has no rows. Give it one for each set of covariates.")
    used = {name for design in designs for name in design.covariates}
    columns = {str(name): np.asarray(table[name]) for name in table.columns}
    columns |= {str(name): np.asarray(table.index.get_level_values(name)) for name in table.index.names if name in used}
    labels = {name: x for name, x in columns.items() if name not in _NAMES_IN_ANSWERS and (name in used or not used)}
    keys = [name for name, x in labels.items() if len(pd.unique(x)) == len(x)]
    varying = [name for name, x in labels.items() if len(pd.unique(x)) > 1]
    dim = keys[0] if len(keys) == 1 and len(varying) <= 1 else "row"
    return Rows(table, (dim,), {dim: np.arange(len(table))} | {name: (dim, x) for name, x in labels.items()})


def check_used(
    newdata: Any, fits: Sequence[Fit], over: Sequence[str] = (), labels: Sequence[str] = (), argument: str = "newdata"
) -> None:
    """Warn of the columns of `newdata` that change no answer. `labels` may name the rows, beside a column that does."""
    if newdata is None or isinstance(newdata, Offered):
        return
    table, covariates = as_frame(newdata, "newdata"), covariates_of_fits(fits)
    read = {*covariates, *(["threshold"] if any(isinstance(fit.record.threshold, PerRow) for fit in fits) else [])}
    read |= {EXPOSURE for fit in fits if fit.record.tail is not None and fit.record.tail.exposure is not None}
    given = [*table.columns, *(name for name in table.index.names if name is not None)]
    if pooled := [name for name in given if name in over]:
        warn(
            f"newdata gives {pooled}, which is also named in over and so varies. Those values have no effect: drop one."
        )
    if read.intersection(given):  # the index and any other coordinates then merely label the rows
        coordinates = newdata.coords if isinstance(newdata, xr.Dataset | xr.DataArray) else ()
        given = [name for name in table.columns if name not in (*labels, *coordinates)]
    if unused := [name for name in given if name not in read]:
        own = f"The fit's covariates are {covariates}." if covariates else "The fit has no covariates."
        is_declared = fits[0].record.model == DECLARED
        remedy = _FOR_DECLARED if is_declared else "Correct the name, drop it, or fit a model that depends on it."
        warn(f"{argument} gives {unused}, which the fit does not use, so that changes no answer. {own} {remedy}")
