"""The two ways to make a batch."""

from collections.abc import Hashable
from typing import Unpack

import numpy as np

from varboot._core.base import Workers, checks
from varboot._interface.batches.making import make_batch
from varboot._interface.batches.members import Windows
from varboot._interface.batches.reading import read_tables
from varboot._interface.batches.report import Report
from varboot._interface.batches.sources import Batch
from varboot._interface.sources.fit import Fit
from varboot._interface.sources.options import design_of, fit_options
from varboot.typing import BatchOptions, Criterion, Data, FitOptions, Integer, ManyData


def fit_many(
    data: ManyData,
    lags: Integer | Criterion,
    *,
    by: Hashable | list[Hashable] | None = None,
    workers: Integer | None = None,
    progress: bool | None = None,
    **options: Unpack[BatchOptions],
) -> Batch[Fit]:
    """Fits the same model to many data sets, each on its own.

    A member that cannot be fitted is NaN, is listed in `.failed`, and does not affect the others.

    Parameters
    ----------
    data
        An (N, T, K) array; a list or dict of tables, whose lengths may differ; or a long frame.
    lags
        As for `fit`. A criterion chooses each member's own order.
    by
        For a long frame, the column or index level that names the members, or a list of them.
        A frame with no other dates is dated by its column "year", with any "quarter" or "month".
    workers
        Threads, here and in all that is asked of the batch; by default every usable CPU. The
        results do not depend on it.
    progress
        Whether to show a bar; by default, only for long work at a terminal or in a notebook.
    **options
        As for `fit`. `exog` is one table for all members, or one each in any form that `data` can
        have. `exclude` holds for every member that has those dates, or is a dict or series
        by member.
    """
    report, threads = Report(), Workers.checked(workers, progress)
    members, labels = read_tables(data, lags, by, fit_options(options), report)
    return make_batch(members, labels, lags, options.get("max_lags"), Fit, threads, report)


def rolling(
    data: Data,
    lags: Integer | Criterion,
    *,
    window: Integer,
    step: Integer = 1,
    expanding: bool = False,
    workers: Integer | None = None,
    progress: bool | None = None,
    **options: Unpack[FitOptions],
) -> Batch[Fit]:
    """Fits the same model to each window of `data`. A member's label is its last date or row.

    Parameters
    ----------
    window
        The rows of a window, its initial lags included.
    step
        The rows from one window's end to the next one's. The first ends in row `window`.
    expanding
        Whether every window starts in the first row, so that `window` is the first one's length.
    lags, workers, progress
        As for `fit_many`.
    **options
        As for `fit`, on the whole table. Each window has its own rows of `exog` and `exclude`, and
        a trend that is 1 in its first row. The pandemic's rows are found once, in the whole table.
    """
    threads = Workers.checked(workers, progress)
    design, max_lags = design_of(data, lags=lags, gaps="to the end", **fit_options(options))
    table = design.data
    window = checks.integer("window", window, 1)
    if window > len(table.values):
        raise ValueError(f"window={window} is more than the {len(table.values)} rows of data")
    step = checks.integer("step", step, 1)
    stops = np.arange(window, len(table.values) + 1, step)
    starts = np.zeros_like(stops) if checks.flag("expanding", expanding) else stops - window
    rows = table.kept if table.index is None or not table.index.is_unique else table.index
    windows = Windows(design, starts, stops)
    try:
        return make_batch(windows, rows[window - 1 :: step], lags, max_lags, Fit, threads, Report())
    except ValueError as error:
        if str(error).startswith("too few rows"):
            raise ValueError(f"window={window} has {error}") from None
        raise
