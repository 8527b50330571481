"""Runs work in chunks on Python threads, with Ctrl-C and a progress bar between chunks."""

import contextvars
import importlib.util
import os
import sys
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any, TypeVar

from varboot._base import checks
from varboot._base.record import record

Item = TypeVar("Item")
Result = TypeVar("Result")

_NESTED = contextvars.ContextVar("nested", default=False)
_SECONDS_BEFORE_BAR = 1.0


def usable_cpus() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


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


@record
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
        """`task` of each item, in order. If several fail, the first item's error is raised."""
        if len(items) == 1 and not self.progress:
            return [task(items[0])]
        results: dict[int, Result] = {}
        errors: dict[int, BaseException] = {}
        waiting, lock, stop = iter(range(len(items))), threading.Lock(), threading.Event()

        def work(bar: Progress | None) -> None:
            while not stop.is_set():
                with lock:
                    index = next(waiting, None)
                if index is None:
                    return
                try:
                    results[index] = task(items[index])
                except BaseException as error:
                    errors[index if isinstance(error, Exception) else -1] = error
                    stop.set()
                if bar is not None:
                    bar.reach(len(results))

        helpers = []
        with Progress(self.progress, len(items), label) as bar:
            try:
                for _ in range(min(self.threads, len(items)) - 1):
                    helper = threading.Thread(
                        target=contextvars.copy_context().run, args=(work, None), daemon=True
                    )
                    helper.start()
                    helpers.append(helper)
                work(bar)
            finally:
                stop.set()
                for helper in helpers:
                    helper.join()
        if errors:
            raise errors[min(errors)]
        return [results[index] for index in range(len(items))]


SERIAL = Workers(1, False)
