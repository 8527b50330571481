import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from statsmodels.tsa.arima_process import arma_acovf

import varboot as vb
from tests import oracle

ARMA = vb.Process([1.794, -0.803], 8.7679, ma=[-1.5207, 0.5297, -0.0890, 0.1387])


def random_var(k, p, root, seed):
    rng = np.random.default_rng(seed)
    coefs = rng.standard_normal((p, k, k)) / np.arange(1, p + 1)[:, None, None]
    coefs *= ((root / oracle.root(coefs)) ** np.arange(1, p + 1))[:, None, None]
    factor = np.tril(rng.standard_normal((k, k))) / 2 + 2 * np.eye(k)
    return coefs, factor @ factor.T


@given(st.integers(1, 7), st.integers(1, 6), st.floats(0.1, 0.999), st.integers(0, 9))
def test_autocovariances_solve_the_lyapunov_equation(build, k, p, root, lags):
    coefs, sigma = random_var(k, p, root, seed=lags)
    process, expected = vb.Process(coefs, sigma), oracle.acov(coefs, sigma, lags)
    assert_allclose(process.acov(lags).point, expected, atol=1e-8 * expected.max())
    assert_allclose(process.acf(lags).point, oracle.acf(coefs, sigma, lags), atol=1e-8)
    assert (np.diag(process.acf(lags).point[0]) == 1).all()


def test_arma_values(build):
    expected = arma_acovf([1, -1.794, 0.803], [1, -1.5207, 0.5297, -0.0890, 0.1387], 8, 8.7679)
    assert_allclose(ARMA.acov(7).point.ravel(), expected, rtol=1e-9)
    assert_allclose(ARMA.granger_newbold().point, 0.415109, atol=5e-7)


@pytest.mark.parametrize(("p", "q"), [(1, 1), (2, 3), (0, 2), (3, 1), (0, 0)])
def test_varma_values_equal_long_moving_average_sums(build, p, q):
    coefs = random_var(3, p, 0.8, 0)[0] if p else np.zeros((0, 3, 3))
    ma, sigma = random_var(3, max(q, 1), 0.5, 1)
    process = vb.Process(coefs, sigma, ma=-ma[:q])
    theta = oracle.ma_matrices(coefs, 400, -ma[:q]) @ np.linalg.cholesky(sigma)
    acov = np.array([np.einsum("jis,jks->ik", theta[h:], theta[: 401 - h]) for h in range(5)])
    mse = np.cumsum(theta**2, axis=0)
    waves = np.exp(-1j * np.outer([0, 0.7, np.pi], np.arange(401)))
    spectrum = (np.abs(np.tensordot(waves, theta, 1)) ** 2).sum(axis=2) / (2 * np.pi)
    close = {"rtol": 1e-9, "atol": 1e-11}
    assert_allclose(process.irf(9).point, theta[:10], **close)
    assert_allclose(process.fevd(4).point, mse[:4] / mse[:4].sum(2, keepdims=True), **close)
    assert_allclose(process.acov(4).point, acov, **close)
    assert_allclose(process.predictability(3, 9).point, 1 - mse[:3].sum(2) / mse[8].sum(1), **close)
    assert_allclose(process.granger_newbold().point, 1 - np.diag(sigma) / np.diag(acov[0]), **close)
    assert_allclose(process.spectrum([0, 0.7, np.pi]).point, spectrum, **close)


def test_the_spectrum_integrates_to_the_variance():
    process = vb.Process(*random_var(2, 3, 0.9, 0))
    spectrum = process.spectrum(np.linspace(-np.pi, np.pi, 1001)[1:]).point
    assert_allclose(2 * np.pi * spectrum.mean(axis=0), np.diag(process.acov(0).point[0]))


def brute_half_life(coefs, horizon, ma=()):
    lives = []
    for sizes in np.abs(np.einsum("hii->ih", oracle.ma_matrices(coefs, horizon, ma))):
        h = np.flatnonzero(sizes >= 0.5)[-1]
        lives.append(h + (sizes[h] - 0.5) / (sizes[h] - sizes[h + 1]))
    return lives


@pytest.mark.parametrize("root", [0.3, 0.9, 0.99, 0.9995])
@pytest.mark.parametrize(
    ("k", "p", "seed"), [(1, 1, 0), (1, 4, 1), (2, 2, 2), (3, 2, 5), (2, 1, 7)]
)
def test_half_life_is_the_last_crossing(root, k, p, seed):
    coefs, sigma = random_var(k, p, root, seed)
    expected = brute_half_life(coefs, int(5 / (1 - root)) + 20)
    assert_allclose(vb.Process(coefs, sigma).half_life().point, expected, rtol=1e-7)


def test_half_life_special_cases():
    assert vb.Process([0.5], 1).half_life().point == 1
    assert vb.Process([], 1).half_life().point == 0.5
    assert vb.Process([1.0], 1).half_life().point == np.inf
    assert_allclose(vb.Process([1 - 1e-7], 1).half_life().point, np.log(0.5) / np.log1p(-1e-7))
    seasonal = np.r_[np.zeros(99), 0.9].reshape(100, 1, 1)  # quiet for long, then large again
    assert_allclose(vb.Process(seasonal, 1).half_life().point, brute_half_life(seasonal, 800))
    assert_allclose(ARMA.half_life().point, brute_half_life(ARMA.coefs, 300, ARMA.ma))


@pytest.mark.parametrize("coefs", [[1.0], [1.5, -0.5], [0, -1.0], [1.02]])
def test_a_model_that_is_not_stationary(build, coefs):
    process = vb.Process(coefs, 1)
    for ask in (lambda: process.acov(2), lambda: process.acf(2), lambda: process.spectrum([1])):
        with pytest.raises(ValueError, match="not stationary"):
            ask()
    assert process.granger_newbold().point == 1
    assert process.half_life().point == np.inf


def test_explosive_draws_are_kept_counted_and_warned_about(build):
    y = vb.Process([0.99], 1).simulate(40, rng=3)
    boot = vb.fit(y, 1, trend="n").bootstrap(500, bias="none", rng=0)
    explosive = np.abs(boot.coefficients().draws.ravel()) >= 1
    assert boot.n_explosive == explosive.sum() > 0.05 * 501
    assert_array_equal(boot.granger_newbold().draws[:, 0] == 1, explosive)
    assert_array_equal(np.isinf(boot.half_life().draws[:, 0]), explosive)
    assert boot.half_life().band(0.9).upper == np.inf
    for ask in (lambda s: s.acf(2), lambda s: s.acov(2), lambda s: s.spectrum([0.5])):
        estimate = ask(vb.fit(y, 1, trend="n").bootstrap(500, bias="none", rng=0))  # it warns once
        assert_array_equal(np.isnan(estimate.draws.reshape(500, -1)).all(axis=1), explosive)
        with pytest.warns(vb.VarbootWarning, match=f"{explosive.sum()} of 500 draws"):
            band = estimate.band(0.9)
        assert_allclose(band.upper, oracle.quantile(estimate.draws[~explosive], 0.95))
        assert estimate.n_missing == explosive.sum()


def test_a_users_function_works_on_every_source():
    fit = vb.fit(oracle.sample(2, 90), 2)

    def one(coefs, sigma):
        return [coefs[0, 1, 0] * sigma[0, 0], coefs.sum()]

    def many(coefs, sigma):
        return np.stack([coefs[:, 0, 1, 0] * sigma[:, 0, 0], coefs.sum(axis=(1, 2, 3))], axis=1)

    assert_allclose(
        vb.Process(fit.coefs, fit.sigma).statistic(one).point, one(fit.coefs, fit.sigma)
    )
    for source in (fit.asymptotic(), fit.bootstrap(99, rng=0)):
        looped, stacked = source.statistic(one), source.statistic(many, vectorized=True)
        assert_allclose(looped.band().upper, stacked.band().upper, rtol=1e-7)


PICKED = oracle.sample(3, 120)


@pytest.mark.parametrize(("responses", "shocks"), [([1], None), (None, [0]), ([2, 0], [0])])
@pytest.mark.parametrize(
    "identify",
    ["cholesky", "generalized", "long-run", vb.Proxy(PICKED[:, 0], 0)],
    ids=lambda x: str(x)[:5],
)
@pytest.mark.parametrize("statistic", ["irf", "fevd"])
def test_picking_responses_or_shocks_changes_no_number(statistic, identify, responses, shocks):
    fit = vb.fit(PICKED, 1)
    boot, auto = (fit.bootstrap(39, bias=bias, rng=0) for bias in ("none", "auto"))
    for source, use in [
        (fit.asymptotic(), lambda x: x.std_error),
        (fit.asymptotic(cov="robust"), lambda x: x.band(0.8, joint="sup-t").upper),
        (boot, lambda x: x.band(0.8, method="studentized").upper),
        (auto, lambda x: x.band(0.8).lower),
    ]:
        of = getattr(source, statistic)
        whole = use(of(3, identify=identify))[:, responses or slice(None)]
        part = use(of(3, identify=identify, responses=responses, shocks=shocks))
        assert_allclose(part, whole[:, :, shocks or slice(None)], rtol=1e-6, atol=1e-9)
