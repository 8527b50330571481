"""Histories allow for the unit roots that the data cannot rule out."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from statsmodels.tsa.vector_ar.vecm import VECM

import varboot as vb
from varboot._uncertainty.bootstrap.unit_roots import _restricted, _without_drift, unit_root_counts
from varboot._var.model.algebra import split


def walks(seed, k=2, rows=100):
    return np.random.default_rng(seed).standard_normal((rows, k)).cumsum(axis=0)


@pytest.mark.parametrize("count", [1, 2])
def test_the_estimate_with_unit_roots_imposed_is_johansens(count):
    data = walks(0, 3) * [1, 100, 0.01]
    regression = vb.fit(data, 3)._regression
    coefs = split(_restricted(regression, regression.solution.coefficients, count), 1)[0][0]
    peer = VECM(data, k_ar_diff=2, coint_rank=3 - count, deterministic="co").fit()
    assert_allclose(coefs, peer.var_rep, rtol=1e-6)


@pytest.mark.parametrize(("trend", "term", "case"), [("c", 0, "ci"), ("ct", 1, "coli")])
def test_so_it_is_with_the_last_term_inside_the_relations(trend, term, case):
    data = walks(0, 3) * [1, 100, 0.01]
    regression = vb.fit(data, 3, trend=trend)._regression
    found = _restricted(regression, regression.solution.coefficients, 1, term)
    coefs, terms = split(found, term + 1)
    peer = VECM(data, k_ar_diff=2, coint_rank=2, deterministic=case).fit()
    assert_allclose(coefs[0], peer.var_rep, rtol=1e-6)
    assert_allclose(terms[0, term], (peer.alpha @ peer.det_coef_coint.T)[:, 0], rtol=1e-6)


@pytest.mark.parametrize(("drift", "share"), [(0, 0.6), (0.5, 0)])
def test_draws_keep_a_drift_that_the_data_show(drift, share):
    changes = np.random.default_rng(0).standard_normal(200)
    fit = vb.fit((changes - changes.mean() + drift).cumsum(), 1)
    driftless = _without_drift(fit._regression, np.ones(1000, dtype=int), 0, 0.6)
    assert_allclose(driftless.mean(), share, atol=0.01)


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
    assert_allclose(_restricted(regression, moved, 1)[0, 1:] - np.eye(2), expected, rtol=1e-8)


def test_zeros_stay_zero():
    regression = vb.fit(walks(1), 2, zeros={0: 1})._regression
    coefs = split(_restricted(regression, regression.solution.coefficients, 1), 1)[0][0]
    assert not coefs[:, 0, 1].any()
    assert abs(np.linalg.det(coefs.sum(axis=0) - np.eye(2))) < 1e-12


def test_a_stationary_exogenous_variable_gets_no_unit_root():
    process = vb.Process([[0.5, 0], [0.3, 1]], [[1, 0.3], [0.3, 1]])
    data = process.simulate(200, start=np.zeros((1, 2)), rng=0)
    regression = vb.fit(data, 1, zeros={0: 1})._regression
    coefs = split(_restricted(regression, regression.solution.coefficients, 1), 1)[0][0, 0]
    assert_allclose(coefs[0], regression.estimate.coefs[0, 0, 0], atol=0.01)
    assert_allclose(coefs[1, 1], 1)


def test_stationary_data_get_none_and_more_draws_keep_the_first():
    assert not unit_root_counts(vb.fit(np.diff(walks(2), axis=0), 1)._regression, 100, 0.75).any()
    regression = vb.fit(walks(2), 1)._regression
    counts = unit_root_counts(regression, 100, 0.75)
    assert 0 < np.count_nonzero(counts) < 100
    assert np.array_equal(unit_root_counts(regression, 300, 0.75)[:100], counts)


def test_contributions_to_random_walks_are_covered():
    """A shock's true contribution is the sum of its values."""
    hits = []
    for seed in range(80):
        data = walks(seed)
        parts = vb.fit(data, 1).bootstrap(199, rng=seed).historical_decomposition()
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
