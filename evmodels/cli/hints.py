"""The library's messages speak Python. This adds how to write the same on the command line."""

import re
import shlex
from typing import Any

import evmodels as ev
from evmodels.cli.values import literal, switch

_QUOTED = r"""(?<!\w)(?:'(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*")"""
_NUMBER = r"-?\d+(?:\.\d+)?(?:e[-+]?\d+)?"
_LIST = rf"""\[(?:{_QUOTED}|[^\]'"])*\]"""
_DICT = rf"""\{{(?:{_QUOTED}|[^}}'"])*\}}"""
_VALUE = rf"{_QUOTED}|{_LIST}|{_DICT}|ev\.priors\.\w+\([^()]*\)|{_NUMBER}|True|False|None"
_MENTION = re.compile(
    rf"{_QUOTED}"  # the user's own text, which is passed over
    rf"|(?<![\w-])(?P<option>\w+)=(?P<value>{_VALUE})?"
    r"|\bev\.(?!priors)(?P<function>\w+)(?:\([^()]*\))?"
    r"|\b(?P<name>[a-z]+(?:_[a-z]+)+|(?<=more )draws|(?<=larger )tune)\b"
)
# What stands for a function on the command line, if the command has --model.
_TWINS = {
    "gev_model": "--model gev",
    "block_maxima": "--model gev",
    "gp_model": "--model gp",
    "cluster_peaks": "--model gp",
    "weigh_thresholds": "evmodels analyze --model gp, without --threshold",
    "analyze": "evmodels analyze",
    "fit_grid": "evmodels grid",
    "idf_model": "evmodels idf",
}


def with_flags(message: str, command: Any) -> str:
    """The message, followed by this command's spelling of each option and function that it names."""
    options = {option.name: option for option in command.params if option.opts[0].startswith("--")}
    spellings = {}
    for mention in _MENTION.finditer(message):
        name = mention["option"] or mention["name"]
        function = mention["function"] or mention["name"]
        if name in options:
            spellings[mention[0]] = _typed(options[name], mention["value"])
        elif function in ("analyze", "idf_model") or (function in _TWINS and "model" in options):
            spellings[function] = _TWINS[function]
        elif function in ev.__all__:
            spellings[f"ev.{function}"] = "in Python only"
    # An entry adds nothing if the message, or an entry for an option, has its flag already.
    entries = [
        f"{python} is {typed}"
        for python, typed in spellings.items()
        if typed not in message and not (python in _TWINS and list(spellings.values()).count(typed) > 1)
    ]
    return f"{message} (On the command line, {'; '.join(entries)}.)" if entries else message


def _typed(option: Any, python: str | None) -> str:
    """An option with a value that is written in Python, as it must be typed in a shell."""
    flag = option.opts[0]
    if python is None:
        return " or ".join([flag, *option.secondary_opts])
    value = literal(python)
    if option.is_flag:
        return shlex.join(switch(option, bool(value))) or f"no {flag}"
    if value is None or value is False or value == []:
        return f"{flag} none"
    if isinstance(value, dict):
        return " ".join(shlex.join([flag, f"{name}={label}"]) for name, label in value.items())
    if isinstance(value, list) and "none" not in value:
        return " ".join(shlex.join([flag, str(item)]) for item in value)
    return shlex.join([flag, value if isinstance(value, str) else python])
