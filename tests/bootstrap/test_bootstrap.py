"""The draws: each is the least-squares fit of its own pseudo-data, on every kernel build."""

import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import varboot as vb
from tests import oracle
from varboot._core import kernels

RECURSIVE = ["residual", "gaussian", "wild", "block"]
SCHEMES = [*RECURSIVE, "fixed-wild", "pairs"]


def sigma_draws(boot):
    return boot.statistic(lambda coefs, sigma: sigma, vectorized=True).draws


def assert_draws_are_refits(y, p, draws, tolerance, boot_options=(), **options):
    boot = vb.fit(y, p, **options).bootstrap(draws, bias="none", rng=1, **dict(boot_options))
    coefs, sigmas = boot.coefficients().draws, sigma_draws(boot)
    terms = np.hstack([boot.coefficients(which).draws for which in ("deterministic", "exog")])
    for b, sample in enumerate(boot.samples(draws)):
        a, sigma, d, _ = oracle.ols(sample, p, **options)
        unit = np.sqrt(np.diag(sigma))
        assert_allclose((coefs[b] - a) * unit / unit[:, None], 0, atol=tolerance)
        assert_allclose((sigmas[b] - sigma) / unit / unit[:, None], 0, atol=tolerance)
        assert_allclose((terms[b] - d) / np.abs(sample).max(axis=0), 0, atol=tolerance)
    return boot


@pytest.mark.parametrize("k", range(1, 22))
def test_draws_are_refits_for_every_size(build, k):
    for p in (0, 1, 2, 9) if k < 8 else (0, 1, 3):
        assert_draws_are_refits(oracle.sample(k, 40 + 2 * k * (p + 1)), p, 11, 1e-8)


@pytest.mark.parametrize("scheme", RECURSIVE)
@pytest.mark.parametrize("trend", ["n", "c", "ct", "ctt"])
def test_draws_are_refits_with_every_term(build, scheme, trend):
    y, exog = oracle.sample(2, 71), oracle.sample(2, 71, seed=1)
    for extra in ({}, {"exog": exog, "seasons": 4, "divisor": "nobs"}):
        boot = {"scheme": scheme, "initial": "block"}
        assert_draws_are_refits(y, 2, 9, 1e-8, boot, trend=trend, **extra)


@given(
    k=st.integers(1, 5), p=st.integers(0, 13), spare=st.integers(8, 150), draws=st.integers(1, 19)
)
def test_draws_are_refits_for_odd_shapes(build, k, p, spare, draws):
    assert_draws_are_refits(oracle.sample(k, (p + 1) * (2 * k + 1) + spare), p, draws, 1e-8)


@pytest.mark.parametrize("trend", ["n", "c", "ct"])
def test_draws_are_refits_in_levels(build, canada, trend):
    assert_draws_are_refits(canada.to_numpy(), 2, 37, 1e-6, trend=trend)


@pytest.mark.parametrize("trend", ["n", "c", "ctt"])
def test_draws_are_refits_in_us_log_levels(build, trend):
    y = np.log(vb.datasets.us_monthly().loc[:"2019"].to_numpy())
    assert_draws_are_refits(y, 12, 13, 1e-6, trend=trend)


def test_draws_are_refits_in_extreme_units(build):
    assert_draws_are_refits(oracle.sample(3, 90) * [1e-8, 1, 1e12], 2, 21, 1e-8)


def test_doubtful_draws_go_to_qr(build):
    y = oracle.sample(3, 90)
    y[:, 2] = y[:, 0] + 1e-6 * y[:, 2]
    boot = vb.fit(y, 1).bootstrap(11, bias="none", rng=0)
    expected = np.array([oracle.ols(sample, 1)[0] for sample in boot.samples(11)])
    assert_allclose(boot.coefficients().draws, expected, rtol=1e-6)
    explosive = vb.Process([1.1], 1).simulate(150, start=[1], rng=0)
    assert assert_draws_are_refits(explosive, 2, 11, 1e-6).n_explosive == 11


@pytest.mark.parametrize("scheme", SCHEMES)
@pytest.mark.parametrize("weights", ["rademacher", "mammen", "gaussian"])
def test_builds_share_their_streams(scheme, weights):
    fit = vb.fit(oracle.sample(3, 64), 2, trend="ct")
    found = []
    for name in kernels.available():
        with kernels.using(name):
            boot = fit.bootstrap(27, scheme=scheme, weights=weights, bias_draws=30, rng=5)
            found.append((boot.irf(5).draws, boot.coefficients("deterministic").draws))
    for other in found[1:]:
        assert_allclose(other[0], found[0][0], atol=1e-10)
        assert_allclose(other[1], found[0][1], atol=1e-10)


@pytest.mark.filterwarnings("ignore::varboot.VarbootWarning")
@pytest.mark.parametrize("scheme", SCHEMES)
def test_results_do_not_depend_on_workers(scheme):
    fit = vb.fit(oracle.sample(4, 200, root=0.97), 4)

    def results(workers):
        boot = fit.bootstrap(3001, scheme=scheme, rng=0, workers=workers)
        irf, shares, acf = boot.irf(40), boot.fevd(30).band(0.8), boot.acf(5).band()
        band = irf.band(0.9)
        return irf.draws, irf.std_error, band.lower, band.upper, shares.lower, acf.upper

    expected = results(1)
    for workers in (2, 5):
        for ours, theirs in zip(results(workers), expected, strict=True):
            assert ours.tobytes() == theirs.tobytes()


@pytest.mark.parametrize("bias", ["none", "pope", "pope-each", "bootstrap"])
@pytest.mark.filterwarnings("ignore::varboot.VarbootWarning")
def test_a_longer_run_extends_a_shorter_one(bias):
    fit = vb.fit(oracle.sample(3, 80, root=0.95), 2)
    short, long = (fit.bootstrap(draws, bias=bias, rng=3) for draws in (203, 1000))
    for ask in (lambda b: b.irf(6), lambda b: b.acf(3), lambda b: b.half_life()):
        assert_array_equal(ask(long).draws[:203], ask(short).draws)
    assert not np.array_equal(fit.bootstrap(203, bias=bias, rng=4).irf(6).draws, short.irf(6).draws)


def shocks_of(fit, samples):
    """The shocks of (B, T, K) samples from a fit with one lag."""
    return samples[:, 1:] - fit.intercept - samples[:, :-1] @ fit.coefs[0].T


@pytest.mark.parametrize(("rescale", "lost"), [("dof", 2), ("stine", 1), ("none", 0)])
def test_residual_shocks_are_centred_rescaled_and_uniform(rescale, lost):
    fit = vb.fit(oracle.sample(2, 31), 1, trend="n")
    pool = (fit.residuals - fit.residuals.mean(axis=0)) * np.sqrt(30 / (30 - lost))
    shocks = shocks_of(fit, fit.bootstrap(5000, bias="none", rescale=rescale, rng=0).samples(5000))
    gaps = np.abs(shocks[:, :, None] - pool).max(axis=3)
    assert gaps.min(axis=2).max() < 1e-12
    rows = gaps.argmin(axis=2)
    assert stats.chisquare(np.bincount(rows.ravel())).pvalue > 1e-3
    for a, b in ((rows[:, ::2], rows[:, 1::2]), (rows[::2], rows[1::2])):
        assert stats.chisquare(np.bincount((30 * a + b).ravel())).pvalue > 1e-3


def test_gaussian_shocks_are_normal_with_the_fitted_covariance():
    fit = vb.fit(oracle.sample(3, 100), 1)
    samples = fit.bootstrap(1000, scheme="gaussian", bias="none", rng=0).samples(1000)
    white = shocks_of(fit, samples).reshape(-1, 3) @ np.linalg.inv(np.linalg.cholesky(fit.sigma)).T
    assert_allclose(np.cov(white.T), np.eye(3), atol=4 * np.sqrt(2 / len(white)))
    assert stats.kstest(white.ravel(), "norm").pvalue > 1e-3


@pytest.mark.parametrize(
    ("weights", "moments"),
    [("rademacher", [0, 1, 0, 1]), ("mammen", [0, 1, 1, 2]), ("gaussian", [0, 1, 0, 3])],
)
def test_wild_shocks_share_one_weight_a_date(weights, moments):
    fit = vb.fit(oracle.sample(2, 101), 1, trend="n")
    boot = fit.bootstrap(2000, scheme="wild", weights=weights, rescale="none", bias="none", rng=0)
    drawn = shocks_of(fit, boot.samples(2000)) / fit.residuals
    assert_allclose(drawn[..., 0], drawn[..., 1], atol=1e-9)
    for power, expected in enumerate(moments, 1):
        values = drawn[..., 0] ** power
        assert abs(values.mean() - expected) < 4 * values.std() / np.sqrt(values.size) + 1e-9


def test_block_shocks_are_runs_centred_by_place():
    fit = vb.fit(oracle.sample(2, 24), 1)
    runs = np.array([fit.residuals[i : i + 5] for i in range(19)])
    runs -= runs.mean(axis=0)
    boot = fit.bootstrap(200, scheme="block", block_length=5, rescale="none", bias="none", rng=0)
    shocks = shocks_of(fit, boot.samples(200))
    for start in range(0, 23, 5):
        block = shocks[:, start : start + 5]
        gaps = np.abs(block[:, None] - runs[:, : block.shape[1]]).max(axis=(2, 3))
        assert gaps.min(axis=1).max() < 1e-12
        assert len(set(gaps.argmin(axis=1))) == 19


def test_initial_rows():
    y = oracle.sample(2, 20)
    fit = vb.fit(y, 3)
    assert (fit.bootstrap(9, bias="none", rng=0).samples(9)[:, :3] == y[:3]).all()
    starts = fit.bootstrap(400, bias="none", initial="block", rng=0).samples(400)[:, :3]
    runs = np.array([y[i : i + 3] for i in range(18)])
    matches = (starts[:, None] == runs).all(axis=(2, 3))
    assert matches.any(axis=1).all()
    assert matches.any(axis=0).all()


def test_pairs_draws_are_fits_of_rows_drawn_with_replacement(build):
    """With five rows, every regression that a draw can be is listed."""
    y = oracle.sample(1, 6)
    x = oracle.regressors(y, 1)
    possible = [
        oracle.regress(x[list(rows)], y[1:][list(rows)])[1, 0]
        for rows in itertools.combinations_with_replacement(range(5), 5)
        if len(set(rows)) > 2
    ]
    with pytest.warns(vb.VarbootWarning, match="singular and were drawn again"):
        boot = vb.fit(y, 1).bootstrap(2000, scheme="pairs", rng=0)
    gaps = np.abs(boot.coefficients().draws.reshape(-1, 1) - possible)
    assert gaps.min(axis=1).max() < 1e-9
    singular = (5 + 10 * 30) / 5**5  # at most two different rows
    assert stats.binomtest(boot.n_failed, 2000, singular).pvalue > 1e-3


def test_fixed_wild_draws_have_the_hc0_covariance():
    fit = vb.fit(oracle.sample(2, 80), 1)
    drawn = fit.bootstrap(100_000, scheme="fixed-wild", weights="mammen", rng=0).coefficients()
    expected = fit.asymptotic(cov="robust").coefficients().cov
    assert_allclose(drawn.cov, expected, atol=0.02 * expected.max())


def test_exog_stays_in_the_simulation():
    rng = np.random.default_rng(0)
    x = vb.Process([0.9], 1).simulate(200, rng=rng)

    def data(rng):
        errors = 3 * x + rng.standard_normal((200, 1))
        return vb.Process([0.5], 1).simulate(200, errors=errors, start=[0])

    spread = vb.monte_carlo(lambda rng: vb.fit(data(rng), 1, exog=x).coefs, 500, rng=0).values.std()
    boot = vb.fit(data(rng), 1, exog=x).bootstrap(1000, rng=0)
    assert_allclose(boot.coefficients().std_error, spread, rtol=0.2)
