"""The parametric bootstrap."""

from varboot._bootstrap.schemes import Scheme
from varboot._kernels.plans import GaussianShocks, ShockLaw
from varboot._model import Regression


class Parametric(Scheme):
    name, words = "gaussian", "normal shocks"
    iid = samples_sigma = makes_trials = True

    def shocks(self, regression: Regression) -> ShockLaw:
        design, solution = regression.design, regression.solution
        return GaussianShocks((solution.factor(design.n)[0].T * self.inflation(design)).T)
