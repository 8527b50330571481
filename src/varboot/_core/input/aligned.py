"""Puts labelled arguments on the rows of the data, or in the order of a model's names."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from varboot._core.base import Array, Axis, Integers
from varboot._core.input import calendar
from varboot._core.input.containers import is_flat, is_labelled, take_apart
from varboot._core.input.convert import as_given, as_rows, convert
from varboot._core.input.matching import (
    BY_POSITION,
    are_numbers,
    is_blank,
    match_dates,
    match_names,
    refuse_finer,
)
from varboot._core.input.table import Table


def rows_for(argument: str, given: Table, data: Table, ours: str = "data") -> Integers:
    """For each row of the data, the matching row of `given`, or -1 if it lacks that date.

    Rows are matched by date if both tables have dates, and else by their other labels. They are
    matched by position only if one table has no labels.
    """
    if (rows := _by_numbers_like_years(argument, given, data)) is not None:
        return rows
    if given.dated and data.dated:
        refuse_finer(argument, given.index, data.index)
        return match_dates(argument, given.index, data.index)
    theirs, own = _frame_labels(given), _frame_labels(data)
    if theirs is not None and own is not None and not _only_one_labelled(theirs, own):
        if _equals_data_index(theirs, data):
            return np.array(data.kept)
        rows = match_dates(argument, theirs, own)
        if rows.min() < 0:
            raise ValueError(
                f"{argument} and {ours} have different row labels: {argument} has no row "
                f"{own[rows.argmin()]}; align them, or, {BY_POSITION}"
            )
        return rows
    if given.dated != data.dated and given.index is not None and data.index is not None:
        # The undated side is blank if its labels are only the numbers of its rows.
        blank = list(data.index) == list(data.kept) if given.dated else is_blank(given.index)
        if not blank:
            # Only one side has dates, so this raises the error that says so.
            return match_dates(argument, given.index, data.index)
    if len(given.values) != data.given_rows:
        message = (
            f"{argument} has {len(given.values)} rows and {ours} has {data.given_rows}; give one "
            "row for each, or date both"
        )
        if given.values.shape[1] == data.given_rows:
            message += "; several series are the columns of one table"
        raise ValueError(message)
    if given.dated and not given.index.is_monotonic_increasing:
        raise ValueError(f"the dates of {argument} run backwards and {ours} has none; sort both")
    return np.array(data.kept)


def _frame_labels(table: Table) -> Any:
    """The index of the frame that the table came from, or None if that index held dates."""
    if table.row_labels is not None:
        return table.row_labels[np.array(table.kept)]
    return None if table.dated else table.index


def _by_numbers_like_years(argument: str, given: Table, data: Table) -> Integers | None:
    """Matches rows by number if one table's "years" are really row numbers; else returns None.

    A slice of a long frame with the row numbers 1600 to 2199 is read as annual data. If the other
    table has the same numbers as plain labels, they are row numbers in both.
    """
    theirs, own = _frame_labels(given), _frame_labels(data)
    if theirs is None and are_numbers(own) and calendar.are_years(given.index):
        theirs = given.index.year
    elif own is None and are_numbers(theirs) and calendar.are_years(data.index):
        own = data.index.year
    else:
        return None
    if not (theirs.is_unique and own.isin(theirs).all()):
        return None
    if len(theirs) > len(own) and given.dated and data.dated and _both_annual(given, data):
        raise ValueError(
            f"the labels of {argument} may be years or row numbers; give both their dates as index"
        )
    return match_dates(argument, theirs, own)


def _both_annual(given: Table, data: Table) -> bool:
    return (
        calendar.months_apart(data.index) == 12 == calendar.months_apart(given.index.sort_values())
    )


def _only_one_labelled(theirs: Any, own: Any) -> bool:
    """Whether just one of two indexes has labels that can be matched.

    The default index 0, 1, 2, ... counts as labels only if the other index holds integers too.
    """
    one_blank = is_blank(theirs) or is_blank(own)
    return one_blank and not (are_numbers(theirs) and are_numbers(own))


def _equals_data_index(labels: Any, data: Table) -> bool:
    """Whether `labels` equal the data's index as it was given. If so, they need not be unique."""
    if data.dated:
        return bool(labels.equals(data.row_labels))
    return len(labels) == data.given_rows and labels[np.array(data.kept)].equals(data.index)


def aligned_table(argument: str, given: Any, data: Table, ours: str) -> Table:
    """A table such as exog, put on the rows of the data. It must have every complete row."""
    table = as_given(given, argument, "x")
    bare = table.index is None and data.origin is None
    if bare and len(table.values) == len(data.values):
        return table
    rows = rows_for(argument, table, data, ours)
    values = table.values[rows]
    if rows.min() < 0:
        lacking = (rows < 0) & ~data.incomplete
        if lacking.any():
            raise ValueError(
                f"{argument} and {ours} have different dates: exog has no row for "
                f"{data.label(int(lacking.argmax()))}; extend it, or shorten {ours}"
            )
        values[rows < 0] = np.nan
    return Table(values, table.names, data.index, table.named, data.origin)


def aligned_series(argument: str, series: Any, data: Table) -> Array:
    """The values of a single series in each row of the data, as `aligned_columns` finds them."""
    values = aligned_columns(argument, series, data)
    if values.shape[1] != 1:
        raise ValueError(f"{argument} must be one series, not {values.shape[1]}")
    return values[:, 0]


def aligned_columns(argument: str, series: Any, data: Table) -> Array:
    """The values of some series in each row of the data, with NaN on the dates that they lack."""
    given = as_given(series, argument, "z")
    if np.isinf(given.values).any():
        raise ValueError(f"{argument} must be finite where it is not NaN")
    rows = rows_for(argument, given, data)
    return np.where(rows[:, None] >= 0, given.values[rows], np.nan)


def aligned_history(past: Table, data: Table) -> Table:
    """A forecast's `history=` in the data's time zone, once its frequency and order are checked."""
    if past.index is None or data.index is None or past.dated != data.dated:
        return past
    if past.dated:
        # This call refuses another frequency.
        match_dates("history", past.index, data.index)
        whole = past.whole and aligned_history(past.whole, data)
        return replace(past, index=calendar.in_zone_of(past.index, data.index), whole=whole)
    if data.index.is_unique and not is_blank(past.index):
        rows = match_dates("data", data.index, past.index)
        if rows.min() >= 0 and (np.diff(rows) <= 0).any():
            raise ValueError(
                f"history has the data's row labels in another order; sort it, or, {BY_POSITION}"
            )
    return past


def columns_of(argument: str, table: Table, names: Sequence[str]) -> Array:
    """The table's columns in the order of `names`, or as they stand if it has no names to match."""
    labels: Any = table.names
    if not table.named:  # a frame's 0, 1, 2, ... may still be the model's names
        labels = range(len(labels)) if labels[0] == "0" else None
    places = match_names(argument, labels, names, extra=True)
    return table.values if places is None else table.values[:, places]


def rows_by_names(argument: str, given: Any, names: Sequence[str]) -> Any:
    """The values of these variables, oldest row first, from a table or a stack of tables."""
    if not is_labelled(given) or getattr(given, "ndim", 2) > 2:
        return by_names(argument, given, Axis("variable", names), extra=True)
    return columns_of(argument, convert(as_rows(given, argument, names), argument, "y"), names)


def by_names(argument: str, given: Any, *axes: Axis | None, extra: bool = False) -> Any:
    """A labelled array's values, with its last dimensions in the order of these axes.

    An axis that is None accepts any labels. An argument without labels is returned unchanged.
    """
    parts = take_apart(given, argument, [axis.name if axis else "" for axis in axes])
    if parts is None:
        return given
    values = parts.values
    for back, (labels, axis) in enumerate(zip(parts.labels[::-1], axes[::-1], strict=False), 1):
        places = None if axis is None else match_names(argument, labels, axis.labels, extra)
        if places is not None:
            values = values.take(places, -back)
    return values


def by_lags(argument: str, given: Any, names: Sequence[str]) -> Any:
    """An argument shaped like the lag matrices, ordered by lag, equation and variable."""
    if isinstance(given, list | tuple) and not is_flat(given):  # a frame for each lag
        return [by_lags(argument, one, names) for one in given]
    if not is_labelled(given):
        return given
    dimensions = "lag", "equation", "variable"
    lags = labels_along(given, argument, -3, dimensions)
    if len(names) == 1 == np.ndim(given):  # one series has a flat list
        return by_names(argument, given, Axis("lag", range(1, len(given) + 1)))
    first = Axis("lag", range(1, len(lags or ()) + 1))
    return by_names(argument, given, first, Axis("equation", names), Axis("variable", names))


def labels_along(given: Any, argument: str, place: int, axes: Sequence[str] = ()) -> Any:
    """The labels of the dimension at `place`, or None if it has none."""
    parts = take_apart(given, argument, axes)
    if parts is None or not -len(parts.labels) <= place < len(parts.labels):
        return None
    return None if is_blank(parts.labels[place]) else list(parts.labels[place])
