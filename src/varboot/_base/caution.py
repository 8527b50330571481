"""Warnings about doubtful results."""

import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from types import FrameType

_QUIET = ContextVar("quiet", default=False)


class VarbootWarning(UserWarning):
    """A result was returned, but there is a reason to doubt it."""

    __module__ = "varboot"


def warn(message: str) -> None:
    """Warns at the line of the first caller outside the package."""
    if _QUIET.get():
        return
    frame: FrameType | None = sys._getframe()
    depth = 1
    while frame and frame.f_globals.get("__name__", "").split(".")[0] in ("varboot", "functools"):
        frame, depth = frame.f_back, depth + 1
    warnings.warn(message, VarbootWarning, stacklevel=depth)


def is_quiet() -> bool:
    """Whether `warn` is silenced, so that a check which only warns can be skipped."""
    return _QUIET.get()


@contextmanager
def quiet() -> Iterator[None]:
    """Silences `warn` in this thread alone, for work on simulated data."""
    token = _QUIET.set(True)
    try:
        yield
    finally:
        _QUIET.reset(token)
