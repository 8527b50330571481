"""Draws of a projection from blocks of its own rows, which need no model of the series."""

import numpy as np

from varboot._base import Array, Keys, Mask, Workers
from varboot._kernels import streams
from varboot._projections.draws import World
from varboot._projections.errors import Estimated, Formula
from varboot._projections.model import Projections


class RowBlocks(World):
    """Circular blocks of the regression's rows, each of which has its own leads and lags."""

    suits_ratios = False

    def __init__(
        self, model: Projections, draws: int, seed: int, workers: Workers, length: int
    ) -> None:
        super().__init__(model, draws, seed, workers)
        self.length = length

    def __str__(self) -> str:
        return f"{self.draws} draws; the regression's rows redrawn in blocks of {self.length}"

    def truth(self, estimated: Estimated) -> Array:
        return estimated.plain

    @property
    def formula(self) -> Formula:
        return Formula(True, self.length - 1)

    def blocks(self, keys: Keys, used: Mask) -> Array:
        """(B, n, blocks): 1 where a block has a row. Each state keeps its number of `used` rows."""
        parts = []
        for stratum in self.model.strata:
            rows, keys = stratum[used[stratum]], streams.branch(keys, streams.Purpose.SEGMENT)
            n = len(rows)
            drawn = rows[streams.block_rows(keys, n, self.length, n + self.length - 1) % n]
            parts.append(np.zeros((len(keys), len(used), -(-n // self.length))))
            parts[-1][np.arange(len(keys))[:, None], drawn, np.arange(n) // self.length] = 1
        return np.concatenate(parts, axis=2)

    def solve(self, estimated: Estimated, keys: Keys) -> tuple[Array, Array]:
        """The errors take the blocks for independent, as they are (Götze and Künsch 1996)."""
        used = estimated.regressions.used[0]
        blocks = self.blocks(keys, used)
        solved = estimated.regressions.solve(blocks.sum(axis=2))
        sums = solved.scores.reshape(len(keys), -1, len(used)) @ blocks
        return solved.point, np.sqrt(np.vecdot(sums, sums))

    def chunk_size(self, estimated: Estimated) -> int:
        rows = len(estimated.regressions.reach)
        return max(2**20 // (estimated.regressions.floats + rows * rows // self.length), 1)
