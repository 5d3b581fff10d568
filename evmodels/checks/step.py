"""Whether the extremes jump at some date, as after a change of datum or a new dam."""

import numpy as np

from evmodels.checks import changes, verdict
from evmodels.checks.evidence import Evidence, of_one_tail
from evmodels.checks.verdict import Verdict


@of_one_tail
def check(evidence: Evidence) -> Verdict:
    """The largest cumulative sum of the residuals' normal scores, against that of a Brownian bridge."""
    if (obstacle := changes.obstacle(evidence)) is not None:
        return obstacle
    change = min(changes.changes_of(evidence), key=lambda change: change.step_p)
    sample, subject = change.sample, changes.subject(evidence, change.sample)
    if change.step_p >= verdict.STEP:
        return Verdict(True, f"{subject} show no clear step (p = {change.step_p:.2g}).")
    if change.line_p < verdict.TREND_IN_SIZE and change.step_advantage <= 0:
        return Verdict(True, "The values change, but a trend describes that better than a step.")

    before, after = np.split(sample.residuals, [change.first_after])
    if evidence.shifts:
        jump = np.median(after) - np.median(before)
        how = f"{'rise' if evidence.sign * jump > 0 else 'fall'} by {evidence.shift(abs(jump) * sample.scale)}"
        moved = before + jump
    else:
        factor = np.median(after) / np.median(before)
        how, moved = f"change by a factor of {factor:.2g}", before * factor
    time = sample.times[change.first_after]
    effect = changes.effect(evidence, sample, np.r_[moved, after])
    call = changes.with_formula(evidence, f"I({{t}} >= {int(time)})", sample)
    if change.line_p < verdict.TREND_IN_SIZE and change.step_advantage <= changes.CLEARLY_A_STEP:
        effect += " A steady trend describes the change about as well."
    return Verdict(
        False,
        f"{subject} {how} in a step near {evidence.when(time)} (p = {change.step_p:.1g}). {effect}",
        f"Look for a change of datum, gauge or catchment, and correct it. Or fit the step, as in {call}.",
    )
