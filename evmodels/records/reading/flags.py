"""Values that the file itself disowns: by a flag, by a code for missing, or as a total over several days."""

import re

import numpy as np
import pandas as pd

from evmodels.errors import InputError
from evmodels.records.cells import as_numbers, as_text
from evmodels.records.reading.agencies.agency import Agency
from evmodels.records.reading.labels import PERIOD_NAME
from evmodels.records.reading.numbers import PARENTHESES
from evmodels.records.reading.table import Account, Request
from evmodels.records.values import suspected_codes

_BAD_MEANING = re.compile(
    r"(?i)\b(?<!not )(missing|fail|bad\b|reject|invalid|wrong|erroneous|error\b|improbable|null\b|spike|accumulat|"
    r"do not use|unusable)"
)
_LEGEND = re.compile(
    r"""(?m)(?:^|[,;])[#\s]*["']?([^\s"',;=:]{1,3})["']?(?:\s*[=:\t]|\s+-\s|(?<=["'])\s*,)\s*["']?([^\n,;]+)"""
)
_DECLARED_CODE = re.compile(
    r"(?i)(?:missing[ _-]?(?:data|values?)?(?:[ _](?:code|flag|indicator))?|no[ _-]?data(?:[ _]value)?|null[ _]value|"
    r"_?fill[ _]?value)s?[\s\"',;:=]*(?:(?:is|are|by|as|marked|coded|indicated|denoted|with)\s+)*(-?\d+(?:\.\d+)?)"
)
_SPEAKS_OF_MISSING = re.compile(r"(?i)missing|no[ _-]?data|null|fill|inval|fehl|manquant")
_NEGATIVE_MEANING = re.compile(r"(?i)negative|minus|loss|credit|debit|deficit|decrease|refund")
_QARTOD = {"4": "failed", "9": "missing"}
_HARMLESS = {
    "*": "estimated",
    "#": "remarked on",
    "e": "estimated",
    "E": "estimated",
    "<": "below a limit, and read as it",
}
_MULTIPLIERS = ("k", "K", "m", "M", "mn", "B", "b", "bn")
_MOST_LISTED = 8


def _is_unit(mark: str) -> bool:
    return mark in ("%", "°") or (len(mark) > 1 and mark not in (*_MULTIPLIERS, PARENTHESES))


def without_glued_flags(
    values: pd.Series, flags: np.ndarray, preamble: str, agency: Agency, request: Request, account: Account
) -> tuple[pd.Series, str | None]:
    """The values that their glued flags allow; and the unit, if that is what every number carries."""
    present = sorted(set(flags[values.notna().to_numpy()]))
    if len(present) == 1 and _is_unit(present[0]):
        return values, present[0]
    bad, legend = _bad_flags(preamble, agency, request)
    known = {"", *bad, *legend, *agency.good_flags, *_HARMLESS}
    if request.bad_flags is None and (unknown := [flag for flag in present if flag not in known]):
        scaled = (
            " If they are multipliers, as in 1.2M, write the numbers out." if set(unknown) & set(_MULTIPLIERS) else ""
        )
        negative = ", with a number in parentheses as negative" if PARENTHESES in unknown else ""
        shown = unknown[:_MOST_LISTED]
        raise InputError(
            f"{np.isin(flags, unknown).sum()} values of {values.name!r} carry the marks {shown}, whose "
            f"meaning the file does not give. Pass bad_flags={shown} to leave those values out, or "
            f"bad_flags=[] to keep them as they are written{negative}.{scaled}"
        )
    if PARENTHESES in present and PARENTHESES not in bad:
        values = _with_signs(values, flags == PARENTHESES, legend.get(PARENTHESES), account)
    return _screened(values, pd.Series(flags), bad, "", account), None


def _with_signs(values: pd.Series, enclosed: np.ndarray, meaning: str | None, account: Account) -> pd.Series:
    """Parentheses are an accountant's minus, unless the file gives them another `meaning`."""
    if meaning is not None and not _NEGATIVE_MEANING.search(meaning):
        return values.mask(enclosed, -values)
    account.notes.append(f"{enclosed.sum()} numbers in parentheses were read as negative.")
    return values


def without_flagged(
    values: pd.Series, flags: pd.DataFrame, preamble: str, agency: Agency, request: Request, account: Account
) -> pd.Series:
    """The values that their columns of flags allow. An unknown flag is counted, and its value stays."""
    bad, legend = _bad_flags(preamble, agency, request)
    for name, column in flags.items():
        if PERIOD_NAME.search(str(name)):
            values = account.mask(values, as_numbers(column) > 1, "totals over several days")
            continue
        text = as_text(column)
        own = {flag: flag for flag in text.unique() if _BAD_MEANING.match(flag)} if request.bad_flags is None else {}
        own |= _QARTOD if "qartod" in str(name).lower() and request.bad_flags is None else {}
        values = _screened(values, text, own | bad, f" in {name!r}", account)
        if request.bad_flags is None and agency.name is None:
            _check_largest(values, text, legend, account)
    return values


def _bad_flags(preamble: str, agency: Agency, request: Request) -> tuple[dict[str, str], dict[str, str]]:
    """The meaning of each flag that disowns a value, and of each that the text above the table explains."""
    legend = {} if agency.name else {flag: meaning.strip("\"' .") for flag, meaning in _LEGEND.findall(preamble)}
    if request.bad_flags is not None:
        return dict.fromkeys(request.bad_flags, "as asked"), legend
    bad = {flag: meaning.lower() for flag, meaning in legend.items() if _BAD_MEANING.search(meaning)}
    return bad | agency.bad_flags | dict.fromkeys(request.missing or (), "as asked"), legend


def _screened(values: pd.Series, flags: pd.Series, bad: dict[str, str], where: str, account: Account) -> pd.Series:
    for flag in sorted(set(bad) & set(flags.unique())):
        meaning = "" if bad[flag] == flag else f" ({bad[flag]})"
        values = account.mask(values, flags == flag, f"values flagged {flag!r}{where}{meaning}")
    counts = flags[values.notna().to_numpy()].value_counts()
    if len(counts) > 1 or (not where and counts.index.tolist() not in ([], [""])):
        listed = ", ".join(
            f"{count} {flag!r}" for flag, count in counts.drop("", errors="ignore")[:_MOST_LISTED].items()
        )
        account.notes.append(f"Values with flags{where} were kept: {listed}. To leave some out, pass bad_flags=.")
    return values


def _check_largest(values: pd.Series, flags: pd.Series, legend: dict[str, str], account: Account) -> None:
    """A rare flag on the record's largest value may be the file's way to say that it is wrong."""
    if values.isna().all():
        return
    flag = flags.iloc[int(np.nanargmax(values.to_numpy()))]
    is_rare = (flags == flag)[values.notna().to_numpy()].mean() < 0.2
    if flag and is_rare and flag not in legend and flag not in _HARMLESS:
        account.doubt(
            f"The largest value, {values.max():g}, has the rare flag {flag!r} in {flags.name!r}, and was kept. If "
            f"that marks a fault, pass bad_flags={[flag]}; if not, bad_flags=[]."
        )


def without_codes(values: pd.Series, preamble: str, agency: Agency, request: Request, account: Account) -> pd.Series:
    """The values less the codes that the user or the file names. Any other usual code is refused."""
    stated = as_numbers(pd.Series(request.missing or (), dtype=object)).dropna()
    values = account.mask(values, values.isin(stated), "values that match missing=")
    if request.missing == ():
        return values
    for code in dict.fromkeys(map(float, _DECLARED_CODE.findall(preamble))):
        if code < 0 or code in suspected_codes(values.to_numpy()):  # "missing values: 12" may count them
            values = account.mask(values, values == code, f"values of {code:.10g}, the file's code for missing")
    about_missing = " ".join(line for line in preamble.splitlines() if _SPEAKS_OF_MISSING.search(line))
    for code in set(map(float, re.findall(r"-?\d+(?:\.\d+)?", about_missing))) & set(
        suspected_codes(values.to_numpy())
    ):
        values = account.mask(values, values == code, f"values of {code:.10g}, the file's code for missing")
    if not agency.knows_its_codes and (suspects := suspected_codes(values.to_numpy())):
        listed = ", ".join(f"{code:.17g}" if abs(code) > 1e15 else f"{code:.10g}" for code in (*stated, *suspects))
        raise InputError(
            f"{sum(suspects.values())} values of {values.name!r} equal {', '.join(f'{code:.10g}' for code in suspects)}"
            f", apart from the rest, and look like a missing-value code. Pass missing=[{_texts(request)}{listed}] if "
            "they are, or missing=[] if they are real."
        )
    return values


def _texts(request: Request) -> str:
    """The codes that were given and are not numbers, to repeat in advice."""
    codes = pd.Series(request.missing or (), dtype=object)
    return "".join(f"{code!r}, " for code in codes[as_numbers(codes).isna()])
