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

# A bundle is a run of jobs that is submitted as one call. An executor gets about this many: enough
# to keep its workers equally busy, and few enough that submitting them costs little.
BUNDLES = 128


def check_executor(executor: Any, workers: Workers) -> None:
    """Checks the user's `executor=`, which excludes `workers=`."""
    if executor is None:
        return
    if isinstance(executor, type) or not hasattr(executor, "submit"):
        raise TypeError(f"executor must be a concurrent.futures.Executor, not {executor!r}")
    if workers.count is not None:
        raise ValueError("pass either workers or executor, not both")


def _partial_results(error: BaseException) -> Any:
    """Takes from a bundle's error the results that it had by then, or None."""
    return vars(error).pop("_bundle", None)


def spread(
    executor: Executor,
    bundles: Iterable[Callable[[Stop], Result]],
    enter: Callable[[Result], int],
    bar: Progress,
) -> None:
    """Runs the bundles on `executor`, and passes their results to `enter` in order.

    `enter` records a result, and returns the number of jobs done so far, for the bar. A bundle that
    fails may attach its results so far to its error, as `_bundle`. They are entered too, as are
    those of the other bundles that have begun, before the first error is raised.
    """
    futures: deque[Future[Result]] = deque()
    stop = Stop()

    def collect(deadline: float = math.inf) -> BaseException | None:
        """Enters the oldest bundle's results, and returns the error that cut it short, if any."""
        future = futures[0]
        while not future.done() and time.monotonic() < deadline:
            with suppress(Exception):  # The wait timed out, or the bundle was cancelled.
                future.exception(STEP_SECONDS)
        failure = None
        try:
            if future.done():
                failure = future.exception()
                found = future.result() if failure is None else _partial_results(failure)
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
                    failure = collect()
                    if isinstance(failure, Stopped):  # Ctrl-C reached a worker process first.
                        raise KeyboardInterrupt
                    if failure is not None:
                        raise failure
            except Exception:
                wind_up()  # After an error, unlike Ctrl-C, the running bundles may finish.
                raise
        finally:
            stop.requested = True
            wind_up(time.monotonic() + GRACE_SECONDS)
