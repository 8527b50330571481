"""Forecasts from holes and a ragged edge, against the joint normal law of all the rows."""

import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import varboot as vb

pytestmark = pytest.mark.filterwarnings("ignore::varboot.DataWarning")
COEFS = [[[0.5, 0.2, 0], [0.1, 0.6, 0.1], [0, 0.3, 0.4]], np.diag([0.2, -0.2, 0.3])]
SIGMA = [[1, 0.5, 0.3], [0.5, 1, 0.4], [0.3, 0.4, 1]]
Y = vb.Process(COEFS, SIGMA, intercept=[1, 2, 3]).simulate(1200, rng=0)
DATES = pd.period_range(end="2018-12", periods=len(Y), freq="M")
# The missing cells, counted from the end, and how many rows follow the last complete one
PATTERNS = {
    "a hole among the lags": ([(-2, 1)], 0),
    "a chain of holes": ([(-5, 0), (-4, 2), (-2, 0), (-2, 1), (-2, 2)], 0),
    "a ragged edge": ([(-2, 2), (-1, 1), (-1, 2)], 2),
    "both": ([(-500, 1), (-5, 0), (-3, 0), (-2, 2), (-1, 1), (-1, 2)], 3),
}


def holed(cells):
    values = Y.copy()
    values[tuple(np.transpose(cells))] = np.nan
    return pd.DataFrame(values, DATES, list("abc"))


def exact(fit, data, edge, horizon, path=None, drift=None):
    """The mean and standard deviations, by conditioning the last 10 rows and the future."""
    rows, k = 10 + max(horizon - edge, 0), 3
    given = np.vstack([data.to_numpy()[-10:], np.full((rows - 10, k), np.nan)])
    for (step, j), value in (path or {}).items():
        given[10 - edge + step - 1, j] = value
    polynomial = np.eye((rows + 2) * k)
    for lag, a in enumerate(fit.coefs, 1):
        polynomial -= np.kron(np.eye(rows + 2, k=-lag), a)
    inverse, before = np.linalg.inv(polynomial[6:, 6:]), data.to_numpy()[-12:-10].ravel()
    drift = np.tile(fit.intercept, (rows, 1)) if drift is None else drift[:rows]
    mean = inverse @ (drift.ravel() - polynomial[6:, :6] @ before)
    cov, seen = inverse @ np.kron(np.eye(rows), fit.sigma) @ inverse.T, ~np.isnan(given.ravel())
    gain = np.linalg.solve(cov[np.ix_(seen, seen)], cov[seen]).T
    mean, cov = mean + gain @ (given.ravel() - mean)[seen], cov - gain @ cov[seen]
    found = np.array([mean, np.sqrt(np.abs(cov.diagonal()))]).reshape(2, rows, k)
    return found[:, 10 - edge :][:, :horizon]


@pytest.mark.parametrize("horizon", [1, 5])
@pytest.mark.parametrize(("cells", "edge"), PATTERNS.values(), ids=PATTERNS)
def test_the_law_is_that_given_all_that_is_known(cells, edge, horizon):
    data = holed(cells)
    fit = vb.fit(data, 2)
    mean, errors = exact(fit, data, edge, horizon)
    normal, paths = fit.forecast(horizon, errors="normal"), fit.forecast(horizon)
    assert_allclose([normal.point, normal.std_error], [mean, errors], atol=1e-6)
    assert normal.dates[0] == DATES[-1 - edge] + 1
    assert_allclose(paths.point, mean)
    assert_allclose(paths.draws.mean(axis=0), mean, atol=0.15)
    assert_allclose(paths.std_error, errors, rtol=0.1, atol=1e-6)
    delta = fit.asymptotic().forecast(horizon)
    assert_allclose([delta.point, delta.std_error], [mean, errors], rtol=0.02, atol=1e-6)
    process = vb.Process(fit.coefs, fit.sigma, intercept=fit.intercept)
    assert_allclose(process.forecast(horizon, history=data).point, mean)
    assert_allclose(fit.forecast(horizon, history=data).draws, paths.draws)


@pytest.mark.parametrize(("cells", "edge"), PATTERNS.values(), ids=PATTERNS)
def test_a_condition_is_met_together_with_the_known_values(cells, edge):
    data = holed(cells)
    fit, step = vb.fit(data, 2), max(edge, 1)
    mean, errors = exact(fit, data, edge, 6, {(step, 2): 25.0, (5, 0): 3.0})
    path = {"c": {step: 25.0}, "a": {5: 3.0}}
    normal = fit.forecast(6, errors="normal").conditional(path=path)
    assert_allclose([normal.point, normal.std_error], [mean, errors], atol=1e-6)
    stored = pickle.loads(pickle.dumps(fit.forecast(6, errors="iid")))
    paths = stored.conditional(path=path)
    assert_allclose(paths.point, mean, atol=0.02)
    assert_allclose(paths.std_error, errors, rtol=0.15, atol=1e-6)


def test_trend_seasons_and_exog_go_on_through_the_edge():
    data, x = holed(PATTERNS["both"][0]), np.cos(np.arange(len(Y) + 2.0))
    exog = pd.Series(x, pd.period_range(DATES[0], periods=len(x)), name="x")
    fit = vb.fit(data.add(3 * x[:-2], axis=0), 2, trend="ct", seasons=12, exog=exog)
    t = np.arange(len(Y) - 10, len(x))
    terms = np.c_[t**0, t + 1, (t[:, None] % 12 == np.arange(11)) - 1 / 12]
    drift = terms @ fit.coefficients("deterministic").point
    drift += x[t, None] * fit.coefficients("exog").point
    mean = exact(fit, fit.data, 3, 5, drift=drift)[0]
    for horizon in (1, 5):
        assert_allclose(fit.forecast(horizon, exog=exog).point, mean[:horizon])
    with pytest.raises(ValueError, match="exog is needed that far"):
        fit.forecast(1, exog=[0.0])


def known_values_stay(forecast, data):
    known = data.reindex(forecast.dates).to_numpy()
    seen = ~np.isnan(known)
    band = forecast.band(0.9)
    for values in (forecast.point, band.lower, band.upper):
        assert_allclose(values[seen], known[seen], rtol=1e-12)
    assert seen.any()


@pytest.mark.parametrize("errors", ["auto", "normal"])
def test_scenarios_keep_the_known_values(errors):
    data = holed(PATTERNS["a ragged edge"][0])
    fit = vb.fit(data, 2)
    base = fit.forecast(6, errors=errors)
    known_values_stay(base, data)
    later = fit.scenario(6, {"b": {3: 2.0}}, errors=errors)
    known_values_stay(later, data)
    responses = fit.irf(3).point[:, :, 1]
    assert_allclose((later.point - base.point)[2:], 2 * responses, atol=1e-10)
    # The last Cholesky shock moves only c, which the last row lacks.
    early = fit.scenario(6, {"c": {2: 1.0}}, errors=errors)
    known_values_stay(early, data)
    assert_allclose((early.point - base.point)[1:], fit.irf(4).point[:, :, 2], atol=1e-10)
    steered = fit.scenario(6, "b", path={"b": {2: 7.0, 4: 8.0}}, errors=errors)
    known_values_stay(steered, data)
    assert_array_equal(steered.band(0.9).upper[[1, 3], 1], [7, 8])
    with pytest.raises(ValueError, match="values up to horizon 2"):
        fit.scenario(6, {"a": [1.0]}, errors=errors)
    with pytest.raises(ValueError, match=r"'a' at horizon 1.*known to be"):
        base.conditional(path={"a": [0.0]})
    same = base.conditional(path={"a": [Y[-2, 0], Y[-1, 0], 1.0]})
    assert_allclose(same.point, base.conditional(path={"a": {3: 1.0}}).point)


def test_a_missing_change_hides_only_the_earlier_levels():
    forecast = vb.fit(holed([(-4, 0)]), 2).forecast(2).levels(diff={"a": 100.0})
    drawn = forecast.plot(history=6).axes[0].lines[0].get_ydata()
    assert_allclose(drawn, [np.nan] * 2 + [100 - Y[-i:, 0].sum() for i in (3, 2, 1)] + [100])


def test_a_history_needs_one_complete_run_of_lags():
    with pytest.raises(ValueError, match="2 complete rows in a run"):
        vb.fit(Y, 2).forecast(2, history=holed([(-2, 0)]).to_numpy()[-3:])


def test_one_value_at_a_far_horizon_needs_no_matrix_of_the_whole_path():
    boot = vb.fit(Y, 2).bootstrap(40, rng=0)
    assert (boot.forecast(8000).conditional(path={0: {8000: 1.0}}).draws[:, -1, 0] == 1).all()
    assert (boot.scenario(8000, 0, path={0: {8000: 1.0}}).draws[:, -1, 0] == 1).all()


def test_levels_start_from_the_origin_of_a_ragged_edge():
    levels = pd.DataFrame(Y.cumsum(axis=0), DATES, list("abc"))
    forecast = vb.fit(holed([(-2, 2), (-1, 2)]), 2).forecast(3)
    assert_allclose(forecast.levels(diff={"a": levels["a"]}).point[:2, 0], levels["a"][-2:])
    with pytest.raises(ValueError, match="the level in the last complete row"):
        forecast.levels(diff={"a": levels["a"].iloc[-1]})
    marks = [line for line in forecast.plot().axes[0].lines if line.get_label() == "known"]
    assert_allclose(marks[0].get_ydata(), Y[-2:, 0])


def test_paths_go_through_a_level_that_follows_a_missing_one():
    """The reference conditions the normal law on the sum of the two missing changes."""
    levels = pd.DataFrame(Y.cumsum(axis=0), DATES, list("abc"))
    later = pd.Series(1e3, DATES[-3:] + 3)  # which the forecast must not look at
    series = pd.concat([levels["a"].mask(DATES[-3] == DATES), later])
    normal = vb.fit(holed([(-3, 0), (-2, 0), (-1, 1)]), 3).forecast(5, errors="normal")
    found = normal.simulate(100_000, rng=0).levels(diff={"a": series})
    assert_allclose(found.draws[:, 1:3, 0], np.tile(levels["a"][-2:], (100_000, 1)))
    assert found._layout.timeline.known[:, 0].tolist() == [False, True, True, False, False]
    cov, sums = normal._spread @ normal._spread.T, np.isin(np.arange(15), [0, 3])
    gain = cov @ sums / (sums @ cov @ sums)
    mean = normal.point.ravel() + gain * (Y[-3:-1, 0].sum() - normal.point[:2, 0].sum())
    variances = np.diag(cov) - gain * (cov @ sums)
    assert_allclose(found.point[:, 1:], mean.reshape(5, 3)[:, 1:], atol=0.02)
    assert_allclose(found.point[0, 0], levels["a"].iloc[-4] + mean[0], atol=0.02)
    assert_allclose(found.std_error[0, 0] ** 2, variances[0], rtol=0.02)


def test_conditions_that_a_known_level_would_break_are_refused():
    levels = {"a": pd.Series(Y[:, 0].cumsum(), DATES).mask(DATES[-3] == DATES)}
    forecast = vb.fit(holed([(-3, 0), (-2, 0), (-1, 1)]), 1).forecast(4)
    with pytest.raises(ValueError, match="call levels first"):
        forecast.conditional(lower={"a": {1: 0}}).levels(diff=levels)
    with pytest.raises(ValueError, match="do not lead to the known levels"):
        forecast.conditional(path={"a": [1, 1]}).levels(diff=levels)
    found = forecast.conditional(path={"b": {4: 1.0}}).levels(diff=levels)
    assert_allclose(found.draws[:, [1, 3], [0, 1]] - [levels["a"].iloc[-2], 1], 0, atol=1e-9)


def test_levels_in_another_scale_than_the_models_are_refused():
    levels = pd.Series(np.exp(Y[:, 0].cumsum() / 1200), DATES)
    forecast = vb.fit(holed([(-9, 0)]), 1).forecast(2)
    with pytest.raises(ValueError, match="changes are 12 times those of diff"):
        forecast.levels(log="a", diff={"a": levels}, scale=100)


def test_a_value_between_two_holes_is_plotted():
    figure = vb.fit(holed([(-9, 0), (-7, 0)]), 2).forecast(3, errors="normal").plot()
    dots = [[x.get_ydata() for x in panel.lines if x.get_marker() == "."] for panel in figure.axes]
    assert dots == [[Y[-8, 0]], [], []]


def test_a_hole_in_seasonal_data_is_no_shock():
    """Under seasons=4, the size of the seasons changes nothing."""
    rng = np.random.default_rng(0)
    y = vb.Process([0.9], 1).simulate(160, errors=rng.normal(size=(160, 1)), start=[[0]])[:, 0]
    y[60:90] *= 2
    y[[-4, -13]] = np.nan
    dates = pd.period_range(end="2022Q4", periods=160, freq="Q")
    fits = [
        vb.fit(pd.Series(y + size * np.tile([-1, 0, 0, 1], 40), dates), 2, seasons=4)
        for size in (0, 40)
    ]
    assert fits[1].excluded == fits[0].excluded
    assert_allclose(*(fit.forecast(1).std_error for fit in fits), rtol=0.03)


def test_a_jump_in_the_edge_raises_the_volatility():
    data = pd.DataFrame(vb.Process(COEFS, SIGMA).simulate(600, errors=vb.GARCH(0.2, 0.7), rng=0))
    data.iloc[-1, 0] = np.nan
    calm = vb.fit(data, 2).forecast(2).std_error[1, 1]
    data.iloc[-1, 1] += 20
    assert vb.fit(data, 2).forecast(2).std_error[1, 1] > 3 * calm


def test_missing_exog_is_never_taken_for_known():
    data, x = holed([(-8, 0)]), np.cos(np.arange(len(Y), dtype=float))
    x[-8] = np.nan
    with pytest.raises(ValueError, match=r"exog is missing in .*2018-05"):
        vb.fit(data[:-6], 2, exog=x[:-6]).forecast(1, exog=[0.0])
    test = vb.backtest(data, 2, train=len(Y) - 12, horizon=2, exog=x, methods="gaussian")
    # Two forecasts pass through that row, and two have it among their lags.
    assert test.excluded.nonzero()[0].tolist() == [3, 4, 5, 6]
    assert_array_equal(np.isnan(test.point[0, :, 0]), test.excluded)


def test_an_edge_that_tells_nothing_of_a_series_leaves_its_volatility():
    data = np.random.default_rng(0).standard_normal((400, 2))
    data[100:140, 1] *= 4
    data[-23:, 1] *= 4
    cut = vb.fit(data[:-3], 1, exclude=None).forecast(1).std_error[0, 1]
    data[-3:, 1] = np.nan
    assert_allclose(vb.fit(data, 1, exclude=None).forecast(1).std_error[0, 1], cut, rtol=0.05)


def test_levels_refuse_a_start_whose_row_is_in_doubt():
    levels = pd.DataFrame(Y.cumsum(axis=0))
    forecast = vb.fit(levels.diff().dropna().reset_index(drop=True), 2).forecast(2)
    with pytest.raises(TypeError, match="must be a number"):
        forecast.levels(diff={0: levels[0]})
    with pytest.raises(ValueError, match="last complete row"):
        vb.fit(holed([(-1, 2)]).to_numpy(), 2).forecast(2).levels(diff={0: 1.0})
