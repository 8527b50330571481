"""A backtest's point forecasts, held against a loop over statsmodels."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from statsmodels.tsa.api import VAR

import varboot as vb


@pytest.mark.parametrize("window", ["rolling", "recursive"])
@pytest.mark.parametrize("naive", ["last", "drift", "mean"])
def test_several_horizons(us, window, naive):
    options = {"window": window, "naive": naive, "methods": "gaussian"}
    tests, y = vb.backtest(us, 2, train="2005Q4", horizon=[4, 1], **options), us.to_numpy()
    train = len(us[:"2005Q4"])
    for h, test in tests.items():
        ends = range(train, len(y) - h + 1)
        samples = [y[(end - train) * (window == "rolling") : end] for end in ends]
        points = np.array([VAR(x).fit(2).forecast(x[-2:], h)[-1] for x in samples])
        simple = {
            "last": [x[-1] for x in samples],
            "drift": [x[-1] + h * (x[-1] - x[0]) / (len(x) - 1) for x in samples],
            "mean": [x.mean(axis=0) for x in samples],
        }[naive]
        ours, theirs = (
            np.sqrt(np.mean((y[train + h - 1 :] - x) ** 2, 0)) for x in (points, simple)
        )
        assert_allclose(test.point[0], points, rtol=1e-8)
        assert_allclose([test.rmse[0], test.relative_rmse[0]], [ours, ours / theirs])
        assert_allclose(tests.accuracy().sel(horizon=h).point[0, 0], ours / theirs)
        assert_array_equal(test.targets, us.index[train + h - 1 :])
    frame = tests.to_frame("forecasts").query("horizon == 4 and variable == 'inflation'")
    assert_array_equal(frame["outcome"], us["inflation"]["2006Q4":])


def test_each_horizon_scores_as_it_does_alone(us):
    own = {"own": lambda fit, rng: fit.bootstrap(99, bias="none", rng=rng).forecast(3)}
    options = {"train": 190, "levels": 0.8, "rng": 0}
    exog = np.cos(np.arange(len(us)))
    for more in ({"methods": own}, {"draws": 99, "exog": exog}):
        tests = vb.backtest(us, 1, horizon=(1, 3), **options, **more)
        alone = vb.backtest(us, 1, horizon=3, **options, **more)
        assert_allclose(tests[3].volumes, alone.volumes)
        assert len(tests[1].targets) == len(alone.targets) + 2


def test_a_naive_mean_leaves_out_excluded_rows(us):
    test = vb.backtest(us, 1, train=198, naive="mean", methods="gaussian", exclude="1980")
    assert_allclose(test.naive[0], us[:-1][us.index[:-1].year != 1980].mean())


def test_slips(us):
    with pytest.raises(TypeError, match="have no dates"):
        vb.backtest(us.to_numpy(), 1, train="2000")
    with pytest.raises(ValueError, match="train: no row is dated 1950"):
        vb.backtest(us, 1, train="1950")
    with pytest.raises(ValueError, match="none twice"):
        vb.backtest(us, 1, train=100, horizon=[1, 1])


def test_an_excluded_spike_leaves_the_drift_alone():
    y = np.arange(100.0) + 0.01 * np.cos(np.arange(100) ** 2)
    y[60] -= 50
    test = vb.backtest(y, 0, train=98, trend="ct", naive="drift", methods="gaussian", exclude=[60])
    assert_allclose(test.naive[:, 0] - y[97:99], 1, atol=0.001)
