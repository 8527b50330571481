"""Rotations of the Cholesky shocks, for signs, the long run and regimes; short-run patterns."""

from collections.abc import Sequence

import numpy as np

from varboot._core.base import Array, Keys, Mask
from varboot._core.kernels import streams
from varboot._core.kernels.companion import from_slopes
from varboot._core.kernels.patterns import inverse_or_nan, whitening_changes
from varboot._core.kernels.plans import RecursivePlan
from varboot._core.kernels.twin import algebra
from varboot._core.kernels.twin.algebra import solve_positive
from varboot._core.kernels.twin.refits import draw_triangles, sample_rows

_AT_ONCE = 16
_MOST_STEPS, _MOST_HALVINGS = 500, 30


def _orthonormal_to(others: list[Array], vectors: Array) -> Array:
    """The vectors made orthogonal to `others` and of unit length; zero if nothing is left."""
    before = np.vecdot(vectors, vectors)
    for other in 2 * others:  # a second pass removes the first one's rounding errors
        vectors = vectors - np.vecdot(vectors, other)[..., None] * other
    after = np.vecdot(vectors, vectors)
    return vectors / np.sqrt(np.where(after > 1e-20 * before, after, np.inf))[..., None]


def search_rotations(restrictions: Array, zeros: Array, keys: Keys, tries: int) -> Array:
    """For each key, the first admissible of `tries` uniform (K, S) orthonormal sets, or NaN.

    `restrictions` is (draws or 1, S, C, K): column s must have no negative product with any of
    shock s's C rows. Its sign may be flipped to achieve that. It is drawn orthogonal to the
    columns before it, and to its rows of `zeros`, which is (draws or 1, S, Z, K).
    """
    _, shocks, _, k = restrictions.shape
    restrictions = np.broadcast_to(restrictions, (len(keys), *restrictions.shape[1:]))
    zeros = np.broadcast_to(zeros, (len(keys), *zeros.shape[1:]))
    found = np.full((len(keys), k, shocks), np.nan)
    waiting = np.arange(len(keys))
    for first in range(0, tries, _AT_ONCE):
        candidates = streams.words(keys[waiting], first, min(_AT_ONCE, tries - first))
        q = streams.normals(candidates.ravel(), shocks * k).reshape(*candidates.shape, shocks, k)
        for s in range(shocks):
            others = [q[:, :, earlier] for earlier in range(s)]
            for row in zeros[waiting, s].swapaxes(0, 1):
                others.append(_orthonormal_to(others, row[:, None]))
            q[:, :, s] = _orthonormal_to(others, q[:, :, s])
        values = q.swapaxes(1, 2) @ restrictions[waiting].mT
        negative, positive = values.min(axis=3).mT < 0, values.max(axis=3).mT > 0
        q[negative] *= -1
        accepted = np.asarray(~(negative & positive).any(axis=2))
        done = accepted.any(axis=1)
        found[waiting[done]] = q[done, accepted[done].argmax(axis=1)].mT
        waiting = waiting[~done]
        if not len(waiting):
            break
    return found


def long_run_rotations(shocks: Array, levels: Array) -> Array:
    """The orthogonal Q in shocks^-1 levels = Q L.

    `shocks` and L are lower triangular, with positive diagonals.
    """
    q, r = np.linalg.qr(np.linalg.solve(shocks, levels)[:, ::-1, ::-1])
    return (q * np.copysign(1, r.diagonal(axis1=1, axis2=2))[:, None])[:, ::-1, ::-1]


@np.errstate(all="ignore")
def common_axes(covariances: Array, weights: Array, sweeps: int) -> Array:
    """Joint diagonalisation: the (draws, K, K) W that make all R matrices W C W' nearly diagonal.

    It minimises the weighted sum of log |diag W C W'| - log |W C W'|, from the identity and by a
    pair of rows at a time (Pham 2001). The weights sum to 1, and the rows' lengths are arbitrary.
    """
    draws, _, k, _ = covariances.shape
    c = covariances.copy()
    axes = np.tile(np.eye(k), (draws, 1, 1))
    wanted = np.ones(draws, dtype=bool)
    for _ in range(sweeps):
        gain = np.zeros(draws)
        for i, j in zip(*np.tril_indices(k, -1), strict=True):
            first, second, both = c[:, :, i, i], c[:, :, j, j], c[:, :, i, j]
            on_i, on_j = both / first @ weights, both / second @ weights
            up, down = (x @ weights * (1 + 1e-9) for x in (second / first, first / second))
            a, b = np.array([down * on_i - on_j, up * on_j - on_i]) / (up * down - 1)
            gain += a * on_i + b * on_j
            steps = np.where(wanted, 2 * np.array([a, b]) / (1 + abs(1 - 4 * a * b) ** 0.5), 0)
            for rows in (axes[:, None], c, c.mT):
                rows[:, :, [i, j]] -= steps.T[:, None, :, None] * rows[:, :, [j, i]]
        wanted &= gain > 1e-24
        if not wanted.any():
            break
    return axes


@np.errstate(all="ignore")
def weighted_shifts(
    moments: Array, axes: Array, shares: Array, steps: int, sweeps: int, tolerance: float
) -> Array:
    """The (draws, m, K) shifts from least squares to maximum likelihood across regimes.

    `moments` are each regime's, of m orthonormal regressors and K whitened residuals. Given the
    `axes` W, each shock's equation is a weighted regression, whose weight in a regime is the
    shock's precision there. That alternates with `common_axes`, until a step is within `tolerance`.
    """
    k = axes.shape[1]
    m = moments.shape[2] - k
    shifts, active = np.zeros((len(moments), m, k)), np.arange(len(moments))
    turned = axes[:, None] @ moments[:, :, m:, m:] @ axes.mT[:, None]
    for _ in range(steps if m else 0):
        if not (count := len(active)):
            break
        precisions = shares[:, None] / turned.diagonal(axis1=2, axis2=3)
        grams = precisions.mT @ moments[:, :, :m, :m].reshape(count, -1, m * m)
        right = np.einsum("brj,brmj->bjm", precisions, moments[:, :, :m, m:] @ axes.mT[:, None])
        solved = algebra.solve_positive(grams.reshape(-1, m, m), right.reshape(-1, 1, m))
        new = (inverse_or_nan(axes) @ solved.reshape(count, k, m)).mT
        moved = np.abs(new - shifts[active]).max(axis=(1, 2))
        shifts[active[np.isfinite(moved)]] = new[np.isfinite(moved)]
        more = moved > tolerance
        if not more.all():
            active, moments, axes, new = active[more], moments[more], axes[more], new[more]
        to_shocks = np.concatenate([-axes @ new.mT, axes], axis=2)[:, None]
        turned = to_shocks @ moments @ to_shocks.mT
        turn = common_axes(turned, shares, sweeps)
        axes, turned = turn @ axes, turn[:, None] @ turned @ turn.mT[:, None]
    return shifts


@np.errstate(all="ignore")
def refit_weighted(
    plan: RecursivePlan,
    keys: Keys,
    axes: Array,
    edges: Sequence[int],
    shares: Array,
    limits: tuple[int, int, float],
    coefs: Array,
    factors: Array,
    loadings: Array,
) -> Array:
    """Like `refit_recursive`, but by `weighted_shifts`, whose last arguments are the `limits`.

    The regimes lie between these `edges` among the plan's dates. `axes` are the first ones, for the
    draws' least-squares residuals.
    """
    (n, d), m = plan.basis.shape, len(plan.back)
    r, conditions = draw_triangles(plan, keys)
    inverse = algebra.inverse(r.mT)
    dates = np.arange(n) if plan.kept is None else np.flatnonzero(plan.kept)
    parts = np.split(sample_rows(plan, keys) @ inverse.mT, dates.searchsorted(edges[1:-1]), axis=1)
    moments = np.stack([part.mT @ part for part in parts], axis=1) / shares[:, None, None]
    own = r[:, m:, m:]
    moves = weighted_shifts(moments, axes @ own.mT, shares, *limits) @ own
    r[:, :m, m:] += moves
    coefs[:] = from_slopes(r[:, d:m, m:].mT @ inverse[:, d:m, d:m])
    factors[:] = algebra.cholesky((own.mT @ own + moves.mT @ moves) / plan.divisor)
    loadings[:] = r[:, :d, d:]
    return conditions


def _flat(matrices: Array) -> Array:
    return matrices.reshape(*matrices.shape[:2], matrices.shape[2] ** 2)


def _whitened(solutions: Array, factors: Array) -> Array:
    return inverse_or_nan(solutions[:, 1]) @ solutions[:, 0] @ factors


def _misfit(solutions: Array, factors: Array) -> Array:
    """The likelihood ratio over n against an unrestricted Sigma: tr(S) - log det S - K.

    S is the covariance of the implied shocks, B^-1 A Sigma A' B^-1'.
    """
    white = _whitened(solutions, factors)
    trace = np.square(white).sum(axis=(1, 2))
    return trace - 2 * np.linalg.slogdet(white).logabsdet - factors.shape[1]


def _step(solutions: Array, free: Mask, factors: Array) -> tuple[Array, Array]:
    """The (draws, free) Newton step, and the predicted fall in `_misfit`.

    The exact Hessian converges even for patterns that fit badly. Where it is not positive definite,
    the information matrix is used (Fisher scoring).
    """
    white = _whitened(solutions, factors)[:, None]
    changes = whitening_changes(solutions, free)
    misses = np.eye(factors.shape[1]) - white @ white.mT
    slope = _flat(misses) @ _flat(changes).mT
    crossed = _flat(changes) @ _flat(changes.mT).mT
    weighted = _flat(changes @ white)
    # The whitening is linear in A, so only B's entries have second derivatives.
    bent = np.nonzero(free)[0][:, None] * (_flat(misses @ changes) @ _flat(changes.mT).mT)
    steps = solve_positive(weighted @ weighted.mT + crossed - bent - bent.mT, slope)
    scoring = np.isnan(steps[:, 0, 0])
    if scoring.any():
        plain = _flat(changes[scoring])
        steps[scoring] = solve_positive(plain @ plain.mT + crossed[scoring], slope[scoring])
    return steps[:, 0], np.vecdot(steps, slope)[:, 0]


def _improved(now: Array, free: Mask, factors: Array) -> tuple[Array, Mask]:
    """The solutions after one step, and whether each needs another.

    The step is halved until the misfit does not rise. If that never happens, the solution is NaN.
    """
    steps, gains = _step(now, free, factors)
    before = _misfit(now, factors)
    size = 1 + np.abs(before)
    moved = now.copy()
    worse = np.flatnonzero(np.isfinite(gains))
    for halvings in range(_MOST_HALVINGS):
        tried = now[worse]
        tried[:, free] += steps[worse] / 2**halvings
        moved[worse] = tried
        worse = worse[~(_misfit(tried, factors[worse]) <= (before + 1e-12 * size)[worse])]
        if not len(worse):
            break
    moved[worse] = moved[~np.isfinite(gains)] = np.nan
    return moved, (gains > 1e-23 * size) & ~np.isnan(moved[:, 0, 0, 0])


@np.errstate(all="ignore")
def solve_short_run(starts: Array, free: Mask, factors: Array) -> tuple[Array, Array, Array]:
    """Maximum likelihood for A u = B e at each Cholesky factor of Sigma, by Newton steps.

    `starts` is (draws or 1, 2, K, K) values of [A, B], whose `free` (2, K, K) entries move. Returns
    the solutions, their impacts A^-1 B, and their likelihood ratios against an unrestricted Sigma,
    over n. All are NaN where the steps do not converge.
    """
    solutions = np.array(np.broadcast_to(starts, (len(factors), *free.shape)))
    active = np.arange(len(factors) if free.any() else 0)
    for _ in range(_MOST_STEPS):
        if not len(active):
            break
        solutions[active], unfinished = _improved(solutions[active], free, factors[active])
        active = active[unfinished]
    solutions[active] = np.nan
    impacts = inverse_or_nan(solutions[:, 0]) @ solutions[:, 1]
    return solutions, impacts, _misfit(solutions, factors)
