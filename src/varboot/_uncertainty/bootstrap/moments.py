"""Draws of the moments behind `Proxy` and `Regimes` shocks, for the robust scheme.

A random sign leaves a date's products unchanged, so wild samples show no sampling error in those
moments. Here whole dates are resampled instead, which gives the error in each shock's direction.
Each shock's variance is then drawn from the law in `volatility`, which allows for persistent
volatility.
"""

from dataclasses import replace

import numpy as np

from varboot._core.base import Array, Keys
from varboot._core.kernels import streams
from varboot._core.kernels.cosines import student_weights
from varboot._uncertainty.bootstrap.volatility import VarianceLaw
from varboot._var.model import Parameters, Regression
from varboot._var.model.algebra import with_instrument
from varboot._var.model.regimes import by_regime


def _orthonormal_shocks(regression: Regression, impact: Array) -> tuple[Array, Array]:
    """Completes the identified shocks to K orthonormal ones: their (n, K) series and impact.

    The identified shocks come first. The others are the principal components of the part of the
    standardized residuals that those leave, so that none depends on the order of the variables.
    """
    factor, count = regression.solution.factor(regression.design.n)[0], impact.shape[1]
    white = np.linalg.solve(factor, impact)
    left, _, right = np.linalg.svd(white / np.linalg.norm(white, axis=0))
    rest = factor / np.linalg.norm(factor, axis=1, keepdims=True) @ left[:, count:]
    components = np.linalg.eigh(rest.T @ rest).eigenvectors
    rotation = np.hstack([left[:, :count] @ right, left[:, count:] @ components])
    return np.linalg.solve(factor, regression.residuals[0].T).T @ rotation, factor @ rotation


def _products(columns: Array) -> Array:
    """Each date's outer product of the (n, c) columns, flattened to (n, c c)."""
    return (columns[:, :, None] * columns[:, None]).reshape(len(columns), -1)


def _counts(keys: Keys, n: int, first: int = 0) -> Array:
    """The (B, n) counts of how often each of n dates is drawn, with replacement.

    `first` is where to start in each key's stream, so that regimes use different random numbers.
    """
    drawn = streams.integers(streams.branch(keys, streams.Purpose.DATES), first, n, n)
    drawn += n * np.arange(len(keys))[:, None]
    return np.bincount(drawn.ravel(), minlength=drawn.size).reshape(-1, n).astype(float)


def _with_diagonal(grams: Array, diagonal: Array) -> Array:
    """(B, c, c) Gram matrices, with their last columns rescaled to have this diagonal."""
    k, factors = diagonal.shape[1], np.ones(grams.shape[:2])
    with np.errstate(all="ignore"):
        factors[:, -k:] = np.sqrt(diagonal / grams.diagonal(axis1=1, axis2=2)[:, -k:])
    return grams * factors[:, :, None] * factors[:, None]


def _factors(covariances: Array) -> Array:
    """The Cholesky factors, with a tiny ridge for a draw of fewer distinct dates than variables."""
    return np.linalg.cholesky(covariances + 1e-12 * np.eye(covariances.shape[-1]))


def _roots(covariances: Array) -> Array:
    """Square roots that do not depend on the order, signs or sizes of the shocks.

    Each is the standard deviations times the symmetric root of the correlation matrix.
    """
    sizes = np.sqrt(covariances.diagonal(axis1=-2, axis2=-1))[..., None]
    values, axes = np.linalg.eigh(covariances / sizes / sizes.mT)
    return sizes * axes * np.sqrt(np.maximum(values, 1e-12))[..., None, :] @ axes.mT


class InstrumentMoments:
    """Draws Sigma and the instrument's moments from the same dates, as their errors correlate."""

    def __init__(
        self, regression: Regression, impact: Array, instrument: Array, size: Array
    ) -> None:
        """`size` is the (K,) factor on the residuals in the moments."""
        design, known = regression.design, instrument[:, 0] > 0
        shocks, self._impact = _orthonormal_shocks(regression, impact)
        self._whitening = np.linalg.inv(regression.solution.factor(design.n)[0])
        columns = with_instrument(instrument[None], shocks[None])[0]
        self._moment_products = _products(columns)
        self._shock_products = _products(shocks)
        # The moments use only the dates on which the instrument is known, and Sigma uses all.
        self._moment_law = VarianceLaw(shocks[known], design.mean_dof / design.n)
        self._sigma_law = VarianceLaw(shocks, design.mean_dof / design.n)
        self._to_residuals = np.eye(columns.shape[1])
        self._to_residuals[-design.k :, -design.k :] = size[:, None] * self._impact

    def added(self, drawn: Parameters, keys: Keys, true_factor: Array) -> Parameters:
        """`drawn` with a new Sigma, around that of `true_factor`, and the moments to match."""
        n, k, width = len(self._moment_products), drawn.k, len(self._to_residuals)
        counts = _counts(keys, n)
        weights = student_weights(keys)[:, 0]
        moments: Array = (counts @ self._moment_products).reshape(-1, width, width)
        known_dates = moments[:, 0, :1]
        moments = _with_diagonal(moments, known_dates * self._moment_law(weights))
        sigma: Array = (counts @ self._shock_products).reshape(-1, k, k)
        sigma = _with_diagonal(sigma, self._sigma_law(weights))
        rotation = self._whitening @ self._impact
        return replace(
            drawn,
            factor=true_factor @ _factors(rotation @ sigma @ rotation.T),
            moments=self._to_residuals @ moments @ self._to_residuals.T,
        )


class RegimeMoments:
    """Draws each regime's covariance by resampling the dates within that regime."""

    def __init__(self, regression: Regression, impact: Array, starts: tuple[int, ...]) -> None:
        design = regression.design
        shocks, self._impact = _orthonormal_shocks(regression, impact)
        parts = by_regime(shocks, design.regime_counts(starts))
        self._products = [_products(part) for part in parts]
        self._laws = [VarianceLaw(part, design.mean_dof / design.n) for part in parts]
        self._whitening = np.linalg.inv(_roots(np.array([x.T @ x / len(x) for x in parts])))

    def around(self, refitted: Array, keys: Keys) -> Array:
        """Draws of the (B, R, K, K) regime covariances, centred on the `refitted` ones.

        Those are the covariances of each wild sample's residuals. They show hardly any sampling
        error, but they do have the bias that fitting causes, which the draws should keep.
        """
        k, weights = len(self._impact), student_weights(keys, len(self._laws))
        drawn, first = np.empty_like(refitted), 0
        for r, (products, law) in enumerate(zip(self._products, self._laws, strict=True)):
            grams = (_counts(keys, len(products), first) @ products).reshape(-1, k, k)
            drawn[:, r] = _with_diagonal(grams, law(weights[:, r]))
            first += len(products)
        to_shocks = np.linalg.inv(self._impact)
        onto = self._impact @ _roots(to_shocks @ refitted @ to_shocks.T) @ self._whitening
        return onto @ drawn @ onto.mT
