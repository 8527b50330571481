"""The residual bootstrap."""

from varboot._bootstrap.schemes import Scheme
from varboot._kernels.plans import BlockShocks, ShockLaw
from varboot._model import Regression


class Residual(Scheme):
    name, words = "residual", "residuals redrawn independently"
    iid = samples_sigma = draws_dates = makes_trials = stacks = True

    def shocks(self, regression: Regression) -> ShockLaw:
        return BlockShocks.centred(self.residuals(regression), self.block_length)
