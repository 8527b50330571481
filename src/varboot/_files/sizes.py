"""The sizes beyond which a file is refused, before the memory for it is taken."""

BYTES = 250 * 10**6  # of a file, and of a workbook once it is unpacked
COLUMNS = 20_000
CELLS = 50 * 10**6
# Of workbooks, and of irregular lines of text: each of their cells becomes a Python object.
SLOW_CELLS = 10 * 10**6
TEXT_LINES = 100_000  # in a row, without a table among them
_ROW = 4  # cells that take the memory of one row's own objects


class LimitError(ValueError):
    """A file is too large, however its separator or its sheet is chosen."""


def check(found: int, limit: int, what: str) -> None:
    if found > limit:
        raise LimitError(
            f"it has {found:,} {what}, and the limit is {limit:,}; save the part that you need, or "
            "read it with pandas"
        )


def check_shape(rows: int, columns: int) -> None:
    check(columns, COLUMNS, "columns")
    check(rows * columns, CELLS, "cells")


class SlowCells:
    """Counts the cells that are read one by one."""

    def __init__(self) -> None:
        self._count = 0

    def add_row(self, cells: int) -> None:
        self._count += cells + _ROW
        if self._count > SLOW_CELLS:
            check(self._count, SLOW_CELLS, "or more cells in sheets or irregular lines")
