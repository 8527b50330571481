"""Bad input ends in an error that names the cause."""

import numpy as np
import pandas as pd
import polars as pl
import pytest

import varboot as vb
from tests import oracle

Y = oracle.sample(3, 60)
FRAME = pd.DataFrame(Y, pd.period_range("2000Q1", periods=60, freq="Q"), ["a", "b", "c"])


def with_value(value):
    frame = FRAME.copy()
    frame.iloc[10, 1] = value
    return frame


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (with_value(np.inf), r"'b'.*inf.*2002Q3"),
        (with_value(np.inf).to_numpy(), r"'y2'.*row 10"),
        (FRAME[:11], "too few rows.*at least 12"),
        (FRAME.assign(b=2.5), "'b' is constant"),
        (FRAME.assign(b=0), "'b' is constant"),
        (FRAME.assign(d=FRAME["a"]), "'a' and column 'd' are collinear"),
        (FRAME.assign(d=FRAME["a"] - 2e6 * FRAME["c"]), "'a', column 'c' and column 'd' are coll"),
        (FRAME.assign(d=1 - FRAME["a"]), "'const', column 'a' and column 'd' are collinear"),
        (FRAME.assign(d=FRAME["a"].shift(1))[1:], "collinear"),
        (FRAME.assign(d="x"), "'d' is not numeric"),
        (FRAME.assign(d="1.5"), "'d' is not numeric"),
        (FRAME.assign(d=FRAME["a"] * 1j), "'d' is not numeric"),
        (pl.DataFrame({"a": Y[:, 0], "d": ["x"] * 60}), "'d' is not numeric"),
        ([[1.0, "x"]] * 20, "'y2' is not numeric"),
        (FRAME.set_axis(["a", "a", "c"], axis=1), "more than one column named 'a'"),
        (Y * 1e200, "too extreme"),
        (np.zeros((4, 4, 4)), "a row for each date"),
        (None, "a row for each date"),
        ([], "empty"),
        ([[1, 2], [3]], "same length"),
    ],
)
def test_bad_data(data, message):
    with pytest.raises((ValueError, TypeError), match=message):
        vb.fit(data, 2)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"lags": -1}, "lags must be at least 0"),
        ({"lags": 2.0}, "lags must be an integer"),
        ({"lags": True}, "lags must be an integer"),
        ({"lags": "sic"}, "lags must be one of 'aic'"),
        ({"lags": 10**4}, "too few rows"),
        ({"trend": "t"}, "trend must be one of"),
        ({"divisor": "n"}, "divisor must be one of"),
        ({"seasons": 1}, "seasons must be at least 2"),
        ({"max_lags": 1}, "more than max_lags"),
        ({"exog": np.ones(59)}, "exog has 59 rows"),
        ({"exog": np.ones(60)}, "'const' and exog column 'x1' are collinear"),
        ({"exog": np.zeros(60)}, "exog column 'x1' is zero"),
        ({"exog": FRAME["a"] * 2}, "exog column 'a' and column 'a' are collinear"),
        ({"exog": FRAME["a"].shift(1, "Q") ** 2}, "different dates"),
    ],
)
def test_bad_fit_arguments(options, message):
    with pytest.raises((ValueError, TypeError), match=message):
        vb.fit(FRAME, **{"lags": 2} | options)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"draws": 0}, "draws must be at least 1"),
        ({"draws": 10**12}, "past the limit"),
        ({"scheme": "iid"}, "scheme must be one of"),
        ({"bias": True}, "bias must be one of"),
        ({"scheme": "pairs", "bias": "pope"}, "keeps the observed regressors"),
        ({"weights": "normal"}, "weights must be one of"),
        ({"block_length": 4}, "block_length is for scheme='block'"),
        ({"scheme": "block", "block_length": 58}, "at most 29"),
        ({"initial": "last"}, "initial must be one of"),
        ({"rescale": None}, "rescale must be one of"),
        ({"rng": "seed"}, "rng must be"),
        ({"rng": -1}, "rng must be"),
        ({"workers": 0}, "workers must be at least 1"),
        ({"progress": "yes"}, "progress must be True or False"),
    ],
)
def test_bad_bootstrap_arguments(options, message):
    with pytest.raises((ValueError, TypeError), match=message):
        vb.fit(FRAME, 2).bootstrap(**options)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda s: s.irf(-1), "horizon must be at least 0"),
        (lambda s: s.irf(10**9), "past the limit"),
        (lambda s: s.acf(10**9), "past the limit"),
        (lambda s: s.fevd(0), "horizon must be at least 1"),
        (lambda s: s.irf(4, identify="qr"), "identify must be"),
        (lambda s: s.irf(4, cumulative="no"), "cumulative must be True or False"),
        (lambda s: s.fevd(4, identify="none"), "correlated"),
        (lambda s: s.coefficients("all"), "which must be one of"),
        (lambda s: s.predictability(5, 4), "must not exceed"),
        (lambda s: s.spectrum([np.nan]), "frequencies must not contain NaN"),
        (lambda s: s.statistic(3), "func must be a function"),
        (lambda s: s.statistic(lambda a, b: None), "returned None"),
        (lambda s: s.statistic(lambda a, b: 1j), "real numbers"),
        (lambda s: s.statistic(lambda a, b: 1.0, vectorized=True), "one value for each"),
        (lambda s: s.linear_combination([1, 1]), "weights must have the shape"),
        (lambda s: s.irf(4).band(90), "between 0 and 1"),
        (lambda s: s.irf(4).band(method="bca"), "method"),
        (lambda s: s.irf(4).band(joint="all"), "joint must be one of"),
        (lambda s: s.irf(4).band().contains(np.zeros(7)), "does not match"),
        (lambda s: s.irf(4).band().evaluate(np.zeros((4, 3, 3))), "must have shape"),
        (lambda s: s.granger_test("z"), "no 'z' among 'a', 'b', 'c'"),
        (lambda s: s.granger_test("a", ["a", "b"]), "different variables"),
        (lambda s: s.wald_test(np.ones((2, 2, 3, 3))), "follow from the others"),
    ],
)
def test_bad_statistic_arguments(call, message):
    fit = vb.fit(FRAME, 2)
    for source in (fit.asymptotic(), fit.bootstrap(99, rng=0)):
        with pytest.raises((ValueError, TypeError), match=message):
            call(source)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: vb.Process(np.zeros((1, 2, 2)), np.eye(3)), "coefs must have shape"),
        (lambda: vb.Process([0.5], -1), "positive definite"),
        (lambda: vb.Process(np.eye(2), [[1, 0.5], [0, 1]]), "symmetric"),
        (lambda: vb.Process([np.nan], 1), "NaN"),
        (lambda: vb.Process([0.5], 1, intercept=[1, 2]), "intercept must have shape"),
        (lambda: vb.Process([1.0], 1).simulate(9), "not stationary"),
        (lambda: vb.Process([9.0], 1).simulate(999, start=[1]), "overflows"),
        (lambda: vb.Process([0.5], 1).simulate(9, errors="cauchy"), "errors must be one of"),
        (lambda: vb.Process([0.5], 1).simulate(9, errors=np.ones(8)), "errors must have shape"),
        (lambda: vb.Process([0.5], 1, ma=[0.2]).statistic(lambda a, b: 1), "is for a VAR"),
        (lambda: vb.Process([0.5], 1, ma=[2]).granger_newbold(), "not invertible"),
        (lambda: vb.StudentT(2), "above 2"),
        (lambda: vb.GARCH(0.5, 0.5), "less than 1"),
    ],
)
def test_bad_process(call, message):
    with pytest.raises((ValueError, TypeError), match=message):
        call()
