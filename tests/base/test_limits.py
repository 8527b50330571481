"""A request past a limit is refused at once, with an error that names it."""

import json
import os
import subprocess
import sys
from pathlib import Path

import pytest

from varboot._core.base import checks, limits

SCRIPT = """
import itertools, json, resource, sys, warnings
resource.setrlimit(resource.RLIMIT_AS, (2 * 10**9, 2 * 10**9))
import numpy as np, varboot as vb

warnings.simplefilter("ignore")
def noise(*shape):
    return np.random.default_rng(0).standard_normal(shape)

y, vast = noise(160, 3), range(10**12)
fit, lp = vb.fit(y, 2), vb.local_projections(y, 2, shock=0)
boot, windows = fit.bootstrap(99, rng=0), vb.rolling(y, 1, window=100)
models = [vb.ARX(1), vb.ARX(1, exog=y[:, 1])]
for line in sys.stdin:
    try:
        eval(line)
        print(json.dumps("it was done"))
    except (ValueError, MemoryError) as error:
        print(json.dumps(f"{type(error).__name__}: {error}"))
"""
REQUESTS = {
    "fit.bootstrap(10**7)": "draws: 10,000,000 is past the limit of 5,000,000",
    "lp.bootstrap(10**9)": "draws: 1,000,000,000 is past",
    "lp.bootstrap(bias_draws=10**12)": "bias_draws: 1,000,000,000,000 is past",
    "lp.bootstrap(5 * 10**6).irf(20).band()": "draws=5000000 of 63 values would need 5.0 GB",
    "vb.rank_test(y, 2, draws=10**7)": "draws: 10,000,000 is past",
    "fit.granger_test(0, draws=10**9)": "draws: 1,000,000,000 is past",
    "fit.bootstrap(workers=10**6)": "workers: 1,000,000 is past",
    "boot.irf(2).band(method='calibrated', calibration=(99, 10**6))": "calibration, its outer",
    "boot.irf(5000).band(method='calibrated', calibration=(99, 10**5))": "the draws of calibration",
    "windows.bootstrap(5 * 10**6).irf(200).band()": "draws, 305,000,000 in all, times 1,809 values",
    "vb.monte_carlo(lambda rng: 1, 10**8)": "trials: 100,000,000 is past",
    "fit.irf(10**5).band()": "horizon: 100,000 is past the limit of 50,000",
    "fit.forecast(10**5)": "horizon: 100,000 is past",
    "fit.acf(10**5)": "lags: 100,000 is past",
    "vb.Signs({'s': {0: 1}}, horizons=10**5)": "horizons: 100,000 is past",
    "vb.compare_densities(y[:, 0], models, train=100, grid=10**7)": "grid: 10,000,000 is past",
    "fit.bootstrap(300_000, bias='none').irf(50_000).std_error": "draws, 300,000 in all, times",
    "vb.fit(y, 1, exclude=vast)": "exclude: there is no row 999999999999",
    "vb.fit_many([y, y], 1, exclude=itertools.repeat(0))": "exclude has more entries",
    "fit.counterfactual(0, during=vast)": "during: there is no row 999999999999",
    "fit.irf(2).sel(horizon=vast)": "horizon has more entries",
    "fit.irf(2).scale(vast, axis='shock')": "the list for axis 'shock' has more entries",
    "fit.irf(2).plot(levels=vast)": "levels has more entries",
    "vb.Signs({'s': {0: 1}}, horizons=vast)": "horizons has more entries",
    "vb.backtest(y, 1, train=100, horizon=vast)": "horizon has more entries",
    "vb.fit(y, 1, exog=vast)": "exog has more entries",
    "fit.spectrum(vast)": "frequencies has more entries than the limit of 10,000,000",
    "windows.irf(2, shocks=itertools.repeat(0))": "an argument has more entries than the limit",
    "fit.irf(2).table(digits=10**9).to_markdown()": "digits: 1,000,000,000 is past the limit of 20",
    "windows.irf(2000).table()": "the values of a table: 1,098,549 is past",
    "vb.fit(noise(300, 60), 1).irf(2).plot()": "the panels of a plot: 3,600 is past",
    "vb.fit(noise(250, 110), 1).historical_decomposition().plot()": "the areas of a plot: 12,100",
    "vb.rolling(noise(20_000, 2), 1, window=100).irf(600).to_frame()": "to_frame() of 47,842,004",
}


@pytest.fixture(scope="module")
def answers():
    # Each thread and pyarrow's own pool would reserve address space, which the cap counts.
    frugal = {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
    done = subprocess.run(
        [sys.executable, "-c", SCRIPT],
        input="\n".join(REQUESTS),
        env=os.environ | frugal | {"ARROW_DEFAULT_MEMORY_POOL": "system"},
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr
    return dict(zip(REQUESTS, map(json.loads, done.stdout.splitlines()), strict=True))


@pytest.mark.skipif(sys.platform != "linux", reason="needs a limit on the address space")
@pytest.mark.parametrize("request_", REQUESTS)
def test_it_is_refused_in_a_process_of_2_gb(answers, request_):
    assert answers[request_].startswith(f"ValueError: {REQUESTS[request_]}")


@pytest.mark.parametrize(("name", "most"), limits.ARGUMENTS.items())
def test_the_limit_itself_is_taken(name, most):
    assert checks.integer(name, most, 0) == most
    with pytest.raises(ValueError, match=f"^{name}: "):
        checks.integer(name, most + 1, 0)


def test_lists_are_taken_up_to_their_limit(monkeypatch):
    monkeypatch.setattr(limits, "ENTRIES", 3)
    for kind in (lambda x: x, list, iter):
        assert limits.listed("dates", kind(range(3))) == [0, 1, 2]
        with pytest.raises(ValueError, match="dates has more entries than the limit of 3"):
            limits.listed("dates", kind(range(4)))
    with pytest.raises(ValueError, match="more entries"):
        limits.listed("dates", range(10**30))


def test_the_docs_state_each_limit():
    page = (Path(__file__).parents[2] / "docs/limits.md").read_text("utf-8")
    rows = [line for line in page.splitlines() if line.startswith("|")]
    for name, most in limits.ARGUMENTS.items():
        assert any(f"`{name}`" in row and f"| {most:,} |" in row for row in rows), name
    for name, most in vars(limits).items():
        if name.isupper() and isinstance(most, int):
            assert f"| {most:,} |" in page, name
