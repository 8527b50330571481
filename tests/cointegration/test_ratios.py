"""Likelihood-ratio tests of the rank and of restrictions."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import optimize, stats
from statsmodels.tsa.coint_tables import c_sja, c_sjt

import varboot as vb
from tests.cointegration.oracle import CASES, johansen, sample
from varboot._analysis.cointegration import null_draws
from varboot._var.model.rank_limits import asymptotic_pvalue

Y = sample()
TRACES = {
    "n": [29.8502, 13.6972, 5.4100, 2.3473],
    "rc": [49.1444, 19.0569, 8.6950, 2.3522],
    "c": [45.6664, 17.0742, 6.7123, 0.3841],
    "rt": [54.6978, 25.6030, 10.6322, 1.9248],
    "ct": [53.6177, 24.8221, 9.9060, 1.4369],
}


@pytest.mark.filterwarnings("ignore:the model under rank")
@pytest.mark.parametrize("trend", CASES)
def test_denmark(denmark, trend):
    test = vb.rank_test(denmark, 2, trend=trend, seasons=4, draws=9)
    assert_array_equal(test.trace.round(4), TRACES[trend])
    if trend == "rc":
        assert_array_equal(test.eigenvalues.round(7), [0.4331654, 0.1775836, 0.1127905, 0.0434113])
        assert abs(test.asymptotic_pvalue[0] - 0.1284) < 0.005


def test_finland(outside):
    test = vb.rank_test(vb.read_table(outside("finland.csv")), 2, seasons=4, draws=9)
    assert_array_equal(test.trace.round(6), [76.134702, 37.645526, 11.003043, 3.110626])


@pytest.mark.parametrize(
    ("scheme", "theirs"),
    [("iid", [0.209, 0.928, 0.835, 0.758]), ("wild", [0.221, 0.947, 0.872, 0.704])],
)
def test_denmarks_bootstrap(denmark, scheme, theirs):
    test = vb.rank_test(denmark, 2, trend="rc", scheme=scheme, draws=19_999, rng=0)
    assert_array_equal(test.trace.round(4), [52.7109, 19.0946, 8.9477, 2.2878])
    assert_allclose(test.pvalue, theirs, atol=0.013)  # three errors of the difference


@pytest.mark.parametrize("trend", CASES)
def test_the_pvalues_are_those_of_refitted_null_samples(build, trend):
    test = vb.rank_test(Y, 2, trend=trend, exclude=[50], scheme="iid", draws=39, rng=3)
    for rank in (1, 2):
        null = vb.fit(Y, 2, rank=rank, trend=trend, exclude=[50])
        samples = null.bootstrap(39, bias="none", rescale="none", rng=3).samples(39)
        values = np.array([johansen(y, 2, 0, trend, exclude=[50]).eigenvalues for y in samples])
        costs = -null.nobs * np.log(1 - values[:, rank:])
        assert test.pvalue[rank] == (1 + (costs.sum(axis=1) >= test.trace[rank]).sum()) / 40
        assert test.max_pvalue[rank] == (1 + (costs[:, 0] >= test.max_eigenvalue[rank]).sum()) / 40


def test_the_chosen_rank_and_threads():
    test = vb.rank_test(sample(rows=400), 2, rng=0, workers=1)
    assert test.rank() == 1
    assert_array_equal(test.pvalue, vb.rank_test(sample(rows=400), 2, rng=0, workers=2).pvalue)
    assert vb.rank_test(np.diff(Y, axis=0), 1, rng=0).rank() == 3
    with pytest.raises(ValueError, match="significance level"):
        test.rank(0.95)


def test_one_series_is_dickey_and_fullers_likelihood_ratio():
    y = Y[:, 2]
    restricted, free = vb.fit(np.diff(y), 1), vb.fit(y, 2, trend="ct")
    test = vb.rank_test(y, 2, trend="rt", draws=9)
    assert_allclose(test.trace, 2 * (free.loglik - restricted.loglik))


def test_the_limits_are_the_published_ones():
    """MacKinnon, Haug and Michelis's critical values, as statsmodels has them."""
    for name, table in (("trace", c_sjt), ("max", c_sja)):
        for trend, order in (("n", -1), ("c", 0), ("ct", 1)):
            found = [
                [asymptotic_pvalue(name, trend, n, x) for x in table(n, order)]
                for n in range(1, 13)
            ]
            assert_allclose(found, np.tile([0.1, 0.05, 0.01], (12, 1)), rtol=0.1)
    assert abs(asymptotic_pvalue("trace", "rc", 4, 54.079) - 0.05) < 0.002
    for x in (0.001, 0.5, 3.84, 12):
        assert_allclose(asymptotic_pvalue("trace", "c", 1, x), stats.chi2.sf(x, 1), rtol=0.1)
    assert np.isnan(asymptotic_pvalue("trace", "c", 13, 400))


def test_an_explosive_null_has_no_pvalue_and_chooses_no_rank():
    y = vb.Process([2.06, -1.06], 1).simulate(80, start=np.zeros(2), rng=0)
    with pytest.warns(vb.IncompleteWarning, match=r"under rank 0 is explosive.*root of 1\.0"):
        test = vb.rank_test(y, 2, trend="n", draws=19)
    assert np.isnan([test.pvalue, test.max_pvalue]).all()
    assert np.isfinite([test.trace, test.asymptotic_pvalue]).all()
    assert "No rank is chosen: rank 0 has no p-value" in repr(test)
    with pytest.raises(ValueError, match="rank 0 has no p-value"):
        test.rank()


def test_a_rank_is_chosen_if_the_test_stops_before_a_missing_pvalue():
    test = vb.rank_test(np.random.default_rng(0).normal(size=(80, 3)).cumsum(axis=0), 1, draws=19)
    vars(test)["pvalue"] = np.array([0.01, 0.4, np.nan])
    assert test.rank() == 1
    assert "chooses rank 1" in repr(test)
    vars(test)["pvalue"] = np.array([0.01, np.nan, 0.4])
    with pytest.raises(ValueError, match="rank 1 has no p-value"):
        test.rank()


@pytest.mark.parametrize("trend", ["rc", "c", "rt"])
@pytest.mark.parametrize("rank", [1, 2])
def test_restrictions_against_a_numerical_maximum(trend, rank):
    fit = vb.fit(Y, 2, rank=rank, trend=trend)
    width, changes = len(fit.beta), np.diff(Y, axis=0)
    h, a = (
        np.eye(width)[:, 1:] - np.eye(width, width - 1) * [1, *[0] * (width - 2)],
        np.array([[1, 0], [-2, 0], [0, 1.0]]),
    )
    time = np.column_stack([np.ones(118), np.arange(3, 121.0)])
    short = np.hstack([changes[:-1], time[:, : trend != "rc"]])
    z = np.hstack([Y[1:-1], time[:, [int(trend == "rt")]]])[:, :width] @ h
    r0, r1 = (x - short @ np.linalg.lstsq(short, x)[0] for x in (changes[1:], z))
    r1 = np.linalg.qr(r1).Q

    def log_det(theta):
        psi, phi = theta[: 2 * rank].reshape(2, rank), theta[2 * rank :].reshape(-1, rank)
        errors = r0 - r1 @ phi @ (a @ psi).T
        return np.linalg.slogdet(errors.T @ errors)[1]

    start = np.cos(np.arange(rank * (width + 1.0)) ** 2)
    least = optimize.minimize(log_det, start, options={"gtol": 1e-9}).fun
    expected = 118 * (least - np.linalg.slogdet(fit.residuals.T @ fit.residuals)[1])
    test = fit.restriction_test(beta=h, alpha=a)
    assert_allclose([test.statistic, test.df], [expected, 2 * rank], rtol=1e-6)


@pytest.mark.parametrize("trend", CASES)
def test_a_bootstrap_test_draws_under_the_null(build, trend, monkeypatch):
    fit = vb.fit(Y, 2, rank=1, trend=trend)
    h = np.eye(len(fit.beta))[:, 1:]
    h[0, 0], h[-1, 0] = -1, h[-1, 0] + 0.01 * (trend in ("rc", "rt"))
    h = h[:, :2]
    seen = []
    monkeypatch.setattr(
        "varboot._analysis.cointegration.null_draws.null_statistics",
        lambda *given, real=null_draws.null_statistics: (
            seen.append((given[0], given[1], real(*given))) or seen[-1][2]
        ),
    )
    test = fit.bootstrap(19, scheme="wild", bias="none", rng=0).restriction_test(beta=h)
    ((resampler, keys, draws),) = seen
    assert_allclose(
        resampler.plan.slopes, np.hstack(johansen(Y, 2, 1, trend, h=h).coefs[::-1]), atol=1e-8
    )
    expected = [
        118
        * np.log(
            (1 - johansen(y, 2, 1, trend, h=h).eigenvalues[0])
            / (1 - johansen(y, 2, 1, trend).eigenvalues[0])
        )
        for y in resampler.samples(keys)
    ]
    assert_allclose(draws, expected, atol=1e-6)
    assert test.pvalue == (1 + np.sum(draws >= test.statistic)) / 20


def test_restrictions_by_name(us):
    fit = vb.fit(us.cumsum(), 2, rank=1, trend="rt")
    test = fit.restriction_test(excluded="trend", exogenous=["growth"])
    assert test.hypothesis == "trend is in no relation and growth is weakly exogenous"
    plain = vb.fit(us.cumsum(), 2, rank=1)
    assert_allclose(
        fit.restriction_test(excluded="trend").statistic, 2 * (fit.loglik - plain.loglik)
    )
    for options, message in [
        ({}, "give a restriction"),
        ({"beta": np.eye(3)}, "a row for each of .* 'trend'"),
        ({"alpha": np.ones((3, 2))}, "follow from the others"),
        ({"exogenous": [0, 1, 2]}, "leaves 0 free"),
    ]:
        with pytest.raises(ValueError, match=message):
            fit.restriction_test(**options)
