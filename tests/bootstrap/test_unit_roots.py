"""Histories allow for the unit roots that the data cannot rule out."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from statsmodels.api import GLS
from statsmodels.tsa.vector_ar.vecm import VECM

import varboot as vb
from varboot._uncertainty.bootstrap.unit_roots import Mixture, unit_root_counts
from varboot._var.model.algebra import split
from varboot._var.model.unit_roots import (
    ELLIOTT_CRITICAL_VALUES,
    elliott_statistic,
    nearest_with_roots,
)


def walks(seed, k=2, rows=100):
    return np.random.default_rng(seed).standard_normal((rows, k)).cumsum(axis=0)


@pytest.mark.parametrize("count", [1, 2])
def test_the_estimate_with_unit_roots_imposed_is_johansens(count):
    data = walks(0, 3) * [1, 100, 0.01]
    regression = vb.fit(data, 3)._regression
    coefs = split(nearest_with_roots(regression, regression.solution.coefficients, count), 1)[0][0]
    peer = VECM(data, k_ar_diff=2, coint_rank=3 - count, deterministic="co").fit()
    assert_allclose(coefs, peer.var_rep, rtol=1e-6)


@pytest.mark.parametrize(("trend", "term", "case"), [("c", 0, "ci"), ("ct", 1, "coli")])
def test_so_it_is_with_the_last_term_inside_the_relations(trend, term, case):
    data = walks(0, 3) * [1, 100, 0.01]
    regression = vb.fit(data, 3, trend=trend)._regression
    found = nearest_with_roots(regression, regression.solution.coefficients, 1, term)
    coefs, terms = split(found, term + 1)
    peer = VECM(data, k_ar_diff=2, coint_rank=2, deterministic=case).fit()
    assert_allclose(coefs[0], peer.var_rep, rtol=1e-6)
    assert_allclose(terms[0, term], (peer.alpha @ peer.det_coef_coint.T)[:, 0], rtol=1e-6)


@pytest.mark.parametrize(("drift", "share"), [(0, 0.5), (0.5, 0)])
def test_draws_keep_a_drift_that_the_data_show(drift, share):
    changes = np.random.default_rng(0).standard_normal(200)
    fit = vb.fit((changes - changes.mean() + drift).cumsum(), 1)
    refits = fit.bootstrap(2000, rng=0)._run.for_histories(recent=False).refits
    drifts = refits.extra.ravel()[np.abs(refits.coefs.ravel() - 1) < 1e-12]
    assert_allclose(np.mean(np.abs(drifts) < 1e-12), share, atol=0.02)


@pytest.mark.parametrize("trend", ["c", "ct"])
def test_elliotts_statistic_compares_two_generalized_regressions(trend):
    """The stationary one has an AR(1)'s whole covariance matrix."""
    series, times = walks(1, 1, 81).ravel() + 50, np.arange(81.0)
    terms, root = np.vander(times, len(trend)), 1 - 10 / 80
    covariance = root ** np.abs(times - times[:, None]) / (1 - root**2)
    stationary = GLS(series, terms, sigma=covariance).fit().resid
    changes = np.diff(series) - (np.diff(series).mean() if trend == "ct" else 0)
    ratio = changes @ changes / (stationary @ np.linalg.solve(covariance, stationary))
    assert_allclose(
        elliott_statistic(vb.fit(series, 1, trend=trend)._regression), 80 * np.log(ratio)
    )


@pytest.mark.parametrize("trend", ["c", "ct"])
def test_its_critical_values_hold_in_a_var_with_seasons_and_a_gap(trend):
    process = vb.Process([[[1.2, 0.1], [0.3, 0.4]], [[-0.2, -0.1], [0, 0.1]]], np.eye(2))
    rng, options = np.random.default_rng(0), {"trend": trend, "seasons": 4, "exclude": [90, 91]}
    samples = (process.simulate(300, start=np.zeros((2, 2)), rng=rng) for _ in range(600))
    found = np.array([elliott_statistic(vb.fit(y, 2, **options)._regression) for y in samples])
    rejected = (found[:, None] > ELLIOTT_CRITICAL_VALUES[trend]).mean(axis=0)
    assert np.all(np.abs(rejected - [0.15, 0.03]) < [0.045, 0.021])  # three standard errors


def test_it_does_not_depend_on_units_or_origins():
    data = walks(2, 3)
    first, second = (
        elliott_statistic(vb.fit(y, 3)._regression) for y in (data, (data + 100) * [1, 1e6, 1e-6])
    )
    assert_allclose(second, first, rtol=1e-6)


@pytest.mark.parametrize(("root", "trend"), [(0.92, "c"), (0.9, "ct")])
def test_a_persistent_stationary_series_mostly_gets_a_narrow_band(root, trend):
    """The oracle knows the root, and so errs only by the sample mean of the shocks."""
    rng, widths, hits = np.random.default_rng(0), [], []
    for _ in range(80):
        series = vb.Process([root], 1).simulate(201, rng=rng).ravel()
        boot = vb.fit(series, 1, trend=trend).bootstrap(199, rng=rng)
        band = boot.historical_decomposition().sel(part=[0]).band(0.9)
        lower, upper = band.lower.ravel()[100], band.upper.ravel()[100]
        widths.append(upper - lower)
        hits.append(lower <= series[101] - root**101 * series[0] <= upper)
    oracle = 2 * 1.645 / (1 - root) / np.sqrt(200)
    assert np.median(widths) < 2 * oracle
    assert np.mean(hits) > 0.8


def test_each_draw_gets_johansens_estimate_for_its_own_outcomes():
    """With the regressors held, other outcomes give other common trends."""
    data = walks(3)
    regression, lagged = vb.fit(data, 1)._regression, data[:-1] - data[:-1].mean(axis=0)
    moved = regression.solution.coefficients + np.array([[0, 0], [0.03, -0.05], [0.02, 0.04]])
    changes = lagged @ (moved[0, 1:] - np.eye(2)) + regression.residuals[0]
    weights = np.linalg.solve(changes.T @ changes, changes.T @ lagged)
    values, vectors = np.linalg.eig(
        np.linalg.solve(lagged.T @ lagged, lagged.T @ changes @ weights)
    )
    relation = lagged @ vectors[:, [values.argmax()]]
    expected = vectors[:, [values.argmax()]] @ np.linalg.lstsq(relation, changes)[0]
    assert_allclose(
        nearest_with_roots(regression, moved, 1)[0, 1:] - np.eye(2), expected, rtol=1e-8
    )


def test_zeros_stay_zero():
    regression = vb.fit(walks(1), 2, zeros={0: 1})._regression
    coefs = split(nearest_with_roots(regression, regression.solution.coefficients, 1), 1)[0][0]
    assert not coefs[:, 0, 1].any()
    assert abs(np.linalg.det(coefs.sum(axis=0) - np.eye(2))) < 1e-12


def test_a_stationary_exogenous_variable_gets_no_unit_root():
    process = vb.Process([[0.5, 0], [0.3, 1]], [[1, 0.3], [0.3, 1]])
    data = process.simulate(200, start=np.zeros((1, 2)), rng=0)
    regression = vb.fit(data, 1, zeros={0: 1})._regression
    coefs = split(nearest_with_roots(regression, regression.solution.coefficients, 1), 1)[0][0, 0]
    assert_allclose(coefs[0], regression.estimate.coefs[0, 0, 0], atol=0.01)
    assert_allclose(coefs[1, 1], 1)


def test_stationary_data_get_none_and_more_draws_keep_the_first():
    mixture = Mixture(0.75, 0.6)
    assert not unit_root_counts(
        vb.fit(np.diff(walks(2), axis=0), 1)._regression, 100, mixture
    ).any()
    regression = vb.fit(walks(2), 1)._regression
    counts = unit_root_counts(regression, 100, mixture)
    assert 0 < np.count_nonzero(counts) < 100
    assert np.array_equal(unit_root_counts(regression, 300, mixture)[:100], counts)


@pytest.mark.parametrize("trend", ["c", "ct"])
def test_contributions_to_random_walks_are_covered(trend):
    """A shock's true contribution is the sum of its values."""
    hits = []
    for seed in range(80):
        data = walks(seed)
        parts = vb.fit(data, 1, trend=trend).bootstrap(199, rng=seed).historical_decomposition()
        band = parts.sel(part=[0, 1]).band(0.9)
        truth = (data[1:] - data[0])[:, :, None] * np.eye(2)
        hits.append(((band.lower <= truth) & (truth <= band.upper))[:, [0, 1], [0, 1]].mean())
    assert 0.84 < np.mean(hits) < 0.97


def test_the_origin_of_exog_does_not_matter():
    data, exog = walks(4, rows=160), np.random.default_rng(5).standard_normal(160)
    first, second = (
        vb.fit(data, 2, exog=x).historical_decomposition().sel(part=[0, 1]).band(0.9)
        for x in (exog, exog + 5)
    )
    assert_allclose(second.upper, first.upper, atol=1e-6)


def test_no_draw_makes_old_shocks_much_larger_than_the_estimate_can():
    fit = vb.fit(walks(6, 1, 400), 1)
    slopes = fit.bootstrap(999, rng=0)._run.for_histories(recent=False)[slice(0, 999)].coefs.ravel()
    assert slopes.max() ** fit.nobs < 1.7 * max(fit.max_root, 1) ** fit.nobs
