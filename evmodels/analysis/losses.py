"""What `analyze` adds for a list of losses."""

import os
from typing import Any

import pandas as pd

from evmodels.errors import InputError
from evmodels.records.by_year import series_by_year
from evmodels.records.reading.series import read_series


def check_options(**conflicts: bool) -> None:
    """Refuse the options that would hide some of the losses."""
    if refused := [name for name, conflicts_with_losses in conflicts.items() if conflicts_with_losses]:
        name = refused[0]
        raise InputError(f"A list of losses is fitted whole, above a threshold, so it takes no such {name}. Drop that.")


def exposure_of(exposure: Any) -> pd.Series | None:
    """By year, from a Series or from a file that has a column of years and one of exposures."""
    if isinstance(exposure, str | os.PathLike):
        exposure = read_series(exposure, quiet=True)
    return None if exposure is None else series_by_year("exposure", exposure)
