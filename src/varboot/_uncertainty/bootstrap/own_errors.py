"""The kernels' ways to each least-squares draw's own covariance, without a QR factorization."""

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

# Past this order, a covariance matrix for each lane outgrows the cache, and BLAS is as quick.
_LARGEST_ORDER = 256
# The most numbers that a lane may hold as series.
_MOST_FLOATS = 2**20


@dataclass(eq=False)
class Shortcut:
    """From some draws' places and parameters to their values, and to a gauge of the digits lost."""

    make: Callable[[slice, Parameters], tuple[Array, Array | float]]
    work: float  # of one draw
    floats: float


def errors_shortcut(
    statistic: Statistic, covariance: Covariance, run: BootstrapRun
) -> Shortcut | None:
    """To the (B, cells) standard errors, if there is one."""
    design = covariance.design
    n, m, k = design.n, design.m, design.k
    if not design.estimator.ordinary or statistic.needs.instrument is not None:
        return None
    if isinstance(statistic, Coefficients):
        return _of_coefficients(statistic, covariance, run)
    if not covariance.robust:
        return _classical(statistic, covariance, run)
    fits = m * k < min(n, _LARGEST_ORDER) and n * (m + k * (k + 2)) <= _MOST_FLOATS
    return _robust(statistic, covariance, run) if fits and not statistic.uses_terms else None


def _of_coefficients(
    statistic: Coefficients, covariance: Covariance, run: BootstrapRun
) -> Shortcut:
    design = covariance.design

    def make(rows: slice, _: Parameters) -> tuple[Array, float]:
        found = run.resampler.variances(run.draws.keys[rows], covariance.robust)
        return np.sqrt(statistic.pick(*split(found, design.d)).reshape(len(found), -1)), 0

    return Shortcut(make, run.resampler.work + design.n * design.m**2, 4 * design.m * design.k)


def _classical(statistic: Statistic, covariance: Covariance, run: BootstrapRun) -> Shortcut:
    design, resampler = covariance.design, run.resampler
    p, m, k = design.lags, design.m, design.k

    def make(rows: slice, at: Parameters) -> tuple[Array, float]:
        r = resampler.triangles(run.draws.keys[rows])[0]
        r[run.draws.by_qr[rows]] = np.eye(m + k)  # QR will do those, and a NaN could raise
        return covariance.from_factors(statistic, r, run.draws.refits.factors[rows], at).errors(), 0

    work, floats = _along(statistic, covariance, m * k + k * k)
    if isinstance(statistic, Responses) and KroneckerResponses.suits(statistic, design):
        work = statistic.floats(p, k) * (statistic.horizon**2 / 6 + p * m) + k**5
        floats = 3 * statistic.floats(p, k)
    return Shortcut(make, resampler.work + work, (m + k) ** 2 + floats)


def _robust(statistic: Statistic, covariance: Covariance, run: BootstrapRun) -> Shortcut:
    design, plan = covariance.design, run.resampler.plan
    state, count = design.lags * design.k, (design.m + design.k) * design.k

    def make(rows: slice, at: Parameters) -> tuple[Array, Array]:
        slopes, sigma, conditions = kernels.active.robust_directions(
            plan, run.draws.keys[rows], state, covariance.bandwidth
        )
        lost = run.draws.by_qr[rows] | ~np.isfinite(conditions)
        slopes[lost] = sigma[lost] = 0  # QR will do those, and a NaN could raise
        along = Directions.of(slopes, sigma)
        return linearize_along(statistic, at, lambda: along).errors(), conditions

    work, floats = _along(statistic, covariance, count)
    return Shortcut(make, work + design.n * count**2 / 2, floats + count**2)


def _along(statistic: Statistic, covariance: Covariance, count: int) -> tuple[float, float]:
    """The work and the floats of derivatives along so many directions."""
    p, m, k = covariance.design.lags, covariance.design.m, covariance.design.k
    held = 0 if isinstance(statistic, Responses) else statistic.layout.size
    return count * statistic.work(p, k), count * (held + m + 4 * k * k)


def wald_shortcut(
    statistic: Statistic, values: Array, covariance: Covariance, run: BootstrapRun
) -> Shortcut | None:
    """To the (B, 1) ratios Wald / q of "statistic = values", if there is one."""
    design, q = covariance.design, statistic.layout.size
    if not (design.estimator.ordinary and isinstance(statistic, LagSums) and q <= _LARGEST_ORDER):
        return None
    sums, equations, slopes = statistic.parts(design.lags, design.k)
    slopes, used = np.unique(slopes, axis=0, return_inverse=True)
    series = len(slopes) + q + design.m + design.k
    if len(slopes) > 2 * _LARGEST_ORDER or covariance.robust * series * design.n > _MOST_FLOATS:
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
