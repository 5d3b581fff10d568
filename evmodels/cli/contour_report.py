"""The contour command's work, from its files to a report."""

from pathlib import Path
from typing import Any

from evmodels.contours.contour import environmental_contour
from evmodels.contours.outside import matching_pair
from evmodels.errors import InputError, collected
from evmodels.report.contour import ContourReport


def contour_report(file: Path, compare: Path | None, options: dict[str, Any], reading: dict[str, Any]) -> ContourReport:
    """Fit the contour of `file`. The file to `compare` is read with the same options."""
    if compare is not None and options["years"] is not None:
        raise InputError("--years is the length of one record, and --compare adds another. Use --obs-per-year.")
    contour = environmental_contour(file, **options, **reading)
    defaults = environmental_contour.__kwdefaults__ or {}
    stated = {name: value for name, value in options.items() if name not in defaults or value != defaults[name]}
    if compare is None:
        return ContourReport(contour, file.name, stated | reading)
    with collected() as doubts:
        other = matching_pair(contour, compare, options["obs_per_year"], None, reading)
    return ContourReport(contour, file.name, stated | reading, other, tuple(doubts))
