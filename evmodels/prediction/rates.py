"""What a fit says of how many exceedances came when, for its checks and for the weights of models."""

import numpy as np
from scipy import special, stats

from evmodels import _compat
from evmodels._compat import Result
from evmodels.errors import InputError
from evmodels.families import Distribution
from evmodels.families.parameter import P_EXCEED, RATE, RATE_CV
from evmodels.prediction.fits import Fit, fits_of
from evmodels.results.counts import Counts
from evmodels.results.parameters import Regression


def expected_counts(fit: Fit, counts: Counts) -> np.ndarray:
    """Of shape (draws, periods). They are scaled to the observed total, so that only their pattern counts."""
    parameters, expected = fit.record.parameters, counts.time * np.ones((len(fit), 1))
    if counts.of_exceedances and RATE.name in parameters:
        expected = expected * parameters[RATE.name].at(fit.draws, counts.covariates)
    if counts.floor.any():
        family = fit.record.required_tail().family
        sizes = {each.name: parameters[each.name].at(fit.draws, counts.covariates) for each in family.parameters}
        expected = expected * Distribution.of(family, sizes).mass(np, counts.floor)
    return expected * counts.count.sum() / expected.sum(axis=1, keepdims=True)


def with_rates_scored(results: dict[str, Result]) -> dict[str, Result]:
    """The results with terms that also score when each exceedance came, wherever the models differ in that."""
    fits = {name: fits_of(result)[0] for name, result in results.items()}
    shares = [fit.record.parameters.get(P_EXCEED.name) for fit in fits.values()]
    if any(_has_model_of_counts(fit) for fit in fits.values()):
        if any(isinstance(share, Regression) for share in shares):
            raise InputError("A formula for p_exceed cannot be scored against a rate. Use one kind, or pass weights=.")
        return {name: _with_gain(result, fits[name], _gain_of_counts(fits[name])) for name, result in results.items()}
    if all(share == shares[0] for share in shares):
        return results
    return {
        name: _with_gain(result, fits[name], _gain_of_share(fits[name], result)) for name, result in results.items()
    }


def _has_model_of_counts(fit: Fit) -> bool:
    parameters = fit.record.parameters
    is_varying = isinstance(parameters.get(RATE.name), Regression) or RATE_CV.name in parameters
    return is_varying or fit.record.has_reporting_levels or fit.record.required_tail().exposure is not None


def _gain_of_counts(fit: Fit) -> np.ndarray:
    """The log density of each exceedance's time, over that under a constant rate."""
    if (counts := fit.record.counts) is None:
        return np.zeros((len(fit), 1))
    expected, n = expected_counts(fit, counts), counts.count.sum()
    gain = np.log(expected / n * counts.duration.sum() / counts.duration)[
        :, counts.of_extreme[fit.record.required_extremes().exact_first]
    ]
    if RATE_CV.name not in fit.draws:
        return gain
    size = fit.draws[RATE_CV.name][:, None] ** -2
    of_spread = stats.nbinom.logpmf(counts.count, size, size / (size + expected))
    return gain + (of_spread - stats.poisson.logpmf(counts.count, expected)).sum(axis=1, keepdims=True) / n


def _gain_of_share(fit: Fit, result: Result) -> np.ndarray:
    """The chance that each exceedance occurred, and an equal share of the chance that the quiet times were quiet."""
    record, share, order = fit.record, fit.record.parameter(P_EXCEED.name), fit.record.required_extremes().exact_first
    chance = share.at(fit.draws, record.covariates.at_extremes.reindex(order))
    if isinstance(share, Regression):
        data = _compat.group(result, "constant_data")
        n_quiet = data["n_trials"].values - data["n_exceedances_data"].values
        log_quiet = np.log1p(-share.at_matrix(fit.draws, data[f"{share.stem}_cell_matrix"].values)) @ n_quiet[:, None]
    else:
        log_quiet = special.xlog1py(record.n_observations - len(order), -chance)
    return np.log(chance) + log_quiet / len(order)


def _with_gain(result: Result, fit: Fit, gain: np.ndarray) -> Result:
    groups, extremes = _compat.groups(result), fit.record.required_extremes()
    terms = groups["log_likelihood"]["y"]
    lower, _ = extremes.flipped_bounds(fit.record.required_tail().sign)
    if terms.sizes["observation"] != len(lower) or np.isinf(lower).any():
        raise InputError(
            "Models that differ in their rate cannot be scored with historic years, or with values that may lie on "
            "either side of the threshold. Pass weights=."
        )
    scored = terms + gain.reshape(*terms.shape[:2], -1)
    return _compat.make_result({"posterior": groups["posterior"], "log_likelihood": scored.to_dataset(name="y")})
