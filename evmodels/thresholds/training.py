"""The exceedances of each candidate threshold."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from evmodels import arguments
from evmodels.errors import InputError
from evmodels.likelihoods.exceedances import Exceedances
from evmodels.likelihoods.fit_data import flipped_bounds
from evmodels.likelihoods.thresholding import check_floor
from evmodels.likelihoods.ties import edge_of, rounding_of, unrounded
from evmodels.options import check_options, flag
from evmodels.records.extremes import Extremes
from evmodels.terms.quantiles import quantile_rule
from evmodels.thresholds.candidates import Candidates, candidates_of
from evmodels.thresholds.straddling import clear_level


def varying_thresholds(
    base: Exceedances, formula: str, quantiles: Any, prior_weights: Any, resolution: Any
) -> tuple[Candidates, list[Exceedances]]:
    """Thresholds by quantile regression. Their labels are their quantiles."""
    values = base.record.values
    if base.record.unlisted or not np.isfinite(values).all():
        raise InputError(
            "A threshold's formula needs the whole series, not its cluster peaks. Drop formula, or pass the series."
        )
    # Ranks are the quantiles' own scale, and have no ties to merge.
    ranks = np.linspace(0, 1, len(values))
    chosen = candidates_of(ranks, 1, quantiles, None, prior_weights, years=base.years)
    shares = np.round(chosen.levels, 6)
    rules = [
        quantile_rule(values, formula, base.frame, q if base.sign > 0 else 1 - q)
        for q in arguments.numbers("quantiles", shares, 0, 1)
    ]
    by_rule = [replace(base, threshold=rule.fitted_levels(base.frame, values), rule=rule) for rule in rules]
    record = unrounded(by_rule[0], rounding_of(by_rule[0], resolution)).record
    candidates = replace(chosen, levels=base.sign * shares, quantiles=shares)
    return candidates, [replace(exceedances, record=record) for exceedances in by_rule]


def constant_thresholds(
    y: Any,
    base: Exceedances,
    quantiles: Any,
    thresholds: Any,
    prior_weights: Any,
    resolution: Any,
    rule: Callable[..., np.ndarray],
) -> tuple[Candidates, list[Exceedances]]:
    """Thresholds that are levels. For rounded values, each is the edge of a cell. `rule` gives the default ones."""
    sign = base.sign
    floor = sign * y.threshold if isinstance(y, Extremes) and arguments.is_number(y.threshold) else None
    values = sign * base.record.values
    # Capped values say little of the scale, so the default candidates each leave enough of the others.
    measured = values[flipped_bounds(base.record, sign)[1] < np.inf]
    defaults: dict[str, Any] = {"measured": measured, "years": base.years, "floor": floor, "rule": rule}
    choose = partial(candidates_of, values, sign, quantiles, thresholds, prior_weights, **defaults)
    chosen = choose()
    lowest, highest = (replace(base, threshold=sign * level) for level in chosen.levels[[0, -1]])
    check_floor(y, base.record, lowest.threshold, sign)
    # A step that is negligible at one end of the range may matter at the other.
    rounding = rounding_of(lowest, resolution) or rounding_of(highest, resolution)
    if rounding is not None:
        chosen = choose(edge=partial(edge_of, base, rounding))
        moved = max(chosen.levels[-1] - sign * highest.threshold, 0.0)
        lowest = replace(unrounded(lowest, rounding, keep_cells=True), moved=moved)
    elif base.record.bounds is not None:
        chosen = choose(edge=partial(clear_level, base.record, sign, floor=floor))
    return chosen, [replace(lowest, threshold=sign * level) for level in chosen.levels]


def checked_sampler(options: dict[str, Any], caller: Callable[..., Any]) -> dict[str, Any]:
    """The further options that `caller` passes to the sampler."""
    check_options(options, caller, ("tune", "target_accept", "cores", "kernel"))
    return {name: flag(name, value) if name == "kernel" else value for name, value in options.items()}
