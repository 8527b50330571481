"""The parametric bootstrap."""

from varboot._bootstrap.schemes import Scheme
from varboot._kernels.plans import GaussianShocks, ShockLaw
from varboot._model import Regression


class Gaussian(Scheme):
    name, words = "gaussian", "normal shocks"
    iid = samples_sigma = makes_trials = True

    def shocks(self, regression: Regression) -> ShockLaw:
        return GaussianShocks(self.shock_factor(regression))

    future_shocks = shocks
