"""Draws for a model with shrinkage: the coefficients' normal law, given Sigma and the prior."""

from typing import NoReturn

import numpy as np

from varboot._core import kernels
from varboot._core.base import Array, Keys
from varboot._uncertainty.bootstrap.resamplers import Refits, Resampler
from varboot._uncertainty.bootstrap.schemes.robust import Robust
from varboot._var.model import Parameters, Regression


class NormalCoefficients(Resampler):
    """Draws coefficients with the covariance Sigma (x) (X'X)^-1, where X has the prior's rows.

    Refitting samples would miss the estimate's bias, which that covariance allows for.
    """

    def __init__(self, regression: Regression) -> None:
        super().__init__(regression)
        m, k, solution = self.design.m, self.design.k, regression.solution
        self._law = solution.coefficients[0], solution.inverse[0], regression.estimate.factor[0]
        self.extra_shape = self.design.d, k
        self.work = m * k * (m / 2 + k + 60)

    def refit(self, keys: Keys, out: Refits) -> Array:
        kernels.active.normal_coefficients(*self._law, keys, out.coefs, out.extra)
        out.factors[:] = self._law[2]
        return np.ones(len(keys))

    def terms(self, refits: Refits) -> Array:
        return refits.extra

    def _no_samples(self, *_: object) -> NoReturn:
        raise ValueError("with shrinkage, the coefficients are drawn without samples")

    refit_cointegrated = triangles = _extra_from = variances = rows = extra = _no_samples  # type: ignore[assignment]


class Posterior(Robust):
    """The scheme of a fit with shrinkage. Sigma is drawn as the default scheme draws it."""

    name, words = "posterior", "normal coefficients around the shrunk estimate"
    simulates = False
    for_shrinkage = True

    def check(self, regression: Regression) -> None:
        if not regression.design.estimator.shrinks:
            raise ValueError("scheme='posterior' is for a fit with shrinkage; use 'auto'")

    def inflation_of(self, regression: Regression) -> Array:
        """Gives the residuals the variances of Sigma, which counts the prior's rows too."""
        sigma = regression.solution.factor(regression.design.dof)[0]
        return np.sqrt(np.vecdot(sigma, sigma) / np.square(regression.residuals[0]).mean(axis=0))

    def resampler(
        self, regression: Regression, model: Parameters, population: Regression
    ) -> Resampler:
        return NormalCoefficients(regression)
