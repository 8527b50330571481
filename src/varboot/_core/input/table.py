"""A table of numbers with names and dates."""

from collections.abc import Iterable
from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np

from varboot._core.base import Array, Integers, Mask, State, cached_property, stored_array
from varboot._core.input.calendar import is_dated, written


@dataclass(eq=False)
class Table:
    """The user's data as T rows of K numbers, and where those rows were in what was passed."""

    values: Array  # (T, K)
    names: tuple[str, ...]
    index: Any = None  # the pandas index, if there was one
    named: bool = False  # whether the user gave the names, which are otherwise generated
    # If rows were trimmed or reversed: how many the user gave, and the positions of the kept ones
    origin: tuple[int, range] | None = None
    # If the dates came from a column: the frame's own index, for all the rows that were given
    row_labels: Any = None
    # (T, K): the values that are missing, if any are. `values` then holds interpolations, which
    # keep recursions finite, and which no regression may read.
    holes: Mask | None = None
    whole: "Table | None" = None  # with missing values: all the user's rows, with NaN in them

    def state(self) -> State:
        state = {field.name: getattr(self, field.name) for field in fields(self)}
        return state | {"whole": None if self.whole is None else self.whole.state()}

    @classmethod
    def from_state(cls, state: State) -> "Table":
        whole = None if state["whole"] is None else cls.from_state(state["whole"])
        table = replace(cls(**state), whole=whole)
        rows = len(table.kept if table.index is None else table.index)
        stored_array(table.values, rows, len(table.names))
        return table

    @property
    def dated(self) -> bool:
        return is_dated(self.index)

    @cached_property
    def years(self) -> Integers:
        """The year of each row of a dated table."""
        return np.asarray(self.index.year)

    @property
    def given_rows(self) -> int:
        """How many rows the user passed."""
        return self.origin[0] if self.origin else len(self.values)

    @property
    def kept(self) -> range:
        """The position of each row among those that the user passed."""
        return self.origin[1] if self.origin else range(len(self.values))

    def take(self, rows: slice) -> "Table":
        index = None if self.index is None else self.index[rows]
        origin = self.given_rows, self.kept[rows]
        holes = None
        if self.holes is not None and self.holes[rows].any():
            holes = self.holes[rows]
        values = self.values[rows].copy()
        return Table(values, self.names, index, self.named, origin, self.row_labels, holes)

    def column(self, j: int) -> "Table":
        """Returns the table of variable j, marked as missing wherever any variable is."""
        holes = None if self.holes is None else self.incomplete[:, None]
        return replace(
            self, values=self.values[:, [j]], names=(self.names[j],), holes=holes, whole=None
        )

    @property
    def incomplete(self) -> Mask:
        """(T,): the rows that lack a value."""
        return np.asarray(np.isnan(self.observed).any(axis=1))

    @property
    def observed(self) -> Array:
        """The values, with NaN for those that are missing."""
        return self.values if self.holes is None else np.where(self.holes, np.nan, self.values)

    @cached_property
    def edge(self) -> "Table | None":
        """The ragged edge: the user's rows after this table's last, while any value is known."""
        if self.whole is None:
            return None
        first = self.whole.kept.index(self.kept[-1]) + 1
        known = np.flatnonzero(~np.isnan(self.whole.values[first:]).all(axis=1))
        return self.whole.take(slice(first, first + known[-1] + 1)) if len(known) else None

    def label(self, row: int) -> str:
        """Returns a row's date or index label as text, or else its position in the user's data."""
        label = self.kept[row] if self.index is None else self.index[row]
        return written(label)

    def labels(self, rows: Iterable[int]) -> list[str] | list[int]:
        """Returns rows in the form that `exclude` takes: dates if there are any, or numbers."""
        return [self.label(row) for row in rows] if self.dated else [self.kept[row] for row in rows]

    def row_name(self, row: int) -> str:
        """Names a row for a message, as in "row 12 (1963Q1)"."""
        number, label = str(self.kept[row]), self.label(row)
        return f"row {number}" if label == number else f"row {number} ({label})"
