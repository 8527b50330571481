"""The dates in a pandas index, whatever type holds them."""

import datetime
import sys
from typing import Any

import numpy as np

from varboot._core.input import parts
from varboot._core.input.calendar import is_dated, months_apart
from varboot._core.input.counting import (
    FIRST_YEAR,
    LAST_YEAR,
    coded_dates,
    counts_time,
    labels_count_down,
)
from varboot._core.input.dates import DateError, fields, parse_dates

_COUNTERS = ("t", "time", "period", "date")


def repeated_dates(argument: str, date: str) -> ValueError:
    """The error for a table in which most dates appear more than once."""
    return ValueError(
        f"{argument} is a panel, or a long table: it has the date {date} more than once, like most "
        "others. Choose one member, or give each series a column, as unstack() and "
        "read_table(by=...) do; varboot.fit_many(by=...) fits each member"
    )


def holds_dates(column: Any) -> bool:
    """Whether a column is of a date type, or starts and ends with dates."""
    if column.dtype.kind == "M":
        return True
    if not len(column):
        return False
    first, last = column.array[0], column.array[-1]
    if isinstance(first, str):
        return bool(fields(first) and fields(last))
    return isinstance(first, datetime.date | sys.modules["pandas"].Period)


def as_dates(index: Any, argument: str) -> Any:
    """A period or datetime index if the labels are dates, and else the index as it is."""
    if index is None or is_dated(index):
        return index
    pandas = sys.modules["pandas"]
    if index.nlevels > 1:
        return _of_levels(index, argument)
    if isinstance(index, pandas.CategoricalIndex):
        dates = as_dates(pandas.Index(list(index), name=index.name), argument)
        return dates if is_dated(dates) else index
    if index.dtype.kind == "M":  # pyarrow's dates and times
        return pandas.DatetimeIndex(list(index), name=index.name)
    if not len(index) or (isinstance(index, pandas.RangeIndex) and index[0] == 0):
        return index
    years = bool(parts.YEAR_NAMES.fullmatch(str(index.name).lower()))
    if (numbers := _numbers(index)) is not None:
        return _of_numbers(index, numbers, years, argument)
    # An index of such objects is rebuilt, not parsed, to keep their calendar or time zone.
    if isinstance(index[0], pandas.Period | pandas.Timestamp):
        dates = pandas.Index(list(index), name=index.name)
        if is_dated(dates):
            return dates
    if index.dtype.kind in "OU" and (fields(index[0], years) or fields(index[-1], years)):
        return _parsed(index, list(index), years, argument)
    if isinstance(index[0], str) and labels_count_down(index):
        raise _order_error(argument)
    return index


def as_dates_after(index: Any, past: Any, argument: str) -> Any:
    """Like `as_dates`, for rows that follow the dates in `past`.

    A few numbers are too few to be recognised as dates by their steps, but the calendar of `past`
    explains them: 20173, 201703 or 2017.5 after quarters, and 20170701 after any dates.
    """
    index = as_dates(index, argument)
    if is_dated(index) or not is_dated(past) or index.dtype.kind not in "iuf":
        return index
    mark, per_year = {1: ("m", 12), 3: ("q", 4)}.get(months_apart(past) or 0, ("", 0))
    cells = _texts(index)
    if index.dtype.kind == "f" and per_year:
        years, places = np.divmod(np.round(np.array(index) * per_year), per_year)
        if np.abs(years + places / per_year - np.array(index)).max() > 0.0051:
            return index
        cells = [f"{year:.0f}{mark}{x + 1:.0f}" for year, x in zip(years, places, strict=True)]
    elif len(cells[0]) in (5, 6) and per_year:
        cells = [f"{cell[:4]}{mark}{cell[4:]}" for cell in cells]
    elif len(cells[0]) != 8:
        return index
    try:
        return parse_dates(cells, numbers=True)
    except DateError:
        return index


def _order_error(argument: str) -> ValueError:
    return ValueError(
        f"the index of {argument} counts down, in a code that is not known as dates. If the rows "
        "run newest first, reverse them with iloc[::-1]; if oldest first, use "
        "reset_index(drop=True)"
    )


def _parsed(index: Any, cells: list[Any], numbers: bool, argument: str) -> Any:
    try:
        return parse_dates(cells, numbers=numbers)
    except DateError as error:
        raise ValueError(
            f"the row labels of {argument} look like dates, but {index[error.row]!r} "
            f"{error.reason.partition(';')[0]}, so order and gaps cannot be checked. Write them "
            "like 1960Q1 or 1960-03-01; or, if the rows run oldest first and none is missing, drop "
            "the labels, as reset_index(drop=True) does for an index"
        ) from None


def _numbers(index: Any) -> Any:
    """The labels as floats, if they are numbers or are written as numbers."""
    try:
        numeric = index.dtype.kind in "iuf" or isinstance(index[0], str | int)
        return np.array(index, dtype=np.float64) if numeric else None
    except (TypeError, ValueError):
        return None


def _of_numbers(index: Any, numbers: Any, years: bool, argument: str) -> Any:
    """The dates that numeric labels encode, or else the index. `years` is what its name says."""
    whole = (numbers % 1 == 0).all()
    steps = np.abs(np.diff(numbers))
    # The row numbers of a slice of a long frame, such as 196001 to 196012, can look like dates.
    dense = whole and steps.max(initial=0) < 7
    rows = index.name is None and (dense or numbers.max() < 10000) and index.dtype.kind in "iu"
    if not rows and (dates := coded_dates(numbers)) is not None:
        return dates
    if years or (whole and numbers.min() > FIRST_YEAR and numbers.max() < LAST_YEAR):
        cells = _texts(index)
        if fields(cells[0], True) or fields(cells[-1], True):
            return _parsed(index, cells, True, argument)
    if numbers[0] <= numbers[-1]:
        return index
    # The labels fall. Row numbers do so in a frame that the user has reversed, but they are
    # unnamed, and small or evenly spaced. Other falling labels may be dates, newest first.
    clock = index.name is not None or (numbers.min() >= 10000 and np.ptp(np.diff(numbers)) > 0)
    if clock and counts_time(numbers):
        raise _order_error(argument)
    return index


def _texts(labels: Any) -> list[str]:
    return [f"{label:.12g}" if isinstance(label, float) else str(label) for label in labels]


def _of_levels(index: Any, argument: str) -> Any:
    """The dates in a MultiIndex: one level, or a year with its parts. A panel is refused."""
    levels = [index.get_level_values(i) for i in range(index.nlevels)]
    names = ["" if name is None else parts.plain_name(str(name)) for name in index.names]
    dates, used = _joined_levels(levels, names)
    if dates is None:
        dates, used = _dated_level(levels, argument)
    if dates is None:
        dates, used = _counted_level(levels, names)
    if dates is None or dates.is_unique:
        return dates if is_dated(dates) else index
    others = [i for i, level in enumerate(levels) if i not in used and level.nunique() > 1]
    if not others:
        return dates if is_dated(dates) else index
    members = [i for i in others if not parts.PART_NAMES.fullmatch(names[i])]
    if members:
        level = members[0] if index.names[members[0]] is None else index.names[members[0]]
        member = levels[members[0]].tolist()[0]
        raise ValueError(
            f"{argument} is a panel: its dates repeat for each value of level {level!r} of its "
            f"index. Choose one, as with xs({member!r}, level={level!r}), or give each its own "
            f"columns with unstack({level!r})"
        )
    if dates[0] > dates[-1]:  # such as a year and a week, which make no date
        raise ValueError(f"the index of {argument} runs newest first; use sort_index()")
    return index


def _joined_levels(levels: list[Any], names: list[str]) -> tuple[Any, set[int]]:
    """The dates from a level of years and one of quarters or months, and the levels used."""
    texts = [_texts(level) for level in levels]
    day = parts.day_among(names)
    for year, years in enumerate(texts):
        if not years or not all(map(parts.is_year, set(years))):
            continue
        for part, name in enumerate(names):
            if part != year and (found := parts.parts_of_years(name, texts[part])):
                cells = parts.joined(years, found, None if day is None else texts[day])
                try:
                    return parse_dates(cells), {year, part, year if day is None else day}
                except DateError:
                    continue
    return None, set()


def _dated_level(levels: list[Any], argument: str) -> tuple[Any, set[int]]:
    """The first level that holds dates, and its position as a set.

    An error in reading another level is raised only if no level holds dates.
    """
    errors = []
    for i, level in enumerate(levels):
        try:
            if is_dated(dates := as_dates(level, argument)):
                return dates, {i}
        except ValueError as error:
            errors.append(error)
    if errors:
        raise errors[0]
    return None, set()


def _counted_level(levels: list[Any], names: list[str]) -> tuple[Any, set[int]]:
    """The first level of integers that counts time, and its position as a set.

    Such a level holds years, has a name like "t", or numbers the rows of each member of a panel.
    """
    for i, level in enumerate(levels):
        if level.dtype.kind not in "iu" or not len(level):
            continue
        beside_names = i > 0 and isinstance(levels[0][0], str) and not level.is_unique
        numbered = beside_names and counts_time(np.unique(level).astype(float))
        years = level.nunique() > 1 and all(map(parts.is_year, _texts(level.unique())))
        if (years and np.ptp(level) < 2 * level.nunique()) or numbered or names[i] in _COUNTERS:
            return level, {i}
    return None, set()
