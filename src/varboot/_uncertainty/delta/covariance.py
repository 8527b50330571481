"""The asymptotic covariance of the parameters, as directions.

The directions are the columns of a square root of the covariance. A statistic's variance is then
the sum of its squared derivatives along them, and the covariance itself is never formed.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from varboot._core import kernels
from varboot._core.base import Array, MethodWarning, State, checks, warn
from varboot._core.kernels.scores import bartlett, cut_correlations, products, symmetric
from varboot._uncertainty.delta.linearization import Linearization
from varboot._uncertainty.delta.responses import KroneckerResponses, LinearResponses
from varboot._var.model import Design, Directions, Parameters, Solution, sandwich, times
from varboot._var.model.algebra import invert_upper, with_instrument
from varboot._var.model.directions import normal_changes
from varboot._var.statistics.base import Statistic
from varboot._var.statistics.responses import Responses
from varboot.typing import CovarianceName, TrueOrder

# The kernel solves several systems at once, one in each SIMD lane. Systems above this order come
# too few at a time to fill the lanes, and LAPACK is quicker.
_LARGEST_IN_LANES = 64


def default_length(n: int) -> int:
    """The default block length and HAC window: 5.03 n^(1/4), at most n / 4.

    The rule is Jentsch and Lunsford's.
    """
    return max(min(round(5.03 * n**0.25), n // 4), 1)


@dataclass(eq=False)
class Covariance:
    """Which covariance the least-squares estimate is taken to have."""

    design: Design
    robust: bool = False  # HC0 for the coefficients and HAC for Sigma, in place of normal theory
    infinite: bool = False  # whether the VAR approximates one of infinite order
    bandwidth: int = 0  # the lags of the HAC estimate

    def __post_init__(self) -> None:
        self.design.estimator.require_no_shrinkage("standard errors and tests of coefficients")

    def state(self) -> State:
        """The arguments of `choose_covariance`, which are those of `Fit.asymptotic`."""
        return {
            "cov": "robust" if self.robust else "gaussian",
            "order": "infinite" if self.infinite else "finite",
            "bandwidth": self.bandwidth if self.robust else None,
        }

    @property
    def kronecker(self) -> bool:
        """Whether the coefficients' covariance is the classical Sigma (x) (X'X)^-1."""
        return self.design.estimator.ordinary and not (self.robust or self.infinite)

    def directions(
        self,
        solution: Solution,
        sigma: bool,
        reach: int | None = None,
        instrument: Array | None = None,
    ) -> Directions:
        """Each regression's directions for the coefficients and, if `sigma`, for Sigma.

        Under an infinite order, `reach` is the number of moving-average matrices that the statistic
        uses. The moments of a (B, n, c) instrument have no normal-theory formula, so with one the
        covariance is estimated from the scores.
        """
        factor = solution.factor(self.design.divisor)
        self._require_room(len(factor), sigma, reach, self.robust or instrument is not None)
        if self.robust or instrument is not None:
            return self._from_scores(solution, factor, sigma, instrument)
        if self.infinite:
            assert reach is not None
            return self._classical(factor, self._sieve(solution, factor, reach)[:, :, None], sigma)
        slopes = self._coefficients(*solution.classical_moves(factor))
        return self._with_sigma(slopes, factor, sigma)

    def _classical(self, factor: Array, regressors: Array, sigma: bool) -> Directions:
        """The directions of Sigma (x) (X'X)^-1, which are the columns of P (x) R^-1.

        P is the Cholesky `factor` of Sigma, and `regressors` is R^-1, where X = QR.
        """
        k, count = self.design.k, regressors.shape[3]
        slopes = self._coefficients(np.repeat(factor, count, axis=2), np.tile(regressors, k))
        return self._with_sigma(slopes, factor, sigma)

    def _with_sigma(self, slopes: Directions, factor: Array, sigma: bool) -> Directions:
        """Appends Sigma's normal-theory directions to those of the coefficients, if `sigma`."""
        if not sigma:
            return slopes
        changes = normal_changes(factor, self.design.n)
        return Directions.join(
            slopes, replace(_zero_directions(slopes, changes.shape[3]), sigma=changes)
        )

    def _require_room(self, draws: int, sigma: bool, reach: int | None, scores: bool) -> None:
        design, k = self.design, self.design.k
        m = design.d + k * max(reach or 0, design.lags) if self.infinite else design.m
        count, pairs = design.n if scores else m * k, k * (k + 1) // 2
        slopes = count * (k + m * (1 if design.estimator.ordinary else k))
        floats = slopes
        if sigma:
            floats += slopes + k * k * (count + 3 * pairs)
        checks.fits_in_memory(f"the delta method for {m * k} coefficients", draws * floats)

    def check(self, statistic: Statistic, solution: Solution) -> None:
        """Warns of a row that is fitted exactly, whose error HC0 and wild draws cannot see."""
        if self.robust and statistic.uses_terms and self.design.terms.exog_names:
            basis = solution.rows[0, :, : solution.m] @ solution.inverse[0]
            leverages = np.square(basis).sum(axis=1)
            if leverages.max() > 1 - 1e-8:
                row = self.design.data.row_name(int(self.design.fitted_rows[leverages.argmax()]))
                warn(
                    f"{row} is fitted exactly, as by a dummy for one date, so robust errors of "
                    "that term are far too small; use cov='gaussian' or scheme='residual' for it",
                    MethodWarning,
                )

    def linearize(
        self,
        statistic: Statistic,
        solution: Solution,
        parameters: Parameters,
        instrument: Array | None = None,
    ) -> Linearization:
        """The statistic's linearization at `parameters`, with each regression's own covariance.

        Bootstrap draws pass their own `instrument`. By default it is that of the data.
        """
        if instrument is None and statistic.needs.instrument is not None:
            instrument = statistic.needs.instrument[None]
        if self.kronecker and instrument is None:
            factor = solution.factor(self.design.divisor)
            return self.from_factors(statistic, solution.r, factor, parameters)
        sigma = statistic.uses_sigma or instrument is not None
        make = partial(self.directions, solution, sigma, statistic.reach, instrument)
        return linearize_along(statistic, parameters, make)

    def from_factors(
        self, statistic: Statistic, r: Array, factor: Array, parameters: Parameters
    ) -> Linearization:
        """`linearize` for a `kronecker` covariance, which needs only R and Sigma's factor."""
        design = self.design

        def make() -> Directions:
            self._require_room(len(r), statistic.uses_sigma, None, False)
            influence = invert_upper(r[:, : design.m, : design.m])[:, :, None]
            return self._classical(factor, influence, statistic.uses_sigma)

        if isinstance(statistic, Responses) and KroneckerResponses.suits(statistic, design):
            return KroneckerResponses(statistic, parameters, make, design.n, r, factor)
        return linearize_along(statistic, parameters, make)

    def _coefficients(self, equations: Array, regressors: Array) -> Directions:
        """Directions that move only the coefficients, by `equations` times `regressors`."""
        draws, k, count = equations.shape
        d, e = self.design.d, regressors.shape[2]
        lags = regressors[:, d:].reshape(draws, (regressors.shape[1] - d) // k, k, e, count)
        sigma, moments = (np.broadcast_to(0.0, (draws, size, size, count)) for size in (k, 0))
        return Directions(
            equations, lags[:, ::-1].swapaxes(2, 3), regressors[:, :d], sigma, moments
        )

    def _sieve(self, solution: Solution, factor: Array, reach: int) -> Array:
        """The matrix that replaces R^-1 under an infinite order (Lütkepohl and Poskitt 1991).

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
        basis = (x @ solution.inverse).mT
        slopes = self._coefficients(*solution.moves(residuals.mT, basis))
        if not sigma:
            return slopes
        whitening = np.linalg.inv(factor.mT)
        scores = products(residuals / design.divisor**0.5 @ whitening)
        if instrument is not None:
            columns = with_instrument(instrument, residuals)
            scores = np.concatenate([scores, products(columns)], axis=1)
        coefficient_scores = solution.scores(residuals.mT, basis, whitening)
        bandwidth = self.bandwidth if self.robust else 0
        shared, rest = _split_hac_factor(
            scores, coefficient_scores.reshape(len(x), -1, design.n), bandwidth
        )
        both = _second_moments(slopes, factor, shared)
        if instrument is not None:  # an error in the coefficients also moves the residuals
            moved = -times((columns * instrument[:, :, :1]).mT @ x, slopes.coefficients)
            both.moments[:, :, -design.k :] += moved
            both.moments[:, -design.k :] += moved.swapaxes(1, 2)
        return Directions.join(
            both, _second_moments(_zero_directions(slopes, rest.shape[2]), factor, rest)
        )


def linearize_along(
    statistic: Statistic, parameters: Parameters, make: Callable[[], Directions]
) -> Linearization:
    if isinstance(statistic, Responses):
        return LinearResponses(statistic, parameters, make)
    return Linearization(statistic, parameters, make)


def choose_covariance(design: Design, cov: Any, order: Any, bandwidth: Any) -> Covariance:
    robust = checks.choice("cov", cov, CovarianceName) == "robust"
    infinite = checks.choice("order", order, TrueOrder) == "infinite"
    if robust and infinite:
        raise ValueError(
            "order='infinite' assumes iid Gaussian errors; use cov='gaussian', or "
            "order='finite' with cov='robust'"
        )
    if infinite and not design.estimator.ordinary:
        raise ValueError(f"order='infinite' takes no {design.estimator.restriction}")
    if bandwidth is None:
        bandwidth = default_length(design.n) - 1
    elif not robust:
        raise ValueError("bandwidth is for cov='robust'")
    elif checks.integer("bandwidth", bandwidth, 0) >= design.n:
        raise ValueError(f"bandwidth={bandwidth} must be less than the {design.n} fitted rows")
    return Covariance(design, robust, infinite, int(bandwidth))


def _split_hac_factor(scores: Array, others: Array, bandwidth: int) -> tuple[Array, Array]:
    """A square root of the HAC covariance of the (B, q, n) scores, in two parts.

    The first has n columns, one for each date's direction of the coefficients, whose scores are
    `others`. It carries the covariance between the two. The second is the uncorrelated remainder.
    """
    units = np.linalg.norm(scores, axis=2, keepdims=True)
    scores = scores / np.where(units > 0, units, 1)
    smoothed = bartlett(scores, bandwidth)
    sizes, axes = np.linalg.eigh(scores @ smoothed.mT)
    spread = np.sqrt(np.where(sizes > 1e-13 * sizes[:, -1:], sizes, 0))[:, None]
    linked = _project((axes / np.where(spread > 0, spread, np.inf)).mT @ smoothed, others)
    return cut_correlations(units * axes * spread, linked)


def _project(series: Array, scores: Array) -> Array:
    """The projection of the (B, q, n) series on the (B, P, n) scores, which may be collinear."""
    count, n = scores.shape[1:]
    if count >= n:
        return series
    gram = scores @ scores.mT + 1e-12 * np.eye(count)
    if count > _LARGEST_IN_LANES:
        return np.linalg.solve(gram, scores @ series.mT).mT @ scores
    return kernels.active.solve_positive(gram, series @ scores.mT) @ scores


def _second_moments(directions: Directions, factor: Array, triangles: Array) -> Directions:
    """`directions` with changes of Sigma and of any instrument's moments.

    `triangles` holds the distinct entries of the changes of P^-1 Sigma P^-1', for the Cholesky
    `factor` P, and then those of the moments.
    """
    k = factor.shape[1]
    white, moments = np.split(triangles, [k * (k + 1) // 2], axis=1)
    return replace(directions, sigma=sandwich(factor, symmetric(white)), moments=symmetric(moments))


def _zero_directions(like: Directions, count: int) -> Directions:
    """`count` directions that change nothing, shaped as `like` is."""
    return Directions(*(np.zeros((*part.shape[:-1], count)) for part in vars(like).values()))
