"""Max-share shocks, against published values, plain sums and integrals, and refits."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.integrate import quad_vec

import varboot as vb
from tests import oracle

Y = oracle.sample(3, 200)
RULES = [
    vb.MaxShare(1, horizons=(2, 9)),
    vb.MaxShare(0, horizons=12, news=True),
    vb.MaxShare(2, periods=(6, 32)),
    vb.MaxShare(2, periods=(4, 40), cumulative=True),
    vb.MaxShare(0, horizons=(3, 8), news=True, cumulative=True),
    vb.MaxShare(1, periods=(20, np.inf)),
]
quietly = pytest.mark.filterwarnings("ignore::varboot.VarbootWarning")


def objective(model, rule, variable):
    """The matrix of the variable's variance by Cholesky shock, the long way."""
    if rule.periods:

        def density(w):
            z = np.exp(-1j * w)
            ar = np.eye(3) - sum(a * z ** (i + 1) for i, a in enumerate(model.coefs))
            ma = np.eye(3) + sum(m * z ** (i + 1) for i, m in enumerate(getattr(model, "ma", [])))
            row = np.linalg.solve(ar, ma @ np.linalg.cholesky(model.sigma))[variable]
            return np.outer(row.conj(), row).real / (abs(1 - z) ** 2 if rule.cumulative else 1)

        return quad_vec(density, *2 * np.pi / np.array(rule.periods[::-1]), epsrel=1e-11)[0]
    first, last = rule.horizons if np.ndim(rule.horizons) else (0, rule.horizons)
    c = model.irf(last, cumulative=rule.cumulative).point[:, variable]
    if not rule.news:
        return c[first:].T @ c[first:]
    return sum(c[: h + 1].T @ c[: h + 1] / np.sum(c[: h + 1] ** 2) for h in range(first, last + 1))


def plain_impact(model, rule):
    factor, basis = np.linalg.cholesky(model.sigma), np.eye(3)
    if rule.news:
        basis = np.linalg.svd(factor[[rule.target]]).Vh[1:].T
    best = np.linalg.eigh(basis.T @ objective(model, rule, rule.target) @ basis)[1][:, -1]
    return factor @ basis @ best


def test_angeletos_collard_and_dellas(outside):
    fit = vb.fit(vb.read_table(outside("angeletos2020.csv")), 2)
    window = fit.structure(vb.MaxShare("unemployment", horizons=(0, 4)))
    assert window.shares[4] == pytest.approx(0.945927, abs=1e-6)
    shares = fit.fevd(41, identify=vb.MaxShare("TFP", horizons=(0, 40), news=True)).point[:, -1, 0]
    assert_allclose([shares[0], shares.mean(), shares[-1]], [0, 0.333847, 0.519840], atol=1e-6)
    cycle = fit.structure(vb.MaxShare("unemployment", periods=(6, 32)))
    assert_allclose(cycle.shares[[4, 0, 7]], [0.6217, 0.4863, 0.0828], atol=6e-5)


@quietly
@pytest.mark.parametrize("rule", RULES)
def test_estimates_and_draws_are_the_plain_eigenvectors(build, rule):
    fit = vb.fit(Y, 2)
    structure, expected = fit.structure(rule), plain_impact(fit, rule)
    impact = structure.impact[:, 0]
    assert_allclose(impact, np.sign(expected @ impact) * expected, atol=1e-7)
    q = np.linalg.solve(np.linalg.cholesky(fit.sigma), impact)
    shares = [q @ (m := objective(fit, rule, i)) @ q / m.trace() for i in range(3)]
    assert_allclose(structure.shares, shares, atol=1e-7)

    boot = fit.bootstrap(6, bias="none", rng=0)
    for sample, drawn in zip(boot.samples(6), boot.irf(0, identify=rule).draws, strict=True):
        expected = plain_impact(vb.fit(sample, 2), rule)
        sign = np.sign(expected @ np.linalg.solve(fit.sigma, impact))
        assert_allclose(drawn[0, :, 0], sign * expected, atol=1e-6)


@quietly
@pytest.mark.parametrize("rule", RULES)
def test_a_varma_has_its_own(rule):
    fit = vb.fit(Y, 1)
    process = vb.Process(fit.coefs, fit.sigma, ma=[[0.3, 0.2, 0], [0, -0.4, 0.1], [0.2, 0, 0.1]])
    found, expected = process.irf(0, identify=rule).point[0, :, 0], plain_impact(process, rule)
    assert_allclose(found, np.sign(expected @ found) * expected, atol=1e-7)


@quietly
@given(st.integers(0, 2), st.integers(0, 12), st.permutations(range(3)))
def test_no_cholesky_shock_explains_more(target, horizon, order):
    fit, rule = vb.fit(Y, 2), vb.MaxShare(target, horizons=horizon)
    best = fit.fevd(horizon + 1, identify=rule).point[-1, target, 0]
    rivals = fit.fevd(horizon + 1, identify=vb.Cholesky(order)).point[-1, target]
    assert rivals.max() - 1e-12 <= best <= 1
    assert fit.irf(horizon, identify=rule).point[:, target].sum() > 0


def test_on_impact_it_is_the_generalized_shock_with_its_errors():
    law = vb.fit(Y, 2).asymptotic()
    ours = law.irf(4, identify=vb.MaxShare(1, horizons=0))
    theirs = law.irf(4, identify="generalized", shocks=1)
    assert_allclose(ours.point, theirs.point, atol=1e-12)
    assert_allclose(ours.std_error, theirs.std_error, rtol=1e-6)


@quietly
def test_a_sharp_peak_in_another_variable_is_resolved():
    fit = vb.fit(Y, 1)
    coefs = np.zeros((4, 3, 3))
    coefs[0, 0, 0], coefs[0, 1, 0], coefs[3, 1, 1] = 0.5, 0.5, 0.9
    y = vb.Process(coefs, fit.sigma).simulate(400, rng=0)
    fit, rule = vb.fit(y, 4, zeros={0: [1, 2]}), vb.MaxShare(0, periods=(2, 200))
    q = np.linalg.solve(np.linalg.cholesky(fit.sigma), fit.structure(rule).impact[:, 0])
    matrix = objective(fit, rule, 1)
    assert fit.structure(rule).shares[1] == pytest.approx(q @ matrix @ q / matrix.trace(), 1e-5)


def test_weak_shocks_warn():
    tied = vb.Process([[0, 1], [0, 0]], np.eye(2))
    with pytest.warns(vb.VarbootWarning, match="a second shock explains 100% as much"):
        tied.irf(2, identify=vb.MaxShare(0, horizons=1))
    noise = vb.fit(np.random.default_rng(0).standard_normal((200, 5)), 1).bootstrap(199, rng=0)
    responses = noise.irf(2, identify=vb.MaxShare(0, horizons=4, news=True))
    responses.band(0.9)  # the default allows for it
    with pytest.warns(vb.VarbootWarning, match="correlation under 0.7.*weakly identified"):
        responses.band(0.9, method="percentile")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, "either horizons"),
        ({"horizons": 4, "periods": (6, 32)}, "either horizons"),
        ({"horizons": (5, 2)}, "at least 5"),
        ({"horizons": (1, 2, 3)}, "two ends"),
        ({"periods": (0.2, 1.0)}, "from 2 on"),
        ({"periods": (6, np.nan)}, "shortest and the longest"),
        ({"periods": (6, 32), "news": True}, "past the impact"),
        ({"horizons": 0, "news": True}, "past the impact"),
        ({"periods": (6, np.inf), "cumulative": True}, "infinite variance"),
        ({"periods": (6, np.inf)}, "not stationary"),
        ({"horizons": 3, "news": True}, "no shock explains"),
    ],
)
def test_refusals(options, message):
    with pytest.raises(ValueError, match=message):
        vb.Process(np.eye(2), np.eye(2)).irf(1, identify=vb.MaxShare(0, **options))
