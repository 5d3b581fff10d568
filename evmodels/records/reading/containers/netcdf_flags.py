"""What the CF conventions say of a variable's values: its flags, and its valid range."""

import re
from collections.abc import Callable

import numpy as np
import pandas as pd
import xarray as xr

from evmodels.records.reading.agencies.agency import Agency
from evmodels.records.reading.containers.netcdf_selection import labels_of
from evmodels.records.reading.labels import is_flag_name
from evmodels.records.reading.table import Account, Request, Table

_BAD = re.compile(r"(?i)(?<![a-z])(?<!not_)(?<!no_)(bad|fail(ed|ure)?|missing|invalid|rejected)(?![a-z])")
_UNWRITTEN = 9.969209968386869e36  # what netCDF leaves in a float that was never written
_INTEGER_FILLS = {
    **{"i1": -127, "i2": -32767, "i4": -2147483647, "i8": -9223372036854775806},
    **{"u1": 255, "u2": 65535, "u4": 4294967295, "u8": 18446744073709551614},
}
_MAX_SHARE_OF_RANGE = 0.3  # values that span more of their type may have been packed to reach its ends


def flag_names(dataset: xr.Dataset, name: str) -> list[str]:
    """The variables that flag the values of this one."""
    named = str(dataset[name].attrs.get("ancillary_variables", "")).replace(",", " ").split()
    named += [f"{name}_{ending}" for ending in ("qc", "QC", "flag")]
    present = [key for key in dict.fromkeys(named) if key in dataset.variables]
    return [key for key in present if "flag_meanings" in dataset[key].attrs or is_flag_name(key)]


def meanings_of(flags: xr.Variable) -> pd.Series:
    """Each flag as its meanings, if the file gives them."""
    codes, words = labels_of(flags), str(flags.attrs.get("flag_meanings", "")).split()
    values, masks = _listed(flags, "flag_values"), _listed(flags, "flag_masks")

    def meaning(code: float | str) -> str:
        if pd.isna(code):
            return ""
        if masks:
            bits = zip(words, masks, values or masks, strict=False)
            return " ".join(word for word, mask, value in bits if int(code) & int(mask) == int(value))
        return dict(zip(values, words, strict=False)).get(_written(code), _written(code))

    return codes.map({code: meaning(code) for code in codes.unique()})


def _written(code: object) -> str:
    return str(code).removesuffix(".0")


def _listed(flags: xr.Variable, attribute: str) -> list[str]:
    stated = flags.attrs.get(attribute, [])
    if isinstance(stated, str):
        return re.findall(r"-?\d+|[A-Za-z]+", stated)
    return [_written(code) for code in np.atleast_1d(stated)]


def _without_default_fill(values: pd.Series, stored: xr.Variable, account: Account) -> pd.Series:
    """Where a variable of integers names no fill value, netCDF leaves that of its type in what was never written."""
    is_plain_byte = stored.dtype.itemsize == 1 and "scale_factor" not in stored.attrs
    if stored.dtype.kind not in "iu" or "_FillValue" in stored.attrs or is_plain_byte:
        return values
    numbers = stored.to_numpy()
    is_fill = numbers == _INTEGER_FILLS[f"{numbers.dtype.kind}{numbers.itemsize}"]
    if str(stored.attrs.get("_Unsigned")).lower() == "true":
        numbers = numbers.astype(f"u{numbers.itemsize}")
        is_fill |= numbers == _INTEGER_FILLS[f"u{numbers.itemsize}"]
    is_fill &= values.notna().to_numpy()
    others = numbers[~is_fill].astype(float)
    uses_the_range = len(others) and np.ptp(others) > _MAX_SHARE_OF_RANGE * 256.0**numbers.itemsize
    if is_fill.any() and uses_the_range:
        account.doubt(
            f"{is_fill.sum()} values of {values[is_fill].iloc[0]:g} are netCDF's default fill, and were left out. "
            "The packing uses much of its range, so they may be the record's extreme. If they are, pass missing=[]."
        )
    return account.mask(values, is_fill, "values that were never written")


def without_invalid(values: pd.Series, stored: xr.Variable, request: Request, account: Account) -> pd.Series:
    """The values less those that were never written, or that lie outside the valid range, which xarray ignores."""
    if request.missing == ():
        return values
    values = account.mask(values, np.isclose(values, _UNWRITTEN, rtol=1e-6), "values that were never written")
    values = _without_default_fill(values, stored, account)
    attrs = stored.attrs
    limits = np.ravel(attrs.get("valid_range", [attrs.get("valid_min", -np.inf), attrs.get("valid_max", np.inf)]))
    if limits.dtype.kind not in "iuf" or len(limits) != 2 or "_Unsigned" in attrs:
        return values
    # The range of packed values is in their packed form, unless its type shows otherwise.
    stated = [np.asarray(attrs[key]).dtype.kind for key in ("valid_range", "valid_min", "valid_max") if key in attrs]
    numbers = values.to_numpy() if stored.dtype.kind in "iu" and "f" in stated else stored.to_numpy()
    outside = ((numbers < limits[0]) | (numbers > limits[1])) & values.notna().to_numpy()
    if outside.any():
        account.doubt(
            f"{outside.sum()} values, from {values[outside].min():g} to {values[outside].max():g}, lie outside the "
            "file's valid range, and were left out. If they are real, pass missing=[]."
        )
    return account.mask(values, outside, "values outside the valid range")


class Conventions(Agency):
    """Screens a variable by its flags, whose meanings are columns of the table."""

    def __init__(self, flags: dict[str, xr.Variable]) -> None:
        self.flags = flags

    def flag_columns(self, table: Table, column: str, usual: Callable[[list[str], str], list[str]]) -> list[str]:
        """Those that the variable names."""
        return list(self.flags)

    def screen(self, values: pd.Series, table: Table, request: Request, account: Account) -> pd.Series:
        """``bad_flags=`` may give a flag by its number or by its meaning."""
        for name, flags in self.flags.items():
            words = str(flags.attrs.get("flag_meanings", "")).split()
            codes = _listed(flags, "flag_values") or _listed(flags, "flag_masks")
            for code, word in zip(codes, words, strict=False):
                is_bad = _BAD.search(word) if request.bad_flags is None else {code, word} & set(request.bad_flags)
                if is_bad:
                    cells = [cell for cell in table.cells[name].unique() if word in cell.split()]
                    values = account.mask(values, table.cells[name].isin(cells), f"values flagged {word!r} in {name!r}")
        return values
