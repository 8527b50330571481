"""Reads a choice of a table's rows: by date, by a slice of dates, by number or by a mask."""

import datetime
import re
from collections.abc import Iterable
from numbers import Real
from typing import Any

import numpy as np

from varboot._base import Mask
from varboot._base.limits import listed
from varboot._input import calendar
from varboot._input.table import Table

_DATE = re.compile(r"\d{4}(Q[1-4]|-\d\d?(-\d\d?([ T][\d:.+-]+)?)?)?")
_PERIODS = {1: "M", 3: "Q", 6: "Q", 12: "Y"}  # by the months from one row to the next


class _AbsentError(ValueError):
    """A date that the table does not have."""


def read_rows(name: str, given: Any, table: Table, lenient: bool = False) -> Any:
    """The chosen rows of `table`, in order. Numbers and masks count the rows as they were given.

    If `lenient`, dates that lie outside the table are passed over.
    """
    entries = _entries(name, given)
    if _is_mask(entries):
        return np.flatnonzero(_masked(name, given, np.array(entries, dtype=bool), table))
    chosen = np.zeros(len(table.values), dtype=bool)
    for entry in entries:
        try:
            chosen |= _rows(name, entry, table)
        except _AbsentError as error:
            if not lenient:
                raise ValueError(*error.args) from None
    if isinstance(given, tuple) and len(given) == 2:
        _check_pair(name, given, chosen, table)
    return np.flatnonzero(chosen)


def _check_pair(name: str, pair: tuple[Any, ...], chosen: Mask, table: Table) -> None:
    """Two dates in a tuple may be a stretch's ends, which matters if any row lies between."""
    if any(isinstance(end, slice) or _is_number(end) for end in pair):
        return
    for first, last in (pair, pair[::-1]):
        try:
            between = _rows(name, slice(first, last), table)
        except _AbsentError:
            continue
        if (between & ~chosen).any():
            raise ValueError(
                f"{name}={pair} may be two dates or a stretch; write slice{(first, last)} for all "
                f"from one to the other, or {list(pair)} for the two alone"
            )


def read_starts(name: str, given: Any, table: Table) -> tuple[int, ...]:
    """The rows of `table` at which stretches begin. A longer period stands for its first row."""
    starts: list[int] = []
    for entry in _entries(name, given):
        wrong = TypeError(f"{name} takes the first date or row of each later regime, not {entry!r}")
        if isinstance(entry, slice | bool | np.bool_ | float) or entry is None:
            raise wrong
        try:
            starts += read_rows(name, [entry], table)[:1].tolist() or [0]
        except TypeError:
            raise wrong from None
    if not starts or (np.diff(starts) <= 0).any():
        raise ValueError(f"{name} must list at least one date or row, in order and none twice")
    return tuple(starts)


def _is_mask(entries: list[Any]) -> bool:
    """Truth values, or a dummy: more zeros and ones than could be row numbers."""
    if entries and all(isinstance(entry, bool | np.bool_) for entry in entries):
        return True
    return len(entries) > 2 and all(isinstance(x, Real) and x in (0, 1) for x in entries)


def _entries(name: str, given: Any) -> list[Any]:
    shape = getattr(given, "shape", None)
    if shape is not None and len(shape) > 1:
        raise ValueError(f"{name} must be flat, not of shape {shape}")
    several = isinstance(given, Iterable) and not isinstance(given, str) and shape != ()
    return listed(name, given) if several else [given]


def _masked(name: str, given: Any, mask: Any, table: Table) -> Any:
    dates = getattr(given, "index", None)
    if hasattr(dates, "quarter") and table.dated:
        return calendar.on_dates(name, mask.astype(float), dates, table.index) == 1
    if len(mask) != table.given_rows:
        raise ValueError(
            f"{name} is a mask of {len(mask)} values, and the data have {table.given_rows} rows; "
            "give True or False for each"
        )
    return mask[table.kept]


def _is_number(entry: Any) -> bool:
    return isinstance(entry, int | np.integer) and not isinstance(entry, bool)


def _rows(name: str, entry: Any, table: Table) -> Any:
    """The mask of one date, row number or slice."""
    ends = (entry.start, entry.stop) if isinstance(entry, slice) else (entry, entry)
    given = [end for end in ends if end is not None]
    if not given or (isinstance(entry, slice) and entry.step is not None):
        raise ValueError(f"{name} takes dates, row numbers and slices of them, not {entry!r}")
    annual = table.dated and calendar.months_apart(table.index) == 12
    if all(map(_is_number, given)) and not (annual and min(given) > table.given_rows):
        return _numbered(name, entry, given, table)
    if not table.dated:
        return _labelled(name, entry, ends, table)
    starts, stops = _spans(table.index)
    chosen = np.ones(len(starts), dtype=bool)
    if ends[0] is not None:
        chosen &= stops >= _span(name, ends[0], annual, table)[0]
    if ends[1] is not None:
        chosen &= starts <= _span(name, ends[1], annual, table)[1]
    if not chosen.any():
        raise _AbsentError(
            f"{name}: no row is dated {' to '.join(dict.fromkeys(map(str, given)))}; the data run "
            f"from {table.label(0)} to {table.label(-1)}"
        )
    return chosen


def _numbered(name: str, entry: Any, numbers: list[int], table: Table) -> Any:
    rows = table.given_rows
    for number in numbers:
        if not -rows <= number < rows + isinstance(entry, slice):
            mend = f"; write a year as text, '{number}'" * table.dated
            raise ValueError(f"{name}: there is no row {number} among the {rows} of the data{mend}")
    chosen = np.zeros(rows, dtype=bool)
    chosen[entry] = True
    return chosen[table.kept.start :: table.kept.step][: len(table.kept)]


def _labelled(name: str, entry: Any, ends: tuple[Any, Any], table: Table) -> Any:
    """Without dates, text may still name rows by their labels."""
    labels = [] if table.index is None else list(table.index)
    if not all(end is None or (isinstance(end, str) and labels.count(end) == 1) for end in ends):
        raise ValueError(
            f"{name}: the data have no dates, so give row numbers or a mask, not {entry!r}"
        )
    first, last = (None if end is None else labels.index(end) for end in ends)
    chosen = np.zeros(len(labels), dtype=bool)
    chosen[first : None if last is None else last + 1] = True
    return chosen


def _spans(dates: Any) -> tuple[Any, Any]:
    """The first and last moment of each row. A quarter is one whichever day stands for it."""
    if not hasattr(dates, "asfreq"):
        dates, months = dates.tz_localize(None), calendar.months_apart(dates)
        if months is None:
            return dates, dates
        dates = dates.to_period(_PERIODS[months])
    return dates.start_time, dates.end_time


def _span(name: str, date: Any, annual: bool, table: Table) -> tuple[Any, Any]:
    """The first and last moment of a date. Text such as "2020" or "2020Q2" spans a period."""
    import pandas as pd

    if isinstance(date, str) or (annual and _is_number(date)):
        part = {1: "-", 3: "Q"}.get(calendar.months_apart(table.index) or 0, ":")
        text = re.sub(r"^(\d{4}):(?=\d\d?$)", rf"\g<1>{part}", str(date).strip().upper())
        text = re.sub(r"^(\d{4})M(?=\d\d?$)", r"\1-", re.sub(r"[ -]Q", "Q", text))
        try:
            if not _DATE.fullmatch(text):  # 1/2/2020 and 2020.2 may each be either of two dates
                raise ValueError
            # The data's quarters may be those of a fiscal year.
            own = table.index.freqstr if hasattr(table.index, "asfreq") else ""
            date = pd.Period(text, own if own[:1] == "Q" and "Q" in text else None)
        except ValueError:
            raise ValueError(
                f"{name}: {date!r} is not a date; write it as '2020', '2020Q2', '2020-04' or "
                "'2020-04-15', and a stretch as slice('2020-03', '2020-12')"
            ) from None
    if isinstance(date, pd.Period):
        return date.start_time, date.end_time
    if not isinstance(date, datetime.date | np.datetime64) or pd.isna(date):
        raise TypeError(f"{name} takes dates, row numbers or a mask, not {date!r}")
    moment = pd.Timestamp(date)
    if moment.tz is not None and getattr(table.index, "tz", None) is not None:
        moment = moment.tz_convert(table.index.tz)
    moment = moment.tz_localize(None)
    intraday = calendar.typical_days(table.index) < 1 and isinstance(date, datetime.datetime)
    return (moment, moment) if intraday else (moment.normalize(), moment.to_period("D").end_time)
