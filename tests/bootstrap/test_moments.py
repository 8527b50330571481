"""Instrumented and regime shocks under the default scheme, which draws their moments apart."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import varboot as vb

IMPACT = np.linalg.inv([[1, 0, -0.3], [-0.5, 1, 0.2], [0.3, -0.4, 1]])
PROCESS = vb.Process(0.5 * np.eye(3), IMPACT @ IMPACT.T)
ROWS, BREAK = 400, 200
quietly = pytest.mark.filterwarnings("ignore::varboot.VarbootWarning")


def series(shocks):
    return PROCESS.simulate(len(shocks), errors=shocks @ IMPACT.T, start=np.zeros((1, 3)))


def sample(kind, rng):
    """The data, and the assumption that identifies their first shocks."""
    shocks, noise = rng.standard_normal((ROWS, 3)), rng.standard_normal((ROWS, 2))
    z = shocks[:, :2] @ [[1, 0.4], [-0.3, 1]] + 0.5 * noise
    one = shocks[:, 0] + 0.5 * noise[:, 0]
    if kind in ("ls", "ml"):
        shocks[BREAK:] *= [0.3, 1, 3]
        return series(shocks), vb.Regimes(BREAK, method=kind)
    instruments = {
        "dense": one,
        "zeros": np.where(noise[:, 1] > 0.7, one, 0),
        "late": np.where(np.arange(ROWS) < 300, np.nan, one),
        "two": z,
    }
    return series(shocks), vb.Proxy(instruments[kind], [0, 1] if kind == "two" else 0)


@quietly
@pytest.mark.parametrize("kind", ["dense", "zeros", "late", "two", "ls", "ml"])
def test_the_draws_spread_as_the_estimates_do(kind):
    """A shock's size has a wider law by design, so its direction is compared on its own."""
    own, sizes, drawn, drawn_sizes = [], [], [], []
    for seed in range(400):
        y, rule = sample(kind, np.random.default_rng(seed))
        fit = vb.fit(y, 1)
        impact = fit.irf(0, identify=rule).point[0, :, 0]
        own.append(impact[1:] / impact[0])
        sizes.append(impact[0])
        if seed < 25:
            impacts = fit.bootstrap(99, bias_draws=20, rng=seed).irf(0, identify=rule).draws
            drawn.append(np.std(impacts[:, 0, 1:, 0] / impacts[:, 0, :1, 0], axis=0))
            drawn_sizes.append(stats.iqr(impacts[:, 0, 0, 0], scale="normal"))
    assert_allclose(np.mean(drawn, axis=0), np.std(own, axis=0), rtol=0.2)
    assert 0.85 < np.mean(drawn_sizes) / np.std(sizes) < 1.5


@quietly
def test_an_instrumented_shocks_size_is_covered_under_garch():
    def trial(rng):
        shocks = vb.GARCH(0.1, 0.85).draw(rng, 240, 3)
        proxy = vb.Proxy(shocks[:, 0] + 0.5 * rng.standard_normal(240), 0)
        fit = vb.fit(series(shocks), 1, exclude=None)
        ours = fit.bootstrap(99, rng=rng).irf(0, identify=proxy).band(0.9)
        iid = fit.bootstrap(99, bias="pope", rng=rng).irf(0, identify=proxy).band(0.9)
        return [band.contains(IMPACT[None, :, :1]).ravel() for band in (ours, iid)]

    ours, iid = vb.monte_carlo(trial, 200, rng=0, workers=1).mean
    assert iid[0] < 0.7
    assert 0.8 < ours.min() <= ours.max() < 0.98


@quietly
def test_a_regime_shocks_size_is_covered_under_garch():
    def trial(rng):
        shocks = vb.GARCH(0.1, 0.85).draw(rng, ROWS, 3)
        shocks[BREAK:] *= [0.2, 1, 5]
        fit, rule = vb.fit(series(shocks), 1, exclude=None), vb.Regimes(BREAK, method="ls")
        boots = (fit.bootstrap(99, rng=rng), fit.bootstrap(99, bias="pope", regimes=BREAK, rng=rng))
        bands = [x.irf(0, identify=rule).band(0.9, method="shifted-hull") for x in boots]
        return [band.contains(IMPACT[None])[0].diagonal().mean() for band in bands]

    ours, iid = vb.monte_carlo(trial, 150, rng=0, workers=1).mean
    assert iid < 0.7
    assert 0.8 < ours < 0.98


@quietly
@pytest.mark.parametrize("kind", ["dense", "late", "two", "ls", "ml"])
@pytest.mark.parametrize("lags", [2, "aic"])
def test_the_pandemics_size_hardly_reaches_the_draws(kind, lags):
    y, rule = sample(kind, np.random.default_rng(0))
    dates = pd.period_range(end="2024-12", periods=ROWS, freq="M")
    row, draws = dates.get_loc("2020-04"), []
    for size in (40, 90):
        moved = y.copy()
        moved[row] -= size
        fit = vb.fit(pd.DataFrame(moved, dates), lags)
        assert len(fit.excluded)
        draws.append(fit.bootstrap(39, bias_draws=39, rng=0).irf(2, identify=rule).draws)
    assert np.isfinite(draws).all()
    # The samples pass through the excluded dates, so a trace of them is left in the later lags.
    assert np.abs(draws[0] - draws[1]).mean() < 0.03 * draws[0].std(axis=0).mean()
    calm = vb.fit(y, fit.lags).bootstrap(199, rng=0).irf(2, identify=rule).std_error
    assert 0.75 < draws[1].std(axis=0).mean() / calm.mean() < 1.5


@quietly
def test_an_instrument_with_few_events_leaves_out_the_draws_that_have_none():
    """A draw of n dates misses all three events with a chance of (1 - 3 / n)^n, or about 5%."""
    shocks = np.random.default_rng(0).standard_normal((ROWS, 3))
    events = np.where(shocks[:, 0] >= np.sort(shocks[1:, 0])[-3], shocks[:, 0], 0)
    estimate = vb.fit(series(shocks), 1).bootstrap(999, rng=0).irf(1, identify=vb.Proxy(events, 0))
    assert estimate.n_missing == pytest.approx(999 * np.exp(-3), abs=21)
    assert estimate.band(0.9).contains(estimate.point).all()
