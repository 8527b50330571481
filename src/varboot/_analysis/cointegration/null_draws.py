"""Samples from a null model, reduced to what Johansen's statistics need of them."""

from collections.abc import Callable

import numpy as np

from varboot._core import kernels
from varboot._core.base import Array, IncompleteWarning, Keys, Workers, slices, warn
from varboot._uncertainty.bootstrap.draws import DOUBTFUL
from varboot._uncertainty.bootstrap.resamplers import RecursiveResampler
from varboot._var.model import Regression, max_roots
from varboot._var.model.algebra import dependent_columns, triangle
from varboot._var.model.cointegration import canonical, to_differences


def explosive_root(null: Regression) -> float | None:
    """The largest root that the model does not impose, or None if it is below one."""
    model = null.free_part
    return None if model.stable[0] else float(max_roots(model.coefs)[0])


def explodes(regression: Regression, name: str) -> bool:
    """Whether the model is explosive, with a warning if so: its bootstrap has no p-value."""
    root = explosive_root(regression)
    if root is None:
        return False
    warn(
        f"{name} is explosive (it has a root of {root:.4f}), so its bootstrap p-value is NaN; "
        "try other lags, or logs, or differences if the data are I(2)",
        IncompleteWarning,
    )
    return True


def null_statistics(
    resampler: RecursiveResampler,
    keys: Keys,
    workers: Workers,
    statistics: Callable[[Array, Callable[[], Array]], Array],
) -> Array:
    """Calls `statistics(squares, corners)` on the keys' samples, and joins the results.

    `squares` holds each sample's K values of lambda / (1 - lambda), for Johansen's eigenvalues
    lambda, smallest first. They are NaN if the sample is singular. `corners()` gives each sample's
    R factor of [z, Dy] net of the short-run regressors, where z is the lagged levels with any
    restricted term, and Dy the differences.
    """
    design, k = resampler.design, resampler.design.k
    rotation, restricted = resampler.rotation
    size = 2 * k + 1 if restricted else 2 * k
    # The kernel centres z and scales its restricted term to length 1. This matrix undoes that.
    to_own = np.eye(size)
    if (inside := design.estimator.restricted) is not None:
        to_own[k, k] = 1 / (resampler.plan.to_terms[inside] @ rotation[:, -1])
        if inside == 0:  # the restricted term is the constant
            to_own[k, :k] = to_own[k, k] * resampler.plan.centre

    def by_qr(some: Keys) -> tuple[Array, Array]:
        rows = to_differences(resampler.rows(some), design.lags, k, inside)
        rows[~np.isfinite(rows).all(axis=(1, 2))] = 0
        r = triangle(rows)
        singular = np.asarray(dependent_columns(r).any(axis=1))
        corners = r[:, -size:, -size:]
        corners[singular] = np.eye(size)
        return np.where(singular[:, None], np.nan, canonical(corners, k)[1] ** 2), corners

    @np.errstate(all="ignore")
    def task(part: slice) -> Array:
        squares, lower, conditions = kernels.active.canonical_draws(
            resampler.plan, keys[part], rotation, restricted
        )
        doubtful = np.flatnonzero(~(conditions < DOUBTFUL))
        qr_corners = []
        for some in slices(len(doubtful), 1 + 2**20 // (design.n * (design.m + k))):
            squares[doubtful[some]], corners = by_qr(keys[part][doubtful[some]])
            qr_corners.append(corners)

        def own_corners() -> Array:
            corners = lower.mT @ to_own
            corners[doubtful] = np.concatenate([corners[:0], *qr_corners])
            return corners

        return statistics(np.sort(squares, axis=1), own_corners)

    return np.concatenate(workers.map(task, resampler.chunks(len(keys)), "bootstrap"))


def pvalues(draws: Array, statistics: Array) -> Array:
    """(1 + the draws at least as large) / (1 + all), among the draws that are not NaN.

    The p-value is NaN if half of the draws or more are.
    """
    valid = np.count_nonzero(~np.isnan(draws), axis=0)
    shares = (1 + np.count_nonzero(draws >= statistics, axis=0)) / (1 + valid)
    return np.where(2 * valid > len(draws), shares, np.nan)
