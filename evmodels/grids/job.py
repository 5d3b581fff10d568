"""What a grid of fits is asked to do, and whether a store was filled by the same request."""

import dataclasses
import hashlib
import json
import zlib
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from evmodels.errors import InputError, warn
from evmodels.grids.cell import STATUSES, Recipe
from evmodels.grids.fingerprints import fingerprint
from evmodels.grids.location import JOB, Location
from evmodels.priors.elicited import ColesTawn, Crowder
from evmodels.priors.own import NAMED, as_prior
from evmodels.priors.prior import Prior
from evmodels.report.findings import PriorArgument

SETTINGS = "evmodels_settings"
# The first stores hold one digest, of the repr of these settings in this order.
_FIRST_SETTINGS = (
    *("model", "periods", "trend", "quantile", "run", "obs_per_year", "start_month", "min_coverage"),
    *("prior", "minima", "prob", "draws", "chains", "last_year"),
)
# These follow from the time axis, which is compared as a whole.
_DERIVED = ("index", "last_year")
# This changes no fit, and a cell that went unchecked says so itself.
_NOT_COMPARED = (*_DERIVED, "checks")
_NAN_STAND_IN = 1e300  # NaN has many bit patterns, which would give other checksums


class Cells(NamedTuple):
    """Each cell's series, threshold and key. They carry no coordinates, so no name of the user's can clash."""

    values: xr.Variable
    threshold: xr.Variable
    key: xr.Variable


@dataclasses.dataclass(frozen=True)
class Job:
    """Everything that shapes a grid's answers. `labels` are the array's own, along `dim`."""

    cells: Cells
    dim: str
    labels: pd.Index
    units: str | None
    recipe: Recipe
    seed: int

    def attrs(self) -> dict[str, str]:
        """What a store keeps, to know this job again."""
        return {JOB: fingerprint(self._digests), SETTINGS: json.dumps(self._digests)}

    def check(self, stored: xr.Dataset, path: Location) -> None:
        """Refuse a store that another job filled."""
        if SETTINGS not in stored.attrs:
            self._check_first_format(stored, path)
            return
        theirs, ours = json.loads(stored.attrs[SETTINGS]), self._digests
        if differing := [name for name in ours | theirs if ours.get(name) != theirs.get(name)]:
            raise _refusal(path, f" It differs in: {', '.join(differing)}.")

    @cached_property
    def _options(self) -> dict[str, Any]:
        """The recipe's fields. One at its default is left out, so stores from before it existed still resume."""
        options = {}
        for field in dataclasses.fields(self.recipe):
            value = getattr(self.recipe, field.name)
            at_default = field.default is not dataclasses.MISSING and fingerprint(value) == fingerprint(field.default)
            if field.name not in _NOT_COMPARED and not at_default:
                options[field.name] = value
        return options

    @cached_property
    def _digests(self) -> dict[str, str]:
        recipe, key = self.recipe, self.cells.key
        settings = self._options | {
            "prior": as_prior(recipe.prior, recipe.parameters),
            "values": hashlib.sha256(self._checksums.tobytes()).hexdigest(),
            "dates": [self.labels, recipe.index],
            "coordinates": [[str(dim) for dim in key.dims], key.values],
            "threshold": self.cells.threshold.values,
            "units": self.units,
            "random_seed": str(self.seed),
        }
        if isinstance(recipe.run, str) and recipe.run != "auto":
            settings["run"] = pd.Timedelta(recipe.run)
        return {name: fingerprint(value) for name, value in settings.items()}

    @cached_property
    def _checksums(self) -> np.ndarray:
        """One for each cell's series, whatever the chunks."""
        sums = xr.apply_ufunc(
            lambda x: zlib.crc32(np.nan_to_num(x.astype(float), nan=_NAN_STAND_IN).tobytes()),
            self.cells.values,
            input_core_dims=[[self.dim]],
            vectorize=True,
            dask="parallelized",
            output_dtypes=[np.int64],
        )
        return np.ascontiguousarray(sums.values)

    def _first_digest(self) -> str:
        options = [self.seed, *(getattr(self.recipe, name) for name in _FIRST_SETTINGS)]
        digest = hashlib.sha256(f"{options!r}{self.labels.astype(str).tolist()}".encode())
        for array in (self._checksums, self.cells.threshold.values, self.cells.key.values):
            digest.update(np.ascontiguousarray(array).tobytes())
        return digest.hexdigest()

    def _check_first_format(self, stored: xr.Dataset, path: Location) -> None:
        has_later_option = not set(self._options) <= set(_FIRST_SETTINGS)
        same_units = stored["return_level"].attrs.get("units") == (self.units or None)
        if has_later_option or not same_units or stored.attrs[JOB] != self._first_digest():
            raise _refusal(path, "")
        if not _repr_is_complete(self.recipe.prior):
            warn(
                f"{path} was written by an earlier evmodels, which did not record the numbers of a prior like this "
                "one. Its finished cells are returned as they are, and may come from another prior. Unless you are "
                "sure that the prior is the same, choose another path."
            )
        finished = stored["status"].values != STATUSES.index("pending")
        if finished.any() and not finished.all():
            warn(
                f"{finished.sum()} of the {finished.size} cells in {path} were fitted by an earlier evmodels, and "
                "are kept. They lack its later corrections, such as those for gaps and rounded values. To fit all "
                "cells alike, choose another path."
            )


def _repr_is_complete(prior: PriorArgument) -> bool:
    """A distribution's repr has no numbers, and a user's subclass may leave out any."""
    if isinstance(prior, Prior):
        return type(prior) in (*NAMED.values(), ColesTawn, Crowder)
    return isinstance(prior, str) or not prior


def _refusal(path: Location, difference: str) -> InputError:
    return InputError(
        f"{path} holds a run with other data, options or seed.{difference} Repeat that call, or choose another "
        "path. To read what it holds, use xarray.open_zarr(path, consolidated=False)."
    )
