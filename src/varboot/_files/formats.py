"""Tells a file's format by its content, and hands it to the reader of that format."""

import re
from dataclasses import replace
from pathlib import Path
from typing import Any

from varboot._base import checks
from varboot._files import blocks, sizes, text, typed, workbooks
from varboot._files.cells import Row, Sheet
from varboot._files.options import Options
from varboot._files.sheet import NoNumbersError, find_table
from varboot._input.counting import STATA_EPOCH
from varboot._input.parts import MONTHS, part_of_year

# What is not read: how it starts, what it is, and what to do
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


def read(path: Path, options: Options) -> tuple[Sheet, str | None, Any]:
    """The table, its separator if the file is text, and the epoch of its format if it has one."""
    sizes.check(path.stat().st_size, sizes.BYTES, "bytes")
    with path.open("rb") as file:  # a pipe has no size
        content = file.read() if path.is_file() else file.read(sizes.BYTES + 1)
    sizes.check(len(content), sizes.BYTES, "or more bytes")
    suffix = path.suffix.lower()
    _refuse_foreign(content, suffix)
    if content.startswith(workbooks.SIGNATURES):
        book = workbooks.Workbook(content)
        return _from_workbook(book, options), None, book.epoch
    if options.sheet is not None:
        raise ValueError("sheet was given, but this is no Excel workbook")
    stata = suffix == ".dta" or content.startswith(b"<stata_dta>")
    if stata or (content.startswith(b"PAR1") and b"\0" in content[:1000]):
        if options.table not in (None, 0, -1):
            raise ValueError(f"table={options.table} was given, but it holds only one")
        if stata:
            return typed.stata_sheet(content), None, STATA_EPOCH
        return typed.parquet_sheet(content), None, None
    return *_from_text(content, options), None


def _refuse_foreign(content: bytes, suffix: str) -> None:
    if suffix in _PACKED:
        raise ValueError(f"it is a file of {_PACKED[suffix]}; export it from there as CSV")
    for start, what, mend in _FOREIGN:
        if re.match(start, content[:400]):
            raise ValueError(f"it is {what}; {mend}")


def _from_text(content: bytes, options: Options) -> tuple[Sheet, str]:
    content, guessed = text.as_utf8(content, options.encoding)
    content, candidates = text.separators(content)
    errors = []
    for separator in candidates:
        try:
            rows = blocks.split(content, separator, options.decimal)
            sheet = find_table(rows, options)
        except sizes.LimitError:
            raise
        except ValueError as error:
            errors.append(error)
            continue
        _refuse_short_lines(rows, sheet, separator, content.endswith(b"\n"))
        return replace(sheet, guessed=guessed), separator
    raise errors[0]


def _refuse_short_lines(rows: list[Row], sheet: Sheet, separator: str, ended: bool) -> None:
    """Between spaces, it is not known which cell a line lacks; nor if the file stops in it."""
    first, last = sheet.lines[[0, -1]].tolist()
    body = [row for row in rows if first <= row.line <= last and not row.label.startswith("#")]
    usual = len(body[len(body) // 2 if len(body) > 2 else 0].cells) if body else 0
    short = [row.line for row in body if len(row.cells) < usual]
    if short == [last] and part_of_year(sheet.names[-1]) in (MONTHS[-1], "q4"):
        return  # the year is not over
    if short and (separator == " " or (short == [last] == [rows[-1].line] and not ended)):
        raise ValueError(f"line {short[0]} has too few fields; the file may be cut short")


def _from_workbook(book: workbooks.Workbook, options: Options) -> Sheet:
    if options.sheet is not None:
        name = book.names[checks.position("sheet", options.sheet, book.names)]
        return find_table(book.rows(name), options)
    tables, errors = [], []
    for name in book.names:
        rows = book.rows(name)
        try:
            tables.append(find_table(rows, options))
        except NoNumbersError:
            continue
        except ValueError as error:
            errors.append(error)
    tables = [table for table in tables if len(table.lines) > 2] or tables
    if len(tables) + len(errors) > 1:
        raise ValueError(
            f"several of the sheets {checks.quoted(book.names)} hold tables; choose one with sheet"
        )
    if not tables:
        raise errors[0] if errors else NoNumbersError()
    return tables[0]
