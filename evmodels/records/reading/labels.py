"""The columns that hold no values, by their names: those that label a long table's series, and flags."""

import re

_ELEMENTS = "element|elem|param|parameter|variable|var|attr|datatype|currency|ccy|grandeur_hydro_elab"
_SITES = "station|gauge|gage|site|stn|sta|sensor|member|series"
# A slash may add the name in a second language.
_NAME = r"(?i)^(\w+[\W_]+){{0,4}}({})s?([\W_]*(id|no|nr|num|number|code|cd|name|identifier))?(/\S+)?$"

ELEMENT_NAME = re.compile(_NAME.format(_ELEMENTS))
SERIES_NAME = re.compile(_NAME.format(f"{_SITES}|{_ELEMENTS}"))
_FLAG_NAME = re.compile(r"(?i)flag|qual|attrib|status|symbol|^sym$|(^|[\W_])(q[cf]?|qa|cd|code|grade|valid)($|[\W_])")
PERIOD_NAME = re.compile(r"(?i)accum.*(day|period)|(day|period).*accum|period.*\bdays\b|^dapr$")


def is_flag_name(name: object) -> bool:
    """Whether a column is named as flags, or days of accumulation, are."""
    return bool(_FLAG_NAME.search(str(name)) or PERIOD_NAME.search(str(name)))


def flag_columns(names: list[str], column: str) -> list[str]:
    """The flags of a column: those just after it, and any that are named after it."""
    stem = re.sub(r"\s*[(\[].*", "", column).casefold()
    flags = []
    for name in names[names.index(column) + 1 :]:
        if not is_flag_name(name) or SERIES_NAME.search(name):
            break
        flags.append(name)
    for name in names:
        rest = re.sub(rf"(^{re.escape(stem)}[\W_]+|[\W_]+{re.escape(stem)}$)", "", name.casefold())
        if rest != name.casefold() and _FLAG_NAME.match(rest) and name not in flags:
            flags.append(name)
    return flags
