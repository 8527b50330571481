"""Tests of anyone's losses: other programs' values, and sizes at one step and at four."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import optimize, stats

import varboot as vb

RNG = np.random.default_rng(0)
DATES = pd.period_range("1990", periods=60, freq="Q")
FIRST, SECOND = (pd.DataFrame(RNG.chisquare(1, (60, 2)), DATES, ["a", "b"]) for _ in range(2))


@pytest.fixture
def errors(outside):
    surveys = vb.read_table(outside("inflation_surveys.csv"))
    return surveys["actual"] - surveys["michigan"], surveys["actual"] - surveys["spf"]


def test_other_programs_values(errors):
    both = vb.compare_losses(errors[0] ** 2, errors[1] ** 2, horizon=4)
    for test, expected in (
        (both.diebold_mariano(), (0.626239, 0.532274)),  # statsmodels
        (both.diebold_mariano(weights="equal"), (0.555974, 0.579199)),  # R's forecast
        (both.giacomini_white(), (1.293362, 0.523781)),  # puremacro
    ):
        assert_allclose((test.statistic, test.pvalue), expected, atol=5e-7)
    assert_allclose(both.clark_west(errors[0] - errors[1]).statistic, 2.199573, atol=5e-7)  # tsecon
    scores = vb.compare_losses(*(-stats.norm.logpdf(e) for e in errors), 4, loss="log")
    assert_allclose(scores.pool_weights().point[1], 0.545491, atol=5e-7)


def test_the_fluctuations_are_murphydiagrams_but_for_its_variance(errors):
    """That is around zero, and divides by P - 1."""
    gains = (errors[0] ** 2 - errors[1] ** 2).to_numpy()
    path = vb.compare_losses(errors[0] ** 2, errors[1] ** 2, horizon=4).fluctuation(0.3)
    assert_allclose(path.statistic, 2.067010, atol=5e-7)
    weights = np.maximum(1 - np.abs(np.subtract.outer(range(129), range(129))) / 4, 0)
    centred = gains - gains.mean()
    ratio = (centred @ weights @ centred / 129) / (gains @ weights @ gains / 128)
    ends = np.array([path.point.min(), path.point.max()]) * ratio**0.5
    assert_allclose(ends, [-0.871442, 2.044813], atol=5e-7)


def test_the_fluctuation_tests_critical_value_is_giacomini_and_rossis():
    first, second = RNG.chisquare(1, (2, 500))
    critical = vb.compare_losses(first, second).fluctuation(0.3, draws=4999).critical
    assert_allclose(critical, 3.012, atol=0.08)


def overlapping(rng, horizon, count, rows=120):
    shocks = rng.normal(size=(count, rows + horizon - 1))
    return np.lib.stride_tricks.sliding_window_view(shocks, horizon, 1).sum(axis=2)


@pytest.mark.parametrize("horizon", [1, 4])
def test_sizes(horizon):
    """Each of 1,000 columns is a sample of its own."""
    rng = np.random.default_rng(horizon)
    first, *rivals = (np.square(overlapping(rng, horizon, 1000)).T for _ in range(4))
    both = vb.compare_losses(first, rivals[0], horizon)
    many = vb.compare_losses(first, dict(zip("abc", rivals, strict=True)), horizon)
    for test in (both.test(), both.fluctuation(draws=199), many.reality_check(199)):
        assert 0.03 <= np.mean(test.pvalue <= 0.05) <= 0.08
    assert np.mean(vb.compare_losses(first, rivals[0] / 4, horizon).pvalue <= 0.05) > 0.8


def test_the_default_is_a_t_test_on_cosine_loadings():
    from scipy.fft import dct

    loadings = dct((FIRST - SECOND)["a"].to_numpy(), norm="ortho")
    t = loadings[0] / np.sqrt(np.mean(loadings[1:7] ** 2))
    test = vb.compare_losses(FIRST["a"], SECOND["a"]).test()
    assert_allclose((test.statistic, test.pvalue), (t, 2 * stats.t.sf(abs(t), 6)))


def test_a_table_gives_a_test_for_each_variable_and_rival():
    both = vb.compare_losses(FIRST, {"x": SECOND[::-1][["b", "a"]], "same": FIRST}, loss="squared")
    one = vb.compare_losses(FIRST["b"], SECOND["b"])
    assert isinstance(one.pvalue, float)
    assert_allclose(both.pvalue[1], [one.pvalue, np.nan])
    assert both.test().sel(variable="b", rival="x").statistic == pytest.approx(one.statistic)
    assert_allclose(both.to_frame()["score"][2:4], np.sqrt(SECOND.mean()))
    assert f"({one.pvalue:.3f})" in both.table().to_latex()
    assert len(both.plot().axes) == 2
    assert len(both.fluctuation().plot().axes) == 4


def test_a_missing_loss_leaves_its_date_out():
    holed = SECOND["a"].where(DATES != "1995Q1")
    kept = [x["a"].drop(pd.Period("1995Q1")).to_numpy() for x in (FIRST, SECOND)]
    assert vb.compare_losses(FIRST["a"], holed).pvalue == vb.compare_losses(*kept).pvalue


def test_pool_weights_use_only_what_each_origin_knew():
    def best(rows):
        f, g = np.exp(-FIRST[:rows].to_numpy()), np.exp(-SECOND[:rows].to_numpy())
        options = {"bounds": (0, 1), "options": {"xatol": 1e-9}}
        return optimize.minimize_scalar(lambda w: -np.log(w * f + (1 - w) * g).sum(), **options).x

    both = vb.compare_losses(FIRST, SECOND, horizon=4, loss="log")
    weights = both.pool_weights(recursive=True).point[:, 0]
    assert_allclose(weights[:15], 0.5)
    assert_allclose(weights[[15, 59]], [best(12), best(56)], atol=1e-6)
    assert_allclose(both.pool_weights().point[0], best(60), atol=1e-6)


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: vb.compare_losses(FIRST, SECOND[1:]), "different dates.*1990Q2 to 2004Q4"),
        (lambda: vb.compare_losses(FIRST.to_numpy(), np.ones((59, 2))), r"shape \(60, 2\)"),
        (lambda: vb.compare_losses(FIRST[:11], SECOND[:11]).test(), "too few origins"),
        (lambda: vb.compare_losses(FIRST, SECOND, 16).pvalue, "at least 64"),
        (lambda: vb.compare_losses(FIRST, FIRST + 1).test(), "do not differ"),
        (lambda: vb.compare_losses(FIRST, -SECOND, loss="squared"), "not errors"),
        (lambda: vb.compare_losses(FIRST, SECOND * np.inf), "infinite"),
        (lambda: vb.compare_losses(FIRST, SECOND).clark_west(), "needs gap"),
        (lambda: vb.compare_losses(FIRST, SECOND).bootstrap_test(), "nested models"),
        (lambda: vb.compare_losses(FIRST, SECOND).pool_weights(), "loss='log'"),
        (lambda: vb.compare_losses(FIRST, SECOND).fluctuation(20), "is a share"),
    ],
)
def test_bad_input(call, words):
    with pytest.raises(ValueError, match=words):
        call()


def test_a_short_comparison_prints_without_its_test():
    assert "No test: too few origins" in repr(vb.compare_losses(FIRST[:8], SECOND[:8]))
