"""Excel workbooks in which text stays text. pandas would write a name such as =A1 as a formula."""

import gc
import io
import math
import re
import sys
from collections.abc import Sequence
from datetime import datetime
from typing import Any

from varboot._base import checks
from varboot._display.text import label

# A spreadsheet would run text that starts with one of these as a formula.
FORMULA = ("=", "+", "-", "@", "\t", "\r")
# A workbook writes what XML cannot hold as _xHHHH_, and so too the start of text that looks so.
_ESCAPED = re.compile(r"[\x00-\x08\x0b-\x1f\ufffe\uffff]|_(?=x[0-9A-Fa-f]{4}_)")
_SHEET_ROWS, _SHEET_COLUMNS, _CELL_CHARACTERS = 2**20, 2**14, 2**15 - 1


def plain(cell: Any) -> Any:
    """JSON and workbooks have no NaN or infinity: they become nothing, and "inf" or "-inf"."""
    if isinstance(cell, float) and not math.isfinite(cell):
        return None if math.isnan(cell) else str(cell)
    return cell


def _fill(cell: Any, value: Any) -> None:
    # A workbook's dates have no time zone, and start in 1900.
    is_date = isinstance(value, datetime) and value.tzinfo is None and value.year > 1900
    if is_date or value is None or isinstance(value, int | float):
        cell.value = value
        return
    text = _ESCAPED.sub(lambda found: f"_x{ord(found[0]):04X}_", label(value))
    if len(text) > _CELL_CHARACTERS:
        raise ValueError(f"the name {text[:20]!r}... is too long for a workbook; write CSV")
    cell.value, cell.data_type = text, "s"
    if text.startswith(FORMULA):
        cell.quotePrefix = True  # so that it is still text once it has been edited


def encode(
    heads: Sequence[Sequence[Any]],
    rows: Sequence[Sequence[Any]],
    decimals: Sequence[int | None] = (),
    notes: Sequence[str] = (),
) -> bytes:
    """One sheet. `decimals` says how each column's numbers are shown, and the notes go below."""
    openpyxl = checks.optional("openpyxl", "a workbook")
    lines = [*heads, *rows, *([note] for note in ["", *notes] if notes)]
    for count, most, what in (
        (len(rows), _SHEET_ROWS - len(lines) + len(rows), "rows"),
        (len(heads[0]), _SHEET_COLUMNS, "columns"),
    ):
        if count > most:
            raise ValueError(
                f"the table has {count:,} {what}, and a sheet holds {most:,}; write CSV"
            )
    book = openpyxl.Workbook()
    sheet = book.active
    for i, values in enumerate(lines, 1):
        for j, value in enumerate(values):
            _fill(cell := sheet.cell(i, j + 1), None if value == "" else plain(value))
            if decimals and (shown := decimals[j]) is not None and isinstance(value, float):
                cell.number_format = f"{0:.{shown}f}" if shown <= 12 else "0.000E+00"
    for j in range(len(decimals)):
        longest = max(len(str(line[j])) for line in [*heads, *(() if decimals[j] else rows)])
        letter = openpyxl.utils.get_column_letter(j + 1)
        sheet.column_dimensions[letter].width = min(max(longest, 10) + 2, 40)
    return _saved(book)


def _saved(book: Any) -> bytes:
    buffer, hook = io.BytesIO(), sys.unraisablehook
    try:
        book.save(buffer)
        return buffer.getvalue()
    except OSError as error:
        reason = f"the workbook's temporary file cannot be written: {error}"
        sys.unraisablehook = lambda _: None  # openpyxl fails once more as its writer is freed
    gc.collect()
    sys.unraisablehook = hook
    raise OSError(reason)
