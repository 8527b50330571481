"""Forecasts that chosen shocks drive."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import varboot as vb
from tests import oracle

Y = oracle.sample(3, 150)
FIT = vb.fit(Y, 2)
quietly = pytest.mark.filterwarnings("ignore::varboot.VarbootWarning")


@pytest.mark.parametrize("identify", ["cholesky", "long-run", vb.MaxShare(0, horizons=0)])
def test_given_shocks_add_their_responses_and_lose_their_variance(identify):
    responses = FIT.irf(4, identify=identify).point[:, :, 0]
    scenario = FIT.scenario(5, {0: [2, np.nan, -1]}, identify=identify, errors="normal")
    baseline = FIT.forecast(5, errors="normal")
    later = np.vstack([np.zeros((2, 3)), responses[:3]])
    assert_allclose(scenario.point - baseline.point, 2 * responses - later, atol=1e-12)
    assert_allclose(
        baseline.std_error**2 - scenario.std_error**2, responses**2 + later**2, 0, 1e-12
    )


def test_all_the_shocks_together_give_the_conditional_forecast():
    path = {1: [0.5, np.nan, 0.2]}
    ours = FIT.scenario(4, [0, 1, 2], path=path, errors="normal")
    theirs = FIT.forecast(4, errors="normal").conditional(path=path)
    assert_allclose(ours.point, theirs.point, atol=1e-12)
    assert_allclose(ours.cov, theirs.cov, atol=1e-12)


def test_a_path_leaves_the_other_shocks_as_they_were():
    scenario = FIT.scenario(3, 1, path={1: [0.5, 0.3, 0.1]}, errors="normal")
    paths = scenario.simulate(40_000, rng=0).draws
    assert_allclose(paths[:, :, 1], np.broadcast_to([0.5, 0.3, 0.1], (40_000, 3)))
    whole = np.concatenate([np.broadcast_to(Y[-2:], (40_000, 2, 3)), paths], axis=1)
    errors = paths - FIT.intercept - whole[:, 1:4] @ FIT.coefs[0].T - whole[:, :3] @ FIT.coefs[1].T
    others = (errors @ np.linalg.inv(FIT.structure().impact).T)[:, :, [0, 2]].reshape(-1, 6)
    assert_allclose(others.mean(axis=0), 0, atol=0.02)
    assert_allclose(np.cov(others.T), np.eye(6), atol=0.03)


@quietly
@pytest.mark.parametrize("options", [{}, {"scheme": "gaussian"}, {"regimes": 70}])
def test_each_path_takes_its_own_draws_shocks(build, options):
    boot = FIT.bootstrap(6, bias="none", rng=0, **options)
    drawn = boot.scenario(2, {0: 1, 1: 0, 2: {1: -2, 2: 0}}).draws
    for sample, path in zip(boot.samples(6), drawn, strict=True):
        own = vb.fit(sample, 2)
        (first, second), baseline = own.irf(1).point, own.forecast(2, history=Y).point
        expected = [first @ [1, 0, -2], second @ [1, 0, -2] + first[:, 0]]
        assert_allclose(path - baseline, expected, atol=1e-9)
    moved = boot.scenario(1, 2, path={2: 0.0}).draws - boot.forecast(1).draws
    assert_allclose(moved[..., :2], 0, atol=1e-12)


def test_under_regimes_the_future_is_in_the_last():
    y = np.random.default_rng(0).standard_normal((400, 2)) * np.repeat([[1, 1], [0.2, 3]], 200, 0)
    fit, rule = vb.fit(y, 0), vb.Regimes(200)
    for source in (fit, fit.bootstrap(2000, regimes=200, rng=0)):
        assert source.scenario(1, {1: 0}, identify=rule).std_error[0, 0] == pytest.approx(0.2, 0.2)


def test_immodest_scenarios_warn():
    with pytest.warns(vb.VarbootWarning, match=r"takes a shock of \d+"):
        FIT.scenario(2, 0, path={0: 50.0})
    with pytest.warns(vb.VarbootWarning, match="in standard deviations, and 25"):
        FIT.scenario(2, {0: [25]})
    with pytest.warns(vb.VarbootWarning, match="involves Sigma"):
        FIT.bootstrap(19, scheme="wild", rng=0).scenario(2, {0: [1]})
    faint = vb.Process([[0.5, 0.01], [0, 0.5]], np.eye(2))
    with pytest.warns(vb.VarbootWarning, match="one outcome of twenty"):
        faint.scenario(2, 1, path={0: {2: 0.0}}, history=[[0, 0]])


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: FIT.scenario(3, 0), "give shocks their values"),
        (lambda: FIT.scenario(3, {0: 1}, path={0: 1}), "not both values and a path"),
        (lambda: FIT.scenario(3, {0: {0: 1}}), "a horizon in shocks must be at least 1"),
        (lambda: FIT.scenario(3, {0: [np.nan]}), "at least one value"),
        (lambda: FIT.scenario(3, 2, path={0: [1]}), "cannot bring about"),
        (lambda: FIT.scenario(3, 0, path={0: 1, 1: 1}), "cannot bring about"),
        (lambda: FIT.scenario(3, {0: 1}, identify="generalized"), "overlap"),
        (lambda: FIT.asymptotic().scenario(3, {0: 1}), "ask a fit or"),
        (lambda: vb.Process([0.5], 1, ma=[0.2]).scenario(3, {0: 1}, history=[1.0]), "pure VAR"),
    ],
)
def test_refusals(call, message):
    with pytest.raises(ValueError, match=message):
        call()
