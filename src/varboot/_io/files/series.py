"""A table's series: each column's numbers, read only if it is chosen."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from varboot._core.base import Array, DataWarning, Integers, cached_property, warn
from varboot._core.input import codes
from varboot._io.files.columns import Column, NotANumberError, Sheet
from varboot._io.files.numbers import evidence, marks
from varboot._io.files.options import Options

# Why a column is left out unless it is asked for
TEXT, EMPTY, ATTRIBUTE, ASIDE = "of text", "without values", "of attributes", "beside the grid"


@dataclass(eq=False)
class Series:
    """A named column. `read` parses its numbers, and `left_out` is any reason to skip it."""

    name: str
    read: Callable[[], Array]
    left_out: str | None = None
    cells: Callable[[], list[str]] = list  # returns the cells as text
    source: str | None = None  # the column of a long table that it came from


@dataclass(eq=False)
class Found:
    """The series that were found in a table, with their dates."""

    index: Any  # None if there are no dates
    series: list[Series]


class Reader:
    """Reads a table's series. All its columns are evidence for the decimal mark of each."""

    def __init__(
        self, sheet: Sheet, places: list[int], rows: Integers | None, options: Options
    ) -> None:
        self._sheet, self._rows, self._options = sheet, rows, options
        self._columns = {j: sheet.columns[j].without(options.words) for j in places}
        self._codes = {sheet.names[j].partition(": ")[0] for j in places}

    def series(self) -> list[Series]:
        found = []
        for i, (j, column) in enumerate(self._columns.items()):
            name = self._sheet.names[j] or f"y{i + 1}"
            read = partial(self._read, name, j)
            cells = partial(self._cells, column)
            found.append(Series(name, read, self._why_left_out(name, column), cells))
        return found

    def _cells(self, column: Column) -> list[str]:
        cells = column[:]
        return cells if self._rows is None else [cells[row] for row in self._rows.tolist()]

    def _why_left_out(self, name: str, column: Column) -> str | None:
        if self._sheet.turned:
            return None if re.search(r"\d", "".join(column.shapes)) else EMPTY
        if column.is_text:
            return TEXT
        if column.shapes == [""] and not self._sheet.listed:
            return EMPTY
        # Statistical agencies name the column of values so, and describe it in the others. Beside
        # OBS_VALUE (the SDMX standard), all others are attributes; beside VALUE, the constant ones.
        if name.partition(": ")[0] in ("OBS_VALUE", "VALUE"):
            return None
        constant = "VALUE" in self._codes and len(set(column[:])) == 1 < len(column)
        return ATTRIBUTE if constant or "OBS_VALUE" in self._codes else None

    @cached_property
    def _table_marks(self) -> set[str]:
        shapes = {shape for column in self._columns.values() for shape in column.shapes}
        return set(map(evidence, shapes)) & {".", ","}

    def _mark(self, name: str, column: Column) -> str:
        """The table's decimal mark, or the column's own if the table has both."""
        given = self._options.decimal
        every = self._table_marks
        own = {evidence(shape): shape for shape in reversed(column.shapes)}
        # The marks that this column's own cells prove
        sure = own.keys() & every
        if len(sure) > 1 and not given:
            raise ValueError(
                f"column {name!r}: {column.example(own['.'])!r} has a decimal point and "
                f"{column.example(own[','])!r} a decimal comma; use one"
            )
        if given and (len(every) < 2 or len(sure) != 1):
            return given
        usual = "," if self._sheet.separator == ";" else "."
        mark = min(sure or every or usual)
        other = "," if mark == "." else "."
        doubts = [shape for shape in column.shapes if evidence(shape) == "?"]
        # 1.234 is still ambiguous in a column with 1,5, but not in one with 1.234,5.
        if sure or not every:
            doubts = [
                shape for shape in doubts if other in shape and other not in own.get(mark, "")
            ]
        if doubts and len(every) != 1 and not given:
            raise ValueError(
                f"column {name!r}: {column.example(doubts[0])!r} may have a decimal mark or a "
                "thousands separator; say which with decimal='.' or decimal=','"
            )
        return mark

    def _read(self, name: str, j: int) -> Array:
        column = self._columns[j]
        mark = self._mark(name, column)
        try:
            values = column.numbers(mark)
        except NotANumberError as error:
            line, cell = self._sheet.line(error.row, j), column.text(error.row)
            raise ValueError(
                f"line {line}, column {name!r}: {cell!r} is not a number; correct it, or list it "
                "in missing"
            ) from None
        percents = {shape.endswith("%") for shape in column.shapes if marks(shape)}
        if len(percents) > 1:
            raise ValueError(f"column {name!r} has values with a percent sign and others without")
        if True in percents:
            warn(f"column {name!r} is read in percent: 5% is 5", DataWarning)
        # A word in `missing` such as "-99,99" also matches that number in any other spelling.
        for word in filter(marks, self._options.words):
            code = Column.of([word]).numbers(mark if mark in marks(word) else marks(word))[0]
            values[codes.matches(values, code)] = np.nan
        for code in self._options.codes:
            values[codes.matches(values, code)] = np.nan
        return values if self._rows is None else values[self._rows]
