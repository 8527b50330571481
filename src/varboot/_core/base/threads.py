"""Runs work in chunks on Python threads, with Ctrl-C and a progress bar between chunks."""

import contextvars
import importlib.util
import sys
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, TypeVar

from varboot._core.base import checks
from varboot._core.base.interrupts import GRACE_SECONDS, STEP_SECONDS, Stop, checkpoint
from varboot._core.base.machine import usable_cpus

Item = TypeVar("Item")
Result = TypeVar("Result")

_NESTED = contextvars.ContextVar("nested", default=False)
_SECONDS_BEFORE_BAR = 1.0


@contextmanager
def nested() -> Iterator[None]:
    """Marks work that is one of many in parallel: by default it takes no threads and no bar."""
    token = _NESTED.set(True)
    try:
        yield
    finally:
        _NESTED.reset(token)


def slices(total: int, size: int) -> list[slice]:
    return [slice(start, min(start + size, total)) for start in range(0, total, size)]


class Progress:
    """A bar that is always shown (True), never (False), or for long, watched work (None)."""

    def __init__(self, show: bool | None, total: int, label: str) -> None:
        self._total, self._label = total, label
        self._bar: Any = self._open() if show else None
        self._undecided = show is None and not _NESTED.get()
        self._start = time.monotonic()

    def _open(self) -> Any:
        tqdm = checks.optional("tqdm.auto", "progress=True").tqdm
        layout = "{l_bar}{bar}| {elapsed}<{remaining}"
        return tqdm(total=self._total, desc=self._label, leave=False, bar_format=layout)

    def reach(self, done: int) -> None:
        if self._undecided and time.monotonic() - self._start > _SECONDS_BEFORE_BAR:
            self._undecided = False
            watched = "ipykernel" in sys.modules or (sys.stderr and sys.stderr.isatty())
            if watched and importlib.util.find_spec("tqdm"):
                self._bar = self._open()
        if self._bar is not None:
            self._bar.update(done - self._bar.n)

    def __enter__(self) -> "Progress":
        return self

    def __exit__(self, *_: object) -> None:
        if self._bar is not None:
            self._bar.close()


class _Helper(threading.Thread):
    """A thread in its maker's context, which can be waited for again after Ctrl-C.

    That needs a bare lock: Ctrl-C can leave `join`, or an `Event`, in a wrong state.
    """

    def __init__(self, work: Callable[[], None]) -> None:
        super().__init__(daemon=True)
        self._work, self._variables = work, contextvars.copy_context()
        self._ended, self._busy = False, threading.Lock()
        self._busy.acquire()

    def run(self) -> None:
        try:
            self._variables.run(self._work)
        finally:
            self._ended = True
            self._busy.release()

    def ends_within(self, seconds: float) -> bool:
        return self._ended or self._busy.acquire(timeout=seconds)


@dataclass(eq=False)
class Workers:
    """How many threads to use (None: every usable CPU), and whether to show progress."""

    count: int | None = None
    progress: bool | None = None

    @classmethod
    def checked(cls, workers: Any, progress: Any) -> "Workers":
        return cls(
            None if workers is None else checks.integer("workers", workers, 1),
            None if progress is None else checks.flag("progress", progress),
        )

    @property
    def threads(self) -> int:
        return self.count or (1 if _NESTED.get() else usable_cpus())

    def map(
        self, task: Callable[[Item], Result], items: Sequence[Item], label: str
    ) -> list[Result]:
        """`task` of each item, in order. If several fail, the first item's error is raised.

        After an error, the tasks that have begun are finished. Ctrl-C ends them too, at the next
        chunk of any `map` within them.
        """
        if len(items) == 1 and not self.progress:
            checkpoint()
            return [task(items[0])]
        results: dict[int, Result] = {}
        errors: dict[int, BaseException] = {}
        waiting, lock, stop = iter(range(len(items))), threading.Lock(), Stop()

        def work(bar: Progress | None = None) -> None:
            while not errors:
                with lock:
                    index = next(waiting, None)
                if index is None:
                    return
                try:
                    checkpoint()
                    results[index] = task(items[index])
                except Exception as error:
                    errors[index] = error
                except BaseException as error:
                    errors.setdefault(-1, error)
                    stop.requested = True
                if bar is not None:
                    bar.reach(len(results))

        helpers = []
        with Progress(self.progress, len(items), label) as bar, stop.obeyed():
            try:
                for _ in range(min(self.threads, len(items)) - 1):
                    helper = _Helper(work)
                    try:
                        helper.start()
                    except RuntimeError:  # this process may have no more threads, so fewer do it
                        break
                    helpers.append(helper)
                work(bar)
                for helper in helpers:
                    while not stop.requested and not helper.ends_within(STEP_SECONDS):
                        pass
            finally:
                stop.requested, deadline = True, time.monotonic() + GRACE_SECONDS
                for helper in helpers:
                    if helper.ends_within(max(deadline - time.monotonic(), 0)):
                        helper.join()
        if errors:
            raise errors[min(errors)]
        return [results[index] for index in range(len(items))]


SERIAL = Workers(1, False)
