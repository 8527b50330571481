"""Wald statistics of restrictions on the parameters."""

import numpy as np

from varboot import _kernels as kernels
from varboot._base.types import Array
from varboot._inference.delta import Covariance
from varboot._inference.roots import Roots
from varboot._inference.stream import Stream
from varboot._model.least_squares import LeastSquares, split
from varboot._model.parameters import Parameters
from varboot._statistics.base import Statistic


def wald(
    statistic: Statistic, values: Array, solution: LeastSquares, covariance: Covariance
) -> Array:
    """Wald / q of "statistic = values" in each regression, with its own covariance."""
    design = covariance.design
    coefs = split(solution.coefficients, design.d)[0]
    parameters = Parameters(coefs, solution.factor(design.divisor), np.ones(design.k))
    matrices = covariance.linearize(statistic, solution, parameters).covariance()[:, 0]
    gaps = statistic(parameters).reshape(len(coefs), 1, -1) - values
    return (kernels.active.solve_positive(matrices, gaps) @ gaps.mT)[:, 0, 0] / gaps.shape[2]


def wald_draws(roots: Roots) -> Array:
    """The same in each draw, against the values that hold in the bootstrap's world."""
    resample, truth, covariance = roots.resample, roots.truth, roots.covariance

    def make(rows: slice) -> Array:
        return wald(roots.statistic, truth, resample.replay(rows), covariance)

    return Stream(make, len(resample), 1, resample.workers, *roots.replay_cost()).values()[:, 0]
