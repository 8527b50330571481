"""The kernels give each draw the errors and Wald statistic that QR and a Jacobian give it."""

from functools import cache

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import varboot as vb
from tests.models import CASES, Y, fitted
from varboot._uncertainty.bootstrap.statistic import DrawnStatistic
from varboot._uncertainty.delta.linearization import Linearization, t_ratios
from varboot._uncertainty.delta.wald import wald
from varboot._var.statistics.chosen_lags import ChosenLags

pytestmark = pytest.mark.filterwarnings("ignore::varboot.VarbootWarning")

DRAWS, FREE = slice(0, 11), np.nan
PATTERN = vb.ShortRun(B=[[FREE, 0, 0], [FREE, FREE, 0], [0, FREE, FREE]])


@cache
def bootstrap(model, scheme, bias="none"):
    return fitted(model).bootstrap(DRAWS.stop, scheme=scheme, bias=bias, rng=0)


def assert_ratios_are_those_of_qr(estimate, rtol=1e-7):
    drawn = DrawnStatistic(estimate._statistic, estimate._law.run, plain=True)
    statistic, at = drawn.statistic, drawn.parameters(DRAWS)
    along = drawn.covariance.directions(drawn.run.replay(DRAWS), statistic.uses_sigma)
    errors = Linearization(statistic, at, lambda: along).errors()
    expected = t_ratios(statistic(at).reshape(errors.shape) - drawn.truth, errors)
    assert np.isfinite(expected).any()
    assert_allclose(drawn.ratios.values(), expected, rtol=rtol)


def assert_walds_are_those_of_qr(statistic, run):
    drawn = DrawnStatistic(statistic, run, plain=True)
    expected = wald(statistic, drawn.truth, run.replay(DRAWS), drawn.covariance)
    assert np.isfinite(expected).all()
    assert_allclose(drawn.wald(), expected, rtol=1e-7)


@pytest.mark.parametrize(("model", "scheme"), CASES)
def test_ratios_of_responses(build, model, scheme):
    assert_ratios_are_those_of_qr(bootstrap(model, scheme).irf(6))


@pytest.mark.parametrize("scheme", ["residual", "block"])
@pytest.mark.parametrize(
    "options",
    [
        {"horizon": 0},
        {"cumulative": True, "identify": "none"},
        {"cumulative": [2, 0], "responses": [2, 1], "shocks": [1]},
        {"impact": {0: (1, 2.0)}, "shocks": [2, 0]},
        {"identify": "generalized", "impact": 1},
        {"identify": vb.Cholesky([2, 0, 1])},
        {"identify": "long-run", "cumulative": [1]},
        {"identify": PATTERN},
        {"horizon": 80, "shocks": [0]},
    ],
    ids=lambda options: " ".join(options),
)
def test_ratios_of_every_kind_of_response(build, scheme, options):
    assert_ratios_are_those_of_qr(bootstrap("plain", scheme).irf(**{"horizon": 5} | options))


@pytest.mark.parametrize("scheme", ["residual", "wild"])
@pytest.mark.parametrize("bias", ["auto", "pope-each", "bootstrap"])
def test_ratios_are_taken_at_the_corrected_draws(build, scheme, bias):
    assert_ratios_are_those_of_qr(bootstrap("log levels", scheme, bias).irf(6))


@pytest.mark.parametrize("scheme", ["residual", "block", "pairs"])
@pytest.mark.parametrize("model", ["plain", "nearly collinear"])
def test_ratios_of_other_statistics(build, model, scheme):
    boot = bootstrap(model, scheme)
    largest = boot.statistic(lambda a, s: np.linalg.norm(a[:, 0], 2, (1, 2)), vectorized=True)
    for estimate in (boot.fevd(3), boot.acf(2), boot.coefficients(), largest):
        assert_ratios_are_those_of_qr(estimate, rtol=1e-6)


@pytest.mark.parametrize(("model", "scheme"), [case for case in CASES if case[0] != "no lags"])
def test_wald_statistics(build, model, scheme):
    boot = bootstrap(model, scheme)
    p, k, _ = shape = fitted(model).coefs.shape
    scale = boot._run.estimate.scale
    weights = np.random.default_rng(0).standard_normal((2, *shape)) * scale / scale[:, None]
    weights[1, :, 1:] = 0
    granger = ChosenLags([0], range(k > 1, k), np.ones((p, k, k), dtype=bool))
    for statistic in (granger, boot.linear_combination(weights)._statistic):
        assert_walds_are_those_of_qr(statistic, boot._run)


def test_only_doubtful_draws_are_replayed(build, monkeypatch):
    assert bootstrap("nearly collinear", "residual")._run.draws.by_qr.all()
    monkeypatch.delattr("varboot._uncertainty.bootstrap.run.BootstrapRun.replay")
    for scheme in ("residual", "block", "fixed-wild", "pairs"):
        boot = fitted("log levels").bootstrap(39, scheme=scheme, bias="none", rng=0)
        boot.irf(4).band(method="symmetric-t")
        boot.granger_test(0)


@pytest.mark.parametrize("scheme", ["residual", "block"])
def test_a_draws_ratio_does_not_depend_on_its_neighbours(build, scheme):
    few, many = (vb.fit(Y, 2).bootstrap(n, scheme=scheme, bias="none", rng=0) for n in (3, 21))
    few, many = (boot.irf(4)._law.drawn.plain.ratios.values() for boot in (few, many))
    if build == "numpy":  # BLAS picks its method by the size of a stack
        assert_allclose(few, many[:3], rtol=1e-9)
    else:
        assert_array_equal(few, many[:3])
