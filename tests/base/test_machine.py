"""The memory and CPUs that a process may use, and requests that are too large for them."""

import os
import subprocess
import sys
import threading
import tracemalloc

import numpy as np
import pytest
from numpy.testing import assert_allclose

import varboot as vb
from tests import oracle
from varboot._core.base import Workers, checks, machine

on_linux = pytest.mark.skipif(sys.platform != "linux", reason="needs Linux")
GB = 10**9


@pytest.fixture(autouse=True)
def no_variables(monkeypatch):
    for name in machine.CPU_VARIABLES:
        monkeypatch.delenv(name, raising=False)


def python(code):
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout


def test_the_limits_are_within_the_machines():
    import psutil

    assert 0 < machine.memory().size <= psutil.virtual_memory().total
    assert 1 <= machine.usable_cpus() <= os.cpu_count()


@pytest.mark.skipif(sys.platform == "darwin", reason="macOS confines no process to some CPUs")
def test_cpus_are_those_that_the_process_is_confined_to():
    confine = "import psutil; me = psutil.Process(); me.cpu_affinity(me.cpu_affinity()[:1])"
    assert "CPUs: 1 " in python(f"import varboot; {confine}; print(varboot.show_config())")


@on_linux
@pytest.mark.parametrize(("kind", "used", "flag"), [("AS", "vms", "-v"), ("DATA", "data", "-d")])
def test_the_guard_knows_what_a_ulimit_leaves(kind, used, flag):
    """The limit is set after a first check, and only 500 MB of it are not taken."""
    shown = python(f"""
import psutil, resource, numpy as np, varboot as vb
process = vb.Process([0.5], 1)
process.simulate(10**6)
taken = np.empty(10**8)
limit = psutil.Process().memory_info().{used} + 5 * 10**8
resource.setrlimit(resource.RLIMIT_{kind}, (limit, limit))
print(len(process.simulate(10**6)))
try:
    process.simulate(2 * 10**7)
except ValueError as error:
    print(error)
""")
    assert shown.startswith("1000000\nn=20000000 would need 800 MB of memory")
    assert f"(ulimit {flag}) leaves " in shown
    assert 400 < int(shown.split("leaves ")[1].split(" MB")[0]) <= 500


@pytest.fixture
def many_cpus(monkeypatch):
    monkeypatch.setattr(machine, "_allowed_cpus", lambda process: 64)


@pytest.mark.parametrize(
    ("variables", "count"),
    [
        ({}, 64),
        ({"OMP_NUM_THREADS": "1"}, 1),
        ({"OMP_NUM_THREADS": "4,2"}, 4),
        ({"PYTHON_CPU_COUNT": "3", "OMP_NUM_THREADS": "8"}, 3),
        ({"SLURM_CPUS_PER_TASK": "6"}, 6),
        ({"LOKY_MAX_CPU_COUNT": "5"}, 5),
        ({"OMP_NUM_THREADS": "500"}, 64),
        ({"PYTHON_CPU_COUNT": "default", "OMP_NUM_THREADS": "0"}, 64),
        ({"OMP_NUM_THREADS": ""}, 64),
    ],
)
def test_the_default_count_obeys_the_usual_variables(many_cpus, monkeypatch, variables, count):
    for name, value in variables.items():
        monkeypatch.setenv(name, value)
    assert (Workers().threads, Workers(7).threads) == (count, 7)
    assert f"CPUs: {count} " in vb.show_config()


def test_a_bootstrap_in_a_pools_worker_starts_only_the_threads_it_is_told_to(
    many_cpus, monkeypatch
):
    started, start = [], threading.Thread.start
    monkeypatch.setattr(threading.Thread, "start", lambda one: (started.append(one), start(one)))
    monkeypatch.setenv("OMP_NUM_THREADS", "1")
    fit = vb.fit(oracle.sample(3, 200), 4)
    fit.bootstrap(5000, rng=0).irf(20).band()
    assert not started
    fit.bootstrap(5000, rng=0, workers=2).irf(20).band()
    assert started


def test_small_calls_import_no_library_that_they_do_not_need():
    calls = "vb.fit(vb.Process([0.5], 1).simulate(99, rng=0), 1).bootstrap(99).irf(9).band(0.9)"
    loaded = "print({'psutil', 'joblib', 'tabulate', 'pylatexenc'} & set(sys.modules))"
    assert python(f"import sys, varboot as vb; {calls}; {loaded}") == "set()\n"


@pytest.fixture
def linux(tmp_path, monkeypatch):
    """Lays out what Linux shows of a process's control groups."""

    def lay_out(groups, files):
        for name, text in (files | {"own": groups}).items():
            (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / name).write_text(text and f"{text}\n")

    monkeypatch.setattr(machine, "_OWN_GROUPS", tmp_path / "own")
    monkeypatch.setattr(machine, "_ALL_GROUPS", tmp_path)
    return lay_out


def version_1(limit, used):
    return f"cache {GB}\nrss 1\nhierarchical_memory_limit {limit}\ntotal_rss {used}"


# Each leaves 500 MB. Cached files do not count, as the system can drop them.
CONTAINERS = {
    "version 2": ("0::/", {"memory.max": GB // 2}),
    "version 2, with other processes": (
        "0::/",
        {"memory.max": 3 * GB, "memory.stat": f"anon {5 * GB // 2}\nfile {GB // 4}"},
    ),
    "version 2, limited above": (
        "0::/job/step",
        {"job/memory.max": GB // 2, "job/step/memory.max": "max", "other/memory.max": 1},
    ),
    "version 1, limited by a group that is not mounted": (
        "4:memory:/ecs/a\n3:cpu,cpuacct:/ecs/a\n0::/",
        {"memory/memory.limit_in_bytes": 2**63 - 4096, "memory/memory.stat": version_1(GB // 2, 0)},
    ),
    "version 1, with other processes": (
        "4:memory:/job/step",
        {
            "memory/job/memory.stat": version_1(GB, GB // 2),
            "memory/job/step/memory.stat": version_1(GB, GB // 10),
        },
    ),
}
UNLIMITED = {
    "no groups": ("", {}),
    "version 2": ("0::/", {"memory.max": "max", "memory.stat": "anon 1"}),
    "outside the mount": ("0::/../a", {"memory.max": 1}),
    "version 1": ("4:memory:/", {"memory/memory.stat": version_1(2**63 - 4096, GB)}),
}


@on_linux
@pytest.mark.parametrize("name", CONTAINERS)
def test_a_containers_limits(linux, name):
    linux(*CONTAINERS[name])
    assert machine.memory().size == GB // 2
    with pytest.raises(ValueError, match="800 MB of memory, and the limit of this container"):
        vb.Process([0.5], 1).simulate(2 * 10**7)


@on_linux
@pytest.mark.parametrize("name", UNLIMITED)
def test_groups_without_limits(linux, name):
    linux(*UNLIMITED[name])
    assert "container" not in machine.memory().source


def test_small_calls_do_not_ask_for_the_limits(monkeypatch):
    monkeypatch.delattr(machine, "memory")
    band = vb.fit(oracle.sample(3, 200), 4).bootstrap(199, rng=0).irf(20).band(0.9)
    assert band.upper.shape == (21, 3, 3)
    with pytest.raises(AttributeError):
        checks.fits_in_memory("a large call", GB)


def noise(rows, k):
    return np.random.default_rng(0).standard_normal((rows, k))


@pytest.fixture(scope="module")
def fits():
    shapes = {"small": (200, 3, 2), "wide": (1000, 100, 4), "wider": (500, 110, 1)}
    shapes["long"] = 60_000, 2, 1
    return {name: vb.fit(noise(rows, k), lags) for name, (rows, k, lags) in shapes.items()}


@pytest.fixture
def frugal(monkeypatch):
    """The process has 2 GB, and the test may use a twentieth of that."""
    monkeypatch.setattr(machine, "memory", lambda: machine.Room(2 * GB, "this test has"))
    tracemalloc.start()
    yield
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < GB / 10


HALF = range(50)


@pytest.mark.parametrize(
    ("size", "request_", "message"),
    [
        ("small", lambda f: f.asymptotic().irf(20_000).band(joint="sup-t"), "'bonferroni'"),
        (
            "small",
            lambda f: f.forecast(5000, errors="normal").band(joint="sup-t"),
            "sup-t band along 5000",
        ),
        ("small", lambda f: f.asymptotic(order="infinite").irf(20_000).band(), "delta method"),
        ("small", lambda f: vb.fit(f.residuals, "aic", max_lags=10**9), "too few rows"),
        ("small", lambda f: f.irf(2**63 - 1), "horizon is far too large"),
        ("small", lambda f: f.acf(10**400), "lags is far too large"),
        ("wide", lambda f: f.asymptotic(order="infinite").granger_test(HALF), "test fewer"),
        ("wide", lambda f: f.asymptotic(cov="robust").granger_test(HALF), "too short to test"),
        (
            "wide",
            lambda f: f.instantaneous_test(HALF, method="classical"),
            "delta method for 40100",
        ),
        ("wide", lambda f: f.instantaneous_test(HALF), "too short to test"),
        ("wide", lambda f: f.granger_test(HALF), "method='classical' can test more"),
        ("wide", lambda f: f.asymptotic().fevd(2).band(), "delta method for 40100"),
        ("wider", lambda f: f.asymptotic().irf(2).band(), "delta method for 12100"),
        ("wide", lambda f: f.diagnostics().arch_lm(), "allow at most 0 lags"),
        ("long", lambda f: f.diagnostics().arch_lm(10_000), "ARCH with lags=10000 would"),
        ("long", lambda f: f.diagnostics().autocorrelation_lm(10_000), "lags=10000 would"),
        ("long", lambda f: vb.fit(f.residuals, 1, seasons=20_000), "seasons=20000 would"),
    ],
)
def test_what_would_not_fit_is_refused_before_it_is_begun(fits, frugal, size, request_, message):
    with pytest.raises(ValueError, match=message):
        request_(fits[size])


def test_a_granger_test_of_50_variables_among_100(fits, frugal):
    """Wald's statistic is tr(S^-1 (U0'U0 - U'U)), for residuals U0 without the causes."""
    y, fit = noise(1000, 100), fits["wide"]
    own = np.hstack([np.ones((996, 1)), *(y[4 - lag : -lag, 50:] for lag in range(1, 5))])
    without = y[4:, 50:] - own @ np.linalg.lstsq(own, y[4:, 50:])[0]
    gain = without.T @ without - fit.residuals[:, 50:].T @ fit.residuals[:, 50:]
    test = fit.granger_test(HALF, method="classical")
    assert test.df == (10_000, 100 * (996 - 401))
    assert_allclose(test.statistic, np.trace(np.linalg.solve(fit.sigma[50:, 50:], gain)) / 10_000)


@pytest.mark.parametrize("zeros", [None, {0: 3, 2: 1}])
def test_a_granger_test_is_the_wald_test_of_its_weights(zeros):
    fit = vb.fit(oracle.sample(5, 150) * [1, 1e3, 1e-3, 1, 10], 2, trend="ct", zeros=zeros)
    weights = np.eye(50).reshape(2, 5, 5, 2, 5, 5)[:, [4, 0]][:, :, [3, 1]].reshape(8, 2, 5, 5)
    if zeros:
        weights = weights[weights[:, :, 0, 3].sum(axis=1) == 0]
    boots = [fit.bootstrap(99, scheme=scheme, rng=0) for scheme in ("residual", "wild")]
    for source in (fit, fit.asymptotic(), fit.asymptotic(cov="robust"), *boots):
        ours, general = source.granger_test([3, 1], [4, 0]), source.wald_test(weights)
        assert ours.df == general.df
        assert_allclose([ours.statistic, ours.pvalue], [general.statistic, general.pvalue])


def test_mardias_skewness_of_100_variables(frugal):
    centred = noise(1500, 100) - noise(1500, 100).mean(axis=0)
    products = centred @ np.linalg.solve(centred.T @ centred / 1500, centred.T)
    assert_allclose(vb.fit(centred, 0).diagnostics().mardia().skewness, np.mean(products**3))
