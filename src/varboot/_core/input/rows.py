"""Reads a choice of a table's rows: by date, by a slice of dates, by number or by a mask."""

import datetime
import re
from collections.abc import Sequence
from numbers import Real
from typing import Any

import numpy as np

from varboot._core.base import Integers, Mask, cached_property
from varboot._core.input import calendar
from varboot._core.input.aligned import rows_for
from varboot._core.input.containers import entries_of, is_index
from varboot._core.input.labels import as_dates
from varboot._core.input.matching import are_numbers, is_blank, on_clock_of
from varboot._core.input.table import Table

_DATE = re.compile(r"\d{4}(Q[1-4]|-\d\d?(-\d\d?([ T][\d:.+-]+)?)?)?")


class _AbsentError(ValueError):
    """A date that the table does not have."""


def read_rows(name: str, given: Any, table: Table, lenient: bool = False) -> Any:
    """The chosen rows of `table`, in order. Numbers and bare masks count the rows as given.

    If `lenient`, dates that lie outside the table are ignored.
    """
    finder = RowFinder(name, table)
    entries, labels = _entries(name, given, finder)
    chosen = np.zeros(len(table.values), dtype=bool)
    try:
        if is_mask(entries):
            return np.flatnonzero(_masked(name, np.array(entries, dtype=bool), labels, table))
    except _AbsentError as error:
        if not lenient:
            raise ValueError(*error.args) from None
        return np.flatnonzero(chosen)
    for entry in entries:
        try:
            chosen[finder.find(entry)] = True
        except _AbsentError as error:
            if not lenient:
                raise ValueError(*error.args) from None
    if isinstance(given, tuple) and len(given) == 2:
        _check_pair(given, chosen, finder)
    return np.flatnonzero(chosen)


def require_in_some(name: str, given: Any, tables: Sequence[Table], but: str) -> None:
    """Raises if a date in `given` is in none of the tables. The keyword `but` is skipped."""
    entries = _entries(name, given, RowFinder(name, tables[0]))[0]
    dates = ([entry] for entry in entries if not (isinstance(entry, str) and entry == but))
    for entry in [given] if is_mask(entries) else dates:
        if not any(len(read_rows(name, entry, table, lenient=True)) for table in tables):
            read_rows(name, entry, tables[0])  # raises the error, if there is one


def _check_pair(pair: tuple[Any, ...], chosen: Mask, finder: "RowFinder") -> None:
    """Refuses a tuple of two dates with rows between them: it may mean both, or the whole range."""
    if any(isinstance(end, slice) or _is_number(end) for end in pair):
        return
    for first, last in (pair, pair[::-1]):
        try:
            between = finder.find(slice(first, last))
        except _AbsentError:
            continue
        if not chosen[between].all():
            raise ValueError(
                f"{finder.name}={pair} may be two dates or a stretch; write slice{(first, last)} "
                f"for all from one to the other, or {list(pair)} for the two alone"
            )


def read_starts(name: str, given: Any, table: Table) -> tuple[int, ...]:
    """The first row of each later regime. A period of several rows stands for its first."""
    starts: list[int] = []
    for entry in _entries(name, given, RowFinder(name, table))[0]:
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


def is_mask(entries: list[Any]) -> bool:
    """Whether the entries are booleans, or more than two zeros and ones, as in a dummy."""
    if entries and all(isinstance(entry, bool | np.bool_) for entry in entries):
        return True
    return len(entries) > 2 and _are_flags(entries)


def _entries(name: str, given: Any, finder: "RowFinder") -> tuple[list[Any], Any]:
    """The entries of a choice of rows as a list, and their labels or None."""
    # Check the ends of a range before listing it, as it may be vast.
    if isinstance(given, range) and given:
        finder.require_rows([given[0], given[-1]])
    entries, labels = entries_of(given, name)
    if is_index(given) and are_numbers(entries):
        entries = finder.rows_labelled(entries)
    elif labels is not None and calendar.is_dated(as_dates(labels, name)) and _are_flags(entries):
        entries = list(map(bool, entries))
    return entries, labels


def _are_flags(entries: list[Any]) -> bool:
    return all(isinstance(entry, Real) and entry in (0, 1) for entry in entries)


def _masked(name: str, mask: Mask, labels: Any, table: Table) -> Any:
    if labels is None and len(mask) != table.given_rows:
        raise ValueError(
            f"{name} is a mask of {len(mask)} values, and the data have {table.given_rows} rows; "
            "give True or False for each"
        )
    given = Table(mask[:, None].astype(float), (name,), as_dates(labels, name))
    rows = rows_for(name, given, table)
    if rows.max() < 0:
        raise _AbsentError(
            f"{name} is dated {calendar.stretch(given.index)}, and the data "
            f"{calendar.stretch(table.index)}; they have no date in common"
        )
    return mask[rows] & (rows >= 0)


def _is_number(entry: Any) -> bool:
    return isinstance(entry, int | np.integer) and not isinstance(entry, bool)


def _is_instant(entry: Any) -> bool:
    return isinstance(entry, datetime.datetime) and entry.tzinfo is not None


def refuse_year_as_number(name: str, number: int, dates: Any, row: int) -> None:
    """Refuses a row number or count that is also one of the data's years.

    The message offers the date of `row` as the unambiguous way to say it.
    """
    if 1000 <= number <= len(dates) and dates[0].year <= number <= dates[-1].year:
        raise ValueError(
            f"{name}: {number} may count rows or be a year of the data; write '{number}' for the "
            f"year, or else the row's date, '{calendar.written(dates[row])}'"
        )


class RowFinder:
    """Finds the rows of one date, number or slice at a time, each by a binary search."""

    def __init__(self, name: str, table: Table) -> None:
        self.name, self._table = name, table

    @cached_property
    def _days(self) -> float:
        return calendar.typical_days(self._table.index)

    @cached_property
    def _months(self) -> int | None:
        return calendar.months_apart(self._table.index) if self._table.dated else None

    @cached_property
    def _spans(self) -> tuple[Integers, Integers]:
        return calendar.spans(self._table.index)

    @cached_property
    def _labels(self) -> dict[Any, int | None]:
        """The row of each label, and None for one that repeats."""
        rows: dict[Any, int | None] = {}
        for row, label in enumerate(() if self._table.index is None else self._table.index):
            rows[label] = None if label in rows else row
        return rows

    def rows_labelled(self, numbers: list[int]) -> list[int]:
        """The positions of the rows that have these integer labels.

        If the data have no unique integer labels, the numbers are positions already.
        """
        table = self._table.whole or self._table
        labels = table.row_labels
        rows = np.arange(table.given_rows)
        if labels is None:
            labels = table.index
            rows = np.array(table.kept)
        if is_blank(labels) or not (are_numbers(labels) and labels.is_unique):
            return numbers
        places = labels.get_indexer(numbers)
        if places.min() < 0:
            raise ValueError(
                f"{self.name}: no row has the label {numbers[places.argmin()]}; to count rows "
                "from 0, pass a list"
            )
        return rows[places].tolist()

    def find(self, entry: Any) -> Integers:
        """The rows of one date, number or slice, in order."""
        ends = (entry.start, entry.stop) if isinstance(entry, slice) else (entry, entry)
        given = [end for end in ends if end is not None]
        table = self._table
        if not given or (isinstance(entry, slice) and entry.step is not None):
            raise ValueError(
                f"{self.name} takes dates, row numbers and slices of them, not {entry!r}"
            )
        if all(map(_is_number, given)) and not self._are_years(given):
            return self._numbered(entry, given)
        if not table.dated:
            return self._labelled(entry, ends)
        if calendar.zone(table.index) and self._days < 1:
            rows = self._between_hours(*ends)
        else:
            rows = self._between(*ends)
        if not len(rows):
            raise _AbsentError(
                f"{self.name}: no row is dated {' to '.join(dict.fromkeys(map(str, given)))}; the "
                f"data run from {table.label(0)} to {table.label(-1)}"
            )
        return rows

    def _between(self, first: Any, last: Any) -> Integers:
        starts, stops = self._spans
        start = 0 if first is None else stops.searchsorted(self._span(first)[0])
        stop = len(starts) if last is None else starts.searchsorted(self._span(last)[1], "right")
        return np.arange(start, stop)

    def _between_hours(self, first: Any, last: Any) -> Integers:
        """The rows between two times, for intraday data with a time zone.

        When the clocks go back, two rows share a local time. Only an end with a zone separates
        them.
        """
        dates = self._table.index
        local = self._spans[0]
        inside = np.ones(len(dates), dtype=bool)
        if first is not None:
            inside &= dates >= first if _is_instant(first) else local >= self._span(first)[0]
        if last is not None:
            inside &= dates <= last if _is_instant(last) else local <= self._span(last)[1]
        return np.flatnonzero(inside)

    def _are_years(self, numbers: list[int]) -> bool:
        return min(numbers) > self._table.given_rows and self._months == 12

    def require_rows(self, numbers: list[int], past_the_end: bool = False) -> None:
        """Refuses numbers that are neither rows nor years. A slice may stop `past_the_end`."""
        rows = self._table.given_rows
        if self._are_years(numbers) and max(numbers) < 10_000:
            return
        last = rows if past_the_end else rows - 1
        for number in numbers:
            if not -rows <= number <= last:
                mend = f"; write a year as text, '{number}'" if self._table.dated else ""
                raise ValueError(
                    f"{self.name}: there is no row {number} among the {rows} of the data{mend}"
                )

    def _numbered(self, entry: Any, numbers: list[int]) -> Integers:
        table = self._table
        kept = self._table.kept
        self.require_rows(numbers, isinstance(entry, slice))
        for number in map(int, numbers):
            if table.dated and number in kept:
                refuse_year_as_number(self.name, number, table.index, kept.index(number))
        given = range(table.given_rows)[entry]
        rows = (np.array(given, dtype=np.int64, ndmin=1) - kept.start) * kept.step
        return np.sort(rows[(rows >= 0) & (rows < len(kept))])

    def _labelled(self, entry: Any, ends: tuple[Any, Any]) -> Integers:
        """The rows of a text label, or of a slice of labels, in data without dates."""
        given = [end for end in ends if end is not None]
        if not all(isinstance(end, str) and self._labels.get(end) is not None for end in given):
            raise ValueError(
                f"{self.name}: the data have no dates, so give row numbers or a mask, not {entry!r}"
            )
        first, last = (None if end is None else self._labels[end] for end in ends)
        return np.arange(first or 0, len(self._table.values) if last is None else last + 1)

    def _span(self, date: Any) -> tuple[int, int]:
        """A date's first and last moment. Text such as "2020" or "2020Q2" spans a period."""
        import pandas as pd

        if isinstance(date, str) or (self._months == 12 and _is_number(date)):
            date = self._period(date)
        if not isinstance(date, pd.Period):
            if not isinstance(date, datetime.date | np.datetime64) or pd.isna(date):
                raise TypeError(f"{self.name} takes dates, row numbers or a mask, not {date!r}")
            moment = pd.Timestamp(date)
            dates = self._table.index
            if moment.tz is not None:
                unit = calendar.unit(dates[-366:])
                moment = on_clock_of(self.name, pd.DatetimeIndex([moment]), dates[-366:], unit)[0]
            intraday = self._days < 1 and isinstance(date, datetime.datetime)
            date = moment.tz_localize(None).to_period("us" if intraday else "D")
        return date.asfreq("us", "start").ordinal, date.asfreq("us", "end").ordinal

    def _period(self, date: Any) -> Any:
        """Parses text such as "2020Q2", "2020:2" or "2020-04" as a pandas period."""
        import pandas as pd

        dates = self._table.index
        part = {1: "-", 3: "Q"}.get(self._months or 0, ":")  # what the colon in 2020:2 means
        text = re.sub(r"^(\d{4}):(?=\d\d?$)", rf"\g<1>{part}", str(date).strip().upper())
        text = re.sub(r"^(\d{4})M(?=\d\d?$)", r"\1-", re.sub(r"[ -]Q", "Q", text))
        try:
            if not _DATE.fullmatch(text):  # 1/2/2020 and 2020.2 are ambiguous
                raise ValueError
            # The data's quarters or years may be fiscal ones.
            own = dates.freqstr if calendar.are_periods(dates) else ""
            quarters = "Q" in text and own.startswith("Q")
            years = text.isdecimal() and own.startswith("Y")
            return pd.Period(text, own if quarters or years else None)
        except ValueError:
            raise ValueError(
                f"{self.name}: {date!r} is not a date; write it as '2020', '2020Q2', '2020-04' or "
                "'2020-04-15', and a stretch as slice('2020-03', '2020-12')"
            ) from None
