"""The one shape of every check's answer, and the false alarms that each test may raise."""

from typing import NamedTuple

# The chance that each test fails on a sound sample. The sum bounds the false alarms of the whole set.
TREND_IN_SIZE = 0.01
TREND_IN_RATE = 0.005
STEP = 0.008
OUTLIER_IN_THE_TAIL = 0.02  # a mistyped extreme is common, and moves a level most
OUTLIER_AT_THE_OTHER_END = 0.008
COUNTS = 0.005
CLUSTERS = 0.003
PILE_AT_EACH_END = 0.002
SEASONAL_GAPS = 0.005
# The fit has seen the same years, so the binomial test fails far less often than its nominal level.
ANNUAL_MAXIMA_NOMINAL = 0.03
# The spread between sites is never taken as less than their noise, so this test too fails less often than that.
DISCORDANT_SITE_NOMINAL = 0.03
# A plane misses a curved field most at isolated sites, so this one fails more often than its nominal level.
DISCORDANT_ON_A_MAP_NOMINAL = 0.005
# A conditional extremes fit has these two tests, and that for clusters.
JOINT_COUNTS = 0.05
JOINT_TAIL_ERRORS = 0.5  # standard errors by which the lesser variable's tail must pass the model's upper limit

FEWEST_VALUES = 10


class Verdict(NamedTuple):
    """`passed` is None if the check could not be made. Calls in the advice stand between backticks."""

    passed: bool | None
    finding: str
    advice: str = ""


def not_made(reason: str, advice: str = "") -> Verdict:
    """The verdict of a check that applies, but lacks what it needs."""
    return Verdict(None, f"The check could not be made: {reason}.", advice)


NOT_STORED = not_made("this result was stored without a summary of its series", "Fit the data again.")
NO_VALUES = not_made(
    "the model does not observe the declared tail directly", "Check the fit with pm.sample_posterior_predictive."
)
SORTED = not_made("the values have no dates, and are sorted by size", "Pass them in time order.")
TOO_FEW = not_made(f"it needs {FEWEST_VALUES} separate extremes")
