"""Works on the XML of an .xlsx sheet, to mend two limits of the calamine library.

Calamine holds a sheet as a full rectangle, so one distant cell could take gigabytes. Such cells are
moved closer first. And for a date before 1900, a negative number, it gives only the time of day.
Such dates are read here.
"""

import datetime
import re
from collections.abc import Iterable
from typing import Any

import numpy as np

# A cell that is not empty. The groups are the start of its tag, its column letters and its row.
_CELL = re.compile(rb"""(c\s(?:[^>]*?\s)?r=["'])([A-Z]+)(\d+)(?=[^>]*(?<!/)>(?!</))""")
_NOT_POSITIVE = re.compile(_CELL.pattern + rb"[^>]*>\s*<(?:\w+:)?v>(-[\d.]+|0(?:\.0*)?)<")
# Most programs count early dates back from 30 December 1899. XlsxWriter, whose files have this
# mark, counts from a day later.
XLSXWRITER = b'lastEdited="4" lowestEdited="4" rupBuild="4505"'
_WIDEST_GAP = 100  # empty rows or columns that are kept between filled ones
_DAY = datetime.timedelta(1)


def _column_number(letters: bytes) -> int:
    return sum((letter - ord("@")) * 26**i for i, letter in enumerate(letters[::-1]))


def _column_letters(number: int) -> bytes:
    before, last = divmod(number - 1, 26)
    return (_column_letters(before) if before else b"") + bytes([ord("A") + last])


def filled_lines(xml: bytes) -> tuple[list[int], list[int]]:
    """The rows and the columns that hold a value, in order and counted from 1."""
    rows, columns = {b"1"}, {b"A"}
    for cell in _CELL.finditer(xml):
        columns.add(cell[2])
        rows.add(cell[3])
    return sorted(map(int, rows)), sorted(map(_column_number, columns))


def closer(lines: list[int]) -> dict[int, int]:
    """Maps each filled row or column to its position once the wide gaps are narrowed."""
    places = np.minimum(np.diff(lines, prepend=0), _WIDEST_GAP).cumsum()
    return dict(zip(lines, places.tolist(), strict=True))


def moved(xml: bytes, rows: dict[int, int], columns: dict[int, int]) -> bytes:
    """The XML with each cell at the row and column that the maps give."""

    def place(cell: re.Match[bytes]) -> bytes:
        letters = _column_letters(columns[_column_number(cell[2])])
        return b"%s%s%d" % (cell[1], letters, rows[int(cell[3])])

    return _CELL.sub(place, xml)


def moved_back(text: str, rows: dict[int, int]) -> str:
    """The text with each row on its original line again, so that errors name the right one."""
    lines = text.split("\n")
    found = [""] * max(rows)
    for row, place in rows.items():
        found[row - 1] = lines[place - 1] if place <= len(lines) else ""
    return "\n".join(found) + "\n"


def with_early_dates(
    rows: list[list[Any]], xml: bytes, epoch: np.datetime64, by_xlsxwriter: bool
) -> list[list[Any]]:
    """Corrects the dates up to the epoch in `rows`, which start at cell A1, and returns them."""
    days = {}
    for cell in _NOT_POSITIVE.finditer(xml):
        row, column = int(cell[3]) - 1, _column_number(cell[2]) - 1
        if isinstance(rows[row][column], datetime.time):
            days[row, column] = float(cell[4])
    zero = datetime.datetime.fromisoformat(str(epoch))
    dates = {place: zero + count * _DAY for place, count in days.items() if count}
    if zero.year < 1900 and (by_xlsxwriter or _fall_a_day_short(dates.values(), rows)):
        dates = {place: date + _DAY for place, date in dates.items()}
    for (row, column), date in dates.items():
        rows[row][column] = date.date() if date.time() == datetime.time() else date
    for column in {column for (_, column), count in days.items() if not count}:
        others = [row[column] for row in rows if isinstance(row[column], datetime.date)]
        if not others:  # in a column with no dates, a zero is the time of midnight
            continue
        for row in range(len(rows)):
            if days.get((row, column)) == 0:
                rows[row][column] = _day_zero(others) if zero.year < 1900 else zero.date()
    return rows


def _day_zero(others: list[datetime.date]) -> datetime.date:
    """The date of day number 0. Programs write three days so, and the other dates show which."""
    if all(date.day == 1 for date in others):
        return datetime.date(1900, 1, 1)
    if all((date + _DAY).day == 1 for date in others):
        return datetime.date(1899, 12, 31)
    raise ValueError(
        "a date cell may be any day from 30 December 1899 to 1 January 1900, which programs write "
        "alike; write the dates as text"
    )


def _fall_a_day_short(early: Iterable[datetime.datetime], rows: list[list[Any]]) -> bool:
    """Whether the early dates all end a month, while most of the later dates start one."""
    later = [cell.day == 1 for row in rows for cell in row if isinstance(cell, datetime.date)]
    return 2 * sum(later) > len(later) and all((date + _DAY).day == 1 for date in early)
