"""Groups cells that differ only in their digits, so that each group is examined once."""

import re
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from varboot._core.base import Integers, cached_property

# With `keep_zeros`, a leading zero stays 0 in the shape, since 0,123 must be a decimal and 1,234
# need not be. It is replaced by the byte 2 first, which `_ONES` turns back into 0.
_LEADING_ZERO = re.compile(rb"0(?<![\d.,\x01]0)")
_ONES = bytes.maketrans(b"023456789\x02", b"1111111110").lower()


class Shapes:
    """A cell's shape is its text in lower case, with each digit as 1: "1111q1" for "1960Q3"."""

    def __init__(self, cells: Sequence[str], keep_zeros: bool = False) -> None:
        self.text = ("\0".join(cells) + "\0").encode(errors="replace")
        masked = _LEADING_ZERO.sub(b"\x02", self.text) if keep_zeros else self.text
        masked = masked.translate(_ONES)
        first = masked[: masked.index(0) + 1]
        self._count = len(cells)
        self._each = [first[:-1]]
        # Usually all the cells have one shape, and the text need not be split.
        if len(masked) != len(first) * len(cells) or masked != first * len(cells):
            self._each = masked.split(b"\0")[:-1]
            if len(self._each) != len(cells):
                raise ValueError("a cell holds a NUL character")
        self._places = {shape: place for place, shape in enumerate(dict.fromkeys(self._each))}
        self.distinct = [shape.decode() for shape in self._places]  # in order of appearance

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
        """The position of the first cell that has the shape `distinct[place]`."""
        return self._each.index(self.distinct[place].encode())
