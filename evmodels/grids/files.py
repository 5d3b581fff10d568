"""A grid of fits, from one file to another."""

from collections import Counter
from contextlib import ExitStack
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import xarray as xr

from evmodels.errors import InputError
from evmodels.netcdf import netcdf_bytes
from evmodels.report import outputs
from evmodels.writing import write_file


def fit_grid_file(
    file: Path, variable: str, out: Path, dim: str | None, workers: int, force: bool, **options: Any
) -> Counter[str]:
    """Run `fit_grid` on a netCDF variable, write the result, and count the cells of each status."""
    store = out if out.suffix == ".zarr" else None
    if store is None:
        outputs.check_free([out], force)
    if out.resolve() == file.resolve():
        raise InputError("--out is the input file. Choose another name.")
    with ExitStack() as stack:
        try:
            dataset = stack.enter_context(xr.open_dataset(file))
        except (OSError, ValueError):
            raise InputError(f"Cannot open {file} as netCDF. Check the path and the format.") from None
        if variable not in dataset.data_vars:
            raise InputError(
                f"{file.name} has no variable {variable!r}. Choose --variable from {list(dataset.data_vars)}."
            )
        da = dataset[variable]
        dim = dim or next((name for name in ("time", "year") if name in da.dims), None)
        if dim is None or dim not in da.dims:
            raise InputError(f"{variable!r} has the dimensions {da.dims}. Name the one of time with --dim.")

        # These import PyMC, which a refusal of the files need not wait for.
        from evmodels.grids.fit import fit_grid
        from evmodels.grids.store import tile_sizes

        if workers > 1:
            if find_spec("distributed") is None:
                raise InputError("--workers needs Dask. Install evmodels with its extra, as in pip install '.[dask]'.")
            from distributed import Client

            stack.enter_context(
                Client(n_workers=workers, threads_per_worker=1, host="127.0.0.1", dashboard_address=None)
            )
            da = da.chunk(tile_sizes({name: size for name, size in da.sizes.items() if name != dim}))
        result = fit_grid(da, dim=dim, store=store, **options)
        if store is None:
            result.load()
    if store is None:
        write_file(out, netcdf_bytes({"/": result}, "give --out a name that ends in .zarr"))
    return Counter(result["status"].values.ravel().tolist())
