"""Takes each parameter's default in the API reference from the signature.

Where a docstring describes several parameters at once, Griffe gives them all the first one's default and type.
"""

from typing import Any

import griffe


class OwnDefaults(griffe.Extension):
    """Corrects the parsed docstrings of functions."""

    def on_function(self, *, func: griffe.Function, **_: Any) -> None:
        """Give each parameter its own default, and its own type unless the docstring states one."""
        sections = func.docstring.parsed if func.docstring else []
        entries = [entry for section in sections if section.kind.value == "parameters" for entry in section.value]
        for entry in entries:
            own = func.parameters[entry.name]
            entry.value = None if entry.name.startswith("*") else own.default
            if any(entry.annotation is other.annotation for other in func.parameters):
                entry.annotation = None if str(own.annotation) == "Any" else own.annotation
