"""Reads what was typed, in the command's own spelling or in Python's, as the messages write it. Nothing is run."""

import ast
from typing import Any

from typer.core import TyperCommand

import evmodels as ev
from evmodels.errors import InputError

# These hold names and codes from the user's files, where a quotation mark may be meant.
_VERBATIM = (
    "column",
    "columns",
    "positive",
    "sheet",
    "select",
    "time",
    "missing",
    "bad_flags",
    "variable",
    "dim",
    "out",
)
_NOT_A_LITERAL = (ValueError, TypeError, SyntaxError, MemoryError, RecursionError)


def literal(text: str) -> Any:
    """The Python literal that the text spells, or else the text."""
    try:
        return ast.literal_eval(text)
    except _NOT_A_LITERAL:
        return text


def switch(option: Any, on: bool) -> list[str]:
    """The words that turn a flag on or off. One without an opposite is off when left out."""
    return list((option.opts if on else option.secondary_opts)[:1])


class Command(TyperCommand):
    """A command that also takes ``--obs_per_year``, ``--dayfirst False`` and ``--kind "'recurrence'"``."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        """Put each option into the command's own spelling, then parse as usual."""
        options = {flag: option for option in self.params for flag in option.opts if flag.startswith("--")}
        words, rest = [], list(args)
        while rest and rest[0] != "--":
            word = rest.pop(0)
            flag, equals, value = word.partition("=")
            flag = flag.replace("_", "-")
            option: Any = options.get(flag)
            if option is None:
                words.append(word)
                continue
            if equals:
                rest.insert(0, value)
            if option.is_flag and rest and rest[0] in ("True", "False"):
                words += switch(option, rest.pop(0) == "True")
            elif rest and (equals or not option.is_flag):
                value = rest.pop(0)
                words.append(f"{flag}={value if option.name in _VERBATIM else _unquoted(value)}")
            else:
                words.append(flag)
        return super().parse_args(ctx, words + rest)


def _unquoted(text: str) -> str:
    value = literal(text)
    return value if isinstance(value, str) else text


def periods(texts: list[str] | None) -> list[float] | None:
    """From ``10,100`` or ``[10, 100]``."""
    try:
        numbers = [float(part) for text in texts or () for part in text.strip("[]()").replace(",", " ").split()]
    except ValueError:
        raise InputError(f"--periods takes numbers such as 10,100, not {','.join(texts or ())!r}.") from None
    return [int(number) if number.is_integer() else number for number in numbers] or None


def run(text: str) -> int | str | None:
    """None, a number of steps, or else a word or a duration."""
    if text.lower() == "none":
        return None
    return int(text) if text.isdecimal() else text


def resolution(text: str) -> float | str | None:
    """None, a step, or else a word."""
    try:
        return float(text)
    except ValueError:
        return None if text.lower() == "none" else text


def time(texts: list[str] | None) -> list[str] | bool | None:
    """The columns of time, or False to ignore the times."""
    if not texts:
        return None
    return False if texts in (["none"], ["False"]) else _items(texts)


def select(texts: list[str] | None) -> list[str] | None:
    """Each as ``name=label`` or as a label alone."""
    selections = []
    for text in texts or ():
        value = literal(text)
        selections += [f"{name}={label}" for name, label in value.items()] if isinstance(value, dict) else [text]
    return selections or None


def missing(texts: list[str] | None) -> list[str] | None:
    """The missing-value codes. An empty list says that every value is real."""
    if not texts:
        return None
    return [] if texts == ["none"] else _items(texts)


def reading(typed: dict[str, Any]) -> dict[str, Any]:
    """The options of `read_series` that were given, from all of a command's parameters."""
    plain = ("column", "dayfirst", "date_format", "decimal", "sep", "encoding", "sheet", "duplicates")
    wide = typed["wide"]
    options = {name: typed.get(name) for name in plain} | {
        "time": time(list(typed["time"] or ())),
        "missing": missing(list(typed["missing"] or ())),
        "select": select(list(typed["select"] or ())),
        "bad_flags": missing(list(typed["bad_flags"] or ())),
        "wide": False if str(wide).lower() == "false" or wide == "none" else wide,
    }
    return {name: value for name, value in options.items() if value is not None}


def columns(texts: list[str] | None) -> list[str] | None:
    """From ``hs,tz``, or from the option given once for each name, which may then hold a comma."""
    names = _items(texts or [])
    return [name.strip() for name in names[0].split(",")] if len(names) == 1 else names or None


def durations(texts: list[str] | None) -> list[str] | None:
    """From ``10min,1h``, or from the option given once for each."""
    return [name.strip() for item in _items(texts or []) for name in item.split(",")] or None


def positive(texts: list[str] | None) -> list[str] | bool | str:
    """The names of the variables that cannot be negative; or all, none, or ``"auto"``."""
    if not texts or texts == ["auto"]:
        return "auto"
    if texts in (["True"], ["False"], ["none"]):
        return texts == ["True"]
    return _items(texts)


def _items(texts: list[str]) -> list[str]:
    """The values of a repeated option, any of which may be a Python list."""
    items = []
    for text in texts:
        value = literal(text)
        items += [str(item) for item in value] if isinstance(value, list) else [text]
    return items


def prior(text: str) -> Any:
    """A prior's name as it is, or the prior that a call such as ``ev.priors.Flat(xi_min=-3)`` describes."""
    if "(" not in text:
        return text
    names = [name for name in ev.priors.__all__ if name != "Prior"]
    refusal = InputError(
        f"Cannot read the prior {text!r}. Write one of {', '.join(names)} with plain numbers for its arguments, as in "
        "prior=ev.priors.Flat(xi_min=-3)."
    )
    try:
        call = ast.parse(text.strip(), mode="eval").body
        if not isinstance(call, ast.Call):
            raise refusal
        module, _, name = ast.unparse(call.func).rpartition(".")
        if name not in names or module not in ("", "priors", "ev.priors", "evmodels.priors"):
            raise refusal
        keywords = {str(keyword.arg): ast.literal_eval(keyword.value) for keyword in call.keywords}
        return getattr(ev.priors, name)(*map(ast.literal_eval, call.args), **keywords)
    except InputError:
        raise  # a prior's own refusal says more
    except _NOT_A_LITERAL:
        raise refusal from None
