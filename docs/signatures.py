"""Makes the API reference show what `help` shows.

Griffe reads the source, but docstrings are completed on import. And where a docstring describes several parameters at
once, Griffe gives them all the first one's default and type.
"""

import inspect
import pkgutil
import re
from typing import Any

import griffe

import evmodels

_RELATED = re.compile(r"^(?P<names>[\w.]+(?:, *[\w.]+)*) *(?::(?P<why>.*))?$")


class AsImported(griffe.Extension):
    """Corrects the docstrings of functions."""

    def on_function(self, *, func: griffe.Function, **_: Any) -> None:
        """Take the imported function's docstring, correct its parameters and link its related functions."""
        if func.docstring is None or func.name.startswith("_"):
            return
        if _is_documented(func):
            func.docstring.value = inspect.getdoc(pkgutil.resolve_name(func.path))
            vars(func.docstring).pop("parsed", None)
        for section in func.docstring.parsed:
            if section.kind.value == "parameters":
                _own_defaults(func, section.value)
            elif section.title == "See Also":
                section.value.description = _linked(section.value.description)


def _is_documented(func: griffe.Function) -> bool:
    return any(decorator.callable_path.endswith(".documented") for decorator in func.decorators)


def _own_defaults(func: griffe.Function, entries: list[griffe.DocstringParameter]) -> None:
    """Give each parameter its own default, and its own type unless the docstring states one."""
    for entry in entries:
        if entry.name not in func.parameters:  # one that **kwargs passes on
            continue
        own = func.parameters[entry.name]
        entry.value = None if entry.name.startswith("*") else own.default
        if any(entry.annotation is other.annotation for other in func.parameters):
            entry.annotation = None if str(own.annotation) == "Any" else own.annotation


def _linked(see_also: str) -> str:
    """A numpydoc See Also section, as a Markdown list of links."""
    lines = []
    for line in see_also.splitlines():
        if related := _RELATED.match(line):
            links = ", ".join(_link(name.strip()) for name in related["names"].split(","))
            line = f"- {links}: {related['why']}" if related["why"] else f"- {links}"
        lines.append(line)
    return "\n".join(lines)


def _link(name: str) -> str:
    """A link to a public name's entry. The name stays plain if it has none."""
    try:
        target = pkgutil.resolve_name(f"{evmodels.__name__}:{name.removeprefix('evmodels.')}")
        path = target.__name__ if inspect.ismodule(target) else f"{target.__module__}.{target.__qualname__}"
    except AttributeError:
        return f"`{name}`"
    return f'<autoref identifier="{path}" optional><code>{name}</code></autoref>'
