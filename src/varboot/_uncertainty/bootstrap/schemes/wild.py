"""The recursive-design wild bootstrap."""

import math

from varboot._core.base import Array
from varboot._core.kernels.plans import RADEMACHER, WildShocks
from varboot._uncertainty.bootstrap.schemes import Scheme
from varboot._var.model import Regression

_ROOT_5 = math.sqrt(5)
# The two-point laws are (low value, high value, chance of the low one). None is the normal law.
_WEIGHTS = {
    "rademacher": RADEMACHER,
    "mammen": ((1 - _ROOT_5) / 2, (1 + _ROOT_5) / 2, (_ROOT_5 + 1) / (2 * _ROOT_5)),
    "gaussian": None,
}


class Wild(Scheme):
    name, words = "wild", "wild bootstrap: each residual times a random weight"
    heteroskedastic = makes_trials = True

    def shocks(self, regression: Regression) -> WildShocks:
        return self.shocks_like(self.residuals(regression))

    def shocks_like(self, residuals: Array) -> WildShocks:
        return WildShocks(residuals, _WEIGHTS[self.weights])
