"""A likelihood fit, and what can be asked of it."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

from evmodels import arguments
from evmodels.arguments import Seed
from evmodels.classical.in_scipy import frozen
from evmodels.classical.statements import statements
from evmodels.classical.uncertainty import bootstrap, gradient, profile_interval
from evmodels.display import Summary
from evmodels.docstrings import documented
from evmodels.errors import InputError
from evmodels.families.lookup import title_of
from evmodels.families.parameter import MU, Parameter
from evmodels.likelihoods.fit_data import SCALING
from evmodels.likelihoods.likelihood import Likelihood
from evmodels.likelihoods.scaling import AT_MEAN, scaled_parameter
from evmodels.prediction.fits import Fit
from evmodels.prediction.intervals import quantiles
from evmodels.prediction.levels import checked_periods, each_draw
from evmodels.prediction.predictor import Predictor
from evmodels.results.parameters import Draws, Fixed, ParameterValue, Regression, Sampled
from evmodels.results.record import FitRecord
from evmodels.tails.optimum import Optimum
from evmodels.terms.design import Design
from evmodels.terms.links import LINKS

_METHODS = ("profile", "delta", "bootstrap")


@dataclass(frozen=True)
class ClassicalFit:
    """A verified maximum of a likelihood.

    `fit_maxima`, `fit_gev`, `fit_gp`, `fit_r_largest` and `fit_point_process` return it.

    Attributes
    ----------
    likelihood : Likelihood
        The likelihood, with the data that it was fitted to.
    optimum : Optimum
        Its maximum, in the coordinates of the optimiser. `table` has the estimates in the units of the data.

    See Also
    --------
    deviance_test : A test of two nested fits.
    """

    likelihood: Likelihood
    optimum: Optimum

    @property
    def _record(self) -> FitRecord:
        return self.likelihood.fit_data.fit_record

    @property
    def _free(self) -> list[Parameter]:
        return [each for each in self.likelihood.fit_data.family.parameters if each.name in self.likelihood.blocks]

    def _named(self, x: np.ndarray) -> Draws:
        """Points of the optimiser's coordinates, as variables. A scale fit's hold at the covariates' mean."""
        fit_data = self.likelihood.fit_data
        named = {}
        for each in self._free:
            form = fit_data.forms[each.name]
            value = self.likelihood.coefficients(x, each.name) * (fit_data.sign if each == MU else 1)
            if isinstance(form, Design):
                named[f"{each.stem}_coef"] = value @ np.array(form.to_user).T
            else:
                named[each.name] = LINKS[each.link].inverse(np, value[:, 0])
        if fit_data.scaling is not None:
            to_user = np.array(fit_data.scaling.to_user)[1:, 1:]
            named[f"{SCALING}_coef"] = self.likelihood.coefficients(x, SCALING) @ to_user.T
        return named

    def _parameters(self, x: np.ndarray) -> np.ndarray:
        named = self._named(x)
        if (scaling := self.likelihood.fit_data.scaling) is not None:
            at_zero = np.exp(-named[f"{SCALING}_coef"] @ scaling.column_means)
            named |= {name: named[name] * at_zero for name in AT_MEAN if name in named}
        return np.column_stack(list(named.values()))

    @cached_property
    def covariance(self) -> pd.DataFrame:
        """The inverse of the observed information, in the user's units."""
        names = []
        for each in self._free:
            form = self.likelihood.fit_data.forms[each.name]
            names += [f"{each.stem}_coef[{term}]" for term in form.names] if isinstance(form, Design) else [each.name]
        if (scaling := self.likelihood.fit_data.scaling) is not None:
            names += [f"{SCALING}_coef[{term}]" for term in scaling.names[1:]]
        jacobian = gradient(self._parameters, self.optimum.x)
        return pd.DataFrame(jacobian.T @ np.linalg.solve(self.optimum.hessian, jacobian), names, names)

    @property
    def table(self) -> pd.DataFrame:
        """Each parameter's ``estimate`` and standard error, ``se``."""
        columns = {"estimate": self._parameters(self.optimum.x[None])[0], "se": np.sqrt(np.diag(self.covariance))}
        return pd.DataFrame(columns, self.covariance.index)

    @property
    def loglik(self) -> float:
        """The log likelihood at the estimate, without any penalty."""
        fit_data = self.likelihood.fit_data
        terms = fit_data.observations.log_likelihood(self.likelihood.distribution(self.optimum.x))
        return float((terms + fit_data.log_jacobian).sum())

    @property
    def aic(self) -> float:
        """Akaike's information criterion."""
        return 2 * self.likelihood.size - 2 * self.loglik

    @documented
    def intervals(
        self, method: str = "profile", *, prob: float = 0.95, size: int = 500, random_seed: Seed = None
    ) -> pd.DataFrame:
        """Each parameter's ``estimate``, with a confidence interval from ``lower`` to ``upper``.

        Parameters
        ----------
        method : {"profile", "delta", "bootstrap"}
            The profile likelihood; the normal approximation; or percentiles of a bootstrap.
        prob : float
            The confidence level: 0.95 gives a 95% confidence interval.
        size : int
            The number of bootstrap resamples, at least 20.

        Returns
        -------
        DataFrame
            A row for each free parameter or coefficient, with ``estimate``, ``lower`` and ``upper``.
        """
        return self._intervals(lambda x, p: self._parameters(x), self.covariance.index, method, prob, size, random_seed)

    @documented
    def return_levels(
        self,
        periods: Any,
        method: str = "profile",
        *,
        kind: str = "annual",
        newdata: Any = None,
        prob: float = 0.95,
        size: int = 500,
        random_seed: Seed = None,
    ) -> pd.DataFrame:
        """Return levels with confidence intervals.

        For the generalised Pareto distribution, the profile holds the exceedance probability at its estimate, as Coles
        (2001) does; the other methods include its uncertainty.

        Parameters
        ----------
        method : {"profile", "delta", "bootstrap"}
            The profile likelihood; the normal approximation; or percentiles of a bootstrap.
        prob : float
            The confidence level: 0.95 gives a 95% confidence interval.
        size : int
            The number of bootstrap resamples, at least 20.

        Returns
        -------
        DataFrame
            A row for each ``return_period``, and for each row of `newdata`, with ``estimate``, ``lower`` and ``upper``.

        Examples
        --------
        >>> ev.classical.fit_gev(ev.datasets.portpirie()["sea_level"]).return_levels([100]).round(2)
                       estimate  lower  upper
        return_period
        100                4.69   4.49   5.26
        """
        spans = checked_periods(periods, kind)
        best = Predictor(self._as_fit(self.optimum.x[None], self._rate[0]), newdata)
        best.check_horizon(spans.max())
        checked = np.array([best.levels(each_draw(n, kind), f"The {n:g}-{best.unit} level")[0, 0] for n in spans])
        index = best.labelled(checked, "estimate", "return_period", np.atleast_1d(periods)).to_series().index

        def levels(x: np.ndarray, p: Any) -> np.ndarray:
            tail = best.tail_of(self._as_fit(x, p))
            return best.sign * np.hstack([each_draw(n, kind)(tail) for n in spans])

        return self._intervals(levels, index, method, prob, size, random_seed)

    @property
    def _rate(self) -> tuple[float, int]:
        """The exceedance probability of a GP, and the trials behind it; otherwise a placeholder."""
        record = self._record
        if self.likelihood.fit_data.family.of_maxima or record.n_exceedances is None:
            return 1.0, 1
        return record.n_exceedances / record.n_observations, record.n_observations

    def _as_fit(self, x: np.ndarray, p: Any) -> Fit:
        fit_data = self.likelihood.fit_data
        draws = self._named(x)
        parameters: dict[str, ParameterValue] = {}
        for each in fit_data.family.parameters:
            name, form = each.name, fit_data.forms[each.name]
            if isinstance(form, Design):
                parameters[name] = Regression(form, each.link, each.stem)
            else:
                parameters[name] = Fixed(form) if isinstance(form, float) else Sampled(name)
        if fit_data.scaling is not None:
            parameters |= {name: scaled_parameter(name, fit_data.scaling) for name in AT_MEAN if name in parameters}
            draws = {AT_MEAN.get(name, name): values for name, values in draws.items()}
        if not fit_data.family.of_maxima:
            parameters["p_exceed"] = Sampled("p_exceed")
            draws["p_exceed"] = np.broadcast_to(p, len(x))
        return Fit(replace(self._record, parameters=parameters), draws, 1.0, 1)

    def _intervals(
        self, quantity: Any, index: pd.Index, method: str, prob: float, size: int, random_seed: Seed
    ) -> pd.DataFrame:
        p, n = self._rate
        x, is_poisson = self.optimum.x, self._record.required_tail().poisson_count
        tails = (1 + np.array([-1, 1]) * arguments.probability("prob", prob)) / 2
        estimate = quantity(x[None], p)[0]
        if arguments.choice("method", method, _METHODS) == "profile":

            def profile(i: int) -> list[float]:
                return profile_interval(self.likelihood, self.optimum, lambda x: quantity(x, p)[:, i], prob)

            ends = np.transpose([profile(i) for i in range(len(index))])
        elif method == "delta":
            slopes = gradient(lambda point: quantity(point[:, :-1], p * np.exp(point[:, -1])), np.r_[x, 0])
            from_parameters = (slopes[:-1] * np.linalg.solve(self.optimum.hessian, slopes[:-1])).sum(axis=0)
            variance = from_parameters + slopes[-1] ** 2 * (1 if is_poisson else 1 - p) / (n * p)
            ends = estimate + np.outer(stats.norm.ppf(tails), np.sqrt(variance))
        else:
            rng = np.random.default_rng(arguments.seed(random_seed))
            resamples = bootstrap(self.likelihood, self.optimum, arguments.count("size", size, 20), rng)
            counts = rng.poisson(n * p, len(resamples)) if is_poisson else rng.binomial(n, p, len(resamples))
            rates = np.maximum(counts, 1) / n
            ends = quantiles(quantity(resamples, rates), tails)
        return pd.DataFrame({"estimate": estimate, "lower": ends[0], "upper": ends[1]}, index)

    def to_scipy(self) -> Any:
        """A frozen SciPy distribution: of the block maximum, or for the GP of an exceedance."""
        fit_data = self.likelihood.fit_data
        has_one_threshold = fit_data.family.of_maxima or not self._record.threshold_varies
        if fit_data.observations.matrices or fit_data.sign < 0 or not has_one_threshold:
            raise InputError(
                "SciPy has no distribution for minima or for covariates. Fit the negated values, or a stationary model."
            )
        distribution = self.likelihood.distribution(self.optimum.x, at_mean=True).map(float)
        return frozen(distribution if fit_data.family.of_maxima else distribution._replace(location=self._record.level))

    def _summary(self) -> Summary:
        name = title_of(self.likelihood.fit_data.family) if self._record.model == "maxima" else self._record.model
        heading = f"{name} fit by likelihood: log likelihood {self.loglik:.3f}, AIC {self.aic:.2f}"
        return Summary(heading, self.table, statements(self.likelihood.fit_data))

    def __repr__(self) -> str:
        return self._summary().as_text()

    def _repr_html_(self) -> str:
        return self._summary().as_html()


def deviance_test(simpler: ClassicalFit, fuller: ClassicalFit) -> pd.Series:
    """The likelihood ratio test of two nested fits.

    Parameters
    ----------
    simpler, fuller : ClassicalFit
        Two fits of one model to the same data, neither with a penalty. The first must be a special case of the
        second.

    Returns
    -------
    Series
        The ``deviance``, which is twice the gain in log likelihood; its degrees of freedom ``df``; and the
        chi-squared ``p_value``. A small one speaks for the fuller fit.

    See Also
    --------
    fit_gev : A fit to block maxima.
    fit_gp : A fit to the excesses of a threshold.

    Examples
    --------
    >>> fits = [ev.classical.fit_gev("r1", data=ev.datasets.venice(), mu=mu) for mu in ("1", "year")]
    >>> round(float(ev.classical.deviance_test(*fits)["deviance"]), 1)
    13.3
    """
    a, b = (fit.likelihood for fit in (simpler, fuller))
    df = fuller.likelihood.size - simpler.likelihood.size
    first, second = (_evidence(x) for x in (a, b))
    if a.fit_data.family != b.fit_data.family and a.fit_data.fit_record.is_of_maxima:
        raise InputError(
            "The fits are of different families, so compare their aic. To test the Gumbel against the GEV, fit it as "
            "fit_gev(y, xi=0)."
        )
    if a.fit_data.fit_record.model != b.fit_data.fit_record.model or not np.array_equal(first, second):
        raise InputError("The fits are of different data or models, so their likelihoods do not compare.")
    if df < 1 or not _nested(a, b, len(a.fit_data.observations.exact) or a.fit_data.n_values) or a.penalty or b.penalty:
        raise InputError(
            "The first fit must be a special case of the second, and neither penalised. Otherwise compare their aic."
        )
    deviance = max(2 * (fuller.loglik - simpler.loglik), 0.0)
    return pd.Series({"deviance": deviance, "df": df, "p_value": stats.chi2.sf(deviance, df)})


def _evidence(likelihood: Likelihood) -> np.ndarray:
    """The distinct bounds of the values, and how many have each. A formula splits the quiet time into more rows."""
    rows = likelihood.fit_data.observations
    if likelihood.fit_data.fit_record.threshold is not None:
        rows = rows.take(~rows.is_quiet)
    distinct, _ = replace(rows, matrices={}).merged()
    return np.array([distinct.lower, distinct.upper, distinct.count])


def _nested(simpler: Likelihood, fuller: Likelihood, n: int) -> bool:
    for name, form in fuller.fit_data.forms.items():
        if name not in fuller.blocks and simpler.fit_data.forms[name] != form:
            return False
    for name, block in simpler.blocks.items():
        if name not in fuller.blocks:
            return False
        inner, outer = block.columns[:n], fuller.blocks[name].columns[:n]
        shift = np.resize(block.offset, n) - np.resize(fuller.blocks[name].offset, n)
        inner = np.column_stack([inner, shift])
        if not np.allclose(outer @ np.linalg.lstsq(outer, inner, rcond=None)[0], inner, atol=1e-5):
            return False
    return True
