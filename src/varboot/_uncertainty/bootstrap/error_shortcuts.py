"""Fast ways to each draw's own standard errors and Wald statistic, in the kernels.

The general way, in `statistic.py`, makes a draw's sample again and solves it by QR. These shortcuts
cover the common cases under least squares.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from varboot._core import kernels
from varboot._core.base import Array
from varboot._uncertainty.bootstrap.run import BootstrapRun
from varboot._uncertainty.delta.covariance import Covariance, linearize_along
from varboot._uncertainty.delta.responses import KroneckerResponses
from varboot._var.model import Directions, Parameters
from varboot._var.model.algebra import split
from varboot._var.statistics.base import Statistic
from varboot._var.statistics.coefficients import Coefficients, LagSums
from varboot._var.statistics.responses import Responses

# The kernels work on several draws at once, one in each SIMD lane. Past this order, a covariance
# matrix for each lane outgrows the cache, and BLAS is as quick.
_LARGEST_ORDER = 256
# The most numbers that one draw's series may take in a kernel
_MOST_FLOATS = 2**20


@dataclass(eq=False)
class Shortcut:
    """A fast computation for each draw, with its cost.

    `make(rows, parameters)` returns the values of those draws and their condition estimates, or 0
    if it has none. The caller solves the ill-conditioned draws again by QR.
    """

    make: Callable[[slice, Parameters], tuple[Array, Array | float]]
    work: float  # roughly the multiply-adds of one draw
    floats: float  # roughly the numbers that one draw holds meanwhile


def errors_shortcut(
    statistic: Statistic, covariance: Covariance, run: BootstrapRun
) -> Shortcut | None:
    """The shortcut to the draws' (B, cells) standard errors, or None if none applies."""
    design = covariance.design
    n, m, k = design.n, design.m, design.k
    if not design.estimator.ordinary or statistic.needs.instrument is not None:
        return None
    if isinstance(statistic, Coefficients):
        return _coefficient_errors(statistic, covariance, run)
    if not covariance.robust:
        return _classical_errors(statistic, covariance, run)
    fits = m * k < min(n, _LARGEST_ORDER) and n * (m + k * (k + 2)) <= _MOST_FLOATS
    return _robust_errors(statistic, covariance, run) if fits and not statistic.uses_terms else None


def _coefficient_errors(
    statistic: Coefficients, covariance: Covariance, run: BootstrapRun
) -> Shortcut:
    design = covariance.design

    def make(rows: slice, _: Parameters) -> tuple[Array, float]:
        found = run.resampler.variances(run.draws.keys[rows], covariance.robust)
        return np.sqrt(statistic.pick(*split(found, design.d)).reshape(len(found), -1)), 0

    return Shortcut(make, run.resampler.work + design.n * design.m**2, 4 * design.m * design.k)


def _classical_errors(statistic: Statistic, covariance: Covariance, run: BootstrapRun) -> Shortcut:
    design, resampler = covariance.design, run.resampler
    p, m, k = design.lags, design.m, design.k

    def make(rows: slice, at: Parameters) -> tuple[Array, float]:
        r = resampler.triangles(run.draws.keys[rows])[0]
        # These draws are solved again by QR. A harmless value keeps a NaN from raising here.
        r[run.draws.by_qr[rows]] = np.eye(m + k)
        return covariance.from_factors(statistic, r, run.draws.refits.factors[rows], at).errors(), 0

    work, floats = _derivative_cost(statistic, covariance, m * k + k * k)
    if isinstance(statistic, Responses) and KroneckerResponses.suits(statistic, design):
        work = statistic.floats(p, k) * (statistic.horizon**2 / 6 + p * m) + k**5
        floats = 3 * statistic.floats(p, k)
    return Shortcut(make, resampler.work + work, (m + k) ** 2 + floats)


def _robust_errors(statistic: Statistic, covariance: Covariance, run: BootstrapRun) -> Shortcut:
    design, plan = covariance.design, run.resampler.plan
    state, count = design.lags * design.k, (design.m + design.k) * design.k

    def make(rows: slice, at: Parameters) -> tuple[Array, Array]:
        slopes, sigma, conditions = kernels.active.robust_directions(
            plan, run.draws.keys[rows], state, covariance.bandwidth
        )
        lost = run.draws.by_qr[rows] | ~np.isfinite(conditions)
        # These draws are solved again by QR. A harmless value keeps a NaN from raising here.
        slopes[lost] = sigma[lost] = 0
        along = Directions.of(slopes, sigma)
        return linearize_along(statistic, at, lambda: along).errors(), conditions

    work, floats = _derivative_cost(statistic, covariance, count)
    return Shortcut(make, work + design.n * count**2 / 2, floats + count**2)


def _derivative_cost(
    statistic: Statistic, covariance: Covariance, count: int
) -> tuple[float, float]:
    """The `work` and `floats` of differentiating one draw along `count` directions."""
    p, m, k = covariance.design.lags, covariance.design.m, covariance.design.k
    held = 0 if isinstance(statistic, Responses) else statistic.layout.size
    return count * statistic.work(p, k), count * (held + m + 4 * k * k)


def wald_shortcut(
    statistic: Statistic, values: Array, covariance: Covariance, run: BootstrapRun
) -> Shortcut | None:
    """The shortcut to the draws' (B, 1) Wald / q for "statistic = values", or None."""
    design, q = covariance.design, statistic.layout.size
    if not (design.estimator.ordinary and isinstance(statistic, LagSums) and q <= _LARGEST_ORDER):
        return None
    sums, equations, slopes = statistic.parts(design.lags, design.k)
    slopes, used = np.unique(slopes, axis=0, return_inverse=True)
    series = len(slopes) + q + design.m + design.k
    if len(slopes) > 2 * _LARGEST_ORDER:
        return None
    if covariance.robust and series * design.n > _MOST_FLOATS:
        return None
    regressors = np.concatenate([np.zeros((len(slopes), design.d)), slopes], axis=1)
    parts = np.stack([sums, equations, used.ravel()], axis=1)

    def make(rows: slice, at: Parameters) -> tuple[Array, Array]:
        keys, gaps = run.draws.keys[rows], statistic(at).reshape(len(at), q) - values
        found, conditions = kernels.active.wald_statistics(
            run.resampler.plan, keys, regressors, parts, gaps, covariance.robust
        )
        return found[:, None] / q, conditions

    work = series**2 * (design.n if covariance.robust else design.m) / 2
    return Shortcut(make, run.resampler.work + work, 2 * q)
