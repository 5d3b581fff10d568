"""The options that the commands share."""

from typing import Annotated

from typer import Option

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
