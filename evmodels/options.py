"""Checks of a call's keywords: its flags, and the options that it passes on."""

import difflib
import functools
import inspect
from collections.abc import Callable, Collection, Iterable
from typing import Any, TypeVar, cast

from evmodels.errors import InputError, warn

Function = TypeVar("Function", bound=Callable[..., Any])

_FLAG_TYPES = (bool, bool | None, "bool", "bool | None")


def flag(name: str, value: Any) -> bool:
    """True or False, from a boolean of Python or NumPy, or from 0 or 1. Python would take the text "False" as true."""
    plain = value.item() if getattr(value, "ndim", None) == 0 else value
    if not isinstance(plain, int | float) or plain not in (0, 1):
        advice = " Write it without quotes." if isinstance(plain, str) else ""
        raise InputError(f"{name} must be True or False, not {value!r}.{advice}")
    return bool(plain)


def checks_flags(function: Function) -> Function:
    """Put each argument that is annotated as a ``bool`` through `flag`. `docstrings.documented` applies this too."""
    signature = inspect.signature(function)
    flags = [parameter for parameter in signature.parameters.values() if parameter.annotation in _FLAG_TYPES]
    if not flags:
        return function
    places = {name: place for place, name in enumerate(signature.parameters)}

    @functools.wraps(function)
    def checked(*args: Any, **kwargs: Any) -> Any:
        positional = list(args)
        for parameter in flags:
            name, place = parameter.name, places[parameter.name]
            if name in kwargs:
                kwargs[name] = _value_of(parameter, kwargs[name])
            elif parameter.kind is not parameter.KEYWORD_ONLY and place < len(args):
                positional[place] = _value_of(parameter, args[place])
        return function(*positional, **kwargs)

    wrapper = cast(Function, checked)
    wrapper.__kwdefaults__ = function.__kwdefaults__  # functools.wraps leaves these out
    return wrapper


def _value_of(parameter: inspect.Parameter, value: Any) -> bool | None:
    if value is not None:
        return flag(parameter.name, value)
    if parameter.default is True:
        warn(f"{parameter.name}=None was taken as False, though the default is True. Pass True or False.")
    return None if parameter.default is None else False


def keywords_of(function: Callable[..., Any], but: Collection[str] = ()) -> list[str]:
    """The optional arguments of a function, less those that its caller sets itself."""
    parameters = inspect.signature(function).parameters.values()
    return [each.name for each in parameters if each.default is not each.empty and each.name not in but]


def check_options(given: Iterable[str], caller: Callable[..., Any], passed_on: Collection[str]) -> None:
    """Refuse an option that `caller` neither takes itself nor passes on."""
    for name in given:
        if name not in passed_on:
            near = difflib.get_close_matches(name, [*keywords_of(caller), *passed_on], n=1)
            advice = f"Did you mean {near[0]!r}?" if near else "Drop it."
            raise InputError(
                f"{caller.__name__} has no option {name!r}. {advice} Besides its own arguments, it takes "
                f"{sorted(passed_on)}."
            )


def warn_of_idle(caller: Callable[..., Any], why: str, **given: Any) -> None:
    """Name the arguments of `caller` that are off their defaults, where they have no effect. `why` says where."""
    parameters = inspect.signature(caller).parameters
    for name, value in given.items():
        if getattr(value, "ndim", 0) or value != parameters[name].default:
            warn(f"{name}={value!r} has no effect {why}. Drop it.")
