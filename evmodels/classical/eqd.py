"""The threshold of least expected quantile discrepancy (Murphy, Tawn and Varty, 2024)."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from evmodels import arguments
from evmodels.arguments import Seed
from evmodels.display import Summary
from evmodels.docstrings import documented
from evmodels.errors import InputError, TooFewValuesError, warn
from evmodels.likelihoods.thresholding import observed
from evmodels.records.record import exact_record
from evmodels.tails import gp
from evmodels.tails.gp_estimates import gp_estimates

_QUANTILES = np.arange(20) / 20
_PROBABILITIES = np.arange(1, 501) / 501  # at which the fit's quantiles are compared with the sample's
_FEWEST = 10
_BATCH_VALUES = 2_000_000  # resampled at a time, which bounds the memory


@dataclass(frozen=True)
class EQDThreshold:
    """The choice of `eqd_threshold`. ``float()`` of it is the threshold.

    Attributes
    ----------
    threshold, quantile : float
        The chosen level, and the share of values that are less extreme.
    n_exceedances : int
        The number of values beyond it.
    sigma, xi : float
        The maximum likelihood estimates of the generalised Pareto scale and shape beyond it.
    table : DataFrame
        Each candidate's ``quantile``, ``n_exceedances`` and expected quantile discrepancy ``eqd``, by ``threshold``.
    """

    threshold: float
    quantile: float
    n_exceedances: int
    sigma: float
    xi: float
    table: pd.DataFrame

    def __float__(self) -> float:
        return self.threshold

    def _summary(self) -> Summary:
        heading = (
            f"The threshold of least expected quantile discrepancy is {self.threshold:.5g}, with "
            f"{self.n_exceedances} exceedances."
        )
        return Summary(heading, self.table)

    def __repr__(self) -> str:
        return self._summary().as_text()

    def _repr_html_(self) -> str:
        return self._summary().as_html()


@documented
def eqd_threshold(
    y: Any, *, quantiles: Any = None, n_bootstrap: int = 100, minima: bool = False, random_seed: Seed = None
) -> EQDThreshold:
    """Choose one threshold by the expected quantile discrepancy, EQD (Murphy, Tawn and Varty, 2024).

    The excesses of each candidate are resampled, and the GP is refitted by maximum likelihood.
    The EQD is the mean absolute gap between the fit's quantiles and the resample's, at the
    probabilities ``j / 501``. Values are taken as independent and unrounded, so pass
    `cluster_peaks` for storms. A fit at the chosen threshold ignores the doubt about that choice.

    Parameters
    ----------
    y : array-like or Extremes
        The whole series, or the result of `cluster_peaks`.
    quantiles : sequence, optional
        The candidates, as the shares of values that are less extreme. By default 0, 0.05, ..., 0.95.
        Those that leave fewer than 10 exceedances are left out.
    n_bootstrap : int
        The resamples for each candidate.
    minima : bool
        Choose a threshold for the lower tail.

    Returns
    -------
    EQDThreshold
        With ``threshold``, the estimates ``sigma`` and ``xi``, and a ``table`` of the candidates.

    See Also
    --------
    weigh_thresholds : An average over thresholds, which keeps the doubt about the choice.
    fit_gp : The fit at one threshold.

    Examples
    --------
    >>> rain = ev.datasets.rain()["rain"]
    >>> chosen = ev.classical.eqd_threshold(rain, quantiles=[0.9, 0.95, 0.98, 0.99], random_seed=1)
    >>> list(chosen.table.columns)
    ['quantile', 'n_exceedances', 'eqd']
    """
    base = observed(y, None, [], minima)
    values = np.sort(base.sign * exact_record(base.record).values)
    n_bootstrap = arguments.count("n_bootstrap", n_bootstrap)
    rng = np.random.default_rng(arguments.seed(random_seed))
    rows = {}
    for level, share in _candidates(values, quantiles).items():
        excesses = values[values > level] - level
        eqd = _expected_discrepancy(excesses, n_bootstrap, rng)
        rows[base.sign * level] = {"quantile": share, "n_exceedances": len(excesses), "eqd": eqd}
    table = pd.DataFrame.from_dict(rows, orient="index").rename_axis("threshold")
    threshold = float(table["eqd"].idxmin())
    level = base.sign * threshold
    excesses = values[values > level] - level
    sigma, xi = gp_estimates(excesses[None])
    return EQDThreshold(threshold, rows[threshold]["quantile"], len(excesses), sigma.item(), xi.item(), table)


def _candidates(values: np.ndarray, quantiles: Any) -> dict[float, float]:
    """Each distinct level that leaves enough exceedances, with its quantile."""
    shares = _QUANTILES if quantiles is None else np.sort(arguments.numbers("quantiles", quantiles, below=1))
    if shares[0] < 0:
        raise InputError(f"quantiles must lie from 0 up to 1, not {shares[0]:g}.")
    levels, first = np.unique(np.quantile(values, shares), return_index=True)
    tails = (values[values > level] for level in levels)
    usable = np.array([len(tail) >= _FEWEST and np.ptp(tail) > 0 for tail in tails])
    if not usable.any():
        raise TooFewValuesError(
            f"No candidate leaves {_FEWEST} exceedances that differ, among {len(values)} values. Pass lower "
            "quantiles, or a longer record."
        )
    if quantiles is not None and not usable.all():
        warn(f"{(~usable).sum()} quantiles leave fewer than {_FEWEST} exceedances that differ, and were left out.")
    return dict(zip(levels[usable].tolist(), shares[first][usable].tolist(), strict=True))


def _expected_discrepancy(excesses: np.ndarray, n_bootstrap: int, rng: np.random.Generator) -> float:
    n = len(excesses)
    below, fraction = np.divmod(_PROBABILITIES * (n - 1), 1)
    places = below.astype(int)
    batch = max(_BATCH_VALUES // n, 1)
    sigma, xi = gp_estimates(excesses[None])
    near = (xi / sigma).item()
    total = 0.0
    for first in range(0, n_bootstrap, batch):
        resamples = np.sort(rng.choice(excesses, (min(batch, n_bootstrap - first), n)))
        sigma, xi = gp_estimates(resamples, near)
        fitted = sigma[:, None] * gp.quantile(np, _PROBABILITIES, xi[:, None])
        empirical = resamples[:, places] * (1 - fraction) + resamples[:, places + 1] * fraction
        total += np.abs(fitted - empirical).mean(axis=1).sum()
    return total / n_bootstrap
