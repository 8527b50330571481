"""Finds the tables among a file's rows: past titles, notes, footers and empty rows."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from varboot._core.input.dates import fields
from varboot._core.input.parts import MONTHS, part_of_year
from varboot._io.files import header, sizes, wide
from varboot._io.files.columns import Column, Sheet, spread
from varboot._io.files.numbers import is_missing, marks
from varboot._io.files.options import Options
from varboot._io.files.rows import Row, Rows, is_value

# Rows of numbers that are not observations: FRED-MD's codes above them, and sums below.
_CODES = re.compile(r"(transform|factors|t-?code)s?:?", re.IGNORECASE)
_SUMS = re.compile(r"(grand )?(totals?|sum|mean|average):?", re.IGNORECASE)
_CODED_DATE = re.compile(r"(1[6-9]|2[01])\d\d(\d{1,4}|[.,]\d+)?")
_EDGE = 100  # how many rows at either end of a table are searched for notes and codes


class NoNumbersError(ValueError):
    def __str__(self) -> str:
        return "it holds no rows of numbers"


@dataclass(eq=False)
class _Table:
    above: list[Row]  # the rows between the previous table and this one
    body: Rows

    @property
    def typical(self) -> Row:
        return self.body[len(self.body) // 2]


def find_table(rows: Rows, options: Options) -> Sheet:
    codes = [i for i, row in enumerate(rows.take(slice(_EDGE))) if _CODES.fullmatch(row.label)]
    if codes:
        rows = replace(rows, facts=np.delete(rows.facts, codes))
    across = wide.find_tables(rows)
    tables = [] if across else _tables(rows)
    place, note = _choose([table.body for table in across or tables], options.table)
    sheet = wide.turned(across[place], options.by) if across else _sheet(tables[place])
    if not across:
        _refuse_short_lines(tables[place].body, sheet.names)
    return replace(sheet, separator=rows.separator, listed=bool(codes), note=note)


def _choose(bodies: Sequence[Rows], given: int | None) -> tuple[int, str | None]:
    """The position of the table to read, and a warning about any others.

    By default it is the first table that is at least half as long as the longest.
    """
    spans = [f"{i} (lines {one[0].line} to {one[-1].line})" for i, one in enumerate(bodies[:10])]
    listing = ", ".join(spans) + (", ..." if len(bodies) > 10 else "")
    if given is not None:
        if not -len(bodies) <= given < len(bodies):
            raise ValueError(f"table={given} is not among its tables, which are {listing}")
        return given, None
    longest = max(map(len, bodies))
    place = next(i for i, body in enumerate(bodies) if 2 * len(body) >= longest)
    note = f"it holds the tables {listing}; table {place} is read. Choose one with table"
    return place, note if len(bodies) > 1 else None


def _runs(rows: Rows) -> list[_Table]:
    """Splits the rows into runs that have numbers, each with the text above it."""
    is_data = rows.facts["is_data"] > 0
    if not is_data.any():
        raise NoNumbersError
    texts = np.flatnonzero(~is_data)
    if comments := [i for i in texts[texts > is_data.argmax()] if rows[i].label.startswith("#")]:
        return _runs(replace(rows, facts=np.delete(rows.facts, comments)))
    edges = [0, *np.flatnonzero(np.diff(is_data, prepend=False, append=False))]
    stretches = [rows.take(slice(*ends)) for ends in pairwise(edges)]
    return [_Table(list(a), b) for a, b in zip(stretches[::2], stretches[1::2], strict=True)]


def _values_in(run: _Table) -> float:
    """An estimate of the number of values in a run, from ten of its rows."""
    sample = run.body.take(spread(len(run.body), 10))
    return len(run.body) * sum(sum(map(is_value, row.cells)) for row in sample) / len(sample)


def _tables(rows: Rows) -> list[_Table]:
    """The runs that are tables, with those that continue one another joined."""
    runs = _runs(rows)
    largest = max(runs, key=_values_in) if len(runs) > 1 else runs[0]
    typical = largest.typical
    dates = _date_column(largest.body)
    tables: list[_Table] = []
    passed: list[Row] = []
    for run in runs:
        like = (_is_like(row, typical, dates) for row in run.body.take(spread(len(run.body), 20)))
        if not (run is largest or any(like) or _is_dated_table(run)):
            passed += [*run.above, *run.body.take(slice(-_EDGE, None))]
            continue
        table = _trimmed(_Table(passed + run.above, run.body))
        passed = []
        if tables and _goes_on(tables[-1], table):
            tables[-1] = _Table(tables[-1].above, tables[-1].body + table.body)
        elif not tables or _has_own_header(tables[-1], table):
            tables.append(table)
        elif dates is None or not all(_is_footer(row, typical, dates) for row in run.body):
            raise ValueError(
                f"line {table.above[0].line} ({table.above[0].label!r}) is text between rows of "
                "numbers; remove it, or give the rows below it a header"
            )
    return tables


def _date_column(body: Rows) -> int | None:
    """The column that seems to hold the dates, or None.

    Rows from the lower half are tried first, and then earlier ones, in case the footer is long.
    """
    middle = len(body) // 2
    halves = [slice(middle, -1), slice(middle // 2, middle)] if len(body) > 4 else [slice(-2, None)]
    for part in halves:
        inner = body.take(part)
        sample = list(inner.take(spread(len(inner), 3)))
        for j, cell in enumerate(sample[0].cells):
            if not marks(cell) and all(fields(row.cell(j)) for row in sample):
                return j
        first = sample[0].cells.index(sample[0].label)
        labels = [row.cell(first) for row in sample]
        in_order = labels in (sorted(labels), sorted(labels, reverse=True))
        if in_order and all(map(_CODED_DATE.fullmatch, labels)):
            return first
    return None


def _is_like(row: Row, typical: Row, dates: int | None) -> bool:
    """Whether a row has values wherever the `typical` row has them, or a date and some values."""
    cells = [row.cell(j) for j, cell in enumerate(typical.cells) if is_value(cell)]
    if not all(is_value(cell) or is_missing(cell) for cell in cells):
        return False
    dated = dates is not None and fields(row.cell(dates), numbers=True) is not None
    return "" not in cells or (dated and sum(map(is_value, cells)) > 1)


def _is_dated_table(run: _Table) -> bool:
    """Whether a run has its own header, dates and numbers, and so is a table of its own."""
    typical = run.typical
    headed = bool(run.above) and run.above[-1].width >= typical.width > 1
    numbers = sum(map(is_value, typical.cells)) > 1 and any(map(marks, typical.cells))
    return headed and numbers and len(run.body) > 1 and _date_column(run.body) is not None


def _goes_on(before: _Table, table: _Table) -> bool:
    """Whether `table` continues `before`, after a repeated header or a new frequency's caption."""
    dates = _date_column(max(before.body, table.body, key=len))
    if dates is None or len(table.above) > 1:
        return False
    ends = [before.body[0].cell(dates), before.body[-1].cell(dates), table.body[0].cell(dates)]
    last, first = fields(ends[1], True), fields(ends[2], True)
    if last is None or first is None:
        return False
    if last.keys() != first.keys():
        return table.above[0].width == 1 < table.typical.width
    repeated = any(row.cells == table.above[0].cells for row in before.above)
    return repeated and all(row.cell(dates) != ends[2] for row in before.body)


def _has_own_header(before: _Table, table: _Table) -> bool:
    width = table.typical.width
    headers = [
        row
        for row in table.above
        if row.width >= max(width - 1, min(width, 2))
        and (not any(map(is_value, row.cells)) or header.DATE_NAMES.match(row.label))
    ]
    apart = table.body[0].line - before.body[-1].line > 2
    repeated = any(row.cells == other.cells for row in headers for other in before.above[-1:])
    return bool(headers) and (apart or repeated or _date_column(table.body) is not None)


def _trimmed(table: _Table) -> _Table:
    """The table without its footer, and with any metadata at its start moved to `above`."""
    body = table.body
    dates = _date_column(body)
    start, end = 0, len(body)
    while end > 1 and _is_footer(body[end - 1], body[end // 2 - 1], dates):
        end -= 1
    while dates is not None and end - start > 1 and _is_metadata(body[start], dates):
        start += 1
    above = [*table.above, *body.take(slice(start))]
    if end - start > 1 and header.is_numbered(body[start], body[start + 1], above):
        above.append(body[start])
        start += 1
    return _Table(above, body.take(slice(start, end)))


def _has_words(cell: str) -> bool:
    return bool(re.search(r"[^\W\d]{3}", cell)) and not is_value(cell) and not is_missing(cell)


def _is_metadata(row: Row, dates: int) -> bool:
    """Whether a leading row is not an observation, such as "last update" or a row of dashes."""
    label = row.cell(dates)
    # With numbers beside it, a label with digits may be a misspelt date.
    if any(map(marks, row.cells)):
        return _has_words(label) and not re.search(r"\d", label)
    return is_missing(label) or not re.search(r"\d", label) or _has_words(label)


def _is_footer(row: Row, typical: Row, dates: int | None) -> bool:
    """Whether a last row is a summary or a note. A row that may have a misspelt date is not."""
    if _SUMS.fullmatch(row.label):
        return True
    label = row.label if dates is None else row.cell(dates) or row.label
    marked = fields(label.rpartition(" ")[0], True) and ":" not in label  # 1960 (prelim.)
    if fields(label, True) or part_of_year(label) or marked:
        return False
    unlike = row.width != typical.width or ":" in label
    if _has_words(label) and is_value(typical.label) and unlike:
        return True
    if dates is None:
        return False
    if not any(marks(cell) for cell in row.cells if cell != label):  # such as a numbered note
        return any(map(_has_words, row.cells))
    years = len(re.findall(r"\d{4}", label))
    summary = re.search(r"(?i)\b(mean|average|avg|total|sum|since|change|growth)\b", label)
    return years > 1 or bool(summary) or (years == 0 and _has_words(label) and label[0].isalpha())


def _refuse_short_lines(body: Rows, names: list[str]) -> None:
    """Refuses a line with too few fields if the file ends in it, or is split at spaces.

    In the first case it may be cut short. In the second, it is not known which cell is missing.
    """
    lengths = body.facts["length"]
    short = np.flatnonzero(lengths < lengths[len(body) // 2 if len(body) > 2 else 0])
    last = len(short) == 1 and short[0] == len(body) - 1
    if last and part_of_year(names[-1]) in (MONTHS[-1], "q4"):
        return  # a grid of months or quarters whose last year is not over
    stops = last and body.text[body.facts["end"][-1] - 1] != ord("\n")
    if stops or (len(short) and body.separator == " "):
        line = body[short[0]].line
        raise ValueError(f"line {line} has too few fields; the file may be cut short")


def _sheet(table: _Table) -> Sheet:
    body = table.body
    columns = body.columns()
    used = [j for j, column in enumerate(columns) if column.shapes != [""]]
    names = header.names(table.above, body, used, _date_column(body) == used[0])
    sizes.check_shape(len(body), len(names))
    columns += [Column.of([""] * len(body))] * (len(names) - len(columns))
    used = sorted({*used, *(j for j, name in enumerate(names) if name)})
    return Sheet(
        [names[j] for j in used],
        [columns[j] for j in used],
        body.facts["line"].astype(np.int64),
        start=header.start_date(table.above),
    )


def side_by_side(sheet: Sheet) -> list[Sheet]:
    """Splits a sheet into the tables that stand side by side, each with its own dates.

    Their columns of dates must be headed alike, as "Date" and "Date", or "date_gdp" and "date_cpi".
    """
    names, columns = sheet.names, sheet.columns
    starts = [j for j, column in enumerate(columns) if fields(column.text(0))]
    spans = list(pairwise([*starts, len(columns)]))
    if len(starts) < 2 or starts[0] or any(end - start < 2 for start, end in spans):
        return [sheet]
    if len({names[j].lower().rstrip("0123456789._ ")[:4] for j in starts}) > 1:
        return [sheet]
    dates = [columns[j][:] for j in starts]
    if all(cells == dates[0] for cells in dates) or any(len(set(cells)) == 1 for cells in dates):
        return [sheet]
    tables = []
    for start, end in spans:  # each without the blank rows below it
        cells = np.array([column[:] for column in columns[start:end]], dtype=object)
        length = int(np.flatnonzero((cells != "").any(axis=0))[-1]) + 1
        own = [column.head(length) for column in columns[start:end]]
        lines = sheet.lines[:length]
        tables.append(replace(sheet, names=names[start:end], columns=own, lines=lines))
    return tables
