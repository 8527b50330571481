"""Near a unit root, Sigma's draws are recentred only if the scheme's shocks are independent.

Only then does the mean of the refitted Sigmas show the estimate's bias.
"""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import varboot as vb

NOISE = np.random.default_rng(0).standard_normal(60)
WALK = NOISE.cumsum()


def sizes(y, scheme):
    """The shock's standard deviation in each draw, and in a least-squares fit of its sample."""
    boot = vb.fit(y, 1, trend="ct").bootstrap(50, scheme=scheme, bias_draws=50, rng=0)
    assert ("recentred" in boot.recipe) == (y is WALK)
    refitted = []
    for sample in boot.samples(50)[..., 0]:
        regressors = np.column_stack([np.ones(59), np.arange(59), sample[:-1]])
        squares = np.linalg.lstsq(regressors, sample[1:])[1].item()
        refitted.append(np.sqrt(squares / (59 - 3)))
    return boot.irf(0).draws.ravel(), np.array(refitted)


def degrees_of_freedom_factor(scheme):
    """The one correction that a shock's size gets far from a unit root."""
    drawn, refitted = sizes(NOISE, scheme)
    return drawn[0] / refitted[0]


@pytest.mark.parametrize("scheme", ["residual", "gaussian"])
def test_independent_shocks_lose_the_bias_of_their_variance_twice(scheme):
    drawn, refitted = sizes(WALK, scheme)
    bias = np.mean(refitted**2) / vb.fit(WALK, 1, trend="ct").sigma.item()
    assert_allclose(drawn, degrees_of_freedom_factor(scheme) * refitted / bias)


@pytest.mark.parametrize("scheme", ["wild", "block"])
def test_dependent_shocks_keep_their_refitted_variance(scheme):
    drawn, refitted = sizes(WALK, scheme)
    assert_allclose(drawn, degrees_of_freedom_factor(scheme) * refitted)


def test_the_default_sigma_is_drawn_apart_and_so_takes_no_bias_from_the_refits():
    fit = vb.fit(WALK, 1, trend="ct")
    few, many = (fit.bootstrap(50, bias_draws=count, rng=0) for count in (20, 200))
    assert "recentred" in few.recipe
    assert not np.allclose(few.coefficients().draws, many.coefficients().draws)
    assert_allclose(few.irf(0).draws, many.irf(0).draws)
