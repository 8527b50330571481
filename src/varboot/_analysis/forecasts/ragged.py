"""Finds the rows with missing values at a forecast's origin, which make up its `Edge`."""

import numpy as np

from varboot._core.base import Array, Mask
from varboot._core.input.table import Table
from varboot._var.model import Design

# Known values that lie past both this and the horizon are not used.
_FURTHEST_KNOWN = 24


def reach_of(past: Table, horizon: int) -> int:
    """The last horizon to simulate.

    It can be past `horizon`, since a value that is known for a later date is informative about the
    earlier ones.
    """
    if past.edge is None:
        return horizon
    return max(horizon, min(len(past.edge.values), _FURTHEST_KNOWN))


def last_complete_run(incomplete: Mask, lags: int) -> int:
    """The row after the last run of `lags` complete rows; less than `lags` if there is none."""
    start = len(incomplete)
    while incomplete[max(start - lags, 0) : start].any():
        start -= 1
    return start


def ragged_rows(past: Table, lags: int, reach: int) -> tuple[Array, int] | None:
    """The `values` and the `lead` of an `Edge`, if a forecast from `past` has one."""
    if past.holes is None and past.edge is None:
        return None
    start = last_complete_run(past.incomplete, lags)
    if start < lags:
        raise ValueError(f"history needs {lags} complete rows in a run, to start its paths from")
    if start == len(past.values) and past.edge is None:
        return None
    values = past.observed[start - lags :]
    if past.edge is not None:
        values = np.vstack([values, past.edge.values[:reach]])
    return values, len(past.values) - start


def terms_before(design: Design, past: Table, first: int, count: int) -> Array:
    """The terms in the last `count` rows of `past`, which ends before the data's row `first`."""
    terms = design.terms
    rows = slice(len(terms.values) - count, None)
    if past is design.data or not count:
        if terms.lacking is not None and terms.lacking[rows].any():
            date = past.row_name(int(np.flatnonzero(terms.lacking)[-1]))
            raise ValueError(
                f"exog is missing in {date}, and without it the data's missing values among the "
                "last lags cannot be drawn; fill it in, or make it a variable of the model"
            )
        return terms.values[rows]
    if terms.exog_names:
        raise ValueError(
            "history has missing values among its last rows, which cannot be filled in without "
            "exog on those dates; fit the data up to that date instead"
        )
    dates = past.index[-count:] if past.dated else None
    return terms.deterministic_at(np.arange(first - count, first), dates)
