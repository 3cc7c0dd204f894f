"""Warnings that point at the caller's own line."""

import inspect
import warnings


class FitWarning(UserWarning):
    """Something about the data or the tuning that the user should know."""


def warn(message: str, category: type[Warning] = FitWarning) -> None:
    frame = inspect.currentframe()
    level = 1
    while frame is not None and frame.f_globals.get("__package__") == __package__:
        frame = frame.f_back
        level += 1
    warnings.warn(message, category, stacklevel=level)
