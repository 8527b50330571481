"""A column of a file, held in stretches: as it is written, or as a library has parsed it."""

from collections.abc import Callable, Sequence
from itertools import chain
from typing import Any

import numpy as np

from varboot._base import Array, cached_property, record
from varboot._files import numbers
from varboot._input.shapes import Shapes


def as_text(cell: Any) -> str:
    return cell.strip() if isinstance(cell, str) else f"{cell:.12g}"


class NotANumberError(ValueError):
    def __init__(self, row: int) -> None:
        super().__init__(row)
        self.row = row


class Written:
    """A stretch of a column, cell by cell: text, and the numbers of a workbook."""

    def __init__(self, cells: Sequence[Any]) -> None:
        self._cells = cells

    def __len__(self) -> int:
        return len(self._cells)

    def text(self, row: int) -> str:
        return as_text(self._cells[row])

    def texts(self) -> list[str]:
        try:
            return list(map(str.strip, self._cells))
        except TypeError:
            return list(map(as_text, self._cells))

    @cached_property
    def _split(self) -> tuple[Shapes, list[int]]:
        """The shapes, and the rows that hold numbers already, which are given the shape of one."""
        try:
            return Shapes(self._cells, keep_zeros=True), []
        except TypeError:
            typed = [row for row, cell in enumerate(self._cells) if not isinstance(cell, str)]
            texts = [cell if isinstance(cell, str) else "0" for cell in self._cells]
            return Shapes(texts, keep_zeros=True), typed

    def shapes(self) -> list[str]:
        return [shape.strip() for shape in self._split[0].distinct]

    def example(self, place: int) -> str:
        """A cell of the shape that has this place among `shapes`."""
        return self.text(self._split[0].first_cell(place))

    def numbers(self, mark: str) -> Array:
        shapes, typed = self._split
        numeric = shapes.each(lambda shape: mark in numbers.marks(shape))
        readable = numeric if numeric.all() else numeric | shapes.each(numbers.is_missing)
        if not readable.all():
            raise NotANumberError(int(readable.argmin()))
        values = np.full(len(self), np.nan)
        values[numeric] = numbers.values(shapes, mark, numeric)
        values[typed] = [self._cells[row] for row in typed]
        return values

    def head(self, length: int) -> "Written":
        return Written(self._cells[:length])

    def without(self, words: frozenset[str]) -> "Written":
        return Written(["." if as_text(cell) in words else cell for cell in self._cells])


class Packed(Written):
    """Text in an array of bytes, which spares a long column of dates its Python objects."""

    def __init__(self, packed: Any) -> None:
        self.packed = packed

    @cached_property
    def _cells(self) -> list[str]:  # type: ignore[override]
        return list(map(bytes.decode, self.packed.tolist()))

    def __len__(self) -> int:
        return len(self.packed)

    def text(self, row: int) -> str:
        return as_text(self.packed[row].decode())


@record
class Parsed:
    """A stretch of a column that a library has read as numbers."""

    values: Any
    marks: str  # under which these are its values
    texts: Callable[[], list[str]]  # reads the cells again, as they are written

    def __len__(self) -> int:
        return len(self.values)

    def text(self, row: int) -> str:
        return "" if np.isnan(self.values[row]) else as_text(float(self.values[row]))

    def shapes(self) -> list[str]:
        if np.isnan(self.values[0]) and np.isnan(self.values).all():
            return ["." if self.marks == numbers.EITHER else ""]
        return ["1"]

    def example(self, place: int) -> str:
        return self.text(0)

    def numbers(self, mark: str) -> Array:
        return self.values if mark in self.marks else Written(self.texts()).numbers(mark)

    def head(self, length: int) -> "Parsed":
        return Parsed(self.values[:length], self.marks, lambda: self.texts()[:length])

    def without(self, words: frozenset[str]) -> "Parsed":
        return self


Stretch = Written | Parsed


class Column:
    def __init__(self, stretches: Sequence[Stretch]) -> None:
        self._stretches = stretches
        self._ends = np.cumsum([len(stretch) for stretch in stretches]).tolist()

    def __len__(self) -> int:
        return int(self._ends[-1])

    def text(self, row: int) -> str:
        pairs = zip(self._stretches, self._ends, strict=True)
        return next(stretch.text(row - end) for stretch, end in pairs if row < end)

    def texts(self) -> list[str]:
        return list(chain.from_iterable(stretch.texts() for stretch in self._stretches))

    def packed(self) -> Any:
        """The texts, as an array of bytes if some are held so."""
        if not any(isinstance(stretch, Packed) for stretch in self._stretches):
            return self.texts()
        parts = [
            one.packed if isinstance(one, Packed) else [text.encode() for text in one.texts()]
            for one in self._stretches
        ]
        longest = max(
            (len(text) for one in parts if isinstance(one, list) for text in one), default=0
        )
        return np.concatenate(parts) if longest < 50 else self.texts()

    @cached_property
    def sample(self) -> list[str]:
        """Some cells from the first to the last, to judge the column by."""
        return [self.text(row) for row in spread(len(self), 9)]

    @cached_property
    def shapes(self) -> set[str]:
        return {shape for stretch in self._stretches for shape in stretch.shapes()}

    @property
    def is_blank(self) -> bool:
        return self.shapes == {""}

    @property
    def is_text(self) -> bool:
        words = not all(map(numbers.is_missing, self.shapes))
        return words and not any(map(numbers.marks, self.shapes))

    @cached_property
    def evidence(self) -> dict[str, str]:
        """A cell that needs each decimal mark, and under "?" one that they read differently."""
        found: dict[str, str] = {}
        for stretch in self._stretches:
            for place, shape in enumerate(stretch.shapes()):
                if (kind := numbers.evidence(shape)) and kind not in found:
                    found[kind] = stretch.example(place)
        return found

    def numbers(self, mark: str) -> Array:
        parts = []
        for stretch, end in zip(self._stretches, self._ends, strict=True):
            try:
                parts.append(stretch.numbers(mark))
            except NotANumberError as error:
                raise NotANumberError(end - len(stretch) + error.row) from None
        return np.concatenate(parts, dtype=np.float64)

    def head(self, length: int) -> "Column":
        starts = zip(self._stretches, [0, *self._ends], strict=False)
        return Column([stretch.head(length - start) for stretch, start in starts if start < length])

    def without(self, words: frozenset[str]) -> "Column":
        """With these words as missing values."""
        return Column([stretch.without(words) for stretch in self._stretches])


def spread(length: int, most: int) -> list[int]:
    """At most so many positions, evenly spaced from the first to the last."""
    if length <= most:
        return list(range(length))
    return [i * (length - 1) // (most - 1) for i in range(most)]
