"""Windows cost what their table does, however long they grow."""

import tracemalloc

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import varboot as vb
from tests import oracle
from varboot._interface.batches import expanding, fits

Y = oracle.sample(3, 4000)
X = np.random.default_rng(1).standard_normal(4000)


def peak(job):
    tracemalloc.start()
    try:
        job()
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize("terms", [{"seasons": 12}, {"exog": X}, {"exclude": [5]}])
@pytest.mark.parametrize("windows", [{"window": 200, "expanding": True}, {"window": 2000}])
def test_no_window_keeps_a_copy_of_its_rows(terms, windows):
    """Even one number for each row of each window would take 32 MB."""
    batch = vb.rolling(Y, 2, **windows, **terms)
    assert peak(batch._lazy.fits.stacks) < 3e6


def test_windows_are_of_a_kind_if_their_terms_and_exclusions_are_the_same():
    batch = vb.rolling(Y[:60], 1, window=20, seasons=4, exclude=[50])
    kinds = batch._lazy.fits.members.kinds
    designs = [(start % 4, 50 - start if start > 30 else None) for start in range(41)]
    assert (kinds[:, None] == kinds).tolist() == [[a == b for a in designs] for b in designs]


def test_expanding_windows_factor_each_row_a_few_times(monkeypatch):
    counts, triangle = [], expanding.triangle

    def counted(rows):
        counts.append(rows.shape[0] * rows.shape[1])
        return triangle(rows)

    monkeypatch.setattr(expanding, "triangle", counted)
    monkeypatch.delattr(fits, "_fit_by_normal_equations")
    vb.rolling(Y, 2, window=50, expanding=True)
    assert len(Y) < sum(counts) < 30 * len(Y)


@pytest.fixture
def all_are_long(monkeypatch):
    monkeypatch.setattr(fits, "_LONG_WINDOW", 0)


@pytest.mark.filterwarnings("ignore:.*the most that were searched")
@pytest.mark.parametrize(
    ("lags", "options"),
    [
        (2, {}),
        (0, {"trend": "n"}),
        (3, {"trend": "ctt", "seasons": 12, "divisor": "nobs"}),
        (1, {"exog": X[:1600], "exclude": [5, 6, 31]}),
        ("aic", {"max_lags": 4}),
    ],
)
def test_long_expanding_windows_are_their_single_fits(all_are_long, lags, options):
    y = Y[:1600].cumsum(axis=0) * [1, 1e6, 1e-6] + [1e3, 0, 0]
    batch = vb.rolling(y, lags, window=40, step=13, expanding=True, **options)
    for i in (0, 1, 2, 17, 64, 120):
        own = {name: x[: 40 + 13 * i] if name == "exog" else x for name, x in options.items()}
        single = vb.fit(y[: 40 + 13 * i], lags, **own)
        units = np.sqrt(np.diag(single.sigma))
        gaps = (batch.coefs[i, : single.lags] - single.coefs) * units / units[:, None]
        assert_allclose(gaps, 0, atol=1e-9)
        assert_allclose(batch.sigma[i], single.sigma, rtol=1e-8)
        assert_allclose(batch.intercept[i], single.intercept, rtol=1e-7)


def test_long_expanding_windows_leave_out_the_pandemic_and_those_that_are_collinear(all_are_long):
    data = pd.DataFrame(Y[:1600], pd.period_range("1890-01", periods=1600, freq="M"))
    data.loc["2020-03":"2020-06"] *= 30
    step = pd.Series(np.arange(1600) >= 100, data.index, float, "step")
    with pytest.warns(vb.VarbootWarning):
        batch = vb.rolling(data, 2, window=50, expanding=True, exog=step)
    assert list(batch.failed) == list(data.index[49:100])
    assert batch.nobs[-1] < 1598
    for i in (51, 1520, -1):
        assert_allclose(batch.coefs[i], batch[i].coefs, atol=1e-12)
        assert_allclose(batch.sigma[i], batch[i].sigma)


@pytest.mark.parametrize("options", [{"seasons": 4, "exclude": [60]}, {"zeros": {0: 1}}])
def test_criteria_take_no_design_for_each_window(options, monkeypatch):
    batch = vb.rolling(Y[:99], 2, window=70, expanding=True, **options)
    singles, designs, design = list(batch), [], fits.Fits.design
    monkeypatch.setattr(fits.Fits, "design", lambda *x: designs.append(x) or design(*x))
    for name in ("aic", "loglik"):
        assert_allclose(getattr(batch, name), [getattr(fit, name) for fit in singles])
    assert len(designs) == 2
