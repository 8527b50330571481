"""A fit's own forecasts and scenarios: least squares' point, and the default bootstrap's paths."""

import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import varboot as vb
from tests import oracle
from varboot._uncertainty.bootstrap.run import BootstrapRun

Y = oracle.sample(3, 120)
FIT = vb.fit(Y, 2)
PROCESS = vb.Process([[0.6, 0.1], [0.2, 0.5]], [[1, 0.4], [0.4, 1]], intercept=[1, 0])


def with_spreads(spreads, seed=0):
    shocks = np.random.default_rng(seed).standard_normal((len(spreads), 2)) * spreads[:, None]
    return PROCESS.simulate(len(spreads), errors=shocks, rng=0)


# Calm and stormy spells, of which the last is stormy
STORMY = with_spreads(np.repeat([1.0, 3, 1, 3, 1, 3], [80, 20, 80, 20, 80, 20]))


def test_the_point_is_the_least_squares_recursion_and_draws_nothing(monkeypatch):
    monkeypatch.delattr(BootstrapRun, "__init__")
    b, y = oracle.regress(oracle.regressors(Y, 2), Y[2:]), list(Y)
    for _ in range(4):
        y.append(np.r_[1, y[-1], y[-2]] @ b)
    forecast = vb.fit(Y, 2).forecast(4)
    assert_allclose(forecast.point, y[-4:])
    assert_allclose((2 * forecast).sel(variable=1).point, 2 * forecast.point[:, [1]])
    with pytest.raises(TypeError):
        forecast.band()


@pytest.mark.parametrize("lags", [2, "aic"])
@pytest.mark.parametrize("errors", ["auto", "iid", "garch"])
def test_it_is_the_default_bootstraps_forecast(lags, errors):
    fit = vb.fit(Y, lags)
    for seed, ours in enumerate(
        [fit.forecast(3, errors=errors), fit.forecast(3, errors=errors, rng=1)]
    ):
        theirs = fit.bootstrap(rng=seed).forecast(3, errors=errors)
        assert_array_equal(ours.point, theirs.point)
        assert_array_equal(ours.draws, theirs.draws)
        assert ours.band().recipe == theirs.recipe


def drawn_slopes(fit, **options):
    """(B, p, K, K). Paths with one seed share their shocks, so they differ by the slopes alone."""
    p, k = fit.coefs.shape[:2]

    def first_step(history):
        return fit.forecast(1, history=history, errors="iid", **options).draws[:, 0]

    units = np.eye(p * k).reshape(-1, p, k)[:, ::-1]
    moves = np.array([first_step(unit) for unit in units]) - first_step(np.zeros((p, k)))
    return moves.reshape(p, k, -1, k).transpose(2, 0, 3, 1)


def robust_covariance(x, u):
    """White's, times n / (n - m)."""
    influence = np.linalg.pinv(x) * u
    return influence @ influence.T * len(x) / (len(x) - x.shape[1])


def assert_law(draws, mean, cov):
    """Within four Monte Carlo errors, at most."""
    spreads, error = np.sqrt(np.diag(cov)), 4 / np.sqrt(len(draws))
    assert_allclose((draws.mean(axis=0) - mean) / spreads, 0, atol=error)
    assert_allclose((np.cov(draws.T) - cov) / np.outer(spreads, spreads), 0, atol=2**0.5 * error)


@pytest.mark.parametrize("model", ["plain", "exog", "zeros", "exclude"])
def test_coefficients_have_the_robust_covariance_around_the_corrected_estimate(model):
    y, exog = STORMY[-130:], oracle.sample(1, 130, 1) if model == "exog" else None
    zeros = np.zeros((2, 2, 2), dtype=bool)
    zeros[1, 0, 1] = model == "zeros"
    rows = [20, 21, 22] if model == "exclude" else []
    fit = vb.fit(y, 2, exog=exog, zeros=zeros if zeros.any() else None, exclude=rows or None)
    draws = drawn_slopes(fit, exog=None if exog is None else [0.0])
    bias = "pope" if model == "plain" else "bootstrap"
    corrected = fit.bootstrap(9, scheme="robust", bias=bias, rng=0).coefficients().point
    assert not np.allclose(corrected, fit.coefs, atol=0.005)
    assert_allclose(draws[:, zeros], 0, atol=1e-12)
    kept = np.isin(np.arange(2, 130), rows, invert=True)
    x = oracle.regressors(y, 2, exog=exog)[kept]
    for i, free in enumerate(~zeros.swapaxes(0, 1)):
        own, slopes = x[:, np.r_[np.ones(x.shape[1] - 4, dtype=bool), free.ravel()]], free.sum()
        u = y[2:][kept, i] - own @ np.linalg.lstsq(own, y[2:][kept, i])[0]
        cov = robust_covariance(own, u)[-slopes:, -slopes:]
        assert_law(draws[:, :, i][:, free], corrected[:, i][free], cov)


def test_with_a_rank_the_draws_keep_it_and_have_the_error_correction_covariance():
    """Beta converges so fast that the other coefficients' law is that of a known beta."""
    process = vb.Process([[[0.9, 0.3], [0.2, 1.0]], -0.2 * np.eye(2)], np.eye(2))
    shocks = np.random.default_rng(0).standard_normal((800, 2)) * np.repeat([[1], [3]], 400, 0)
    y = process.simulate(800, errors=shocks, start=np.zeros((2, 2)), rng=0)
    fit = vb.fit(y, 2, rank=1)
    draws = drawn_slopes(fit)
    assert_allclose(np.linalg.det(draws.sum(axis=1) - np.eye(2)), 0, atol=1e-10)
    corrected = fit.bootstrap(9, scheme="robust", bias="bootstrap", rng=0).coefficients().point
    x = np.c_[np.ones(798), y[1:-1] @ fit.beta, np.diff(y, axis=0)[:-1]]
    for i in range(2):
        cov = robust_covariance(x, fit.residuals[:, i])[2:, 2:]
        assert_law(draws[:, 1, i], corrected[1, i], cov)


def test_the_spread_starts_from_the_volatility_at_the_origin():
    fit = vb.fit(STORMY, 1)
    usual = np.sqrt(np.diag(fit.sigma))
    now, calm = fit.forecast(1), fit.forecast(1, history=STORMY[:270])
    assert "GARCH" in now.recipe
    assert_array_equal(now.draws, fit.forecast(1, errors="garch").draws)
    assert_allclose(fit.forecast(1, errors="iid").std_error[0], usual, rtol=0.1)
    assert (np.abs(calm.std_error - 1) < np.abs(calm.std_error - usual)).all()  # the truth is 1
    assert (now.std_error > 1.2 * usual).all()
    assert_allclose(calm.point[0], fit.intercept + fit.coefs[0] @ STORMY[269])
    assert_allclose(fit.forecast(1, history=STORMY).draws, now.draws)


def test_the_variance_is_constant_in_a_short_sample_and_under_a_named_bias():
    for source in (vb.fit(STORMY[-50:], 1), vb.fit(STORMY, 1).bootstrap(99, bias="none", rng=0)):
        assert "GARCH" not in source.forecast(2).recipe
        assert_array_equal(source.forecast(2).draws, source.forecast(2, errors="iid").draws)
    assert "GARCH" in vb.fit(STORMY[-51:], 1).forecast(2).recipe


def test_a_history_without_residuals_starts_from_the_usual_volatility():
    with_exog = vb.fit(STORMY, 1, exog=oracle.sample(1, 300, 1))
    for fit, options in [
        (vb.fit(STORMY, 1), {"history": STORMY[-1:]}),
        (with_exog, {"history": STORMY, "exog": [0.0]}),
    ]:
        assert_allclose(fit.forecast(1, **options).std_error[0] ** 2, np.diag(fit.sigma), rtol=0.2)
        with pytest.raises(ValueError, match="reads the volatility from the residuals of history"):
            fit.forecast(1, errors="garch", **options).band()


def test_an_excluded_residual_of_the_history_is_no_storm():
    y = STORMY[:270].copy()
    y[267] += 40
    fit = vb.fit(y, 1, exclude=[267, 268])
    assert_allclose(fit.forecast(1, history=y).draws, fit.forecast(1).draws)
    assert_allclose(fit.forecast(1, history=y[150:]).std_error, fit.forecast(1).std_error, 0.01)


@pytest.mark.parametrize("dated", [False, True])
def test_a_history_from_elsewhere_has_no_excluded_rows(dated):
    """Its last rows are a storm, which counts though the data's last rows are excluded."""
    y, other = STORMY[:270], with_spreads(np.ones(60), seed=1)
    other[-3:] += [[10], [-10], [10]]
    if dated:  # on another day of the week
        y = pd.DataFrame(y, pd.date_range("2000-01-03", periods=270, freq="W-MON"))
        other = pd.DataFrame(other, pd.date_range("2001-01-04", periods=60, freq="W-THU"))
    fit = vb.fit(y, 1, exclude=[267, 268, 269])
    ours, whole = (x.forecast(1, history=other) for x in (fit, vb.fit(y[:267], 1)))
    assert_allclose(ours.std_error, whole.std_error, rtol=0.05)
    assert (ours.std_error > 2 * np.sqrt(np.diag(fit.sigma))).all()


def test_intervals_cover_in_calm_and_in_storm_where_normal_ones_do_not():
    def trial(rng):
        y = vb.Process([0.5], 1).simulate(401, errors=vb.GARCH(0.25, 0.7), rng=rng)
        fit, shocks = vb.fit(y[:-1], 1, exclude=None), y[1:, 0] - 0.5 * y[:-1, 0]
        variance = 1.0
        for shock in shocks[:-1]:
            variance = 0.05 + 0.25 * shock**2 + 0.7 * variance
        outcomes = 0.5 * y[-2, 0] + variance**0.5 * rng.standard_normal((4000, 1, 1))
        bands = (fit.forecast(1, errors=errors).band(0.9) for errors in ("auto", "normal"))
        return [band.contains(outcomes).mean() for band in bands]

    rates = vb.monte_carlo(trial, 60, rng=0, workers=1).values
    assert_allclose(rates[:, 0].mean(), 0.9, atol=0.02)
    assert rates[:, 0].std() < 0.5 * rates[:, 1].std()


def test_simulate_makes_other_paths_of_the_same_forecast():
    forecast = FIT.forecast(3)
    again = forecast.simulate(500, rng=3)
    assert_array_equal(again.point, forecast.point)
    assert_array_equal(again.draws, FIT.bootstrap(500, rng=3).forecast(3).draws)
    named = FIT.bootstrap(99, bias="none", rng=0).forecast(3).simulate(500, rng=3)
    assert_array_equal(named.draws, FIT.bootstrap(500, bias="none", rng=3).forecast(3).draws)
    with pytest.raises(TypeError, match="consists of paths already"):
        forecast.transform(np.exp).simulate()


def test_a_selection_keeps_the_paths_and_can_make_more():
    whole = FIT.forecast(3)
    view = (-2 * whole).sel(variable=[2, 0]).sel(horizon=[1, 3])

    def chosen(values):
        return -2 * values[..., [0, 2], :][..., [2, 0]]

    assert_array_equal(pickle.loads(pickle.dumps(view)).draws, chosen(whole.draws))
    assert_array_equal(whole.sel(variable=0).draws, whole.draws[..., :1])
    assert view.recipe == whole.recipe
    assert_array_equal(view.simulate(50, rng=1).draws, chosen(whole.simulate(50, rng=1).draws))
    assert_allclose(view.band(0.9995).lower, chosen(whole.band(0.9995).upper))


def test_a_far_tail_gets_more_paths_unless_their_number_was_named():
    forecast = FIT.forecast(1)
    band = forecast.band(0.9995)
    count = int(band.recipe.split()[0])
    assert len(forecast.draws) == 2000 < 4000 <= count + 1
    paths = FIT.bootstrap(count, rng=0).forecast(1).draws
    assert_allclose(band.upper, oracle.quantile(paths, 0.99975))
    with pytest.raises(vb.TooFewDrawsError, match="use at least"):
        FIT.bootstrap(2000, rng=0).forecast(1).band(0.9995)


@pytest.mark.parametrize(("shocks", "path"), [({0: [2, np.nan, -1]}, None), (1, {1: [2.0, 2.5]})])
def test_a_scenario_is_the_default_bootstraps_with_the_textbooks_point(shocks, path):
    ours = FIT.scenario(3, shocks, path=path)
    assert_array_equal(ours.draws, FIT.bootstrap(rng=0).scenario(3, shocks, path=path).draws)
    assert_allclose(ours.point, FIT.scenario(3, shocks, path=path, errors="normal").point)
    more = FIT.bootstrap(99, rng=4).scenario(3, shocks, path=path)
    assert_array_equal(ours.simulate(99, rng=4).draws, more.draws)


def test_a_scenarios_paths_meet_it_and_leave_earlier_variables_alone():
    scenario, baseline = FIT.scenario(2, 2, path={2: [1.0, 2.0]}), FIT.forecast(2)
    assert (scenario.draws[:, :, 2] == [1, 2]).all()
    assert_allclose(scenario.draws[:, 0, :2], baseline.draws[:, 0, :2], atol=1e-12)
    path = {1: [0.5, np.nan, 0.2]}
    ours = FIT.scenario(3, [0, 1, 2], path=path, errors="iid")
    assert_allclose(ours.point, FIT.forecast(3, errors="iid").conditional(path=path).point)


def test_an_immodest_path_warns_with_its_point_and_not_again_with_its_band():
    with pytest.warns(vb.ModelWarning, match="takes a shock of"):
        scenario = FIT.scenario(2, 0, path={0: 50.0})
    scenario.band(), scenario.simulate(99, rng=1)
