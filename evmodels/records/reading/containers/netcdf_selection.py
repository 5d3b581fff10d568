"""The place of one series along the dimensions of a netCDF variable other than its time."""

import re
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from evmodels.errors import InputError
from evmodels.records.cells import as_numbers, as_text
from evmodels.records.reading.choosing import has_label, listed
from evmodels.records.reading.labels import SERIES_NAME
from evmodels.records.reading.table import Account

_SAME_SITE = 0.01  # degrees, or about a kilometre: scattered sites have no cells
_FULL_CIRCLE = 360


def labels_of(variable: xr.Variable) -> pd.Series:
    """A variable of one dimension as a column, with its bytes as text."""
    values = variable.to_numpy()
    if values.dtype.kind in "iu":
        return pd.Series(values.astype(np.int64))
    if values.dtype.kind == "f":
        return pd.Series(values.astype(float))
    texts = [value.decode("utf-8", "replace") if isinstance(value, bytes) else str(value) for value in values]
    return pd.Series([text.strip("\0 ") for text in texts], dtype=object)


def places_of(
    dataset: xr.Dataset, dims: list[str], wanted: list[tuple[str | None, Any]], account: Account
) -> dict[str, int]:
    """The position along each of `dims`. One that `wanted` leaves open is refused."""
    labels = {dim: _labels_along(dataset, dim) for dim in dims}
    left = {dim: np.ones(dataset.sizes[dim], dtype=bool) for dim in dims}
    for name, label in wanted:
        dim, name = _owner(labels, name, label)
        left[dim] &= _matches(labels[dim], dim, name, label, account)
        if not left[dim].any():
            raise InputError(f"No {dim} has all the labels in select=. Give one label for each dimension.")
    places = {dim: int(left[dim].argmax()) for dim in dims}
    several = [dim for dim in dims if left[dim].sum() > 1]
    if several:
        example = dict(_address(labels[dim], dim, places[dim]) for dim in dims if len(left[dim]) > 1)
        along = "; ".join(f"{dim} has {_described(labels[dim], dim)}" for dim in several)
        raise InputError(f"The file holds several series: {along}. Choose one, as in select={example}.")
    taken = dict(_address(labels[dim], dim, places[dim]) for dim in dims if len(left[dim]) > 1)
    if taken:
        account.notes.append(f"Of the file's series, the one at {taken} was read.")
    return places


def _labels_along(dataset: xr.Dataset, dim: str) -> dict[str, pd.Series]:
    """What tells the places of a dimension apart: its own labels, then names, then numbers; and its positions."""
    along = {str(name): labels_of(variable) for name, variable in dataset.variables.items() if variable.dims == (dim,)}
    order = sorted(along, key=lambda name: (name != dim, along[name].dtype.kind != "O"))
    labels = {name: along[name] for name in order}
    labels.setdefault(dim, pd.Series(range(dataset.sizes[dim]), name="position"))
    return labels


def _owner(labels: dict[str, dict[str, pd.Series]], name: str | None, label: Any) -> tuple[str, str]:
    """The dimension, and the variable along it, that a selection speaks of."""
    pairs = [(dim, key) for dim in labels for key in labels[dim]]
    if name is None:
        owners = [(dim, key) for dim, key in pairs if has_label(labels[dim][key], label).any()]
        owners = [(dim, key) for dim, key in owners if labels[dim][key].name != "position"] or owners
    else:
        owners = [pair for pair in pairs if pair[1] == name] or [p for p in pairs if p[1].lower() == name.lower()]
    if len(owners) == 1:
        return owners[0]
    if not pairs:
        raise InputError("The variable is a single series. Drop select=.")
    example = dict(_address(labels[dim], dim, 0) for dim in labels)
    fault = f"No single coordinate has the label {label!r}" if name is None else f"Nothing can be selected by {name!r}"
    along = "; ".join(f"{dim} has {_described(labels[dim], dim)}" for dim in labels)
    raise InputError(f"{fault}: {along}. Choose as in select={example}.")


def _matches(labels: dict[str, pd.Series], dim: str, name: str, label: Any, account: Account) -> np.ndarray:
    column = labels[name]
    matches = has_label(column, label)
    if not matches.any() and name == dim:  # a dimension also answers to the names along it
        by_name = (has_label(other, label) for key, other in labels.items() if _holds_names(key, other))
        matches = next((each for each in by_name if each.any()), matches)
    if not matches.any() and name == dim and re.fullmatch(r"#\d+", str(label)):
        matches = np.arange(len(column)) == int(label[1:])  # for labels that repeat
    if not matches.any() and column.dtype.kind == "f":
        matches = _nearest(column.to_numpy(), name, label, is_grid=name == dim)
        if matches.any() and not np.isclose(column[matches].iloc[0], _number(label), rtol=1e-6):
            account.notes.append(f"The nearest {name} to {label} is {column[matches].iloc[0]:.7g}, which was taken.")
    if not matches.any():
        example = dict([_address(labels, dim, 0)])
        raise InputError(f"{name} has no {label!r}: it has {_range(column)}. Choose one, as in select={example}.")
    return matches


def _holds_names(name: str, column: pd.Series) -> bool:
    return column.dtype.kind == "O" or bool(SERIES_NAME.search(name))


def _number(label: Any) -> float:
    return float(as_numbers(pd.Series([str(label)])).item())


def _nearest(values: np.ndarray, name: str, label: Any, *, is_grid: bool) -> np.ndarray:
    """The cell that holds a point. A station's number has no neighbours."""
    distance = np.abs(values - _number(label))
    if name.lower().startswith("lon"):
        distance = np.minimum(distance % _FULL_CIRCLE, -distance % _FULL_CIRCLE)
    if SERIES_NAME.search(name) or np.isnan(distance).all():
        return np.zeros(len(values), dtype=bool)
    place = int(np.nanargmin(distance))
    reach = _SAME_SITE
    if is_grid and len(values) > 1:
        steps = np.abs(np.diff(values))
        reach = steps[max(place - 1, 0) : place + 1].min() / 2 * (1 + 1e-6)
    return (values == values[place]) & (distance <= reach)


def _address(labels: dict[str, pd.Series], dim: str, place: int) -> tuple[str, Any]:
    """A name and a label that select this place and no other."""
    for name, column in labels.items():
        label = column.tolist()[place]
        if isinstance(label, float) and np.float32(label) == label and name == dim and not SERIES_NAME.search(name):
            label = float(str(np.float32(label)))
            if _nearest(column.to_numpy(), name, label, is_grid=True).sum() == 1:
                return name, label
        if (name == dim or _holds_names(name, column)) and label != "" and has_label(column, label).sum() == 1:
            return name, label
    return dim, f"#{place}"


def _described(labels: dict[str, pd.Series], dim: str) -> str:
    return _range(labels[_address(labels, dim, 0)[0]])


def _range(column: pd.Series) -> str:
    if column.name == "position":
        return f"the positions 0 to {len(column) - 1}"
    if column.dtype.kind == "f":
        return f"{len(column)} values from {column.min():.7g} to {column.max():.7g}"
    return listed(as_text(column))
