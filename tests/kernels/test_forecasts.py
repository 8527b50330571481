"""The kernels of cext/forecasts, on every build, against plain formulas."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.spatial.distance import cdist

import varboot as vb
from tests import oracle
from varboot._core import kernels
from varboot._core.kernels import streams
from varboot._core.kernels.keys import draw_keys
from varboot._var.model.algebra import split

RNG = np.random.default_rng(0)


@pytest.mark.parametrize(("k", "p", "d"), [(1, 1, 0), (3, 2, 1), (5, 3, 2)])
def test_drawn_coefficients(build, k, p, d):
    m, keys = d + p * k, draw_keys(0, streams.Purpose.DRAWS, 11)
    centre, upper = RNG.normal(size=(m, k)), np.triu(RNG.normal(size=(m, m)))
    lower = np.tril(RNG.normal(size=(k, k)))
    coefs, terms = np.empty((11, p, k, k)), np.empty((11, d, k))
    kernels.active.normal_coefficients(centre, upper, lower, keys, coefs, terms)
    expected = split(centre + upper @ streams.normals(keys, m * k).reshape(11, m, k) @ lower.T, d)
    assert_allclose(coefs, expected[0], atol=1e-12)
    assert_allclose(terms, expected[1], atol=1e-12)


@pytest.mark.parametrize("n", [1, 16, 75])
def test_garch_likelihoods(build, n):
    squares = np.square(RNG.standard_t(3, (2, n)))
    betas, shares = np.linspace(0, 0.99, 5), np.linspace(0, 0.99, 7)
    found = kernels.active.garch_misfits(squares, betas, shares)
    for j, i, b in np.ndindex(found.shape):
        variance, total = 1, 0
        for square in squares[j]:
            total += np.log(variance) + square / variance
            variance = (1 - betas[b]) * (1 - shares[i] + shares[i] * square) + betas[b] * variance
        assert_allclose(found[j, i, b], total, rtol=1e-11)


@pytest.mark.parametrize(
    ("count", "first", "last"), [(1, 0, 1), (7, 0, 7), (37, 5, 30), (300, 0, 300)]
)
def test_distances(build, count, first, last):
    points = RNG.normal(size=(count, 3))
    expected = np.triu(cdist(points, points))[first:last].sum()
    assert_allclose(kernels.active.distance_sums(points, first, last), expected, rtol=1e-12)


@pytest.mark.parametrize("window", ["rolling", "recursive"])
@pytest.mark.parametrize(
    "options",
    [
        {},
        {"trend": "n", "divisor": "nobs"},
        {"trend": "ct", "seasons": 4, "exclude": [20, 64]},
        {"zeros": {0: [2], 1: [0, 2]}, "exog": oracle.sample(1, 75, 1)},
    ],
    ids=lambda options: ",".join(options),
)
def test_a_whole_backtest_equals_single_fits(build, window, options):
    y = oracle.sample(3, 75)
    test = vb.backtest(y, 2, train=60, window=window, horizon=3, methods="gaussian", **options)
    plan, series = test._model.plan(), np.array([y, y[::-1], y])
    errors, variances = kernels.active.window_forecasts(plan, series, False)
    assert_allclose(errors[2], test.outcome - test.point[0], atol=1e-9)
    densities = -(errors[2] ** 2 / variances[2] + np.log(2 * np.pi * variances[2])) / 2
    assert_allclose(densities, test.log_score[0], rtol=1e-8)
    cov = kernels.active.window_forecasts(plan, series, True)[1]
    assert_allclose(np.einsum("bpii->bpi", cov), variances, rtol=1e-10)
    if not options:
        assert_allclose(cov[0, 0], vb.fit(y[:60], 2).forecast(3, errors="normal").cov[2])
