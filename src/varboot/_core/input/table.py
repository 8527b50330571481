"""A table of numbers with names and dates."""

from collections.abc import Iterable
from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np

from varboot._core.base import Array, Mask, State, cached_property, stored_array
from varboot._core.input.calendar import is_dated, written


@dataclass(eq=False)
class Table:
    values: Array  # (T, K)
    names: tuple[str, ...]
    index: Any = None  # the pandas index, if there was one
    named: bool = False  # whether the names are the user's
    # If rows were trimmed or reversed: how many the user gave, and which of them these are
    origin: tuple[int, range] | None = None
    # If the dates came from a column: the frame's own index, for all the rows that were given
    row_labels: Any = None
    # (T, K): the values that are missing, if any are. `values` then holds interpolations, which
    # keep recursions finite, and which no regression may read.
    holes: Mask | None = None
    whole: "Table | None" = None  # if it has missing values: all that the user gave, with NaN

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

    @property
    def given_rows(self) -> int:
        return self.origin[0] if self.origin else len(self.values)

    @property
    def kept(self) -> range:
        return self.origin[1] if self.origin else range(len(self.values))

    def take(self, rows: slice) -> "Table":
        index = None if self.index is None else self.index[rows]
        origin = self.given_rows, self.kept[rows]
        holes = self.holes[rows] if self.holes is not None and self.holes[rows].any() else None
        values = self.values[rows].copy()
        return Table(values, self.names, index, self.named, origin, self.row_labels, holes)

    def column(self, j: int) -> "Table":
        """One variable, which lacks the rows that any of them lacks."""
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
        """The rows after the last complete one, as far as any value is known."""
        if self.whole is None:
            return None
        first = self.whole.kept.index(self.kept[-1]) + 1
        known = np.flatnonzero(~np.isnan(self.whole.values[first:]).all(axis=1))
        return self.whole.take(slice(first, first + known[-1] + 1)) if len(known) else None

    def label(self, row: int) -> str:
        label = self.kept[row] if self.index is None else self.index[row]
        return written(label)

    def labels(self, rows: Iterable[int]) -> list[str] | list[int]:
        """Rows as `exclude` takes them: by their dates, or else by their numbers."""
        return [self.label(row) for row in rows] if self.dated else [self.kept[row] for row in rows]

    def row_name(self, row: int) -> str:
        number = str(self.kept[row])
        return f"row {number}" + (f" ({self.label(row)})" if self.label(row) != number else "")
