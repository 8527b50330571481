"""Turns a file's bytes into rows of cells."""

import codecs
import csv
import io
import re
import warnings
from collections.abc import Iterable
from typing import Any

from varboot._base import checks
from varboot._input.numbers import is_missing
from varboot._input.sheet import Row, is_value

_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
]
_SEPARATORS = ("\t", ";", ",", "|", " ", "\x1f")  # the last stands for a single column
_SNIFFED_LINES = 300
_INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\x1a"))


def decode(content: bytes, encoding: str | None) -> tuple[str, bool]:
    """The text, and whether its code page is a guess."""
    marked = next((name for mark, name in _MARKS if content.startswith(mark)), None)
    if not marked and 4 * content[:2000].count(0) > len(content[:2000]):
        marked = (
            "utf-16-le" if content[1:2000:2].count(0) > content[:2000:2].count(0) else "utf-16-be"
        )
    try:
        text, guessed = content.decode(encoding or marked or "utf-8"), False
    except LookupError:
        raise ValueError(f"encoding={encoding!r} is not known") from None
    except UnicodeError as error:
        if encoding or marked:
            raise ValueError(f"it is not {encoding or marked} text ({error})") from None
        text, guessed = content.decode("cp1252", errors="replace"), True
    if "\0" in text.rstrip("\0"):
        raise ValueError("it is neither text, nor an Excel or Stata file")
    return text.rstrip("\0").translate(_INVISIBLE), guessed


def split(text: str, separator: str, limit: int | None = None) -> list[Row]:
    lines: Iterable[str] = io.StringIO(text, newline=None)
    if separator == " ":
        lines = (line.replace("\t", " ").strip() for line in lines)
    reader, rows = csv.reader(lines, delimiter=separator, skipinitialspace=True), list[Row]()
    try:
        for cells in reader:
            if (
                any(
                    "\n" in cell and any(map(is_value, re.split(r"[\n,;\t]", cell)))
                    for cell in cells
                )
                and len(max(cells, key=len)) > 200
            ):
                raise csv.Error("a quotation mark is never closed")
            # A spreadsheet keeps text from being read as a number by ="..." or a leading quote.
            rows.append(
                Row(reader.line_num, [re.sub(r'^="(.*)"$', r"\1", cell).strip() for cell in cells])
            )
            if len(rows) == limit:
                break
    except csv.Error as error:
        raise ValueError(f"line {rows[-1].line + 1 if rows else 1}: {error}") from None
    return rows


def separators(text: str) -> tuple[str, list[str]]:
    """The text without any "sep=" line, and the separators that split it best, likeliest first."""
    if declared := re.match(r'"?sep=(.)"?[^\S\r\n]*(?=[\r\n])', text):
        return text[declared.end() :], [declared[1]]
    shares = {}
    for separator in _SEPARATORS:
        try:
            rows = split(text, separator, _SNIFFED_LINES)
        except ValueError:
            continue
        rows = [row for row in rows[len(rows) // 2 :] if row.width]
        if separator == _SEPARATORS[-1] or 2 * sum(len(row.cells) > 1 for row in rows) > len(rows):
            # The share of the characters that end up in numbers and dates
            good = sum(
                len(cell) + 1
                for row in rows
                for cell in row.cells
                if is_value(cell) or is_missing(cell)
            )
            shares[separator] = good / max(
                sum(len(cell) + 1 for row in rows for cell in row.cells), 1
            )
    return text, [s for s in shares if shares[s] >= max(shares.values()) - 0.02] or [","]


def _cells(values: Iterable[Any]) -> list[Any]:
    pandas = checks.optional("pandas", "read_table")
    return [
        "" if pandas.isna(cell) else cell.strip() if isinstance(cell, str) else cell
        for cell in values
    ]


def excel_sheets(content: bytes) -> dict[str, list[Row]]:
    pandas = checks.optional("pandas", "read_table")
    if content.startswith(b"PK"):
        checks.optional("openpyxl", "reading Excel files")
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", module="openpyxl")  # about styles
            sheets = pandas.read_excel(
                io.BytesIO(content), None, header=None, dtype=object, na_filter=False
            )
    except Exception as error:  # the readers raise many kinds for a damaged file
        raise ValueError(
            f"it cannot be read as an Excel workbook ({error}); save it as .xlsx or CSV"
        ) from None
    return {
        str(name): [Row(line, _cells(cells)) for line, cells in enumerate(frame.to_numpy(), 1)]
        for name, frame in sheets.items()
    }


def stata_rows(content: bytes) -> list[Row]:
    pandas = checks.optional("pandas", "read_table")
    try:
        frame = pandas.read_stata(io.BytesIO(content), convert_categoricals=False)
    except Exception as error:
        raise ValueError(f"it cannot be read as a Stata file ({error})") from None
    rows = [frame.columns, *frame.astype(object).to_numpy()]
    # Missing values are marked, so that a row of them is not taken for an empty one.
    return [
        Row(line, [cell if cell != "" else "." for cell in _cells(row)])
        for line, row in enumerate(rows)
    ]
