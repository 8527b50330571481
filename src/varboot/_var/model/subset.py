"""Subset VARs: least squares with some lag coefficients held at zero."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from varboot._core import kernels
from varboot._core.base import Array, Keys, Mask, checks
from varboot._core.input.aligned import by_lags
from varboot._core.kernels.companion import to_slopes
from varboot._var.model.estimator import Estimator, LeastSquares, Solution


@dataclass(eq=False)
class SubsetSolution(Solution):
    pseudo_inverses: Array  # (B, m, K, m): for each equation, that of its regressors' columns of R

    @property
    def influence(self) -> Array:
        return self.pseudo_inverses


class Subset(Estimator):
    """Least squares equation by equation, each on the regressors that `zeros` leaves it."""

    name = "zeros"
    label, restriction = "subset ", "zero restrictions"
    refit_time = 1

    def __init__(self, zeros: Mask) -> None:
        self.zeros = zeros  # (p, K, K), or (1, K, K) if every lag has the same zeros

    @classmethod
    def read(cls, value: Any, names: Sequence[str], trend: str) -> Estimator:
        mask = _read_zeros(value, names)
        return cls(mask) if mask.any() else LeastSquares()

    @property
    def lags(self) -> int | None:
        return len(self.zeros) if len(self.zeros) > 1 else None

    def free(self, p: int, k: int) -> Mask:
        return np.broadcast_to(~self.zeros, (p, k, k))

    def slopes(self, p: int, k: int) -> Any:
        return (~self.zeros).sum(axis=(0, 2)) * (p // len(self.zeros))

    def refit(self, resampler: Any, keys: Keys, out: Any) -> Array:
        return resampler.refit_from_triangles(keys, out, self._solve_triangles)

    def _solve_triangles(self, r: Array, p: int, k: int) -> tuple[Array, Array, Array]:
        return kernels.active.solve_subsets(r, to_slopes(self.free(p, k)) != 0)

    def solve(self, rows: Array, r: Array, p: int, k: int) -> Solution:
        m = r.shape[1] - k
        free = np.hstack([np.ones((k, m - p * k), dtype=bool), to_slopes(self.free(p, k)) != 0])
        influence = np.zeros((len(r), m, k, m))
        for used in np.unique(free, axis=0):  # equations with the same regressors share one QR
            q, own = np.linalg.qr(r[:, :m, :m][:, :, used])
            for equation in np.flatnonzero((used == free).all(axis=1)):
                influence[:, used, equation] = np.linalg.solve(own, q.mT)
        return SubsetSolution(rows, r, np.vecdot(influence, r[:, None, :m, m:].mT), influence)


def _read_zeros(zeros: Any, names: Sequence[str]) -> Mask:
    """Returns a (p or 1, K, K) mask, from such an array or from {equation: excluded variables}."""
    k = len(names)
    if isinstance(zeros, Mapping):
        mask: Mask = np.zeros((k, k), dtype=bool)
        for equation, variables in zeros.items():
            row = checks.position("zeros", equation, names)
            mask[row, checks.positions("zeros", variables, names)] = True
    else:
        mask = np.array(by_lags("zeros", zeros, names))
        if mask.ndim == k == 1:
            mask = mask[:, None, None]
        if mask.dtype != bool or mask.ndim > 3 or mask.shape[-2:] != (k, k):
            raise ValueError(
                f"zeros must be True where a coefficient is zero, with shape (lags, {k}, {k}) or "
                f"({k}, {k}); it is {mask.dtype} with shape {mask.shape}"
            )
    return mask.reshape(-1, k, k)
