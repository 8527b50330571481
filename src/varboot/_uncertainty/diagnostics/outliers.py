"""Finds the dates whose residuals are so large that they distort a fit."""

from dataclasses import replace

import numpy as np

from varboot._core.base import Array, Integers, Mask
from varboot._core.kernels.companion import to_slopes
from varboot._var.model import Design, Regression
from varboot._var.model.algebra import dependent_columns, invert_upper, triangle
from varboot._var.model.design import with_lags_in

# In standard deviations of the ordinary residuals. A gross outlier is also large against the
# whole sample: in its own direction, it adds this share to the variance.
_GROSS, SUSPECT, _SHARE = 9.0, 4.5, 0.15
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
    """How far each row lies from the others, less what K - 1 ordinary directions add to that.

    Suspects are left out of the yardstick together, so that they do not hide each other.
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
    """Whether there are enough rows to say what is ordinary."""
    dof = design.dof
    return (dof if isinstance(dof, int) else dof.min()) >= design.k + 8


def suspect_members(regression: Regression) -> list[int]:
    """The members, or the one data set, in which `outliers` might find any.

    Every band asks this, and most fits have none, which their own factor shows at once. Leaving
    the suspects out of the yardstick divides no row's share by less than one less their shares.
    """
    design, n, k = regression.design, regression.design.n, regression.design.k
    if not has_room(design):
        return []
    if design.kept is not None:
        return list(range(len(regression.estimate)))
    shares = regression.solution.shares
    least = (SUSPECT**2 + k - 1) / (n + SUSPECT**2 - 2)  # of a suspect
    if not np.count_nonzero(shares > least):
        return []
    left = 1 - (shares * (shares > least)).sum(axis=1)
    gross = gross_size(n) + k - 1
    return np.flatnonzero((n - k - 1) * shares.max(axis=1) >= gross * left).tolist()


def _gross(regression: Regression) -> Mask:
    design = regression.design
    if not suspect_members(regression):
        return np.zeros(design.n, dtype=bool)
    return _squared_sizes(regression.residuals[0]) > gross_size(design.n)


def _aftershocks(regression: Regression, found: Integers) -> Mask:
    """Suspect rows beside an outlier, or with one among their lags, which pulls the fit to them."""
    design, solution = regression.design, regression.solution
    gaps = design.fitted_rows[:, None] - found
    near = ((gaps >= -1) & (gaps <= max(design.lags, 1))).any(axis=1)
    leverages = np.square(solution.rows[0, :, : design.m] @ solution.inverse[0]).sum(axis=1)
    growth = np.where(near, 1 / np.maximum(1 - leverages, 1e-6), 1)
    return near & (_squared_sizes(regression.residuals[0] * np.sqrt(growth)[:, None]) > SUSPECT**2)


def _excluded_outliers(regression: Regression) -> Integers:
    """Gross outliers that are excluded already, but still serve as lags.

    A later residual that is no larger than what they carry through the lags is only their echo.
    """
    design = regression.design
    if design.kept is None or not has_room(design):
        return np.arange(0)
    residuals, whiten = (
        regression.excluded_residuals[0],
        np.linalg.inv(regression.estimate.factor[0]),
    )
    sizes, carry = (
        np.linalg.norm(residuals @ whiten.T, axis=1),
        whiten @ regression.estimate.coefs[0],
    )
    if design.data.holes is not None:  # those rows' errors are unknown
        incomplete = np.flatnonzero(design.data.incomplete)
        unknown = with_lags_in(incomplete, design.lags, len(design.data.values)) - design.lags
        sizes[unknown[unknown >= 0]] = 0
    carried, rows = np.zeros(len(sizes) + design.lags), list[int]()
    for row in np.flatnonzero(sizes**2 > design.k - 1 + _GROSS**2).tolist():
        if sizes[row] > carried[row] or row - 1 in rows[-1:]:
            rows.append(row)
        carried[row + 1 : row + 1 + design.lags] += np.linalg.norm(carry @ residuals[row], axis=1)
    return design.lags + np.array(rows, dtype=int)


def outliers(regression: Regression) -> tuple[Integers, Regression]:
    """The rows of the data to exclude, and the fit without them. Each round refits."""
    found: Integers = np.arange(0)
    known = _excluded_outliers(regression)
    for _ in range(_MOST_ROUNDS):
        design, more = regression.design, _gross(regression)
        if len(found) or len(known):
            more |= _aftershocks(regression, np.union1d(found, known))
        if not more.any():
            break
        rows = design.fitted_rows[more]
        excluded = rows if design.excluded is None else np.union1d(design.excluded, rows)
        try:
            regression = Regression(replace(design, excluded=excluded))
        except ValueError:  # they carry a variable, as the moves of a pegged rate do
            break
        found = np.union1d(found, rows)
    return found, regression


def cooks_distance(regression: Regression, without: Regression) -> float:
    """The slopes' mean squared move, in the standard errors of the fit `without` some rows."""
    design = without.design
    if not design.free_slopes:
        return 0.0
    slopes = slice(design.d, design.m)
    moves = to_slopes(regression.estimate.coefs - without.estimate.coefs)[0].T
    moves = without.solution.r[0, slopes, slopes] @ moves
    white = np.linalg.solve(without.estimate.factor[0], moves.T)
    return float(np.square(white).sum() / design.free_slopes)
