"""What is stored: plain facts, arrays and a format version."""

import json
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from evmodels.errors import InputError
from evmodels.results.parameters import (
    Scaled,
)

LATEST_VERSION = 7
FAMILY_OF_FORM = {"binomial": "gp", "poisson": "gev"}
SCALED_BY_MULTIPLIER: dict[str, type[Scaled]] = {"exponential": Scaled}
HISTORIC_KEYS = ("level", "years", "peaks", "unmeasured", "span", "peak_years")
_DESCRIBED = [
    "model",
    "family",
    "prior",
    "name",
    "units",
    "n_observations",
    "n_missing",
    "n_exceedances",
    "threshold",
    "years",
    "per_year",
    "notes",
]

Facts = dict[str, Any]
Arrays = dict[str, np.ndarray]


@dataclass(frozen=True)
class SavedForm:
    """Plain facts, which are stored as JSON, and numeric arrays. Nothing in it is code."""

    version: int
    facts: Facts
    arrays: Arrays

    @classmethod
    def from_dataset(cls, dataset: xr.Dataset) -> "SavedForm":
        """From the group that a result holds."""
        if (version := int(dataset.attrs["format_version"])) > LATEST_VERSION:
            raise InputError(
                f"This result has format version {version}, and this evmodels reads up to {LATEST_VERSION}. "
                "Upgrade evmodels."
            )
        arrays = {str(name): variable.values for name, variable in dataset.variables.items()}
        return cls(version, json.loads(dataset.attrs["facts"]), arrays)

    @staticmethod
    def is_in(dataset: xr.Dataset) -> bool:
        """Whether a group is one that `to_dataset` made."""
        return {"format_version", "facts"} <= set(dataset.attrs)

    def to_dataset(self) -> xr.Dataset:
        """The group that a result holds."""
        arrays = self.arrays or {"placeholder": np.zeros(1)}  # ArviZ drops a group that has no variable
        variables = {
            name: ([f"{name}_axis_{axis}" for axis in range(np.ndim(array))], array) for name, array in arrays.items()
        }
        facts = json.dumps(self.facts, default=lambda value: value.tolist())
        return xr.Dataset(variables, attrs={"format_version": self.version, "facts": facts})

    def summary(self) -> Facts:
        """The facts that `describe` shows."""
        return {key: self.facts[key] for key in _DESCRIBED if key in self.facts}
