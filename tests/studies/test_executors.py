"""Trials give the same values on threads, processes and a cluster."""

import pickle
from concurrent.futures import Future, ProcessPoolExecutor, ThreadPoolExecutor
from multiprocessing import get_context
from types import SimpleNamespace

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import varboot as vb
from tests.simulation.test_simulation import VARMA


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


def test_a_batch_gives_the_same_on_every_executor(executor):
    stack = VARMA.simulate(80, size=150, rng=0)
    stack[7, :, 0] += 1.1 ** np.arange(80)
    for batch in (vb.fit_many(stack, 1), vb.rolling(np.vstack(stack[6:9]), 1, window=70, step=3)):
        found = []
        for options in ({"workers": 1}, {"executor": executor}):
            with pytest.warns(vb.VarbootWarning) as caught:
                band = batch.bootstrap(999, bias="pope", rng=1, **options).acf(1).band(0.9)
            found.append((band.upper, [str(warning.message) for warning in caught]))
        assert_array_equal(found[0][0], found[1][0])
        assert found[0][1] == found[1][1]


def test_a_dead_dask_worker_is_a_dead_worker():
    from distributed import KilledWorker

    class Dying(ThreadPoolExecutor):
        """As Dask's answers, once a task has killed as many workers as it may."""

        calls = 0

        def submit(self, *arguments):
            self.calls += 1
            if self.calls == 1:
                return super().submit(*arguments)
            future = Future()
            future.set_exception(KilledWorker("bundle", SimpleNamespace(address="a worker"), 3))
            return future

    with Dying(1) as pool, pytest.raises(vb.DeadWorkerError, match="KilledWorker") as caught:
        vb.monte_carlo(lambda rng: rng.random(), 64, rng=0, executor=pool)
    resumed = vb.monte_carlo(lambda rng: rng.random(), 64, resume=caught.value.finished)
    assert caught.value.index == len(caught.value.finished.indices) == 8
    assert_array_equal(resumed.values, vb.monte_carlo(lambda rng: rng.random(), 64, rng=0).values)


def test_a_function_that_cannot_be_sent_gets_advice_whatever_pythons_words():
    class Local:
        def __call__(self, coefs, sigma):
            return coefs.sum()

        def __reduce__(self):
            raise AttributeError("Can't get local object")

    class Sending(ThreadPoolExecutor):
        def submit(self, *arguments):
            return super().submit(*pickle.loads(pickle.dumps(arguments)))

    with Sending(1) as pool:
        boot = vb.fit_many(VARMA.simulate(80, size=3, rng=0), 1).bootstrap(19, executor=pool)
        with pytest.raises(AttributeError, match="a function that a module defines"):
            boot.statistic(Local()).band(0.8)
