"""Results on disk, as netCDF."""

import os
from pathlib import Path

import xarray as xr

from evmodels import _compat
from evmodels._compat import Result
from evmodels.errors import InputError
from evmodels.netcdf import netcdf_bytes
from evmodels.results.description import GROUP, fit_record_of, part_names
from evmodels.results.parts import component
from evmodels.results.saved_form import SavedForm
from evmodels.writing import write_file


def save(idata: Result, path: str | os.PathLike[str]) -> Path:
    """Write a result to one netCDF file, with its format version and without any pickle.

    The file appears whole or not at all: a write that fails or is killed leaves an older file as it was.

    Parameters
    ----------
    idata : result
        What `sample`, `attach` or `weigh_thresholds` returned. Of an average of models, save each member.
    path : str or Path
        The file to write, in a folder that exists. A file of that name is replaced.

    Returns
    -------
    Path
        The file that was written.

    Raises
    ------
    OSError
        If the file cannot be written, as on a full disk. `idata` is unharmed, and can be saved elsewhere.

    See Also
    --------
    load : Reads it back.

    Examples
    --------
    >>> model = ev.gev_model(ev.datasets.portpirie()["sea_level"])
    >>> path = ev.save(ev.sample(model, random_seed=1, progressbar=False), "portpirie.nc")
    >>> ev.describe(ev.load(path))["model"]
    'gev'
    """
    if hasattr(idata, "members"):
        raise InputError("An average of models is not one result. Save each of its .members, and average them again.")
    _check_records(idata)
    path = Path(path).expanduser()
    if not path.parent.is_dir() or path.is_dir():
        raise InputError(f"Cannot write {path}. Give the name of a file in a folder that exists.")
    write_file(path, saved_bytes(idata))
    return path


def _check_records(idata: Result) -> None:
    parts = part_names(idata) if _compat.is_result(idata) else []
    for each in [component(idata, name) for name in parts] or [idata]:
        fit_record_of(each)


def saved_bytes(idata: Result) -> memoryview:
    """The content of the file that `save` writes."""
    groups = {name: _storable(group) for name, group in _compat.groups(idata).items()}
    return netcdf_bytes(groups, "sample with log_likelihood=False or fewer draws")


def _storable(dataset: xr.Dataset) -> xr.Dataset:
    """Other samplers leave attributes and object arrays that netCDF has no type for."""
    dataset = dataset.drop_encoding()
    dataset.attrs = {
        key: str(value) if value is None or isinstance(value, bool | dict) else value
        for key, value in dataset.attrs.items()
    }
    return dataset.assign({name: x.astype(str) for name, x in dataset.data_vars.items() if x.dtype == object})


def load(path: str | os.PathLike[str]) -> Result:
    """Read a result that `save` wrote, with any supported version of PyMC and ArviZ.

    Parameters
    ----------
    path : str or Path
        The netCDF file. It is read into memory, and closed on return.

    Returns
    -------
    InferenceData or DataTree
        The result, in the type of the installed ArviZ. Predictions and plots need no model beside it.

    See Also
    --------
    save : Writes the file.
    describe : What the result is a fit of.

    Examples
    --------
    >>> idata = ev.sample(ev.gev_model(ev.datasets.portpirie()["sea_level"]), random_seed=1, progressbar=False)
    >>> path = ev.save(idata, "portpirie.nc")
    >>> ev.load(path).posterior["xi"].shape
    (4, 1000)
    """
    path = Path(path).expanduser()
    if not path.is_file():
        raise InputError(f"There is no file {path}. Check the path.")
    try:
        with xr.open_datatree(path, engine="h5netcdf") as tree:
            groups = _compat.groups(tree.load())
    except (OSError, ValueError, KeyError) as error:
        raise InputError(f"{path} is damaged or is not netCDF ({error}). Pass a file that ev.save wrote.") from None
    if not any(title.startswith(GROUP) and SavedForm.is_in(group) for title, group in groups.items()):
        raise InputError(f"{path} holds no evmodels result. Pass a file that ev.save wrote.")
    idata = _compat.make_result(groups)
    _check_records(idata)
    return idata
