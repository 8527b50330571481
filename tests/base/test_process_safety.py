"""Interrupts, threads, forks, memory and imports."""

import gc
import multiprocessing
import os
import shutil
import subprocess
import sys
import threading
import tracemalloc
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from pathlib import Path

import pytest
from numpy.testing import assert_array_equal

import varboot as vb
from tests import oracle
from varboot._core.base.threads import Workers

Y = oracle.sample(3, 200)


def python(code, **environment):
    command = [sys.executable, "-c", code]
    return subprocess.run(command, capture_output=True, text=True, env=os.environ | environment)


def job(seed):
    boot = vb.fit(Y, 4).bootstrap(3000, rng=seed, workers=2)
    return boot.irf(8).band(0.9).upper


@pytest.mark.parametrize("workers", [1, 3])
def test_ctrl_c_stops_all_threads_within_a_chunk(workers, ctrl_c):
    done = []

    def task(item):
        done.append(item)
        if item == 20:
            ctrl_c()
        return vb.fit(Y, 4)

    with pytest.raises(KeyboardInterrupt):
        Workers(workers).map(task, range(100_000), "")
    stopped = len(done)
    vb.fit(Y, 4)
    assert len(done) == stopped < 5000


def test_after_ctrl_c_a_script_exits_though_a_thread_is_still_in_the_users_code():
    """With a ThreadPoolExecutor, Python would wait at exit for the trial that never returns."""
    script = """
import signal, threading, varboot as vb
signal.signal(signal.SIGINT, signal.default_int_handler)
both = threading.Barrier(2)
def trial(rng):
    both.wait()
    if threading.current_thread() is threading.main_thread():
        signal.raise_signal(signal.SIGINT)
    threading.Event().wait()
vb.monte_carlo(trial, 2, workers=2)
"""
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, timeout=120)
    assert done.stderr.splitlines()[-1] == b"KeyboardInterrupt"


def test_the_first_items_error_is_raised_though_a_later_item_fails_sooner():
    second_failed = threading.Event()

    def task(item):
        if item == 0:
            assert second_failed.wait(120)
        try:
            raise ValueError(f"item {item}")
        finally:
            second_failed.set()

    with pytest.raises(ValueError, match="item 0"):
        Workers(2).map(task, range(2), "")


def test_work_goes_on_with_fewer_threads_if_no_more_can_start(monkeypatch):
    expected = job(0)

    def refuse(thread):
        raise RuntimeError("can't start new thread")

    monkeypatch.setattr(threading.Thread, "start", refuse)
    assert_array_equal(job(0), expected)


def test_eight_threads_at_once_give_the_serial_results():
    with ThreadPoolExecutor(8) as pool:
        assert_array_equal(list(pool.map(job, range(8))), list(map(job, range(8))))


@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
def test_a_fork_after_use_gives_the_serial_result():
    expected = job(0)
    with multiprocessing.get_context("fork").Pool(1) as pool:
        assert_array_equal(pool.apply_async(job, (0,)).get(120), expected)


@contextmanager
def draws_under_way():
    """Holds another thread in the middle of an estimate's `.draws`."""
    inside, release, here = threading.Event(), threading.Event(), threading.current_thread()

    def statistic(coefs, sigma):
        if threading.current_thread() is not here:
            inside.set()
            release.wait()
        return coefs.sum()

    estimate = vb.fit(Y, 1).bootstrap(9, rng=0).statistic(statistic)
    with ThreadPoolExecutor(1) as pool:
        held = pool.submit(lambda: estimate.draws)
        try:
            assert inside.wait(120)
            yield
        finally:
            release.set()
    assert held.result().shape == (9,)


def other_draws():
    return vb.fit(Y, 2).bootstrap(9, rng=1).irf(2).draws


def test_one_estimates_draws_do_not_wait_for_anothers():
    expected = other_draws()
    with ThreadPoolExecutor(1) as pool, draws_under_way():
        assert_array_equal(pool.submit(other_draws).result(120), expected)


@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
@pytest.mark.filterwarnings("ignore:This process .* is multi-threaded:DeprecationWarning")
def test_a_fork_while_a_thread_makes_draws_can_make_its_own():
    expected = other_draws()
    with draws_under_way(), multiprocessing.get_context("fork").Pool(1) as pool:
        assert_array_equal(pool.apply_async(other_draws).get(120), expected)


def test_small_calls_leak_nothing():
    def calls(count):
        for seed in range(count):
            boot = vb.fit(Y[:40, :2], 1).bootstrap(9, rng=seed)
            boot.irf(2).band(0.8), boot.forecast(2)
        gc.collect()
        sys._clear_type_cache()  # it keeps up to 4,096 of the method names that NumPy looks up
        return tracemalloc.get_traced_memory()[0]

    tracemalloc.start()
    try:
        before = calls(50)
        assert calls(300) - before < 300 * 16  # less than the smallest object a call
    finally:
        tracemalloc.stop()


def test_a_bare_install_prints_and_plots_name_the_extra():
    done = python(
        "import sys; sys.modules.update(pandas=None, matplotlib=None, tqdm=None)\n"
        "import varboot as vb\n"
        "fit = vb.fit(vb.Process([0.5], 1).simulate(50, rng=0), 1)\n"
        "band = fit.bootstrap(99).forecast(2).band(0.9); print(band, fit.summary())\n"
        "print(band.table().to_latex(), band.table().to_markdown()); band.plot()"
    )
    assert all(part in done.stdout for part in ("percentile band", r"\bottomrule", "|:--"))
    assert "install varboot[all]" in done.stderr


def test_the_build_is_chosen_by_the_environment_and_never_silently():
    show = "import varboot; print(varboot.show_config())"
    assert "kernels: baseline" in python(show, VARBOOT_KERNELS="baseline").stdout
    assert "cannot run here" in python(show, VARBOOT_KERNELS="gpu").stderr
    broken = "import sys; sys.modules['varboot._core.kernels._cpu'] = None; " + show
    assert "compiled module 'cpu' is missing" in python(broken, VARBOOT_KERNELS="").stderr


def test_import_picks_among_the_builds_that_are_installed(tmp_path):
    """A universal Python for macOS builds only the baseline, whatever the processor can run."""
    copy = tmp_path / "varboot"
    faster = shutil.ignore_patterns("_avx*")
    shutil.copytree(Path(vb.__file__).parent, copy, ignore=faster, copy_function=shutil.copy)
    show = f"import sys; sys.path.insert(0, {str(tmp_path)!r}); import varboot as vb\n"
    show += "print(vb.show_config())"
    assert "kernels: baseline" in python(show, VARBOOT_KERNELS="").stdout
    assert "choose one of baseline, numpy" in python(show, VARBOOT_KERNELS="avx2").stderr
    for path in copy.glob("_core/kernels/_baseline.*"):
        path.unlink()
    assert "compiled module 'baseline' is missing" in python(show, VARBOOT_KERNELS="").stderr


def test_a_bar_shows_only_when_asked(capsys):
    vb.fit(Y, 1).bootstrap(99)
    assert capsys.readouterr() == ("", "")
    vb.fit(Y, 1).bootstrap(99, progress=True)
    assert "bootstrap" in capsys.readouterr().err
