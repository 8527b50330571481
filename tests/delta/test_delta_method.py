import numpy as np
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose
from statsmodels.tsa.api import VAR

import varboot as vb
from tests import oracle


def predictability(a, sigma):
    mse = np.cumsum(oracle.irf(a, sigma, 7) ** 2, axis=0).sum(axis=2)
    return 1 - mse[:3] / mse[-1]


def half_life(a, sigma):
    lives = []
    for sizes in np.abs(np.einsum("hii->ih", oracle.ma_matrices(a, 60))):
        h = np.flatnonzero(sizes >= 0.5)[-1]
        lives.append(h + (sizes[h] - 0.5) / (sizes[h] - sizes[h + 1]))
    return lives


def spectrum(a, sigma):
    gain = np.linalg.inv(
        np.eye(len(sigma)) - sum(x * np.exp(-0.4j * j) for j, x in enumerate(a, 1))
    )
    return np.diag(gain @ sigma @ gain.conj().T).real / (2 * np.pi)


CASES = {
    "coefficients": (lambda s: s.coefficients(), lambda a, s: a),
    "irf": (lambda s: s.irf(6), lambda a, s: oracle.irf(a, s, 6)),
    "unit": (lambda s: s.irf(6, identify="none"), lambda a, s: oracle.ma_matrices(a, 6)),
    "sums": (lambda s: s.irf(6, cumulative=True), lambda a, s: oracle.irf(a, s, 6).cumsum(axis=0)),
    "fevd": (lambda s: s.fevd(5), lambda a, s: oracle.fevd(a, s, 5)),
    "acov": (lambda s: s.acov(5), lambda a, s: oracle.acov(a, s, 5)),
    "short acov": (lambda s: s.acov(0), lambda a, s: oracle.acov(a, s, 0)),
    "acf": (lambda s: s.acf(5), lambda a, s: oracle.acf(a, s, 5)),
    "predictability": (lambda s: s.predictability(3, 8), predictability),
    "granger-newbold": (
        lambda s: s.granger_newbold(),
        lambda a, s: 1 - np.diag(s) / np.diag(oracle.acov(a, s, 0)[0]),
    ),
    "spectrum": (lambda s: s.spectrum([0.4]), spectrum),
    "half-life": (lambda s: s.half_life(), half_life),
    "own": (lambda s: s.statistic(lambda a, s: a.sum() * s), lambda a, s: a.sum() * s),
}


@pytest.mark.parametrize("case", CASES)
@pytest.mark.parametrize(("k", "p", "trend"), [(1, 2, "c"), (3, 1, "n"), (2, 3, "ct")])
@pytest.mark.parametrize("bandwidth", [None, 0, 5])
def test_errors_equal_those_of_a_numerical_jacobian(case, k, p, trend, bandwidth):
    y, (ask, function) = oracle.sample(k, 150, root=0.8), CASES[case]
    cov = "gaussian" if bandwidth is None else "robust"
    estimate = ask(vb.fit(y, p, trend=trend).asymptotic(cov=cov, bandwidth=bandwidth))
    expected = oracle.delta_covariance(function, y, p, bandwidth, trend=trend)
    assert_allclose(estimate.std_error.ravel(), np.sqrt(np.diag(expected)), rtol=1e-6, atol=1e-9)
    assert_allclose(estimate.cov, expected, atol=1e-6 * expected.max() + 1e-18)


def test_response_errors_agree_with_statsmodels(us):
    law, theirs = vb.fit(us, 2).asymptotic(), VAR(us.to_numpy()).fit(2).irf(8)
    assert_allclose(law.irf(8).std_error, theirs.stderr(orth=True), atol=1e-10)
    sums = law.irf(8, identify="none", cumulative=True)
    assert_allclose(sums.std_error, theirs.cum_effect_stderr(), atol=1e-10)


def test_statas_e1_bounds(e1):
    band = vb.fit(e1, 2).asymptotic().irf(2).band(0.95)
    found = np.column_stack([band.point[:, 2, 1], band.lower[:, 2, 1], band.upper[:, 2, 1]])
    expected = [[5338, 3545, 7130], [1704, -385, 3792], [3071, 963, 5179]]
    assert_allclose(found * 1e6, expected, atol=1)


def test_robust_slope_errors_are_hc0():
    y = oracle.sample(1, 90)
    expected = sm.OLS(y[3:], oracle.regressors(y, 3)).fit(cov_type="HC0").bse
    law = vb.fit(y, 3).asymptotic(cov="robust")
    assert_allclose(law.coefficients().std_error.ravel(), expected[1:])
    assert_allclose(law.coefficients("deterministic").std_error.ravel(), expected[:1])


def test_own_correlations_at_lag_zero_have_no_error():
    for lags in (0, 2):
        errors = vb.fit(oracle.sample(3, 90), lags).asymptotic().acf(2).std_error
        assert not np.diag(errors[0]).any()
        assert errors[0, 0, 1] > 0


def infinite_order_covariance(fit, horizon):
    """Of [Phi_1, ..., Phi_H] raveled, by the formula of Lütkepohl and Poskitt."""
    phi, k = oracle.ma_matrices(fit.coefs, horizon), len(fit.sigma)
    blocks = np.zeros((horizon, k * k, horizon, k * k))
    for h in range(1, horizon + 1):
        for g in range(h, horizon + 1):
            inner = sum(phi[j] @ fit.sigma @ phi[j + g - h].T for j in range(h))
            blocks[h - 1, :, g - 1] = np.kron(inner, np.linalg.inv(fit.sigma)) / fit.nobs
            blocks[g - 1, :, h - 1] = blocks[h - 1, :, g - 1].T
    return blocks.reshape(horizon * k * k, -1)


@pytest.mark.parametrize(("p", "horizon"), [(2, 6), (5, 3), (0, 2)])
def test_infinite_order(p, horizon):
    y = oracle.sample(2, 150)
    fit = vb.fit(y, p)
    law, of_phi = fit.asymptotic(order="infinite"), infinite_order_covariance(fit, horizon)
    assert_allclose(law.irf(horizon, identify="none").cov[4:, 4:], of_phi, atol=1e-12)

    def theta(phi, sigma):
        return np.concatenate([np.eye(2)[None], phi]) @ np.linalg.cholesky(sigma)

    def shares(phi, sigma):
        parts = np.cumsum(theta(phi, sigma) ** 2, axis=0)
        return parts / parts.sum(axis=2, keepdims=True)

    both = np.zeros((len(of_phi) + 3,) * 2)
    both[:-3, :-3] = of_phi
    both[-3:, -3:] = oracle.parameter_covariance(oracle.regressors(y, p), fit.residuals, p)[
        -3:, -3:
    ]
    for estimate, function in [
        (law.irf(horizon), theta),
        (law.irf(horizon, cumulative=True), lambda *a: theta(*a).cumsum(axis=0)),
        (law.fevd(horizon + 1), shares),
    ]:
        j = oracle.jacobian(function, oracle.ma_matrices(fit.coefs, horizon)[1:], fit.sigma)
        assert_allclose(estimate.cov, j @ both @ j.T, atol=1e-9)
        assert np.isfinite(estimate.band(joint="sup-t").upper).all()


def test_infinite_order_refuses_what_it_does_not_cover():
    fit = vb.fit(oracle.sample(2, 80), 1)
    law = fit.asymptotic(order="infinite")
    for ask in (lambda: law.acf(2), law.half_life, lambda: law.coefficients("deterministic")):
        with pytest.raises(ValueError, match="order='infinite' covers"):
            ask()
    with pytest.raises(ValueError, match="iid Gaussian"):
        fit.asymptotic(order="infinite", cov="robust")


def test_the_robust_covariance_is_a_covariance(us):
    estimate = vb.fit(us, 4).asymptotic(cov="robust").irf(3)
    assert np.linalg.eigvalsh(estimate.cov).min() > -1e-12


def test_robust_errors_of_a_dummy_for_one_date_warn():
    fit = vb.fit(oracle.sample(2, 80), 1, exog=np.arange(80) == 30)
    for source in (fit.asymptotic(cov="robust"), fit.bootstrap(99, scheme="wild", rng=0)):
        source.coefficients().band()
        with pytest.warns(vb.VarbootWarning, match="row 30 is fitted exactly"):
            source.coefficients("exog").band()


def test_bands_stay_within_what_a_statistic_can_be():
    fit = vb.fit(vb.Process(np.diag([0.9, 0]), [[1, 0.05], [0.05, 1]]).simulate(40, rng=0), 2)
    for source in (fit.asymptotic(), fit.bootstrap(199, bias="none", rng=0)):
        for estimate, low, high in [
            (source.fevd(8), 0, 1),
            (source.predictability(4, 8), 0, 1),
            (source.granger_newbold(), 0, 1),
        ]:
            band, margin = estimate.band(0.9999, method="normal"), 3.890592 * estimate.std_error
            assert (estimate.point - margin < low).any()
            expected = np.clip([estimate.point - margin, estimate.point + margin], low, high)
            assert_allclose([band.lower, band.upper], expected, atol=1e-6)
    law = fit.asymptotic()
    assert law.acf(3).band(0.9999).upper.max() == 1
    assert law.spectrum([0]).band(0.9999).lower.min() == 0
    variances = law.acov(1).band(0.9999).lower
    assert variances[0, 0, 0] == 0 > variances[1, 0, 0]


def test_where_a_derivative_vanishes_the_band_is_h_times_too_wide_in_t():
    """Coenen's caution: an AR(1) has a^h at lag h, whose t-ratio is that of a, over h."""
    law = vb.fit(np.random.default_rng(0).standard_normal(200), 1).asymptotic()
    slope, acf = law.coefficients(), law.acf(4)
    ratios = np.abs(acf.point[1:] / acf.std_error[1:]).ravel()
    assert_allclose(ratios, np.abs(slope.point / slope.std_error).item() / np.arange(1, 5))
