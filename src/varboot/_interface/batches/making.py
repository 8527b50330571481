"""Builds a `Batch` from its members.

`source` is always the class `Fit`. It is passed in because `Fit.coverage` makes batches, so
importing it here would be circular.
"""

from collections.abc import Callable, Sequence
from concurrent.futures import Executor
from typing import Any, TypeVar

from varboot._core.base import Array, Workers
from varboot._interface.batches.fits import fit_members
from varboot._interface.batches.lazy_call import LazyCall
from varboot._interface.batches.members import Members, Tables
from varboot._interface.batches.report import Report
from varboot._interface.batches.sources import Batch
from varboot._var.model import Design, Regression

S = TypeVar("S")


def batch_of_samples(
    design: Design,
    samples: Array,
    lags: Any,
    max_lags: int | None,
    source: Callable[[Regression], S],
    workers: Workers,
    executor: Executor | None,
) -> Batch[S]:
    """A batch of (N, T, K) simulated samples, each with this design's dates and options."""
    members = Tables(design, len(samples), samples, {})
    return make_batch(
        members, range(len(samples)), lags, max_lags, source, workers, Report(), executor
    )


def make_batch(
    members: Members,
    labels: Sequence[Any],
    lags: Any,
    max_lags: Any,
    source: Callable[[Regression], S],
    workers: Workers,
    report: Report,
    executor: Executor | None = None,
) -> Batch[S]:
    """Fits the members, reports those that failed, and returns the batch."""
    fits = fit_members(members, lags, max_lags, workers, report)
    report.announce(labels, "could not be fitted; they are NaN, and in .failed", len(labels))
    return Batch(LazyCall(fits, labels, report.messages, workers, source, executor=executor))
