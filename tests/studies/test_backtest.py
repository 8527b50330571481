"""Forecasts from each origin, held against what happened."""

import pytest
from numpy.testing import assert_allclose, assert_array_equal

import varboot as vb
from tests import oracle

Y = oracle.sample(3, 90)


@pytest.mark.parametrize("window", ["rolling", "recursive"])
def test_a_backtest_equals_a_loop(window):
    x, options = oracle.sample(1, 90, 1), {"trend": "ct", "seasons": 4}
    test = vb.backtest(
        Y, 1, train=75, window=window, horizon=2, levels=0.7, draws=99, rng=0, exog=x, **options
    )
    assert test.targets.tolist() == list(range(76, 90))
    for i, end in enumerate(range(75, 89)):
        rows = slice(end - 75 if window == "rolling" else 0, end)
        forecast = (
            vb.fit(Y[rows], 1, exog=x[rows], **options)
            .asymptotic()
            .forecast(2, exog=x[end : end + 2])
        )
        region = forecast.region(2, 0.7)
        assert test.hits[1, i, 1, 0] == region.contains(Y[end + 1])
        assert_allclose(test.volumes[1, i, 1, 0], region.volume)
        assert_allclose(test.pit[1, i], forecast.pit(Y[end : end + 2])[1])
        assert_allclose(test.crps[1, i], forecast.crps(Y[end : end + 2])[1])
    assert_array_equal(test.to_frame()["coverage"], test.hits.mean(axis=1).ravel())
    assert len(test.plot().axes) == 9
    assert "forward" in repr(test)
