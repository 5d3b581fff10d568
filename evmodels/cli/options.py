"""The options that the commands share."""

from collections.abc import Callable
from functools import wraps
from inspect import Parameter, Signature, signature
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

ObsPerYear = Annotated[float | None, Option(help="The values in a year, for a series without dates.")]
Periods = Annotated[list[str] | None, Option("--periods", "--period", help="Return periods in years, such as 10,100.")]
_PRIORS = (
    "weakly_informative, mdi, flat, jeffreys, empirical_bayes, martins_stedinger, normal, or as 'Flat(xi_min=-3)'."
)
PriorName = Annotated[str, Option(help=_PRIORS)]
AutomaticPrior = Annotated[str, Option(help=f"auto, {_PRIORS}")]
Run = Annotated[str, Option(help="What separates clusters: auto, none, a number of steps, or a duration such as 36h.")]
Minima = Annotated[bool, Option("--minima", help="Analyse the low extremes.")]
StartMonth = Annotated[int, Option(help="The month in which a year starts; 10 for water years.")]
MinCoverage = Annotated[float, Option(help="The share of a year that must be observed for its maximum to count.")]
Prob = Annotated[float, Option(help="The probability of the credible intervals.")]
Draws = Annotated[int, Option(help="The draws in each chain.")]
RandomSeed = Annotated[int | None, Option("--seed", "--random-seed", help="The same seed gives the same result.")]
Force = Annotated[bool, Option("--force", help="Overwrite existing output.")]
Years = Annotated[float | None, Option(help="The years observed, in place of what the dates show.")]
Resolution = Annotated[str, Option(help="The step to which the values were rounded: auto, a number, or none.")]
Tune = Annotated[int | None, Option(help="The tuning steps in each chain.")]
TargetAccept = Annotated[float | None, Option(help="The sampler's acceptance rate; 0.99 against divergences.")]
Checks = Annotated[bool, Option(help="Check what the model assumes.")]
Kind = Annotated[str, Option(help="annual; or recurrence, which allows periods of a year or less.")]
AsJson = Annotated[bool, Option("--json", help="Print JSON.")]
NewFolder = Annotated[Path | None, Option(help="The report's folder; by default a new one here.")]
FAMILY = "The distribution of annual maxima: gev, gumbel, glo, normal, lognormal, weibull or gamma."

File = Annotated[Path, Argument(help="CSV, TSV, text, xlsx, Parquet or netCDF, zipped or not.")]
_READING: dict[str, tuple[Any, str]] = {
    "select": (list[str], "One series of several, as station=A; repeat it for more labels."),
    "time": (list[str], "A column of time; repeat it for several; none to ignore."),
    "missing": (list[str], "A missing-value code; none if codes are real."),
    "bad_flags": (list[str], "A flag whose values are left out; none keeps all."),
    "wide": (str, "What each column stands for: month, day, hour, year or none."),
    "dayfirst": (bool, "The order in 01/02/2024."),
    "date_format": (str, "A strftime pattern."),
    "decimal": (str, "The decimal mark."),
    "sep": (str, "The separator: , ; | tab or space."),
    "encoding": (str, "The text's encoding."),
    "sheet": (str, "The workbook's sheet."),
    "duplicates": (str, "For repeated times: max, min or keep."),
}


def reads_a_file(command: Callable[..., None]) -> Callable[..., None]:
    """Give a command the options of reading. It finds their values in its context."""

    @wraps(command)
    def with_options(**given: Any) -> None:
        command(**{name: value for name, value in given.items() if name not in _READING})

    parameters = list(signature(command).parameters.values())
    for name, (kind, meaning) in _READING.items():
        spellings = ["--dayfirst/--monthfirst"] if name == "dayfirst" else []
        option: Any = Annotated[kind | None, Option(*spellings, help=meaning, rich_help_panel="Reading the file")]
        parameters.append(Parameter(name, Parameter.KEYWORD_ONLY, default=None, annotation=option))
    with_options.__signature__ = Signature(parameters)  # type: ignore[attr-defined]
    with_options.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return with_options
