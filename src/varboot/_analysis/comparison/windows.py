"""Estimation windows, and the block resampling that respects them."""

from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np

from varboot._core.base import Array, Integers, Keys, MethodWarning, checks, warn
from varboot._core.kernels import streams
from varboot.typing import Window


@dataclass(eq=False)
class Windows:
    """The estimation windows over n rows.

    Each row from `train` on is forecast from a fit to earlier rows: all of them if `kind` is
    "recursive", the last `train` if "rolling", and the first `train` if "fixed".
    """

    kind: str
    train: int
    n: int

    @classmethod
    def checked(cls, window: Any, train: int, n: int) -> "Windows":
        if n < 5:
            raise ValueError(f"y is too short for these lags, which leave {n} rows")
        if n - train < 3:
            raise ValueError(
                f"train={train} is too large: the longest lag leaves {n} rows, and at least 3 must "
                f"remain to forecast; use at most {n - 3}"
            )
        return cls(checks.choice("window", window, Window), train, n)

    @property
    def steps(self) -> int:
        """P, the number of forecasts."""
        return self.n - self.train

    def rows(self, step: int) -> slice:
        """The window that forecasts row train + step."""
        if self.kind == "fixed":
            return slice(0, self.train)
        if self.kind == "rolling":
            return slice(step, self.train + step)
        return slice(0, self.train + step)

    @property
    def weights(self) -> Array:
        """For each row, the sum of 1 / length over the windows that hold it."""
        changes = np.zeros(self.n + 1)
        for rows in map(self.rows, range(self.steps)):
            changes[[rows.start, rows.stop]] += np.array([1, -1]) / (rows.stop - rows.start)
        return changes.cumsum()[:-1]


@dataclass(eq=False)
class Blocks:
    """A moving-block bootstrap of whole rows, drawn separately within each segment."""

    edges: tuple[int, ...]  # the rows at which the segments start and end
    length: int | tuple[int, ...]  # for all segments, or for each

    @classmethod
    def checked(cls, windows: Windows, split: bool, block_length: Any) -> "Blocks":
        """One segment; or with `split`, segments cut where the windows' row weights change form."""
        n = windows.n
        cuts = {windows.train, windows.steps} if windows.kind == "rolling" else {windows.train}
        edges = tuple(sorted({0, n} | (cuts if split else set())))
        given: Any = default_block_length(n) if block_length is None else block_length
        each = isinstance(given, list | tuple) or np.ndim(given) > 0
        lengths = [checks.integer("block_length", one, 1) for one in (given if each else [given])]
        sizes = np.diff(edges).tolist()
        if each and len(lengths) != len(sizes):
            raise ValueError(
                f"block_length lists {len(lengths)} lengths, and this method and window draw from "
                f"{len(sizes)} parts of the sample, of {sizes} rows; give one, or one for each"
            )
        if max(lengths) > n // 2:
            raise ValueError(
                f"block_length={given} leaves too little to resample from {n} rows; use at most "
                f"{n // 2}"
            )
        shortest = min(*cuts, *(n - cut for cut in cuts))
        for size, length in zip(sizes if each else [shortest], lengths, strict=True):
            if split and size < 3 * length:
                warn(
                    f"method='split' draws blocks of {length} from a part of only {size} rows, so "
                    "its draws vary too little; use shorter blocks, or method='recentred'",
                    MethodWarning,
                )
        return cls(edges, tuple(lengths) if each else lengths[0])

    def draw(self, keys: Keys) -> Integers:
        """The (B, n) row numbers of one resample for each key."""
        lengths = np.broadcast_to(self.length, len(self.edges) - 1).tolist()
        parts = []
        for (start, end), length in zip(pairwise(self.edges), lengths, strict=True):
            keys = streams.branch(keys, streams.Purpose.SEGMENT)
            size = end - start
            parts.append(start + streams.block_rows(keys, size, min(length, size), size))
        return np.hstack(parts)

    def centred(self, values: Array) -> Array:
        """Each row's values less their mean over its segment."""
        return np.concatenate([x - x.mean(axis=0) for x in np.split(values, self.edges[1:-1])])


def default_block_length(n: int) -> int:
    return max(round(n ** (1 / 3)), 1)
