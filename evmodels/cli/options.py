"""The options that the commands share."""

from pathlib import Path
from typing import Annotated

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

File = Annotated[Path, Argument(help="CSV, TSV, text, xlsx, Parquet or netCDF, zipped or not.")]
_READING = "Reading the file"
Select = Annotated[
    list[str] | None,
    Option(help="One series of several, as station=A; repeat it for more labels.", rich_help_panel=_READING),
]
Time = Annotated[
    list[str] | None,
    Option(help="A column of time; repeat it for several; none to ignore.", rich_help_panel=_READING),
]
Missing = Annotated[
    list[str] | None, Option(help="A missing-value code; none if codes are real.", rich_help_panel=_READING)
]
BadFlags = Annotated[
    list[str] | None, Option(help="A flag whose values are left out; none keeps all.", rich_help_panel=_READING)
]
Wide = Annotated[
    str | None,
    Option(help="What each column stands for: month, day, hour, year or none.", rich_help_panel=_READING),
]
Dayfirst = Annotated[
    bool | None, Option("--dayfirst/--monthfirst", help="The order in 01/02/2024.", rich_help_panel=_READING)
]
DateFormat = Annotated[str | None, Option(help="A strftime pattern.", rich_help_panel=_READING)]
Decimal = Annotated[str | None, Option(help="The decimal mark.", rich_help_panel=_READING)]
Sep = Annotated[str | None, Option(help="The separator: , ; | tab or space.", rich_help_panel=_READING)]
Encoding = Annotated[str | None, Option(help="The text's encoding.", rich_help_panel=_READING)]
Sheet = Annotated[str | None, Option(help="The workbook's sheet.", rich_help_panel=_READING)]
Duplicates = Annotated[str | None, Option(help="For repeated times: max, min or keep.", rich_help_panel=_READING)]
