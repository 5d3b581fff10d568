"""What a result carries: the record of its fit, and its draws."""

from typing import Any

import xarray as xr

from evmodels import _compat
from evmodels._compat import Result
from evmodels.errors import InputError
from evmodels.results.blueprint import SEPARATOR
from evmodels.results.parameters import Draws, Fixed
from evmodels.results.record import FitRecord
from evmodels.results.saved_form import SavedForm, record_from_saved, saved_form

GROUP = "description"


def record_group(record: FitRecord, prefix: str = "") -> dict[str, xr.Dataset]:
    """The group in which a result carries its record, or that of the part whose variables have a `prefix`."""
    return {f"{GROUP}{SEPARATOR}{prefix}".removesuffix(SEPARATOR): saved_form(record).to_dataset()}


def part_names(idata: Result) -> list[str]:
    """Those of the factories that were parts of the sampled model."""
    titles = _compat.group_names(idata)
    return [title.removeprefix(GROUP + SEPARATOR) for title in titles if title.startswith(GROUP + SEPARATOR)]


def saved_form_of(idata: Result) -> SavedForm:
    """A result's record, as it is stored."""
    if not _compat.is_result(idata):
        raise InputError(
            f"idata must be the result of ev.sample(model), not a {type(idata).__name__}. Sample the model first."
        )
    if GROUP not in _compat.group_names(idata) and (parts := part_names(idata)):
        raise InputError(f"This result has the parts {parts}. Pass one, such as ev.component(idata, {parts[0]!r}).")
    if GROUP not in _compat.group_names(idata):
        raise InputError(
            "This result does not say which evmodels model it came from. Use ev.sample(model), or call "
            "ev.attach(idata, model) on a result of pm.sample. For your own model, call ev.declare_tail first."
        )
    return SavedForm.from_dataset(_compat.group(idata, GROUP))


def fit_record_of(idata: Result) -> FitRecord:
    """The record that a result carries."""
    saved = saved_form_of(idata)
    try:
        return record_from_saved(saved)
    except KeyError as error:
        raise InputError(f"This result's description is damaged: it lacks {error}. Sample the model again.") from None


def flat_draws(posterior: xr.Dataset) -> Draws:
    """Each variable's draws, with chains laid end to end along the first axis."""
    if not {"chain", "draw"} <= set(posterior.dims):
        raise InputError("The posterior has lost its chain or draw dimension. Select with lists, as in chain=[0].")
    arrays = {str(name): posterior.variables[name].transpose("chain", "draw", ...).values for name in posterior}
    return {name: array.reshape(-1, *array.shape[2:]) for name, array in arrays.items()}


def describe(idata: Result) -> dict[str, Any]:
    """What was fitted: the model, the prior, the counts, and notes on what was left out.

    Parameters
    ----------
    idata : result
        What `sample`, `weigh_thresholds` or `load` returned.

    Returns
    -------
    dict
        With keys such as ``model``, ``prior``, ``n_observations``, ``n_missing`` and ``notes``; the rest depend on
        the model. If any parameters were fixed, ``fixed`` gives their values by name.

    See Also
    --------
    diagnose : The checks of the sampler.
    check_assumptions : The checks of the data.

    Examples
    --------
    >>> sea_level = ev.datasets.portpirie()["sea_level"]
    >>> idata = ev.sample(ev.gev_model(sea_level), random_seed=1, progressbar=False)
    >>> ev.describe(idata)["n_observations"]
    65
    """
    described = saved_form_of(idata).summary()
    if fixed := _fixed_parameters(fit_record_of(idata)):
        described["fixed"] = fixed
    return described


def _fixed_parameters(record: FitRecord) -> dict[str, float | list[float]]:
    fixed = {name: value.value for name, value in record.parameters.items() if isinstance(value, Fixed)}
    if record.tail is not None and not record.tail.family.of_maxima:
        fixed.pop("mu", None)  # excesses start at zero, which is no choice of the user's
    return fixed
