"""Wide tables, which have their dates across the top and are transposed."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from varboot._core.base import DataWarning, checks, warn
from varboot._core.input import parts
from varboot._core.input.counting import are_day_numbers, calendar_code
from varboot._core.input.dates import fields
from varboot._io.files import keys, sizes
from varboot._io.files.columns import Column, Sheet, spread
from varboot._io.files.numbers import is_missing
from varboot._io.files.rows import Row, Rows, is_value

_FEWEST_DATES, _SEARCHED_ROWS = 4, 100
# Such as "1991 [YR1991]" from the World Bank, and "X1991" from R
_DECORATED_YEAR = re.compile(r"(?:x|yr?_?|f)?(\d{4})(?: \[yr\d{4}\])?", re.IGNORECASE)
_CODED = re.compile(r"[1-7]\d{4}")  # such as 19601, or a spreadsheet's day number
_FLAGS = re.compile(r" +[A-Za-z@|]{1,8}$")  # such as "1.5 p" for provisional, "@C" for confidential
_LIKE_A_NUMBER = re.compile(r"\W*\d(?!\d*=)")  # but not 2015=100
_NOTE = re.compile(r"(sources?|notes?)\b|[^:]{1,30}:( |$)", re.IGNORECASE)


@dataclass(eq=False)
class Across:
    """A wide table: its heading, and a row of `body` for each series."""

    labels: dict[int, str]  # the heading of each column that labels the series, by position
    dates: list[str]
    places: Sequence[int]  # the column of each date
    aside: list[str]  # headings such as "2025E", which have a year and are no date
    line: int
    body: Rows


def find_tables(rows: Rows) -> list[Across]:
    """The wide tables, if the rows start with one."""
    top = (i for i in range(min(len(rows) - 1, _SEARCHED_ROWS)) if _heading(rows, i))
    start = next(top, None)
    if start is None or any(map(_is_dated, rows.take(slice(start + 2, start + 4)))):
        return []
    sizes.check(len(rows) - start - 2, sizes.COLUMNS, "series")
    tables: list[tuple[Across, list[int]]] = []
    i = start
    while i < len(rows):
        table, height = _heading(rows, i) or (None, 1)
        if table:
            tables.append((table, []))
        elif _is_series(rows[i], tables[-1][0]):
            tables[-1][1].append(i)
        i += height
    return [replace(table, body=rows.take(places)) for table, places in tables if places]


def _is_dated(row: Row) -> bool:
    """Whether a row starts with a date. If rows do, the table is not a wide one."""
    return row.width > 1 and (fields(row.cells[0]) is not None or parts.is_year(row.cells[0]))


def _is_series(row: Row, table: Across) -> bool:
    """Whether a row below the heading is a series, and not a note, a caption or units."""
    if row.width <= len(table.labels) + 2 and _NOTE.match(row.label):
        return False
    cells = list(filter(None, row.cells[table.places[0] : table.places[-1] + 1]))
    # An empty series has all its labels, whereas a caption fills only the first.
    if not cells:
        return row.width >= len(table.labels) > 1
    # A note or a row of units is mostly words, and is short or has no label.
    numeric = sum(bool(_LIKE_A_NUMBER.match(cell)) or is_missing(cell) for cell in cells)
    labelled = any(map(row.cell, table.labels))
    full = 2 * len(cells) > len(table.dates)
    if len(cells) == 1:
        return is_value(_FLAGS.sub("", cells[0])) or is_missing(cells[0])
    return 2 * numeric > len(cells) or (full and (labelled or numeric > 0))


def _heading(rows: Rows, i: int) -> tuple[Across, int] | None:
    """Reads row `i` as the heading of a wide table, or returns None.

    Returns the table and the heading's height, which is 2 for years above quarters or months. The
    table's `body` is only a preview, which `find_tables` replaces.
    """
    row = rows[i]
    pairs = (row.cells[j - 1 : j + 1] for j in spread(row.width, 5)[1:])
    probes = (_undecorated(cell or before) for before, cell in pairs)
    if not any(parts.is_year(probe[:4]) or _is_date(probe) for probe in probes):
        return None
    cells = row.cells[: row.width]
    below = rows.take(slice(i + 1, i + 9))
    if len(below) and (found := _years_over_parts(cells, below)):
        return found, 2
    dates = [_undecorated(cell) for cell in cells]
    places = [j for j, date in enumerate(dates) if _is_date(date)]
    if len(places) < _FEWEST_DATES:
        return None
    # Columns between the dates may hold flags, or nothing.
    between = set(range(places[0], places[-1])).difference(places)
    if any(cells[j] for j in between) or any(is_value(r.cell(j)) for r in below for j in between):
        return None
    dates = [dates[j] for j in places]
    labels = cells[: places[0]]
    after = cells[places[-1] + 1 :]
    if len(set(dates)) < len(dates) or not _is_calendar(dates):
        return None
    if any(map(is_value, after)):
        return None
    aside = [cell for cell in labels + after if any(map(parts.is_year, re.findall(r"\d+", cell)))]
    beside = range(places[0]) or range(places[-1] + 1, len(cells))
    return Across({j: cells[j] for j in beside}, dates, places, aside, row.line, below), 1


def _is_date(cell: str) -> bool:
    return fields(cell, numbers=True) is not None or bool(_CODED.fullmatch(cell))


def _undecorated(cell: str) -> str:
    """A heading without the decoration around its date, such as "1991" for "X1991"."""
    if match := _DECORATED_YEAR.fullmatch(cell):
        return match[1]
    return cell if is_value(cell) else (parts.completed([cell]) or [cell])[0]


def _is_calendar(dates: list[str]) -> bool:
    """Whether the headings are dates: written as such, or numbers that step like dates."""
    if any(map(fields, dates)):
        return all(fields(date) or parts.is_year(date) for date in dates)
    values = np.array([date.replace(",", ".") for date in dates], dtype=float)
    steps = np.diff(values)
    in_order = bool(steps.min() > 0 or steps.max() < 0)
    even = all(map(parts.is_year, dates)) and (not np.ptp(steps) or np.mean(abs(steps) == 1) > 0.6)
    days = len(dates) >= 12 and values.min() >= 10000 and are_day_numbers(values)
    return in_order and bool(even or days or calendar_code(values) is not None)


def _years_over_parts(years: list[str], below: Rows) -> Across | None:
    """The table whose heading is a row of years above one of quarters or months, or None."""
    first = next((j for j, cell in enumerate(years) if parts.is_year(cell)), len(years))
    cells = below[0].cells[: below[0].width]
    if len(cells) < max(first + _FEWEST_DATES, len(years)) or not parts.part_of_year(cells[-1]):
        return None
    found = parts.parts_of_years("", cells[first:])
    if found is None or not all(parts.is_year(cell) for cell in years[first:] if cell):
        return None
    years = years + [""] * (len(cells) - len(years))
    labels = {j: cells[j] or years[j] for j in range(first)}
    dates = parts.joined(years[first:], found, None)
    return Across(labels, dates, range(first, len(cells)), [], below[0].line, below)


def turned(table: Across, by: list[Any] | None) -> Sheet:
    """The transposed table: a column of the dates, and one for each series."""
    sizes.check_shape(len(table.dates), len(table.body))
    if table.aside:
        warn(
            f"columns whose headings are not dates are left out: {checks.quoted(table.aside)}",
            DataWarning,
        )
    # Eurostat's files have a heading such as geo\time, and flags after their numbers.
    flagged = any("\\time" in label.lower() for label in table.labels.values())
    columns = [Column.of(table.dates)]
    labels = []
    for row in table.body:
        written = row.written + [""] * table.places[-1]
        cells = (written[j] for j in table.places)
        columns.append(Column.of((_FLAGS.sub("", cell) for cell in cells) if flagged else cells))
        labels.append([row.cell(j) for j in table.labels])
    names = _names(table, list(map(list, zip(*labels, strict=True))), by)
    lines = np.r_[table.line, table.body.facts["line"]]
    return Sheet(["date", *names], columns, lines, turned=True)


def _names(table: Across, labels: list[list[str]], by: list[Any] | None) -> list[str]:
    headings = list(table.labels.values())
    if by is not None:
        chosen = [labels[j] for j in checks.positions("by", by, headings)]
    else:  # prefer columns of words to those of line numbers
        words = [cells for cells in labels if any(cells) and not all(map(is_value, cells))]
        if len(table.body) > 1 and all(len(set(cells)) == 1 for cells in words):
            words = labels
        places = keys.identifying(words, np.zeros(len(table.body), dtype=np.int64))
        most_varied = sorted(words, key=lambda cells: -len(set(cells)))[:1]
        chosen = [words[j] for j in places] if places else most_varied
    names = keys.series_names(chosen) if chosen else [""] * len(table.body)
    names = [name or f"y{i + 1}" for i, name in enumerate(names)]
    if by is not None and len(set(names)) < len(names):
        raise ValueError(
            f"by={by} gives several rows one name; add others of {checks.quoted(headings)}"
        )
    counts = Counter(names)
    return [
        f"{name} (line {line})" if counts[name] > 1 else name
        for name, line in zip(names, table.body.facts["line"], strict=True)
    ]
