"""The asymptotic covariance of the parameters, as directions, and the delta method along them."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from varboot._base.threads import slices
from varboot._base.types import Array
from varboot._model.directions import Directions, sandwich
from varboot._model.least_squares import LeastSquares
from varboot._model.parameters import Parameters
from varboot._model.regression import Design
from varboot._statistics.base import Statistic

_FLOATS_AT_ONCE = 2**21


@dataclass(frozen=True)
class Covariance:
    """Which covariance the least-squares estimate is taken to have."""

    design: Design
    robust: bool = False
    infinite: bool = False
    bandwidth: int = 0  # the lags of the HAC estimate

    def directions(
        self, solution: LeastSquares, sigma: bool, reach: int | None = None
    ) -> Directions:
        """For each regression: the coefficients' directions and, if `sigma`, Sigma's.

        An infinite order needs to know how many moving-average matrices are in `reach`.
        """
        factor = solution.factor(self.design.divisor)
        if self.robust:
            return self._robust(solution, factor, sigma)
        if self.infinite:
            assert reach is not None
            regressors = self._sieve(solution, factor, reach)
        else:
            regressors = solution.inverse
        # Sigma (x) (X'X)^-1 has the factor P (x) R^-1.
        k, count = self.design.k, regressors.shape[2]
        slopes = self._coefficients(np.repeat(factor, count, axis=2), np.tile(regressors, k))
        if not sigma:
            return slopes
        # Var(vech Sigma) = 2 D+ (Sigma (x) Sigma) D+' / n: the entries of P^-1 Sigma P^-1' are
        # uncorrelated, with variance 2 / n on the diagonal and 1 / n off it.
        rows, cols = np.tril_indices(k)
        sizes = np.diag(np.sqrt((1 + (rows == cols)) / self.design.n))
        return Directions.join(slopes, _sigma_only(slopes, _unwhiten(factor, sizes[None])))

    def linearize(
        self, statistic: Statistic, solution: LeastSquares, parameters: Parameters
    ) -> "Linearization":
        directions = self.directions(solution, statistic.uses_sigma, statistic.reach)
        return Linearization(statistic, parameters, directions)

    def _coefficients(self, equations: Array, regressors: Array) -> Directions:
        draws, k, count = equations.shape
        d = self.design.d
        lags = regressors[:, d:].reshape(draws, (regressors.shape[1] - d) // k, k, count)[:, ::-1]
        sigma = np.broadcast_to(0.0, (draws, k, k, count))
        return Directions(equations, lags, regressors[:, :d], sigma, np.ones((draws, count)))

    def _sieve(self, solution: LeastSquares, factor: Array, reach: int) -> Array:
        """What stands for R^-1 when the true order is infinite (Lütkepohl and Poskitt 1991).

        Their covariance of the responses is that of dPhi(z) = Phi(z) E(z), with E_1, E_2, ...
        independent and Var(vec E_l) = Sigma^-1 (x) Sigma / n. That is the change
        dA(z) = E(z) (I - A(z)) in a VAR whose order is the horizon.
        """
        design = self.design
        draws, k, d, order = len(factor), design.k, design.d, max(reach, design.lags)
        polynomial = np.concatenate(  # [-A_p'; ...; -A_1'; I]
            [-solution.coefficients[:, d:], np.broadcast_to(np.eye(k), (draws, k, k))], axis=1
        )
        columns = polynomial @ np.linalg.inv(factor.mT) / np.sqrt(design.n)
        regressors = np.zeros((draws, d + order * k, reach * k))
        for lag in range(reach):
            end = (order - lag) * k
            used = min(end, columns.shape[1])
            regressors[:, d + end - used : d + end, lag * k : lag * k + k] = columns[:, -used:]
        return regressors

    def _robust(self, solution: LeastSquares, factor: Array, with_sigma: bool) -> Directions:
        """HC0 for the coefficients; Bartlett HAC for Sigma and for its covariance with them.

        With score rows a (coefficients) and s (Sigma), and Bartlett's n x n weights W, that is
        [a, Ws]'[a, Ws] plus s'Ws - (Ws)'(Ws) in the Sigma block. The second part has negative
        eigenvalues, which is why directions have signs.
        """
        residuals, inverse = solution.residuals.mT, solution.inverse
        levers = inverse @ (inverse.mT @ solution.rows[:, :, : solution.m].mT)
        slopes = self._coefficients(residuals, levers)
        if not with_sigma:
            return slopes
        white = np.linalg.inv(factor.mT).mT @ residuals
        rows, cols = np.tril_indices(self.design.k)
        scores = white[:, rows] * white[:, cols] / self.design.divisor
        scores -= scores.mean(axis=2, keepdims=True)
        smoothed = _bartlett(scores, self.bandwidth)
        sizes, vectors = np.linalg.eigh((scores - smoothed) @ smoothed.mT)
        rest = _unwhiten(factor, vectors * np.sqrt(np.abs(sizes))[:, None])
        both = Directions(
            slopes.equations, slopes.lags, slopes.terms, _unwhiten(factor, smoothed), slopes.sign
        )
        return Directions.join(both, _sigma_only(slopes, rest, np.sign(sizes)))


def _bartlett(scores: Array, bandwidth: int) -> Array:
    """sum_j (1 - |j| / (bandwidth + 1)) s(t + j) along the last axis: two moving sums."""
    width = bandwidth + 1
    values = np.pad(scores, ((0, 0), (0, 0), (bandwidth + 2, bandwidth)))
    for _ in range(2):
        totals = values.cumsum(axis=2)
        values = totals[:, :, width:] - totals[:, :, :-width]
    return values / width


def _unwhiten(factor: Array, halves: Array) -> Array:
    """(B, K, K, R) changes P S P' of Sigma, from the (B, K (K + 1) / 2, R) lower halves of S."""
    draws, k, _ = factor.shape
    rows, cols = np.tril_indices(k)
    white = np.empty((draws, k, k, halves.shape[2]))
    white[:, rows, cols] = white[:, cols, rows] = halves
    return sandwich(factor, white)


def _sigma_only(like: Directions, sigma: Array, sign: Array | None = None) -> Directions:
    count = sigma.shape[3]
    still = (
        np.zeros((*part.shape[:-1], count)) for part in (like.equations, like.lags, like.terms)
    )
    equations, lags, terms = still
    return Directions(
        equations, lags, terms, sigma, np.ones((len(sigma), count)) if sign is None else sign
    )


@dataclass(frozen=True)
class Linearization:
    """A statistic's first-order changes around B parameter sets."""

    statistic: Statistic
    parameters: Parameters
    directions: Directions

    def _tangents(self) -> Iterator[tuple[Array, Array]]:
        """(B, cells, r) derivatives and their (B, r) signs, a few directions at a time."""
        draws, k, lags = len(self.parameters), self.parameters.k, self.directions.lags.shape[1]
        floats = draws * (self.statistic.floats(lags, k) + (lags + 1) * k * k)
        for part in slices(len(self.directions), max(int(_FLOATS_AT_ONCE / floats), 8)):
            some = self.directions[part]
            with np.errstate(all="ignore"):
                tangent = self.statistic.tangent(self.parameters, some)
            yield tangent.reshape(draws, self.statistic.layout.size, len(some)), some.sign

    def variance(self) -> Array:
        """(B, cells)."""
        total = np.zeros((len(self.parameters), self.statistic.layout.size))
        for tangent, sign in self._tangents():
            total += (np.square(tangent) @ sign[:, :, None])[:, :, 0]
        return total

    def covariance(self, paths: int = 1) -> Array:
        """(B, paths, cells / paths, cells / paths): within each path along the first axis."""
        draws, length = len(self.parameters), self.statistic.layout.size // paths
        total = np.zeros((draws, paths, length, length))
        for tangent, sign in self._tangents():
            by_path = tangent.reshape(draws, length, paths, sign.shape[1]).swapaxes(1, 2).copy()
            total += (by_path * sign[:, None, None]) @ by_path.mT
        return total


def standard_errors(variances: Array) -> Array:
    """Square roots, and NaN where mixing HC0 with HAC has made a variance negative."""
    with np.errstate(invalid="ignore"):
        return np.sqrt(variances)
