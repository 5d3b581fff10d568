"""Rain by duration by maximum likelihood, and each duration's own fit beside the joint one."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

from evmodels import arguments
from evmodels._compat import Result
from evmodels.classical.fitting import fit_gev
from evmodels.classical.uncertainty import gradient
from evmodels.display import Summary
from evmodels.docstrings import documented
from evmodels.durations import DURATION, hours_of, named_durations
from evmodels.errors import FitError, InputError, TooFewValuesError, collected, warn
from evmodels.likelihoods.duration_table import duration_table
from evmodels.likelihoods.idf import IDFLikelihood, IDFParameters, fixed_parameters
from evmodels.likelihoods.sandwich import Sandwich
from evmodels.prediction.idf import fitted_maxima, idf_table
from evmodels.prediction.periods import checked_periods
from evmodels.records.censoring import CensoredSeries, censor
from evmodels.tails import gev
from evmodels.tails.optimum import Optimum
from evmodels.terms.durations import DurationDesign

_FEWEST_YEARS = 10


@dataclass(frozen=True)
class IDFFit:
    """The maximum of the likelihood that takes the durations as independent. `fit_idf` returns it.

    Attributes
    ----------
    likelihood : IDFLikelihood
        The likelihood, with the maxima that it was fitted to.
    optimum : Optimum
        Its maximum, in the coordinates of the optimiser. `table` has the estimates in the units of the data.
    reference : float
        The duration that ``mu`` and ``sigma`` describe, in hours.
    """

    likelihood: IDFLikelihood
    optimum: Optimum
    reference: float

    @property
    def loglik(self) -> float:
        """The log likelihood at the estimate."""
        return -self.optimum.value

    @cached_property
    def _sandwich(self) -> Sandwich:
        return Sandwich.of(self.likelihood.scores_by_year(self.optimum.x), self.optimum.hessian, len(self.optimum.x))

    def _at(self, x: np.ndarray, hours: float) -> IDFParameters:
        return self.likelihood.parameters(x).moved(np, self.likelihood.middle, hours)

    def _with_errors(self, quantity: Any, index: pd.Index) -> pd.DataFrame:
        slopes = gradient(quantity, self.optimum.x)
        table = pd.DataFrame({"estimate": quantity(self.optimum.x[None])[0]}, index)
        for name, curvature in {"se": self._sandwich.adjusted, "se_independent": self._sandwich.independent}.items():
            table[name] = np.sqrt((slopes * np.linalg.solve(curvature, slopes)).sum(axis=0))
        return table

    @property
    def table(self) -> pd.DataFrame:
        """Each free parameter's ``estimate``, its ``se`` by the years' sandwich, and its ``se_independent``."""
        free = self.likelihood.free

        def parameters(x: np.ndarray) -> np.ndarray:
            return np.column_stack([self._at(x, self.reference)[place] for place in free])

        return self._with_errors(parameters, pd.Index(IDFParameters._fields)[free])

    @documented
    def return_levels(self, periods: Any, durations: Any = None, *, prob: float = 0.95) -> pd.DataFrame:
        """Intensities by duration and period, with errors as in `table`, and an interval by the delta method.

        Parameters
        ----------
        durations : str or sequence, optional
            Such as ``["20min", "3h"]``; by default the fitted ones.
        prob : float
            The confidence level: 0.95 gives a 95% confidence interval.

        Returns
        -------
        DataFrame
            A row for each ``duration`` and ``return_period``, with the ``estimate``, the standard errors ``se`` and
            ``se_independent``, and the interval from ``lower`` to ``upper``, which uses ``se``.
        """
        table = self.likelihood.table
        hours = table.durations if durations is None else named_durations(durations)
        DurationDesign.between(*table.column_hours[[0, -1]]).check_range(np.array(list(hours.values())))
        spans = checked_periods(periods, "annual")

        def levels(x: np.ndarray) -> np.ndarray:
            tails = [self._at(x, length) for length in hours.values()]
            return np.column_stack([t.mu + t.sigma * gev.quantile(np, 1 - 1 / n, t.xi) for t in tails for n in spans])

        index = pd.MultiIndex.from_product([list(hours), np.atleast_1d(periods)], names=[DURATION, "return_period"])
        result = self._with_errors(levels, index)
        reach = stats.norm.ppf((1 + arguments.probability("prob", prob)) / 2) * result["se"]
        return result.assign(lower=result["estimate"] - reach, upper=result["estimate"] + reach)

    def _summary(self) -> Summary:
        heading = f"idf fit by likelihood: independence log likelihood {self.loglik:.3f}"
        return Summary(heading, self.table, self.likelihood.table.record.notes)

    def __repr__(self) -> str:
        return self._summary().as_text()

    def _repr_html_(self) -> str:
        return self._summary().as_html()


def fit_idf(
    maxima: Any,
    *,
    reference: str = "1h",
    xi: float | None = None,
    exponent: float | None = None,
    offset: float | None = None,
) -> IDFFit:
    """Fit intensity-duration-frequency (IDF) curves, by the likelihood that takes the durations as independent.

    The standard errors allow for shared storms, by a sandwich estimate with years as the units. If the best offset
    would be negative, it is held at zero, with a warning.

    Parameters
    ----------
    maxima : DataFrame
        Annual maximum intensities per hour, as from `evmodels.duration_maxima`, for at least 10 years. It has a row
        for each year, and columns such as ``"10min"`` and ``"24h"``. NaN marks a missing maximum.
    reference : str
        The duration that ``mu`` and ``sigma`` describe.
    xi, exponent, offset : float, optional
        A number fixes the parameter. `xi` is the shape, and intensity falls as ``(duration + offset)^-exponent``,
        with the duration and the offset in hours.

    Returns
    -------
    IDFFit
        Its ``table`` has each free parameter's ``estimate`` and standard errors, and its ``return_levels`` gives
        intensities by duration and period.

    See Also
    --------
    idf_model : The Bayesian model.
    duration_fits : Each duration fitted alone.

    Examples
    --------
    >>> maxima = ev.simulate.duration_maxima(40, ["10min", "1h", "6h", "24h"], random_seed=1)
    >>> list(ev.classical.fit_idf(maxima, offset=0).table.index)
    ['mu', 'sigma', 'xi', 'exponent']
    """
    table = duration_table(maxima)
    if table.n_years < _FEWEST_YEARS:
        raise TooFewValuesError(f"A likelihood fit's errors need {_FEWEST_YEARS} years. Use idf_model.")
    likelihood = IDFLikelihood(table, fixed_parameters(table, xi, exponent, offset))
    optimum = likelihood.maximise()
    best = likelihood.parameters(optimum.x)
    if best.offset < 0:
        warn("The likelihood is greatest at a negative offset, so the offset was held at 0. Pass offset=0 to confirm.")
        return fit_idf(maxima, reference=reference, xi=xi, exponent=exponent, offset=0)
    if not 0 < best.exponent < 1:
        raise FitError(f"The best exponent, {best.exponent:.3g}, lies outside (0, 1). Pass offset=0, or use idf_model.")
    return IDFFit(likelihood, optimum, hours_of(reference))


@documented
def duration_fits(idata: Result, period: float = 10, *, prob: float = 0.95) -> pd.DataFrame:
    """A check of the scaling: each duration's own GEV, by likelihood, beside the result of `idf_model`.

    Parameters
    ----------
    idata : result
        What `sample` returned for `idf_model`.
    prob : float
        The confidence level of each duration's own interval.

    Returns
    -------
    DataFrame
        By duration: the ``years`` observed, the ``joint`` posterior median of the `period`-year intensity, and the
        ``own`` estimate with its profile interval from ``own_lower`` to ``own_upper``. Those three are NaN where
        a duration has too few years, or its likelihood no maximum.

    See Also
    --------
    plots.duration_scaling : The same as a plot.
    idf_table : The levels of the joint fit.

    Examples
    --------
    >>> maxima = ev.simulate.duration_maxima(40, ["10min", "1h", "6h", "24h"], random_seed=1)
    >>> idata = ev.sample(ev.idf_model(maxima), random_seed=1, progressbar=False)
    >>> list(ev.classical.duration_fits(idata).columns)
    ['years', 'joint', 'own', 'own_lower', 'own_upper']
    """
    joint = idf_table(idata, [arguments.number("period", period)], prob=prob)
    rows = {}
    maxima, lower, upper = (fitted_maxima(idata, part) for part in ("values", "lower", "upper"))
    for duration, column in maxima.items():
        bounds = {"lower": lower[duration].dropna().to_numpy(), "upper": upper[duration].dropna().to_numpy()}
        values = censor(column.dropna().to_numpy(), **bounds)
        rows[duration] = [len(values), joint.loc[duration, "median"].item(), *_own_level(values, period, prob)]
    table = pd.DataFrame.from_dict(rows, "index", columns=["years", "joint", "own", "own_lower", "own_upper"])
    table.attrs = joint.attrs | {"period": period}
    return table.rename_axis(DURATION)


def _own_level(values: CensoredSeries, period: float, prob: float) -> np.ndarray:
    if len(values) >= _FEWEST_YEARS:
        try:
            with collected():  # the joint fit has warned of these values already
                return fit_gev(values).return_levels([period], prob=prob).to_numpy()[0]
        except (FitError, InputError):
            pass
    return np.full(3, np.nan)
