"""Runs work on a user's executor, with Ctrl-C, a progress bar, and no result lost to an error."""

import math
import time
from collections import deque
from collections.abc import Callable, Iterable
from concurrent.futures import Executor, Future
from contextlib import suppress
from typing import Any, TypeVar

from varboot._core.base.interrupts import GRACE_SECONDS, STEP_SECONDS, Stop, Stopped
from varboot._core.base.threads import Progress, Workers

Result = TypeVar("Result")

# An executor gets about this many bundles: enough to balance, and few enough to cost little.
BUNDLES = 128


def check_executor(executor: Any, workers: Workers) -> None:
    if executor is not None and (isinstance(executor, type) or not hasattr(executor, "submit")):
        raise TypeError(f"executor must be a concurrent.futures.Executor, not {executor!r}")
    if executor is not None and workers.count is not None:
        raise ValueError("pass either workers or executor, not both")


def spread(
    executor: Executor,
    bundles: Iterable[Callable[[Stop], Result]],
    enter: Callable[[Result], int],
    bar: Progress,
) -> None:
    """Hands each bundle's result to `enter`, in order, which returns how much is done by then.

    The error of a bundle that was cut short may carry its results so far, as `_bundle`.
    """
    futures: deque[Future[Result]] = deque()
    stop = Stop()

    def collect(deadline: float = math.inf) -> BaseException | None:
        """Enters the oldest bundle's results, and returns the error that cut it short, if any."""
        future = futures[0]
        while not future.done() and time.monotonic() < deadline:
            with suppress(Exception):  # the step's end, or a cancelled bundle
                future.exception(STEP_SECONDS)
        failure = None
        try:
            if future.done():
                failure = future.exception()
                found = future.result() if failure is None else vars(failure).pop("_bundle", None)
                if found is not None:
                    bar.reach(enter(found))
        except Exception as error:
            failure = error
        futures.popleft()
        return failure

    def wind_up(deadline: float = math.inf) -> None:
        """Cancels the bundles that have not begun, and enters the results of the others."""
        for future in futures:
            if not future.done():
                future.cancel()
        while futures:
            collect(deadline)

    with bar:
        try:
            try:
                for bundle in bundles:
                    futures.append(executor.submit(bundle, stop))
                while futures:
                    if (failure := collect()) is not None:
                        raise KeyboardInterrupt if isinstance(failure, Stopped) else failure
            except Exception:
                wind_up()
                raise
        finally:
            stop.requested = True
            wind_up(time.monotonic() + GRACE_SECONDS)
