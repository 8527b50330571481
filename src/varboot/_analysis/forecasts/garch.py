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
    """The (n + 1, K) exponentially weighted averages of the past (n, K) `squares` less 1.

    For squares with mean 1, the GARCH variance at each date is 1 + share times this.
    """
    series = np.zeros((len(squares) + 1, len(betas)))
    series[1:] = (squares - 1) * (1 - betas)
    kernels.active.propagate(np.diag(betas), series)
    return series


def _best(squares: Array) -> tuple[Array, Array]:
    """Each column's beta and share with the highest normal likelihood, for squares with mean 1."""
    misfits = kernels.active.garch_misfits(squares.T, _BETAS, _SHARES)
    i, j = np.divmod(misfits.reshape(len(misfits), -1).argmin(axis=1), len(_BETAS))
    return _BETAS[j], _SHARES[i]


def garch_shocks(residuals: Array, recent: Array, later: Array) -> BlockShocks:
    """Rows of standardised residuals, with a GARCH(1, 1) variance for each equation.

    Each variance reverts to the sample's, and starts where the `recent` residuals leave it. The
    correlations are constant (Bollerslev 1990), so nothing depends on the order of the variables.

    `later` are the expected residuals in the rows of a ragged edge. They are zero where nothing is
    known, which is no sign of calm, so they may raise the starting variance but never lower it.
    """
    levels = np.square(residuals).mean(axis=0)
    betas, shares = _best(np.square(residuals) / levels)
    fitted, latest = (
        levels * (1 + shares * _smoothed(np.square(errors) / levels, betas))
        for errors in (residuals, np.vstack([recent, later]))
    )
    standard = residuals / np.sqrt(fitted[:-1])
    standard = (standard - standard.mean(axis=0)) / standard.std(axis=0)
    omegas, alphas = levels * (1 - betas) * (1 - shares), (1 - betas) * shares
    laws = np.array([omegas, alphas, betas, latest[len(recent) :].max(axis=0)])
    return BlockShocks(standard, np.zeros((1, len(levels))), laws)


def expected_factors(law: BlockShocks, horizon: int) -> Array:
    """(H, K, K) factors of the shocks' covariance at each horizon, from its expected variances."""
    assert law.garch is not None
    omega, alpha, beta, first = law.garch
    level = omega / (1 - alpha - beta)
    variances = level + (first - level) * (alpha + beta) ** np.arange(horizon)[:, None]
    correlations = triangle(law.residuals[None])[0].T / np.sqrt(len(law.residuals))
    return np.sqrt(variances)[:, :, None] * correlations
