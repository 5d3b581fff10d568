"""The result of `analyze`: its findings, which can write their own report."""

import os
from dataclasses import dataclass
from pathlib import Path

from evmodels.options import checks_flags
from evmodels.report.findings import Findings


@dataclass(frozen=True, repr=False)
class Analysis(Findings):
    """What `analyze` returns: the levels, the doubts about them, and how they were found.

    Print it for a summary. `to_html` writes a report for someone else to read.

    Attributes
    ----------
    return_levels : DataFrame
        By return period: the ``median``, the credible interval from ``lower`` to ``upper``, and the
        ``predictive`` level, as from `return_level_table`.
    idata : result
        The fit, for any prediction function or plot, and for `save`.
    warnings : list of str
        The doubts about the data and the fit. Those about the model are in `failed_assumptions`.
    choices : list of Choice
        Each decision that was made, as its ``text`` and the ``option`` of `analyze` that changes it.
    trend : Trend or None
        With ``trend=True``, the ``supported`` model, the ``verdict`` in words, the ``table`` that compares
        the models, and their ``average``.
    newdata : dict or None
        The year that the levels belong to, if there is a trend. Pass it on to a prediction function.
    extremes : Extremes or Record
        The maxima or peaks that were fitted, or the whole record if its exceedances were taken as independent.
    prior : str, Prior or dict
        The prior that was used.
    formula : str
        The formula of the location: ``"1"`` unless there is a trend.
    covariates : dict or None
        The year of each extreme, if there is a trend.
    source : Source
        The name of the ``file``, the ``lines`` that say how it was read, and the ``options`` that repeat the analysis.
    random_seed : int
        The seed that was used, whether or not one was passed.
    kind : {"annual", "recurrence"}
        What a period means, as in `return_level`.
    resolution : "auto", float or None
        The step of rounding, as it was passed to `analyze`.
    annual_losses : DataFrame or None
        For a list of losses, the year's largest and its total, as from `annual_losses`.
    checks : bool
        Whether the model's assumptions were checked.

    See Also
    --------
    analyze : Makes it from a series or a file.
    return_level_table : The levels of other periods, from `idata`.

    Examples
    --------
    >>> analysis = ev.analyze(ev.datasets.portpirie(), random_seed=1, progressbar=False)
    >>> round(float(analysis.return_levels.loc[100, "median"]), 1)
    4.7
    >>> analysis.diagnosis.ok, analysis.failed_assumptions
    (True, [])
    """

    @checks_flags
    def to_html(self, path: str | os.PathLike[str], *, force: bool = False) -> Path:
        """Write the report as one self-contained page, which can be sent on or printed.

        It gives the answer, what could make it wrong, the evidence, and then the technical detail.
        The model is fitted again under other priors for it, which takes some seconds.

        Parameters
        ----------
        path : str or path
            The file to write. Missing folders are made.
        force : bool
            Overwrite an existing file.

        Returns
        -------
        Path
            That of the page.

        Raises
        ------
        InputError
            If the file exists, and `force` is not set.

        See Also
        --------
        Analysis.write : The page with its tables and the fit.

        Examples
        --------
        >>> analysis = ev.analyze(ev.datasets.portpirie(), random_seed=1, progressbar=False)
        >>> analysis.to_html("portpirie.html").name
        'portpirie.html'
        """
        from evmodels.report.page import Report  # Matplotlib and Jinja load only when a report is written

        return Report(self).write_page(Path(path), force)

    @checks_flags
    def write(self, folder: str | os.PathLike[str], *, force: bool = False) -> Path:
        """Write the report into a folder, with its tables, its main plot and the fit.

        The files are ``report.html``, a CSV file for each table, ``return_levels.png``, and ``fit.nc``,
        which `load` opens.

        Parameters
        ----------
        folder : str or path
            It is made if it is missing.
        force : bool
            Replace an earlier report there. Any of its tables that this analysis lacks are deleted.

        Returns
        -------
        Path
            That of ``report.html``.

        Raises
        ------
        InputError
            If the folder holds any file of a report, and `force` is not set.

        See Also
        --------
        Analysis.to_html : The page alone.

        Examples
        --------
        >>> analysis = ev.analyze(ev.datasets.portpirie(), random_seed=1, progressbar=False)
        >>> page = analysis.write("portpirie")
        >>> (page.parent / "return_levels.csv").exists()
        True
        """
        from evmodels.report.page import Report

        return Report(self).write_folder(Path(folder), force)
