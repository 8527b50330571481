"""Members with missing values give what their own fits give."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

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
