"""Finds which of a table's columns hold its dates, and reads them."""

import re
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from varboot._core.base import Array, Integers, checks
from varboot._core.input import calendar, counting, parts
from varboot._core.input.dates import FREQUENCIES, DateError, WrittenDates, fields, parse_dates
from varboot._io.files.columns import Column, NotANumberError, Sheet
from varboot._io.files.header import DATE_NAMES
from varboot._io.files.numbers import marks
from varboot._io.files.options import Options

_ALSO_DATE_NAMES = re.compile(rf"time[ _]?period|yyyy[-_]?(q|mm)|{parts.YEAR_NAMES.pattern}")
_SURE_PARTS = ("quarter", "qtr", "quartal", "month", "mon", "monat")
_PUBLICATION = re.compile(r"releas|publi|updat|revis|vintage|realtime|download|retriev")
_TIME_OF_DAY = re.compile(r"\d\d?:\d\d(:\d\d)?( ?[ap]m)?", re.IGNORECASE)


@dataclass(eq=False)
class Dating:
    """The dates of a table, and where they were found."""

    index: Any  # None if there are no dates
    used: set[int]  # the columns that are not data
    rows: Integers | None = None  # the rows that these dates belong to, or None for all


def _written_columns(columns: list[Column]) -> list[int]:
    """The columns whose cells are mostly unmistakable dates, perhaps mixed with plain years."""
    found = []
    for j, column in enumerate(columns):
        dates = sum(fields(cell) is not None for cell in column.sample)
        if dates and 2 * (dates + sum(map(parts.is_year, column.sample))) > len(column.sample):
            found.append(j)
    return found


def find_timeline(sheet: Sheet, options: Options, epoch: Any) -> Dating:
    """Finds and reads a sheet's dates. `epoch` is day 0 in the file's format, or None."""
    if sheet.turned:
        found = _among(sheet, [0], options, epoch)
    elif options.dated_by is None:
        found = _Search(sheet, options, epoch).run()
    else:
        places = checks.positions("dated_by", options.dated_by, sheet.names)
        found = _among(sheet, list(places), options, epoch)
        found = replace(found, used=found.used | _Search(sheet, options, epoch).used)
    if options.frequency and found.rows is None:
        unit = "" if found.index is None else getattr(found.index, "freqstr", None) or "D"
        if unit[:1] != options.frequency:
            has = f"{FREQUENCIES[unit[0]]} dates" if unit else "no dates"
            raise ValueError(f"frequency={options.frequency!r} was given, but it has {has}")
    if sheet.turned:
        order = found.index.argsort()
        return Dating(found.index[order], {0}, order if found.rows is None else found.rows[order])
    return found


def _among(sheet: Sheet, places: list[int], options: Options, epoch: Any) -> Dating:
    """The dates that these columns hold."""
    names = ["date"] if len(places) == 1 else [sheet.names[j] for j in places]
    own = replace(sheet, names=names, columns=[sheet.columns[j] for j in places])
    found = _Search(own, options, epoch).run()
    if found.index is None or len(found.used) < len(places):
        raise ValueError(f"dated_by: the columns {checks.quoted(names)} make no dates")
    return replace(found, used=set(places))


def _completed(column: Column) -> Column:
    """The column with labels such as "2010 I", "II", "III" rewritten as full dates."""
    first = column[:5]
    if marks(first[0]) or all(map(fields, first)) or not parts.completed(first[:1]):
        return column
    cells = parts.completed(column[:])
    return column if cells is None else Column.of(cells)


def _numbers(column: Column) -> Array | None:
    for mark in ".,":
        try:
            return column.numbers(mark)
        except NotANumberError:
            continue
    return None


def _has_repeats(column: Column) -> bool:
    return len(set(column[:])) < len(column)


def _is_count(column: Column) -> bool:
    """Whether a column only numbers the rows."""
    values = _numbers(column) if not fields(column.text(0)) else None
    if values is None or values[0] not in (0, 1):
        return False
    return bool((np.diff(values) == 1).all())


class _Search:
    """The search for a table's dates.

    `run` tries, in order: a column written as dates; a year column with a quarter or month; numbers
    under a name like "date"; and any column that steps through a calendar. A column of publication
    dates is used only if none of those gives as many distinct dates.
    """

    def __init__(self, sheet: Sheet, options: Options, epoch: Any) -> None:
        self.sheet, self.options = sheet, options
        self.columns = list(map(_completed, sheet.columns))
        self.epoch = epoch if options.epoch is None else options.epoch
        self.names = names = [parts.plain_name(name.partition(": ")[0]) for name in sheet.names]
        named = [j for j, name in enumerate(names) if DATE_NAMES.fullmatch(name)]
        # Beside named columns, a first one without a name labels the rows.
        self.unnamed = [0] if not names[0] and any(names) else []
        self.used = {j for j in self.unnamed + named if _is_count(self.columns[j])}
        named += [j for j, name in enumerate(names) if _ALSO_DATE_NAMES.fullmatch(name)]
        self.labels = [j for j in dict.fromkeys(named + self.unnamed) if j not in self.used]
        self.written = _written_columns(self.columns)
        self.part_columns, self.joined = self._year_and_part()
        self.used |= {*self.part_columns, *self.written}

    def run(self) -> Dating:
        written = self.written
        if own := [j for j in written if not self._is_stamp(j)]:
            return self._from_written(own)
        if self.joined:
            found = self._from_parts()
        else:
            labels = [j for j in self.labels if j not in written]
            for j in labels:
                must = j in self.part_columns or "dat" in self.names[j]
                if (dating := self._from_label(j, must)) is not None:
                    found = dating
                    break
            else:
                found = self._from_steps()
        if not written:
            return found
        stamps = max(len(set(self.columns[j][:])) for j in written)
        as_fine = found.index is not None and found.index.nunique() >= stamps
        return found if as_fine else self._from_written(written)

    def _from_parts(self) -> Dating:
        found = self._parsed(self.joined, self.used)
        return _in_sequence(found) if "" in self.columns[self.part_columns[0]].shapes else found

    def _is_constant(self, j: int) -> bool:
        return len(set(self.columns[j].sample)) == 1 < len(self.columns[j])

    def _is_stamp(self, j: int) -> bool:
        """Whether a column seems to date the publication of the numbers, not the observations."""
        return self._is_constant(j) or bool(_PUBLICATION.search(self.names[j]))

    def _parsed(self, cells: Column | list[str], used: set[int]) -> Dating:
        column = cells if isinstance(cells, Column) else Column.of(cells)
        if column.dates is not None:
            return Dating(column.dates, used)
        try:
            dates = WrittenDates(column, numbers=True)
            rows = self._of_one_frequency(dates.units, column)
            return Dating(dates.index(self.options.dayfirst, rows), used, rows)
        except DateError as error:
            line, cell = self.sheet.line(error.row, 0), column.text(error.row)
            unknown = error.reason == "is not a date"
            mend = "; write it like 1960, 1960Q1, 1960-03 or 1960-03-01" if unknown else ""
            raise ValueError(f"line {line}: {cell!r} {error.reason}{mend}") from None

    def _of_one_frequency(self, units: Integers, column: Column) -> Integers | None:
        """The rows that have the frequency asked for, or None if all rows have one frequency."""
        if (units == units[0]).all():
            return None
        letters = list(FREQUENCIES)
        wanted = self.options.frequency
        if wanted and letters.index(wanted) in units:
            return np.flatnonzero(units == letters.index(wanted))
        present, firsts = np.unique(units, return_index=True)
        kinds = [
            f"{FREQUENCIES[letters[unit]]} rows ({column.text(row)!r}, "
            f"line {self.sheet.line(row, 0)})"
            for unit, row in zip(present, firsts, strict=True)
        ]
        choices = " or ".join(f"frequency={letters[unit]!r}" for unit in present)
        raise ValueError(f"{' and '.join(kinds)} are mixed; choose with {choices}")

    def _from_written(self, written: list[int]) -> Dating:
        """The dates in the likeliest of these columns, with any time of day from another."""

        # The least is the best: a column that varies, is named "date", or has a name like that.
        def preference(j: int) -> tuple[bool, ...]:
            return self._is_constant(j), self.names[j] != "date", j not in self.labels

        best = min(written, key=preference)
        dates = self.columns[best]
        is_key = {*self.unnamed} - self.used and self.columns[0].is_text and _has_repeats(dates)
        used = self.used if is_key else self.used | set(self.unnamed)
        for j, column in enumerate(self.columns):
            if all(map(_TIME_OF_DAY.fullmatch, column.sample)) and _has_repeats(dates):
                days = (cell.removesuffix(" 00:00:00") for cell in dates[:])
                cells = list(map(" ".join, zip(days, column[:], strict=True)))
                return self._parsed(cells, used | {j})
        found = self._parsed(dates, used)
        if self.joined and self.names[best] != "date":
            self._refuse_rival(best, found.index)
        return found if dates is self.sheet.columns[best] else _in_sequence(found)

    def _refuse_rival(self, j: int, dates: Any) -> None:
        """Refuses a column of dates that contradicts the columns of the year and its parts."""
        names = [self.sheet.names[i] for i in self.part_columns]
        if "fiscal" in " ".join(names).lower():
            return
        try:
            periods = self._from_parts().index
        except ValueError:
            return
        if not hasattr(periods, "asfreq") or len(periods) != len(dates):
            return
        starts = calendar.timestamps(dates).tz_localize(None)
        ends = dates.end_time if hasattr(dates, "asfreq") else starts
        if ((ends < periods.start_time) | (starts > periods.end_time)).any():
            raise ValueError(
                f"its columns {checks.quoted(names)} and {self.sheet.names[j]!r} give different "
                f"dates; pass dated_by={names!r} or dated_by={self.sheet.names[j]!r}"
            )

    def _year_and_part(self) -> tuple[list[int], list[str]]:
        """The columns of a year and any quarter, month and day; and the dates that they make.

        The dates are text, and there are none if the year stands alone.
        """
        names, columns = self.names, self.columns
        named = (j for j in self.labels if parts.YEAR_NAMES.fullmatch(names[j]))
        year = next((j for j in named if fields(columns[j].text(0), numbers=True)), None)
        years = [j for j in range(len(names)) if self._repeats_years(j)] if year is None else [year]
        for j in years:
            for part in sorted(range(len(names)), key=lambda i: not self._is_part_name(i)):
                beside = abs(part - j) == 1 and (not names[part] or columns[part].is_text)
                if part == j or not (beside or self._is_part_name(part)):
                    continue
                places = parts.parts_of_years(names[part], columns[part][:])
                # If each year has one row, only a clear name shows that this column is part of the
                # date.
                if places and (names[part] in _SURE_PARTS or self._repeats_years(j)):
                    day = parts.day_among(names)
                    days = None if day is None else columns[day][:]
                    cells = parts.joined(columns[j][:], places, days)
                    return [j, part] if day is None else [j, part, day], cells
        return [] if year is None else [year], []

    def _is_part_name(self, j: int) -> bool:
        return bool(parts.PART_NAMES.fullmatch(self.names[j]))

    def _repeats_years(self, j: int) -> bool:
        column = self.columns[j]
        if not parts.is_year(column.text(0)) or not all(
            parts.is_year(cell) for cell in column.sample if cell
        ):
            return False
        cells = column[:5]
        return "" in cells or len(set(cells)) < len(cells) or _has_repeats(column)

    def _from_label(self, j: int, must: bool) -> Dating | None:
        """Reads dates from a column that is named like dates, or returns None.

        If `must`, cells that are not dates raise an error.
        """
        column = self.columns[j]
        name = self.names[j]
        used = self.used | {j}
        values = _numbers(column)
        if values is not None and (dates := counting.coded_dates(values)) is not None:
            return Dating(dates, used)
        cells = column[:]
        if all(map(parts.YEAR_AND_QUARTER.fullmatch, cells)):
            return self._parsed([f"{cell[:4]}Q{cell[4]}" for cell in cells], used)
        epoch = self.epoch
        if name == "sasdate" and self.options.epoch is None:
            epoch = counting.STATA_EPOCH
        if values is not None and self._are_days(values, name, epoch):
            return Dating(counting.from_day_numbers(values, epoch), used)
        if must or all(fields(cell, numbers=True) for cell in cells):
            return self._parsed(cells, used)
        if not name and all(cell.isdecimal() for cell in cells):
            self.used.add(j)
        return None

    def _are_days(self, values: Array, name: str, epoch: Any) -> bool:
        """Whether the values are days since an epoch, as spreadsheets and Stata store dates."""
        if not (np.abs(values) < 80000).all() or (values % 1 != 0).any():
            return False
        late = values.min() >= 10000
        if "dat" in name and (late or name == "sasdate" or self.options.epoch is not None):
            return True
        if counting.are_day_numbers(values):
            return late or epoch is not None
        if "dat" not in name or epoch is None or len(values) <= 10:
            return False
        return bool(np.is_busday(epoch + values.astype(np.int64).astype("m8[D]")).all())

    def _from_steps(self) -> Dating:
        """Reads dates from any column that steps through a calendar, or from `sheet.start`."""
        clocks = []
        for j, column in enumerate(self.columns if len(self.columns[0]) >= 5 else []):
            if j not in self.used and column.is_text and counting.labels_count_down(column[:]):
                clocks.append(j)
            # The quick screen needs six values, so a column of five repeats its last.
            first = _numbers(Column.of([*column[:6], column.sample[-1]][:6]))
            likely = first is not None and counting.may_count_time(first.tolist())
            if not likely or (values := _numbers(column)) is None:
                continue
            if (dates := counting.coded_dates(values)) is not None:
                return Dating(dates, self.used | {j})
            row_names = j in self.unnamed and values.min() <= 1
            if values[0] > values[-1] and not row_names and counting.counts_time(values):
                clocks.append(j)
        if self.sheet.start is not None:
            first = parse_dates([self.sheet.start], numbers=True)
            if hasattr(first, "asfreq"):
                count = len(self.sheet.lines)
                return Dating(first.repeat(count) + np.arange(count), self.used)
        if clocks and self.options.oldest_first is None:
            name = self.sheet.names[clocks[0]] or clocks[0]
            raise ValueError(
                f"column {name!r} counts down, in a code that is not known as dates. If the rows "
                "run newest first, pass oldest_first=False; if not, oldest_first=True"
            )
        return Dating(None, self.used)


def _in_sequence(found: Dating) -> Dating:
    """Refuses dates that are out of order after a year was carried down to the rows below it."""
    dates = found.index
    if dates.is_unique and not (dates.is_monotonic_increasing or dates.is_monotonic_decreasing):
        raise ValueError("rows without a year leave the dates out of order; give each its year")
    return found
