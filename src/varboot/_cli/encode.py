"""Tables and figures as the bytes of a file. In every format, the user's text stays text."""

import gc
import io
import json
import math
import re
import sys
from collections.abc import Callable
from datetime import datetime
from functools import partial
from pathlib import Path
from typing import Any

from varboot._base import checks

# A spreadsheet would run text that starts with one of these as a formula.
_FORMULA = ("=", "+", "-", "@", "\t", "\r")
# A workbook writes what XML cannot hold as _xHHHH_, and so too the start of text that looks so.
_ESCAPED = re.compile(r"[\x00-\x08\x0b-\x1f\ufffe\uffff]|_(?=x[0-9A-Fa-f]{4}_)")
_SHEET_ROWS, _CELL_CHARACTERS = 2**20, 2**15 - 1
# Names that promise a kind of file that is not written.
_FOREIGN = re.compile(
    r"xls[bm]?|xlt[mx]?|ods|dta|sav|sas7bdat|rds|rdata|mat|parquet|feather|arrow|h5|hdf5|np[yz]|"
    r"pkl|pickle|gz|bz2|xz|zst|zip|pdf|png|svg|jpe?g|docx?|html?|xml"
)


def _plain(cell: Any) -> Any:
    """JSON and workbooks have no NaN or infinity: they become nothing, and "inf" or "-inf"."""
    if isinstance(cell, float) and not math.isfinite(cell):
        return None if math.isnan(cell) else str(cell)
    return cell


def _as_text(frame: Any, separator: str) -> bytes:
    def guard(cell: Any) -> Any:
        return f"'{cell}" if isinstance(cell, str) and cell.startswith(_FORMULA) else cell

    return frame.map(guard).to_csv(index=False, sep=separator, lineterminator="\n").encode()


def _as_json(frame: Any) -> bytes:
    records = [{key: _plain(cell) for key, cell in row.items()} for row in frame.to_dict("records")]
    lines = (json.dumps(record, ensure_ascii=False, default=str) for record in records)
    return ("[\n" + ",\n".join(lines) + "\n]\n").encode()


def _as_workbook(frame: Any) -> bytes:
    openpyxl = checks.optional("openpyxl", "a workbook")
    if len(frame) >= _SHEET_ROWS:
        raise ValueError(
            f"the table has {len(frame):,} rows, and a sheet holds {_SHEET_ROWS - 1:,}; write CSV"
        )
    book = openpyxl.Workbook()

    def fill(cell: Any, value: Any) -> None:
        # A workbook's dates have no time zone, and start in 1900.
        is_date = isinstance(value, datetime) and value.tzinfo is None and value.year > 1900
        if is_date or value is None or isinstance(value, int | float):
            cell.value = value
            return
        text = _ESCAPED.sub(lambda found: f"_x{ord(found[0]):04X}_", str(value))
        if len(text) > _CELL_CHARACTERS:
            raise ValueError(f"the name {text[:20]!r}... is too long for a workbook; write CSV")
        cell.value, cell.data_type = text, "s"
        if text.startswith(_FORMULA):
            cell.quotePrefix = True  # so that it is still text once it has been edited

    for row, values in enumerate([frame.columns, *frame.itertuples(index=False)], 1):
        for column, value in enumerate(values, 1):
            fill(book.active.cell(row, column), _plain(value))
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


TABLES: dict[str, Callable[[Any], bytes]] = {
    "csv": partial(_as_text, separator=","),
    "tsv": partial(_as_text, separator="\t"),
    "json": _as_json,
    "xlsx": _as_workbook,
}


def table_format(given: str | None, path: str) -> str:
    """The format that is asked for, or else that the file's name implies."""
    suffix = path.lower().rpartition(".")[2] if "." in path else ""
    if given is None and _FOREIGN.fullmatch(suffix):
        raise ValueError(
            f"--output: a table cannot be written as .{suffix}; end the name in one of "
            f"{', '.join(f'.{name}' for name in TABLES)}, or give --format"
        )
    chosen = given or (suffix if suffix in TABLES else "csv")
    if chosen == "xlsx":
        checks.optional("openpyxl", "a workbook")
    return chosen


def image(figure: Any, path: str) -> bytes:
    buffer = io.BytesIO()
    figure.savefig(buffer, format=Path(path).suffix[1:] or "png", dpi=130)
    return buffer.getvalue()
