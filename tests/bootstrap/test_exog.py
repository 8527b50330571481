"""Default bands with dummies, and with exog that trends."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import varboot as vb


@pytest.mark.parametrize("rank", [None, 1])
def test_a_one_date_dummy_has_the_error_of_one_shock(rank):
    y = vb.Process([[1, 0], [0.3, 0.5]], np.eye(2)).simulate(300, start=[[0, 0]], rng=0)
    fit = vb.fit(y, 2, exog=1.0 * (np.arange(300) == 90), rank=rank)
    spread = np.sqrt(fit.sigma.diagonal())
    assert_allclose(fit.coefficients("exog").std_error[0], spread, rtol=0.1)
    # Its repeat has both that error and a new shock.
    assert_allclose(fit.forecast(1, exog=[1.0], errors="iid").std_error[0], 2**0.5 * spread, 0.1)


def test_a_batch_has_that_error_too():
    y, x = np.random.default_rng(0).normal(size=(3, 200, 2)), 1.0 * (np.arange(200) == 90)
    batch = vb.fit_many(y * np.reshape([1, 2, 3], (3, 1, 1)), 1, exog=x)
    errors = batch.bootstrap(999, rng=0).coefficients("exog").std_error[:, 0]
    assert_allclose(errors, np.sqrt(batch.sigma.diagonal(axis1=1, axis2=2)), rtol=0.1)


def test_a_trend_in_exog_gives_the_bands_of_a_trend():
    y = vb.Process([[1, 0], [0.2, 0.5]], np.eye(2), intercept=[0.5, 0]).simulate(
        150, start=[[0, 0]], rng=0
    )
    fits = vb.fit(y, 2, trend="ct"), vb.fit(y, 2, exog=np.arange(1.0, 151))
    assert_allclose(*(fit.irf(8).band(0.9).upper for fit in fits), atol=1e-6)
    assert_allclose(*(fit.counterfactual(0).band(0.9).upper for fit in fits), atol=0.5)


def test_the_level_of_exog_changes_no_forecast():
    y = vb.Process([[1, 0], [0.3, 0.5]], np.eye(2)).simulate(200, start=[[0, 0]], rng=0)
    x = np.random.default_rng(1).standard_t(3, 201)
    fits = [vb.fit(y, 2, exog=x[:-1] + level) for level in (0, 1000)]
    errors = [
        fit.forecast(1, exog=x[-1:] + at).std_error for fit, at in zip(fits, (0, 1000), strict=True)
    ]
    assert_allclose(*errors, rtol=1e-6)
