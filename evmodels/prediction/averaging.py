"""Predictions averaged over models."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from evmodels import _compat, arguments
from evmodels._compat import Result
from evmodels.errors import InputError
from evmodels.results.description import Description


@dataclass(frozen=True)
class ModelAverage:
    """What `average_models` returns. The univariate prediction functions take it in place of a result.

    Attributes
    ----------
    members : dict
        The results, by name.
    weights : Series
    comparison : DataFrame or None
        The table of ``az.compare``, if the weights came from it here.
    """

    members: dict[str, Result]
    weights: pd.Series
    comparison: pd.DataFrame | None


def average_models(results: Mapping[str, Result], *, weights: Any = None) -> ModelAverage:
    """Mix the predictions of several models of the same extremes.

    Parameters
    ----------
    results : dict
        Results of `sample`, by name.
    weights : dict, Series or DataFrame, optional
        By name, or a table from ``az.compare``. By default, its stacking weights (Yao et al., 2018).

    Examples
    --------
    >>> venice = ev.datasets.venice()
    >>> models = {mu: ev.gev_model("r1", data=venice, mu=mu) for mu in ("1", "year")}
    >>> average = ev.average_models({mu: ev.sample(m, random_seed=1, progressbar=False) for mu, m in models.items()})
    >>> table = ev.return_level_table(average, [100], newdata={"year": [1981]})
    """
    if not isinstance(results, Mapping) or len(results) < 2:
        raise InputError("results must be a dict of at least two results, by name.")
    descriptions = [Description.of(result) for result in results.values()]
    kinds = {
        (d.facts["tail"]["sign"], d.facts["tail"]["unit"], "sites" in d.facts) if "tail" in d.facts else None
        for d in descriptions
    }
    if len(kinds) > 1 or any(kind is None or kind[2] for kind in kinds):
        raise InputError("Only univariate models of one tail at one site, with periods in one unit, can be averaged.")
    comparison = None
    if weights is None:
        first = descriptions[0]
        for name, other in zip(results, descriptions, strict=True):
            alike = all(other.facts.get(key) == first.facts.get(key) for key in ("model", "r"))
            alike &= all(
                np.array_equal(other.arrays.get(key, []), first.arrays.get(key, [])) for key in ("values", "thresholds")
            )
            if not alike or "log_likelihood" not in _compat.group_names(results[name]):
                raise InputError(
                    f"{name!r} is not a pointwise likelihood of the same data as the others, so leave-one-out scores "
                    "do "
                    "not compare. Use one factory and one threshold, or pass weights=; for thresholds, use "
                    "weigh_thresholds."
                )
        weights = comparison = _compat.compare(dict(results))
    shares = pd.Series(weights["weight"] if isinstance(weights, pd.DataFrame) else weights)
    if set(shares.index) != set(results) or arguments.numbers("weights", shares.to_numpy(), -1e-9).sum() <= 0:
        raise InputError(f"weights must name each of {list(results)}, and not all be zero.")
    shares = shares[list(results)].astype(float).clip(lower=0)
    return ModelAverage(dict(results), (shares / shares.sum()).rename("weight"), comparison)
