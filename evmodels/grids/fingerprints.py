"""Digests of settings that are equal when the settings are, in any process and on any version of PyMC."""

import dataclasses
import datetime
import hashlib
import json
from collections.abc import Mapping
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd
import pymc as pm
import pytensor.tensor as pt
import xarray as xr
from pymc.distributions.custom import CustomDistRV, CustomSymbolicDistRV
from pytensor.compile import SharedVariable
from pytensor.graph.basic import Constant, Variable
from pytensor.tensor.elemwise import DimShuffle, Elemwise
from pytensor.tensor.random.type import RandomType

from evmodels.distributions.parameter import ParameterPrior, PriorDensity
from evmodels.distributions.symbolic import INTERPRETED
from evmodels.families import Family
from evmodels.families.lookup import fingerprint_of
from evmodels.priors.prior import Prior, Setting
from evmodels.tails.initial_values import InitialValues

# Libraries differ in the last bits of what they compute.
_DIGITS, _FAMILY_DIGITS = 13, 6
# Any data will do to see what a user's prior does. These numbers are neither 0 nor 1, so that every factor shows.
_PROBE = InitialValues(mu=3.7, sigma=1.3, xi=0.11)
# Deeper than this, an object's attributes are most likely a cycle.
_DEEPEST = 12
# A digest holds the names of classes. These were renamed after stores had been written.
_STORED_NAMES = {ParameterPrior: "Marginal", PriorDensity: "Law"}


def fingerprint(value: Any) -> str:
    """A digest of the value's meaning: 10 and 10.0 have the same one, as do a list and a tuple."""
    return hashlib.sha256(json.dumps(_plain(value)).encode()).hexdigest()


def _plain(value: Any, depth: int = 0) -> Any:
    """The value as lists and text."""
    if value is None or isinstance(value, str):
        return value
    if isinstance(value, datetime.timedelta | np.timedelta64):
        return ["seconds", pd.Timedelta(value).total_seconds()]
    if isinstance(value, Real | np.bool_):
        return float(value) + 0.0  # the sum turns -0.0 into 0.0
    if isinstance(value, Variable):
        return _Graph().digest(value)
    if isinstance(value, Family):
        return [value.name, [f"{x:.{_FAMILY_DIGITS}g}" for x in fingerprint_of(value)], _plain(value.shapes)]
    if isinstance(value, pd.Index):
        return _labels(value)
    if depth > _DEEPEST:
        return type(value).__name__
    return _plain_composite(value, depth)


def _plain_composite(value: Any, depth: int) -> Any:
    """A collection or an object, as its parts."""
    if isinstance(value, np.ndarray | pd.Series | pd.DataFrame | xr.DataArray):
        return _plain(np.asarray(value).tolist(), depth + 1)
    if isinstance(value, Mapping):
        return [[str(key), _plain(value[key], depth + 1)] for key in sorted(value, key=str)]
    if isinstance(value, set | frozenset):
        return sorted(map(fingerprint, value))
    if isinstance(value, list | tuple | range):
        return [_plain(item, depth + 1) for item in value]
    if hasattr(value, "__qualname__"):  # a function or a class
        return value.__qualname__
    class_name = _STORED_NAMES.get(type(value), type(value).__name__)
    described = [class_name, _plain(_attributes(value), depth + 1)]
    if isinstance(value, Prior) and not type(value).__module__.startswith("evmodels."):
        described.append(_plain(_behaviour(value), depth + 1))
    return described


def _attributes(value: Any) -> Any:
    if dataclasses.is_dataclass(value):
        return {field.name: getattr(value, field.name, None) for field in dataclasses.fields(value)}
    if hasattr(value, "__dict__"):
        return {name: item for name, item in vars(value).items() if not name.startswith("_")}
    # The default repr is an address, which differs in every process.
    return None if type(value).__repr__ is object.__repr__ else repr(value)


def _labels(index: pd.Index) -> list[Any]:
    if isinstance(index, pd.DatetimeIndex):
        instants = index.as_unit("us").asi8
        wall_clock = index.tz_localize(None).as_unit("us").asi8
        return [index.tz is None, hashlib.sha256(instants.tobytes() + wall_clock.tobytes()).hexdigest()]
    if isinstance(index, xr.CFTimeIndex):
        return [index.calendar, [date.isoformat() for date in index]]
    return [float(label) if isinstance(label, Real) else str(label) for label in index]


def _behaviour(prior: Prior) -> list[Any]:
    """What a user's subclass returns. Its numbers may sit in its code or in a global, which no attribute shows."""
    parameters = [pt.dscalar(name) for name in ("mu", "sigma", "xi")]
    returned = [prior.flat_slopes, prior.anchors(), prior.joint(*parameters)]
    for family in ("gev", "gp"):
        try:
            returned.append(prior.marginals(Setting(family, _PROBE, lambda: _PROBE, family == "gev")))
        except Exception as error:  # it may be written for one family, or for other data
            returned.append(type(error).__name__)
    return returned


class _Graph:
    """Digests a distribution, or any other graph. Parts that are plain numbers count by their value alone."""

    def __init__(self) -> None:
        self._digests: dict[Variable, str] = {}
        self._known: dict[Variable, bool] = {}

    def digest(self, variable: Variable) -> str:
        if variable not in self._digests:
            self._digests[variable] = fingerprint(self._described(variable))
        return self._digests[variable]

    def _described(self, variable: Any) -> Any:
        if isinstance(variable.type, RandomType):
            return "generator"
        if isinstance(variable, pt.TensorVariable) and self._is_known(variable):
            values = np.asarray(_in_double(variable).eval(mode=INTERPRETED), dtype=float)
            return [values.shape, [f"{x + 0.0:.{_DIGITS}g}" for x in values.ravel()]]
        if variable.owner is None:
            return str(variable.data) if isinstance(variable, Constant) else variable.name
        op = variable.owner.op
        parts = [self._operation(op), [self.digest(part) for part in variable.owner.inputs]]
        if isinstance(op, CustomDistRV | CustomSymbolicDistRV):  # its density is a function, outside its graph
            parts.append(self.digest(pm.logp(variable, variable.type(name="value"), warn_rvs=False)))
        return parts

    def _operation(self, op: Any) -> Any:
        if hasattr(op, "base_rv_op"):  # a truncated distribution
            return [type(op).__name__, self._operation(op.base_rv_op)]
        if hasattr(op, "ndim_supp"):  # any other distribution
            return type(op).__name__
        return [str(op), [self.digest(output) for output in getattr(op, "inner_outputs", ())]]

    def _is_known(self, variable: Variable) -> bool:
        """Whether it depends on nothing random and on no free input."""
        if variable not in self._known:
            if variable.owner is None:
                known = isinstance(variable, Constant | SharedVariable) and not isinstance(variable.type, RandomType)
            else:
                known = all(self._is_known(part) for part in variable.owner.inputs)
            self._known[variable] = known
        return self._known[variable]


def _in_double(variable: Any) -> Any:
    """The same arithmetic in double precision. PyMC 5 takes the reciprocal of a small integer in single."""
    node = variable.owner
    if node is not None and isinstance(node.op, Elemwise | DimShuffle) and variable.dtype.startswith("float"):
        variable = node.op(*map(_in_double, node.inputs))
    return variable if variable.dtype == "bool" else variable.astype("float64")
