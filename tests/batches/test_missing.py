"""Members with missing values give what their own fits give."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal

import varboot as vb

pytestmark = pytest.mark.filterwarnings("ignore::varboot.DataWarning")
PROCESS = vb.Process([[0.6, 0.2], [0.1, 0.5]], [[1, 0.3], [0.3, 1]])


def sample(seed, *holes, rows=120):
    values = PROCESS.simulate(rows, rng=seed)
    for hole in holes:
        values[hole] = np.nan
    return values


@pytest.mark.parametrize("lags", [2, "aic"])
@pytest.mark.parametrize("dated", [False, True])
def test_members_with_their_own_holes_and_edges(lags, dated):
    holes = [(), (), [(30, 0)], [(30, 1)], [(-2, 0)], [(-2, 1)], [(-1, 0)], [(-1, slice(2))]]
    tables = [sample(seed, *cells) for seed, cells in enumerate(holes)]
    tables.append(sample(9, rows=119))  # as long as the complete part of the ragged ones
    if dated:
        tables = [
            pd.DataFrame(x, pd.period_range("1980Q1", periods=len(x), freq="Q")) for x in tables
        ]
    batch = vb.fit_many(tables[::-1], lags)
    for ask in (
        lambda x: x.nobs,
        lambda x: x.aic,
        lambda x: x.asymptotic().irf(3).std_error,
        lambda x: x.forecast(3, errors="normal").band(0.9).upper,
        lambda x: x.forecast(3).band(0.9).upper,
    ):
        assert_allclose(ask(batch), [ask(vb.fit(x, lags)) for x in tables[::-1]], atol=1e-8)
    assert np.isfinite(batch.bootstrap(39, rng=0).irf(2).band(0.9).upper).all()


def test_a_window_sees_nothing_after_its_last_row():
    """Horizon 1 follows that row, even if it lacks a value."""
    data = sample(0, (99, 0), (100, 0))
    other = np.vstack([data[:100], 5 + data[100:]])
    ours, theirs = (vb.rolling(x, 2, window=90, step=5) for x in (data, other))
    assert_allclose(ours.forecast(2).draws[2], theirs.forecast(2).draws[2])
    alone = vb.fit(data[10:100], 2)
    assert_allclose(ours.coefs[2], alone.coefs)
    assert_allclose(ours.forecast(2).point[2], alone.forecast(3).point[1:])


def test_a_backtest_scores_no_missing_outcome_and_sees_no_later_row():
    data = pd.DataFrame(sample(0, (110, 0)), pd.period_range("1980Q1", periods=120, freq="Q"))
    seen = []

    def method(fit, rng):
        seen.append(fit.data)
        return fit.forecast(1, errors="normal")

    test = vb.backtest(data, 2, train=108, naive="last", methods={"own": method}, workers=1)
    assert_frame_equal(seen[3], data[3:111].rename(columns=str), check_freq=False)
    assert test.excluded.nonzero()[0].tolist() == [2]
    assert np.isnan([test.outcome[2, 0], test.pit[0, 2, 0], test.crps[0, 2, 0]]).all()
    assert_allclose(test.naive[3], [data.iloc[109, 0], data.iloc[110, 1]])
    assert_allclose(test.point[0, 3], vb.fit(data[3:111], 2).forecast(2).point[1])
    errors = data[108:].to_numpy() - test.point[0]
    assert_allclose(test.rmse[0], np.sqrt(np.mean(np.delete(errors, 2, axis=0) ** 2, axis=0)))
    assert_allclose(vb.backtest(data, 2, train=108, draws=400, levels=0.9).point[0], test.point[0])


def test_windows_go_on_through_a_ragged_edge():
    data = sample(0, (-2, 0), (-1, 0))
    last = vb.rolling(data, 2, window=100).forecast(2).point[-1]
    assert_allclose(last, vb.fit(data[20:], 2).forecast(4).point[2:])


def test_windows_stop_where_a_series_is_discontinued():
    assert len(vb.rolling(sample(0, (slice(-30, None), 0)), 2, window=80)) == 11
