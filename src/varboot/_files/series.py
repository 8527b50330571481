"""A table's series: each column's numbers, read only if it is chosen."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from varboot._base import Array, DataWarning, Integers, cached_property, record, warn
from varboot._files.cells import Sheet
from varboot._files.columns import Column, NotANumberError, Written
from varboot._files.numbers import evidence, is_missing, marks
from varboot._files.options import Options
from varboot._input import codes

# Why a column is left out unless it is asked for
TEXT, EMPTY, ATTRIBUTE, ASIDE = "of text", "without values", "of attributes", "beside the grid"
_SAY_WHICH = "say which with decimal='.' or decimal=','"


@record
class Series:
    name: str
    read: Callable[[], Array]
    left_out: str | None = None
    cells: Callable[[], list[str]] | None = None  # as they are written
    source: str | None = None  # the column of a long table that it was part of


@record
class Found:
    index: Any  # None if there are no dates
    series: list[Series]


def placed(read: Callable[[], Array], places: Integers, length: int) -> Array:
    """A series at these places among missing values."""
    values = np.full(length, np.nan)
    values[places] = read()
    return values


class Reader:
    """Reads the columns of one table, which settle each other's decimal mark."""

    def __init__(
        self, sheet: Sheet, places: list[int], separator: str | None, options: Options
    ) -> None:
        self._sheet, self._separator, self._options = sheet, separator, options
        self._columns = {
            j: sheet.columns[j].without(options.words) if options.words else sheet.columns[j]
            for j in places
        }

    def series(self, rows: Integers | None) -> list[Series]:
        found = []
        for i, (j, column) in enumerate(self._columns.items()):
            name = self._sheet.names[j] or f"y{i + 1}"
            read, cells = partial(self._read, name, column, rows), partial(cells_of, column, rows)
            found.append(Series(name, read, self._why_left_out(name, column), cells))
        return found

    def _why_left_out(self, name: str, column: Column) -> str | None:
        if column.is_text:
            return TEXT
        if column.is_blank and not self._sheet.listed:
            return EMPTY
        # In SDMX, which central banks and Eurostat use, the other columns describe this one.
        return ATTRIBUTE if "OBS_VALUE" in self._sheet.names and name in _SDMX else None

    @cached_property
    def _evidence(self) -> dict[str, str]:
        found: dict[str, str] = {}
        for column in self._columns.values():
            found = column.evidence | found
        return found

    def _mark(self, name: str, column: Column) -> str:
        """The table's decimal mark, or the column's own if the table has both."""
        given, own, every = self._options.decimal, column.evidence, self._evidence
        if "." in own and "," in own and not given:
            raise ValueError(
                f"column {name!r}: {own['.']!r} has a decimal point and {own[',']!r} a decimal "
                "comma; use one"
            )
        if "." not in every or "," not in every:
            return given or self._common_mark
        sure = "." if "." in own else "," if "," in own else None
        if "?" in own and not given:
            doubt = (
                f"column {name!r}: {own['?']!r} may have a decimal mark or a thousands separator"
            )
            if sure is None:
                raise ValueError(f"{doubt}, as other columns have both; {_SAY_WHICH}")
            other = "," if sure == "." else "."
            # Beside 1,5 a cell 1.234 may be in the other columns' style. Beside 1.234,5 it is not.
            stray = any(other in shape and evidence(shape) == "?" for shape in column.shapes)
            if stray and other not in own[sure]:
                raise ValueError(
                    f"column {name!r} has {own[sure]!r}, and numbers like '1{other}234', whose "
                    f"{other!r} is the decimal mark of other columns. If it separates thousands "
                    f"here, pass decimal={sure!r}; if not, write the column with one mark"
                )
            warn(
                f"{doubt}; it is read with the mark of {own[sure]!r}, unlike other columns",
                DataWarning,
            )
        return sure or given or "."

    @cached_property
    def _common_mark(self) -> str:
        found = self._evidence
        if "." in found or "," in found or "?" not in found:
            return "," if "," in found else "."
        doubt = f"{found['?']!r} may have a decimal mark or a thousands separator"
        mark = "." if "." in found["?"] else ","
        if mark != ("," if self._separator == ";" else "."):
            raise ValueError(f"{doubt}; {_SAY_WHICH}")
        return mark

    def _read(self, name: str, column: Column, rows: Integers | None) -> Array:
        mark = self._mark(name, column)
        try:
            values = column.numbers(mark)
        except NotANumberError as error:
            raise ValueError(
                f"line {self._sheet.lines[error.row]}, column {name!r}: {column.text(error.row)!r} "
                "is not a number; correct it, or list it in missing"
            ) from None
        percents = {shape.endswith("%") for shape in column.shapes if not is_missing(shape)}
        if len(percents) > 1:
            raise ValueError(
                f"column {name!r} has some values with a percent sign and some without"
            )
        if True in percents:
            warn(f"column {name!r} is read in percent: 5% is 5", DataWarning)
        # Such as "-99,99", which pandas has made a number of
        written = [word for word in self._options.words if mark in marks(word)]
        for code in [*self._options.codes, *(Written([word]).numbers(mark)[0] for word in written)]:
            values[codes.matches(values, code)] = np.nan
        return values if rows is None else values[rows]


_SDMX = {
    "DECIMALS",
    "UNIT_MULT",
    "UNIT_MEASURE",
    "UNIT",
    "BASE_PER",
    "BASE_YEAR",
    "UNIT_INDEX_BASE",
}


def cells_of(column: Column, rows: Integers | None) -> list[str]:
    cells = column.texts()
    return cells if rows is None else [cells[row] for row in rows.tolist()]
