"""The residual bootstrap."""

from varboot._base import Array
from varboot._bootstrap.schemes import Scheme
from varboot._kernels.plans import BlockShocks, ShockLaw
from varboot._model import Regression
from varboot._model.algebra import triangle


class Residual(Scheme):
    name, words = "residual", "residuals redrawn independently"
    iid = samples_sigma = draws_dates = makes_trials = True

    def shocks(self, regression: Regression) -> ShockLaw:
        return BlockShocks.centred(self.residuals(regression), self.block_length)

    def shock_factor(self, regression: Regression) -> Array:
        if regression.design.terms.constant:
            return super().shock_factor(regression)
        residuals = self.residuals(regression)
        return triangle(residuals[None] - residuals.mean(axis=0))[0].T / len(residuals) ** 0.5
