"""The residual bootstrap."""

from varboot._core.base import Array
from varboot._core.kernels.plans import BlockShocks, ShockLaw
from varboot._uncertainty.bootstrap.schemes import Scheme
from varboot._var.model import Regression


class Residual(Scheme):
    name, words = "residual", "residuals redrawn independently"
    iid = samples_sigma = draws_dates = makes_trials = splits = True

    def shocks(self, regression: Regression) -> ShockLaw:
        return self.shocks_like(self.residuals(regression))

    def shocks_like(self, residuals: Array) -> ShockLaw:
        return BlockShocks.centred(residuals, self.block_length)
