"""Finds the dates whose residuals are so large that they distort a fit."""

from dataclasses import replace

import numpy as np

from varboot._core.base import Array, Integers, Mask
from varboot._core.kernels.companion import to_slopes
from varboot._var.model import Design, Regression
from varboot._var.model.algebra import dependent_columns, invert_upper, triangle
from varboot._var.model.design import with_lags_in

# A residual is a suspect from the first of these sizes, and a gross outlier from the second. Both
# are in standard deviations of the ordinary residuals.
SUSPECT, _GROSS = 4.5, 9.0
# A gross outlier must also add this share to the whole sample's variance, in its own direction.
_SHARE = 0.15
_MOST_ROUNDS = 20


def gross_size(n: int) -> float:
    """The squared size from which one of n residuals is a gross outlier."""
    return max(_GROSS**2, _SHARE * n)


def _distances(residuals: Array, ordinary: Mask | slice) -> Array:
    """Each row's squared length, whitened by the cross-product of the ordinary rows."""
    r = triangle(residuals[None, ordinary])
    if dependent_columns(r).any():
        return np.zeros(len(residuals))
    return np.square(residuals @ invert_upper(r)[0]).sum(axis=1)


def _squared_sizes(residuals: Array) -> Array:
    """Each row's squared Mahalanobis distance from the other rows, less K - 1.

    An ordinary row has about 1 in each of K directions, so this estimates the squared size in the
    outlying direction alone. Suspects are measured against the covariance of the rows that are not
    suspects, so that they do not hide each other.
    """
    n, k = residuals.shape
    shares = _distances(residuals, slice(None))
    sizes = (n - k - 1) * shares / np.maximum(1 - shares, 1e-12) - (k - 1)
    suspects = sizes > SUSPECT**2
    ordinary = n - np.count_nonzero(suspects)
    if 2 * k < ordinary < n:
        apart = (ordinary - k - 1) * _distances(residuals, ~suspects) - (k - 1)
        sizes[suspects] = apart[suspects]
    return sizes


def has_room(design: Design) -> bool:
    """Whether the fit has enough degrees of freedom to tell outliers from ordinary rows."""
    dof = design.dof
    return (dof if isinstance(dof, int) else dof.min()) >= design.k + 8


def suspect_members(regression: Regression) -> list[int]:
    """The members in which `outliers` might find any. A single fit is member 0.

    This is a quick screen, since every band asks and most fits have none. A row's share is its
    squared residual, whitened by the cross-product of all the rows. Leaving the suspects out of
    that cross-product raises a share by at most 1 / (1 - the suspects' total share), which bounds
    the sizes that `_squared_sizes` can find.
    """
    design, n, k = regression.design, regression.design.n, regression.design.k
    if not has_room(design):
        return []
    if design.kept is not None:
        return list(range(len(regression.estimate)))
    shares = regression.solution.shares
    least = (SUSPECT**2 + k - 1) / (n + SUSPECT**2 - 2)  # the share from which a row is a suspect
    if not np.count_nonzero(shares > least):
        return []
    left = 1 - (shares * (shares > least)).sum(axis=1)
    gross = gross_size(n) + k - 1
    return np.flatnonzero((n - k - 1) * shares.max(axis=1) >= gross * left).tolist()


def _gross(regression: Regression) -> Mask:
    """Which fitted rows are gross outliers."""
    design = regression.design
    if not suspect_members(regression):
        return np.zeros(design.n, dtype=bool)
    return _squared_sizes(regression.residuals[0]) > gross_size(design.n)


def _suspects_near(regression: Regression, found: Integers) -> Mask:
    """Which fitted rows are suspects, and lie beside a `found` outlier or have it as a lag.

    An outlier among a row's lags gives it a high leverage h, which shrinks its residual. So the
    residuals of these rows are divided by sqrt(1 - h) first.
    """
    design, solution = regression.design, regression.solution
    gaps = design.fitted_rows[:, None] - found
    near = ((gaps >= -1) & (gaps <= max(design.lags, 1))).any(axis=1)
    leverages = np.square(solution.rows[0, :, : design.m] @ solution.inverse[0]).sum(axis=1)
    growth = np.where(near, 1 / np.maximum(1 - leverages, 1e-6), 1)
    return near & (_squared_sizes(regression.residuals[0] * np.sqrt(growth)[:, None]) > SUSPECT**2)


def _excluded_outliers(regression: Regression) -> Integers:
    """The rows of gross outliers that are excluded already, but still serve as lags.

    An outlier among a row's lags spoils that row's prediction too. So a large residual counts as an
    outlier of its own only if it exceeds the error that earlier ones can pass on through the lag
    matrices, or if it directly follows an outlier.
    """
    design = regression.design
    if design.kept is None or not has_room(design):
        return np.arange(0)
    residuals = regression.excluded_residuals[0]
    whiten = np.linalg.inv(regression.estimate.factor[0])
    sizes = np.linalg.norm(residuals @ whiten.T, axis=1)
    carry = whiten @ regression.estimate.coefs[0]
    if design.data.holes is not None:  # a row with a missing value or lag has no known error
        incomplete = np.flatnonzero(design.data.incomplete)
        unknown = with_lags_in(incomplete, design.lags, len(design.data.values)) - design.lags
        sizes[unknown[unknown >= 0]] = 0
    carried = np.zeros(len(sizes) + design.lags)
    rows: list[int] = []
    for row in np.flatnonzero(sizes**2 > design.k - 1 + _GROSS**2).tolist():
        follows_outlier = bool(rows) and rows[-1] == row - 1
        if sizes[row] > carried[row] or follows_outlier:
            rows.append(row)
        carried[row + 1 : row + 1 + design.lags] += np.linalg.norm(carry @ residuals[row], axis=1)
    return design.lags + np.array(rows, dtype=int)


def outliers(regression: Regression) -> tuple[Integers, Regression]:
    """The rows of the data that are outliers, and the fit without them.

    The model is refitted without those found so far, until no more turn up.
    """
    found: Integers = np.arange(0)
    known = _excluded_outliers(regression)
    for _ in range(_MOST_ROUNDS):
        design, more = regression.design, _gross(regression)
        if len(found) or len(known):
            more |= _suspects_near(regression, np.union1d(found, known))
        if not more.any():
            break
        rows = design.fitted_rows[more]
        excluded = rows if design.excluded is None else np.union1d(design.excluded, rows)
        try:
            regression = Regression(replace(design, excluded=excluded))
        except (
            ValueError
        ):  # no fit exists without them, as when they are a pegged rate's only moves
            break
        found = np.union1d(found, rows)
    return found, regression


def cooks_distance(regression: Regression, without: Regression) -> float:
    """Cook's distance per slope between the fit and the fit `without` some rows.

    It is the slopes' mean squared change, in standard errors of the second fit.
    """
    design = without.design
    if not design.free_slopes:
        return 0.0
    slopes = slice(design.d, design.m)
    moves = to_slopes(regression.estimate.coefs - without.estimate.coefs)[0].T
    moves = without.solution.r[0, slopes, slopes] @ moves
    white = np.linalg.solve(without.estimate.factor[0], moves.T)
    return float(np.square(white).sum() / design.free_slopes)
