"""Wald statistics of restrictions on the parameters."""

import numpy as np

from varboot._core import kernels
from varboot._core.base import Array, checks
from varboot._uncertainty.delta.covariance import Covariance
from varboot._var.model import Parameters, Solution
from varboot._var.model.algebra import invert_upper, split, triangle
from varboot._var.statistics.base import Statistic
from varboot._var.statistics.chosen_lags import ChosenLags


def wald(statistic: Statistic, values: Array, solution: Solution, covariance: Covariance) -> Array:
    """The Wald statistic of "statistic = values" over its q restrictions, in each regression."""
    design = covariance.design
    coefs = split(solution.coefficients, design.d)[0]
    parameters = Parameters(coefs, solution.factor(design.divisor), np.ones(design.k))
    gaps = statistic(parameters).reshape(len(coefs), 1, -1) - values
    q = statistic.layout.size
    if covariance.robust and not statistic.uses_sigma and q > design.n:
        return np.full(len(coefs), np.nan)  # a sum of n outer products is singular
    if covariance.kronecker and isinstance(statistic, ChosenLags):
        return _kronecker_wald(statistic, gaps, solution, parameters) / q
    floats = (2 * len(coefs) + kernels.active.WIDTH) * q**2
    checks.fits_in_memory(f"the covariance of {q} restrictions", floats, "test fewer at once")
    matrices = covariance.linearize(statistic, solution, parameters).covariance()[:, 0]
    return (kernels.active.solve_positive(matrices, gaps) @ gaps.mT)[:, 0, 0] / q


def _kronecker_wald(
    chosen: ChosenLags, gaps: Array, solution: Solution, parameters: Parameters
) -> Array:
    """The classical Wald statistic of a block G of lag coefficients: tr(S^-1 G' W^-1 G).

    G has the covariance S (x) W, where S is a block of Sigma and W a block of (X'X)^-1.
    """
    draws, p, k = len(gaps), parameters.lags, parameters.k
    regressors = (solution.m - k * np.arange(1, p + 1)[:, None] + chosen.causes).ravel()
    gaps = gaps.reshape(draws, p, len(chosen.effects), -1).mT.reshape(draws, len(regressors), -1)
    for factor in (solution.inverse[:, regressors], parameters.factor[:, chosen.effects]):
        gaps = gaps.mT @ invert_upper(triangle(factor.mT))
    return np.square(gaps).sum(axis=(1, 2))
