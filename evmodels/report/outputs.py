"""Where an analysis writes, and the rule that nothing is overwritten unasked."""

import errno
import os
from collections.abc import Iterable
from pathlib import Path

from evmodels.errors import InputError

PAGE, PLOT, FIT = "report.html", "return_levels.png", "fit.nc"
TABLES = (
    "return_levels",
    "annual_losses",
    "extremes",
    "diagnostics",
    "threshold_weights",
    "levels_by_threshold",
    "trend",
    "prior_sensitivity",
    "likelihood_check",
)
CONTOUR_PLOT, CONTOUR = "contour.png", "contour.nc"
CONTOUR_TABLES = ("largest", "design_points", "events_outside", "directions")
IDF_PLOT = "idf.png"
IDF_TABLES = ("intensities", "depths", "maxima", "duration_fits", "parameters")


def idf_files(folder: Path) -> list[Path]:
    """Every file that the report of rain by duration writes."""
    return [folder / name for name in (PAGE, IDF_PLOT, FIT, *(f"{table}.csv" for table in IDF_TABLES))]


def contour_files(folder: Path) -> list[Path]:
    """Every file that the report of a contour writes."""
    return [folder / name for name in (PAGE, CONTOUR_PLOT, CONTOUR, *(f"{table}.csv" for table in CONTOUR_TABLES))]


def folder_files(folder: Path) -> list[Path]:
    """Every file that a report may write."""
    return [folder / name for name in (PAGE, PLOT, FIT, *(f"{table}.csv" for table in TABLES))]


def check_free(paths: Iterable[Path], force: bool, inputs: Iterable[Path | None] = ()) -> None:
    """Refuse to write over anything unless forced to, and ever over an input, a folder or a read-only file."""
    existing_inputs = [file for file in inputs if file is not None and file.exists()]
    for path in paths:
        if path.is_dir() or any(parent.is_file() for parent in path.parents):
            raise InputError(f"Cannot write {path}: a folder or a file is in the way. Choose another place.")
        if path.exists() and any(path.samefile(file) for file in existing_inputs):
            raise InputError(f"{path} is the input file, and would be overwritten. Choose another --out.")
        if not force and path.exists() and path.stat().st_size:
            raise InputError(
                f"{path} exists already. Choose another place, or pass --force (force=True) to overwrite it."
            )
        nearest = next(place for place in (path, *path.absolute().parents) if place.exists())
        if not os.access(nearest, os.W_OK):
            raise PermissionError(errno.EACCES, "Read-only. Allow writing, or choose another place", str(nearest))
