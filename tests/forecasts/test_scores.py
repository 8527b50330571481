"""Log, energy and variogram scores; paths from elsewhere; and pools."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import integrate, stats
from scipy.spatial.distance import cdist

import varboot as vb
from tests import oracle
from varboot._analysis.forecasts.scores import normal_crps_within

DATA = pd.DataFrame(oracle.sample(3, 80), pd.period_range("2000", periods=80, freq="Q"), [*"abc"])
FIT = vb.fit(DATA, 1)
NORMAL = FIT.forecast(2, errors="normal")
OUTCOME = NORMAL.point + np.array([[0.5, -1, 0.2], [1.5, 0, -0.7]]) * NORMAL.std_error
PATHS = NORMAL.simulate(20_000, rng=0)


def test_the_joint_scores_are_scoringrules(outside):
    values = vb.read_table(outside("inflation_surveys.csv")).to_numpy()
    forecast = vb.Forecast.from_draws(values[:100, None])
    assert_allclose(forecast.energy_score(values[-1:]), 1.305578, atol=5e-7)
    assert_allclose(forecast.variogram_score(values[-1:]), 1.090311, atol=5e-7)


def test_the_energy_score_of_paths_is_its_definition():
    draws = PATHS.draws[:501]
    found = vb.Forecast.from_draws(draws).energy_score(OUTCOME)
    x = draws[:, 1]
    assert_allclose(found[1], cdist(x, OUTCOME[1:]).mean() - cdist(x, x).mean() / 2)


@pytest.mark.parametrize("size", [0, 1e-6, 1, 30, 1e4])
def test_one_variables_energy_score_is_its_crps(size):
    for forecast in (NORMAL.sel(variable="a"), NORMAL.sel(variable="a").simulate(99, rng=0)):
        outcome = forecast.point + size
        assert_allclose(forecast.energy_score(outcome), forecast.crps(outcome)[:, 0], rtol=1e-9)


def test_paths_from_a_normal_law_have_its_scores():
    for score, tolerance in (
        ("energy_score", 0.02),
        ("variogram_score", 0.03),
        ("log_score", 0.05),
    ):
        exact = getattr(NORMAL, score)(OUTCOME)
        assert_allclose(getattr(PATHS, score)(OUTCOME), exact, rtol=tolerance, atol=tolerance / 2)
    assert_allclose(
        NORMAL.log_score(OUTCOME), stats.norm.logpdf(OUTCOME, NORMAL.point, NORMAL.std_error)
    )


def test_the_log_score_of_paths_is_a_density():
    forecast = vb.Forecast.from_draws(np.random.default_rng(0).exponential(size=(60, 1, 1)))
    total = integrate.quad(
        lambda y: np.exp(forecast.log_score([[y]]).item()), -40, 40, points=[0, 5]
    )
    assert_allclose(total[0], 1, rtol=1e-4)


@pytest.mark.parametrize(
    ("lower", "upper"), [(-np.inf, 0), (-1, 0.3), (1, np.inf), (-np.inf, np.inf)]
)
def test_the_normal_crps_of_a_region_is_its_integral(lower, upper):
    def squared_gap(u):
        return (stats.norm.cdf(u, scale=2) - (u >= 0.5)) ** 2

    expected = integrate.quad(squared_gap, max(lower, -30), min(upper, 30), points=[0.5])[0]
    assert_allclose(normal_crps_within(*np.array([0.5, 2, lower, upper])), expected)


def test_anyones_paths_get_the_historys_names_and_dates():
    forecast = vb.Forecast.from_draws(PATHS.draws, history=DATA)
    assert forecast.dates.equals(NORMAL.dates)
    assert_allclose(forecast.point, PATHS.draws.mean(axis=0))
    assert_array_equal(forecast.change(4).band(0.9).upper, PATHS.change(4).band(0.9).upper)
    named = vb.Forecast.from_draws(PATHS.draws[..., ::-1], history=DATA, names=[*"cba"])
    assert_array_equal(named.change(1).sel(variable=[*"abc"]).draws, PATHS.change(1).draws)
    assert len(vb.Forecast.from_draws(PATHS.draws).plot().axes) == 3


@pytest.mark.parametrize(
    ("draws", "words"),
    [
        (np.ones((100, 4)), r"shape \(paths, horizons, variables\), not \(100, 4\)"),
        (np.ones((100, 4, 2)), r"3 variables.*\(100, 4, 2\)"),
        (np.ones((4, 100, 3)), "many paths along the first axis"),
        (np.full((100, 4, 3), np.nan), "NaN"),
        (np.full((100, 4, 3), 500.0), "start near 500.*same units"),
    ],
)
def test_draws_of_the_wrong_shape_are_refused(draws, words):
    with pytest.raises(ValueError, match=words):
        vb.Forecast.from_draws(draws, history=DATA)


def test_a_pool_is_the_mixture():
    other = vb.fit(DATA[["c", "a"]], 0).forecast(2, errors="normal")
    pool = vb.pool({"var": PATHS, "mean": other}, {"mean": 0.25, "var": 0.75})
    parts = [x.sel(variable=["a", "c"]) for x in (NORMAL, other)]
    assert_allclose(pool.point, 0.75 * parts[0].point + 0.25 * parts[1].point)
    pits = [x.pit(OUTCOME[:, ::2]) for x in (pool, *parts)]
    assert_allclose(pits[0], 0.75 * pits[1] + 0.25 * pits[2], atol=0.01)
    assert pool.dates.equals(NORMAL.dates)


@pytest.mark.parametrize(
    ("other", "weights", "words"),
    [
        (NORMAL, [0.5, 0.6], "sum to 1"),
        (NORMAL, [1], "shape"),
        (FIT.forecast(3), None, "2 and 3 horizons"),
        (vb.fit(DATA[:-1], 1).forecast(2), None, "other dates"),
        (vb.fit(DATA + 100, 1).forecast(2), None, "same origin and units"),
        (NORMAL.rename([*"xyz"], "variable"), None, "no variable in common"),
    ],
)
def test_a_pool_of_different_things_is_refused(other, weights, words):
    with pytest.raises(ValueError, match=words):
        vb.pool([NORMAL, other], weights)


@pytest.mark.filterwarnings("ignore::varboot.DataWarning")
def test_a_pool_starts_after_the_values_that_only_some_models_lack():
    late = DATA.copy()
    late.iloc[-1, 2] = np.nan
    var, ar = vb.fit(late, 1).forecast(4), vb.fit(DATA["a"], 1).forecast(4)
    pool = vb.pool([var, ar]).change(1)
    assert pool.dates.equals(ar.dates[:3])
    assert_allclose(pool.point, (var.change(1).point[1:, :1] + ar.change(1).point[:3]) / 2)
