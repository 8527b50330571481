"""The memory and CPUs that a process may use, and requests that are too large for them."""

import os
import subprocess
import sys
import tracemalloc

import numpy as np
import pytest
from numpy.testing import assert_allclose

import varboot as vb
from tests import oracle
from varboot._base import checks, machine

on_linux = pytest.mark.skipif(sys.platform != "linux", reason="needs Linux")
GB = 10**9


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
def linux(tmp_path, monkeypatch):
    """Lays out what Linux shows of a process with 64 CPUs that holds 1000 pages of its own."""

    def forget():
        machine._group_memory.cache_clear(), machine._group_cpus.cache_clear()

    def lay_out(groups, mounts, files):
        escaped = str(tmp_path / "the groups").replace(" ", r"\040")
        files = {f"the groups/{name}": text for name, text in files.items()}
        files["self/cgroup"], files["self/statm"] = groups, "9000 1500 500 1 0 2000 0"
        files["self/mountinfo"] = "1 0 8:1 / / rw - ext4 /dev/sda1 rw\n" + "".join(
            f"2 1 0:9 {root} {escaped}/{folder} rw shared:4 - {system}\n"
            for root, folder, system in mounts
        )
        for name, text in files.items():
            (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / name).write_text(f"{text}\n")
        forget()

    monkeypatch.setattr(machine, "_SELF", tmp_path / "self")
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(64))
    yield lay_out
    forget()


V2 = [("/", "", "cgroup2 cgroup2 rw")]
CPU_V1, MEMORY_V1 = "cgroup cgroup rw,cpu,cpuacct", "cgroup cgroup rw,memory"
CONTAINERS = {
    "version 2": ("0::/", V2, {"memory.max": GB // 2, "cpu.max": "250000 100000"}),
    "version 2, limited above": (
        "0::/job/step",
        V2,
        {
            "job/memory.max": GB // 2,
            "job/cpu.max": "300000 100000",
            "job/step/memory.max": "max",
            "job/step/cpu.max": "800000 100000",
            "other/memory.max": 1,
        },
    ),
    "version 1, mounted at its own group": (
        "4:memory:/docker/a\n3:cpu,cpuacct:/docker/a\n0::/",
        [("/docker/a", "memory", MEMORY_V1), ("/docker/a", "cpu", CPU_V1), *V2],
        {
            "memory/memory.limit_in_bytes": GB // 2,
            "cpu/cpu.cfs_quota_us": 150000,
            "cpu/cpu.cfs_period_us": 50000,
        },
    ),
}
UNLIMITED = {
    "no groups": ("", [], {}),
    "version 2": ("0::/", V2, {"memory.max": "max", "cpu.max": "max 100000"}),
    "outside the mount": ("0::/../a", V2, {"memory.max": 1, "cpu.max": "1 1"}),
    "version 1": (
        "4:memory:/\n3:cpu,cpuacct:/",
        [("/", "memory", MEMORY_V1), ("/", "cpu", CPU_V1)],
        {
            "memory/memory.limit_in_bytes": 2**63 - 4096,
            "cpu/cpu.cfs_quota_us": -1,
            "cpu/cpu.cfs_period_us": 100000,
        },
    ),
}


@on_linux
@pytest.mark.parametrize("name", CONTAINERS)
def test_a_containers_limits(linux, name):
    linux(*CONTAINERS[name])
    assert machine.memory().size == GB // 2 - 1000 * os.sysconf("SC_PAGE_SIZE")
    assert machine.usable_cpus() == 3
    with pytest.raises(ValueError, match="800 MB of memory, and the limit of this container"):
        vb.Process([0.5], 1).simulate(2 * 10**7)


@on_linux
@pytest.mark.parametrize("name", UNLIMITED)
def test_groups_without_limits(linux, name):
    linux(*UNLIMITED[name])
    assert "container" not in machine.memory().source
    assert machine.usable_cpus() == 64


@on_linux
def test_a_system_without_proc_such_as_macos(linux, monkeypatch):
    import resource

    monkeypatch.delattr(os, "sched_getaffinity")
    monkeypatch.setattr(resource, "getrlimit", lambda _: (resource.RLIM_INFINITY,) * 2)
    assert machine.memory().size == os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
    assert machine.usable_cpus() == os.cpu_count()
    monkeypatch.setattr(resource, "getrlimit", lambda _: (GB, GB))
    assert machine.memory().size == GB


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
