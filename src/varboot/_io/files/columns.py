"""The columns of a table that was found in a file, before their numbers and dates are read."""

import re
from bisect import bisect_right
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import accumulate
from typing import Any

import numpy as np

from varboot._core.base import Array, Integers, cached_property
from varboot._core.input.shapes import Shapes
from varboot._io.files import numbers

# A column with more kinds of placeholder, such as "x" or "(D)", holds text.
_MOST_PLACEHOLDERS = 5


def readable(text: str) -> str:
    """The text with the numbers of a workbook (see `numbers.POINT`) as ordinary decimals."""
    if numbers.POINT not in text:
        return text
    typed = rf"-?\d+{numbers.POINT}[\de+-]+"
    return re.sub(typed, lambda found: f"{float(found[0].replace(numbers.POINT, '.')):.12g}", text)


def spread(length: int, most: int) -> list[int]:
    """At most `most` positions, evenly spaced from 0 to `length` - 1."""
    if length <= most:
        return list(range(length))
    return [i * (length - 1) // (most - 1) for i in range(most)]


class NotANumberError(ValueError):
    def __init__(self, row: int) -> None:
        super().__init__(row)
        self.row = row


class Column:
    """A column of text cells. To save memory, many cells are joined by NULs into one piece."""

    dates: Any = None  # an index, if the file has typed the cells as dates

    def __init__(self, pieces: list[str]) -> None:
        self._pieces = pieces
        self._starts = [0, *accumulate(piece.count("\0") + 1 for piece in pieces)]

    @staticmethod
    def of(cells: Iterable[str]) -> "Column":
        return Column(["\0".join(cells)])

    def __len__(self) -> int:
        return self._starts[-1]

    def __getitem__(self, rows: slice) -> list[str]:
        start, stop, _ = rows.indices(len(self))
        first = bisect_right(self._starts, start) - 1
        text = "\0".join(self._pieces[first : bisect_right(self._starts, stop - 1)])
        start, stop = start - self._starts[first], stop - self._starts[first]
        return readable("\0".join(text.split("\0", stop)[start:stop])).split("\0")

    def text(self, row: int) -> str:
        return self[row : row + 1][0]

    def without(self, words: frozenset[str]) -> "Column":
        """The column with these words replaced by the missing value "."."""
        if not words:
            return self
        pieces = (piece.split("\0") for piece in self._pieces)
        return Column(["\0".join("." if x in words else x for x in cells) for cells in pieces])

    def head(self, length: int) -> "Column":
        return Column.of("\0".join(self._pieces).split("\0", length)[:length])

    @cached_property
    def sample(self) -> list[str]:
        """Some cells from the first to the last, to judge the column by."""
        return [self.text(row) for row in spread(len(self), 9)]

    @cached_property
    def shapes(self) -> list[str]:
        """The distinct shapes of the cells, such as "1.11" and "na". See `Shapes`."""
        pieces = (Shapes(piece.split("\0"), keep_zeros=True) for piece in self._pieces)
        return list(dict.fromkeys(shape for shapes in pieces for shape in shapes.distinct))

    def example(self, shape: str) -> str:
        """The first cell that has this shape."""
        shapes = Shapes(cells := self[:], keep_zeros=True)
        return cells[shapes.first_cell(shapes.distinct.index(shape))]

    @cached_property
    def is_text(self) -> bool:
        """Whether the column holds no number, and something besides missing values."""
        words = not all(map(numbers.is_missing, self.shapes))
        return words and not any(map(numbers.marks, self.shapes))

    def numbers(self, mark: str) -> Array:
        """The values under this decimal mark. Placeholders such as "x" among numbers are NaN."""
        others = {shape for shape in self.shapes if mark not in numbers.marks(shape)}
        wrong = {shape for shape in others if not numbers.is_missing(shape)}
        if len(wrong) <= _MOST_PLACEHOLDERS and not self.is_text:
            wrong = {shape for shape in wrong if not numbers.is_placeholder(shape)}
        values = np.full(len(self), np.nan)
        for piece, start in zip(self._pieces, self._starts, strict=False):
            shapes = Shapes(piece.split("\0"), keep_zeros=True)
            if wrong.intersection(shapes.distinct):
                raise NotANumberError(start + int(shapes.each(wrong.__contains__).argmax()))
            numeric = ~shapes.each(others.__contains__)
            values[start : start + len(numeric)][numeric] = numbers.values(shapes, mark, numeric)
        return values


@dataclass(eq=False)
class Sheet:
    """One table of a file, with a row for each date."""

    names: list[str]  # "" where a column has none
    columns: list[Column]
    lines: Integers  # the file's line for each row, or for each column if `turned`
    separator: str = ""
    turned: bool = False  # whether the dates ran across the file
    start: str | None = None  # the first date, if it stands above the table
    # True if a row of codes, as in FRED-MD, lists the series. Empty columns are then kept.
    listed: bool = False
    note: str | None = None  # a warning about the file's other tables

    def line(self, row: int, column: int) -> int:
        """The line of the file on which a cell stands."""
        return int(self.lines[column if self.turned else row])
