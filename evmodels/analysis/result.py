"""The result of `analyze`: its findings, which can write their own report."""

import os
from dataclasses import dataclass
from pathlib import Path

from evmodels.report.findings import Findings


@dataclass(frozen=True, repr=False)
class Analysis(Findings):
    """What `analyze` returns.

    Attributes
    ----------
    idata : result
        The fit, for any prediction function or plot.
    return_levels : DataFrame
        As from `return_level_table`.
    choices : list of Choice
    warnings : list of str
    trend : Trend or None
        With ``trend=True``, the comparison of the models.
    newdata : dict or None
        The year that the levels belong to, if there is a trend.
    kind : {"annual", "recurrence"}
        What a period means, as in `return_level`.
    """

    def to_html(self, path: str | os.PathLike[str], *, force: bool = False) -> Path:
        """Write the report as one self-contained page. An existing file is kept unless `force` is set."""
        from evmodels.report.page import Report  # Matplotlib and Jinja load only when a report is written

        return Report(self).write_page(Path(path), force)

    def write(self, folder: str | os.PathLike[str], *, force: bool = False) -> Path:
        """Write the report into a folder, with its tables as CSV, the main plot, and the fit as netCDF."""
        from evmodels.report.page import Report

        return Report(self).write_folder(Path(folder), force)
