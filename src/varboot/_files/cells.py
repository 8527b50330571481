"""A file's contents on the way to a frame: rows of cells, and then a sheet of columns."""

from collections.abc import Callable, Iterator
from typing import Any

from varboot._base import Integers, record
from varboot._files import numbers
from varboot._files.columns import Column, Stretch
from varboot._input.dates import fields


def is_value(cell: Any) -> bool:
    return bool(numbers.marks(cell)) or fields(cell) is not None


class Row:
    """One line of a file. Its cells are stripped text, or a workbook's numbers."""

    __slots__ = ("cells", "line", "width")
    count = 1  # of the lines that it stands for

    def __init__(self, line: int, cells: list[Any]) -> None:
        width = len(cells)
        while width and cells[width - 1] == "":
            width -= 1
        self.line, self.cells, self.width = line, cells, width

    def padded(self, width: int) -> list[Any]:
        return self.cells[:width] + [""] * (width - len(self.cells))

    def cell(self, column: int) -> Any:
        return self.cells[column] if column < len(self.cells) else ""

    @property
    def label(self) -> str:
        return str(next(cell for cell in self.cells if cell != ""))

    def each(self) -> Iterator["Row"]:
        yield self


class Block(Row):
    """Many lines of data in a row, read at once. The first stands for them in the layout."""

    def __init__(self, first: Row, stretches: list[Stretch], rows: Callable[[], list[Row]]) -> None:
        super().__init__(first.line, first.cells)
        self.stretches, self.count, self._rows = stretches, len(stretches[0]), rows

    def each(self) -> Iterator[Row]:
        yield from self._rows()


@record
class Sheet:
    """One table of a file, with a row for each date."""

    names: list[str]  # "" where a column has none
    columns: list[Column]
    lines: Integers
    # The first date, if it stands above the table and there is no column of them
    start: str | None = None
    # Whether a row of transformation codes lists the series, so that none may be passed over
    listed: bool = False
    # Whether the dates ran across the file. The columns are then its dates, names and values.
    turned: bool = False

    guessed: bool = False  # whether the encoding is a guess
    note: str | None = None  # about the file's other tables
