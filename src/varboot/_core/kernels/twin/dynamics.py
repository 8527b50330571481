"""Functions of stacks of lag matrices `coefs` (draws, p, K, K).

`scale` (K,) gives units in which the variables are comparable, so that norms mean something.
"""

import numpy as np

from varboot._core.base import Array, Integers
from varboot._core.kernels.companion import (
    EXPLOSIVE,
    STABLE,
    UNDECIDED,
    balanced,
    companion,
    from_slopes,
    state_covariance,
    to_slopes,
)
from varboot._core.kernels.twin.algebra import solve_positive

# The squared norm below which the rest of a sum is lost in rounding
_NEGLIGIBLE = 1e-17
# The largest squared error that is allowed in the Yule-Walker equations
_YULE_WALKER = 1e-15


def _continue(coefs: Array, blocks: Array, start: int) -> None:
    """Fills X_h = A_1 X_{h-1} + ... + A_p X_{h-p} from h = start on. Blocks before 0 are zero."""
    draws, p, k, _ = coefs.shape
    slopes = to_slopes(coefs)
    for h in range(start, blocks.shape[1]):
        lags = min(h, p)
        past = blocks[:, h - lags : h].reshape(draws, lags * k, blocks.shape[3])
        np.matmul(slopes[:, :, (p - lags) * k :], past, out=blocks[:, h])


def _squared_norm(matrices: Array) -> Array:
    return np.einsum("bij,bij->b", matrices, matrices)


@np.errstate(all="ignore")
def responses(coefs: Array, impact: Array, horizon: int, cumulative: bool) -> Array:
    """The (draws, horizon + 1, K, S) responses to shocks with `impact` (draws, K, S)."""
    blocks = np.empty((len(coefs), horizon + 1, *impact.shape[1:]))
    blocks[:, 0] = impact
    _continue(coefs, blocks, 1)
    return blocks.cumsum(axis=1) if cumulative else blocks


@np.errstate(all="ignore")
def autocovariances(coefs: Array, impact: Array, scale: Array, lags: int) -> Array:
    """The (draws, lags + 1, K, K) autocovariances, for p >= 1.

    The state's covariance sum_j C^j G C^j' is found by the doubling algorithm, V <- V + C^n V C^n'.
    That loses digits when roots cluster, so the result is checked against the Yule-Walker
    equations. It is NaN for a draw that fails this check or is not stable.
    """
    draws, p, k, _ = coefs.shape
    coefs = balanced(coefs, scale)
    impact = impact / scale[:, None]
    power = companion(coefs)
    partial = np.zeros((draws, p * k, p * k))
    partial[:, -k:, -k:] = impact @ impact.mT
    last_row = np.full((draws, k, p * k), np.nan)
    active = np.arange(draws)
    for _ in range(36 + p.bit_length()):
        partial += power @ partial @ power.mT
        norm = _squared_norm(power)
        settled = norm**2 < _NEGLIGIBLE
        last_row[active[settled]] = partial[settled, -k:]
        going = ~settled & (norm < 1e60)
        if not going.all():
            active, power, partial = active[going], power[going], partial[going]
        if not len(active):
            break
        power = power @ power
    blocks = np.empty((draws, max(lags + 1, p), k, k))
    blocks[:, :p] = last_row.reshape(draws, k, p, k).swapaxes(1, 2)[:, ::-1]
    blocks[:, 0] = (blocks[:, 0] + blocks[:, 0].mT) / 2
    _continue(coefs, blocks, p)
    implied = to_slopes(coefs) @ state_covariance(blocks[:, :p])  # G(p), ..., G(1)
    misses = implied[:, :, k:] - blocks[:, p - 1 : 0 : -1].swapaxes(1, 2).reshape(draws, k, -1)
    variance = implied @ to_slopes(coefs).mT + impact @ impact.mT - blocks[:, 0]
    blocks[~(_squared_norm(misses) + _squared_norm(variance) < _YULE_WALKER)] = np.nan
    return blocks[:, : lags + 1] * np.outer(scale, scale)


def _root_sums(coefs: Array) -> Array:
    """sum_z z^i P(z)^-1 for i = 1..p, over the companion's eigenvalues z; P is as in `pope`."""
    draws, p, k, _ = coefs.shape
    powers = np.linalg.eigvals(companion(coefs))[:, :, None] ** np.arange(1, p + 1)
    polynomial = np.eye(k) - (powers @ coefs.reshape(draws, p, k * k)).reshape(draws, p * k, k, k)
    inverses = np.linalg.inv(polynomial).reshape(draws, p * k, k * k)
    return (powers.mT @ inverses).real.reshape(coefs.shape)


def pope_given(coefs: Array, factors: Array, acov: Array, n: float, mean: bool) -> Array:
    """`pope` for lag matrices in balanced units, given their autocovariances at lags 0 to p - 1."""
    draws, p, k, _ = coefs.shape
    signs = np.array([1.0, -1.0])[:, None] ** np.arange(1, p + 1)
    ends = np.linalg.inv(
        np.eye(k) - (signs @ coefs.reshape(draws, p, k * k)).reshape(draws, 2, k, k)
    )
    # C'(I-C'^2)^-1 is half the difference of the inverses at z = 1 and z = -1.
    weights = [1.5 if mean else 0.5, 0.5]
    blocks = (signs.T * weights @ ends.reshape(draws, 2, k * k)).reshape(coefs.shape)
    if k > 1:
        blocks += _root_sums(coefs)
    rows = factors @ factors.mT @ blocks[:, ::-1].reshape(draws, p * k, k).mT
    bias = from_slopes(solve_positive(state_covariance(acov), rows))
    if k == 1:  # the sum over the roots then comes to l * a_l at lag l
        bias = bias + np.arange(1, p + 1)[:, None, None] * coefs
    return bias / -n


def pope(coefs: Array, factors: Array, scale: Array, n: float, mean: bool) -> Array:
    """Pope's (1990) first-order bias of lag matrices that are fitted to n rows, for p >= 1.

    It is -(1/n) G [(I-C')^-1 + C'(I-C'^2)^-1 + sum_z z (I - z C')^-1] V^-1, the first term only
    with an estimated mean. G picks out one block column of each inverse, and that column of
    (I - z C)^-1 stacks z^i P(z)^-1, with P the lag polynomial. So only K x K systems are solved.

    It is NaN where `autocovariances` are, or V is singular. A compiled build sums over the roots
    z by a series, and also gives NaN where that is slow.
    """
    coefs = balanced(coefs, scale)
    factors = factors / scale[:, None]
    acov = autocovariances(coefs, factors, np.ones(len(scale)), coefs.shape[1] - 1)
    bias = np.full(coefs.shape, np.nan)
    known = ~np.isnan(acov[:, 0, 0, 0])
    if known.any():
        bias[known] = pope_given(coefs[known], factors[known], acov[known], n, mean)
    return balanced(bias, 1 / scale)


@np.errstate(all="ignore")
def stability(coefs: Array, scale: Array) -> Integers:
    """STABLE, EXPLOSIVE or UNDECIDED for each draw, by squaring the companion matrix.

    A power with norm below 1 proves stability, and one with |trace| above pK disproves it. Neither
    counts once rounding may have moved the power's eigenvalues, as it does when roots cluster.
    A compiled build first tries a cheaper proof of stability, which is in dynamics/screen.pxi.
    """
    verdicts = np.full(len(coefs), UNDECIDED, dtype=np.int8)
    power = companion(balanced(coefs, scale))
    active = np.arange(len(coefs))
    drift = np.zeros(len(coefs))
    for _ in range(25 + coefs.shape[1].bit_length()):
        norm = np.sqrt(_squared_norm(power))
        large = np.abs(np.einsum("bii->b", power)) > 1.1 * power.shape[1] + 1e-12 * norm
        verdicts[active[large]] = EXPLOSIVE
        verdicts[active[norm < 0.9]] = STABLE
        # An estimate of how far rounding has moved the power's eigenvalues
        drift[active] = 2 * drift[active] + 2e-16 * norm**3
        going = (verdicts[active] == UNDECIDED) & (drift[active] < 0.01)
        if not going.all():
            active, power = active[going], power[going]
        if not len(active):
            break
        power = power @ power
    return verdicts


@np.errstate(all="ignore")
def growth_rates(coefs: Array, scale: Array, squarings: int) -> Array:
    """(|C^2N| / |C^N|)^(1/N) for the companion C and N = p 2^squarings, where p >= 1.

    By Gelfand's formula, that is the modulus of the largest root to within about 1 / N. It is NaN
    where rounding may have spoilt it.
    """
    p = coefs.shape[1]
    power = np.linalg.matrix_power(companion(balanced(coefs, scale)), p)
    first = norm = np.sqrt(_squared_norm(power))
    before = now = np.log(norm)
    drift = np.zeros(len(coefs))
    for _ in range(squarings + 1):
        power = power / norm[:, None, None]
        power = power @ power
        norm = np.sqrt(_squared_norm(power))
        before, now = now, 2 * now + np.log(norm)
        drift = 2 * drift + 2e-16 * first / norm**3
    return np.where(drift < 0.01, np.exp((now - before) / (p * 2**squarings)), np.nan)


def _bias_of_each(bias: Array, draws: int) -> Array:
    if draws and (len(bias) == 0 or draws % len(bias)):
        raise ValueError(f"{draws} draws cannot share {len(bias)} biases")
    return np.repeat(bias, draws // max(len(bias), 1), axis=0)


def shrinkage(coefs: Array, bias: Array, scale: Array) -> tuple[Integers, Integers]:
    """Kilian's rule: the largest percentage of `bias` whose removal leaves each draw stable.

    `bias` has M sets, each shared by draws / M adjacent draws. A set that is NaN is not removed.

    Returns the percentages and a verdict for each draw. STABLE means that the search finished.
    EXPLOSIVE means that the draw itself is explosive, and its percentage is 0. UNDECIDED means that
    `stability` could not judge the percentage returned, where 0 is the uncorrected draw.
    """
    bias = _bias_of_each(bias, len(coefs))
    outcomes = stability(coefs, scale)
    percents = np.zeros(len(coefs), dtype=np.int8)
    active = np.flatnonzero((outcomes == STABLE) & ~np.isnan(bias[:, :1, 0, 0]).any(axis=1))
    for percent in range(100, 0, -1):
        if not len(active):
            break
        trial = coefs[active] - percent / 100 * bias[active]
        # A negative det(I - A_1 - ... - A_p) means a real root above 1.
        possible = np.linalg.slogdet(np.eye(len(scale)) - trial.sum(axis=1)).sign >= 0
        verdicts = np.full(len(active), EXPLOSIVE)
        verdicts[possible] = stability(trial[possible], scale)
        ended = verdicts != EXPLOSIVE
        outcomes[active[ended]] = verdicts[ended]
        percents[active[ended]] = percent
        active = active[~ended]
    return percents, outcomes


def without_bias(coefs: Array, bias: Array, percents: Integers) -> Array:
    """The lag matrices less `percents` (int8) of the bias, which is shared as in `shrinkage`."""
    shares = percents[:, None, None, None] / 100
    return coefs - np.where(shares > 0, shares * _bias_of_each(bias, len(coefs)), 0)


@np.errstate(all="ignore")
def propagate(slopes: Array, series: Array) -> None:
    """Turns shocks into a VAR's path. `series` (p + n, K) holds p initial rows, then the shocks."""
    p = slopes.shape[1] // series.shape[1]
    for t in range(p, len(series)):
        series[t] += slopes @ series[t - p : t].ravel()


@np.errstate(all="ignore")
def propagate_many(coefs: Array, series: Array) -> None:
    """`propagate` for (N, p + n, K) series, with one set of lag matrices for all or one each."""
    p = coefs.shape[1]
    slopes = to_slopes(coefs)
    for t in range(p, series.shape[1]):
        series[:, t] += np.vecdot(slopes, series[:, t - p : t].reshape(len(series), 1, -1))


@np.errstate(all="ignore")
def history_paths(
    coefs: Array,
    terms: Array,
    impact: Array,
    weights: Array,
    rows: Array,
    routes: Integers,
    start: int,
    parts: int,
) -> Array:
    """The (draws, n, K, parts) paths that the VAR makes from each part of a sample's inputs.

    `rows` are the (n, m + K) regressors and outcomes. Each draw's (S, K) `weights` turn its errors
    into S shocks, which have the (K, S) `impact`. A row's inputs are its shocks, the rest of its
    error, and its d terms, and `routes` (n, S + 1 + d) names each one's part. The initial values go
    to the part `start`. An input whose part is -1 is left out.
    """
    (draws, p, k, _), d, count = coefs.shape, terms.shape[1], impact.shape[2]
    coefficients = np.concatenate([terms, to_slopes(coefs).mT], axis=1)
    errors = rows[:, -k:] - rows[:, :-k] @ coefficients
    shocks = errors @ weights.mT
    rest = errors - shocks @ impact.mT
    # Each part's inputs are written into its path, which is then run through the lags.
    paths = np.zeros((draws, parts, p + len(rows), k))
    for part in range(parts):
        of_shocks, of_rest, of_terms = np.hsplit(routes == part, [count, count + 1])
        inputs = paths[:, part, p:]
        if of_shocks.any():
            inputs += np.where(of_shocks, shocks, 0) @ impact.mT
        if of_rest.any():
            inputs += np.where(of_rest, rest, 0)
        if of_terms.any():
            inputs += (rows[:, :d] * of_terms) @ terms
    if start >= 0:
        paths[:, start, :p] = rows[0, d:-k].reshape(p, k)
    propagate_many(np.repeat(coefs, parts, axis=0), paths.reshape(draws * parts, *paths.shape[2:]))
    return paths[:, :, p:].transpose(0, 2, 3, 1)


@np.errstate(all="ignore")
def normal_forecasts(
    coefs: Array, factors: Array, terms: Array, states: Array, future: Array
) -> tuple[Array, ...]:
    """The (H, K) point forecasts, (H, K, K) Cholesky responses and (H, K) standard errors.

    For one fit, the model's arrays are stacks of one and `states` is (p, K). For a stack of fits,
    `states` and the results have a leading axis too. `future` has the (H, d) terms.
    """
    stack, p, k, _ = coefs.shape
    horizon = len(future)
    series = np.concatenate([states.reshape(stack, p, k), future @ terms], axis=1)
    propagate_many(coefs, series)
    blocks = responses(coefs, factors, horizon - 1, False)
    found = series[:, p:], blocks, np.sqrt(np.vecdot(blocks, blocks).cumsum(axis=1))
    return found if states.ndim == 3 else tuple(part[0] for part in found)


def garch(shocks: Array, alpha: float, beta: float) -> None:
    """Turns each column of iid shocks into a GARCH(1, 1) series of the same unit variance."""
    variance = np.ones(shocks.shape[1])
    for row in shocks:
        row *= np.sqrt(variance)
        variance = (1 - alpha - beta) + alpha * row * row + beta * variance
