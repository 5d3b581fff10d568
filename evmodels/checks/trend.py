"""Whether the size of the extremes, or the rate of the exceedances, drifts through the record."""

import numpy as np

from evmodels.checks import changes, verdict
from evmodels.checks.evidence import Evidence, Sample, of_one_tail
from evmodels.checks.verdict import Verdict
from evmodels.families.parameter import P_EXCEED
from evmodels.results.parameters import Fixed, Sampled

_FEWEST_SPANS, _SPANS_WITHOUT_YEARS = 8, 20
_WINSORISED = (0.02, 0.98)


@of_one_tail
def check(evidence: Evidence) -> Verdict:
    """Correlate the residuals' normal scores with time, and the yearly counts of exceedances too."""
    if (finding := _drift_in_counts(evidence)) is not None:
        call = evidence.advice.with_term("{t}", of_rate=True)
        return Verdict(False, finding, f"Let the rate change, as in {call}. Or if a portfolio grew, give its exposure.")
    if (obstacle := changes.obstacle(evidence)) is not None:
        return obstacle
    change = min(changes.changes_of(evidence), key=lambda change: change.line_p)
    sample = change.sample
    advice = f"Fit the trend, as in {changes.with_formula(evidence, '{t}', sample)}."
    if change.line_p < verdict.TREND_IN_SIZE:
        if change.step_p < verdict.STEP and change.step_advantage > changes.CLEARLY_A_STEP:
            return Verdict(True, "The values change, but a step describes that better than a trend.")
        return Verdict(False, _drift(evidence, sample, change.line_p), advice)
    if (finding := _drift_in_rate(evidence)) is not None:
        return Verdict(False, finding, advice)
    return Verdict(True, f"{changes.subject(evidence, sample)} show no clear trend (p = {change.line_p:.2g}).")


def _drift(evidence: Evidence, sample: Sample, p: float) -> str:
    """Maxima shift, and excesses grow by a factor."""
    sizes = sample.residuals if evidence.shifts else np.log(np.maximum(np.abs(sample.residuals), 1e-12))
    slope = np.polyfit(sample.times - sample.times.mean(), np.clip(sizes, *np.quantile(sizes, _WINSORISED)), 1)[0]
    moved, total = sizes + slope * (sample.times.max() - sample.times), slope * np.ptp(sample.times)
    if evidence.shifts:
        how = f"{'rise' if evidence.sign * total > 0 else 'fall'} by {evidence.shift(abs(total) * sample.scale)}"
    else:
        how, moved = f"change by a factor of {np.exp(total):.2g}", np.sign(np.median(sample.residuals)) * np.exp(moved)
    effect = changes.effect(evidence, sample, moved)
    return f"{changes.subject(evidence, sample)} {how} over the record (p = {p:.1g}). {effect}"


def _drift_in_counts(evidence: Evidence) -> str | None:
    """The same for a list of events, beside whatever its rate, its exposure and its reporting thresholds explain."""
    yearly, counts = evidence.yearly_counts, evidence.record.counts
    if yearly is None or counts is None or len(yearly) < _FEWEST_SPANS:
        return None
    year, weight = yearly.index.to_numpy(), np.sqrt(yearly["expected"].to_numpy())
    residuals = (yearly["count"] - yearly["expected"]).to_numpy() / weight
    time = weight * (year - np.average(year, weights=weight**2))
    if not np.abs(residuals).max() > 0:
        return None
    p = changes.correlation_p(residuals @ time / np.linalg.norm(residuals) / np.linalg.norm(time), len(year))
    if p >= verdict.TREND_IN_RATE:
        return None
    late = yearly[year > np.median(year)].sum()
    what = "exceedances" if counts.of_exceedances else "listed events"
    return (
        f"The rate of {what} changes (p = {p:.1g}): the later half of the years has {late['count']:.0f}, where the fit "
        f"expects {late['expected']:.0f}. At that rate, each level is passed {late['count'] / late['expected']:.2g} "
        "times as often as the fit says."
    )


def _drift_in_rate(evidence: Evidence) -> str | None:
    """Counts in whole years have no season, and their own scatter allows for clusters."""
    series, years = evidence.record.series, evidence.record.years
    share = evidence.record.parameters.get(P_EXCEED.name)
    is_constant = evidence.is_stationary or (evidence.record.model == "gp" and isinstance(share, Sampled | Fixed))
    if series is None or series.steps is None or not is_constant or evidence.yearly_counts is not None:
        return None
    if years is not None and years < _FEWEST_SPANS:
        return None
    steps, n_steps = series.steps[:-1], series.steps[-1]
    spans = _SPANS_WITHOUT_YEARS if years is None else min(years, n_steps)
    n_spans = int(spans)
    counts = np.bincount((steps * spans / n_steps).astype(int), minlength=n_spans)[:n_spans]
    if np.ptp(counts) == 0 or len(steps) == n_steps:
        return None
    correlation = changes.standard(counts) @ changes.standard(np.arange(n_spans)) / n_spans
    p = changes.correlation_p(correlation, n_spans)
    if p >= verdict.TREND_IN_RATE:
        return None
    late = int((steps >= n_steps / 2).sum())
    return (
        f"The rate of exceedances changes (p = {p:.1g}): {len(steps) - late} fall in the first half of the record, and "
        f"{late} in the second. At the later rate, each level is passed {2 * late / len(steps):.2g} times as often as "
        "the fit says."
    )
