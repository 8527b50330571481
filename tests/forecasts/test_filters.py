"""Changes and calendar aggregates of forecasts, against pandas and Gaussian conditioning."""

import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import varboot as vb
from tests import oracle

pytestmark = pytest.mark.filterwarnings("ignore::varboot.DataWarning")
MONTHS = pd.period_range("2000-04", periods=124, freq="M")  # to July 2010
DATA = pd.DataFrame(oracle.sample(2, 124).cumsum(axis=0), MONTHS, ["p", "q"])
FIT = vb.fit(DATA, 2)
PATHS, NORMAL = FIT.forecast(20).simulate(300, rng=0), FIT.forecast(20, errors="normal")


def joined(path, forecast=PATHS, data=DATA):
    return pd.concat([data, pd.DataFrame(path, forecast.dates, data.columns)])


@pytest.mark.parametrize("periods", [1, 12, 30])
def test_a_change_is_that_of_the_data_and_the_path(periods):
    changed = PATHS.change(periods)
    assert_allclose(changed.draws[7], joined(PATHS.draws[7]).diff(periods)[-20:])
    assert_allclose(changed.point, joined(PATHS.point).diff(periods)[-20:])
    assert_allclose(changed._layout.timeline.history, DATA.diff(periods)[periods:])
    assert f"{periods}-month change for p, q" in repr(changed)
    assert_array_equal(PATHS.change(periods, variables="q").draws[..., 0], PATHS.draws[..., 0])


@pytest.mark.parametrize("how", ["mean", "sum", "last"])
@pytest.mark.parametrize(("frequency", "size"), [("Y", 12), ("Q", 3)])
@pytest.mark.parametrize("stamp", [lambda x: x, lambda x: x.to_timestamp(how="end").normalize()])
def test_an_aggregate_is_that_of_whole_periods(how, frequency, size, stamp):
    forecast = vb.fit(DATA.set_axis(stamp(MONTHS)), 2).forecast(20).simulate(300, rng=0)
    found = forecast.aggregate(frequency, how)
    whole = joined(PATHS.draws[3])
    groups = whole.groupby(whole.index.asfreq(frequency))
    expected = groups.agg(how)[groups.size() == size]
    assert found.dates.equals(expected.loc["2010-08":].index)
    assert_allclose(found.draws[3], expected.loc[found.dates])
    assert_allclose(found.change(1).draws[3], expected.diff().loc[found.dates])
    history = found.plot(history=4, levels=[]).axes[0].lines[0].get_ydata()
    assert_allclose(history, expected.drop(found.dates)["p"][-4:])


def test_each_variable_may_have_its_own_aggregate():
    mixed = PATHS.aggregate("Y", {"q": "last"}).point
    assert_allclose(mixed[:, 0], PATHS.aggregate("Y").point[:, 0])
    assert_allclose(mixed[:, 1], PATHS.point[[4, 16], 1])


def test_a_normal_forecast_stays_normal():
    drawn = NORMAL.simulate(100_000, rng=0)
    for step in (lambda x: x.change(3), lambda x: x.aggregate("Q").change(1)):
        assert step(NORMAL).band(0.9).method == "normal"
        assert_allclose(step(NORMAL).std_error, step(drawn).std_error, rtol=0.01)


def test_a_condition_on_a_change_within_its_span_is_one_on_the_level():
    level = DATA["p"].iloc[-12 + 5] + 2.5
    direct = PATHS.conditional(path={"p": {6: level}}).change(12)
    assert_allclose(
        PATHS.change(12).conditional(path={"p": {6: 2.5}}).draws, direct.draws, atol=1e-9
    )


def test_a_condition_on_annual_growth_has_the_normal_conditional_mean():
    path = {"p": {2: 9.0}, "q": {1: -1.0}}
    paths = FIT.forecast(20, errors="iid").aggregate("Y").change(1)
    found = pickle.loads(pickle.dumps(paths)).conditional(path=path)
    assert_array_equal(found.draws[:, 1, 0], 9)
    assert_allclose(found.point, NORMAL.aggregate("Y").change(1).conditional(path=path).point)


def test_more_paths_can_be_drawn_afterwards():
    assert_allclose(FIT.forecast(20).change(2).simulate(300, rng=0).draws, PATHS.change(2).draws)


def test_a_missing_value_is_drawn_from_its_brownian_bridge():
    """Between two values of a random walk, one has their mean and half a step's variance."""
    walk = pd.Series(np.random.default_rng(0).normal(size=1200).cumsum(), name="w")
    walk.index = pd.period_range(end="2010-12", periods=1200, freq="M")
    walk.iloc[-3] = np.nan
    still = vb.Forecast.from_draws(np.full((4000, 12, 1), walk.iloc[-1]), history=walk)
    change = still.change(12)
    assert_allclose(change.point[9], walk.iloc[-1] - walk.iloc[[-4, -2]].mean(), atol=0.01)
    assert_allclose(change.std_error.ravel(), 0.5**0.5 * (np.arange(12) == 9), rtol=0.1)
    growth = still.aggregate("Y").change(1)
    assert_allclose(growth.draws[:, 0], change.draws.mean(axis=1), atol=1e-9)
    normal = vb.fit(walk, 1).forecast(12, errors="normal")
    added = normal.change(12).std_error ** 2 - normal.std_error**2
    assert_allclose(added, change.std_error**2, rtol=0.1, atol=1e-9)


def test_known_values_of_a_ragged_edge_stay_known():
    ragged = DATA.copy()
    ragged.iloc[-2:, 1] = np.nan
    change = vb.fit(ragged, 2).forecast(6).change(12)
    assert_allclose(change.band(0.9).upper[:2, 0], DATA["p"].diff(12)[-2:])
    with pytest.raises(ValueError, match="known to be"):
        change.conditional(path={"p": [0.0]})
    held = change.conditional(path={"p": {4: 1.0}})
    assert_allclose(held.draws[:, :2, 0], change.draws[:, :2, 0])


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: PATHS.change(125), "reaches back 125 rows"),
        (lambda: PATHS.change(0), "periods must be at least 1"),
        (lambda: PATHS.sel(horizon=[2, 3]).change(), "every horizon from the first"),
        (lambda: PATHS.transform(lambda x: x.cumsum(axis=1)).change(), "reaches back"),
        (lambda: FIT.forecast(4).aggregate("Y"), "that takes horizon=5"),
        (lambda: PATHS.aggregate("Q").aggregate("Q"), "monthly dates"),
        (lambda: PATHS.aggregate("Y", "median"), "how must be one of"),
        (lambda: vb.fit(DATA.to_numpy(), 1).forecast(12).aggregate("Y"), "quarterly dates"),
        (
            lambda: (
                vb.fit(DATA.set_axis(pd.period_range("1980", periods=124, freq="Q-NOV")), 1)
                .forecast(8)
                .aggregate("Y")
            ),
            "calendar ones",
        ),
    ],
)
def test_what_has_no_answer_is_refused(call, words):
    with pytest.raises(ValueError, match=words):
        call()


def test_the_data_are_no_outcome_for_a_forecast_of_their_changes():
    change = vb.fit(DATA[:-12], 2).forecast(12, errors="normal").change(12).rename({"p": "pi"})
    assert np.isfinite(change.crps(DATA.diff(12))).all()
    for call in (change.crps, change.plot):
        with pytest.raises(ValueError, match=r"history \(12-month change\).*data.diff"):
            call(DATA)


def test_a_path_in_other_units_is_pointed_out():
    with pytest.warns(vb.DataWarning, match="call change"):
        PATHS.conditional(path={"p": 2.0})


def test_one_number_fixes_only_the_values_that_are_to_come():
    ragged = DATA.copy()
    ragged.iloc[-2:, 1] = np.nan
    held = vb.fit(ragged, 2).forecast(4).change(1).conditional(path={"p": 1.0})
    assert_allclose(held.point[:, 0], [*DATA["p"].diff()[-2:], 1, 1])


def test_two_filters_find_the_same_missing_value():
    holed = DATA.copy()
    holed.iloc[-3, 0] = np.nan
    normal = vb.fit(holed, 1).forecast(6, errors="normal")
    expected = normal.simulate(50_000, rng=0).change(3).change(3).std_error
    assert_allclose(normal.change(3).change(3).std_error, expected, rtol=0.015)
    assert_allclose(
        normal.change(3).simulate(50_000, rng=0).change(3).std_error, expected, rtol=0.02
    )


def test_different_filters_are_not_pooled():
    with pytest.raises(ValueError, match="different things"):
        vb.pool([PATHS.change(1), PATHS.change(2)])
