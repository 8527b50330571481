"""Warnings about doubtful results."""

import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from types import FrameType

# A warning that was held back: the line that gave it, its member if it is about one, and its text
Note = tuple[str, int | None, str]

_QUIET = ContextVar("quiet", default=False)
_NOTES: ContextVar[list[Note] | None] = ContextVar("notes", default=None)


class VarbootWarning(UserWarning):
    """A result was returned, but there is a reason to doubt it."""

    __module__ = "varboot"


def warn(message: str, member: int | None = None) -> None:
    """Warns at the line of the first caller outside the package.

    In a cohort, the warning may be about one `member` alone.
    """
    if _QUIET.get():
        return
    if (notes := _NOTES.get()) is not None:
        caller = sys._getframe(1)
        notes.append((f"{caller.f_code.co_name}:{caller.f_lineno}", member, message))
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


@contextmanager
def noted() -> Iterator[list[Note]]:
    """Collects this thread's warnings, so that a batch can give each kind once."""
    notes: list[Note] = []
    token = _NOTES.set(notes)
    try:
        yield notes
    finally:
        _NOTES.reset(token)
