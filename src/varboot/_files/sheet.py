"""Finds the tables among a file's rows: past titles, notes and empty rows."""

import itertools
import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from varboot._base import record
from varboot._files import header, sizes, wide
from varboot._files.cells import Block, Row, Sheet, is_value
from varboot._files.columns import Column, Stretch, Written, as_text, spread
from varboot._files.numbers import is_missing, marks
from varboot._files.options import Options
from varboot._input.dates import fields

# Rows of numbers that are not observations: FRED-MD's codes above them, and sums below.
_CODES = re.compile(r"(transform|factors|t-?code)s?:?", re.IGNORECASE)
_SUMS = re.compile(r"(grand )?(totals?|sum|mean|average):?", re.IGNORECASE)
_SPREADSHEET_ERRORS = re.compile(r"#[A-Z/0]+[!?]")
_CODED_DATE = re.compile(r"(1[6-9]|2[01])\d\d(\d{1,4}|[.,]\d+)?")


class NoNumbersError(ValueError):
    def __str__(self) -> str:
        return "it holds no rows of numbers"


@record
class _Table:
    above: list[Row]  # since the table before
    body: list[Row]

    @property
    def length(self) -> int:
        return sum(row.count for row in self.body)

    @property
    def typical(self) -> Row:
        return self.body[len(self.body) // 2]


def find_table(rows: list[Row], options: Options) -> Sheet:
    """The chosen table among rows that are not empty."""
    series = [row for row in rows if row.count > 1 or not _CODES.fullmatch(row.label)]
    across = wide.find_tables(series)
    tables: Sequence[Any] = across or _tables(series)
    place, note = _choose(tables, options.table)
    if across:
        return wide.turned(across[place], options.by, note)
    return _sheet(tables[place], listed=len(series) < len(rows), note=note)


def _choose(tables: Sequence[Any], given: int | None) -> tuple[int, str | None]:
    """By default, the first of the long tables, with a note about the others."""
    lines = [
        f"{i} (lines {table.body[0].line} to {table.body[-1].line + table.body[-1].count - 1})"
        for i, table in enumerate(tables)
    ]
    listing = ", ".join(lines[:10]) + ", ..." * (len(lines) > 10)
    if given is not None:
        if not -len(tables) <= given < len(tables):
            raise ValueError(f"table={given} is not among its tables, which are {listing}")
        return given, None
    lengths = [sum(row.count for row in table.body) for table in tables]
    place = next(i for i, length in enumerate(lengths) if 2 * length >= max(lengths))
    note = f"it holds the tables {listing}; table {place} is read. Choose one with table"
    return place, note if len(tables) > 1 else None


def _is_data(row: Row) -> bool:
    blank = (is_missing(cell) or _SPREADSHEET_ERRORS.fullmatch(str(cell)) for cell in row.cells)
    return any(map(is_value, row.cells)) or all(blank)


def _runs(rows: list[Row]) -> list[_Table]:
    """Each stretch of rows with numbers, and the text between it and the last."""
    runs: list[_Table] = []
    above: list[Row] = []
    for row in rows:
        if not _is_data(row):
            if not (runs and row.label.startswith("#")):
                above.append(row)
        elif above or not runs:
            runs.append(_Table(above, [row]))
            above = []
        else:
            runs[-1].body.append(row)
    if not runs:
        raise NoNumbersError
    return runs


def _values_in(run: _Table) -> float:
    sample = [run.body[i] for i in spread(len(run.body), 10)]
    return run.length * sum(sum(map(is_value, row.cells)) for row in sample) / len(sample)


def _tables(rows: list[Row]) -> list[_Table]:
    runs = _runs(rows)
    largest = max(runs, key=_values_in) if len(runs) > 1 else runs[0]
    typical, dates = largest.typical, _date_column(largest.body)
    tables: list[_Table] = []
    passed: list[Row] = []
    for run in runs:
        like = (_is_like(run.body[i], typical, dates) for i in spread(len(run.body), 20))
        if not (run is largest or any(like) or _is_dated_table(run)):
            passed += run.above + run.body
            continue
        table, passed = _trimmed(_Table(passed + run.above, run.body)), []
        if tables and _goes_on(tables[-1], table):
            tables[-1].body.extend(table.body)
        elif not tables or _has_own_header(tables[-1], table):
            tables.append(table)
        else:
            raise ValueError(
                f"line {table.above[0].line} ({table.above[0].label!r}) is text between rows of "
                "numbers; remove it, or give the rows below it a header"
            )
    return tables


def _date_column(body: list[Row]) -> int | None:
    """Where the rows seem to have their dates."""
    inner = body[len(body) // 2 : -1] if len(body) > 4 else body[-2:]
    sample = [inner[i] for i in spread(len(inner), 3)]
    for j, cell in enumerate(sample[0].cells):
        if fields(cell) and all(fields(row.cell(j)) for row in sample):
            return j
    first = next(j for j, cell in enumerate(sample[0].cells) if cell != "")
    labels = [as_text(row.cell(first)) for row in sample]
    in_order = labels in (sorted(labels), sorted(labels, reverse=True))
    return first if in_order and all(map(_CODED_DATE.fullmatch, labels)) else None


def _is_like(row: Row, typical: Row, dates: int | None) -> bool:
    """Whether a stray row has values wherever the table's rows have them, or a date and some."""
    cells = [row.cell(j) for j, cell in enumerate(typical.cells) if is_value(cell)]
    if not all(is_value(cell) or is_missing(cell) for cell in cells):
        return False
    dated = dates is not None and fields(as_text(row.cell(dates)), numbers=True) is not None
    return "" not in cells or (dated and sum(map(is_value, cells)) > 1)


def _is_dated_table(run: _Table) -> bool:
    """Whether a run that is unlike the largest is a table too."""
    headed = bool(run.above) and run.above[-1].width >= run.typical.width > 1
    numbers = sum(map(is_value, run.typical.cells)) > 1 and any(map(marks, run.typical.cells))
    return headed and numbers and run.length > 1 and _date_column(run.body) is not None


def _goes_on(before: _Table, table: _Table) -> bool:
    """Whether only a caption for another frequency, or a page's header, lies between the two."""
    dates = _date_column(max(before.body, table.body, key=len))
    if dates is None or len(table.above) > 1:
        return False
    last, first = (fields(as_text(r.cell(dates)), True) for r in (before.body[-1], table.body[0]))
    if last is None or first is None:
        return False
    if last.keys() != first.keys():
        return table.above[0].width == 1 < table.typical.width
    repeated = any(row.cells == table.above[0].cells for row in before.above)
    return repeated and all(row.cell(dates) != table.body[0].cell(dates) for row in before.body)


def _has_own_header(before: _Table, table: _Table) -> bool:
    width = table.typical.width
    headers = [row for row in table.above if row.width >= max(width - 1, min(width, 2))]
    headers = [row for row in headers if not _is_data(row) or header.DATE_NAMES.match(row.label)]
    apart = table.body[0].line - before.body[-1].line - before.body[-1].count > 1
    repeated = any(row.cells == other.cells for row in headers for other in before.above[-1:])
    return bool(headers) and (apart or repeated or _date_column(table.body) is not None)


def _trimmed(table: _Table) -> _Table:
    """Without the notes at its end, and with any metadata at its start moved above it."""
    above, body = list(table.above), list(table.body)
    while len(body) > 1 and _is_footnote(body[-1], body[len(body) // 2 - 1]):
        body.pop()
    dates = _date_column(body)
    while dates is not None and len(body) > 1 and _is_metadata(body[0], dates):
        above.append(body.pop(0))
    if len(body) > 1 and header.is_numbered(body[0], body[1], above):
        above, body = [*above, body[0]], body[1:]
    return _Table(above, body)


def _has_words(cell: Any) -> bool:
    words = re.search(r"[^\W\d]{3}", str(cell)) and not _SPREADSHEET_ERRORS.fullmatch(str(cell))
    return bool(words) and not is_value(cell) and not is_missing(cell)


def _is_metadata(row: Row, dates: int) -> bool:
    """Whether a first row, such as "last update" or one of dashes, has no date and is no data."""
    label = row.cell(dates)
    if row.count > 1 or not (is_missing(label) or _has_words(label)):
        return False
    # With numbers beside it, a label with digits may be a misspelt date.
    return not any(map(marks, row.cells)) or (_has_words(label) and not re.search(r"\d", label))


def _is_footnote(row: Row, typical: Row) -> bool:
    """Whether a last row is a sum, or a note that happens to hold a number."""
    if row.count > 1:
        return False
    unlike = row.width != typical.width or ":" in row.label
    marked = fields(row.label.rpartition(" ")[0], True) and ":" not in row.label  # 1960 (prelim.)
    note = _has_words(row.label) and is_value(typical.label) and unlike and not marked
    return note or bool(_SUMS.fullmatch(row.label))


def _sheet(table: _Table, listed: bool, note: str | None) -> Sheet:
    body = table.body
    width = max(len(row.cells) if row.count > 1 else row.width for row in body)
    sizes.check_shape(table.length, width)
    columns = _columns(body, width)
    used = [j for j, column in enumerate(columns) if any(column.sample) or not column.is_blank]
    names = header.names(table.above, body, used, _date_column(body) == used[0])
    sizes.check_shape(table.length, len(names))
    columns += [Column([Written([""] * table.length)])] * (len(names) - width)
    used = sorted({*used, *(j for j, name in enumerate(names) if name)})
    lines = np.concatenate([_lines(list(rows)) for _, rows in itertools.groupby(body, type)])
    return Sheet(
        [names[j] for j in used],
        [columns[j] for j in used],
        lines,
        start=header.start_date(table.above),
        listed=listed,
        note=note,
    )


def _lines(rows: list[Row]) -> Any:
    if isinstance(rows[0], Block):
        return np.concatenate([np.arange(row.line, row.line + row.count) for row in rows])
    return np.array([row.line for row in rows])


def _columns(body: list[Row], width: int) -> list[Column]:
    layers: list[list[Stretch]] = []
    for _, group in itertools.groupby(body, type):
        rows = list(group)
        for block in (row for row in rows if isinstance(row, Block)):
            lacking = width - len(block.stretches)
            layers.append(block.stretches + [Written([""] * block.count * (lacking > 0))] * lacking)
        if not isinstance(rows[0], Block):
            cells = zip(*(row.padded(width) for row in rows), strict=True)
            layers.append(list(map(Written, cells)))
    return [Column(stretches) for stretches in zip(*layers, strict=True)]
