"""Warnings. Each informs of something about a result; none stands in for a right answer."""

import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from types import FrameType
from typing import NamedTuple


class VarbootWarning(UserWarning):
    """The base of varboot's four kinds of warning, so that one filter can catch them all."""

    __module__ = "varboot"


class DataWarning(VarbootWarning):
    """Says how the input was read, or which part of it was left out."""

    __module__ = "varboot"


class MethodWarning(VarbootWarning):
    """A method or setting that you named may not hold for these data."""

    __module__ = "varboot"


class ModelWarning(VarbootWarning):
    """The result stands, but the model says little about it, as with a weak instrument."""

    __module__ = "varboot"


class IncompleteWarning(VarbootWarning):
    """Some draws, trials, members or values do not exist, and the result rests on the others."""

    __module__ = "varboot"


# Python's default would repeat a warning for each line that causes it. This filter is appended, so
# that users' own filters come first.
warnings.filterwarnings("once", category=VarbootWarning, append=True)
_ONCE = ("once", None, VarbootWarning, None, 0)
# Python forgets what it has shown whenever a library touches the filters, as pandas often does.
_SHOWN: set[str] = set()


def _is_repeat(message: str, category: type[VarbootWarning]) -> bool:
    """Whether `message` has been shown already, and none of the user's filters matches it."""
    for rule in warnings.filters:
        if rule == _ONCE:
            repeat = message in _SHOWN
            _SHOWN.add(message)
            return repeat
        _, pattern, filtered, _, _ = rule
        if issubclass(category, filtered) and (pattern is None or pattern.match(message)):
            break
    return False


class Note(NamedTuple):
    """A warning that `noted` collected instead of showing it."""

    line: str  # the function and line that warned, by which a batch groups its warnings
    member: int | None  # its position in a stack of fits, if the warning is about one fit alone
    message: str
    category: type[VarbootWarning]


_QUIET = ContextVar("quiet", default=False)
_NOTES: ContextVar[list[Note] | None] = ContextVar("notes", default=None)
_GIVEN: ContextVar[set[str] | None] = ContextVar("given", default=None)


def warn(message: str, category: type[VarbootWarning], member: int | None = None) -> None:
    """Warns at the line of the first caller outside the package.

    In a stack of fits, the warning may be about one `member` alone.
    """
    if _QUIET.get():
        return
    if (notes := _NOTES.get()) is not None:
        caller = sys._getframe(1)
        notes.append(Note(f"{caller.f_code.co_name}:{caller.f_lineno}", member, message, category))
        return
    given = _GIVEN.get()
    if (given is not None and message in given) or _is_repeat(message, category):
        return
    frame: FrameType | None = sys._getframe()
    depth = 1
    while frame and frame.f_globals.get("__name__", "").split(".")[0] in ("varboot", "functools"):
        frame, depth = frame.f_back, depth + 1
    warnings.warn(message, category, stacklevel=depth)
    if given is not None:
        given.add(message)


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
def once(given: set[str]) -> Iterator[None]:
    """Skips the warnings that were `given` already, and adds the new ones to them."""
    token = _GIVEN.set(given)
    try:
        yield
    finally:
        _GIVEN.reset(token)


@contextmanager
def noted() -> Iterator[list[Note]]:
    """Collects this thread's warnings, so that a batch can give each kind once."""
    notes: list[Note] = []
    token = _NOTES.set(notes)
    try:
        yield notes
    finally:
        _NOTES.reset(token)
