"""The named parts of a result. Each keeps its variables under its prefix, and its record in a group of its own."""

import xarray as xr

from evmodels import _compat
from evmodels._compat import Result
from evmodels.errors import InputError
from evmodels.results.blueprint import SEPARATOR
from evmodels.results.description import GROUP, part_names

_OF_THE_RUN = ("sample_stats", "warmup_sample_stats")


def own_variables(dataset: xr.Dataset, prefix: str) -> xr.Dataset:
    """Those of one part, under the names that they have in its factory's own model."""
    own = dataset[[name for name in dataset.data_vars if str(name).startswith(prefix)]]
    names = (str(name) for name in {*own.variables, *own.dims})
    return own.rename({name: name.removeprefix(prefix) for name in names if name.startswith(prefix)})


def component(idata: Result, name: str) -> Result:
    """The result of one named part of your own model, as if its factory's model had been sampled alone.

    Its draws are those of the joint posterior, in their order, so two parts' predictions go together draw by draw.

    Parameters
    ----------
    idata : result
        What `sample`, `attach` or `load` gave for the whole model.
    name : str
        The ``name=`` that the factory was given.

    Returns
    -------
    InferenceData or DataTree
        For any prediction, check or plot, and for `save`.

    See Also
    --------
    gev_model : Like every factory, it takes ``name=``.
    declare_tail : For a likelihood that you wrote yourself.

    Examples
    --------
    >>> import pymc as pm
    >>> with pm.Model() as model:
    ...     shape = pm.Normal("shape", 0, 0.2)
    ...     _ = ev.gev_model(ev.datasets.portpirie()["sea_level"], xi=shape, name="pirie")
    ...     _ = ev.gev_model("r1", data=ev.datasets.venice(), mu="year", xi=shape, name="venice")
    >>> idata = ev.sample(model, random_seed=1, progressbar=False, checks=False)
    >>> round(float(ev.return_level(ev.component(idata, "pirie"), 100).median()), 1)
    4.7
    """
    names = part_names(idata) if _compat.is_result(idata) else []
    if name not in names:
        choices = f"Choose from {names}." if names else "Call a factory with name=; after pm.sample, call ev.attach."
        raise InputError(f"idata has no part called {name!r}. {choices}")
    groups = {}
    for title, dataset in _compat.groups(idata).items():
        if title == GROUP + SEPARATOR + name:
            groups[GROUP] = dataset
        elif title in _OF_THE_RUN:
            groups[title] = dataset
        elif (own := own_variables(dataset, name + SEPARATOR)).data_vars:
            groups[title] = own
    return _compat.make_result(groups)
