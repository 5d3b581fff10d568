"""Predictions averaged over models."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from evmodels import _compat, arguments
from evmodels._compat import Result
from evmodels.display import Summary
from evmodels.errors import InputError
from evmodels.prediction.rates import with_rates_scored
from evmodels.results.description import fit_record_of
from evmodels.results.record import FitRecord


@dataclass(frozen=True)
class ModelAverage:
    """What `average_models` returns. The univariate prediction functions take it in place of a result.

    Attributes
    ----------
    members : dict
        The results, by name.
    weights : Series
        Each member's weight, by name. They sum to one.
    comparison : DataFrame or None
        The table of ``az.compare``, if the weights came from it here.

    See Also
    --------
    average_models : Makes one.
    """

    members: dict[str, Result]
    weights: pd.Series
    comparison: pd.DataFrame | None

    def _summary(self) -> Summary:
        return Summary(f"ModelAverage of {len(self.members)} models", self.weights.round(3).to_frame("weight"))

    def __repr__(self) -> str:
        return self._summary().as_text()

    def _repr_html_(self) -> str:
        return self._summary().as_html()


def average_models(results: Mapping[str, Result], *, weights: Any = None) -> ModelAverage:
    """Mix the predictions of several models of the same extremes.

    Parameters
    ----------
    results : dict
        Results of `sample`, by name.
    weights : dict, Series or DataFrame, optional
        By name, or a table from ``az.compare``. By default, its stacking weights (Yao et al., 2018). Where
        the models differ in their rate, these score when the exceedances came as well as their sizes.

    Returns
    -------
    ModelAverage
        The univariate prediction functions take it in place of a result. Its ``weights`` sum to one.

    See Also
    --------
    weigh_thresholds : Averages over thresholds, whose likelihoods do not compare.
    return_level_table : The levels of the average.

    Examples
    --------
    >>> venice = ev.datasets.venice()
    >>> models = {mu: ev.gev_model("r1", data=venice, mu=mu) for mu in ("1", "year")}
    >>> average = ev.average_models({mu: ev.sample(m, random_seed=1, progressbar=False) for mu, m in models.items()})
    >>> table = ev.return_level_table(average, [100], newdata={"year": [1981]})
    """
    if not isinstance(results, Mapping) or len(results) < 2:
        raise InputError("results must be a dict of at least two results, by name.")
    records = [fit_record_of(result) for result in results.values()]
    tails = {(record.tail.sign, record.tail.unit) if record.tail else None for record in records}
    if len(tails) > 1 or None in tails or any(record.sites for record in records):
        raise InputError("Only univariate models of one tail at one site, with periods in one unit, can be averaged.")
    comparison = None
    if weights is None:
        for name, record in zip(results, records, strict=True):
            if not _same_terms(records[0], record) or "log_likelihood" not in _compat.group_names(results[name]):
                raise InputError(
                    f"{name!r} is not a pointwise likelihood of the same data as the others, so leave-one-out scores "
                    "do not compare. Use one factory, threshold and censoring, or pass weights=; for thresholds, use "
                    "weigh_thresholds."
                )
        weights = comparison = _compat.compare(with_rates_scored(dict(results)))
    shares = pd.Series(weights["weight"] if isinstance(weights, pd.DataFrame) else weights)
    if set(shares.index) != set(results) or arguments.numbers("weights", shares.to_numpy(), -1e-9).sum() <= 0:
        raise InputError(f"weights must name each of {list(results)}, and not all be zero.")
    shares = shares[list(results)].astype(float).clip(lower=0)
    return ModelAverage(dict(results), (shares / shares.sum()).rename("weight"), comparison)


def _same_terms(first: FitRecord, second: FitRecord) -> bool:
    """Whether two fits' pointwise likelihoods are of the same observations."""
    is_alike = (first.model, first.r) == (second.model, second.r) or (first.is_of_maxima and second.is_of_maxima)
    if not is_alike or first.extremes is None or second.extremes is None:
        return False
    if first.threshold is not None and first.required_tail().log_scale != second.required_tail().log_scale:
        return False  # the terms of one are densities of logarithms
    same_values = np.array_equal(first.extremes.flipped_bounds(1), second.extremes.flipped_bounds(1))
    same_values &= (first.historic, first.required_tail().n_zeros) == (second.historic, second.required_tail().n_zeros)
    return same_values and np.array_equal(np.asarray(first.extremes.thresholds), np.asarray(second.extremes.thresholds))
