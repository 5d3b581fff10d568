"""The commands ``demo``, ``analyze``, ``contour``, ``idf`` and ``grid``."""

import json
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from itertools import count
from pathlib import Path
from typing import Annotated, Any

import typer
from typer import Argument, Context, Option

import evmodels as ev
from evmodels.cli import values
from evmodels.cli.garbage import no_collections
from evmodels.cli.hints import with_flags
from evmodels.cli.options import (
    FAMILY,
    AsJson,
    AutomaticPrior,
    Checks,
    Draws,
    File,
    Force,
    Kind,
    MinCoverage,
    Minima,
    NewFolder,
    ObsPerYear,
    Periods,
    PriorName,
    Prob,
    RandomSeed,
    Resolution,
    Run,
    StartMonth,
    TargetAccept,
    Tune,
    Years,
    reads_a_file,
)
from evmodels.cli.printing import say, show
from evmodels.errors import FitError, InputError, collected
from evmodels.report import outputs

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)


def _print_version(wanted: bool) -> None:
    if wanted:
        show(ev.__version__)
        raise typer.Exit


@app.callback()
def main(
    version: Annotated[bool, Option("--version", callback=_print_version, help="Print the version.")] = False,
) -> None:
    """Bayesian extreme value analysis: how large can it get, and how sure are we?"""


@contextmanager
def _plain_errors(context: Context) -> Iterator[list[str]]:
    """An error that the user can mend is one line, with no traceback. Warnings are gathered for the caller."""
    try:
        with collected() as cautions:
            yield cautions
    except (InputError, FitError, OSError) as error:
        say(f"Error: {with_flags(str(error), context.command)}")
        raise typer.Exit(2 if isinstance(error, InputError) else 1) from None


def _write_and_show(write: Callable[[], Path], beside: str, text: str) -> None:
    """The files come first, so that no fault of the terminal costs them. The answer is shown even if they fail."""
    try:
        page = write()
    finally:
        show(text)
    say(f"\nWrote {page}, with {beside} and the tables beside it.")


def _text_of(report: Any, as_json: bool, context: Context) -> str:
    if as_json:
        return json.dumps(report.to_dict(), indent=2)
    return report.as_text(partial(with_flags, command=context.command))


def _new_folder(name: str, force: bool) -> Path:
    """The first of ``name``, ``name-2`` and so on that is free, or that may be overwritten."""
    folders = (Path(f"{name}-{n}" if n > 1 else name) for n in count(1))
    return next(folder for folder in folders if force or not folder.exists())


@no_collections()
def _analyse(context: Context, y: Any, out: Path | None, force: bool, as_json: bool, **options: Any) -> None:
    if out is not None:
        outputs.check_free(outputs.folder_files(out), force, [y] if isinstance(y, Path) else [])
    say("Fitting. This takes some seconds.")
    analysis = ev.analyze(y, **options)
    from evmodels.report.findings import as_text  # not before: it imports ArviZ

    if as_json:
        text = json.dumps(analysis.to_dict(), indent=2)
    else:
        text = as_text(analysis, partial(with_flags, command=context.command))
    if out is None:
        show(text)
        return
    say("Checking other priors and the likelihood, and drawing the report.")
    _write_and_show(partial(analysis.write, out, force=force), f"{outputs.PLOT}, {outputs.FIT}", text)


@app.command(cls=values.Command)
def demo(
    context: Context,
    out: NewFolder = None,
    force: Force = False,
) -> None:
    """Analyse the bundled 48 years of daily rain, and write the report."""
    with _plain_errors(context):
        folder = out or _new_folder("evmodels-demo", force)
        _analyse(context, ev.datasets.rain()["rain"], folder, force, False, obs_per_year=365.25, random_seed=1)


@app.command(cls=values.Command)
@reads_a_file
def analyze(
    context: Context,
    file: File,
    column: Annotated[str | None, Option(help="The column of values.")] = None,
    obs_per_year: ObsPerYear = None,
    years: Years = None,
    periods: Periods = None,
    kind: Kind = "annual",
    model: Annotated[str, Option(help="auto, gev or gp.")] = "auto",
    family: Annotated[str | None, Option(help=FAMILY)] = None,
    threshold: Annotated[float | None, Option(help="One threshold, in place of an average over several.")] = None,
    run: Run = "auto",
    resolution: Resolution = "auto",
    threshold_method: Annotated[str, Option(help="binned or northrop: how thresholds are weighed.")] = "binned",
    prior: AutomaticPrior = "auto",
    minima: Minima = False,
    positive: Annotated[
        bool | None,
        Option(help="Keep the levels of minima from going below zero. By default, if no value is negative."),
    ] = None,
    trend: Annotated[bool, Option("--trend", help="Compare stationary, linear and smooth models.")] = False,
    losses: Annotated[bool, Option("--losses", help="A list of losses: add the year's largest and its total.")] = False,
    exposure: Annotated[Path | None, Option(help="For losses, a file of the exposure in each year.")] = None,
    start_month: StartMonth = 1,
    min_coverage: MinCoverage = 0.8,
    sampling: Annotated[str | None, Option(help="regular, events or annual, where the dates leave it unclear.")] = None,
    peak_codes: Annotated[bool, Option(help="Apply the censoring codes of a USGS peak file.")] = True,
    checks: Checks = True,
    prob: Prob = 0.95,
    draws: Draws = 1000,
    tune: Tune = None,
    target_accept: TargetAccept = None,
    random_seed: RandomSeed = None,
    out: Annotated[Path | None, Option(help="Write the report, its tables and the fit into this folder.")] = None,
    force: Force = False,
    as_json: AsJson = False,
) -> None:
    """From a file to return levels."""
    reading = values.reading(context.params)
    with _plain_errors(context):
        _analyse(
            context,
            file,
            out,
            force,
            as_json,
            obs_per_year=obs_per_year,
            years=years,
            periods=values.periods(periods),
            kind=kind,
            model=model,
            family=family,
            threshold=threshold,
            run=values.run(run),
            resolution=values.resolution(resolution),
            prior=values.prior(prior),
            minima=minima,
            threshold_method=threshold_method,
            positive="auto" if positive is None else positive,
            trend=trend,
            losses=losses,
            exposure=exposure,
            start_month=start_month,
            min_coverage=min_coverage,
            sampling=sampling,
            peak_codes=peak_codes,
            checks=checks,
            prob=prob,
            draws=draws,
            tune=tune,
            target_accept=target_accept,
            random_seed=random_seed,
            **reading,
        )


@app.command(cls=values.Command)
@reads_a_file
def contour(
    context: Context,
    file: File,
    columns: Annotated[
        list[str] | None, Option("--columns", "--column", help="The two variables, as hs,tz, if the file has more.")
    ] = None,
    periods: Periods = None,
    compare: Annotated[Path | None, Option(help="A file of other years, whose events outside are counted.")] = None,
    angles: Annotated[int, Option(help="The number of directions.")] = 36,
    obs_per_year: ObsPerYear = None,
    years: Years = None,
    kind: Kind = "annual",
    run: Run = "auto",
    n_peaks: Annotated[int | None, Option(help="The events to fit in each direction; by default about 100.")] = None,
    positive: Annotated[
        list[str] | None, Option(help="A variable that cannot be negative, or none. By default, any that never is.")
    ] = None,
    prior: PriorName = "weakly_informative",
    checks: Checks = True,
    prob: Prob = 0.95,
    draws: Draws = 1000,
    tune: Tune = None,
    target_accept: TargetAccept = None,
    random_seed: RandomSeed = None,
    out: NewFolder = None,
    force: Force = False,
    as_json: AsJson = False,
) -> None:
    """From a file of two variables to their environmental contour, and its report."""
    with _plain_errors(context), no_collections():
        folder = out or _new_folder("evmodels-contour", force)
        outputs.check_free(outputs.contour_files(folder), force, [file, compare])
        options = {
            "periods": values.periods(periods) or [10, 50],
            "columns": values.columns(columns),
            "angles": angles,
            "obs_per_year": obs_per_year,
            "years": years,
            "kind": kind,
            "run": values.run(run),
            "n_peaks": n_peaks,
            "positive": values.positive(positive),
            "prior": values.prior(prior),
            "checks": checks,
            "prob": prob,
            "draws": draws,
            "tune": tune,
            "target_accept": target_accept,
            "random_seed": random_seed,
        }
        say("Fitting. This takes some seconds.")
        from evmodels.cli.contour_report import contour_report

        report = contour_report(file, compare, options, values.reading(context.params))
        _write_and_show(
            partial(report.write_folder, folder, force), outputs.CONTOUR, _text_of(report, as_json, context)
        )


@app.command(cls=values.Command)
@reads_a_file
def idf(
    context: Context,
    file: File,
    column: Annotated[str | None, Option(help="The column of rain.")] = None,
    durations: Annotated[
        list[str] | None, Option("--durations", "--duration", help="The durations to fit, such as 10min,1h,24h.")
    ] = None,
    table_durations: Annotated[
        list[str] | None, Option(help="The durations of the tables; by default the fitted ones.")
    ] = None,
    periods: Periods = None,
    holds: Annotated[str | None, Option(help="depth, the rain of each step; or intensity, per hour.")] = None,
    absent: Annotated[str | None, Option(help="What a step without a row is: missing or dry.")] = None,
    start_month: StartMonth = 1,
    min_coverage: MinCoverage = 0.8,
    xi: Annotated[float | None, Option(help="Fix the shape; 0 gives the Gumbel distribution.")] = None,
    exponent: Annotated[float | None, Option(help="Fix the exponent, between 0 and 1.")] = None,
    offset: Annotated[float | None, Option(help="Fix the offset, in hours.")] = None,
    prior: PriorName = "mdi",
    checks: Checks = True,
    prob: Prob = 0.95,
    draws: Draws = 1000,
    tune: Tune = None,
    target_accept: TargetAccept = None,
    random_seed: RandomSeed = None,
    out: NewFolder = None,
    force: Force = False,
    as_json: AsJson = False,
) -> None:
    """From a rain gauge's file to intensities by duration and return period, and their report."""
    with _plain_errors(context), no_collections():
        folder = out or _new_folder("evmodels-idf", force)
        outputs.check_free(outputs.idf_files(folder), force, [file])
        say("Reading and fitting. This takes some seconds.")
        from evmodels.cli.idf_report import IDFOptions, idf_report
        from evmodels.prediction.idf import USUAL_PERIODS

        def given(*names: str, **converted: Any) -> dict[str, Any]:
            defaults = {option.name: option.default for option in context.command.params}
            typed = {name: context.params[name] for name in names if context.params[name] != defaults[name]}
            return typed | {name: value for name, value in converted.items() if value is not None}

        options = IDFOptions(
            reading=values.reading(context.params),
            sliding=given("holds", "absent", "start_month", "min_coverage", durations=values.durations(durations)),
            model=given("xi", "exponent", "offset", prior=values.prior(prior)),
            sampler=given("draws", "tune", "target_accept", "random_seed"),
            table=given(
                periods=values.periods(periods) or list(USUAL_PERIODS),
                durations=values.durations(table_durations),
                prob=prob,
            ),
        )
        report = idf_report(file, options, checks)
        _write_and_show(partial(report.write_folder, folder, force), outputs.FIT, _text_of(report, as_json, context))


@app.command(cls=values.Command)
def grid(
    context: Context,
    file: Annotated[Path, Argument(help="A netCDF file.")],
    variable: Annotated[str, Option(help="The variable to fit.")],
    out: Annotated[Path, Option(help="A netCDF file; or a .zarr store, which lets an interrupted run resume.")],
    dim: Annotated[str | None, Option(help="The dimension of time; by default time or year.")] = None,
    model: Annotated[str, Option(help="gev or gp.")] = "gev",
    family: Annotated[str, Option(help=FAMILY)] = "gev",
    periods: Periods = None,
    trend: Annotated[bool, Option("--trend", help="A linear trend in the GEV's location.")] = False,
    threshold: Annotated[float | None, Option(help="One GP threshold for all cells, in place of a quantile.")] = None,
    quantile: Annotated[float, Option(help="The GP's threshold in each cell.")] = 0.98,
    run: Run = "auto",
    resolution: Resolution = "auto",
    obs_per_year: ObsPerYear = None,
    years: Years = None,
    start_month: StartMonth = 1,
    min_coverage: MinCoverage = 0.8,
    prior: PriorName = "mdi",
    minima: Minima = False,
    checks: Checks = True,
    prob: Prob = 0.95,
    draws: Draws = 1000,
    tune: Tune = None,
    target_accept: TargetAccept = None,
    random_seed: RandomSeed = None,
    workers: Annotated[int, Option(help="Processes on this machine; more than one needs the dask extra.", min=1)] = 1,
    force: Force = False,
) -> None:
    """Fit every cell of a gridded variable."""
    from evmodels.cli.grid_options import checked_options
    from evmodels.grids.files import fit_grid_file

    with _plain_errors(context) as cautions:
        options = checked_options(
            model=model,
            family=family,
            periods=values.periods(periods) or (10, 100),
            trend=trend,
            threshold=threshold,
            quantile=quantile,
            run=values.run(run),
            resolution=values.resolution(resolution),
            obs_per_year=obs_per_year,
            years=years,
            start_month=start_month,
            min_coverage=min_coverage,
            prior=values.prior(prior),
            minima=minima,
            checks=checks,
            prob=prob,
            draws=draws,
            tune=tune,
            target_accept=target_accept,
            random_seed=random_seed,
        )
        counts = fit_grid_file(file, variable, out, dim, workers, force, **options)
        for caution in cautions:
            say(f"Warning: {with_flags(caution, context.command)}")
        show(f"Wrote {out}. Cells: {', '.join(f'{n} {status}' for status, n in counts.items())}.")
