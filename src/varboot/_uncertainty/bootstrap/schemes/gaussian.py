"""The parametric bootstrap."""

from varboot._core.base import Array
from varboot._core.kernels.plans import GaussianShocks, ShockLaw
from varboot._uncertainty.bootstrap.schemes import Scheme
from varboot._var.model import Regression
from varboot._var.model.algebra import triangle


class Parametric(Scheme):
    name, words = "gaussian", "normal shocks"
    iid = samples_sigma = makes_trials = splits = True

    def shocks(self, regression: Regression) -> ShockLaw:
        design = regression.design
        factor = regression.solution.factor(design.n)
        return GaussianShocks((factor.mT * self.inflation(design)).mT)

    def shocks_like(self, residuals: Array) -> ShockLaw:
        return GaussianShocks(triangle(residuals[None])[0].T / len(residuals) ** 0.5)
