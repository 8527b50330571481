"""Excel workbooks in which text stays text, and is never a formula or a link."""

import io
import math
from collections.abc import Sequence
from datetime import datetime
from functools import partial
from typing import Any

from varboot._core.base import checks, limits
from varboot._core.display.text import label

# A spreadsheet would run text that starts with one of these as a formula.
FORMULA = ("=", "+", "-", "@", "\t", "\r")
_SHEET_ROWS, _SHEET_COLUMNS, _CELL_CHARACTERS = 2**20, 2**14, 2**15 - 1


def plain(cell: Any) -> Any:
    """Turns NaN into None and an infinity into "inf" or "-inf": JSON and workbooks lack them."""
    if isinstance(cell, float) and not math.isfinite(cell):
        return None if math.isnan(cell) else str(cell)
    return cell


def _cell(value: Any) -> Any:
    """The value as a number or a date if a workbook can hold it so, and else as text."""
    # A workbook's dates have no time zone, and start in 1900.
    is_date = isinstance(value, datetime) and value.tzinfo is None and value.year > 1900
    if is_date or value is None or isinstance(value, int | float):
        return plain(value)
    text = label(value)
    if len(text) > _CELL_CHARACTERS:
        raise ValueError(f"the name {text[:20]!r}... is too long for a workbook; write CSV")
    return text


def _write_text(quoted: Any, sheet: Any, row: int, column: int, text: str, *_: Any) -> int:
    """Writes a string for xlsxwriter, which would make a formula of "{=A1}" whatever its options.

    The `quoted` format keeps what looks like a formula as text even after a user edits the cell.
    """
    if not text:
        return 0
    if text.startswith("<r>"):  # In one piece, xlsxwriter would take it for its own markup.
        return sheet.write_rich_string(row, column, text[0], text[1], text[2:])
    return sheet.write_string(row, column, text, quoted if text.startswith(FORMULA) else None)


def encode(
    heads: Sequence[Sequence[Any]],
    rows: Sequence[Sequence[Any]],
    decimals: Sequence[int | None] = (),
    notes: Sequence[str] = (),
) -> bytes:
    """The bytes of a workbook with one sheet: the header's lines, the rows, and then the notes.

    `decimals` says how each column's numbers are shown, with None for a column of labels.
    """
    pandas = checks.optional("pandas", "a workbook")
    checks.optional("xlsxwriter", "a workbook")
    lines = [*heads, *rows]
    if notes:
        blanks = [None] * (len(heads[0]) - 1)
        lines += [[note, *blanks] for note in ["", *notes]]
    other_lines = len(lines) - len(rows)
    for count, most, what in (
        (len(rows), _SHEET_ROWS - other_lines, "rows"),
        (len(heads[0]), _SHEET_COLUMNS, "columns"),
    ):
        if count > most:
            raise ValueError(
                f"the table has {count:,} {what}, and a sheet holds {most:,}; write CSV"
            )
    cells = pandas.DataFrame([list(map(_cell, line)) for line in lines], dtype=object)
    buffer = io.BytesIO()
    settings = {"options": {"in_memory": True}}
    with pandas.ExcelWriter(buffer, engine="xlsxwriter", engine_kwargs=settings) as writer:
        book = writer.book
        sheet = book.add_worksheet("Sheet")
        sheet.add_write_handler(str, partial(_write_text, book.add_format({"quote_prefix": True})))
        for j, shown in enumerate(decimals):
            with_text = [*heads, *rows] if shown is None else heads
            longest = max(len(label(line[j])) for line in with_text)
            style = book.add_format({"num_format": _number_format(shown)})
            sheet.set_column(j, j, min(max(longest, 10) + 2, 40), style)
        cells.to_excel(writer, sheet_name="Sheet", header=False, index=False)
    return buffer.getvalue()


def _number_format(decimals: int | None) -> str:
    """Excel's code for so many decimals. More than a user may ask for means exponents."""
    if decimals is None:
        return "General"
    return f"{0:.{decimals}f}" if decimals <= limits.ARGUMENTS["digits"] else "0.000E+00"
