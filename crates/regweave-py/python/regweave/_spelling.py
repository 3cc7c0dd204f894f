"""Errors that give Python's name for an option that was spelled as in the command or in R."""

import inspect
import json
from collections.abc import Callable, Iterable
from functools import wraps
from typing import Any, TypeVar, cast

from . import _native

_Function = TypeVar("_Function", bound=Callable[..., Any])

# An option that one of these methods, or a constructor, does not take may belong to another.
_METHODS = ("fit", "fit_series", "predict", "predict_interval", "forecast")


def _arguments(function: Callable[..., Any]) -> list[str]:
    return [name for name in inspect.signature(function).parameters if name != "self"]


def _related(estimator: Any) -> list[dict[str, Any]]:
    """The signatures of an estimator's class, of its methods and of the other classes, in that order."""
    own = type(estimator)
    functions = [own, *(getattr(own, method) for method in _METHODS), *own._by_method.values()]
    return [{"name": function.__name__, "arguments": _arguments(function)} for function in functions]


def complaint(names: Iterable[str], accepted: list[str], estimator: Any = None) -> str | None:
    """The message about the first of these names that is not accepted, if there is one."""
    for name in names:
        if name not in accepted:
            related = [] if estimator is None else _related(estimator)
            return _native.unknown_option(name, accepted, json.dumps(related))
    return None


def checks_spelling(function: _Function) -> _Function:
    """Gives a function, or a method of an estimator, that message as its TypeError. Its signature stays."""
    accepted = _arguments(function)
    is_method = "self" in inspect.signature(function).parameters

    @wraps(function)
    def checked(*arguments: Any, **options: Any) -> Any:
        if message := complaint(options, accepted, arguments[0] if is_method else None):
            raise TypeError(message)
        return function(*arguments, **options)

    return cast(_Function, checked)
