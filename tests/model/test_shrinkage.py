"""Shrinkage, against the closed forms of the conjugate prior, and against real outcomes."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import varboot as vb
from tests import oracle
from varboot._var.model.algebra import regression_rows, split
from varboot._var.model.shrinkage import Prior

# A random walk and two stationary series
Y = oracle.sample(3, 120, root=0.4)
Y[:, 0] = np.random.default_rng(1).normal(size=120).cumsum()
ROWS = regression_rows(Y[None], np.ones((120, 1)), 2)[0]
FIT = vb.fit(Y, 2, shrinkage=0.2)


def prior_of(tightness, weight):
    """The slopes' prior mean and precision, in the order [lag 2, lag 1]; and the AR(1)s' sizes."""
    sizes = np.array([np.linalg.lstsq(ROWS[:, [0, 4 + j]], ROWS[:, 7 + j])[1][0] for j in range(3)])
    sizes = np.sqrt(sizes / 117)
    sums = np.array([1, 0, 0, 1, 0, 0]) * weight * sizes[0]
    precision = (np.diag(np.r_[2 * sizes, sizes] ** 2) + np.outer(sums, sums)) / tightness**2
    return np.outer(np.arange(6) == 3, [1, 0, 0]), precision, sizes


def test_the_estimate_is_the_posterior_mean():
    mean, precision, _ = prior_of(*Prior(ROWS, 2, 3).best(0.2))
    x, y = ROWS[:, :7], ROWS[:, 7:]
    precision, mean = np.pad(precision, (1, 0)), np.pad(mean, [(1, 0), (0, 0)])
    posterior = np.linalg.solve(x.T @ x + precision, x.T @ y + precision @ mean)
    assert_allclose(FIT.coefs, split(posterior, 1)[0], atol=1e-10)
    errors, pull = y - x @ posterior, posterior - mean
    assert_allclose(FIT.sigma, (errors.T @ errors + pull.T @ precision @ pull) / 117)
    assert FIT.shrinkage == 0.2
    # One step ahead, the coefficients add x'(X'X)^-1 x of the shocks' variance.
    far = Y[-2:] + np.array([[0, 15, 0], [0, 0, -15]]) * Y.std(axis=0)
    last = np.r_[1, far.ravel()]
    growth = 1 + last @ np.linalg.solve(x.T @ x + precision, last)
    paths = FIT.forecast(1, history=far, errors="iid").simulate(40_000, rng=0)
    assert growth > 2
    assert_allclose(paths.std_error[0] ** 2, growth * FIT.sigma.diagonal(), rtol=0.03)


def test_the_evidence_is_the_matrix_t_density():
    basis = np.linalg.qr(np.ones((118, 1)), "complete").Q[:, 1:]
    x, y = basis.T @ ROWS[:, 1:7], basis.T @ ROWS[:, 7:]

    def density(*hyperparameters):
        mean, precision, sizes = prior_of(*hyperparameters)
        spread = np.eye(117) + x @ np.linalg.solve(precision, x.T)
        return stats.matrix_t(x @ mean, spread, 5 * np.diag(sizes**2), df=3).logpdf(y)

    prior, points = Prior(ROWS, 2, 3), [(0.05, 0.0), (0.2, 30.0), (1.0, 3.0)]
    found = [prior.log_evidence(*point) for point in points]
    assert_allclose(np.diff(found), np.diff([density(*point) for point in points]), rtol=1e-7)


def test_the_two_limits():
    assert_allclose(vb.fit(Y, 2, shrinkage=1e6).coefs, vb.fit(Y, 2).coefs, atol=1e-6)
    tight = vb.fit(Y, 2, shrinkage=1e-6).coefs
    assert_allclose(tight, [np.diag([1, 0, 0]), np.zeros((3, 3))], atol=1e-6)


@pytest.mark.parametrize("options", [{}, {"trend": "ct", "seasons": 4, "exclude": [50]}])
def test_units_and_origins_do_not_matter(options):
    scale, shift = np.array([1e-3, 1, 1e4]), np.array([500, -3, 1e6])
    first, second = (
        vb.fit(y, 3, shrinkage="auto", **options).forecast(4) for y in (Y, Y * scale + shift)
    )
    assert_allclose((second.band(0.9).upper - shift) / scale, first.band(0.9).upper, atol=1e-6)


def test_there_may_be_more_coefficients_than_rows():
    y = np.random.default_rng(0).normal(size=(50, 12))
    fit = vb.fit(y, 6, shrinkage="auto")
    assert fit.shrinkage < 0.1
    assert_allclose(fit.forecast(2, errors="iid").std_error.mean(), 1, atol=0.1)


def test_batches_and_scenarios():
    batch = vb.rolling(Y, 2, window=115, shrinkage="auto")
    own = vb.fit(Y[3:118], 2, shrinkage="auto")
    assert_allclose(batch.coefs[3], own.coefs)
    assert_allclose(batch.forecast(2).band(0.9).upper[3], own.forecast(2).band(0.9).upper)
    many = vb.fit_many([Y, Y[::-1]], 2, shrinkage=0.2).bootstrap(99, rng=0)
    assert_allclose(many.forecast(2).point[0], FIT.forecast(2).point)
    moved = FIT.scenario(3, {0: [2.0]})
    assert_allclose(moved.point - FIT.forecast(3).point, 2 * FIT.irf(2).point[:, :, 0])
    assert_allclose(moved.draws.mean(axis=0), moved.point, atol=0.15 * moved.std_error.max())


@pytest.mark.parametrize(
    "call",
    [
        lambda fit: fit.irf(2).band(),
        lambda fit: fit.fevd(2).std_error,
        lambda fit: fit.bootstrap(19).coefficients().draws,
        lambda fit: fit.historical_decomposition().band(),
        lambda fit: fit.bootstrap(19).granger_test(0),
        lambda fit: fit.granger_test(0),
        lambda fit: fit.granger_test(0, method="classical"),
        lambda fit: fit.instantaneous_test(0, method="classical"),
        lambda fit: fit.asymptotic(),
        lambda fit: fit.summary(),
        lambda fit: fit.diagnostics(),
        lambda fit: fit.aic,
        lambda fit: vb.rolling(Y, 1, window=118, shrinkage=0.2).bic,
        lambda fit: fit.scenario(2, {0: [1]}, identify=vb.Regimes([60])),
        lambda fit: fit.coverage(lambda fit, rng: fit.irf(1).band()),
        lambda fit: vb.rolling(Y, 1, window=118, shrinkage=0.2).irf(1).band(),
    ],
)
def test_inference_is_refused_with_the_reason(call):
    with pytest.raises(ValueError, match="biases the estimate on purpose"):
        call(FIT)


@pytest.mark.parametrize(
    ("data", "options", "words"),
    [
        (Y, {"shrinkage": 0}, "smaller one shrinks more"),
        (Y, {"shrinkage": "minnesota"}, "'auto'"),
        (Y, {"lags": "aic"}, "place of a search"),
        (Y, {"lags": 0}, "at least 1"),
        (Y, {"rank": 1}, "cannot be combined"),
        (Y[:6], {}, "too few rows"),
        (np.c_[Y, np.ones(120)], {}, "constant"),
        (np.c_[Y, 2 * Y[:, 1]], {}, "collinear"),
    ],
)
def test_bad_input(data, options, words):
    with pytest.raises(ValueError, match=words):
        vb.fit(data, **{"lags": 2, "shrinkage": "auto"} | options)


@pytest.mark.filterwarnings("ignore::varboot.ModelWarning")
def test_ten_real_series_are_forecast_far_better_than_by_least_squares(outside):
    logs = ["INDPRO", "PAYEMS", "DPCERA3M086SBEA", "CPIAUCSL", "PCEPI", "OILPRICEx", "M2SL"]
    md = vb.read_table(outside("fred_md_2026.csv")).loc["1985":"2019"]
    data = (100 * np.log(md[logs])).join(md[["UNRATE", "FEDFUNDS", "GS10"]])
    options = {
        "train": "2004-12",
        "window": "recursive",
        "horizon": [1, 12],
        "shapes": [],
        "rng": 0,
    }
    shrunk = vb.backtest(data, 12, shrinkage="auto", draws=999, **options)
    plain = vb.backtest(data, 12, methods="gaussian", **options)
    for h in (1, 12):
        assert np.exp(np.log(shrunk[h].rmse / plain[h].rmse).mean()) < 0.78
        assert 0.85 < shrunk[h].interval_coverage().mean() < 0.94
