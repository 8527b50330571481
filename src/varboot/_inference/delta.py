"""The asymptotic covariance of the parameters, as directions, and the delta method along them."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from varboot import _kernels as kernels
from varboot._base.caution import warn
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

    def check(self, statistic: Statistic, solution: LeastSquares) -> None:
        """Warns where HC0, and the schemes that mimic it, cannot see a term's uncertainty."""
        if self.robust and statistic.uses_terms and self.design.terms.exog_names:
            leverages = np.square(solution.rows[0, :, : solution.m] @ solution.inverse[0]).sum(
                axis=1
            )
            if leverages.max() > 1 - 1e-8:
                row = self.design.data.row_name(self.design.lags + int(leverages.argmax()))
                warn(
                    f"{row} is fitted exactly, as by a dummy for one date, so robust errors of "
                    "that term are far too small; use cov='gaussian' or scheme='residual' for it"
                )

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
        return Directions(equations, lags, regressors[:, :d], sigma)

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

        That mixture is often indefinite, since the HAC covariances take in more noise than HC0
        has room for. So canonical correlations between the two blocks that exceed 1 are cut to 1,
        which changes neither block and leaves a valid mixture as it is.
        """
        residuals, inverse = solution.residuals.mT, solution.inverse
        basis = inverse.mT @ solution.rows[:, :, : solution.m].mT
        slopes = self._coefficients(residuals, inverse @ basis)
        if not with_sigma:
            return slopes
        white = np.linalg.inv(factor.mT).mT @ residuals
        rows, cols = np.tril_indices(self.design.k)
        scores = white[:, rows] * white[:, cols] / self.design.divisor
        scores -= scores.mean(axis=2, keepdims=True)
        smoothed = bartlett(scores, self.bandwidth)
        sizes, axes = np.linalg.eigh(scores @ smoothed.mT)
        spread = np.sqrt(np.where(sizes > 1e-13 * sizes[:, -1:], sizes, 0))[:, None]
        whitened = (axes / np.where(spread > 0, spread, np.inf)).mT @ smoothed

        # Sigma's directions that go with the coefficients' ones, and those that are left over
        shared = _project(
            whitened, (white[:, :, None] * basis[:, None]).reshape(len(white), -1, self.design.n)
        )
        squares, turn = np.linalg.eigh(shared @ shared.mT)
        root = axes * spread @ turn
        shared = root / np.sqrt(np.maximum(squares, 1))[:, None] @ turn.mT @ shared
        rest = root * np.sqrt(np.maximum(1 - squares, 0))[:, None]
        both = replace(slopes, sigma=_unwhiten(factor, shared))
        return Directions.join(both, _sigma_only(slopes, _unwhiten(factor, rest)))


def _project(series: Array, scores: Array) -> Array:
    """The (B, q, n) series fitted on the (B, P, n) scores, which may be collinear."""
    count, n = scores.shape[1:]
    if count >= n:
        return series
    gram = scores @ scores.mT + 1e-12 * np.eye(count)
    return kernels.active.solve_positive(gram, series @ scores.mT) @ scores


def bartlett(scores: Array, bandwidth: int) -> Array:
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


def _sigma_only(like: Directions, sigma: Array) -> Directions:
    parts = like.equations, like.lags, like.terms
    equations, lags, terms = (np.zeros((*part.shape[:-1], sigma.shape[3])) for part in parts)
    return Directions(equations, lags, terms, sigma)


@dataclass(frozen=True)
class Linearization:
    """A statistic's first-order changes around B parameter sets."""

    statistic: Statistic
    parameters: Parameters
    directions: Directions

    def _tangents(self) -> Iterator[Array]:
        """(B, cells, r) derivatives, a few directions at a time."""
        draws, k, lags = len(self.parameters), self.parameters.k, self.directions.lags.shape[1]
        floats = draws * (self.statistic.floats(lags, k) + (lags + 1) * k * k)
        for part in slices(len(self.directions), max(int(_FLOATS_AT_ONCE / floats), 8)):
            tangent = self.statistic.tangent(self.parameters, self.directions[part])
            yield tangent.reshape(draws, self.statistic.layout.size, part.stop - part.start)

    @np.errstate(all="ignore")
    def errors(self) -> Array:
        """The (B, cells) standard errors."""
        total = np.zeros((len(self.parameters), self.statistic.layout.size))
        for tangent in self._tangents():
            total += np.vecdot(tangent, tangent)
        return np.sqrt(total)

    @np.errstate(all="ignore")
    def covariance(self, paths: int = 1) -> Array:
        """(B, paths, cells / paths, cells / paths): within each path along the first axis."""
        draws, length = len(self.parameters), self.statistic.layout.size // paths
        total = np.zeros((draws, paths, length, length))
        for tangent in self._tangents():
            by_path = tangent.reshape(draws, length, paths, tangent.shape[2]).swapaxes(1, 2).copy()
            total += by_path @ by_path.mT
        return total
