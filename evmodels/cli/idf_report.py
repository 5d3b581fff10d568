"""The idf command's work, from its file to a report."""

from pathlib import Path
from typing import Any, NamedTuple

from evmodels import arguments
from evmodels.checks.assumptions import failures, verdicts_of
from evmodels.errors import collected
from evmodels.inference.sampling import sample
from evmodels.models.idf import idf_model
from evmodels.prediction.idf import idf_table
from evmodels.prediction.periods import checked_periods
from evmodels.records.reading.rain import read_duration_maxima
from evmodels.report.idf import IDFReport


class IDFOptions(NamedTuple):
    """The arguments that were given for each step."""

    reading: dict[str, Any]
    sliding: dict[str, Any]
    model: dict[str, Any]
    sampler: dict[str, Any]
    table: dict[str, Any]


def idf_report(file: Path, options: IDFOptions, checks: bool) -> IDFReport:
    """Read the file, and fit its maxima."""
    checked_periods(options.table["periods"], "annual")
    arguments.probability("prob", options.table["prob"])
    sampler = dict(options.sampler)
    sampler["random_seed"] = arguments.seed(sampler.get("random_seed"))
    with collected() as warnings:
        maxima, columns = read_duration_maxima(file, options.sliding, options.reading)
        idata = sample(idf_model(maxima, **options.model), **sampler, progressbar=False, checks=False)
        intensities, depths = (idf_table(idata, **options.table, quantity=name) for name in ("intensity", "depth"))
    if checks:
        warnings += failures(verdicts_of(idata, options.table["periods"]))
    code = _code(file.name, columns, options._replace(sampler=sampler))
    return IDFReport(idata, intensities, depths, warnings, checks, code)


def _call(function: str, first: str, options: dict[str, Any]) -> str:
    return f"ev.{function}({', '.join([first, *(f'{name}={value!r}' for name, value in options.items())])})"


def _code(file: str, columns: list[str] | None, options: IDFOptions) -> str:
    if columns is None:
        maxima = _call("duration_maxima", _call("read_series", repr(file), options.reading), options.sliding)
    else:
        maxima = f"{{name: {_call('read_series', f'{file!r}, column=name', options.reading)} for name in {columns}}}"
    lines = [
        "import evmodels as ev\n",
        f"maxima = {maxima}",
        f"idata = {_call('sample', _call('idf_model', 'maxima', options.model), options.sampler)}",
        _call("idf_table", "idata", options.table),
    ]
    return "\n".join(lines)
