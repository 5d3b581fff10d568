"""The description of a fit: its data and the facts that predictions need."""

import json
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import xarray as xr

from evmodels import _compat
from evmodels._compat import Result
from evmodels.errors import InputError

FORMAT_VERSION = 1
GROUP = "description"


@dataclass
class Description:
    """Plain facts, which are stored as JSON, and numeric arrays. Nothing in it is code."""

    facts: dict[str, Any]
    arrays: dict[str, np.ndarray] = field(default_factory=dict)

    def to_dataset(self) -> xr.Dataset:
        """The group that a result holds."""
        variables = {
            name: ([f"{name}_axis_{axis}" for axis in range(np.ndim(array))], array)
            for name, array in self.arrays.items()
        }
        facts = json.dumps(self.facts, default=lambda value: value.tolist())
        return xr.Dataset(variables, attrs={"format_version": FORMAT_VERSION, "facts": facts})

    @classmethod
    def of(cls, idata: Result) -> "Description":
        """Read the description that a result carries."""
        if not _compat.is_result(idata):
            raise InputError(
                f"idata must be the result of ev.sample(model), not a {type(idata).__name__}. Sample the model first."
            )
        if GROUP not in _compat.group_names(idata):
            raise InputError(
                "This result does not say which evmodels model it came from. Use ev.sample(model), or call "
                "ev.attach(idata, model) on a result of pm.sample."
            )
        dataset = _compat.group(idata, GROUP)
        if (version := int(dataset.attrs["format_version"])) > FORMAT_VERSION:
            raise InputError(
                f"This result has format version {version}, and this evmodels reads up to {FORMAT_VERSION}. "
                "Upgrade evmodels."
            )
        arrays = {str(name): variable.values for name, variable in dataset.variables.items()}
        return cls(json.loads(dataset.attrs["facts"]), arrays)


def flat_draws(posterior: xr.Dataset) -> dict[str, np.ndarray]:
    """Each variable's draws, with chains laid end to end along the first axis."""
    if not {"chain", "draw"} <= set(posterior.dims):
        raise InputError("The posterior has lost its chain or draw dimension. Select with lists, as in chain=[0].")
    arrays = {str(name): posterior.variables[name].transpose("chain", "draw", ...).values for name in posterior}
    return {name: array.reshape(-1, *array.shape[2:]) for name, array in arrays.items()}


def describe(idata: Result) -> dict[str, Any]:
    """What was fitted: the model, the prior, the counts, and notes on what was left out.

    If any parameters were fixed, ``fixed`` gives their values by name.

    Examples
    --------
    >>> sea_level = ev.datasets.portpirie()["sea_level"]
    >>> idata = ev.sample(ev.gev_model(sea_level), random_seed=1, progressbar=False)
    >>> ev.describe(idata)["n_observations"]
    65
    """
    facts = Description.of(idata).facts
    shown = "model prior name units n_observations n_missing n_exceedances threshold years per_year notes"
    described = {key: facts[key] for key in shown.split() if key in facts}
    if fixed := _fixed_parameters(facts):
        described["fixed"] = fixed
    return described


def _fixed_parameters(facts: dict[str, Any]) -> dict[str, float]:
    fixed = {name: entry["fixed"] for name, entry in facts.get("parameters", {}).items() if "fixed" in entry}
    if facts["model"] == "gp":
        fixed.pop("mu", None)  # excesses start at zero, which is no choice of the user's
    return fixed
