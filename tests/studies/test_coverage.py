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


def test_coverage_with_a_wild_sampler_warns_about_sigma():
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
    with pytest.raises(ValueError, match=f"cannot repeat the search.*fit with lags={fit.lags}"):
        fit.coverage(lambda f, rng: f.asymptotic().coefficients().band(), 30, rng=0)
    fixed = vb.fit(us, fit.lags)
    coverage = fixed.coverage(lambda f, rng: f.asymptotic().coefficients().band(), 30, rng=0)
    assert coverage.rate.shape == fit.coefs.shape


def simulated(fit, **options):
    """The errors of the samples of a VAR(0), around its mean."""
    samples = []

    def recipe(refit, rng):
        samples.append(refit.series("data").point - fit.intercept)
        return refit.asymptotic().coefficients("deterministic").band()

    fit.coverage(recipe, 60, rng=0, workers=1, **options)
    return np.array(samples[1:])[:, :, 0]


def test_the_default_sampler_redraws_the_residuals_in_spells_with_random_signs():
    y = np.random.default_rng(0).standard_normal(200) * np.repeat([1, 4], 100)
    fit = vb.fit(y, 0)
    sizes = np.abs(fit.residuals[:, 0]) * np.sqrt(200 / 199)

    def steps(errors):
        gaps = np.abs(np.abs(errors)[:, :, None] - sizes)
        assert gaps.min(axis=2).max() < 1e-9
        return np.diff(gaps.argmin(axis=2), axis=1) % 200

    errors = simulated(fit)
    assert_allclose((steps(errors) == 1).mean(), 1 - 10 / 200, atol=0.01)  # ten spells a sample
    largest = errors[np.isclose(np.abs(errors), sizes.max())]
    assert 0.25 < (largest > 0).mean() < 0.75
    assert (steps(simulated(fit, scheme="residual")) == 1).mean() < 0.02


def test_the_default_sampler_shows_what_changing_volatility_costs_the_textbook():
    spreads = np.repeat([1, 5, 1, 1], [60, 30, 60, 90])[:, None]
    shocks = np.random.default_rng(0).standard_normal((240, 1)) * spreads
    fit = vb.fit(vb.Process([0.3], 1).simulate(240, errors=shocks, rng=0), 1)

    def recipe(refit, rng):
        return refit.asymptotic().coefficients().band(0.9)

    spells, batched = (fit.coverage(recipe, 400, rng=0, batched=flag) for flag in (False, True))
    assert spells.rate.item() == batched.rate.item() < 0.8
    assert_allclose(fit.coverage(recipe, 400, scheme="residual", rng=0).rate, 0.9, atol=0.05)
