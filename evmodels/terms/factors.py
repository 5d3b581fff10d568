"""The columns of linear terms. Each factor keeps what it learnt from the data as plain values."""

from typing import Any

import numpy as np
import pandas as pd

from evmodels import arguments
from evmodels.errors import InputError
from evmodels.terms.expressions import Factor, bare_name, evaluate, readable

State = dict[str, Any]


def _labels(source: str, frame: pd.DataFrame) -> pd.Series:
    """A factor's value at each row as text, so that 3 and 3.0 are one level."""
    name = bare_name(source)
    column = pd.Series(evaluate(source, frame)) if name is None else frame[name].reset_index(drop=True)
    codes, uniques = pd.factorize(column, sort=column.dtype != object)
    texts = [f"{level:.15g}" if arguments.is_number(level) else str(level) for level in uniques]
    order = sorted(set(texts)) if column.dtype == object else list(dict.fromkeys(texts))
    return pd.Series(pd.Categorical(np.array(texts)[codes], categories=order))


def learn(factor: Factor, frame: pd.DataFrame, full_rank: bool) -> State:
    """A factor's state. With `full_rank`, a categorical one keeps a column for its first level too."""
    source, options = factor.inputs[0], factor.options
    state: State = {"kind": factor.kind, "input": source}
    name = bare_name(source)
    if factor.kind == "C" or (factor.kind == "value" and name is not None and frame[name].dtype.kind not in "biuf"):
        levels = list(_labels(source, frame).cat.categories)
        if len(levels) < 2:
            raise InputError(
                f"The factor {readable(source)!r} has the one level {levels[0]!r}. Drop it from the formula."
            )
        return state | {"kind": "C", "levels": levels, "first": 0 if full_rank else 1}
    if factor.kind == "poly":
        x = evaluate(source, frame)
        digits = 1 - int(np.floor(np.log10(x.std() or 1.0)))
        return state | {"degree": _small("degree", options["degree"]), "centre": round(float(x.mean()), digits)}
    if factor.kind == "harmonic":
        return state | {
            "period": arguments.number("period", options["period"], 0),
            "order": _small("order", options["order"]),
        }
    return state


def _small(name: str, value: float) -> int:
    if arguments.count(name, value) > 12:
        raise InputError(f"{name}={value:g} is more than the data can bear. Use at most 12, or a spline s(...).")
    return int(value)


def columns(state: State, frame: pd.DataFrame) -> dict[str, np.ndarray]:
    """A factor's columns, by name."""
    label = readable(state["input"])
    if state["kind"] == "C":
        found = _labels(state["input"], frame)
        if unknown := [level for level in found.cat.categories if level not in state["levels"]]:
            raise InputError(
                f"{label} has the level {unknown[0]!r}, which the fit never saw. Use one of {state['levels']}."
            )
        return {
            f"{label}[{level}]": (found == level).to_numpy(dtype=float) for level in state["levels"][state["first"] :]
        }
    x = evaluate(state["input"], frame)
    if state["kind"] == "poly":
        centre = state["centre"]
        return {f"({label}{-centre:+.12g})^{power}": (x - centre) ** power for power in range(1, state["degree"] + 1)}
    if state["kind"] == "harmonic":
        period = state["period"]
        return {
            f"{wave.__name__}({label}, {period / order:g})": wave(2 * np.pi * order * x / period)
            for order in range(1, state["order"] + 1)
            for wave in (np.sin, np.cos)
        }
    return {label: x}
