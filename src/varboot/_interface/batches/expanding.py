"""The R factors of windows that all start in the first row, at a cost that is linear in the rows.

Rows can be replaced by their R factor without changing a regression. So R is carried forward a
block of rows at a time, and a window adds only its last rows to the R of the whole blocks in it.
"""

import numpy as np

from varboot._core.base import Array, Integers
from varboot._var.model.algebra import triangle


class RunningFactors:
    """Of the (n, c) rows of the longest window's regression, with zeros in the excluded ones."""

    def __init__(self, rows: Array) -> None:
        n, width = rows.shape
        self._size = size = max(width, 16)
        self._blocks = np.pad(rows, ((0, size - n % size), (0, 0))).reshape(-1, size, width)
        self._before = np.zeros((len(self._blocks), width, width))
        for i, block in enumerate(self._blocks[:-1]):
            self._before[i + 1] = triangle(np.vstack([self._before[i], block])[None])[0]

    @property
    def floats(self) -> int:
        """The numbers that one window holds while its factor is made."""
        return self._blocks[0].size + self._before[0].size

    def of_first(self, counts: Integers) -> Array:
        """The (M, c, c) factors of so many of the first rows."""
        whole, left = np.divmod(counts, self._size)
        last = self._blocks[whole] * (np.arange(self._size) < left[:, None])[:, :, None]
        return triangle(np.concatenate([self._before[whole], last], axis=1))
