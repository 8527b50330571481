"""Finds which of a table's columns hold its dates, and reads them."""

import re
from typing import Any

import numpy as np

from varboot._base import Array, Integers, record
from varboot._files.cells import Sheet
from varboot._files.columns import Column, NotANumberError, Written
from varboot._files.header import DATE_NAMES
from varboot._files.options import Options
from varboot._input import counting, parts
from varboot._input.dates import FREQUENCIES, DateError, WrittenDates, fields, parse_dates

_ALSO_DATE_NAMES = re.compile(rf"time[ _]?period|yyyy[-_]?(q|mm)|{parts.YEAR_NAMES.pattern}")
_SURE_PARTS = ("quarter", "qtr", "quartal", "month", "mon", "monat")
_PUBLICATION = re.compile(r"releas|publi|updat|revis|vintage|realtime|download|retriev")
_TIME_OF_DAY = re.compile(r"\d\d?:\d\d(:\d\d)?( ?[ap]m)?", re.IGNORECASE)


@record
class Dating:
    index: Any  # None if there are no dates
    used: set[int]  # the columns that are not data
    rows: Integers | None = None  # that have these dates, if not all


def written_columns(sheet: Sheet) -> list[int]:
    """The columns of dates that could be nothing else. Years may stand among them."""
    found = []
    for j, column in enumerate(sheet.columns):
        dates = sum(fields(cell) is not None for cell in column.sample)
        if dates and 2 * (dates + sum(map(parts.is_year, column.sample))) > len(column.sample):
            found.append(j)
    return found


def find_timeline(sheet: Sheet, options: Options, epoch: Any) -> Dating:
    """`epoch` is that of the file's format, if it has one."""
    found = _Search(sheet, options, epoch).run()
    if options.frequency and found.rows is None:
        unit = "" if found.index is None else getattr(found.index, "freqstr", None) or "D"
        if unit[:1] != options.frequency:
            has = f"{FREQUENCIES[unit[0]]} dates" if unit else "no dates"
            raise ValueError(f"frequency={options.frequency!r} was given, but it has {has}")
    return found


def _numbers(column: Column) -> Array | None:
    for mark in ".,":
        try:
            return column.numbers(mark)
        except NotANumberError:
            continue
    return None


def _has_repeats(column: Column) -> bool:
    return len(set(column.texts())) < len(column)


def _is_count(column: Column) -> bool:
    """Whether a column only numbers the rows."""
    values = _numbers(column) if not fields(column.text(0)) else None
    if values is None or values[0] not in (0, 1):
        return False
    return bool((np.diff(values) == 1).all())


class _Search:
    def __init__(self, sheet: Sheet, options: Options, epoch: Any) -> None:
        self.sheet, self.options, self.columns = sheet, options, sheet.columns
        self.epoch = epoch if options.epoch is None else options.epoch
        self.names = names = [parts.plain_name(name) for name in sheet.names]
        named = [j for j, name in enumerate(names) if DATE_NAMES.fullmatch(name)]
        # Beside named columns, a first one without a name labels the rows.
        self.unnamed = [0] * (not names[0] and any(names))
        self.used = {j for j in self.unnamed + named if _is_count(self.columns[j])}
        named += [j for j, name in enumerate(names) if _ALSO_DATE_NAMES.fullmatch(name)]
        self.labels = [j for j in dict.fromkeys(named + self.unnamed) if j not in self.used]

    def run(self) -> Dating:
        written = written_columns(self.sheet)
        if self.sheet.turned:
            coded = None if 0 in written else self._from_label(0, must=True)
            return coded or self._parsed(self.columns[0], {0})
        year, part, places, day = self._year_and_part()
        self.used |= {j for j in (year, part, day) if j is not None} | set(written)
        if own := [j for j in written if not self._is_stamp(j)]:
            return self._from_written(own)
        if year is not None and places is not None:
            days = None if day is None else self.columns[day].texts()
            found = self._parsed(parts.joined(self.columns[year].texts(), places, days), self.used)
        else:
            labels = [j for j in self.labels if j not in written]
            tries = (self._from_label(j, must=j == year or "dat" in self.names[j]) for j in labels)
            found = next(filter(None, tries), None) or self._from_steps()
        if not written:
            return found
        stamps = max(len(set(self.columns[j].texts())) for j in written)
        as_fine = found.index is not None and found.index.nunique() >= stamps
        return found if as_fine else self._from_written(written)

    def _is_constant(self, j: int) -> bool:
        return len(set(self.columns[j].sample)) == 1 < len(self.columns[j])

    def _is_stamp(self, j: int) -> bool:
        """Whether a column says when the numbers were published, and not what they are for."""
        return self._is_constant(j) or bool(_PUBLICATION.search(self.names[j]))

    def _parsed(self, cells: Column | list[str], used: set[int]) -> Dating:
        column = cells if isinstance(cells, Column) else Column([Written(cells)])
        try:
            dates = WrittenDates(column.packed(), numbers=True)
            rows = self._of_one_frequency(dates.units, column)
            return Dating(dates.index(self.options.dayfirst, rows), used, rows)
        except DateError as error:
            line, cell = self.sheet.lines[error.row], column.text(error.row)
            mend = "; write it like 1960, 1960Q1, 1960-03 or 1960-03-01"
            mend *= error.reason == "is not a date"
            raise ValueError(f"line {line}: {cell!r} {error.reason}{mend}") from None

    def _of_one_frequency(self, units: Integers, column: Column) -> Integers | None:
        if (units == units[0]).all():
            return None
        letters, wanted = list(FREQUENCIES), self.options.frequency
        if wanted and letters.index(wanted) in units:
            return np.flatnonzero(units == letters.index(wanted))
        present, firsts = np.unique(units, return_index=True)
        kinds = [
            f"{FREQUENCIES[letters[unit]]} rows ({column.text(row)!r}, "
            f"line {self.sheet.lines[row]})"
            for unit, row in zip(present, firsts, strict=True)
        ]
        choices = " or ".join(f"frequency={letters[unit]!r}" for unit in present)
        raise ValueError(f"{' and '.join(kinds)} are mixed; choose with {choices}")

    def _from_written(self, written: list[int]) -> Dating:
        def merit(j: int) -> tuple[bool, ...]:
            return self._is_constant(j), self.names[j] != "date", j not in self.labels

        dates = self.columns[min(written, key=merit)]
        used = self.used | set(self.unnamed) - {j for j in self.unnamed if self._is_key(j, dates)}
        for j, column in enumerate(self.columns):
            if all(map(_TIME_OF_DAY.fullmatch, column.sample)) and _has_repeats(dates):
                days = (cell.removesuffix(" 00:00:00") for cell in dates.texts())
                cells = list(map(" ".join, zip(days, column.texts(), strict=True)))
                return self._parsed(cells, used | {j})
        return self._parsed(dates, used)

    def _is_key(self, j: int, dates: Column) -> bool:
        return j not in self.used and self.columns[j].is_text and _has_repeats(dates)

    def _year_and_part(self) -> tuple[int | None, int | None, list[str] | None, int | None]:
        """The year's column, that of its quarter or month, those parts, and the day's column."""
        names, columns = self.names, self.columns
        named = (j for j in self.labels if parts.YEAR_NAMES.fullmatch(names[j]))
        year = next((j for j in named if fields(columns[j].text(0), numbers=True)), None)
        years = [j for j in range(len(names)) if self._repeats_years(j)] if year is None else [year]
        for j in years:
            for part in sorted(range(len(names)), key=lambda i: not self._is_part_name(i)):
                beside = abs(part - j) == 1 and (not names[part] or columns[part].is_text)
                if part == j or not (beside or self._is_part_name(part)):
                    continue
                places = parts.parts_of_years(names[part], columns[part].texts())
                # Beside one row a year, only a clear name shows that these belong to the date.
                if places and (names[part] in _SURE_PARTS or self._repeats_years(j)):
                    return j, part, places, parts.day_among(names)
        return year, None, None, None

    def _is_part_name(self, j: int) -> bool:
        return bool(parts.PART_NAMES.fullmatch(self.names[j]))

    def _repeats_years(self, j: int) -> bool:
        column = self.columns[j]
        if not parts.is_year(column.text(0)) or not all(
            parts.is_year(cell) for cell in column.sample if cell
        ):
            return False
        cells = [column.text(row) for row in range(min(len(column), 5))]
        return "" in cells or len(set(cells)) < len(cells) or _has_repeats(column)

    def _from_label(self, j: int, must: bool) -> Dating | None:
        """Dates that are numbers, in a column whose name says that they may be."""
        column, name, used = self.columns[j], self.names[j], self.used | {j}
        values = _numbers(column)
        if values is not None and (dates := counting.coded_dates(values)) is not None:
            return Dating(dates, used)
        cells = column.texts()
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
        if not (np.abs(values) < 80000).all() or (values % 1 != 0).any():
            return False
        late = values.min() >= 10000
        if "dat" in name and (late or name == "sasdate" or self.options.epoch is not None):
            return True
        if counting.are_day_numbers(values):
            return late or epoch is not None
        return "dat" in name and epoch is not None and bool(_are_working_days(values, epoch))

    def _from_steps(self) -> Dating:
        """Dates in a column of any name that steps through a calendar."""
        clocks = []
        for j, column in enumerate(self.columns):
            values = _numbers(column) if len(column) >= 5 else None
            if values is None and j not in self.used and counting.labels_count_down(column.sample):
                clocks.append(j)
            if values is None or not counting.may_count_time(
                [*values[:6].tolist(), float(values[-1])][:6]
            ):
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


def _are_working_days(values: Array, epoch: Any) -> Any:
    return len(values) > 10 and np.is_busday(epoch + values.astype(np.int64).astype("m8[D]")).all()
