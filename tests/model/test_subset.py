"""Zero restrictions on the lag coefficients."""

import numpy as np
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose, assert_array_equal

import varboot as vb
from tests import oracle

Y = oracle.sample(3, 90)
ZEROS = np.random.default_rng(0).random((2, 3, 3)) < 0.4


def equations(y):
    x = oracle.regressors(y, 2)
    free = np.vstack([[True] * 3, *~ZEROS.swapaxes(1, 2)])
    return [sm.OLS(y[2:, i], x[:, free[:, i]]).fit() for i in range(3)]


def free_lags(values):
    return [values[:, i][~ZEROS[:, i]] for i in range(3)]


def test_each_equation_is_its_own_regression():
    fit, theirs = vb.fit(Y, 2, zeros=ZEROS), equations(Y)
    assert not fit.coefs[ZEROS].any()
    assert_allclose(np.diag(fit.sigma), [e.scale for e in theirs])
    assert_allclose(fit.residuals.T, [e.resid for e in theirs], atol=1e-12)
    for cov, errors in (("gaussian", "bse"), ("robust", "HC0_se")):
        estimate = fit.asymptotic(cov=cov).coefficients()
        assert not estimate.std_error[ZEROS].any()
        for a, se, e in zip(
            free_lags(estimate.point), free_lags(estimate.std_error), theirs, strict=True
        ):
            assert_allclose([a, se], [e.params[1:], getattr(e, errors)[1:]])
    assert "subset VAR(2)" in fit.summary()


@pytest.mark.parametrize("cov", ["gaussian", "robust"])
def test_closed_form_errors_equal_numerical_ones(cov):
    law = vb.fit(Y, 2, zeros=ZEROS).asymptotic(cov=cov)
    for estimate, function in (
        (law.irf(4), oracle.irf),
        (law.acf(4), oracle.acf),
        (law.fevd(4), oracle.fevd),
    ):
        assert_allclose(
            estimate.cov, law.statistic(lambda a, s, f=function: f(a, s, 4)).cov, atol=1e-8
        )


def test_the_delta_method_agrees_with_the_bootstrap():
    truth = vb.fit(Y, 2, zeros=ZEROS)
    fit = vb.fit(vb.Process(truth.coefs, truth.sigma).simulate(2000, rng=0), 2, zeros=ZEROS)
    drawn = fit.bootstrap(3000, scheme="gaussian", bias="none", rng=0).coefficients().cov
    assert_allclose(fit.asymptotic().coefficients().cov, drawn, atol=0.1 * drawn.max())


@pytest.mark.parametrize("scheme", ["residual", "gaussian", "wild", "block", "fixed-wild", "pairs"])
def test_zeros_hold_in_every_draw(scheme):
    fit = vb.fit(Y, 2, zeros=ZEROS)
    assert (
        not fit.bootstrap(39, scheme=scheme, bias_draws=50, rng=0)
        .coefficients()
        .draws[:, ZEROS]
        .any()
    )
    boot = fit.bootstrap(39, scheme=scheme, bias="none", rng=0)
    band = boot.coefficients().band(0.9, method="symmetric-t")
    assert_array_equal(band.upper == band.lower, ZEROS)
    if scheme not in ("fixed-wild", "pairs"):
        theirs = equations(boot.samples(3)[2])
        assert_allclose(
            np.concatenate(free_lags(boot.coefficients().draws[2])),
            np.concatenate([e.params[1:] for e in theirs]),
        )
        assert_allclose(
            boot.coefficients("deterministic").draws[2, 0], [e.params[0] for e in theirs]
        )


def test_a_block_exogenous_variable_is_an_ar():
    fit = vb.fit(Y, 2, zeros={"y1": ["y2", "y3"]})
    ours, alone = (x.forecast(5, errors="normal").band() for x in (fit, vb.fit(Y[:, 0], 2)))
    assert_allclose(ours.upper[:, :1], alone.upper)
    assert not fit.bootstrap(39, bias_draws=50, rng=0).irf(6).draws[:, :, 0, 1:].any()
    assert fit.granger_test("y2", method="classical").df == (2, 3 * 87 - 14)
    with pytest.raises(ValueError, match="none to test"):
        fit.granger_test("y2", "y1")
    with pytest.raises(ValueError, match="zeros is for 2 lags"):
        vb.fit(Y, 3, zeros=ZEROS)
