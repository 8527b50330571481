"""The moments that identify instrumented and regime shocks, drawn apart from wild samples.

A random sign leaves a date's products as they are, so wild samples show no error in those moments.
Here whole dates are redrawn for them, which gives the error in each shock's direction. Each shock's
variance then follows the law of `volatility`, which allows for its persistence.
"""

from dataclasses import replace

import numpy as np

from varboot._core.base import Array, Keys
from varboot._core.kernels import streams
from varboot._uncertainty.bootstrap.volatility import VarianceLaw, student_weights
from varboot._var.model import Parameters, Regression
from varboot._var.model.algebra import with_instrument
from varboot._var.model.regimes import by_regime


def _orthonormal_shocks(regression: Regression, impact: Array) -> tuple[Array, Array]:
    """K shocks, the identified ones first: their (n, K) series, and their impact.

    The others are the principal components of what those leave of the standardized residuals, so
    that none depends on the order of the variables.
    """
    factor, count = regression.solution.factor(regression.design.n)[0], impact.shape[1]
    white = np.linalg.solve(factor, impact)
    left, _, right = np.linalg.svd(white / np.linalg.norm(white, axis=0))
    rest = factor / np.linalg.norm(factor, axis=1, keepdims=True) @ left[:, count:]
    components = np.linalg.eigh(rest.T @ rest).eigenvectors
    rotation = np.hstack([left[:, :count] @ right, left[:, count:] @ components])
    return np.linalg.solve(factor, regression.residuals[0].T).T @ rotation, factor @ rotation


def _products(columns: Array) -> Array:
    return (columns[:, :, None] * columns[:, None]).reshape(len(columns), -1)


def _counts(keys: Keys, n: int, first: int = 0) -> Array:
    """(B, n): how often each of n dates is drawn. Stretches of one sample differ in `first`."""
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
    """Cholesky factors. The ridge is for a draw with fewer distinct dates than variables."""
    return np.linalg.cholesky(covariances + 1e-12 * np.eye(covariances.shape[-1]))


def _roots(covariances: Array) -> Array:
    """Square roots that follow the order, signs and sizes of the shocks."""
    sizes = np.sqrt(covariances.diagonal(axis1=-2, axis2=-1))[..., None]
    values, axes = np.linalg.eigh(covariances / sizes / sizes.mT)
    return sizes * axes * np.sqrt(np.maximum(values, 1e-12))[..., None, :] @ axes.mT


class InstrumentMoments:
    """Sigma and the instrument's moments come from the same dates, as their errors go together."""

    def __init__(
        self, regression: Regression, impact: Array, instrument: Array, size: Array
    ) -> None:
        """`size` is the (K,) factor on the residuals in the moments."""
        design, known = regression.design, instrument[:, 0] > 0
        shocks, self._impact = _orthonormal_shocks(regression, impact)
        self._whitening = np.linalg.inv(regression.solution.factor(design.n)[0])
        columns = with_instrument(instrument[None], shocks[None])[0]
        self._products = _products(columns), _products(shocks)
        self._laws = [VarianceLaw(x, design.mean_dof / design.n) for x in (shocks[known], shocks)]
        self._to_residuals = np.eye(columns.shape[1])
        self._to_residuals[-design.k :, -design.k :] = size[:, None] * self._impact

    def added(self, drawn: Parameters, keys: Keys, true_factor: Array) -> Parameters:
        n, k, width = len(self._products[0]), drawn.k, len(self._to_residuals)
        counts, weights = _counts(keys, n), student_weights(keys)[:, 0]
        moments: Array = (counts @ self._products[0]).reshape(-1, width, width)
        moments = _with_diagonal(moments, moments[:, 0, :1] * self._laws[0](weights))
        sigma: Array = (counts @ self._products[1]).reshape(-1, k, k)
        sigma, rotation = (
            _with_diagonal(sigma, self._laws[1](weights)),
            self._whitening @ self._impact,
        )
        return replace(
            drawn,
            factor=true_factor @ _factors(rotation @ sigma @ rotation.T),
            moments=self._to_residuals @ moments @ self._to_residuals.T,
        )


class RegimeMoments:
    def __init__(self, regression: Regression, impact: Array, starts: tuple[int, ...]) -> None:
        design = regression.design
        shocks, self._impact = _orthonormal_shocks(regression, impact)
        parts = by_regime(shocks, design.regime_counts(starts))
        self._products = [_products(part) for part in parts]
        self._laws = [VarianceLaw(part, design.mean_dof / design.n) for part in parts]
        self._whitening = np.linalg.inv(_roots(np.array([x.T @ x / len(x) for x in parts])))

    def around(self, refitted: Array, keys: Keys) -> Array:
        """The (B, R, K, K) covariances, around those of the draws' own residuals.

        The `refitted` ones have hardly any error, but they have the bias that a fit causes.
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
