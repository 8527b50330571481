"""What the limits of bands need from the draws: their tails, and the test for variance shares."""

import numpy as np

from varboot._core.base import Array, Integers
from varboot._core.kernels.lengths import least_length
from varboot._core.kernels.twin.dynamics import responses


class Tails:
    """Remembers each cell's `keep` smallest and `keep` largest values. NaN is left out.

    `foreseen` is the total number of draws, if known. A compiled build then assumes a random
    order, and drops early values that are very unlikely to be needed. If one is needed after all,
    `complete` is false.
    """

    complete = True  # whether `quantiles` has the values that it needs

    def __init__(self, cells: int, keep: int, foreseen: int = 0) -> None:
        self._keep = keep
        self._parts: list[Array] = [np.empty((cells, 0))]
        self._counts = np.zeros(cells, dtype=np.int64)

    @property
    def counts(self) -> Integers:
        """How many values each cell has seen, NaN aside."""
        return self._counts

    def add(self, values: Array) -> None:
        """Adds a (draws, cells) array of values."""
        self._counts += len(values) - np.isnan(values).sum(axis=0)
        self._parts.append(values.T.copy())
        if sum(part.shape[1] for part in self._parts) > 16 * self._keep + 2048:
            self._sort()

    def _sort(self) -> tuple[Array, Integers]:
        """Sorts the values and drops the middle. Returns them, NaN last, and their counts."""
        if len(self._parts) > 1:
            values = np.concatenate(self._parts, axis=1)
            keep = self._keep
            values.sort(axis=1)
            if values.shape[1] > 2 * keep:
                top = np.maximum((values == values).sum(axis=1) - keep, keep)
                highs = np.take_along_axis(values, top[:, None] + np.arange(keep), axis=1)
                values = np.concatenate([values[:, :keep], highs], axis=1)
            self._parts = [values]
        return self._parts[0], np.minimum(self._counts, 2 * self._keep)

    @np.errstate(invalid="ignore")
    def quantiles(self, chances: Array) -> Array:
        """The (Q, cells) quantiles at rank (B + 1) q, interpolated linearly.

        The rank from the nearer end must be below `keep`. A quantile that touches an infinite
        value is infinite. It is NaN if the cell has no values, or if its entry in `chances` is NaN.
        """
        values, held = self._sort()
        place = np.fmax(np.minimum(chances, 1 - chances) * (self._counts + 1), 1)
        ranks = (place + 1e-9).astype(np.int64)  # 0.05 * 1000 is to count as the 50th exactly
        outer, inner = (
            values[np.arange(len(values)), np.where(chances > 0.5, held - rank, rank - 1)]
            for rank in (ranks, np.maximum(np.minimum(ranks + 1, held), 1))
        )
        exact = (place - ranks < 1e-9) | np.isinf(outer)
        found = np.where(exact, outer, outer + (place - ranks) * (inner - outer))
        return np.where(np.isnan(chances), np.nan, found) + 0.0


def quantiles(values: Array, members: int, chances: Array) -> tuple[Array, Integers]:
    """`Tails.quantiles` at (Q,) chances for each member, whose B draws are adjacent rows.

    `values` is (members * B, cells). The quantiles are (Q, members, cells), and the counts of
    values that are not NaN (members, cells).
    """
    if members < 1 or len(values) % members:
        raise ValueError(f"{len(values)} rows are not the draws of {members} members")
    draws, cells = len(values) // members, values.shape[1]
    tails = Tails(members * cells, draws + 1)
    tails.add(values.reshape(members, draws, cells).swapaxes(0, 1).reshape(draws, members * cells))
    found = tails.quantiles(chances[:, None] + np.zeros(members * cells))
    return found.reshape(len(chances), members, cells), tails.counts.reshape(members, cells)


@np.errstate(all="ignore")
def least_lengths(
    coefs: Array, impact: Array, estimate: Array, spreads: Array, lengths: Array
) -> Array:
    """`least_length` for each draw and variance share, as (draws, 2, H, K, S).

    v holds the (H, K, S) responses of the `estimate` up to a horizon, divided by the (H, K)
    `spreads`, the standard deviations of the forecast errors. v* is the same for a draw.

    The second axis has a shock's own share, and then that of all the other shocks together.
    `lengths` has the |v| of both. If the shocks do not explain the whole variance, `impact` has a
    factor of Sigma after its first S columns.
    """
    horizon, _, s = estimate.shape
    values = responses(coefs, impact, horizon - 1, False)
    squares = np.square(values).cumsum(axis=1)
    products = (values[..., :s] * estimate).cumsum(axis=1)
    whole = (squares if impact.shape[2] == s else squares[..., s:]).sum(axis=3, keepdims=True)
    drawn = np.stack([squares[..., :s], whole - squares[..., :s]], axis=1) / whole[:, None]
    overlap = np.stack([products, products.sum(axis=3, keepdims=True) - products], axis=1)
    overlap /= (np.sqrt(whole) * spreads[..., None])[:, None]
    return least_length(lengths, drawn, overlap)


def joint_ranks(paths: Array, ordered: Array, counts: Integers, level: float) -> Integers:
    """For each path, the largest rank of the limits of a band that holds `level` of its draws.

    `paths` is (P, length, B), and `ordered` is that sorted along the draws. A draw is NaN in all of
    a path's cells or in none, and `counts` are the numbers of the others. Ranks start at 0, and are
    at most that of a pointwise band. They are found by bisection.
    """
    low, high = np.zeros_like(counts), ((1 - level) / 2 * counts).astype(np.int64) + 1
    each = np.arange(len(paths))
    while (high - low > 1).any():
        middle = (low + high) // 2
        lower, upper = ordered[each, :, middle, None], ordered[each, :, counts - 1 - middle, None]
        holds = ((paths >= lower) & (paths <= upper)).all(axis=1).sum(axis=1) >= level * counts
        low, high = np.where(holds, middle, low), np.where(holds, high, middle)
    return low
