"""Groups cells that differ only in their digits, so that each group is examined once."""

from collections.abc import Callable
from typing import Any

import numpy as np

from varboot._base import Integers, cached_property

_ALL_DIGITS = bytes.maketrans(b"023456789", b"1" * 9).lower()
_BUT_ZERO = bytes.maketrans(b"23456789", b"1" * 8).lower()


def _joined(cells: Any) -> bytes:
    if not isinstance(cells, np.ndarray):
        return ("\0".join(cells) + "\0").encode(errors="replace")
    length, characters = len(cells[0]), cells.view(np.uint8).reshape(len(cells), -1)
    if characters[:, length - 1].all() and not characters[:, length : length + 1].any():
        return cells.astype(f"S{length + 1}").tobytes()  # all have this length
    return b"\0".join(cells.tolist()) + b"\0"


class Shapes:
    """A cell's shape is its text in lower case, with each digit as 1: "1111q1" for "1960Q3"."""

    def __init__(self, cells: Any, keep_zeros: bool = False) -> None:
        """The cells are a sequence of texts, or an array of bytes."""
        self.text = _joined(cells)  # in UTF-8, with a NUL after each cell
        masked = self.text.translate(_BUT_ZERO if keep_zeros else _ALL_DIGITS)
        first = masked[: masked.index(0) + 1]
        self._count, self._each = len(cells), [first[:-1]]
        if len(masked) != len(first) * len(cells) or masked != first * len(cells):
            self._each = masked.split(b"\0")[:-1]
            if len(self._each) != len(cells):
                raise ValueError("a cell holds a NUL character")
        self._places = {shape: place for place, shape in enumerate(dict.fromkeys(self._each))}
        self.distinct = [shape.decode() for shape in self._places]  # as they first come

    @cached_property
    def of_cell(self) -> Integers:
        """The place of each cell's shape among the distinct ones."""
        places = np.fromiter(map(self._places.__getitem__, self._each), np.int64)
        return np.broadcast_to(places, self._count)

    def each(self, function: Callable[[str], Any]) -> Any:
        """An array of the function's value at each cell's shape."""
        values = [function(shape) for shape in self.distinct]
        if len(set(values)) == 1:
            return np.full(self._count, values[0])
        return np.array(values)[self.of_cell]

    def first_cell(self, place: int) -> int:
        return self._each.index(self.distinct[place].encode())
