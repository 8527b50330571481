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
# Errors are kept by their item's index. Ctrl-C goes before them all, so that it is the one raised.
_INTERRUPTION = -1


@contextmanager
def nested() -> Iterator[None]:
    """Marks one of many parallel jobs, so that by default it starts no threads and shows no bar."""
    token = _NESTED.set(True)
    try:
        yield
    finally:
        _NESTED.reset(token)


def slices(total: int, size: int) -> list[slice]:
    """Cuts `range(total)` into consecutive slices of `size` items. The last may be shorter."""
    return [slice(start, min(start + size, total)) for start in range(0, total, size)]


class Progress:
    """A progress bar.

    With `show=None`, it appears once the work has taken a second, in a terminal or a notebook.
    """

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
        """Records that `done` items are finished in all."""
        if self._undecided and time.monotonic() - self._start > _SECONDS_BEFORE_BAR:
            self._undecided = False
            interactive = "ipykernel" in sys.modules or (sys.stderr and sys.stderr.isatty())
            if interactive and importlib.util.find_spec("tqdm"):
                self._bar = self._open()
        if self._bar is not None:
            self._bar.update(done - self._bar.n)

    def __enter__(self) -> "Progress":
        return self

    def __exit__(self, *_: object) -> None:
        if self._bar is not None:
            self._bar.close()


class _Helper(threading.Thread):
    """A daemon thread that runs `work` with the context variables of the thread that made it.

    `ThreadPoolExecutor` would not do: Python waits at exit for its threads, so after Ctrl-C a
    script would go on until the user's own functions had returned. The end of the work is
    signalled by a bare lock, because Ctrl-C can leave `join` or an `Event` in a wrong state.
    """

    def __init__(self, work: Callable[[], None]) -> None:
        super().__init__(daemon=True)
        self._work = work
        self._variables = contextvars.copy_context()
        self._ended = False
        self._busy = threading.Lock()
        self._busy.acquire()

    def run(self) -> None:
        try:
            self._variables.run(self._work)
        finally:
            self._ended = True
            self._busy.release()

    def ends_within(self, seconds: float) -> bool:
        """Waits at most so long for the work to end, and returns whether it has."""
        return self._ended or self._busy.acquire(timeout=seconds)


@contextmanager
def _helping(work: Callable[[], None], count: int, stop: Stop) -> Iterator[None]:
    """Runs `work` on `count` more threads beside the block, and waits for them after it.

    Once the block has failed or `stop` is requested, the wait is at most `GRACE_SECONDS`.
    """
    helpers = []
    try:
        for _ in range(count):
            helper = _Helper(work)
            try:
                helper.start()
            except RuntimeError:  # The system allows no more threads, so fewer do the work.
                break
            helpers.append(helper)
        yield
        for helper in helpers:
            while not stop.requested and not helper.ends_within(STEP_SECONDS):
                pass
    finally:
        stop.requested = True
        deadline = time.monotonic() + GRACE_SECONDS
        for helper in helpers:
            if helper.ends_within(max(deadline - time.monotonic(), 0)):
                helper.join()


@dataclass(eq=False)
class Workers:
    """How many threads to use (None: every usable CPU), and whether to show progress."""

    count: int | None = None
    progress: bool | None = None

    @classmethod
    def checked(cls, workers: Any, progress: Any) -> "Workers":
        """Checks the user's `workers=` and `progress=`."""
        return cls(
            None if workers is None else checks.integer("workers", workers, 1),
            None if progress is None else checks.flag("progress", progress),
        )

    @property
    def threads(self) -> int:
        """The number of threads that a call from here may use, the caller's own included."""
        if self.count:
            return self.count
        return 1 if _NESTED.get() else usable_cpus()

    def map(
        self, task: Callable[[Item], Result], items: Sequence[Item], label: str
    ) -> list[Result]:
        """Returns `task(item)` for each item, in order. `label` names the progress bar.

        After an error no more tasks begin. Those that have begun are finished, and the error of
        the earliest item is raised, so it does not depend on the threads. Ctrl-C also ends the
        tasks that have begun, at the next item of any `map` within them.
        """
        if len(items) == 1 and not self.progress:
            checkpoint()
            return [task(items[0])]
        results: dict[int, Result] = {}
        errors: dict[int, BaseException] = {}
        waiting = iter(range(len(items)))
        lock = threading.Lock()
        stop = Stop()

        def work(bar: Progress | None = None) -> None:
            """Takes items until none is left. Only the calling thread updates the bar."""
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
                    errors.setdefault(_INTERRUPTION, error)
                    stop.requested = True
                if bar is not None:
                    bar.reach(len(results))

        helpers = min(self.threads, len(items)) - 1
        with (
            Progress(self.progress, len(items), label) as bar,
            stop.obeyed(),
            _helping(work, helpers, stop),
        ):
            work(bar)
        if errors:
            raise errors[min(errors)]
        return [results[index] for index in range(len(items))]


SERIAL = Workers(1, False)
