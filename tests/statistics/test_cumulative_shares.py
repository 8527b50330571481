"""Variance shares of levels, held against the same model written in levels."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import varboot as vb
from varboot._var.statistics.variances import _in_levels


@pytest.fixture(scope="module")
def fit(us):
    return vb.fit(us, 2)


def shares(coefs, sigma, summed):
    responses = vb.Process(coefs, sigma).irf(5).point.copy()
    responses[:, summed] = responses[:, summed].cumsum(axis=0)
    parts = (responses**2).cumsum(axis=0)
    return parts / parts.sum(axis=2, keepdims=True)


@pytest.mark.parametrize(("cumulative", "summed"), [(True, [0, 1, 2]), (["growth"], [0])])
def test_values_errors_and_draws(build, fit, cumulative, summed):
    for source in (fit.asymptotic(), fit.bootstrap(19, bias="none", rng=0)):
        ours = source.fevd(6, cumulative=cumulative)
        plain = source.statistic(lambda coefs, sigma: shares(coefs, sigma, summed))
        assert_allclose([ours.point, ours.std_error], [plain.point, plain.std_error], atol=1e-7)
    assert np.abs(ours.point - source.fevd(6).point).max() > 0.01  # far above the tolerance


@pytest.mark.parametrize("identify", ["cholesky", "generalized"])
def test_they_are_the_shares_of_the_model_in_levels(build, fit, identify):
    """The inverted band reads each draw through `least_lengths`, so that is compared too."""
    levels = vb.Process(_in_levels(fit.coefs[None], [0, 2])[0], fit.sigma)
    assert np.isclose(np.abs(levels.roots), 1).sum() == 2
    ours = fit.fevd(6, identify=identify, cumulative=[0, 2])
    theirs = levels.fevd(6, identify=identify)
    assert_allclose(ours.point, theirs.point, atol=1e-12)
    other = vb.Process(0.9 * fit.coefs, fit.sigma + np.eye(3))
    other_levels = vb.Process(_in_levels(other.coefs[None], [0, 2])[0], other.sigma)
    assert_allclose(
        ours._statistic.least_lengths(fit._parameters)(other._parameters),
        theirs._statistic.least_lengths(levels._parameters)(other_levels._parameters),
        atol=1e-7,
    )


def test_a_transitory_shocks_share_of_the_level_dies_out(us):
    fit = vb.fit(us[["growth", "unemployment"]], 4)
    level, growth = (fit.fevd(4000, identify="long-run", cumulative=x) for x in (["growth"], False))
    assert level.point[-1, 0, 1] < 0.02 < 0.2 < growth.point[-1, 0, 1]
