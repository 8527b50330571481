"""What calamine cannot do with an .xlsx sheet: cells that lie far away, and dates before 1900.

It lays a sheet out as a rectangle, so one stray cell could take gigabytes; and of a date cell with
a negative number it gives only the time of day.
"""

import datetime
import re
from collections.abc import Iterable
from typing import Any

import numpy as np

# A cell that is not empty: what comes before its column's letters, those, and its row
_CELL = re.compile(rb"""(c\s(?:[^>]*?\s)?r=["'])([A-Z]+)(\d+)(?=[^>]*(?<!/)>(?!</))""")
_NOT_POSITIVE = re.compile(_CELL.pattern + rb"[^>]*>\s*<(?:\w+:)?v>(-[\d.]+|0(?:\.0*)?)<")
# Most programs count back from 30 December 1899. The one with this mark starts a day later.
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
    """The place of each of those rows or columns, once the wide gaps between them are narrowed."""
    places = np.minimum(np.diff(lines, prepend=0), _WIDEST_GAP).cumsum()
    return dict(zip(lines, places.tolist(), strict=True))


def moved(xml: bytes, rows: dict[int, int], columns: dict[int, int]) -> bytes:
    def place(cell: re.Match[bytes]) -> bytes:
        letters = _column_letters(columns[_column_number(cell[2])])
        return b"%s%s%d" % (cell[1], letters, rows[int(cell[3])])

    return _CELL.sub(place, xml)


def moved_back(text: str, rows: dict[int, int]) -> str:
    """With a line for each row of the sheet again, so that errors name the right one."""
    lines, found = text.split("\n"), [""] * max(rows)
    for row, place in rows.items():
        found[row - 1] = lines[place - 1] if place <= len(lines) else ""
    return "\n".join(found) + "\n"


def with_early_dates(
    rows: list[list[Any]], xml: bytes, epoch: np.datetime64, by_xlsxwriter: bool
) -> list[list[Any]]:
    """Puts the dates before the epoch into `rows`, which start at A1."""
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
        for row in range(len(rows)) if others else ():  # else they are midnights
            if days.get((row, column)) == 0:
                rows[row][column] = _day_zero(others) if zero.year < 1900 else zero.date()
    return rows


def _day_zero(others: list[datetime.date]) -> datetime.date:
    """Programs write any of three days as 0, so the other dates must show which it is."""
    if all(date.day == 1 for date in others):
        return datetime.date(1900, 1, 1)
    if all((date + _DAY).day == 1 for date in others):
        return datetime.date(1899, 12, 31)
    raise ValueError(
        "a date cell may be any day from 30 December 1899 to 1 January 1900, which programs write "
        "alike; write the dates as text"
    )


def _fall_a_day_short(early: Iterable[datetime.datetime], rows: list[list[Any]]) -> bool:
    """Whether they all end a month, while the sheet's later dates start one."""
    later = [cell.day == 1 for row in rows for cell in row if isinstance(cell, datetime.date)]
    return 2 * sum(later) > len(later) and all((date + _DAY).day == 1 for date in early)
