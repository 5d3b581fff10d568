"""The names of the columns that tell a long table's series apart."""

import re

_ELEMENTS = "element|elem|param|parameter|variable|var|attr|datatype"
_SITES = "station|gauge|gage|site|stn|sta|sensor|member|series"
_NAME = r"(?i)^(\w+[\W_]+){{0,4}}({})s?([\W_]*(id|no|nr|num|number|code|cd|name|identifier))?$"

ELEMENT_NAME = re.compile(_NAME.format(_ELEMENTS))
SERIES_NAME = re.compile(_NAME.format(f"{_SITES}|{_ELEMENTS}"))
