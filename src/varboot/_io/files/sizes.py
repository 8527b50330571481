"""The sizes beyond which a file is refused, before the memory for it is taken."""

BYTES = 250 * 10**6  # of a file, and of a workbook once it is unpacked
COLUMNS = 20_000
CELLS = 50 * 10**6
# The rectangle around a sheet's values. Calamine takes 32 bytes for each of its cells.
SHEET_CELLS = 30 * 10**6
TEXT_LINES = 100_000  # lines that hold no number or date


class LimitError(ValueError):
    """A file is too large."""


def check(found: int, limit: int, what: str) -> None:
    if found > limit:
        raise LimitError(
            f"it has {found:,} {what}, and the limit is {limit:,}; save the part that you need, or "
            "read it with pandas"
        )


def check_shape(rows: int, columns: int) -> None:
    check(columns, COLUMNS, "columns")
    check(rows * columns, CELLS, "cells")
