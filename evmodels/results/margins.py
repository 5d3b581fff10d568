"""The margins of a conditional extremes fit, from its description."""

from typing import Any

import numpy as np
import pandas as pd

from evmodels.results.saved_designs import rule_from_saved
from evmodels.tails.laplace import Margin
from evmodels.tails.reduced import Array


def threshold_and_spread(about: dict[str, Any], frame: pd.DataFrame) -> tuple[Array, Array]:
    """Where a margin's tail starts, and the scale of its body, at each row."""
    if about["rule"] is None:
        return about["threshold"], 1.0
    threshold = rule_from_saved(about["rule"]).levels(frame)
    return threshold, np.maximum(threshold - rule_from_saved(about["body_rule"]).levels(frame), about["least_spread"])


def margin_at(about: dict[str, Any], body: np.ndarray, frame: pd.DataFrame, parameters: list[Array]) -> Margin:
    """A margin at some rows, with the tail's ``sigma``, ``xi`` and ``p_exceed`` there."""
    return Margin(body, *threshold_and_spread(about, frame), *parameters)
