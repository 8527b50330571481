import pickle
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from multiprocessing import get_context

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import varboot as vb
from tests import oracle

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


def band_trial(rng):
    fit = vb.fit(VARMA.simulate(80, rng=rng), 1)
    return fit.bootstrap(39, bias="none", rng=rng).irf(2).band(0.9).upper


def failing_trial(rng):
    value = rng.random()
    if value > 0.9:
        raise ZeroDivisionError(f"drew {value}")
    return value


@pytest.fixture(scope="module", params=["threads", "processes", "dask"])
def executor(request):
    if request.param == "threads":
        with ThreadPoolExecutor(3) as pool:
            yield pool
    elif request.param == "processes":
        with ProcessPoolExecutor(2, get_context("spawn")) as pool:
            yield pool
    else:
        from distributed import Client, LocalCluster

        options = {"host": "127.0.0.1", "dashboard_address": None, "threads_per_worker": 1}
        with LocalCluster(n_workers=2, **options) as cluster, Client(cluster) as client:
            yield client.get_executor()


def test_values_are_the_same_on_every_executor(executor):
    serial = vb.monte_carlo(band_trial, 37, rng=1, workers=1)
    assert_array_equal(
        vb.monte_carlo(band_trial, 37, rng=1, executor=executor).values, serial.values
    )
    assert_array_equal(vb.monte_carlo(band_trial, 20, rng=1, workers=3).values, serial.values[:20])
    assert_allclose(serial.mean, serial.values.mean(axis=0))
    assert_allclose(serial.std_error, stats.sem(serial.values))


def test_a_failing_trial_says_how_to_run_it_again(executor):
    errors = []
    for options in ({"workers": 1}, {"workers": 4}, {"executor": executor}):
        with pytest.raises(
            vb.TrialError, match=r"trial \d+ failed with ZeroDivisionError"
        ) as caught:
            vb.monte_carlo(failing_trial, 100, rng=0, **options)
        errors.append(caught.value)
    assert len({str(error) for error in errors}) == 1
    assert f"default_rng({errors[0].seed})" in str(errors[0])
    with pytest.raises(ZeroDivisionError) as again:
        failing_trial(np.random.default_rng(errors[0].seed))
    assert str(again.value) in str(errors[0])
    before = vb.monte_carlo(failing_trial, errors[0].index, rng=0).values
    assert len(before) == errors[0].index
    for error in errors:
        assert_array_equal(error.finished.values[: error.index], before)


def test_trials_go_to_an_executor_in_batches():
    class Counting(ThreadPoolExecutor):
        calls = 0

        def submit(self, *arguments):
            self.calls += 1
            return super().submit(*arguments)

    with Counting(1) as pool:
        vb.monte_carlo(lambda rng: rng.random(), 5000, rng=0, executor=pool)
    assert pool.calls <= 128


def test_fits_and_results_pickle(us):
    fit = vb.fit(us, 2)
    boot = fit.bootstrap(99, rng=0)
    responses = boot.irf(4)
    bands = [responses.band(0.9), boot.statistic(lambda a, s: a.sum()).band(0.9)]
    things = pickle.loads(
        pickle.dumps([fit, fit.asymptotic().acf(2), boot, responses, bands, VARMA])
    )
    assert things[0].summary() == fit.summary()
    assert_array_equal(things[1].std_error, fit.asymptotic().acf(2).std_error)
    assert_array_equal(things[2].samples(3), boot.samples(3))
    assert_array_equal(things[3].band(0.9).upper, bands[0].upper)
    assert all(a.to_frame().equals(b.to_frame()) for a, b in zip(things[4], bands, strict=True))
    assert_array_equal(things[5].simulate(5, rng=0), VARMA.simulate(5, rng=0))


def test_coverage_of_an_interval_whose_coverage_is_known():
    """With no lags, a normal interval for the mean covers as Student's t says."""
    fit = vb.fit(oracle.sample(1, 6), 0)

    def recipe(fit, rng):
        return fit.asymptotic().coefficients("deterministic").band(0.9)

    coverage = fit.coverage(recipe, 3000, scheme="gaussian", rng=0, workers=1)
    expected = 1 - 2 * stats.t.sf(stats.norm.ppf(0.95), 5)
    assert abs(coverage.rate.item() - expected) < 3.5 * coverage.std_error.item() < 0.025
    assert_allclose(coverage.truth.ravel(), fit.intercept)
    assert coverage.to_frame()["rate"].item() == coverage.path_rate.item()


def test_calibration_equals_a_plain_double_bootstrap_but_for_its_noise():
    fit = vb.fit(oracle.sample(1, 50), 1)
    boot = fit.bootstrap(1999, bias="none", rng=0)
    inner = [
        vb.fit(sample, 1).bootstrap(199, bias="none", rng=b)
        for b, sample in enumerate(boot.samples(499))
    ]
    ranks = np.array([(again.coefficients().draws < fit.coefs).mean() for again in inner])
    band = boot.coefficients().band(0.7, method="calibrated")
    used = np.mean(
        (boot.coefficients().draws >= band.lower) & (boot.coefficients().draws <= band.upper)
    )
    assert used > 0.7 + 0.03  # so that the plain band would fail below
    assert_allclose(used, np.quantile(np.abs(2 * ranks - 1), 0.7), atol=0.03)


def test_a_calibrated_joint_band_equals_a_plain_double_bootstrap_but_for_its_noise():
    fit = vb.fit(oracle.sample(1, 200), 3)
    boot = fit.bootstrap(3999, bias="none", rng=0)
    estimate = boot.coefficients()
    inner = (
        vb.fit(sample, 3).bootstrap(199, bias="none", rng=b).coefficients().draws
        for b, sample in enumerate(boot.samples(499))
    )
    gaps = np.array([np.abs(2 * (draws < fit.coefs).mean(axis=0) - 1).ravel() for draws in inner])
    for joint, expected in [
        ("sup-t", np.quantile(gaps.max(axis=1), 0.7)),
        ("bonferroni", np.quantile(gaps, 0.9, axis=0)),
    ]:
        band = estimate.band(0.7, method="calibrated", joint=joint)
        assert np.min(expected) > 0.85  # the pointwise band would use about 0.7
        assert_allclose(band.contains(estimate.draws).mean(axis=0).ravel(), expected, atol=0.025)


def test_calibration_warns_when_it_runs_out_of_room():
    fit = vb.fit(np.random.default_rng(0).standard_normal(50).cumsum(), 1)
    estimate = fit.bootstrap(999, bias="none", rng=0).coefficients()
    with pytest.warns(vb.VarbootWarning, match="even the widest band"):
        estimate.band(0.9, method="calibrated", calibration=(99, 49))


def test_coverage_counts_the_fits_that_have_no_band():
    fit = vb.fit(np.log(vb.datasets.us_quarterly()["GDPC1"]), 2, exclude="2020")
    with pytest.warns(vb.VarbootWarning, match="not stationary and have no band"):
        coverage = fit.coverage(lambda fit, rng: fit.asymptotic().acf(2).band(0.9), 300, rng=0)
    assert 0 < coverage.n_missing == 300 - coverage.trials


def test_coverage_in_a_wild_world_warns_about_sigma():
    fit = vb.fit(oracle.sample(2, 80), 1)
    with pytest.warns(vb.VarbootWarning, match="coverage will be overstated"):
        fit.coverage(lambda f, rng: f.asymptotic().irf(1).band(), 3, scheme="wild", rng=0)
    fit.coverage(lambda f, rng: f.asymptotic().coefficients().band(), 3, scheme="wild", rng=0)


def test_coverage_repeats_the_search_for_the_order(us):
    fit, orders = vb.fit(us, "aic", max_lags=8), []

    def recipe(refit, rng):
        orders.append(refit.lags)
        return refit.asymptotic().irf(4).band()

    fit.coverage(recipe, 30, rng=0)
    assert len(set(orders)) > 1
    with pytest.warns(vb.VarbootWarning, match="do not repeat the search"):
        coverage = fit.coverage(lambda f, rng: f.asymptotic().coefficients().band(), 30, rng=0)
    assert coverage.rate.shape == fit.coefs.shape
