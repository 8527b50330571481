"""The parametric bootstrap."""

from varboot._bootstrap.schemes import Scheme
from varboot._kernels.plans import GaussianShocks, ShockLaw
from varboot._model import Regression


class Parametric(Scheme):
    name, words = "gaussian", "normal shocks"
    iid = samples_sigma = makes_trials = stacks = True

    def shocks(self, regression: Regression) -> ShockLaw:
        design = regression.design
        factor = regression.unstacked(regression.solution.factor(design.n))
        return GaussianShocks((factor.mT * self.inflation(design)).mT)
