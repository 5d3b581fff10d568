"""USGS peak qualification codes, as censoring."""

from dataclasses import replace

import numpy as np
import pandas as pd

from evmodels.errors import InputError
from evmodels.records.censoring import CensoredSeries, Historic, censor

CODES = "peak_codes"
_ALTERED = {
    "3": "a dam failure",
    "5": "regulation to an unknown degree",
    "6": "regulation or diversion",
    "C": "changes to the basin",
}


def usgs_censoring(
    peaks: pd.Series, *, perception_level: float | None = None, historic_years: float | None = None
) -> CensoredSeries:
    """Annual peaks from `read_series`, with their codes applied, for `gev_model`.

    Code 4 means that the flow was lower than recorded, and 8 that it was higher. Code 7 marks a
    historic peak: it leaves the gauged record and enters a `Historic` span.

    Parameters
    ----------
    peaks : Series
    perception_level : float, optional
        By default, the smallest historic peak.
    historic_years : float, optional
        By default, the ungauged water years since the first historic peak. A span that starts
        on a flood is too short and so errs high: pass the real one if it is known.
    """
    if CODES not in getattr(peaks, "attrs", {}):
        raise InputError(
            "peaks carries no USGS codes. Pass the peak_va series that read_series gave for a USGS peak file."
        )
    peaks = peaks.copy()
    codes = [peaks.attrs[CODES].get(str(date)[:10], "").split(",") for date in peaks.index]
    below, above, historic = (np.array([code in row for row in codes], dtype=bool) for code in "487")
    notes = [
        f"{flags.sum()} peaks are coded as truly {side} than recorded."
        for side, flags in (("lower", below), ("higher", above))
        if flags.any()
    ]
    for code, cause in _ALTERED.items():
        if count := sum(code in row for row in codes):
            notes.append(f"{count} peaks are coded as affected by {cause}. They were used as they are.")
    span = None
    if (old := historic & peaks.notna().to_numpy()).any():
        water_year = peaks.index.year + (peaks.index.month >= 10)
        gauged = int((~historic & peaks.notna().to_numpy() & (water_year >= water_year[old].min())).sum())
        years = (
            float(water_year.max() - water_year[old].min() + 1 - gauged) if historic_years is None else historic_years
        )
        level = float(peaks[old].min()) if perception_level is None else perception_level
        passed = old & (peaks >= level).to_numpy() & ~below
        span = Historic(level, years, peaks[passed & ~above].to_numpy(), int((passed & above).sum()))
        notes.append(
            f"{passed.sum()} of {old.sum()} historic peaks were taken as all that passed {level:g} in {years:g} "
            "ungauged years. "
            "To change that, pass perception_level= and historic_years= to usgs_censoring."
        )
    systematic = censor(peaks[~historic], below=below[~historic], above=above[~historic])
    return replace(systematic, historic=span, notes=tuple(notes))
