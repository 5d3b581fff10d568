"""An average over thresholds of the logarithms of positive minima, stated in the data's units."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from evmodels import _compat
from evmodels._compat import Result
from evmodels.likelihoods.low_flows import log_exceedances, logarithms, on_log_scale
from evmodels.likelihoods.thresholding import exceedances_of
from evmodels.records.extremes import Extremes
from evmodels.records.record import Record
from evmodels.results.description import fit_record_of, record_group
from evmodels.results.thresholds import Candidates, Constant


def weigh_logarithms(
    weigh: Callable[..., Result], y: Extremes | Record, resolution: float | str | None, rate: dict[str, Any]
) -> Result:
    """Call `weigh`, which stands for `weigh_thresholds`, on the logarithms of `y`.

    Its checks are left to the caller, since they would speak of logarithms.
    """
    return _in_data_units(weigh(_unrounded_logarithms(y, resolution, rate), resolution=None, checks=False))


def _unrounded_logarithms(
    y: Extremes | Record, resolution: float | str | None, rate: dict[str, Any]
) -> Extremes | Record:
    """Ties are spread first, since the step of the rounding is even on the data's scale alone."""
    floor = y.threshold if isinstance(y, Extremes) else None
    threshold = np.median(y.values) if floor is None else floor
    exceedances = exceedances_of(y, threshold, None, {}, True, resolution=resolution, **rate)
    logs = log_exceedances(exceedances)
    if not isinstance(y, Extremes) or floor is None:  # the median is no threshold of the fit's, to be noted
        notes = tuple(note for note in logs.record.notes if not note.startswith("The threshold moved"))
        return replace(logs.record, notes=notes)
    source = replace(logarithms(y.source), cautions=logs.record.cautions)
    source.values[y.positions] = logs.record.values
    if source.bounds is not None:
        source.bounds[:, y.positions] = logs.record.values if logs.record.bounds is None else logs.record.bounds
    notes = tuple(note for note in logs.record.notes if note not in source.notes)
    return replace(y, values=logs.record.values, source=source, threshold=logs.threshold, notes=notes)


def _in_data_units(idata: Result) -> Result:
    """The result, with its thresholds and extremes back from the log scale."""
    groups = _compat.groups(idata)
    for name, group in groups.items():
        if "threshold" in group.coords:
            groups[name] = group.assign_coords(threshold=np.exp(group["threshold"].values))
    labels = tuple(groups["posterior"]["threshold"].values.tolist())

    record = fit_record_of(idata)
    extremes = record.required_extremes()
    extremes = replace(extremes, values=np.exp(extremes.values), thresholds=np.full(len(extremes.values), labels[0]))
    record = replace(record, extremes=extremes, threshold=Constant(labels[0]), candidates=Candidates(labels))
    if record.series is not None and record.series.annual_maxima is not None:
        record = replace(record, series=replace(record.series, annual_maxima=np.exp(record.series.annual_maxima)))
    return _compat.make_result(groups | record_group(on_log_scale(record)))
