"""Tells a file's format by its content, and hands it to the reader of that format."""

import re
from pathlib import Path
from typing import Any

from varboot._core.base import DataWarning, checks, warn
from varboot._core.input.counting import STATA_EPOCH
from varboot._io.files import sizes, text, typed, workbooks
from varboot._io.files.columns import Sheet
from varboot._io.files.options import Options
from varboot._io.files.sheet import NoNumbersError, find_table

# Formats that are not read: the first bytes, the format's name, and the advice to give
_FOREIGN = [
    (rb"(?s).{0,300}<gretldata", "a gretl file", "export it from gretl as CSV"),
    (rb"\x1f\x8b|BZh\d1AY|\xfd7zXZ|7z\xbc\xaf", "compressed", "unpack it"),
    (rb"\$FL[23]", "an SPSS file", "export it as CSV"),
    (rb"\x00{12}\xc2\xea\x81|HEADER RECORD\*{7}", "a SAS file", "export it as CSV"),
    (rb"MATLAB \d\.\d MAT", "a MATLAB file", "export it as CSV"),
    (rb"New MicroTSP Workfile", "an EViews workfile", "export it as CSV"),
    (rb"ARROW1", "a Feather file", "save it as Parquet"),
    (rb"%PDF-", "a PDF", "download the table as CSV"),
    (rb"(?i)\s*<(!doctype|html|table|\?xml)", "a web page or XML", "save the table as CSV"),
]
_PACKED = {".gdt": "gretl", ".gdtb": "gretl", ".rdata": "R", ".rda": "R", ".rds": "R"}


def read(path: Path, options: Options) -> tuple[Sheet, Any]:
    """The file's table, and the date of day 0 in its format, or None."""
    sizes.check(path.stat().st_size, sizes.BYTES, "bytes")
    with path.open("rb") as file:  # a pipe has no size
        content = file.read() if path.is_file() else file.read(sizes.BYTES + 1)
    sizes.check(len(content), sizes.BYTES, "or more bytes")
    suffix = path.suffix.lower()
    _refuse_foreign(content, suffix)
    if content.startswith(workbooks.SIGNATURES):
        book = workbooks.Workbook(content)
        return _from_workbook(book, options), book.epoch
    if options.sheet is not None:
        raise ValueError("sheet was given, but this is no Excel workbook")
    stata = suffix == ".dta" or content.startswith(b"<stata_dta>")
    if stata or (content.startswith(b"PAR1") and b"\0" in content[:1000]):
        if options.table not in (None, 0, -1):
            raise ValueError(f"table={options.table} was given, but it holds only one")
        if stata:
            return typed.stata_sheet(content), STATA_EPOCH
        return typed.parquet_sheet(content), None
    return _from_text(content, options), None


def _refuse_foreign(content: bytes, suffix: str) -> None:
    if suffix in _PACKED:
        raise ValueError(f"it is a file of {_PACKED[suffix]}; export it from there as CSV")
    for start, what, mend in _FOREIGN:
        if re.match(start, content[:400]):
            raise ValueError(f"it is {what}; {mend}")


def _from_text(content: bytes, options: Options) -> Sheet:
    rows, guessed_cp1252 = text.rows_of(content, options.encoding)
    sheet = find_table(rows, options)
    if guessed_cp1252 and (foreign := [name for name in sheet.names if not name.isascii()]):
        warn(
            f"the names {checks.quoted(foreign[:20])} were read as Windows-1252; if they look "
            "wrong, pass encoding",
            DataWarning,
        )
    return sheet


def _from_workbook(book: workbooks.Workbook, options: Options) -> Sheet:
    """The table on the chosen sheet, or on the only sheet with one. Visible sheets come first."""
    if options.sheet is not None:
        name = book.names[checks.position("sheet", options.sheet, book.names)]
        return find_table(book.rows(name), options)
    for names in (book.visible, [name for name in book.names if name not in book.visible]):
        tables, errors = [], []
        for rows in map(book.rows, names):
            try:
                tables.append(find_table(rows, options))
            except NoNumbersError:
                continue
            except ValueError as error:
                errors.append(error)
        tables = [table for table in tables if len(table.columns[0]) > 2] or tables
        if len(tables) + len(errors) > 1:
            raise ValueError(
                f"several of the sheets {checks.quoted(names)} hold tables; choose one with sheet"
            )
        if errors:
            raise errors[0]
        if tables:
            return tables[0]
    raise NoNumbersError
