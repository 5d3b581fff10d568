"""The ``evmodels`` command. Heavy imports wait until a command runs."""

import json
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import count
from pathlib import Path
from typing import Annotated, Any

import typer
from typer import Argument, Option

import evmodels as ev
from evmodels.analysis import outputs
from evmodels.errors import FitError, InputError, collected

app = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False)
_READING = "Reading the file"

ObsPerYear = Annotated[float | None, Option(help="The values in a year, for a series without dates.")]
Periods = Annotated[list[str] | None, Option("--periods", "--period", help="Return periods in years, such as 10,100.")]
PriorName = Annotated[str, Option(help="mdi, flat, jeffreys, empirical_bayes, martins_stedinger or normal.")]
Run = Annotated[str, Option(help="What separates clusters: auto, none, a number of steps, or a duration such as 36h.")]
Minima = Annotated[bool, Option("--minima", help="Analyse the low extremes.")]
StartMonth = Annotated[int, Option(help="The month in which a year starts; 10 for water years.")]
MinCoverage = Annotated[float, Option(help="The share of a year that must be observed for its maximum to count.")]
Prob = Annotated[float, Option(help="The probability of the credible intervals.")]
Draws = Annotated[int, Option(help="The draws in each of four chains.")]
RandomSeed = Annotated[int | None, Option("--seed", "--random-seed", help="The same seed gives the same result.")]
Force = Annotated[bool, Option("--force", help="Overwrite existing output.")]


def _print_version(wanted: bool) -> None:
    if wanted:
        print(ev.__version__)
        raise typer.Exit


@app.callback()
def main(
    version: Annotated[bool, Option("--version", callback=_print_version, help="Print the version.")] = False,
) -> None:
    """Bayesian extreme value analysis: how large can it get, and how sure are we?"""


@contextmanager
def _plain_errors() -> Iterator[None]:
    """An error that the user can mend is one line, with no traceback. Warnings are part of the printed result."""
    try:
        with collected():
            yield
    except (InputError, FitError, OSError) as error:
        print(f"Error: {error}", file=sys.stderr)
        raise typer.Exit(2 if isinstance(error, InputError) else 1) from None


def _say(message: str) -> None:
    print(message, file=sys.stderr, flush=True)


def _periods(texts: list[str] | None) -> list[float] | None:
    try:
        numbers = [float(part) for text in texts or () for part in text.replace(",", " ").split()]
    except ValueError:
        raise InputError(f"--periods takes numbers such as 10,100, not {','.join(texts or ())!r}.") from None
    return [int(number) if number.is_integer() else number for number in numbers] or None


def _run(text: str) -> int | str | None:
    return None if text.lower() == "none" else int(text) if text.isdigit() else text


def _analyse(y: Any, out: Path | None, force: bool, as_json: bool, **options: Any) -> None:
    if out is not None:
        outputs.check_free(outputs.folder_files(out), force)
    _say("Fitting. This takes some seconds.")
    analysis = ev.analyze(y, **options)
    print(json.dumps(analysis.to_dict(), indent=2) if as_json else analysis, flush=True)
    if out is not None:
        _say("\nChecking other priors and the likelihood, and drawing the report.")
        _say(f"Wrote {analysis.write(out, force=force)}, with {outputs.PLOT}, {outputs.FIT} and the tables beside it.")


@app.command()
def demo(
    out: Annotated[Path | None, Option(help="The report's folder; by default a new one here.")] = None,
    force: Force = False,
) -> None:
    """Analyse the bundled 48 years of daily rain, and write the report."""
    fresh = (Path("evmodels-demo" + f"-{n}" * (n > 1)) for n in count(1))
    with _plain_errors():
        folder = out or next(path for path in fresh if force or not path.exists())
        _analyse(ev.datasets.rain()["rain"], folder, force, False, obs_per_year=365.25, random_seed=1)


@app.command()
def analyze(
    file: Annotated[Path, Argument(help="CSV, TSV, text, xlsx or netCDF, gzipped or not.")],
    column: Annotated[str | None, Option(help="The column of values.")] = None,
    obs_per_year: ObsPerYear = None,
    years: Annotated[float | None, Option(help="The years observed, in place of what the dates show.")] = None,
    periods: Periods = None,
    model: Annotated[str, Option(help="auto, gev or gp.")] = "auto",
    threshold: Annotated[float | None, Option(help="One threshold, in place of an average over several.")] = None,
    run: Run = "auto",
    prior: PriorName = "mdi",
    minima: Minima = False,
    trend: Annotated[bool, Option("--trend", help="Compare stationary, linear and smooth models.")] = False,
    start_month: StartMonth = 1,
    min_coverage: MinCoverage = 0.8,
    sampling: Annotated[str | None, Option(help="regular, events or annual, where the dates leave it unclear.")] = None,
    peak_codes: Annotated[bool, Option(help="Apply the censoring codes of a USGS peak file.")] = True,
    prob: Prob = 0.95,
    draws: Draws = 1000,
    random_seed: RandomSeed = None,
    out: Annotated[Path | None, Option(help="Write the report, its tables and the fit into this folder.")] = None,
    force: Force = False,
    as_json: Annotated[bool, Option("--json", help="Print JSON.")] = False,
    time: Annotated[
        list[str] | None,
        Option(help="A column of time; repeat it for several; none to ignore.", rich_help_panel=_READING),
    ] = None,
    missing: Annotated[
        list[str] | None, Option(help="A missing-value code; none if codes are real.", rich_help_panel=_READING)
    ] = None,
    dayfirst: Annotated[
        bool | None, Option("--dayfirst/--monthfirst", help="The order in 01/02/2024.", rich_help_panel=_READING)
    ] = None,
    date_format: Annotated[str | None, Option(help="A strftime pattern.", rich_help_panel=_READING)] = None,
    decimal: Annotated[str | None, Option(help="The decimal mark.", rich_help_panel=_READING)] = None,
    sep: Annotated[str | None, Option(help="The separator: , ; | tab or space.", rich_help_panel=_READING)] = None,
    encoding: Annotated[str | None, Option(help="The text's encoding.", rich_help_panel=_READING)] = None,
    sheet: Annotated[str | None, Option(help="The workbook's sheet.", rich_help_panel=_READING)] = None,
    duplicates: Annotated[
        str | None, Option(help="For repeated times: max, min or keep.", rich_help_panel=_READING)
    ] = None,
) -> None:
    """From a file to return levels. An option that a message calls name= is --name here."""
    reading = {
        "column": column,
        "dayfirst": dayfirst,
        "date_format": date_format,
        "decimal": decimal,
        "sep": sep,
        "encoding": encoding,
    }
    found: dict[str, Any] = {
        "sheet": sheet,
        "duplicates": duplicates,
        "time": False if time == ["none"] else time or None,
    }
    found["missing"] = [] if missing == ["none"] else missing or None
    with _plain_errors():
        _analyse(
            file,
            out,
            force,
            as_json,
            obs_per_year=obs_per_year,
            years=years,
            periods=_periods(periods),
            model=model,
            threshold=threshold,
            run=_run(run),
            prior=prior,
            minima=minima,
            trend=trend,
            start_month=start_month,
            min_coverage=min_coverage,
            sampling=sampling,
            peak_codes=peak_codes,
            prob=prob,
            draws=draws,
            random_seed=random_seed,
            **{name: value for name, value in (reading | found).items() if value is not None},
        )


@app.command()
def grid(
    file: Annotated[Path, Argument(help="A netCDF file.")],
    variable: Annotated[str, Option(help="The variable to fit.")],
    out: Annotated[Path, Option(help="A netCDF file; or a .zarr store, which lets an interrupted run resume.")],
    dim: Annotated[str | None, Option(help="The dimension of time; by default time or year.")] = None,
    model: Annotated[str, Option(help="gev or gp.")] = "gev",
    periods: Periods = None,
    trend: Annotated[bool, Option("--trend", help="A linear trend in the GEV's location.")] = False,
    quantile: Annotated[float, Option(help="The GP's threshold in each cell.")] = 0.98,
    run: Run = "auto",
    obs_per_year: ObsPerYear = None,
    start_month: StartMonth = 1,
    min_coverage: MinCoverage = 0.8,
    prior: PriorName = "mdi",
    minima: Minima = False,
    prob: Prob = 0.95,
    draws: Draws = 1000,
    random_seed: RandomSeed = None,
    workers: Annotated[int, Option(help="Processes on this machine; more than one needs the dask extra.", min=1)] = 1,
    force: Force = False,
) -> None:
    """Fit every cell of a gridded variable."""
    from evmodels.analysis.grid_file import fit_grid_file

    with _plain_errors():
        counts = fit_grid_file(
            file,
            variable,
            out,
            dim,
            workers,
            force,
            model=model,
            periods=_periods(periods) or (10, 100),
            trend=trend,
            quantile=quantile,
            run=_run(run),
            obs_per_year=obs_per_year,
            start_month=start_month,
            min_coverage=min_coverage,
            prior=prior,
            minima=minima,
            prob=prob,
            draws=draws,
            random_seed=random_seed,
        )
    print(f"Wrote {os.fspath(out)}. Cells: {', '.join(f'{n} {status}' for status, n in counts.items())}.")
