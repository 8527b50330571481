"""Draws of a projection from blocks of its own rows, which need no model of the series."""

import numpy as np

from varboot._analysis.projections.draws import Sampler
from varboot._analysis.projections.errors import CovarianceType, FittedEffect
from varboot._analysis.projections.model import Projections
from varboot._core import kernels
from varboot._core.base import Array, Integers, Keys, Mask, State, Workers, slices
from varboot._core.kernels import streams
from varboot._uncertainty.bootstrap.draws import DOUBTFUL


class RowBlocks(Sampler):
    """Circular blocks of the regression's rows, each of which has its own leads and lags."""

    rows_per_regressor = 2.5  # a draw contains only about two thirds of the distinct rows

    def __init__(
        self, model: Projections, draws: int, seed: int, workers: Workers, auto: bool, length: int
    ) -> None:
        super().__init__(model, draws, seed, workers, auto)
        self.length = length

    def state(self) -> State:
        return super().state() | {"block_length": self.length}

    def __str__(self) -> str:
        return f"{self.draws} draws; the regression's rows redrawn in blocks of {self.length}"

    @property
    def rows_per_horizon(self) -> int:
        """Many, as resampled rows do not reproduce the bias that a unit root causes.

        A trend makes that bias larger.
        """
        return 60 if "t" in self.model.design.terms.trend else 40

    def truth(self, fitted: FittedEffect) -> Array:
        return fitted.plain

    @property
    def cov_type(self) -> CovarianceType:
        return CovarianceType(True, self.length - 1)

    def drawn_rows(self, keys: Keys, used: Mask) -> tuple[Integers, Integers]:
        """The (B, slots) rows of each draw, and the edges of its blocks among those slots.

        Blocks are drawn within each state, so that every state keeps its number of `used` rows.
        """
        parts, edges = [], [0]
        for stratum in self.model.strata:
            rows = stratum[used[stratum]]
            n = len(rows)
            keys = streams.branch(keys, streams.Purpose.SEGMENT)
            # Positions past the last row wrap round to the first, which makes the blocks circular.
            circle = np.resize(rows, n + self.length - 1)
            parts.append(circle[streams.block_rows(keys, n, self.length, len(circle))])
            edges += [edges[-1] + end for end in (*range(self.length, n, self.length), n)]
        return np.hstack(parts), np.array(edges)

    def blocks(self, keys: Keys, used: Mask) -> Array:
        """The `drawn_rows` as a (B, n, blocks) array that is 1 where a block contains a row."""
        drawn, edges = self.drawn_rows(keys, used)
        blocks = np.zeros((len(keys), len(used), len(edges) - 1))
        owners = np.repeat(np.arange(len(edges) - 1), np.diff(edges))
        blocks[np.arange(len(keys))[:, None], drawn, owners] = 1
        return blocks

    def solve(self, fitted: FittedEffect, keys: Keys) -> tuple[Array, Array]:
        regressions, effect, states = fitted.regressions, fitted.effect, len(self.model.shares)
        drawn, edges = self.drawn_rows(keys, regressions.used[0])
        columns = regressions.columns[:, 0 if effect.instrumented else states :]
        sizes = self.model.design.k, states, effect.difference
        values, errors, counts, conditions = kernels.active.project_blocks(
            regressions.basis, columns, regressions.reach, drawn, edges, *sizes
        )
        distinct = np.sign(counts) @ np.sign(regressions.shares * regressions.used[-1]).T
        sound = (conditions < DOUBTFUL) & (distinct > self.model.regressors).all(axis=1)
        doubtful = np.flatnonzero(~(sound & np.isfinite(values).all(axis=(1, 2, 3))))
        floats = regressions.floats + counts.shape[1] * len(edges)
        for part in slices(len(doubtful), max(2**20 // floats, 1)):
            some = doubtful[part]
            values[some], errors[some] = self._solved_with_care(fitted, keys[some])
        return values, errors

    def _solved_with_care(self, fitted: FittedEffect, keys: Keys) -> tuple[Array, Array]:
        """For draws in which some control is redundant, or the instrument hardly varies."""
        blocks = self.blocks(keys, fitted.regressions.used[0])
        weights, strata = blocks.sum(axis=2), self.model.strata
        values, errors = _solved(fitted, blocks, weights)
        if not self.auto or len(strata) == 1 or fitted.effect.difference:
            return values, errors
        # The states share no row, so a draw that is singular in one can still serve the other.
        # It is solved again with the data's own rows in the singular state.
        for state, others in enumerate(strata[::-1]):
            lost = np.isnan(values[..., state]).any(axis=(1, 2))
            if lost.any():
                kept = weights[lost]
                kept[:, others] = 1
                again = _solved(fitted, blocks[lost], kept)
                values[lost, ..., state], errors[lost, ..., state] = (x[..., state] for x in again)
        return values, errors

    def chunk_size(self, fitted: FittedEffect) -> int:
        n, m = fitted.regressions.basis.shape
        columns = fitted.regressions.columns.size
        return kernels.chunk_size(m * (2 * columns + n * m / 2), 4 * n + columns / 8)


def _solved(fitted: FittedEffect, blocks: Array, weights: Array) -> tuple[Array, Array]:
    """Each draw's estimates and standard errors.

    The errors come from the sums of the scores within blocks, since a draw's blocks are independent
    (Götze and Künsch 1996).
    """
    solved = fitted.regressions.solve(weights)
    sums = solved.scores.reshape(len(blocks), -1, blocks.shape[1]) @ blocks
    return solved.point, np.sqrt(np.vecdot(sums, sums)).reshape(solved.point.shape)
