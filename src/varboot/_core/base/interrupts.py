"""Passes Ctrl-C, which only the main thread receives, on to the work of other threads."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import lru_cache
from typing import Any

# After Ctrl-C, other threads get this long to stop. Any that have not are left behind.
GRACE_SECONDS = 1.0
# Waits are cut into steps of this length, as Ctrl-C does not end a wait on Windows.
STEP_SECONDS = 0.1

_OBEYED: ContextVar[tuple["Stop", ...]] = ContextVar("obeyed", default=())


class Stopped(BaseException):
    """Ends work that nobody waits for any more. Like Ctrl-C, it passes `except Exception`."""


class Stop:
    """A flag that asks some work to end.

    All its pickled copies in another process are one object there. So when Ctrl-C reaches a worker
    of a process pool, the bundles that are queued for that worker stop too.
    """

    def __init__(self) -> None:
        self.requested = False
        self._name = os.urandom(16)

    @contextmanager
    def obeyed(self) -> Iterator[None]:
        """Within this block, `checkpoint` raises `Stopped` once the stop is requested."""
        token = _OBEYED.set((*_OBEYED.get(), self))
        try:
            yield
        finally:
            _OBEYED.reset(token)

    def __reduce__(self) -> tuple[Any, ...]:
        return _copy, (self._name,)


@lru_cache(maxsize=64)
def _copy(name: bytes) -> Stop:
    """This process's one copy of the `Stop` with that name."""
    return Stop()


def checkpoint() -> None:
    """Raises `Stopped` if the current work, or any that encloses it, has been asked to end."""
    for stop in _OBEYED.get():
        if stop.requested:
            raise Stopped
