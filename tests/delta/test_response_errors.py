"""The kernels' standard errors of responses are those of the Jacobian, for one fit or a stack."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from statsmodels.tsa.api import VAR

import varboot as vb
from tests.models import MODELS, Y, fitted
from varboot._uncertainty.delta.covariance import Covariance
from varboot._var.model import Parameters, differentiate
from varboot._var.model.algebra import split

pytestmark = pytest.mark.filterwarnings("ignore::varboot.VarbootWarning")


@pytest.mark.parametrize("options", [{}, {"cov": "robust"}, {"order": "infinite"}], ids=str)
@pytest.mark.parametrize("model", MODELS)
def test_errors_are_the_roots_of_the_covariances_diagonal(build, model, options):
    estimate = fitted(model).asymptotic(**options).irf(7, cumulative=[0])
    assert_allclose(estimate.std_error.ravel(), np.sqrt(np.diag(estimate.cov)), rtol=1e-7)


def test_errors_agree_with_statsmodels(build):
    ours, theirs = vb.fit(Y, 3).asymptotic(), VAR(Y).fit(3).irf(9)
    assert_allclose(ours.irf(9).std_error, theirs.stderr(orth=True), atol=1e-12)
    summed = ours.irf(9, identify="none", cumulative=True)
    assert_allclose(summed.std_error, theirs.cum_effect_stderr(), atol=1e-12)


@pytest.mark.parametrize("horizon", [12, 300])
def test_an_autoregression_has_a_closed_form(build, horizon):
    law, h = vb.fit(Y[:, 0], 1).asymptotic(), np.arange(horizon + 1)
    a, error = law.coefficients().point.item(), law.coefficients().std_error.item()
    found = law.irf(horizon, identify="none").std_error.ravel()
    assert_allclose(found, h * np.abs(a) ** (h - 1) * error, rtol=1e-10, atol=1e-150)


@pytest.mark.parametrize("robust", [False, True])
def test_a_stack_has_the_errors_of_its_members(build, robust, monkeypatch):
    monkeypatch.setattr("varboot._core.kernels.chunk_size", lambda *_: 9)
    fit = vb.fit(Y, 2)
    design, samples = fit._regression.design, fit.bootstrap(13, rng=0).samples(13)
    solution = design.solve(design.rows(samples))
    coefs, terms = split(solution.coefficients, design.d)
    stack = Parameters(coefs, solution.factor(design.divisor), np.ones(3), terms)
    covariance = Covariance(design, robust, bandwidth=3)
    found = covariance.linearize(fit.irf(5)._statistic, solution, stack).errors()
    options = {"cov": "robust", "bandwidth": 3} if robust else {}
    each = [vb.fit(y, 2).asymptotic(**options).irf(5).std_error.ravel() for y in samples]
    assert_allclose(found, each, rtol=1e-9)


@pytest.mark.parametrize("cov", ["gaussian", "robust"])
@pytest.mark.parametrize("model", ["plain", "odd units", "no lags"])
@pytest.mark.parametrize(
    "identify",
    [
        "cholesky",
        "generalized",
        "long-run",
        vb.Cholesky([1, 2, 0]),
        vb.ShortRun(A=[[1, 0, 0], [np.nan, 1, 0], [0, np.nan, 1]]),
    ],
    ids=["cholesky", "generalized", "long-run", "reordered", "short-run"],
)
def test_an_impacts_tangent_is_its_numerical_derivative(build, identify, model, cov):
    estimate = fitted(model).asymptotic(cov=cov).irf(0, identify=identify)
    rule, at = estimate._statistic.shocks.rule, estimate._law.parameters
    along, units = (
        estimate._law._linearized(estimate._statistic).directions,
        at.scale[:, None, None],
    )
    expected = differentiate(rule.impact, at, along)
    assert_allclose(rule.tangent(at, along) / units, expected / units, atol=1e-9)
