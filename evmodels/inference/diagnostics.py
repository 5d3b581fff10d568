"""Whether a fit can be trusted, and what to do if not."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from evmodels import _compat
from evmodels._compat import Result
from evmodels.display import Summary
from evmodels.errors import InputError, warn
from evmodels.families.parameter import XI
from evmodels.inference.convergence import worst_convergence
from evmodels.inference.settings import MOST_CAREFUL, MOST_R_HAT
from evmodels.results.blueprint import SEPARATOR
from evmodels.results.description import GROUP, fit_record_of, flat_draws, part_names
from evmodels.results.parameters import Bound, Draws, Regression
from evmodels.results.parts import component
from evmodels.results.record import FitRecord
from evmodels.results.weights import weighted_fits

LEAST_ESS = 400
_MAX_USABLE_R_HAT = 1.1
_MAX_USABLE_DIVERGENCES = 0.02  # of the draws
_MONITORED_ROWS = 16
_NEGLIGIBLE_WEIGHT = 0.001


@dataclass(frozen=True)
class Diagnosis:
    """Whether the sampler's draws can be trusted. `diagnose` returns it.

    It judges the computation. Whether the model suits the data is for `check_assumptions`.

    Attributes
    ----------
    table : DataFrame
        A row for each parameter, or for the worst point of its curve. ``r_hat`` compares the chains, and is
        near 1 if they agree. ``ess`` is the bulk effective sample size: the independent draws that these are worth.
    divergences : int
        The draws at which the sampler lost its way. There should be none.
    draws : int
        The number of draws, over all chains and thresholds.
    problems : list of str
        Each doubt, with its remedy.

    See Also
    --------
    diagnose : Makes it from a result.
    check_assumptions : The checks of the model.

    Examples
    --------
    >>> model = ev.gev_model(ev.datasets.portpirie()["sea_level"])
    >>> diagnosis = ev.diagnose(ev.sample(model, random_seed=1, progressbar=False))
    >>> diagnosis.ok, diagnosis.problems
    (True, [])
    >>> list(diagnosis.table.columns)
    ['r_hat', 'ess']
    """

    table: pd.DataFrame
    divergences: int
    draws: int
    problems: list[str]

    @property
    def ok(self) -> bool:
        """Whether no check found a problem."""
        return not self.problems

    @property
    def r_hat(self) -> float:
        """The largest R-hat of any parameter. Above 1.01, the chains disagree."""
        return float(self.table["r_hat"].max())

    @property
    def ess(self) -> float:
        """The smallest bulk effective sample size. Below 400, the ends of the intervals are imprecise."""
        return float(self.table["ess"].min())

    @property
    def verdict(self) -> str:
        """Whether the fit passes, in one sentence, with the worst R-hat and effective sample size."""
        return (
            f"{'The fit passes its checks' if self.ok else 'The fit is doubtful'}: R-hat at most {self.r_hat:.3f}, "
            f"bulk ESS at least {self.ess:.0f}, {self.divergences} divergences in {self.draws} draws."
        )

    def warn(self) -> None:
        """Issue a `FitWarning` for each of the `problems`, and nothing if there are none.

        `sample` has issued them once already. This repeats them, as for a result from `load`.
        """
        for problem in self.problems:
            warn(problem)

    def _summary(self) -> Summary:
        table = self.table.round({"r_hat": 3}).astype({"ess": int}, errors="ignore")
        return Summary(self.verdict, table, self.problems)

    def __repr__(self) -> str:
        return self._summary()._replace(remarks=[f"- {problem}" for problem in self.problems]).as_text()

    def _repr_html_(self) -> str:
        return self._summary().as_html()


def has_converged(diagnosis: Diagnosis) -> bool:
    """Whether the draws describe the posterior at all. A fit can be doubtful, as with few draws, and yet do so."""
    chains_agree = diagnosis.r_hat <= _MAX_USABLE_R_HAT
    return chains_agree and diagnosis.divergences <= _MAX_USABLE_DIVERGENCES * diagnosis.draws


def diagnose(idata: Result) -> Diagnosis:
    """Check divergences, R-hat, the effective sample size and the priors' bounds.

    R-hat and the effective sample size are ArviZ's rank-normalised ones (Vehtari et al., 2021). Splines and
    networks are judged on their curves. Over several thresholds the worst is reported,
    among those that carry any weight.

    Parameters
    ----------
    idata : result
        One result with a posterior, from `sample`, `weigh_thresholds`, `load` or plain ``pm.sample``.

    Returns
    -------
    Diagnosis
        ``ok`` says whether every check passed, and ``problems`` lists each doubt with its remedy. ``table`` has the
        columns ``r_hat`` and ``ess``, by parameter.

    See Also
    --------
    check_assumptions : The checks of the data.
    sample : Runs these checks, and warns of any problem.

    Examples
    --------
    >>> model = ev.gev_model(ev.datasets.portpirie()["sea_level"])
    >>> ev.diagnose(ev.sample(model, random_seed=1, progressbar=False)).ok
    True
    """
    if not _compat.is_result(idata) or "posterior" not in _compat.group_names(idata):
        raise InputError("idata must be a result with a posterior, such as ev.sample(model) returns.")
    names = _compat.group_names(idata)
    record = fit_record_of(idata) if GROUP in names else None
    posterior = _compat.group(idata, "posterior")
    diverging = _compat.group(idata, "sample_stats").get("diverging") if "sample_stats" in names else None
    fits, weights = [posterior], np.ones(1)
    if "threshold_weights" in names:
        fits, weights, diverging = weighted_fits(idata, least=_NEGLIGIBLE_WEIGHT)
    divergences = 0 if diverging is None else int(diverging.values.sum())
    draws, target_accept = [flat_draws(fit) for fit in fits], posterior.attrs.get("target_accept", 0.0)
    doubts = []
    for name in part_names(idata):
        draws, own_doubts = _with_part_judged(draws[0], component(idata, name), name)
        doubts += own_doubts
    whole = diagnose_draws(record, draws, weights, posterior.sizes["chain"], divergences, target_accept)
    return replace(whole, problems=[*whole.problems, *doubts])


def _with_part_judged(draws: Draws, part: Result, name: str) -> tuple[list[Draws], list[str]]:
    """The draws with what is monitored of one part in place of its variables, and the doubts of that part alone."""
    record, own, prefix = fit_record_of(part), flat_draws(_compat.group(part, "posterior")), name + SEPARATOR
    judged = {variable: x for variable, x in draws.items() if not variable.startswith(prefix)}
    judged |= {prefix + variable: x for variable, x in _monitored(own, record).items()}
    doubts = [*_bound_problems([own], np.ones(1), record.bounds), *record.cautions]
    return [judged], [f"In the part {name!r}: {doubt}" for doubt in doubts]


def diagnose_draws(
    record: FitRecord | None,
    fits: list[Draws],
    weights: np.ndarray,
    chains: int,
    divergences: int,
    target_accept: float,
) -> Diagnosis:
    """`diagnose`, on the bare draws of one or more fits."""
    tables = [_convergence(fit, chains, record) for fit in fits]
    table = tables[0] if len(tables) == 1 else pd.concat(tables).groupby(level=0).agg({"r_hat": "max", "ess": "min"})
    draws = sum(len(next(iter(fit.values()))) for fit in fits)
    problems = _sampling_problems(table, divergences, draws, target_accept)
    if record is not None:
        problems += [*_bound_problems(fits, weights, record.bounds), *record.cautions]
    return Diagnosis(table, divergences, draws, problems)


def _monitored(draws: Draws, record: FitRecord | None) -> Draws:
    """What convergence is judged on: the curve stands in for the weights of a spline or a network."""
    if record is None:
        return draws
    judged = dict(draws)
    for name, value in record.parameters.items():
        if isinstance(value, Regression) and value.is_flexible:
            for variable in value.variables if value.design.network else [f"{value.stem}_smooth"]:
                judged.pop(variable, None)
            judged[f"{name} (curve)"] = value.at(draws, record.covariates.sample.iloc[:_MONITORED_ROWS])
    return judged


def _convergence(fit: Draws, chains: int, record: FitRecord | None) -> pd.DataFrame:
    rows = {name: worst_convergence(draws, chains) for name, draws in _monitored(fit, record).items()}
    return pd.DataFrame(np.array(list(rows.values())), index=list(rows), columns=["r_hat", "ess"])


def _sampling_problems(table: pd.DataFrame, divergences: int, draws: int, target_accept: float) -> list[str]:
    problems = []
    if divergences:
        higher = (
            MOST_CAREFUL.target_accept if target_accept < MOST_CAREFUL.target_accept else 1 - (1 - target_accept) / 10
        )
        problems.append(
            f"{divergences} of {draws} draws ended in a divergence, so part of the posterior may be missed. "
            f"Sample again with target_accept={higher:.10g}; if they remain, use a more informative prior."
        )
    if table.isna().all(axis=None):  # R-hat alone is also NaN for one very short chain
        return [*problems, "The chains never moved. Check the priors and any fixed parameters against the data."]
    if table["r_hat"].max() > MOST_R_HAT:
        problems.append(
            f"R-hat is {table['r_hat'].max():.3f} for {table['r_hat'].idxmax()}, above {MOST_R_HAT}: the chains "
            "disagree. Sample again with more draws and a larger tune."
        )
    if table["ess"].min() < LEAST_ESS:
        problems.append(
            f"The effective sample size (ESS) is {table['ess'].min():.0f} for {table['ess'].idxmin()}, below "
            f"{LEAST_ESS}, so the intervals' ends are imprecise. Sample again with more draws."
        )
    return problems


def piled_on(draws: np.ndarray, lower: float, upper: float) -> float | None:
    """The bound that a posterior presses against, if any.

    A density that peaks on its bound has its mean within 1.33 deviations of it. A prior
    that fades out instead holds the posterior off, but only by a small part of its range.
    """
    reach = max(1.4 * draws.std(), 0.07 * (upper - lower) if np.isfinite(upper - lower) else 0)
    nearest = min(lower, upper, key=lambda bound: abs(draws.mean() - bound))
    return nearest if abs(draws.mean() - nearest) < reach else None


def _bound_problems(fits: list[Draws], weights: np.ndarray, bounds: Mapping[str, Bound]) -> list[str]:
    problems = []
    for name, entry in bounds.items():
        lower, upper = entry.lower, entry.upper
        levels = [entry.bounded_draws(fit) for fit in fits]
        if all(np.ptp(level) == 0 for level in levels):  # fixed by the user, or reported as stuck
            continue
        pressed = [piled_on(level, lower, upper) for level in levels]
        piled = [i for i, bound in enumerate(pressed) if bound is not None]
        if weights[piled].sum() < 0.5:
            continue
        bound = pressed[piled[0]]
        remedy = "Widen that prior if such values are plausible."
        if name == XI.name:
            wider = f"ev.priors.Flat(xi_min={min(lower, -1) - 2:g})" if bound == lower else "'mdi'"
            remedy = f"If values beyond it are plausible, move the bound, for example with prior={wider}."
        problems.append(
            f"The posterior of {name} is piled on the prior's bound at {bound:g}, so the prior decides it, "
            f"not the data. {remedy}"
        )
    return problems
