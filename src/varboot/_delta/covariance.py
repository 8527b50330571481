"""The asymptotic covariance of the parameters, as directions."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from varboot import _kernels as kernels
from varboot._base import Array, Storable, checks, record, warn
from varboot._delta.linearization import Linearization
from varboot._model import Design, Directions, Parameters, Solution, sandwich, times
from varboot._model.algebra import with_instrument
from varboot._statistics.base import Statistic
from varboot.typing import CovarianceName, TrueOrder


def default_length(n: int) -> int:
    """Of blocks and of the HAC window: 5.03 n^(1/4) (Jentsch and Lunsford), at most n / 4."""
    return max(min(round(5.03 * n**0.25), n // 4), 1)


@record
class Covariance(Storable):
    """Which covariance the least-squares estimate is taken to have."""

    design: Design
    robust: bool = False
    infinite: bool = False
    bandwidth: int = 0  # the lags of the HAC estimate

    def directions(
        self,
        solution: Solution,
        sigma: bool,
        reach: int | None = None,
        instrument: Array | None = None,
    ) -> Directions:
        """For each regression: the coefficients' directions and, if `sigma`, Sigma's.

        An infinite order needs to know how many moving-average matrices are in `reach`. A
        (B, n, 2) instrument has no normal law, so with one the scores' own covariance is used.
        """
        factor = solution.factor(self.design.divisor)
        self._require_room(len(factor), sigma, reach, self.robust or instrument is not None)
        if self.robust or instrument is not None:
            return self._from_scores(solution, factor, sigma, instrument)
        if self.infinite:
            assert reach is not None
            regressors = self._sieve(solution, factor, reach)[:, :, None]
        else:
            regressors = solution.levers
        # Sigma (x) (X'X)^-1 has the factor P (x) R^-1.
        k, count = self.design.k, regressors.shape[3]
        slopes = self._coefficients(np.repeat(factor, count, axis=2), np.tile(regressors, k))
        if not sigma:
            return slopes
        # Var(vech Sigma) = 2 D+ (Sigma (x) Sigma) D+' / n: the entries of P^-1 Sigma P^-1' are
        # uncorrelated, with variance 2 / n on the diagonal and 1 / n off it.
        rows, cols = np.tril_indices(k)
        sizes = np.diag(np.sqrt((1 + (rows == cols)) / self.design.n))
        return Directions.join(
            slopes, _second_moments(_still(slopes, len(sizes)), factor, sizes[None])
        )

    def _require_room(self, draws: int, sigma: bool, reach: int | None, scores: bool) -> None:
        design, k = self.design, self.design.k
        m = design.d + k * max(reach or 0, design.lags) if self.infinite else design.m
        count, pairs = design.n if scores else m * k, k * (k + 1) // 2
        slopes = count * (k + m * (1 if design.estimator.kronecker else k))
        floats = slopes + sigma * (slopes + k * k * (count + 3 * pairs))
        checks.fits_in_memory(f"the delta method for {m * k} coefficients", draws * floats)

    def check(self, statistic: Statistic, solution: Solution) -> None:
        """Warns where HC0, and the schemes that mimic it, cannot see a term's uncertainty."""
        if self.robust and statistic.uses_terms and self.design.terms.exog_names:
            leverages = np.square(solution.rows[0, :, : solution.m] @ solution.inverse[0]).sum(
                axis=1
            )
            if leverages.max() > 1 - 1e-8:
                row = self.design.data.row_name(int(self.design.fitted_rows[leverages.argmax()]))
                warn(
                    f"{row} is fitted exactly, as by a dummy for one date, so robust errors of "
                    "that term are far too small; use cov='gaussian' or scheme='residual' for it"
                )

    def linearize(
        self,
        statistic: Statistic,
        solution: Solution,
        parameters: Parameters,
        instrument: Array | None = None,
    ) -> Linearization:
        """`instrument` is each regression's own, if they are not of the data."""
        if instrument is None and statistic.needs.instrument is not None:
            instrument = statistic.needs.instrument[None]
        sigma = statistic.uses_sigma or instrument is not None
        directions = self.directions(solution, sigma, statistic.reach, instrument)
        return Linearization(statistic, parameters, directions)

    def _coefficients(self, equations: Array, regressors: Array) -> Directions:
        (draws, k, count), d, e = equations.shape, self.design.d, regressors.shape[2]
        lags = regressors[:, d:].reshape(draws, (regressors.shape[1] - d) // k, k, e, count)
        sigma, moments = (np.broadcast_to(0.0, (draws, size, size, count)) for size in (k, 0))
        return Directions(
            equations, lags[:, ::-1].swapaxes(2, 3), regressors[:, :d], sigma, moments
        )

    def _sieve(self, solution: Solution, factor: Array, reach: int) -> Array:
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

    def _from_scores(
        self, solution: Solution, factor: Array, sigma: bool, instrument: Array | None
    ) -> Directions:
        """HC0 for the coefficients; HAC for second moments and for their covariance with those."""
        residuals, design = solution.residuals, self.design
        x = solution.rows[:, :, : solution.m]
        basis, levers = (x @ solution.inverse).mT, solution.levers
        moves = levers.reshape(len(x), design.m * levers.shape[2], design.m) @ basis
        slopes = self._coefficients(residuals.mT, moves.reshape(*levers.shape[:3], design.n))
        if not sigma:
            return slopes
        whitening = np.linalg.inv(factor.mT)
        scores = _products(residuals / design.divisor**0.5 @ whitening)
        if instrument is not None:
            columns = with_instrument(instrument, residuals)
            scores = np.concatenate([scores, _products(columns)], axis=1)
        coefficient_scores = (residuals @ whitening).mT[:, :, None] * basis[:, None]
        shared, rest = _split(
            scores, coefficient_scores.reshape(len(x), -1, design.n), self.bandwidth * self.robust
        )
        both = _second_moments(slopes, factor, shared)
        if instrument is not None:  # an error in the coefficients also moves the residuals
            moved = -times((columns * instrument[:, :, :1]).mT @ x, slopes.coefficients)
            both.moments[:, :, 2:] += moved
            both.moments[:, 2:] += moved.swapaxes(1, 2)
        return Directions.join(both, _second_moments(_still(slopes, rest.shape[2]), factor, rest))


def choose_covariance(design: Design, cov: Any, order: Any, bandwidth: Any) -> Covariance:
    robust = checks.choice("cov", cov, CovarianceName) == "robust"
    infinite = checks.choice("order", order, TrueOrder) == "infinite"
    if robust and infinite:
        raise ValueError(
            "order='infinite' assumes iid Gaussian errors; use cov='gaussian', or "
            "order='finite' with cov='robust'"
        )
    if infinite and not design.estimator.sieve:
        raise ValueError(f"order='infinite' takes no {design.estimator.restriction}")
    if bandwidth is None:
        bandwidth = default_length(design.n) - 1
    elif not robust:
        raise ValueError("bandwidth is for cov='robust'")
    elif checks.integer("bandwidth", bandwidth, 0) >= design.n:
        raise ValueError(f"bandwidth={bandwidth} must be less than the {design.n} fitted rows")
    return Covariance(design, robust, infinite, int(bandwidth))


def _products(columns: Array) -> Array:
    """(B, c (c + 1) / 2, n) centred products of the (B, n, c) columns, as in a lower triangle."""
    rows, cols = np.tril_indices(columns.shape[2])
    products = columns.mT[:, rows] * columns.mT[:, cols]
    return products - products.mean(axis=2, keepdims=True)


def _split(scores: Array, others: Array, bandwidth: int) -> tuple[Array, Array]:
    """A factor of the scores' HAC covariance: n columns that go with the `others`, and the rest.

    Beside HC0 for the others, the HAC covariances with them often make an indefinite matrix, as
    they take in more noise than HC0 has room for. So canonical correlations above 1 are cut to 1,
    which changes neither diagonal block and leaves a valid matrix as it is.
    """
    units = np.linalg.norm(scores, axis=2, keepdims=True)
    scores = scores / np.where(units > 0, units, 1)
    smoothed = bartlett(scores, bandwidth)
    sizes, axes = np.linalg.eigh(scores @ smoothed.mT)
    spread = np.sqrt(np.where(sizes > 1e-13 * sizes[:, -1:], sizes, 0))[:, None]
    shared = _project((axes / np.where(spread > 0, spread, np.inf)).mT @ smoothed, others)
    squares, turn = np.linalg.eigh(shared @ shared.mT)
    root = units * axes * spread @ turn
    shared = root / np.sqrt(np.maximum(squares, 1))[:, None] @ turn.mT @ shared
    return shared, root * np.sqrt(np.maximum(1 - squares, 0))[:, None]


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


def _symmetric(halves: Array) -> Array:
    """(B, c, c, R) matrices from their (B, c (c + 1) / 2, R) lower triangles."""
    size = math.isqrt(2 * halves.shape[1])
    rows, cols = np.tril_indices(size)
    matrices = np.empty((len(halves), size, size, halves.shape[2]))
    matrices[:, rows, cols] = matrices[:, cols, rows] = halves
    return matrices


def _second_moments(directions: Directions, factor: Array, halves: Array) -> Directions:
    """Adds changes of P^-1 Sigma P^-1', then of any instrument's moments, from triangles."""
    k = factor.shape[1]
    halves = np.broadcast_to(halves, (len(factor), *halves.shape[1:]))
    white, moments = np.split(halves, [k * (k + 1) // 2], axis=1)
    return replace(
        directions, sigma=sandwich(factor, _symmetric(white)), moments=_symmetric(moments)
    )


def _still(like: Directions, count: int) -> Directions:
    return Directions(*(np.zeros((*part.shape[:-1], count)) for part in vars(like).values()))
