"""The R factors of windows that all start in the first row, at a cost that is linear in the rows.

Rows can be replaced by their R factor without changing a regression. So R is carried forward a
block of rows at a time, and a window adds only its last rows to the R of the whole blocks in it.
"""

import numpy as np

from varboot._core.base import Array, Integers
from varboot._var.model.algebra import triangle


class RunningFactors:
    """The R factor of any number of a regression's first rows.

    `rows` is the (n, c) regression of the longest window, with zeros in the excluded rows.
    """

    def __init__(self, rows: Array) -> None:
        n, width = rows.shape
        self._size = size = max(width, 16)
        self._blocks = np.pad(rows, ((0, size - n % size), (0, 0))).reshape(-1, size, width)
        # Entry i is the R factor of all the blocks before block i.
        self._before = np.zeros((len(self._blocks), width, width))
        for i, block in enumerate(self._blocks[:-1]):
            self._before[i + 1] = triangle(np.vstack([self._before[i], block])[None])[0]

    @property
    def floats(self) -> int:
        """The memory, in floats, that one window needs while its factor is computed."""
        return self._blocks[0].size + self._before[0].size

    def of_first(self, counts: Integers) -> Array:
        """The (M, c, c) R factors of the first `counts[i]` rows, for each of M counts."""
        full_blocks, extra_rows = np.divmod(counts, self._size)
        last = self._blocks[full_blocks] * (np.arange(self._size) < extra_rows[:, None])[:, :, None]
        return triangle(np.concatenate([self._before[full_blocks], last], axis=1))
