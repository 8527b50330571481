"""Reads a table of time series from a file."""

import os
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from varboot._base import checks
from varboot._base.caution import warn
from varboot._base.record import record
from varboot._base.types import Array
from varboot._input import formats
from varboot._input.dates import MONTHS, DateError, as_periods, fields, parse_dates
from varboot._input.numbers import evidence, is_missing, readings
from varboot._input.sheet import Sheet, find_table, is_count

_DATE_NAMES = re.compile(
    r"(.*[ _]|sas|obs|cal)?dates?|datum|year|yr|jahr|period|time|month|quarter|qtr|yyyymm(dd)?"
)
_YEAR_NAMES = ("year", "yr", "jahr")
_PART_NAMES = {
    "quarter": "q",
    "qtr": "q",
    "q": "q",
    "quartal": "q",
    "month": "m",
    "mon": "m",
    "monat": "m",
}


def read_table(
    path: str | os.PathLike[str],
    *,
    columns: Sequence[str | int] | str | None = None,
    sheet: str | int | None = None,
    decimal: str | None = None,
    dayfirst: bool | None = None,
    encoding: str | None = None,
) -> Any:
    """A pandas frame of floats from a CSV, TSV, Excel or Stata file, with its dates as the index.

    Titles, notes and empty rows are passed over, and "." or "NA" become NaN. Years, quarters and
    months give a period index, however they are written. What could be read in two ways is an
    error that names the line, the value and the argument that settles it.

    Parameters
    ----------
    columns
        Names or positions, the dates not counted. By default, all but those that hold only text.
    sheet
        Needed if a workbook has tables on several sheets.
    decimal
        "." or ",".
    dayfirst
        Whether 1/2/1960 is in February.
    encoding
        Of a text file. By default: as its byte-order mark says, or UTF-8, or else Windows-1252.
    """
    pandas = checks.optional("pandas", "read_table")
    if decimal is not None:
        checks.choice("decimal", decimal, (".", ","))
    if dayfirst is not None:
        checks.flag("dayfirst", dayfirst)
    content = Path(path).read_bytes()
    try:
        found, separator = _find(content, Path(path).suffix.lower(), sheet, encoding)
        index, used = _dates(found, dayfirst)
        values = _Values(found, separator, decimal).read(used, columns)
    except ValueError as error:
        raise ValueError(f"{os.fspath(path)}: {error}") from None
    frame = pandas.DataFrame(values, index)
    if index is None and (np.diff(found.lines) > 1).any():
        line = found.lines[int(np.argmax(np.diff(found.lines) > 1))] + 1
        warn(f"line {line} is passed over; without dates, it is not known whether a row is missing")
    descending = index is not None and index.is_monotonic_decreasing and index.is_unique
    return frame[::-1] if descending else frame


def _find(
    content: bytes, suffix: str, sheet: Any, encoding: str | None
) -> tuple[Sheet, str | None]:
    """The table, and its separator if the file is text."""
    if content.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        return _from_workbook(formats.excel_sheets(content), sheet), None
    if sheet is not None:
        raise ValueError("sheet was given, but this is no Excel workbook")
    if suffix == ".dta" or content.startswith(b"<stata_dta>"):
        return find_table(formats.stata_rows(content)), None
    text, guessed = formats.decode(content, encoding)
    text, candidates = formats.separators(text)
    errors = []
    for separator in candidates:
        try:
            rows = formats.split(text, separator)
            found = find_table(rows)
        except ValueError as error:
            errors.append(error)
            continue
        widths = {row.line: len(row.cells) for row in rows}
        short = [
            line
            for line in found.lines
            if widths[line] < widths[found.lines[len(found.lines) // 2]]
        ]
        if short and (separator == " " or (short == found.lines[-1:] and text[-1] not in "\r\n")):
            raise ValueError(f"line {short[0]} has too few fields; the file may be cut short")
        if guessed and not all(name.isascii() for name in found.names):
            warn(
                f"the names {checks.quoted(found.names)} were read as Windows-1252; if they look "
                "wrong, pass encoding"
            )
        return found, separator
    raise errors[0]


def _from_workbook(sheets: dict[str, Any], sheet: Any) -> Sheet:
    if sheet is not None:
        return find_table(list(sheets.values())[checks.position("sheet", sheet, list(sheets))])
    tables, errors = {}, []
    for name, rows in sheets.items():
        try:
            tables[name] = find_table(rows)
        except ValueError as error:
            errors.append(error)
    tables = {name: table for name, table in tables.items() if len(table.lines) > 2} or tables
    unreadable = [error for error in errors if "no rows of numbers" not in str(error)]
    if len(tables) + len(unreadable) > 1:
        raise ValueError(
            f"several of the sheets {checks.quoted(sheets)} hold tables; choose one with sheet"
        )
    if not tables:
        raise (unreadable or errors)[0]
    return next(iter(tables.values()))


def _text(cell: Any) -> str:
    return f"{cell:.12g}" if isinstance(cell, float) else str(cell)


def _dates(sheet: Sheet, dayfirst: bool | None) -> tuple[Any, set[int]]:
    """The index or None, and the columns that are not data."""
    names = [name.lower() for name in sheet.names]
    texts = [[_text(cell) for cell in column] for column in sheet.columns]
    # Beside named columns, a first one without a name labels the rows.
    labels = [0] * (not names[0] and any(names)) + [
        j for j, n in enumerate(names) if _DATE_NAMES.fullmatch(n)
    ]
    written = [
        j
        for j, cells in enumerate(texts)
        if 2 * sum(fields(c) is not None for c in cells) > len(cells)
    ]
    year = next(
        (j for j in labels if names[j] in _YEAR_NAMES and fields(texts[j][0], numbers=True)), None
    )
    part = next(
        (j for j, name in enumerate(names) if name in _PART_NAMES and _are_parts(texts[j])), None
    )
    used = {j for j in labels if is_count(sheet.columns[j])} | set(written)
    if year is not None:
        day = names.index("day") if "day" in names and part is not None else None
        used |= {j for j in (year, part, day) if j is not None}
    try:
        if written:
            cells = texts[min(written, key=lambda j: (names[j] != "date", j not in labels))]
            return parse_dates(cells, dayfirst), used | (
                set() if names[0] or 0 not in labels else {0}
            )
        if year is not None and part is not None:
            return parse_dates(cells := _joined(sheet, year, part, day)), used
        for j in sorted(labels, key=lambda j: not names[j]):
            cells, must = texts[j], "dat" in names[j] or j == year
            if is_count(sheet.columns[j]):
                continue
            if all(re.fullmatch(r"(1[6-9]|2[01])\d\d[1-4]", cell) for cell in cells):
                cells = [f"{cell[:4]}Q{cell[4]}" for cell in cells]
            elif "dat" in names[j] and all(re.fullmatch(r"[1-7]\d{4}", cell) for cell in cells):
                pandas = checks.optional("pandas", "read_table")  # a spreadsheet's day numbers
                days = pandas.to_datetime(list(map(int, cells)), unit="D", origin="1899-12-30")
                return as_periods(days.rename("date")), used | {j}
            if must or all(fields(cell, numbers=True) for cell in cells):
                return parse_dates(cells, numbers=True), used | {j}
            if not names[j] and all(cell.isdecimal() for cell in cells):
                used.add(j)
    except DateError as error:
        raise ValueError(
            f"line {sheet.lines[error.row]}: {cells[error.row]!r} {error.reason}"
        ) from None
    return None, used


def _are_parts(cells: list[str]) -> bool:
    """Whether a column holds quarters or months, and is not a variable with such a name."""
    return all(
        re.fullmatch(r"[qm]?(0?[1-9]|1[012])", c.lower()) or c[:3].lower() in MONTHS for c in cells
    )


def _joined(sheet: Sheet, year: int, part: int, day: int | None) -> list[str]:
    """Dates from a year and a quarter or month. A year may be given in its first row alone."""
    cells, last, unit = [], "", _PART_NAMES[sheet.names[part].lower()]
    for row, given in enumerate(sheet.columns[year]):
        last, place = _text(given) or last, _text(sheet.columns[part][row]).lower()
        place = (
            str(1 + MONTHS.index(place[:3])) if place[:3] in MONTHS else place.removeprefix(unit)
        )
        cells.append(
            f"{last}{unit}{place}"
            if day is None
            else f"{last}-{place}-{_text(sheet.columns[day][row])}"
        )
    return cells


@record
class _Values:
    sheet: Sheet
    separator: str | None
    decimal: str | None

    def read(self, used: set[int], columns: Any) -> dict[str, Array]:
        places = [j for j in range(len(self.sheet.names)) if j not in used]
        names = [self.sheet.names[j] or f"y{i + 1}" for i, j in enumerate(places)]
        if not names:
            raise ValueError("it holds dates, but no columns of numbers")
        if columns is None:
            text = [i for i, j in enumerate(places) if self._is_text(self.sheet.columns[j])]
            chosen = [i for i in range(len(names)) if i not in text]
            if not chosen:
                raise ValueError("it holds no columns of numbers")
            if text:
                warn(f"columns of text are left out: {checks.quoted(names[i] for i in text)}")
        else:
            chosen = checks.positions("columns", columns, names)
        for i in chosen:
            if names.count(names[i]) > 1:
                raise ValueError(f"more than one column is named {names[i]!r}")
        mark = self.decimal or self._mark([cell for j in places for cell in self.sheet.columns[j]])
        return {
            names[i]: self._column(names[i], self.sheet.columns[places[i]], mark) for i in chosen
        }

    @staticmethod
    def _is_text(cells: list[Any]) -> bool:
        return not all(map(is_missing, cells)) and not any(map(readings, cells))

    def _mark(self, cells: list[Any]) -> str:
        found = evidence(cells)
        if "." in found and "," in found:
            raise ValueError(
                f"{found['.']!r} has a decimal point and {found[',']!r} a decimal comma; use one"
            )
        if "." in found or "," in found or "?" not in found:
            return "," if "," in found else "."
        doubt, mark = (
            f"{found['?']!r} may have a decimal mark or a thousands separator",
            "." if "." in found["?"] else ",",
        )
        if mark == "," and self.separator != ";":
            raise ValueError(f"{doubt}; say which with decimal")
        if self.separator == ";" and mark == ".":
            warn(f"{doubt}, and is read as a decimal; pass decimal=',' if it is not")
        return mark

    def _column(self, name: str, cells: list[Any], mark: str) -> Array:
        values = np.array([np.nan if is_missing(c) else readings(c).get(mark) for c in cells])
        if values.dtype == object:
            row = list(values).index(None)
            raise ValueError(
                f"line {self.sheet.lines[row]}, column {name!r}: {cells[row]!r} is not a number"
            )
        percents = {isinstance(c, str) and c.endswith("%") for c in cells if not is_missing(c)}
        if len(percents) > 1:
            raise ValueError(
                f"column {name!r} has some values with a percent sign and some without"
            )
        if True in percents:
            warn(f"column {name!r} is read in percent: 5% is 5")
        return values
