"""``prior="auto"``: the weakly informative prior, unless the upper tail is too heavy for it.

Values beyond a threshold are an upper tail already. Annual maxima are not, so where they suggest a very heavy
tail, their upper half is asked whether it agrees.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from evmodels.analysis.fitted import Fitted
from evmodels.analysis.preparation import Prepared
from evmodels.analysis.settings import Settings
from evmodels.analysis.upper_half import UpperHalf, has_dry_years, upper_half
from evmodels.errors import FitError, InputError, collected, warn
from evmodels.families.parameter import XI
from evmodels.inference.diagnostics import Diagnosis, diagnose, has_converged, piled_on
from evmodels.prediction.fits import fits_of
from evmodels.priors.informative import WeaklyInformative
from evmodels.report.choices import Choice
from evmodels.report.cross_checks import OWN_PRIOR, leading_threshold, prior_sensitivity
from evmodels.report.findings import Findings, PriorArgument, level_format

USUAL, FOR_HEAVY_TAILS = "weakly_informative", "mdi"
OVER_THRESHOLDS = WeaklyInformative(scale=0.4, xi_max=3.0)
"""Wider than the usual prior. The highest thresholds guard against bias, and a tight prior would silence them."""

_MAX_USUAL_SHAPE = 0.65  # a posterior mean beyond this is held back by the usual prior
# The chance, judged from the upper half, that the tail is as heavy as all the maxima suggest.
_AGREES, _CONTRADICTS = 0.25, 0.02
_MIN_UPPER_VALUES_FOR_MDI = 20

_WEAK = "The prior is weakly informative: it expects the shape xi near zero, and lets the data move it."
_HEAVY = "The prior is MDI, since the shape xi pressed against the upper end of the weakly informative prior."
_VAGUE = "The prior is the family's default, which leaves the answer to the data."
_ALL_VALUES = "Any other prior= fits every value as it is."

FitFunction = Callable[[Prepared, Settings], Fitted]


class _Trial(NamedTuple):
    """A fit with the reason for its prior. Its warnings are held back until it is chosen."""

    fitted: Fitted
    doubts: list[str]
    diagnosis: Diagnosis
    half: UpperHalf | None

    @property
    def shapes(self) -> np.ndarray:
        return max(fits_of(self.fitted.idata), key=lambda fit: fit.weight).draws[XI.name]

    @property
    def is_piled(self) -> bool:
        """Whether most of a posterior under one of the weak priors is piled on the upper bound of the shape."""
        prior = self.fitted.prior
        weak = prior if isinstance(prior, WeaklyInformative) else WeaklyInformative()
        fits = fits_of(self.fitted.idata)
        piled = [fit.weight for fit in fits if piled_on(fit.draws[XI.name], weak.xi_min, weak.xi_max) == weak.xi_max]
        return sum(piled) >= 0.5

    @property
    def is_held_back(self) -> bool:
        """Whether the data pull the shape far up against the usual prior."""
        return self.is_piled or bool(self.shapes.mean() > _MAX_USUAL_SHAPE)


class _Trials(NamedTuple):
    """Makes fits of one record under different priors."""

    fit: FitFunction
    prepared: Prepared
    settings: Settings

    def under(self, prior: PriorArgument, half: UpperHalf | None = None) -> _Trial:
        prepared = self.prepared if half is None else replace(self.prepared, extremes=half.extremes)
        with collected() as doubts:
            fitted = self.fit(prepared, replace(self.settings, prior=prior))
        fitted = fitted.noting(Choice("prior", _reason(prior, half, self.settings)))
        if half is not None:
            fitted = replace(fitted, shortest_period=half.shortest_period)
        return _Trial(fitted, doubts, diagnose(fitted.idata), half)

    def converged_under(self, prior: PriorArgument, half: UpperHalf | None = None) -> _Trial | None:
        """None if that fit is refused, fails or does not converge."""
        try:
            trial = self.under(prior, half)
        except (InputError, FitError):
            return None
        return trial if has_converged(trial.diagnosis) else None

    def settled(self, trial: _Trial) -> _Trial:
        """The trial; or if it is doubtful, a sound one with smaller steps, where the sampler is left to `analyze`."""
        if trial.diagnosis.ok or not self.settings.chooses_sampler:
            return trial
        careful = self._replace(settings=self.settings.with_smallest_steps())
        again = careful.converged_under(trial.fitted.prior, trial.half)
        return again if again is not None and again.diagnosis.ok else trial


def fit_under_chosen_prior(fit: FitFunction, prepared: Prepared, settings: Settings) -> Fitted:
    """The fit under the prior that suits the data. One that did not converge never takes another's place."""
    trials = _Trials(fit, prepared, settings)
    chosen = trials.settled(_for_maxima(trials)) if prepared.model == "gev" else _for_exceedances(trials)
    for doubt in chosen.doubts:
        warn(doubt)
    return chosen.fitted


def _for_exceedances(trials: _Trials) -> _Trial:
    usual = trials.under(OVER_THRESHOLDS if trials.settings.threshold is None else USUAL)
    return (usual.is_piled and trials.converged_under(FOR_HEAVY_TAILS)) or usual


def _for_maxima(trials: _Trials) -> _Trial:
    maxima, sign = trials.prepared.extremes, trials.settings.sign
    half = upper_half(maxima, sign)
    if half is None or trials.settings.family.tail_index is None:
        return trials.under(USUAL)
    if has_dry_years(maxima, sign):
        return _from_upper_half(trials, half, None) or trials.under(USUAL, half)
    usual = trials.under(USUAL)
    if not usual.is_held_back:
        return usual
    return _from_upper_half(trials, half, trials.converged_under(FOR_HEAVY_TAILS)) or usual


def _from_upper_half(trials: _Trials, half: UpperHalf, heavy: _Trial | None) -> _Trial | None:
    """The `heavy` fit of all the maxima if the upper half agrees with it, and otherwise a fit of that half."""
    free = trials.converged_under(FOR_HEAVY_TAILS, half)
    agreement = 0.0
    if heavy is not None and free is not None:
        agreement = float(np.mean(free.shapes > np.median(heavy.shapes)))
    if agreement >= _AGREES:
        return heavy
    usual = trials.converged_under(USUAL, half)
    may_be_heavy = agreement >= _CONTRADICTS or usual is None or usual.is_held_back
    if not may_be_heavy or free is None or half.n_upper < _MIN_UPPER_VALUES_FOR_MDI:
        return usual
    free = trials.settled(free)
    return free if free.diagnosis.ok or usual is None else usual


def _reason(prior: PriorArgument, half: UpperHalf | None, settings: Settings) -> str:
    if settings.family.tail_index is None:
        return _VAGUE
    is_mdi = prior == FOR_HEAVY_TAILS
    if half is None:
        return _HEAVY if is_mdi else _WEAK
    side = "above" if settings.minima else "below"
    censoring = (
        f"The {half.n_censored} mildest years would decide the shape xi, though they say nothing of the tail. So each "
        f"counts only as a year that stayed {side} {half.level:g}. {_ALL_VALUES}"
    )
    return f"{censoring} {'The prior is MDI, since the other years leave a very heavy tail open.' if is_mdi else _WEAK}"


def compared(choice: Choice, analysis: Findings) -> Choice:
    """The choice of prior, with the headline level under it and under the other. That takes one more fit."""
    other, title = (FOR_HEAVY_TAILS, "MDI")
    if analysis.prior == FOR_HEAVY_TAILS:
        other, title = USUAL, "the weakly informative prior"
    table = prior_sensitivity(analysis, (OWN_PRIOR, other))
    if table["median"].isna().any():
        return Choice("prior", f"{choice.text} No sound fit under {title} could be made for comparison.")

    number = level_format(table).format
    own, others = (
        f"{number(row['median'])} ({number(row['lower'])} to {number(row['upper'])})" for _, row in table.iterrows()
    )
    level = f"{analysis.headline_period:g}-{analysis.tail.unit} level"
    if analysis.threshold_weights is not None:
        level += f" at the threshold of most weight, {leading_threshold(analysis):.4g},"
    text = f"{choice.text} The {level} is {own} under it, and {others} under {title}."
    if _ALL_VALUES in text:  # the other prior, passed by name, would not censor as this comparison did
        return Choice("prior", text)
    return Choice("prior", f"{text} Pass prior={other!r} for the latter.")
