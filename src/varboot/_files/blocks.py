"""Splits text into rows. Long stretches of nothing but data are left to pandas, as blocks.

The first and last lines, and those around anything irregular, are read one by one, so that titles,
headers and notes are always seen as they are written.
"""

import io
import warnings
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np

from varboot._base import Workers, checks, record
from varboot._files import numbers, sizes
from varboot._files.cells import Block, Row, is_value
from varboot._files.columns import Packed, Parsed, Stretch, Written
from varboot._files.text import Cursor
from varboot._input.dates import fields
from varboot._input.shapes import Shapes

EDGE_LINES = 10
SMALLEST_BLOCK, USUAL_BLOCK = 2**14, 2**21  # bytes
_BYTES_A_COLUMN, _MOST_THREADS = 25_000, 4  # pandas has a fixed cost for each column of a block
_MISSING = sorted(
    {form for word in numbers.MISSING for form in (word, word.upper(), word.title())} | {"NaN"}
)


@record
class _Lines:
    start: int
    end: int
    first: int  # the number of the first
    count: int


def split(text: bytes, separator: str, decimal: str | None) -> list[Row]:
    """The rows that are not empty."""
    slow, rows = sizes.SlowCells(), []
    for row in _Splitter(text, separator, decimal).rows():
        slow.add_row(len(row.cells))
        if row.width:
            rows.append(row)
    return rows


class _Splitter:
    def __init__(self, text: bytes, separator: str, decimal: str | None) -> None:
        self.text, self.separator, self.decimal = text, separator, decimal
        self.cursor = Cursor(text, separator)
        self._run = 0  # how many of the last rows have had values

    def rows(self) -> Iterator[Row]:
        width = 0
        for row in self._one_by_one(0):
            width = len(row.cells)
            yield row
        tail = len(self.text)
        for _ in range(EDGE_LINES):
            tail = max(self.text.rfind(b"\n", 0, tail), 0)
        pieces = self._cut(tail + 1, max(USUAL_BLOCK, width * _BYTES_A_COLUMN))
        sizes.check_shape(sum(piece.count for piece in pieces), width)
        workers = Workers(min(Workers().threads, _MOST_THREADS), progress=False)
        with warnings.catch_warnings():  # pandas changes the filters, and threads may leave them so
            blocks = workers.map(self._block, pieces, "reading") if pieces else []
        for piece, block in zip(pieces, blocks, strict=True):
            yield from self._rows_of(piece, block)
        yield from self.cursor.rows(len(self.text))

    def _one_by_one(self, until: int) -> Iterator[Row]:
        """Rows up to this position, and on until enough in a row have had values."""
        rows, unsettled = self.cursor.rows(len(self.text)), 0
        while self.cursor.position < until or self._run < EDGE_LINES:
            if (row := next(rows, None)) is None:
                return
            if row.width:
                self._run = self._run + 1 if any(map(is_value, row.cells)) else 0
            unsettled = unsettled + 1 if self._run < EDGE_LINES else 0
            sizes.check(unsettled, sizes.TEXT_LINES, "or more lines without a table")
            yield row

    def _cut(self, until: int, size: int) -> list[_Lines]:
        """Pieces of about this size, from the cursor on."""
        pieces, start, line = [], self.cursor.position, self.cursor.line
        while until - start >= SMALLEST_BLOCK:
            end = self.text.find(b"\n", min(start + size, until - 1)) + 1
            characters = np.frombuffer(self.text, np.uint8, end - start, start)
            pieces.append(_Lines(start, end, line, int(np.count_nonzero(characters == ord("\n")))))
            start, line = end, line + pieces[-1].count
        return pieces

    def _rows_of(self, piece: _Lines, block: Block | None) -> Iterator[Row]:
        """The piece as one block, or else in parts, down to the rows of what is irregular."""
        cursor = self.cursor
        if block and cursor.position == piece.start:
            cursor.position, cursor.line = piece.end, piece.first + piece.count
            yield block
            return
        if piece.count > 8 and piece.end - piece.start > 4 * SMALLEST_BLOCK:
            for part in self._cut(piece.end, (piece.end - piece.start) // 4):
                yield from self._rows_of(part, self._block(part))
        yield from self._one_by_one(piece.end)

    def _block(self, piece: _Lines) -> Block | None:
        """The lines, if each is a row of data and none is wider than the first."""
        again = partial(Cursor, self.text, self.separator, piece.start, piece.first)
        try:
            first = next(again().rows(piece.end))
            stretches = self._stretches(piece, first.cells)
        except (ValueError, OverflowError):  # a wider line, or a cut between quotation marks
            return None
        if not stretches or not _all_data(stretches):
            return None
        if self.separator == " " and _has_blanks(stretches[-1]):
            return None
        return Block(first, stretches, lambda: list(again().rows(piece.end)))

    def _has(self, piece: _Lines, characters: bytes) -> bool:
        return self.text.find(characters, piece.start, piece.end) >= 0

    def _stretches(self, piece: _Lines, first: list[str]) -> list[Stretch] | None:
        protected = self._has(piece, b"=") and self._has(piece, b'="')
        padded = piece.count * len(first) > piece.end - piece.start
        flat = piece.count < len(first) and piece.end - piece.start < 2 * USUAL_BLOCK  # no gain
        if protected or padded or flat or not any(map(is_value, first)):
            return None
        signs = list(map(numbers.evidence, first))
        mark = self.decimal or ("," if signs.count(",") > signs.count(".") else ".")
        types = {
            j: f"S{len(cell) + 8}" if fields(cell) else "O"
            for j, cell in enumerate(first)
            if not numbers.marks(cell) and not numbers.is_missing(cell)
        }
        # Skipping spaces is slower, and matters only before a quotation mark or a word such as NA.
        line = self.text[piece.start : self.text.find(b"\n", piece.start)]
        spaces = f"{self.separator} ".encode() in line or self._has(piece, b'"')
        lines = memoryview(self.text)[piece.start : piece.end]
        parse = partial(_parse, lines, self.separator, skipinitialspace=spaces)
        frame = parse(decimal=mark, dtype=types or None, na_values=_MISSING)
        if frame.shape != (piece.count, len(first)):
            return None
        return [
            _stretch(column.to_numpy(), types.get(j), mark, partial(_texts, parse, j))
            for j, column in frame.items()
        ]


def _stretch(values: Any, asked: str | None, mark: str, texts: Any) -> Stretch:
    """A column as pandas has read it, or read again if that has lost some of its text."""
    if asked is None:
        return Parsed(values, mark, texts) if values.dtype.kind in "if" else Written(texts())
    if asked == "O":
        cells = values.tolist()
        return Written(cells if set(map(type, cells)) == {str} else texts())
    packed = np.ascontiguousarray(values, dtype=asked)
    cut_short = packed.view(np.uint8)[packed.itemsize - 1 :: packed.itemsize].any()
    return Written(texts()) if cut_short else Packed(packed)


def _parse(lines: memoryview, separator: str, **options: Any) -> Any:
    pandas = checks.optional("pandas", "read_table")
    if tuple(map(int, pandas.__version__.split(".")[:2])) < (3, 1):
        options["float_precision"] = "round_trip"  # else the last digit may be wrong
    return pandas.read_csv(
        io.BytesIO(lines),
        sep=r"\s+" if separator == " " else separator,
        header=None,
        engine="c",
        skip_blank_lines=False,
        keep_default_na=False,
        low_memory=False,
        **options,
    )


def _texts(parse: Any, column: int) -> list[str]:
    cells = parse(usecols=[column], dtype=object, na_filter=False)[column]
    return list(map(str.strip, cells.tolist()))


def _all_data(stretches: list[Stretch]) -> bool:
    """Whether each line has a number or a date."""
    found = np.zeros(len(stretches[0]), dtype=bool)
    for stretch in sorted(stretches, key=lambda stretch: not isinstance(stretch, Parsed)):
        if isinstance(stretch, Parsed):
            found |= ~np.isnan(stretch.values)
        else:
            rows = np.flatnonzero(~found).tolist()
            found[rows] = Shapes([stretch.text(row) for row in rows]).each(is_value)
        if found.all():
            return True
    return False


def _has_blanks(stretch: Stretch) -> bool:
    """Between spaces, a blank cell can only be one that a short line lacks."""
    full = isinstance(stretch, Parsed) and not np.isnan(stretch.values).any()
    return not full and "" in stretch.texts()
