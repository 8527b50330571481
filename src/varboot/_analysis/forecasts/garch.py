"""Future shocks with GARCH(1, 1) variances, so that forecasts start from today's volatility."""

import numpy as np

from varboot._core import kernels
from varboot._core.base import Array
from varboot._core.kernels.plans import BlockShocks
from varboot._var.model.algebra import triangle

# The likelihood is maximised on a grid of beta and share = alpha / (1 - beta). A share below 1
# keeps alpha + beta below 1.
_BETAS = 1 - np.geomspace(1, 0.01, 24)
_SHARES = np.linspace(0, 0.99, 23)


def _smoothed(squares: Array, betas: Array) -> Array:
    """The (n + 1, betas) exponentially weighted averages of past `squares` less 1.

    For squares with mean 1, the GARCH variance at each date is 1 + share times this.
    """
    series = np.zeros((len(squares) + 1, len(betas)))
    series[1:] = np.outer(squares - 1, 1 - betas)
    kernels.active.propagate(np.diag(betas), series)
    return series


def _best(squares: Array) -> tuple[float, float]:
    """The beta and the share with the highest normal likelihood, for squares with mean 1."""
    past = _smoothed(squares, _BETAS)[:-1]
    misfits = []  # minus twice the log likelihood, up to a constant
    for share in _SHARES:
        variances = 1 + share * past
        misfits.append((np.log(variances) + squares[:, None] / variances).sum(axis=0))
    i, j = np.unravel_index(np.argmin(misfits), (len(_SHARES), len(_BETAS)))
    return float(_BETAS[j]), float(_SHARES[i])


def garch_shocks(residuals: Array, recent: Array, later: Array) -> BlockShocks:
    """Rows of standardised residuals, with a GARCH(1, 1) variance for each equation.

    Each variance reverts to the sample's, and starts where the `recent` residuals leave it. The
    correlations are constant (Bollerslev 1990), so nothing depends on the order of the variables.

    `later` are the expected residuals in the rows of a ragged edge. They are zero where nothing is
    known, which is no sign of calm, so they may raise the starting variance but never lower it.
    """
    levels = np.square(residuals).mean(axis=0)
    standard = np.empty_like(residuals)
    laws = []  # each equation's omega, alpha, beta and first variance
    for i, level in enumerate(levels):
        beta, share = _best(np.square(residuals[:, i]) / level)
        fitted, latest = (
            level * (1 + share * _smoothed(np.square(errors[:, i]) / level, np.array([beta]))[:, 0])
            for errors in (residuals, np.vstack([recent, later]))
        )
        standard[:, i] = residuals[:, i] / np.sqrt(fitted[:-1])
        first = latest[len(recent) :].max()
        laws.append([level * (1 - beta) * (1 - share), (1 - beta) * share, beta, first])
    standard = (standard - standard.mean(axis=0)) / standard.std(axis=0)
    return BlockShocks(standard, np.zeros((1, len(levels))), np.transpose(laws))


def expected_factors(law: BlockShocks, horizon: int) -> Array:
    """(H, K, K) factors of the shocks' covariance at each horizon, from its expected variances."""
    assert law.garch is not None
    omega, alpha, beta, first = law.garch
    level = omega / (1 - alpha - beta)
    variances = level + (first - level) * (alpha + beta) ** np.arange(horizon)[:, None]
    correlations = triangle(law.residuals[None])[0].T / np.sqrt(len(law.residuals))
    return np.sqrt(variances)[:, :, None] * correlations
