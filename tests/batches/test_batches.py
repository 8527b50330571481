"""A batch gives what its members' own fits give."""

import warnings

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from statsmodels.tsa.api import VAR

import varboot as vb
from varboot._interface.batches import answers, fits

pytestmark = pytest.mark.filterwarnings("ignore::varboot.VarbootWarning")
PROCESS = vb.Process(
    [[[0.5, 0.1, 0], [0.2, 0.4, 0], [0, 0.3, 0.6]], 0.1 * np.eye(3)],
    [[1, 0.3, 0.1], [0.3, 1, 0.2], [0.1, 0.2, 1]],
    intercept=[1, 2, 3],
)
STACK = PROCESS.simulate(90, size=11, rng=0)
EXOG = np.random.default_rng(1).standard_normal((90, 1))
# Stationary members, unit roots, an explosive one, and very different units
MIXED = np.concatenate([STACK[:4], STACK[4:8].cumsum(axis=1) + 500, STACK[8:] * [1e5, 1, 1e-4]])
MIXED[7, :, 0] += 1.09 ** np.arange(90)


def levels():
    us = vb.datasets.us_quarterly().loc["1960":"2019"]
    return (100 * np.log(us[["GDPC1", "GDPDEF"]])).join(us["UNRATE"])


def agree(ours, theirs, tolerance=1e-8):
    """Member by member, relative to each one's largest value."""
    for one, other in zip(ours, theirs, strict=True):
        assert_allclose(one, other, rtol=tolerance, atol=tolerance * np.nanmax(np.abs(other)))


@pytest.fixture
def single_answers(monkeypatch):
    """Lists the members that were asked alone."""
    asked, follow = [], answers.follow

    def spy(calls, thing, members):
        asked.extend(members.tolist() if len(members) == 1 else [])
        return follow(calls, thing, members)

    monkeypatch.setattr(answers, "follow", spy)
    return asked


def test_against_statsmodels(build):
    batch = vb.fit_many(STACK, 2, trend="ct")
    theirs = [VAR(y).fit(2, trend="ct") for y in STACK]
    agree(batch.coefs, [one.coefs for one in theirs])
    agree(batch.sigma, [one.sigma_u for one in theirs])
    agree(batch.irf(6).point, [one.orth_ma_rep(6) for one in theirs])
    for name, their_name in {"aic": "aic", "bic": "bic", "hq": "hqic", "loglik": "llf"}.items():
        assert_allclose(getattr(batch, name), [getattr(one, their_name) for one in theirs])
    assert_allclose(batch.max_root, [1 / np.abs(one.roots).min() for one in theirs])
    agree(batch.forecast(4).point, [o.forecast(y, 4) for o, y in zip(theirs, STACK, strict=True)])


@given(
    lengths=st.lists(st.integers(40, 90), min_size=1, max_size=11),
    lags=st.sampled_from([0, 1, 3, "aic"]),
    trend=st.sampled_from(["n", "c", "ct", "ctt"]),
    seasons=st.sampled_from([None, 4]),
    divisor=st.sampled_from(["dof", "nobs"]),
    exclude=st.sampled_from([None, [1, 17, 18, 39]]),
    zeros=st.sampled_from([None, None, {0: 1}]),
    exog=st.booleans(),
    k=st.integers(1, 3),
)
def test_members_of_any_length_and_options(build, lengths, lags, exog, k, **options):
    options["zeros"] = options["zeros"] if k > 1 else None
    tables = [MIXED[i, :n, :k] for i, n in enumerate(lengths)]
    others = [EXOG[:n] if exog else None for n in lengths]
    batch = vb.fit_many(tables, lags, exog=others if exog else None, **options)
    for i, table in enumerate(tables):
        fit = vb.fit(table, lags, exog=others[i], **options)
        assert (batch.orders[i], batch.nobs[i]) == (fit.lags, fit.nobs)
        units = np.sqrt(fit.sigma.diagonal())
        gaps = (batch.coefs[i, : fit.lags] - fit.coefs) * units / units[:, None]
        assert np.abs(gaps).max(initial=0) < 1e-7
        assert not batch.coefs[i, fit.lags :].any()
        assert np.abs((batch.sigma[i] - fit.sigma) / units / units[:, None]).max() < 1e-7
        assert_allclose(batch.aic[i], fit.aic, atol=1e-7)
        for which in ("deterministic", "exog"):
            ours, theirs = batch.coefficients(which).point[i], fit.coefficients(which).point
            assert_allclose(ours / units, theirs / units, rtol=1e-6, atol=1e-6)
        assert_array_equal(batch[i].coefs, fit.coefs)


@pytest.mark.parametrize("trend", ["n", "c", "ct", "ctt"])
@pytest.mark.parametrize("expanding", [False, True])
def test_windows_in_log_levels(build, trend, expanding):
    data = levels()
    options = {"trend": trend, "exclude": ["1980Q2", "2008Q4"]}
    batch = vb.rolling(data, 4, window=100, step=7, expanding=expanding, **options)
    assert list(batch.labels) == list(data.index[99::7])
    responses, terms = batch.irf(20).point, batch.coefficients("deterministic").point
    for i, end in enumerate(range(100, len(data) + 1, 7)):
        window = data.iloc[0 if expanding else end - 100 : end]
        dates = [
            d for d in options["exclude"] if window.index[0] <= pd.Period(d) <= window.index[-1]
        ]
        fit = vb.fit(window, 4, trend=trend, exclude=dates)
        agree([responses[i]], [fit.irf(20).point], 1e-7)
        assert_allclose(terms[i], fit.coefficients("deterministic").point, rtol=1e-6, atol=1e-7)
        assert repr(batch[i]) == repr(fit)


def test_the_lanes_keep_well_conditioned_members_and_pass_on_the_rest(build, monkeypatch):
    solved, regression = [], fits.Fits.regression
    monkeypatch.setattr(fits.Fits, "regression", lambda *x: solved.extend(x[1]) or regression(*x))
    stack = STACK.copy()
    stack[3, :, 1] = stack[3, :, 0] + 1e-7 * stack[3, :, 1]
    stack[5] += 1e4
    batch = vb.fit_many(stack, 2)
    assert solved == [3]
    assert_array_equal(batch.coefs[3], vb.fit(stack[3], 2).coefs)


PROXY = vb.Proxy(STACK[0, :, 0] + STACK[1, :, 0], 0)
STATISTICS = {
    "irf": lambda s: s.irf(5, cumulative=[1], impact=2, responses=[2, 0]),
    "long-run": lambda s: s.irf(3, identify="long-run"),
    "reordered": lambda s: s.irf(3, identify=vb.Cholesky([2, 0, 1])),
    "short-run": lambda s: s.irf(2, identify=vb.ShortRun(B=np.diag([np.nan] * 3))),
    "proxy": lambda s: s.irf(2, identify=PROXY),
    "fevd": lambda s: s.fevd(4),
    "connectedness": lambda s: s.connectedness(5),
    "net": lambda s: s.connectedness(5, measure="net", identify="cholesky"),
    "acov": lambda s: s.acov(2),
    "acf": lambda s: s.acf(2),
    "predictability": lambda s: s.predictability(2, 6),
    "granger_newbold": lambda s: s.granger_newbold(),
    "spectrum": lambda s: s.spectrum([0.5, 1]),
    "lags": lambda s: s.coefficients(),
    "terms": lambda s: s.coefficients("deterministic"),
    "combination": lambda s: s.linear_combination(np.ones((2, 3, 3))),
    "function": lambda s: s.statistic(lambda a, sigma: a.sum(axis=0) @ sigma),
    "forecast": lambda s: s.forecast(3),
}


def each(sources, ask):
    """NaN for the members whose own source refuses."""
    found = []
    for source in sources:
        try:
            found.append(ask(source))
        except ValueError:
            found.append(None)
    like = next(one for one in found if one is not None)
    return np.array([np.full_like(like, np.nan) if one is None else one for one in found])


def same(ours, theirs):
    assert_array_equal(np.isnan(ours), np.isnan(theirs))
    assert_allclose(ours, theirs, rtol=1e-6, atol=1e-13)


@pytest.mark.parametrize("name", STATISTICS)
def test_every_statistic_from_every_source(name):
    ask, batch = STATISTICS[name], vb.fit_many(MIXED, 2)
    singles = [vb.fit(y, 2) for y in MIXED]
    same(ask(batch).point, each(singles, lambda fit: ask(fit).point))
    laws = [fit.asymptotic(cov="robust") for fit in singles]
    same(
        ask(batch.asymptotic(cov="robust")).band(0.9).upper,
        each(laws, lambda s: ask(s).band(0.9).upper),
    )
    boot = batch.bootstrap(39, bias_draws=59, rng=0)
    boots = [
        f.bootstrap(39, bias_draws=59, rng=s) for f, s in zip(singles, boot.seeds, strict=True)
    ]
    band = ask(boot).band(0.9)
    for part in ("point", "lower", "upper"):
        same(getattr(band, part), each(boots, lambda s, part=part: getattr(ask(s).band(0.9), part)))


def test_a_batch_has_all_that_a_source_has():
    public = {name for name in dir(vb.Asymptotic) if not name.startswith("_")}
    assert public <= set(dir(vb.BatchSource))


RECIPES = [
    {"bias": "none"},
    {"bias": "pope", "scheme": "gaussian", "rescale": "stine"},
    {"bias": "pope-each", "scheme": "wild", "weights": "mammen"},
    {"bias": "bootstrap", "scheme": "block", "initial": "block"},
    {"scheme": "gaussian"},
    {"scheme": "block", "bias_draws": 21},
    {"scheme": "robust"},
    {"scheme": "pairs"},
]


@pytest.mark.parametrize("recipe", RECIPES, ids=str)
@pytest.mark.parametrize("options", [{}, {"trend": "ct", "exog": EXOG, "exclude": [30, 31]}])
def test_seeds_give_a_member_the_same_draws(build, recipe, options):
    recipe = {"bias_draws": 43} | recipe
    batch = vb.fit_many(MIXED, 2, **options)
    boot = batch.bootstrap(27, rng=5, **recipe)
    alone = [batch[i].bootstrap(27, rng=seed, **recipe).irf(4) for i, seed in enumerate(boot.seeds)]
    for method in ("percentile", "basic"):
        own = each(alone, lambda x, method=method: x.band(0.8, method=method).lower)
        same(boot.irf(4).band(0.8, method=method).lower, own)
        # Only bias="auto" refuses, and only the explosive among the members in levels.
        refused = set(np.flatnonzero(np.isnan(own).any(axis=(1, 2, 3))))
        assert refused <= (set() if "bias" in recipe else set(np.flatnonzero(batch.max_root > 1)))


def test_bands_that_members_make_alone():
    batch = vb.fit_many(STACK[:3], 2)
    boot, law = batch.bootstrap(99, bias="none", rng=1), batch.asymptotic()
    asks = [
        lambda s: s.irf(3).band(0.8, joint="sup-t").upper,
        lambda s: s.irf(3).band(0.8, joint="bonferroni").upper,
        lambda s: s.irf(3).band(0.8, method="normal").upper,
        lambda s: s.irf(3).std_error,
        lambda s: s.irf(1).cov,
        lambda s: s.forecast(3).band(0.8, joint="sup-t").upper,
        lambda s: s.forecast(3).cov,
    ]
    for source in (boot, law):
        for ask in asks:
            same(ask(source), [ask(one) for one in source])
    for ask in (lambda s: s.irf(2).draws, lambda s: s.irf(2).band(method="symmetric-t").upper):
        same(ask(boot), [ask(one) for one in boot])
    assert_array_equal(vb.fit_many(STACK, 2).bootstrap(99, rng=1).seeds[:3], boot.seeds)


def test_members_that_share_a_design_are_not_asked_one_by_one(single_answers):
    batch = vb.fit_many(STACK, 2, trend="ct")
    batch.irf(3).band(), batch.asymptotic().fevd(3).band()
    batch.granger_test(0, method="classical"), batch.forecast(2, errors="normal").band()
    assert batch.forecast(2).point.shape == (11, 2, 3)
    batch.bootstrap(39, bias="bootstrap", bias_draws=39, rng=0).connectedness(3).band(0.8)
    assert single_answers == []
    batch.irf(3, identify=PROXY)
    assert sorted(single_answers) == list(range(11))


def test_hypothesis_tests():
    batch = vb.fit_many(MIXED, 2)
    sources = batch, batch.asymptotic(cov="robust"), batch.bootstrap(19, scheme="block", rng=0)
    asks = [
        lambda s: s.granger_test(0, 1),
        lambda s: s.instantaneous_test([0]),
        lambda s: s.wald_test(np.eye(18)[:2].reshape(2, 2, 3, 3), [0.5, 0]),
    ]
    cases = [(source, ask) for source in sources for ask in asks]
    cases.append((batch, lambda s: s.diagnostics().autocorrelation_lm(2)))
    for source, ask in cases:
        test, alone = ask(source), [ask(one) for one in source]
        assert test.hypothesis == alone[0].hypothesis
        for part in ("statistic", "pvalue", "df"):
            same(getattr(test, part), [getattr(one, part) for one in alone])


def test_forecasts_take_each_windows_own_future():
    data = levels().diff().dropna()
    y, x = data[["GDPC1", "GDPDEF"]], data[["UNRATE"]]
    batch = vb.rolling(y, 2, window=200, step=13, exog=x, seasons=4, trend="ct")
    forecast = batch.forecast(2, exog=x)
    assert list(forecast.failed) == [data.index[-1]]  # exog ends there
    for i, end in enumerate(range(200, 239, 13)):
        rows, future = slice(end - 200, end), slice(end, end + 2)
        fit = vb.fit(y.iloc[rows], 2, exog=x.iloc[rows], seasons=4, trend="ct")
        alone = fit.forecast(2, exog=x.iloc[future])
        assert_allclose(forecast.point[i], alone.point)
        assert_allclose(forecast.pit(y)[i], alone.pit(y.iloc[future]))
        assert list(forecast[i].dates) == list(data.index[future])


def test_apply():
    batch = vb.fit_many(STACK, 2)
    found = batch.apply(lambda fit: fit.residuals[-1])
    assert_array_equal(found.point, [vb.fit(y, 2).residuals[-1] for y in STACK])
    with pytest.raises(TypeError, match="returned None"):
        batch.apply(lambda fit: None)


def test_later_changes_to_the_arguments_change_nothing():
    stack, shocks = STACK.copy(), [0]
    responses = vb.fit_many(stack, 2).bootstrap(19, rng=0).irf(2, shocks=shocks)
    stack[:], shocks[0] = 0, 1
    expected = vb.fit_many(STACK, 2).bootstrap(19, rng=0).irf(2, shocks=[0])
    assert_array_equal(responses.band(0.8).upper, expected.band(0.8).upper)


def test_threads_change_nothing():
    stack = np.concatenate([MIXED] * 30)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        one, three = (
            vb.fit_many(stack, 2, workers=n).bootstrap(99, bias_draws=99, rng=0).irf(2).band(0.9)
            for n in (1, 3)
        )
    assert_array_equal(one.upper, three.upper)
    messages = [str(warning.message) for warning in caught]
    assert messages[: len(messages) // 2] == messages[len(messages) // 2 :] != []


def test_coverage_on_a_batch_has_the_same_samples():
    fit = vb.fit(STACK[0], "aic", max_lags=3, exclude=[20])

    def recipe(fit, rng):
        return fit.asymptotic().irf(3).band(0.7)

    alone, together = (fit.coverage(recipe, 60, rng=2, batched=flag) for flag in (False, True))
    assert_array_equal(together.rate, alone.rate)
    assert_allclose(together.width, alone.width)
    assert 0.3 < together.rate[1:].mean() < 0.8
