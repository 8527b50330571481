"""Estimators."""

import numpy as np

from varboot._base.record import record
from varboot._base.types import Array, Mask
from varboot._model.algebra import invert_upper, solve_upper, triangle


@record
class Solution:
    """B regressions of the last K columns of `rows` on the first m, none of them singular."""

    rows: Array  # (B, n, m + K)
    r: Array  # (B, m + K, m + K)
    coefficients: Array  # (B, m, K)
    # With zero restrictions, (B, m, K, m): each equation's pseudo-inverse of its columns of R
    restricted: Array | None = None

    @classmethod
    def solve(
        cls, rows: Array, k: int, r: Array | None = None, free: Mask | None = None
    ) -> "Solution":
        """Equation by equation, on the regressors that the (m, K) mask `free` leaves to each."""
        r = triangle(rows) if r is None else r
        if free is None:
            return cls(rows, r, solve_upper(r[:, :-k, :-k], r[:, :-k, -k:]))
        m = len(free)
        levers = np.zeros((len(r), m, k, m))
        for used in np.unique(free.T, axis=0):
            q, own = np.linalg.qr(r[:, :m, :m][:, :, used])
            for equation in np.flatnonzero((used == free.T).all(axis=1)):
                levers[:, used, equation] = np.linalg.solve(own, q.mT)
        return cls(rows, r, np.vecdot(levers, r[:, None, :m, m:].mT), levers)

    @property
    def m(self) -> int:
        return self.coefficients.shape[1]

    @property
    def residuals(self) -> Array:
        return self.rows[:, :, self.m :] - self.rows[:, :, : self.m] @ self.coefficients

    @property
    def inverse(self) -> Array:
        """R^-1 of all the regressors X, so that X R^-1 is an orthonormal basis of them."""
        return invert_upper(self.r[:, : self.m, : self.m])

    @property
    def levers(self) -> Array:
        """(B, m, 1 or K, m): from the errors' products with that basis to the coefficients."""
        return self.inverse[:, :, None] if self.restricted is None else self.restricted

    def factor(self, divisor: float | Array) -> Array:
        """The Cholesky factor of the residuals' cross-product, each equation over its `divisor`."""
        m = self.m
        left = self.r[:, m:, m:]
        if self.restricted is not None:
            left = triangle(self.r[:, :, m:] - self.r[:, :, :m] @ self.coefficients)
        return np.ascontiguousarray((left / divisor**0.5).mT)
