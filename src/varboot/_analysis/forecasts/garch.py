"""Future shocks with GARCH(1, 1) variances, so that forecasts start from today's volatility."""

import numpy as np

from varboot._core import kernels
from varboot._core.base import Array
from varboot._core.kernels.plans import BlockShocks, ShockLaw
from varboot._var.model.algebra import triangle

# The likelihood is maximised on a grid of beta and share = alpha / (1 - beta). A share below 1
# keeps alpha + beta below 1.
_BETAS = 1 - np.geomspace(1, 0.01, 24)
_SHARES = np.linspace(0, 0.99, 23)


def _smoothed(squares: Array, betas: Array) -> Array:
    """The (C, n + 1) exponentially weighted averages of the past (C, n) `squares` less 1.

    For squares with mean 1, the GARCH variance at each date is 1 + share times this.
    """
    series = np.zeros((len(betas), squares.shape[1] + 1, 1))
    series[:, 1:, 0] = (squares - 1) * (1 - betas[:, None])
    kernels.active.propagate_many(betas.reshape(-1, 1, 1, 1), series)
    return series[..., 0]


def _best(squares: Array) -> tuple[Array, Array]:
    """Each row's beta and share with the highest normal likelihood, for squares with mean 1."""
    misfits = kernels.active.garch_misfits(squares, _BETAS, _SHARES)
    i, j = np.divmod(misfits.reshape(len(misfits), -1).argmin(axis=1), len(_BETAS))
    return _BETAS[j], _SHARES[i]


def garch_shocks(residuals: Array, recent: Array, later: Array) -> BlockShocks:
    """Rows of standardised residuals, with a GARCH(1, 1) variance for each equation.

    Each variance reverts to the sample's, and starts where the `recent` residuals leave it. The
    correlations are constant (Bollerslev 1990), so nothing depends on the order of the variables.

    `later` are the expected residuals in the rows of a ragged edge. They are zero where nothing is
    known, which is no sign of calm, so they may raise the starting variance but never lower it.

    The arguments are (M, rows, K), and the law has the same axis of members.
    """
    members, n, k = residuals.shape
    # The equations are fitted apart, so those of all the members make one list of series.
    own, up_to_now = (
        x.mT.reshape(members * k, -1) for x in (residuals, np.hstack([recent, later]))
    )
    levels = np.square(own).mean(axis=1, keepdims=True)
    betas, shares = _best(np.square(own) / levels)
    fitted, latest = (
        levels * (1 + shares[:, None] * _smoothed(np.square(errors) / levels, betas))
        for errors in (own, up_to_now)
    )
    standard = own / np.sqrt(fitted[:, :-1])
    standard -= standard.mean(axis=1, keepdims=True)
    standard /= np.sqrt(np.square(standard).mean(axis=1, keepdims=True))
    omegas, alphas = levels[:, 0] * (1 - betas) * (1 - shares), (1 - betas) * shares
    laws = omegas, alphas, betas, latest[:, recent.shape[1] :].max(axis=1)
    return BlockShocks(
        standard.reshape(members, k, n).mT.copy(),
        np.zeros((1, k)),
        np.stack([x.reshape(members, k) for x in laws], axis=1),
    )


def expected_factors(law: ShockLaw, horizon: int) -> Array:
    """(H, K, K) factors of the shocks' covariance at each horizon, from its expected variances."""
    assert isinstance(law, BlockShocks)
    assert law.garch is not None
    omega, alpha, beta, first = law.garch
    level = omega / (1 - alpha - beta)
    variances = level + (first - level) * (alpha + beta) ** np.arange(horizon)[:, None]
    correlations = triangle(law.residuals[None])[0].T / np.sqrt(len(law.residuals))
    return np.sqrt(variances)[:, :, None] * correlations
