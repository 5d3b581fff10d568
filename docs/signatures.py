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

_TYPED = re.compile(r"^(?P<names>\w+(?:, \w+)*) : (?P<type>.+?)(?:, optional)?$", re.MULTILINE)
_RELATED = re.compile(r"^(?P<names>[\w.]+(?:, *[\w.]+)*) *(?::(?P<why>.*))?$")


class AsImported(griffe.Extension):
    """Corrects the docstrings of functions and classes."""

    def on_function(self, *, func: griffe.Function, **_: Any) -> None:
        """Take the imported function's docstring, correct its parameters and link its related functions."""
        if func.docstring is None or func.name.startswith("_"):
            return
        if any(decorator.callable_path.endswith(".documented") for decorator in func.decorators):
            func.docstring.value = inspect.getdoc(pkgutil.resolve_name(func.path))
            vars(func.docstring).pop("parsed", None)
        for section in func.docstring.parsed:
            if section.kind.value == "parameters":
                _own_defaults(func, section.value)
        _correct_text(func)

    def on_class(self, *, cls: griffe.Class, **_: Any) -> None:
        """Correct the types of a class's parameters, and link its related functions."""
        if cls.docstring is not None:
            _correct_text(cls)


def _own_defaults(func: griffe.Function, entries: list[griffe.DocstringParameter]) -> None:
    """Give each parameter its own default, and its own type unless the docstring states one."""
    for entry in entries:
        if entry.name not in func.parameters:  # one that **kwargs passes on
            continue
        own = func.parameters[entry.name]
        entry.value = None if entry.name.startswith("*") else own.default
        if any(entry.annotation is other.annotation for other in func.parameters):
            entry.annotation = None if str(own.annotation) == "Any" else own.annotation


def _correct_text(owner: griffe.Object) -> None:
    for section in owner.docstring.parsed:
        if section.kind.value in ("parameters", "attributes"):
            _types_as_written(owner.docstring.value, section.value)
        elif section.title == "See Also":
            section.value.description = _linked(section.value.description, owner)


def _types_as_written(docstring: str, entries: list[griffe.DocstringParameter]) -> None:
    """Griffe reads a type as Python, which makes a subtraction of "array-like" and a tuple of a set of choices."""
    written = {name: line["type"] for line in _TYPED.finditer(docstring) for name in line["names"].split(", ")}
    for entry in entries:
        if entry.name in written and not written[entry.name].isidentifier():
            entry.annotation = written[entry.name]


def _linked(see_also: str, owner: griffe.Object) -> str:
    """A numpydoc See Also section, as a Markdown list of links."""
    lines = []
    for line in see_also.splitlines():
        if related := _RELATED.match(line):
            links = ", ".join(_link(name.strip(), owner) for name in related["names"].split(","))
            line = f"- {links}: {related['why']}" if related["why"] else f"- {links}"
        lines.append(line)
    return "\n".join(lines)


def _link(name: str, owner: griffe.Object) -> str:
    """A link to a name's entry, looked for beside its owner first. The name stays plain if it has none."""
    subpackage = owner.path.split(".")[1]
    scopes = [f"evmodels.{subpackage}."] if subpackage in evmodels.__all__ else []
    if owner.parent.is_class:
        scopes.insert(0, f"{owner.parent.path}.")
    for scope in (*scopes, "evmodels.", "evmodels.plots.", ""):
        try:
            target = pkgutil.resolve_name(scope + name)
        except (AttributeError, ImportError):
            continue
        if hasattr(target, "__qualname__"):
            path = f"{target.__module__}.{target.__qualname__}"
            return f'<autoref identifier="{path}" optional><code>{name}</code></autoref>'
    return f"`{name}`"
