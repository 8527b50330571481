import itertools
import pickle

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import varboot as vb
from tests import oracle
from tests.comparison.student import GaussianAR, StudentAR
from varboot._analysis.comparison.binding import bind
from varboot._analysis.comparison.windows import Blocks, Windows
from varboot._core import kernels
from varboot._core.base import checks
from varboot._core.kernels.keys import draw_keys
from varboot._core.kernels.plans import LossPlan, WindowPlan
from varboot._core.kernels.streams import Purpose

Y, X = oracle.sample(2, 62).T
MODELS = [vb.ARX(2), vb.ARX(1, exog=X), vb.ARX(1, errors="t", df=5)]
WINDOWS = [("recursive", 30), ("rolling", 37), ("rolling", 17), ("rolling", 30), ("fixed", 30)]


class Plain:
    """Corradi and Swanson's formulas for one linear model, with a refit for every window."""

    def __init__(self, x, y, df, window, train, grid=None, interval=None):
        self.x, self.y, self.grid, self.interval, self.train = x, y, grid, interval, train
        self.law = stats.norm() if df is None else stats.t(df, scale=np.sqrt(1 - 2 / df))
        self.window, self.all = window, np.arange(len(y))
        self.thetas = [self.fit(rows) for rows in self.spans(self.all, train)]

    def spans(self, rows, train):
        ends = range(train, len(rows))
        return [
            rows[(t - train) * (self.window == "rolling") : train if self.window == "fixed" else t]
            for t in ends
        ]

    def fit(self, rows, centre=None):
        x, y = self.x[rows], self.y[rows]
        if centre is None:
            beta = oracle.regress(x, y[:, None])[:, 0]
            return np.append(beta, np.mean((y - x @ beta) ** 2))
        e = self.y - self.x @ centre[:-1]
        beta = np.linalg.solve(x.T @ x, x.T @ y - len(y) * self.x.T @ e / len(e))
        return np.append(beta, centre[-1] * np.mean((y - x @ beta) ** 2) / np.mean(e**2))

    def loss(self, rows, theta):
        y, points = self.y[rows, None], np.array(self.interval or self.grid)
        f = self.law.cdf((points - (self.x[rows] @ theta[:-1])[:, None]) / np.sqrt(theta[-1]))
        if self.interval:
            return (((points[0] <= y) & (y <= points[1])) - np.diff(f))[:, 0] ** 2
        return np.mean(((y <= points) - f) ** 2, axis=1)

    def total(self, rows, train, centres=()):
        pairs = itertools.zip_longest(self.spans(rows, train), centres)
        return sum(
            self.loss([row], self.fit(*pair))[0]
            for row, pair in zip(rows[train:], pairs, strict=True)
        )

    def gradient(self):
        full = self.fit(self.all)
        moves = 1e-6 * np.eye(len(full))
        return (
            np.array(
                [self.loss(self.all, full + d) - self.loss(self.all, full - d) for d in moves]
            ).mean(1)
            / 2e-6
        )

    def centred(self, values, method):
        n, train = len(self.y), self.train
        cuts = {
            "full": [],
            "split": sorted({train, n - train} if self.window == "rolling" else {train}),
        }
        return np.concatenate([v - v.mean(axis=0) for v in np.split(values, cuts[method])])

    def adjustment(self, method):
        n, train, j = len(self.y), self.train, self.all
        weights = {
            "rolling": np.minimum(np.minimum(j + 1, n - 1 - j), min(train, n - train)) / train,
            "recursive": [sum(1 / t for t in range(max(train, i + 1), n)) for i in j],
            "fixed": (j < train) * (n - train) / train,
        }[self.window]
        full = self.fit(j)
        e = self.y - self.x @ full[:-1]
        q = np.column_stack(
            [self.x @ np.linalg.inv(self.x.T @ self.x / n) * e[:, None], e**2 - full[-1]]
        )
        return weights @ self.centred(q, method)

    def draws(self, samples, method):
        if method == "recentred":
            centre = sum(self.loss(self.all, theta).mean() for theta in self.thetas)
            return np.array([self.total(s, self.train, self.thetas) for s in samples]) - centre
        d = self.centred(self.loss(self.all, self.fit(self.all)), method)[self.train :].sum()
        shift = self.gradient() @ self.adjustment(method) + d - self.total(self.all, self.train)
        return np.array([self.total(s, self.train) for s in samples]) + shift


def plain_models(window, train, interval=None):
    lagged = oracle.regressors(Y[:, None], 2)
    xs = lagged, np.column_stack([lagged[:, :2], X[1:-1]]), lagged[:, :2]
    grid = np.linspace(Y[2:].min(), Y[2:].max(), 7)
    return [
        Plain(x, Y[2:], m.df, window, train, grid, interval)
        for x, m in zip(xs, MODELS, strict=True)
    ]


def resamples(window, train, method, draws):
    blocks = Blocks.checked(Windows(window, train, 60), method == "split", 4)
    return blocks.draw(draw_keys(checks.seed(0), Purpose.DRAWS, draws))


@pytest.mark.parametrize(("window", "train"), WINDOWS)
@pytest.mark.parametrize("method", ["recentred", "split", "full"])
@pytest.mark.parametrize("interval", [None, (2.0, 4.0), (-np.inf, 3.0)])
def test_the_test_equals_a_plain_loop(window, train, method, interval):
    plain, root = plain_models(window, train, interval), np.sqrt(60 - train)
    dmsfe = np.array([model.total(model.all, train) for model in plain]) / root
    drawn = (
        np.array([model.draws(resamples(window, train, method, 3), method) for model in plain])
        / root
    )
    options = {"train": train, "window": window, "method": method, "interval": interval}
    for name in kernels.available():
        with kernels.using(name):
            test = vb.compare_densities(
                Y, MODELS, grid=7, block_length=4, draws=11, rng=0, **options
            )
        assert_allclose(test.dmsfe, dmsfe, atol=1e-10)
        assert_allclose(test.draws[:3], (drawn[0] - drawn[1:]).max(axis=0), atol=1e-8)
        assert test.statistic == (test.dmsfe[0] - test.dmsfe[1:]).max()
        assert test.pvalue == (1 + np.sum(test.draws >= test.statistic)) / 12


@pytest.mark.parametrize(("window", "train"), WINDOWS)
def test_subsampling_equals_a_plain_loop(window, train):
    test = vb.compare_densities(
        Y, MODELS, train=train, window=window, grid=7, method="subsampling", subsample_size=40
    )
    assert len(test.draws) == 21
    short = round(40 * train / 60)
    for start in (0, 20):
        totals = np.array(
            [m.total(m.all[start : start + 40], short) for m in plain_models(window, train)]
        )
        assert_allclose(
            test.draws[start], (totals[0] - totals[1:]).max() / np.sqrt(40 - short), atol=1e-8
        )


@pytest.mark.parametrize(("window", "train"), WINDOWS)
@pytest.mark.parametrize("method", ["recentred", "split", "full"])
def test_estimation_error_equals_a_plain_loop(build, window, train, method):
    plain, root = plain_models(window, train)[0], np.sqrt(60 - train)
    centres = plain.thetas if method == "recentred" else [None] * (60 - train)
    sums = [
        sum(map(plain.fit, plain.spans(s, train), centres))
        for s in resamples(window, train, method, 19)
    ]
    for adjust in (False, True):
        shift = plain.adjustment(method) if adjust and method != "recentred" else 0
        expected = (np.array(sums) - sum(plain.thetas) + shift) / root
        options = {"window": window, "method": method, "adjust": adjust, "block_length": 4}
        found = vb.estimation_error(Y, MODELS[0], train=train, draws=19, rng=0, **options)
        assert_allclose(found.draws, expected, atol=1e-9)
        assert_allclose(
            found.band(0.9).lower, np.mean(plain.thetas, 0) - expected.max(axis=0) / root
        )


def test_blocks_stay_in_their_segments():
    samples = resamples("rolling", 17, "split", 500)
    for start, end in ((0, 17), (17, 43), (43, 60)):
        part = samples[:, start:end]
        assert set(part[:, ::4].ravel()) == set(range(start, end - 3))
        assert (np.diff(part)[:, np.arange(end - start - 1) % 4 < 3] == 1).all()


def test_each_segment_may_have_its_own_block_length():
    blocks = Blocks.checked(Windows("rolling", 17, 60), True, [2, 6, 5])
    steps = np.diff(blocks.draw(draw_keys(0, Purpose.DRAWS, 200)))
    joins = np.flatnonzero((steps != 1).any(axis=0)) + 1
    assert joins.tolist() == [*range(2, 17, 2), *range(17, 43, 6), *range(43, 60, 5)]
    options = {"train": 30, "method": "split", "draws": 19, "rng": 0}
    one, each = (vb.estimation_error(Y, MODELS[0], block_length=n, **options) for n in (4, (4, 4)))
    assert_array_equal(one.draws, each.draws)
    with pytest.raises(ValueError, match=r"lists 3 lengths.* 2 parts"):
        vb.compare_densities(Y, MODELS, block_length=[2, 3, 4], **options)
    with pytest.warns(vb.VarbootWarning, match="blocks of 12 from a part of only 30"):
        vb.estimation_error(Y, MODELS[0], block_length=[2, 12], **options)


@pytest.mark.parametrize("window", ["recursive", "rolling", "fixed"])
@pytest.mark.parametrize("kind", ["long", "levels", "outlier"])
def test_window_estimates_equal_refits(build, window, kind):
    y = oracle.sample(1, 30_000 if kind == "long" else 400)[:, 0]
    y = 1000 + y.cumsum() if kind == "levels" else y
    y[100] += 1e7 * (kind == "outlier")
    found = vb.window_estimates(y, vb.ARX(2), train=40, window=window).point
    x = oracle.regressors(y[:, None], 2)
    for step in [*range(0, len(found), len(found) // 40), len(found) - 1]:
        rows = slice(step * (window == "rolling"), 40 + step * (window != "fixed"))
        beta = oracle.regress(x[rows], y[2:][rows, None])[:, 0]
        expected = np.append(beta, np.mean((y[2:][rows] - x[rows] @ beta) ** 2))
        assert_allclose(found[step], expected, rtol=1e-9, atol=1e-9)


@pytest.mark.parametrize("df", [None, 2.01, 2.5, 3, 4.7, 5, 30, 1e6])
def test_the_kernels_cdf_is_within_1e_9(build, df):
    z = np.r_[np.linspace(0, 9, 5000), np.geomspace(9, 1e9, 500)]
    z = np.r_[z, -z]
    plan = WindowPlan(np.array([[1.0, 0.0]]), np.zeros(1), "fixed", 1)
    law = stats.norm() if df is None else stats.t(df, scale=np.sqrt(1 - 2 / df))
    thetas = np.column_stack([-z, np.ones_like(z)])
    losses = kernels.active.mean_losses(plan, LossPlan(np.zeros(1), np.ones(1), df), thetas)
    assert np.abs(np.sqrt(losses) - law.sf(z)).max() < 1e-9


@pytest.mark.parametrize("interval", [None, (2.0, 4.0), (3.0, np.inf)])
def test_loss_gradients_equal_finite_differences(interval):
    pairs = zip(bind(Y, MODELS, 30, "fixed"), plain_models("fixed", 30, interval), strict=True)
    for ours, plain in pairs:
        loss = (
            LossPlan(np.array(interval), None)
            if interval
            else LossPlan(plain.grid, np.full(7, 1 / 7))
        )
        assert_allclose(ours.gradient(loss), plain.gradient(), atol=1e-9)


def test_the_inflation_example():
    us = vb.datasets.us_monthly()
    y, u = (x.loc["1953-10":"2003-12"] for x in (np.log(us["CPIAUCSL"]).diff(12), us["UNRATE"]))
    for law, dmsfe in [
        ({}, [0.20249, 0.19919, 0.19025, 0.19078]),
        ({"errors": "t", "df": 5}, [0.20130, 0.19875, 0.18946, 0.19039]),
    ]:
        models = [vb.ARX(lags, exog=exog, **law) for lags in (1, 3) for exog in (None, u)]
        with pytest.warns(vb.VarbootWarning, match="nested with the benchmark"):
            test = vb.compare_densities(y, models, train=300, draws=19, rng=0)
        assert_allclose(test.msfe * 1e6, [9.78, 9.41, 8.71, 8.69], atol=5e-3)
        assert_allclose(test.dmsfe, dmsfe, atol=5e-6)
    assert str(test.targets[0]) == "1979-01"
    assert "ARX(3, 1) t(5)" in test.summary()
    ends = [line.get_ydata()[-1] for line in test.plot_cumulative().axes[0].lines[1:]]
    assert_allclose(ends, test.pairwise)
    assert test.plot().axes[0].lines[0].get_xdata()[0] == test.statistic
    assert len(test.plot_pit().axes) == 4
    assert pickle.loads(pickle.dumps(test)).to_frame().equals(test.to_frame())


@pytest.mark.filterwarnings("ignore::varboot.VarbootWarning")
def test_many_competitors_can_be_told_apart_in_a_plot():
    y, models = vb.Process([0.5], 1).simulate(80, rng=0), [vb.ARX(p) for p in range(10)]
    test = vb.compare_densities(y, models, train=50, draws=9, rng=0)
    lines = test.plot_cumulative().axes[0].lines[1:]
    assert len({(line.get_color(), line.get_linestyle()) for line in lines}) == 9


def test_hansen_and_two_sided():
    y = vb.Process([0.8], 1).simulate(300, rng=0)
    good, poor, other = vb.ARX(1), vb.ARX(0, errors="t", df=4), vb.ARX(1, errors="t", df=20)

    def run(*models, **options):
        return vb.compare_densities(y, models, train=150, draws=199, rng=0, **options)

    a, b = run(good, poor), run(good, other)
    assert_allclose(
        run(good, poor, other, hansen=True).draws, np.maximum(a.draws + a.statistic, b.draws)
    )
    assert run(good, poor, hansen=True).pvalue == 1
    assert run(good, poor, alternative="two-sided").pvalue == 1 / 200
    both = run(good, other, alternative="two-sided")
    assert both.pvalue == (1 + np.sum(np.abs(b.draws) >= abs(b.statistic))) / 200
    assert_array_equal(run(good, other, workers=3).draws, b.draws)


def test_grid_weights_and_units():
    def run(scale=1.0, **options):
        return vb.compare_densities(scale * Y, MODELS, train=30, draws=19, rng=0, **options)

    assert_allclose(run(grid=[1, 2, 3], grid_weights=[2, 0, 1]).draws, run(grid=[1, 1, 3]).draws)
    assert_allclose(run(1e-9).draws, run().draws, atol=1e-10)


@pytest.mark.parametrize("criterion", ["aic", "bic"])
def test_lags_are_chosen_on_the_training_rows(criterion):
    rng = np.random.default_rng(0)
    x = rng.standard_normal(2500)
    y = vb.Process([0.3, 0.4], 1).simulate(
        2500, errors=rng.standard_normal(2500) + 0.3 * np.roll(x, 3), start=[0, 0]
    )
    y[2000:] = vb.Process([0] * 5 + [0.95], 100).simulate(500, rng=0)  # which must not be seen
    own = vb.fit(y[:2000], criterion, max_lags=6).lags
    rows = np.hstack(
        [oracle.regressors(y[6 - own : 2000], own), oracle.regressors(x[:2000, None], 6, trend="n")]
    )
    scores = [
        getattr(sm.OLS(y[6:2000], rows[:, : 1 + own + q]).fit(), criterion) for q in range(1, 7)
    ]
    chosen = vb.ARX(criterion, exog=x, exog_lags=criterion, max_lags=6)
    fixed = vb.ARX(own, exog=x, exog_lags=1 + int(np.argmin(scores)))
    assert_array_equal(*(vb.window_estimates(y, m, train=2000).point for m in (chosen, fixed)))


@pytest.mark.parametrize("method", ["split", "full", "subsampling"])
@pytest.mark.parametrize("window", ["recursive", "rolling", "fixed"])
def test_the_protocol_gives_what_the_compiled_path_does(method, window):
    options = {"train": 40, "window": window, "method": method, "grid": 7, "draws": 5, "rng": 0}
    slow, fast = (
        vb.compare_densities(Y, [m, MODELS[1]], **options) for m in (GaussianAR(2), MODELS[0])
    )
    for name in ("draws", "dmsfe", "msfe", "pit", "log_scores"):
        assert_allclose(getattr(slow, name), getattr(fast, name), atol=1e-7)


def test_recentred_scores_of_a_users_model_give_the_linear_coefficients():
    options = {"train": 50, "method": "recentred", "draws": 5, "rng": 0}
    slow, fast = (vb.estimation_error(Y, m, **options).draws for m in (GaussianAR(2), MODELS[0]))
    assert_allclose(slow[:, :3], fast[:, :3], atol=1e-6)


@pytest.mark.parametrize("method", ["recentred", "split"])
def test_a_jointly_estimated_student_t_model_beats_a_gaussian_on_fat_tails(method):
    y = vb.Process([0.5], 1).simulate(2000, errors=vb.StudentT(2.5), rng=0)
    options = {"train": 800, "window": "fixed", "method": method, "draws": 39, "rng": 0}
    test = vb.compare_densities(y, [vb.ARX(1), StudentAR(1)], grid=np.linspace(-2, 2, 9), **options)
    assert test.pvalue <= 0.05
    band = vb.estimation_error(y, StudentAR(1), **options).band(0.95)
    assert band.contains([0, 0.5, np.log(0.2) / 2, np.log(2.5)]).sum() >= 3


def test_the_simpler_tests():
    test, plain = (
        vb.compare_densities(Y, MODELS, train=30, draws=9, rng=0),
        plain_models("recursive", 30)[2],
    )
    means, spreads = (
        np.vecdot(plain.x[30:], np.array(plain.thetas)[:, :-1]),
        np.sqrt(np.array(plain.thetas)[:, -1]),
    )
    z = (Y[32:] - means) / spreads
    assert_allclose(test.log_scores[2], plain.law.logpdf(z) - np.log(spreads))
    assert_allclose(test.uniformity_test(2).pvalue, stats.kstest(z, plain.law.cdf).pvalue)
    for ours, losses in (
        (test.diebold_mariano, test.errors**2),
        (test.log_score_test, -test.log_scores),
    ):
        theirs = sm.OLS(losses[0] - losses[2], np.ones(30)).fit(
            cov_type="HAC", cov_kwds={"maxlags": 3}
        )
        found = ours(2, bandwidth=3)
        assert_allclose([found.statistic, found.pvalue], [theirs.tvalues[0], theirs.pvalues[0]])


DATED = pd.Series(Y, pd.period_range("2000Q1", periods=62, freq="Q"))
STALE = np.where(np.arange(62) < 20, X, 0)


@pytest.mark.parametrize(
    ("model", "options", "message"),
    [
        (vb.ARX(3), {"train": 5}, r"train=5 is too small for model 1, AR\(3\).*at least 6 rows"),
        (vb.ARX(3), {"train": 58}, "train=58 is too large.*leaves 59 rows"),
        (vb.ARX(1, exog=X[1:]), {}, "exog of model 1 has 61 rows and y has 62"),
        (vb.ARX(1, exog=DATED.shift(1, "Q")), {}, "exog of model 1 and y have different dates"),
        (
            vb.ARX(1, exog=STALE),
            {"train": 15, "window": "rolling"},
            r"model 1, ARX\(1, 1\), is singular.*row 21 \(2005Q2\) to row 35.*x1\(-1\)",
        ),
        ("ar", {}, "model 1 must be an ARX"),
        (MODELS[2], {"interval": (2, 1)}, "interval must be"),
        (MODELS[2], {"grid_weights": [1, 2]}, "grid_weights must be 100 numbers"),
        (
            MODELS[2],
            {"method": "subsampling", "subsample_size": 4},
            "subsample_size=4 gives 2 rows",
        ),
        (MODELS[2], {"block_length": 50}, "at most 30"),
        (MODELS[2], {"draws": 10**12}, "past the limit"),
    ],
)
def test_bad_input(model, options, message):
    with pytest.raises((ValueError, TypeError), match=message):
        vb.compare_densities(DATED, [vb.ARX(1), model], **{"train": 30} | options)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"method": "split", "train": 53}, "a part of only 7 rows"),
        ({"train": 30, "interval": (50, 60)}, "lies among the values"),
    ],
)
def test_doubtful_settings_warn(options, message):
    with pytest.warns(vb.VarbootWarning, match=message):
        vb.compare_densities(Y, MODELS, draws=9, rng=0, **options)
