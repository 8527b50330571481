"""The coverage of a band in samples from a fitted model."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import varboot as vb
from tests import oracle


def test_coverage_of_an_interval_whose_coverage_is_known():
    """With no lags, a normal interval for the mean covers as Student's t says."""
    fit = vb.fit(oracle.sample(1, 6), 0)

    def recipe(fit, rng):
        return fit.asymptotic().coefficients("deterministic").band(0.9)

    coverage = fit.coverage(recipe, 3000, scheme="gaussian", rng=0, workers=1)
    expected = 1 - 2 * stats.t.sf(stats.norm.ppf(0.95), 5)
    assert abs(coverage.rate.item() - expected) < 3.5 * coverage.std_error.item() < 0.025
    assert_allclose(coverage.truth.ravel(), fit.intercept)
    assert coverage.to_frame()["rate"].item() == coverage.path_rate.item()


def test_coverage_counts_the_fits_that_have_no_band():
    fit = vb.fit(np.log(vb.datasets.us_quarterly()["GDPC1"]), 2, exclude="2020")
    with pytest.warns(vb.VarbootWarning, match="not stationary and have no band"):
        coverage = fit.coverage(lambda fit, rng: fit.asymptotic().acf(2).band(0.9), 300, rng=0)
    assert 0 < coverage.n_missing == 300 - coverage.trials


def test_coverage_in_a_wild_world_warns_about_sigma():
    fit = vb.fit(oracle.sample(2, 80), 1)
    with pytest.warns(vb.VarbootWarning, match="coverage will be overstated"):
        fit.coverage(lambda f, rng: f.asymptotic().irf(1).band(), 3, scheme="wild", rng=0)
    fit.coverage(lambda f, rng: f.asymptotic().coefficients().band(), 3, scheme="wild", rng=0)


def test_coverage_repeats_the_search_for_the_order(us):
    fit, orders = vb.fit(us, "aic", max_lags=8), []

    def recipe(refit, rng):
        orders.append(refit.lags)
        return refit.asymptotic().irf(4).band()

    fit.coverage(recipe, 30, rng=0)
    assert len(set(orders)) > 1
    with pytest.warns(vb.VarbootWarning, match="do not repeat the search"):
        coverage = fit.coverage(lambda f, rng: f.asymptotic().coefficients().band(), 30, rng=0)
    assert coverage.rate.shape == fit.coefs.shape
