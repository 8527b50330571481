"""A table of numbers with names and dates."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Any

from varboot._base import Array, Storable, record
from varboot._input.calendar import is_dated, written


@record
class Table(Storable):
    values: Array  # (T, K)
    names: tuple[str, ...]
    index: Any = None  # the pandas index, if there was one
    named: bool = False  # whether the names are the user's
    # If rows were trimmed or reversed: how many the user gave, and which of them these are
    origin: tuple[int, range] | None = None
    # If the dates came from a column: the frame's own index, for all the rows that were given
    row_labels: Any = None

    @property
    def dated(self) -> bool:
        return is_dated(self.index)

    @property
    def given_rows(self) -> int:
        return self.origin[0] if self.origin else len(self.values)

    @property
    def kept(self) -> range:
        return self.origin[1] if self.origin else range(len(self.values))

    def take(self, rows: slice) -> "Table":
        index = None if self.index is None else self.index[rows]
        origin = self.given_rows, self.kept[rows]
        return replace(self, values=self.values[rows].copy(), index=index, origin=origin)

    def label(self, row: int) -> str:
        label = self.kept[row] if self.index is None else self.index[row]
        return written(label)

    def labels(self, rows: Iterable[int]) -> list[str] | list[int]:
        """Rows as `exclude` takes them: by their dates, or else by their numbers."""
        return [self.label(row) for row in rows] if self.dated else [self.kept[row] for row in rows]

    def row_name(self, row: int) -> str:
        number = str(self.kept[row])
        return f"row {number}" + (f" ({self.label(row)})" if self.label(row) != number else "")
