"""A bootstrap score test of linear restrictions on the lag coefficients.

The statistic allows for changing volatility. Its draws come from series that the null model
simulates with wild shocks. They thus have the data's unit roots, under which no textbook law holds.
"""

from dataclasses import dataclass

import numpy as np

from varboot._core import kernels
from varboot._core.base import Array, Integers, Keys, Mask, Workers, slices
from varboot._core.kernels.companion import balanced
from varboot._core.kernels.plans import RADEMACHER, WildShocks
from varboot._core.kernels.streams import Purpose, branch
from varboot._uncertainty.bootstrap.draws import DOUBTFUL
from varboot._uncertainty.bootstrap.flips import flipped_statistics, score_statistics
from varboot._uncertainty.bootstrap.resamplers import RecursiveResampler
from varboot._var.model import Design, Regression, max_roots, persistence
from varboot._var.model.algebra import dependent_columns, split, triangle
from varboot._var.model.cointegration import ReducedRank, canonical
from varboot._var.statistics.coefficients import LagSums

_BIAS_DRAWS = 199
# About the 5% value of Johansen's largest-eigenvalue ratio, for two unit roots
_UNIT_ROOT_RATIO = 15.0


@dataclass(eq=False)
class _Group:
    """Equations with the same regressors, and the parts of the restrictions that lie in them.

    A restriction is a sum of parts, each a weighted sum of one equation's coefficients.
    """

    columns: Integers  # the indices of those regressors
    equations: Integers
    weights: Array  # (regressors, U): the U distinct weight vectors among the parts
    sums: Integers  # for each part, the restriction that it belongs to
    places: Integers  # for each part, the position of its equation in `equations`
    used: Integers  # for each part, its column of `weights`


class NullModel:
    """Least squares under "combination = values", in any stack of regressions of one design."""

    def __init__(self, design: Design, combination: LagSums, values: Array) -> None:
        self._design, self._values = design, values
        self._groups: list[_Group] = []
        sums, equations, slopes = combination.parts(design.lags, design.k)
        weights = np.hstack([np.zeros((len(slopes), design.d)), slopes])
        free = design.free_regressors
        for pattern in np.unique(free, axis=0):
            members = np.flatnonzero((free == pattern).all(axis=1))
            ours = np.isin(equations, members)
            distinct, used = np.unique(weights[ours][:, pattern], axis=0, return_inverse=True)
            parts = sums[ours], np.searchsorted(members, equations[ours]), used.ravel()
            self._groups.append(_Group(np.flatnonzero(pattern), members, distinct.T, *parts))

    def solve(self, r: Array) -> tuple[Array, list[Array]]:
        """The restricted coefficients, and each group's (X'X)^-1 times its `weights`.

        `r` holds (B, m + K, m + K) R factors. The unrestricted estimates are moved onto the
        restrictions by Lagrange multipliers. Each equation is weighted by the inverse of its
        residual variance, so that its units do not matter.
        """
        m, k, q = self._design.m, self._design.k, len(self._values)
        coefficients = np.zeros((len(r), m, k))
        gaps = np.tile(-self._values, (len(r), 1))  # by how much the estimates miss the null
        spread = np.zeros((len(r), q, q))  # in proportion to the covariance of those gaps
        influence, variances = [], []
        for group in self._groups:
            count = len(group.columns)
            own = r if count == m else triangle(r[:, :, np.r_[group.columns, m : m + k]])
            inverse, outcomes = np.linalg.inv(own[:, :count, :count]), own[:, :, -k:]
            outcomes = outcomes[:, :, group.equations]
            estimates = inverse @ outcomes[:, :count]
            coefficients[:, group.columns[:, None], group.equations] = estimates
            influence.append(inverse @ (inverse.mT @ group.weights))
            variances.append(np.square(outcomes[:, count:]).sum(axis=1)[:, group.places])
            to_sums = np.eye(q)[group.sums]
            gaps += (group.weights.T @ estimates)[:, group.used, group.places] @ to_sums
            products = (group.weights.T @ influence[-1])[:, group.used[:, None], group.used]
            products *= variances[-1][:, None] * np.equal.outer(group.places, group.places)
            spread += to_sums.T @ products @ to_sums
        multipliers = kernels.active.solve_positive(spread, gaps[:, None])[:, 0]
        for group, own_influence, variance in zip(self._groups, influence, variances, strict=True):
            moves = (
                own_influence[:, :, group.used] * (variance * multipliers[:, group.sums])[:, None]
            )
            to_equations = np.eye(len(group.equations))[group.places]
            coefficients[:, group.columns[:, None], group.equations] -= moves @ to_equations
        return coefficients, influence

    def scores(self, rows: Array, coefficients: Array, influence: list[Array]) -> Array:
        """The (B, n, q) scores: each date's weight in a restriction times its null residual.

        The last two arguments are what `solve` returns.
        """
        m, q = self._design.m, len(self._values)
        regressors = rows[:, :, :m].mT
        residuals = rows[:, :, m:].mT - coefficients.mT @ regressors
        scores = np.zeros((len(rows), q, rows.shape[1]))
        for group, own in zip(self._groups, influence, strict=True):
            padded = np.zeros((len(rows), own.shape[2], m))
            padded[:, :, group.columns] = own.mT
            by_date = padded @ regressors
            for total, place, used in zip(group.sums, group.places, group.used, strict=True):
                scores[:, total] += by_date[:, used] * residuals[:, group.equations[place]]
        return scores.mT

    def draws(self, samples: RecursiveResampler, keys: Keys) -> tuple[Array, Array]:
        """The score statistics and the null's lag matrices, of the samples that are not singular.

        The kernel serves equations that share all their regressors, if they are well conditioned.
        """
        if not self._design.free_regressors.all():
            return self._draws_from_rows(samples, keys)
        (group,) = self._groups
        parts = np.column_stack([group.sums, group.places, group.used])
        statistics, coefs, conditions = kernels.active.null_scores(
            samples.plan, keys, group.weights.T, parts, self._values
        )
        sound = conditions < DOUBTFUL
        if sound.all():
            return statistics, coefs
        others, their_coefs = self._draws_from_rows(samples, keys[~sound])
        return np.append(statistics[sound], others), np.concatenate([coefs[sound], their_coefs])

    def _draws_from_rows(self, samples: RecursiveResampler, keys: Keys) -> tuple[Array, Array]:
        design, statistics, coefs = self._design, [], []
        floats = design.n * (design.m + design.k + len(self._values))
        for part in slices(len(keys), 8 * (1 + 2**15 // floats)):
            r, regular = _triangles(samples, keys[part])
            coefficients, influence = self.solve(r)
            scores = self.scores(samples.rows(keys[part][regular]), coefficients, influence)
            statistics.append(score_statistics(scores))
            coefs.append(_lag_matrices(coefficients, design))
        return np.concatenate(statistics), np.concatenate(coefs)


def null_statistics(
    regression: Regression, combination: LagSums, values: Array, keys: Keys, workers: Workers
) -> tuple[float, list[Array], str]:
    """The score statistic, its draws under the null, and words for how they were made.

    There is one array of draws for each candidate null model. The test takes the largest p-value.
    """
    design, solution = regression.design, regression.solution
    null = NullModel(design, combination, values)
    coefficients, influence = null.solve(solution.r)
    scores = null.scores(solution.rows, coefficients, influence)
    statistic = float(score_statistics(scores)[0])
    if np.isnan(statistic):
        return statistic, [], ""
    coefs = _lag_matrices(coefficients, design)
    root = _largest_root(coefs, regression)
    # Samples from an explosive null model would be nothing like the data.
    if root > 1 + persistence.LEEWAY / design.n:
        return statistic, [flipped_statistics(scores[0], keys)], "random signs"
    x, y = np.hsplit(solution.rows[0], [design.m])
    shocks = WildShocks(y - x @ coefficients[0], RADEMACHER)

    def sampler(slopes: Array) -> RecursiveResampler:
        model = regression.with_coefs(slopes)
        return RecursiveResampler(regression, model, shocks, "first", regression)

    def draws(slopes: Array) -> Array:
        samples = sampler(slopes)
        parts = samples.chunks(len(keys), slowdown=2)
        found = workers.map(lambda part: null.draws(samples, keys[part])[0], parts, "bootstrap")
        return np.concatenate(found)

    # A first round of draws measures the null model's bias. As much of it is removed as leaves no
    # root above one, or above the model's own largest root if that is larger.
    refits = null.draws(sampler(coefs), branch(keys[:_BIAS_DRAWS], Purpose.BIAS))[1]
    bias = refits.mean(axis=0) - coefs
    trials = (coefs - share * bias for share in np.linspace(1, 0, 21))
    cap = max(root, 1) + 1e-8
    models = [next(x for x in trials if _largest_root(x, regression) <= cap)]
    if (integrated := _with_unit_roots(regression, null)) is not None:
        models.append(integrated)
    return statistic, list(map(draws, models)), "wild bootstrap draws under the null"


def _with_unit_roots(regression: Regression, null: NullModel) -> Array | None:
    """The lag matrices of the null model nearest to having all the plausible unit roots.

    Returns None if the data leave room for fewer than two, or if that model is explosive. How
    several unit roots are linked cannot be estimated well, and the links that least squares finds
    make the statistic's law too narrow.
    """
    design, solution = regression.design, regression.solution
    full = ReducedRank(design.k, None).reduce(solution.rows, solution.r, design.lags, design.k)
    ratios = design.n * np.log1p(canonical(full.corner, design.k)[1][0] ** 2)
    rank = int(np.count_nonzero(ratios > _UNIT_ROOT_RATIO))
    if rank > design.k - 2:
        return None
    reduced = ReducedRank(rank, None).solve(solution.rows, solution.r, design.lags, design.k)
    r, m = solution.r.copy(), design.m
    r[:, :m, m:] = r[:, :m, :m] @ reduced.coefficients
    coefs = _lag_matrices(null.solve(r)[0], design)
    explosive = _largest_root(coefs, regression) > 1 + persistence.LEEWAY / design.n
    return None if explosive else coefs


def _lag_matrices(coefficients: Array, design: Design) -> Array:
    return np.ascontiguousarray(split(coefficients, design.d)[0])


def _largest_root(coefs: Array, regression: Regression) -> float:
    return float(max_roots(balanced(coefs, regression.estimate.scale))[0])


def _triangles(samples: RecursiveResampler, keys: Keys) -> tuple[Array, Mask]:
    """The R factors of the samples that are not singular, and a mask that says which those are."""
    r, conditions = samples.triangles(keys)
    regular = conditions < DOUBTFUL
    for i in np.flatnonzero(~regular):
        r[i] = triangle(samples.rows(keys[i : i + 1]))[0]
        regular[i] = not dependent_columns(r[i : i + 1]).any()
    return r[regular], regular
