import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import varboot as vb

VARMA = vb.Process(
    [[0.9, 0.1], [0, 0.5]], [[1, 0.5], [0.5, 2]], intercept=[1, 2], ma=[[0.5, 0.3], [0, -0.4]]
)


def test_a_sample_starts_from_the_stationary_law():
    rng = np.random.default_rng(0)
    rows = np.array([VARMA.simulate(2, rng=rng) for _ in range(3000)])
    acov, mean = VARMA.acov(1).point, np.linalg.solve(np.eye(2) - VARMA.coefs[0], [1, 2])
    law = np.block([[acov[0], acov[1].T], [acov[1], acov[0]]])
    white = (rows - mean).reshape(-1, 4) @ np.linalg.inv(np.linalg.cholesky(law)).T
    assert_allclose(white.mean(axis=0), 0, atol=4 / np.sqrt(3000))
    assert_allclose(np.cov(white.T), np.eye(4), atol=4 * np.sqrt(2 / 3000))


def test_the_users_innovations_are_used_as_they_are(build):
    u = np.random.default_rng(0).standard_normal((30, 2))
    for y in (VARMA.simulate(30, errors=u, rng=0), VARMA.simulate(30, errors=u, start=[[3, 4]])):
        assert_allclose(y[1:], [1, 2] + y[:-1] @ VARMA.coefs[0].T + u[1:] + u[:-1] @ VARMA.ma[0].T)
    ones = vb.Process([0.5], 1).simulate(3, errors=lambda rng, rows: np.ones(rows), start=[0])
    assert ones.ravel().tolist() == [1, 1.5, 1.75]


@pytest.mark.parametrize(
    ("errors", "law"),
    [
        ("gaussian", stats.norm()),
        ("t", stats.t(5, scale=np.sqrt(3 / 5))),
        (vb.StudentT(8), stats.t(8, scale=np.sqrt(6 / 8))),
        ("chi2", stats.chi2(4, loc=-4 / np.sqrt(8), scale=1 / np.sqrt(8))),
    ],
)
def test_error_laws(errors, law):
    sample = vb.Process([], 4).simulate(20_000, errors=errors, rng=0).ravel()
    assert stats.kstest(sample / 2, law.cdf).pvalue > 1e-3


@pytest.mark.parametrize(("errors", "alpha", "beta"), [("arch", 0.5, 0), ("garch", 0.05, 0.94)])
def test_garch_errors_are_normal_given_their_variance(build, errors, alpha, beta):
    sample = vb.Process([], 1).simulate(20_000, errors=errors, rng=0).ravel()
    variance = np.ones(20_000)
    for t in range(1, 20_000):
        variance[t] = 1 - alpha - beta + alpha * sample[t - 1] ** 2 + beta * variance[t - 1]
    white = sample / np.sqrt(variance)
    assert stats.kstest(white, "norm").pvalue > 1e-3
    assert abs(np.corrcoef(white[1:] ** 2, white[:-1] ** 2)[0, 1]) < 0.03
    assert np.corrcoef(sample[1:] ** 2, sample[:-1] ** 2)[0, 1] > 0.06


@pytest.mark.parametrize("errors", ["gaussian", "t", "garch", lambda rng, n: rng.random((n, 2))])
@pytest.mark.parametrize("start", [None, np.ones((1, 2))])
def test_many_samples_are_those_of_as_many_calls(build, errors, start):
    generator = np.random.default_rng(3)
    alone = [VARMA.simulate(30, errors=errors, start=start, rng=generator) for _ in range(11)]
    assert_allclose(
        VARMA.simulate(30, errors=errors, start=start, size=11, rng=3), alone, atol=1e-12
    )


def test_many_samples_from_given_errors_and_starts():
    process, rng = vb.Process(np.eye(2), np.eye(2)), np.random.default_rng(0)
    errors, start = rng.standard_normal((5, 20, 2)), rng.standard_normal((5, 1, 2))
    assert_allclose(
        process.simulate(20, errors=errors, start=start, size=5), start + errors.cumsum(axis=1)
    )
    assert process.simulate(20, start=start[0], size=1).shape == (1, 20, 2)
    with pytest.raises(ValueError, match="each path needs its own"):
        process.simulate(20, errors=errors[0], start=start, size=5)
    with pytest.raises(ValueError, match="for 5 paths, and size=4"):
        process.simulate(20, start=start, size=4)
