"""Smooth series have roots in a cluster near 1, where repeated squaring loses its digits."""

from fractions import Fraction

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from statsmodels.tsa.filters.hp_filter import hpfilter

import varboot as vb
from tests import oracle
from tests.statistics.test_statistics import brute_half_life


def exact_variance(coefs):
    """Of an AR with unit shocks, from its partial autocorrelations in rational arithmetic."""
    a, variance = [Fraction(x) for x in np.ravel(coefs)], Fraction(1)
    while a:
        last = a.pop()
        variance /= 1 - last * last
        a = [(x + last * y) / (1 - last * last) for x, y in zip(a, a[::-1], strict=True)]
    return float(variance)


@pytest.fixture(scope="module")
def smooth():
    us = vb.datasets.us_quarterly()
    growth = (400 * np.log(us["GDPC1"]).diff()).loc["1960":"2019"]
    return {"growth": hpfilter(growth, 1600)[1], "unemployment": hpfilter(us["UNRATE"], 1600)[1]}


@pytest.mark.parametrize(
    "roots",
    [
        [0.9] * 2,
        [0.999] * 2,
        [0.9] * 4,
        [0.99] * 3,
        [0.999] * 3,
        [0.98] * 4,
        [-0.95] * 4,
        [0.8] * 8,
    ],
)
def test_repeated_roots(build, roots):
    process = vb.Process(-np.poly(roots)[1:], 1)
    variance = exact_variance(process.coefs)
    assert_allclose(process.acov(1).point[0], variance, rtol=1e-5)
    expected = brute_half_life(process.coefs, int(40 / (1 - abs(roots[0]))))
    assert_allclose(process.half_life().point, expected, rtol=1e-4)
    starts = [process.simulate(1, rng=seed).item() for seed in range(100)]
    assert_allclose(np.std(starts), np.sqrt(variance), rtol=0.25)


@pytest.mark.parametrize("name", ["growth", "unemployment"])
def test_a_smooth_series(build, smooth, name):
    fit = vb.fit(smooth[name], 4)
    assert_allclose(fit.acov(0).point, fit.sigma[None] * exact_variance(fit.coefs), rtol=1e-6)
    closed = fit.asymptotic().acov(0).std_error
    numerical = fit.asymptotic().statistic(lambda a, sigma: sigma * exact_variance(a)).std_error
    assert_allclose(closed[0], numerical, rtol=1e-2)


def test_the_bias_of_a_smooth_series_is_corrected(build, smooth):
    fit = vb.fit(smooth["growth"], 4)
    bias = oracle.pope(fit.coefs, fit.sigma, fit.nobs)
    assert np.abs(bias).max() > 0.01
    found = fit.bootstrap(1, bias="pope", rng=0).coefficients().point
    assert_allclose(found, oracle.shrink(fit.coefs, bias)[0], atol=1e-4)


@pytest.mark.parametrize("columns", [["unemployment"], ["growth", "inflation"]])
def test_explosive_draws_of_smooth_series_are_counted_right(build, us, columns):
    smooth = {name: hpfilter(us[name], 1600)[1] for name in columns}
    boot = vb.fit(us.assign(**smooth), 4).bootstrap(300, bias="none", rng=0)
    explosive = [oracle.root(coefs) >= 1 for coefs in boot.coefficients().draws]
    assert boot.n_explosive == sum(explosive)
    assert_array_equal(boot.granger_newbold().draws[:, 2] == 1, explosive)
