"""Leaving chosen maxima out of a fit, such as the event that prompted a study."""

from typing import Any

import numpy as np
import pandas as pd

from evmodels.errors import InputError
from evmodels.records.record import Record


def without(record: Record, leave_out: Any, block_years: pd.Index | None) -> tuple[Record, np.ndarray]:
    """The record less the maxima of some years, with a note of them; and which remain.

    The years are those of the blocks, or else of the dates. An undated record goes by its index.
    """
    if block_years is not None:
        labels, kind = block_years, "year"
    elif record.timeline is not None:
        labels, kind = pd.Index(record.timeline.dates.year), "year"
    else:
        labels, kind = record.index, "index label"
    wanted = list(leave_out) if pd.api.types.is_list_like(leave_out) else [leave_out]
    for label in wanted:
        if isinstance(label, bool | np.bool_) or not labels.isin([label]).any():
            raise InputError(
                f"leave_out must name the {kind} of a fitted value, from {labels[0]} to {labels[-1]}, and none has "
                f"{label!r}. A value that is missing, or whose block is incomplete, is left out already."
            )
    kept = ~labels.isin(wanted)
    if kept.all():
        return record, kept
    if not kept.any():
        raise InputError("leave_out names every value, which leaves nothing to fit. Name the event alone.")
    listed = ", ".join(f"{value:g} ({label})" for value, label in zip(record.values[~kept], labels[~kept], strict=True))
    return record.select(kept, f"Left out on request, {(~kept).sum()} of {len(record)} values: {listed}."), kept
