"""Tables with their dates across the top, which are turned into long ones."""

import re
from collections.abc import Sequence
from itertools import chain
from operator import itemgetter
from typing import Any

import numpy as np

from varboot._base import DataWarning, checks, record, warn
from varboot._files import keys, sizes
from varboot._files.cells import Row, Sheet, is_value
from varboot._files.columns import Column, Packed, Written, as_text, spread
from varboot._files.numbers import is_missing
from varboot._input import parts
from varboot._input.counting import are_day_numbers, calendar_code
from varboot._input.dates import fields

_FEWEST_DATES, _SEARCHED_ROWS = 4, 100
# Such as "1991 [YR1991]" from the World Bank, and "X1991" from R
_DRESSED_YEAR = re.compile(r"(?:x|yr?_?|f)?(\d{4})(?: \[yr\d{4}\])?", re.IGNORECASE)
_CODED = re.compile(r"[1-7]\d{4}")  # such as 19601, or a spreadsheet's day number
_FLAGS = re.compile(r" [a-z]{1,4}$")  # such as "1.5 p" for a provisional value
_NOTE = re.compile(r"(sources?|notes?)\b|[^:]{1,30}:( |$)", re.IGNORECASE)


@record
class Across:
    labels: list[str]  # the names of the columns before the dates
    dates: list[str]
    places: Sequence[int]  # of their columns
    aside: list[str]  # headings such as "2025E", which have a year and are no date
    body: list[Row]


def find_tables(rows: list[Row]) -> list[Across]:
    """The wide tables, if the rows start with one."""
    top = (i for i in range(min(len(rows) - 1, _SEARCHED_ROWS)) if _heading(rows, i))
    start = next(top, None)
    if start is None or any(_is_dated(row) for row in rows[start + 2 : start + 4]):
        return []
    sizes.check(sum(row.count for row in rows[start + 2 :]), sizes.COLUMNS, "series")
    rows = [one for row in rows[start:] for one in row.each() if one.width]
    tables: list[Across] = []
    skipped = 0
    for i, row in enumerate(rows):
        if i >= skipped and (heading := _heading(rows, i)):
            tables.append(heading[0])
            skipped = i + heading[1]
        elif i >= skipped and _is_series(row, tables[-1]):
            tables[-1].body.append(row)
    return [table for table in tables if table.body]


def _is_dated(row: Row) -> bool:
    """Whether the dates run down the side, so that those on top are the names of columns."""
    text = as_text(row.cells[0])
    return row.width > 1 and (fields(text) is not None or parts.is_year(text))


def _is_series(row: Row, table: Across) -> bool:
    if row.width <= len(table.labels) + 2 and _NOTE.match(row.label):
        return False
    cells = row.cells[table.places[0] : table.places[-1] + 1]
    if any(map(is_value, cells)) or any(cell != "" and is_missing(cell) for cell in cells):
        return True
    # One without values has its labels. A note or a caption has only the first.
    return row.width >= len(table.labels) > 1 or sum(cell != "" for cell in cells) > 1


def _heading(rows: list[Row], i: int) -> tuple[Across, int] | None:
    """A table with no rows yet, if its dates are in this row or these two; and in how many."""
    row = rows[i]
    pairs = (row.cells[j - 1 : j + 1] for j in spread(row.width, 5)[1:])
    probes = (_undressed(as_text(cell or before)) for before, cell in pairs)
    if row.count > 1 or not any(_may_be_date(probe) for probe in probes):
        return None
    cells = [as_text(cell) for cell in row.cells[: row.width]]
    if i + 1 < len(rows) and (found := _years_over_parts(cells, rows[i + 1])):
        return found, 2
    dates = [_undressed(cell) for cell in cells]
    places = [j for j, date in enumerate(dates) if _is_date(date)]
    if len(places) < _FEWEST_DATES:
        return None
    between = set(range(places[0], places[-1])).difference(places)  # for flags, or for space
    if any(cells[j] or any(is_value(r.cell(j)) for r in rows[i + 1 : i + 9]) for j in between):
        return None
    dates, labels, after = [dates[j] for j in places], cells[: places[0]], cells[places[-1] + 1 :]
    if len(set(dates)) < len(dates) or not _is_calendar(dates):
        return None
    if any(map(is_value, after)):
        return None
    aside = [cell for cell in labels + after if any(map(parts.is_year, re.findall(r"\d+", cell)))]
    return Across(labels, dates, places, aside, []), 1


def _may_be_date(cell: str) -> bool:
    """A quick test, which spares most rows of numbers the full one."""
    return parts.is_year(cell[:4]) or _is_date(cell)


def _is_date(cell: str) -> bool:
    return fields(cell, numbers=True) is not None or bool(_CODED.fullmatch(cell))


def _undressed(cell: str) -> str:
    return match[1] if (match := _DRESSED_YEAR.fullmatch(cell)) else cell


def _is_calendar(dates: list[str]) -> bool:
    if any(map(fields, dates)):
        return True
    values = np.array([date.replace(",", ".") for date in dates], dtype=float)
    steps = np.diff(values)
    in_order = bool(steps.min() > 0 or steps.max() < 0)
    even = all(map(parts.is_year, dates)) and (not np.ptp(steps) or np.mean(abs(steps) == 1) > 0.6)
    days = len(dates) >= 12 and values.min() >= 10000 and are_day_numbers(values)
    return in_order and bool(even or days or calendar_code(values) is not None)


def _years_over_parts(years: list[str], below: Row) -> Across | None:
    first = next((j for j, cell in enumerate(years) if parts.is_year(cell)), len(years))
    cells = [as_text(cell) for cell in below.cells[: below.width]]
    if len(cells) < max(first + _FEWEST_DATES, len(years)) or not parts.part_of_year(cells[-1]):
        return None
    found = parts.parts_of_years("", cells[first:])
    if found is None or not all(parts.is_year(cell) for cell in years[first:] if cell):
        return None
    years = years + [""] * (len(cells) - len(years))
    labels = [cells[j] or years[j] for j in range(first)]
    return Across(
        labels, parts.joined(years[first:], found, None), range(first, len(cells)), [], []
    )


def turned(table: Across, by: list[Any] | None, note: str | None) -> Sheet:
    """A row for each date of each series."""
    count, body = len(table.dates), table.body
    sizes.check(len(body) * count, sizes.SLOW_CELLS, "cells across")
    names = _names(table, by)
    if table.aside:
        warn(
            f"columns whose headings are not dates are left out: {checks.quoted(table.aside)}",
            DataWarning,
        )
    pick = itemgetter(*table.places)
    values = chain.from_iterable(pick(row.padded(table.places[-1] + 1)) for row in body)
    flagged = any("\\time" in label.lower() for label in table.labels)  # as Eurostat heads them
    stretches = (
        Packed(np.tile([date.encode() for date in table.dates], len(body))),
        Written(list(chain.from_iterable([name] * count for name in names))),
        Written([_FLAGS.sub("", as_text(cell)) for cell in values] if flagged else list(values)),
    )
    return Sheet(
        ["date", "series", "value"],
        [Column([stretch]) for stretch in stretches],
        np.repeat([row.line for row in body], count),
        turned=True,
        note=note,
    )


def _names(table: Across, by: list[Any] | None) -> list[str]:
    labels = [[as_text(row.cell(j)) for row in table.body] for j in range(len(table.labels))]
    if by is not None:
        chosen = [labels[j] for j in checks.positions("by", by, table.labels)]
    else:  # words make better names than the numbers of lines do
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
            f"by={by} gives several rows one name; add others of {checks.quoted(table.labels)}"
        )
    repeated = {
        name for name, n in zip(*np.unique(names, return_counts=True), strict=True) if n > 1
    }
    return [
        f"{name} (line {row.line})" if name in repeated else name
        for name, row in zip(names, table.body, strict=True)
    ]
