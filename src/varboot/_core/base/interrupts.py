"""Passes Ctrl-C, which only the main thread receives, on to the work of other threads."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import lru_cache
from typing import Any

# After Ctrl-C, other threads get this long to stop. One that is in the user's own code may not.
GRACE_SECONDS = 1.0
# Waits are cut into steps of this length, as Ctrl-C does not end a wait on Windows.
STEP_SECONDS = 0.1

_OBEYED: ContextVar[tuple["Stop", ...]] = ContextVar("obeyed", default=())


class Stopped(BaseException):
    """Ends work that nobody waits for any more. Like Ctrl-C, it passes `except Exception`."""


class Stop:
    """A request to end some work. All its copies in another process are one request there."""

    def __init__(self) -> None:
        self.requested, self._name = False, os.urandom(16)

    @contextmanager
    def obeyed(self) -> Iterator[None]:
        """Within this, `checkpoint` heeds the request."""
        token = _OBEYED.set((*_OBEYED.get(), self))
        try:
            yield
        finally:
            _OBEYED.reset(token)

    def __reduce__(self) -> tuple[Any, ...]:
        return _copy, (self._name,)


@lru_cache(maxsize=64)
def _copy(name: bytes) -> Stop:
    return Stop()


def checkpoint() -> None:
    """Raises `Stopped` if any work that this is a part of has been asked to end."""
    for stop in _OBEYED.get():
        if stop.requested:
            raise Stopped
