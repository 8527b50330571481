"""A study that stops keeps what it has done, and goes on to the same values."""

import os
import pickle
import threading
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from contextlib import nullcontext
from functools import partial
from multiprocessing import get_context

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import varboot as vb
from tests import oracle

TRIALS = 700


def index_of(rng):
    return rng.bit_generator.seed_seq.entropy[1]


def draw(rng):
    return rng.random(2)


def mishap_at(index, mishap, rng):
    if index_of(rng) == index:
        mishap()
    return draw(rng)


def fail():
    raise ZeroDivisionError("no luck")


def interrupt():
    raise KeyboardInterrupt


def processes(count=2):
    return ProcessPoolExecutor(count, get_context("spawn"))


def assert_resumes(finished):
    """Only the missing trials are run, and the values are those that the seed always gives."""
    ran = []

    def counted(rng):
        ran.append(index_of(rng))
        return draw(rng)

    expected = np.array([draw(np.random.default_rng([finished.seed, i])) for i in range(TRIALS)])
    assert_array_equal(finished.values, expected[finished.indices])
    study = vb.monte_carlo(counted, TRIALS, resume=pickle.loads(pickle.dumps(finished)))
    assert_array_equal(study.values, expected)
    assert sorted([*ran, *finished.indices]) == list(range(TRIALS))


@pytest.mark.parametrize(
    "pool",
    [nullcontext, partial(ThreadPoolExecutor, 3), processes],
    ids=["own", "threads", "process_pool"],
)
def test_a_failure_keeps_the_finished_trials_and_the_seed(pool):
    with pool() as executor:
        with pytest.raises(vb.TrialError, match="trial 571 failed") as caught:
            vb.monte_carlo(partial(mishap_at, 571, fail), TRIALS, executor=executor)
        error = pickle.loads(pickle.dumps(caught.value))
        again = vb.monte_carlo(draw, TRIALS, executor=executor, resume=error.finished)
    assert error.finished.indices[:571].tolist() == list(range(571))
    assert error.seed == [error.finished.seed, 571]
    assert "`resume`" in error.__notes__[0]
    assert "no luck" in str(caught.value.__cause__)
    assert_resumes(error.finished)
    assert_array_equal(again.values, vb.monte_carlo(draw, TRIALS, resume=error.finished).values)


def test_a_failure_keeps_later_trials_that_were_under_way():
    begun, failed = threading.Event(), threading.Event()

    def trial(rng):
        if index_of(rng) == 0:
            assert begun.wait(120)
            failed.set()
            fail()
        begun.set()
        assert failed.wait(120)
        return vb.fit(oracle.sample(2, 50), 1).bootstrap(2000, rng=rng).n_draws

    for options in ({"workers": 2}, {"executor": ThreadPoolExecutor(2)}):
        begun.clear(), failed.clear()
        with pytest.raises(vb.TrialError, match="ZeroDivisionError") as caught:
            vb.monte_carlo(trial, 2, **options)
        assert caught.value.finished.indices.tolist() == [1]


def test_a_process_pool_whose_worker_dies_loses_only_its_batch():
    with processes(1) as pool, pytest.raises(vb.DeadWorkerError, match="a worker died") as caught:
        vb.monte_carlo(partial(mishap_at, 571, partial(os._exit, 1)), TRIALS, executor=pool)
    assert isinstance(caught.value, vb.TrialError)
    assert isinstance(caught.value.__cause__, BrokenProcessPool)
    assert caught.value.index == len(caught.value.finished.indices) == 571 - 571 % 8
    assert_resumes(caught.value.finished)


@pytest.mark.parametrize("workers", [1, 3])
def test_ctrl_c_keeps_the_finished_trials(workers, ctrl_c):
    def trial(rng):
        if index_of(rng) == 571:
            ctrl_c()
        return draw(rng)

    with pytest.raises(KeyboardInterrupt) as caught:
        vb.monte_carlo(trial, 100 * TRIALS, workers=workers)
    finished = caught.value.finished
    assert len(finished.indices) >= 571 - workers
    kept = finished.indices < TRIALS
    assert_resumes(vb.FinishedTrials(finished.indices[kept], finished.values[kept], finished.seed))


def test_a_process_pool_that_gets_ctrl_c_hands_in_its_trials_and_starts_no_more():
    with processes(1) as pool, pytest.raises(KeyboardInterrupt) as caught:
        vb.monte_carlo(partial(mishap_at, 571, interrupt), TRIALS, executor=pool)
    assert caught.value.finished.indices.tolist() == list(range(571))
    assert_resumes(caught.value.finished)


@pytest.mark.parametrize("own_threads", [True, False])
def test_ctrl_c_ends_the_bootstraps_of_other_threads(own_threads, ctrl_c):
    fit, main = vb.fit(oracle.sample(6, 500), 12), threading.current_thread()
    inside, ended, outcome = threading.Event(), threading.Event(), []

    def press():
        assert inside.wait(120)
        ctrl_c()

    def trial(rng):
        if threading.current_thread() is main:
            press()
        inside.set()
        try:
            fit.bootstrap(100_000, rng=rng)
            outcome.append("ran to its end")
        except BaseException as error:
            outcome.append(type(error).__name__)
            raise
        finally:
            ended.set()
        return 0

    class Interrupted(ThreadPoolExecutor):
        """Ctrl-C comes at the first wait. In the middle of `submit`, it can hang Python's pool."""

        def submit(self, *arguments):
            future = super().submit(*arguments)

            def wait(timeout):
                del future.exception
                press()

            future.exception = wait
            return future

    with Interrupted(1) as pool:
        trials, options = (2, {"workers": 2}) if own_threads else (1, {"executor": pool})
        with pytest.raises(KeyboardInterrupt):
            vb.monte_carlo(trial, trials, **options)
    assert ended.wait(300)
    assert outcome == ["Stopped"]


def test_ctrl_c_does_not_wait_for_a_thread_in_the_users_own_code(ctrl_c):
    main, both = threading.current_thread(), threading.Barrier(2, timeout=120)
    release, returned = threading.Event(), []

    def trial(rng):
        both.wait()
        if threading.current_thread() is main:
            ctrl_c()
        returned.append(release.wait(120))
        return 0

    with pytest.raises(KeyboardInterrupt):
        vb.monte_carlo(trial, 2, workers=2)
    assert returned == []
    release.set()


def test_a_result_of_another_shape_stops_the_study_at_once():
    def trial(rng):
        return np.zeros(3) if index_of(rng) == 20 else draw(rng)

    with ThreadPoolExecutor(2) as pool:
        for options in ({"workers": 1}, {"workers": 3}, {"executor": pool}):
            with pytest.raises(vb.TrialError, match=r"20 .* \(3,\), where trial 0 gave") as caught:
                vb.monte_carlo(trial, TRIALS, **options)
            assert_resumes(caught.value.finished)
            assert options != {"workers": 1} or len(caught.value.finished.indices) == 20


def test_results_too_large_to_hold_are_refused_after_one_trial():
    ran = []

    def trial(rng):
        ran.append(1)
        return np.zeros((1000, 1000))

    with pytest.raises(ValueError, match="results of 1000000 values would need 16,000 GB"):
        vb.monte_carlo(trial, 10**6, workers=1)
    assert len(ran) == 1
    with ThreadPoolExecutor(1) as pool, pytest.raises(ValueError, match="return less from each"):
        vb.monte_carlo(trial, 10**6, executor=pool)
    assert len(ran) <= 1 + 128  # at most one of each batch


def test_resume_takes_any_number_of_trials_but_no_other_seed():
    with pytest.raises(vb.TrialError) as caught:
        vb.monte_carlo(partial(mishap_at, 5, fail), 9, rng=1, workers=1)
    finished, whole = caught.value.finished, vb.monte_carlo(draw, 20, rng=1).values
    for trials in (3, 5, 20):
        found = vb.monte_carlo(draw, trials, rng=1, resume=finished).values
        assert_array_equal(found, whole[:trials])
    with pytest.raises(ValueError, match="leave rng out"):
        vb.monte_carlo(draw, 9, rng=2, resume=finished)
    with pytest.raises(TypeError, match="resume must be the `finished` of an error"):
        vb.monte_carlo(draw, 9, resume=caught.value)
    with pytest.raises(vb.TrialError, match="where trial 0 gave") as caught:
        vb.monte_carlo(lambda rng: 1.0, 9, resume=finished)
    assert_array_equal(caught.value.finished.values, finished.values)


def test_errors_of_results_that_are_summed_in_parts():
    study = vb.monte_carlo(lambda rng: rng.random(300_000), 9, rng=0)
    assert_allclose(study.std_error, stats.sem(study.values))
