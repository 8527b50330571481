"""Finds the one table among a file's rows: past titles, notes and empty rows."""

import itertools
import re
from typing import Any

from varboot._base.record import record
from varboot._input.dates import fields
from varboot._input.numbers import is_missing, readings

# Rows of numbers that are not observations: FRED-MD's codes above them, and sums below.
_CODES = re.compile(r"(transform|factors|t-?code)s?:?", re.IGNORECASE)
_SUMS = re.compile(r"(grand )?(totals?|sum|mean|average):?", re.IGNORECASE)
_SPREADSHEET_ERRORS = re.compile(r"#[A-Z/0]+[!?]")
_UNITS = re.compile(r"[(\[].*[)\]]|.{0,3}%.*|percent", re.IGNORECASE)


@record
class Row:
    line: int
    cells: list[Any]  # stripped text, or a spreadsheet's numbers and dates

    def padded(self, width: int) -> list[Any]:
        return (self.cells + [""] * width)[:width]

    @property
    def width(self) -> int:
        return max((j + 1 for j, cell in enumerate(self.cells) if cell != ""), default=0)

    @property
    def label(self) -> str:
        return str(next(cell for cell in self.cells if cell != ""))


@record
class Sheet:
    names: list[str]  # "" where a column has none
    lines: list[int]
    columns: list[list[Any]]


def is_value(cell: Any) -> bool:
    return bool(readings(cell)) or fields(cell) is not None


def _is_data(row: Row) -> bool:
    blank = (is_missing(cell) or _SPREADSHEET_ERRORS.fullmatch(str(cell)) for cell in row.cells)
    return any(map(is_value, row.cells)) or all(blank)


def find_table(rows: list[Row]) -> Sheet:
    rows = [row for row in rows if row.width and not _CODES.fullmatch(row.label)]
    first = next((i for i, row in enumerate(rows) if _is_data(row)), len(rows))
    rows[first:] = [row for row in rows[first:] if not row.label.startswith("#") or _is_data(row)]
    runs = [list(run) for data, run in itertools.groupby(rows, _is_data) if data]
    if not runs:
        raise ValueError("it holds no rows of numbers")
    body = max(runs, key=lambda run: sum(sum(map(is_value, row.cells)) for row in run))
    for run in runs:
        if run is not body and any(_is_like(row, body[len(body) // 2]) for row in run):
            after = rows[rows.index(min(run, body, key=lambda one: one[0].line)[-1]) + 1]
            raise ValueError(
                f"line {after.line} ({after.label!r}) is text between rows of numbers; remove it, "
                "or keep one table to a file"
            )
    while len(body) > 1 and _is_footnote(body[-1], body[len(body) // 2 - 1]):
        body.pop()
    above = rows[: rows.index(body[0])]
    if len(body) > 1 and _is_numbered_header(body[0], body[1], above):
        above, body = [body[0]], body[1:]

    width = max(row.width for row in body)
    used = [j for j in range(width) if any(row.padded(width)[j] != "" for row in body)]
    names = _header(above, body, used)
    used += [j for j, name in enumerate(names) if name and j not in used]
    columns = list(zip(*(row.padded(len(names)) for row in body), strict=True))
    return Sheet(
        [names[j] for j in sorted(used)],
        [row.line for row in body],
        [list(columns[j]) for j in sorted(used)],
    )


def _is_like(row: Row, typical: Row) -> bool:
    """Whether a stray row has values wherever the table's rows have them."""
    pairs = zip(row.padded(len(typical.cells)), typical.cells, strict=True)
    return all(is_value(a) or (is_missing(a) and a != "") for a, b in pairs if is_value(b))


def _is_footnote(row: Row, typical: Row) -> bool:
    """Whether a last row is a sum, or a note that happens to hold a number."""
    if _SUMS.fullmatch(row.label):
        return True
    words = (
        re.search(r"[^\W\d]{3}", row.label)
        and not is_value(row.label)
        and not is_missing(row.label)
    )
    return (
        bool(words) and is_value(typical.label) and (row.width != typical.width or ":" in row.label)
    )


def _is_numbered_header(row: Row, below: Row, above: list[Row]) -> bool:
    """Whether some columns are named by numbers, such as "date,1,10" or ",0,1,2"."""
    if any(other.width >= row.width for other in above):
        return False
    cells = [str(cell) for cell in row.cells[: row.width]]
    counted = [cell for cell in cells if cell]
    if len(counted) > 1 and counted == [str(j) for j in range(len(counted))]:
        return True
    words = [j for j, cell in enumerate(row.cells) if not is_value(cell) and not is_missing(cell)]
    words += [0] * (row.cells[0] == "" and fields(below.cells[0]) is not None)
    return any(is_value(below.padded(len(row.cells))[j]) for j in words) and not any(
        map(fields, row.cells)
    )


def _header(above: list[Row], body: list[Row], used: list[int]) -> list[str]:
    """The last row above the numbers that names their columns, unless it gives their units."""
    width, candidates = used[-1] + 1, []
    for row in above:
        cells = [" ".join(str(cell).split()) for cell in row.padded(max(width, row.width))]
        short = 1 < row.width == width - 1 and 2 * sum(one.width == width for one in body) > len(
            body
        )
        if short and _is_row_labels([one.cells[0] for one in body]):
            cells = ["", *cells[:-1]]  # R leaves its row names without a heading
        cells[0] = cells[0].lstrip("# ")
        if sum(bool(cells[j]) for j in used) >= max(len(used) - 1, 1):
            candidates.append((row, cells))
    if not candidates:
        if any(row.width > 1 for row in above[-1:]):
            raise ValueError(
                f"line {above[-1].line} does not name all {len(used)} columns below it"
            )
        return [""] * width
    row, cells = candidates[-1]
    if len(candidates) > 1 and _gives_units(cells, candidates[-2][1], used):
        row, cells = candidates[-2]
    if row.width < width and not cells[width - 1]:
        wide = next(one for one in body if one.width == width)
        raise ValueError(
            f"line {wide.line} has {width} fields and the header on line {row.line} has "
            f"{row.width}; a number may hold the separator without quotes"
        )
    return cells


def _gives_units(cells: list[str], before: list[str], used: list[int]) -> bool:
    named = [cells[j] for j in used if cells[j]]
    fewer = len(named) < sum(bool(before[j]) for j in used)
    labelled = named[0].lower().rstrip("s:") == "unit"
    return fewer or labelled or 2 * sum(bool(_UNITS.fullmatch(name)) for name in named) > len(named)


def _is_row_labels(cells: list[Any]) -> bool:
    return is_count(cells) or all(map(fields, cells))


def is_count(cells: list[Any]) -> bool:
    """Whether a column only numbers the rows."""
    numbers = [readings(cell).get(".") for cell in cells]
    return numbers[0] in (0, 1) and numbers == list(
        range(int(numbers[0] or 0), len(cells) + int(numbers[0] or 0))
    )
