"""The rows of delimited text.

Single rows are examined to find the table. The table's rows are then read in bulk, as columns.
"""

import csv
import io
import re
from array import array
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import lru_cache
from itertools import islice, zip_longest
from typing import Any

import numpy as np

from varboot._core.base import Integers, Mask
from varboot._core.input.dates import looks_like_date
from varboot._io.files import numbers, sizes
from varboot._io.files.columns import Column, readable

_ONES = str.maketrans("023456789", "1" * 9)
# What is kept of each row: its line number, its start and end in the text, its number of fields
# (length), that number without trailing empty ones (width), and whether it has numbers or dates.
_FACTS = np.dtype([(name, "i") for name in ("line", "start", "end", "length", "width", "is_data")])
_CELLS_AT_ONCE, _ROWS_AT_ONCE = 2**22, 2**14


def is_value(cell: str) -> bool:
    """Whether a cell is written like a number or a date."""
    return _is_value(cell.translate(_ONES))


@lru_cache(maxsize=4096)
def _is_value(shape: str) -> bool:
    return bool(numbers.marks(shape)) or looks_like_date(shape)


class Row:
    """One row. `written` has its cells as stored, and `cells` as they would be shown."""

    def __init__(self, line: int, written: list[str], width: int) -> None:
        self.line, self.width = line, width
        self.written = list(map(str.strip, written))
        self.cells = readable("\0".join(self.written)).split("\0")

    def cell(self, column: int) -> str:
        return self.cells[column] if column < len(self.cells) else ""

    @property
    def label(self) -> str:
        """The first cell that is not empty."""
        return next(filter(None, self.cells))


@dataclass(eq=False)
class Rows:
    """Some of a file's rows, none of them empty. Each is split into cells when it is asked for."""

    text: bytes
    separator: str
    facts: Any

    def __len__(self) -> int:
        return len(self.facts)

    def __getitem__(self, place: int) -> Row:
        line, start, end, _, width, _ = self.facts[place].tolist()
        lines = io.StringIO(self.text[start:end].decode())
        return Row(line, next(cells_in(lines, self.separator)), width)

    def __iter__(self) -> Iterator[Row]:
        return map(self.__getitem__, range(len(self)))

    def __add__(self, other: "Rows") -> "Rows":
        return Rows(self.text, self.separator, np.concatenate([self.facts, other.facts]))

    def take(self, places: slice | Sequence[int] | Integers | Mask) -> "Rows":
        return Rows(self.text, self.separator, self.facts[places])

    def columns(self) -> list[Column]:
        """The rows as columns, as many as the widest row has."""
        starts = self.facts["start"]
        ends = self.facts["end"]
        length = self.facts["length"].max()
        sizes.check_shape(len(self), int(length))
        breaks = np.flatnonzero(starts[1:] != ends[:-1])
        stretches = zip(starts[np.r_[0, breaks + 1]], ends[np.r_[breaks, -1]], strict=True)
        body = io.BytesIO(b"".join(memoryview(self.text)[start:end] for start, end in stretches))
        # pandas' read_csv would take minutes on chunks with thousands of columns.
        reader = cells_in(map(bytes.decode, body), self.separator)
        pieces: list[list[str]] = [[] for _ in range(self.facts["width"].max())]
        while chunk := list(islice(reader, min(_CELLS_AT_ONCE // length, _ROWS_AT_ONCE))):
            columns = zip_longest(*chunk, fillvalue="")
            for column in pieces:
                column.append("\0".join(map(str.strip, next(columns, [""] * len(chunk)))))
        return list(map(Column, pieces))


def cells_in(lines: Iterable[str], separator: str) -> Any:
    """A csv reader of the lines. If the separator is a space, tabs separate too."""
    if separator == " ":
        lines = (line.replace("\t", " ").strip() for line in lines)
    return csv.reader(lines, delimiter=separator, skipinitialspace=True)


def _fewest_cells(text: bytes, separator: str) -> int:
    """A quick lower bound on the number of cells, to refuse a file before it is parsed."""
    if separator == " ":  # several spaces may stand together
        return text.count(b"\n") + sum(text.count(b" %c" % first) for first in b"-0123456789")
    return text.count(b"\n") + text.count(separator.encode()) - text.count(b'"')


def split(text: bytes, separator: str) -> Rows:
    """Finds the rows of UTF-8 text that are not empty, and records the `_FACTS` of each."""
    sizes.check(_fewest_cells(text, separator), sizes.CELLS, "or more cells")
    file = io.BytesIO(text)
    facts = array("i")
    reader = cells_in(map(bytes.decode, file), separator)
    line = start = texts = 0
    try:
        for cells in reader:
            width = length = len(cells)
            while width and not cells[width - 1].strip():
                width -= 1
            if reader.line_num > line + 1 and _swallows_data(cells):
                raise csv.Error("a quotation mark is never closed")
            line, end = reader.line_num, file.tell()
            if width:
                is_data = any(map(is_value, cells)) or all(map(numbers.is_missing, cells))
                facts.extend((line, start, end, length, width, is_data))
                if not is_data:
                    texts += 1
                if texts > sizes.TEXT_LINES:
                    sizes.check(texts, sizes.TEXT_LINES, "or more lines without a table")
                if length > sizes.COLUMNS:
                    sizes.check(length, sizes.COLUMNS, "columns")
            start = end
    except csv.Error as error:
        raise ValueError(f"line {line + 1}: {error}") from None
    return Rows(text, separator, np.frombuffer(facts, _FACTS))


def _swallows_data(cells: list[str]) -> bool:
    """Whether a quoted cell runs over lines of numbers, as after an unclosed quotation mark."""
    return len(max(cells, key=len, default="")) > 200 and any(
        "\n" in cell and any(map(is_value, re.split(r"[\n,;\t]", cell))) for cell in cells
    )
