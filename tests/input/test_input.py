"""Data in memory, in the forms that users have them."""

import numpy as np
import pandas as pd
import polars as pl
import pytest
from numpy.testing import assert_array_equal

import varboot as vb
from tests import oracle

Y = np.round(100 * oracle.sample(2, 60))  # whole numbers, which every type holds exactly
X = np.round(100 * oracle.sample(1, 60, 1))
QUARTERS = pd.period_range("2000Q1", periods=60, freq="Q")
FRAME = pd.DataFrame(Y, QUARTERS, ["a", "b"])
DAYS = pd.bdate_range("2020-12-01", periods=62).delete([18, 23])  # two holidays


def result(data, **options):
    return vb.fit(data, 2, **options).bootstrap(9, bias="none", rng=0).irf(3).draws


def read_only():
    array = Y.copy()
    array.flags.writeable = False
    return array


FORMS = {
    "list": Y.tolist,
    "tuples": lambda: tuple(map(tuple, Y)),
    "float32": lambda: Y.astype(np.float32),
    "int16": lambda: Y.astype(np.int16),
    "big-endian": lambda: Y.astype(">f8"),
    "objects": lambda: Y.astype(object),
    "strided": lambda: np.repeat(Y, 2, axis=1)[:, ::2],
    "negative strides": lambda: Y[::-1].copy()[::-1],
    "Fortran": lambda: np.asfortranarray(Y),
    "read-only": read_only,
    "nullable": lambda: FRAME.astype({"a": "Int64", "b": "Float32"}),
    "object columns": lambda: FRAME.astype(object),
    "text index": lambda: FRAME.set_axis([f"r{i}" for i in range(60)]),
    "two-level index": lambda: FRAME.set_axis(
        pd.MultiIndex.from_product([range(15), list("wxyz")])
    ),
    "month ends with a zone": lambda: FRAME.set_axis(
        pd.date_range("2000-01-31", periods=60, freq="ME", tz="CET")
    ),
    "trading days": lambda: FRAME.set_axis(DAYS),
    "date column": lambda: FRAME.to_timestamp().reset_index(),
    "descending periods": lambda: FRAME[::-1],
    "descending days": lambda: FRAME.set_axis(DAYS)[::-1],
    "descending text dates": lambda: FRAME.set_axis(QUARTERS.astype(str))[::-1],
    "descending date objects": lambda: FRAME.set_axis(DAYS.date)[::-1],
    "descending years": lambda: FRAME.set_axis(list(range(1950, 2010)))[::-1],
    "column of date objects": lambda: FRAME.reset_index(drop=True).assign(day=DAYS.date)[::-1],
    "polars": lambda: pl.DataFrame({"a": Y[:, 0].astype(int), "b": Y[:, 1]}),
    "descending polars": lambda: pl.DataFrame(
        {"day": DAYS.date.tolist(), "a": Y[:, 0], "b": Y[:, 1]}
    )[::-1],
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_clean_result_and_is_left_alone(form):
    data = FORMS[form]()
    before = repr(data), np.array(data, dtype=object).tolist()
    assert_array_equal(result(data), result(Y))
    assert (repr(data), np.array(data, dtype=object).tolist()) == before


def test_exog_follows_the_data_when_that_is_reversed():
    dated = pd.DataFrame(X, QUARTERS)
    for data, exog in (
        (FRAME[::-1], X[::-1]),
        (FRAME[::-1], dated),
        (FRAME, dated[::-1].to_timestamp()),
    ):
        assert_array_equal(result(data, exog=exog), result(Y, exog=X))


@pytest.mark.parametrize("kind", ["pandas", "nullable", "array", "polars"])
def test_missing_ends_are_trimmed_with_a_warning(kind):
    frame, exog = FRAME.copy(), X.copy()
    frame.iloc[:2, 0] = frame.iloc[-1, 1] = exog[:3] = np.nan
    data = {
        "pandas": frame,
        "nullable": frame.astype("Int64"),
        "array": frame.to_numpy(),
        "polars": pl.DataFrame(frame.to_numpy(), nan_to_null=True),
    }[kind]
    with pytest.warns(vb.VarbootWarning, match="row 3.*3 at the start and 1 at the end"):
        assert_array_equal(result(data, exog=exog), result(Y[3:-1], exog=X[3:-1]))


def test_an_instrument_is_trimmed_and_reversed_with_the_data():
    z = np.r_[0, 0, 0, vb.fit(Y[1:], 2).residuals[:, 0]] + X[:, 0] / 3
    expected = vb.fit(Y[1:], 2).irf(1, identify=vb.Proxy(z[1:], 0)).point
    with pytest.warns(vb.VarbootWarning, match="1 at the start"):
        fit = vb.fit(FRAME.where(FRAME.index.to_series() > QUARTERS[0])[::-1], 2)
    assert_array_equal(fit.irf(1, identify=vb.Proxy(z[::-1], 0)).point, expected)


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (FRAME.set_axis(QUARTERS.delete(5).insert(5, QUARTERS[4])), "2001Q1 more than once"),
        (FRAME.drop(QUARTERS[10]), "gap between 2002Q2 and 2002Q4"),
        (FRAME.drop(QUARTERS[10]).to_timestamp(), "gap between 2002-04-01 and 2002-10-01"),
        (FRAME.set_axis(QUARTERS.astype(str)).drop("2002Q3"), "gap between 2002Q2"),
        (FRAME.set_axis(pd.date_range("2000-01-02", periods=61, freq="W").delete(9)), "gap"),
        (FRAME.set_axis(pd.bdate_range("2000-01-03", periods=80).delete(range(9, 29))), "gap"),
        (FRAME.iloc[np.r_[:5, 6, 5, 7:60]], r"out of order at row 6 \(2001Q2\)"),
        (FRAME.set_axis(pd.date_range("2000-01-02", periods=61, freq="14D").delete(9)), "gap"),
        (FRAME.assign(b=np.nan), "'b' has no values at all"),
        (FRAME.assign(b=FRAME["b"][::3]), "'b' has a value in only 20 of 58 rows"),
    ],
)
def test_what_is_refused(data, message):
    with pytest.raises(ValueError, match=message):
        vb.fit(data, 1)


def test_an_index_of_dates_with_a_bad_label_is_refused():
    frame = FRAME.set_axis([*QUARTERS[:-1].astype(str), "2014Q4p"])
    with pytest.raises(ValueError, match=r"'2014Q4p' is not a date.*reset_index\(drop=True\)"):
        vb.fit(frame[::-1], 1)
    for settled in (frame.reset_index(drop=True), frame.rename({"2014Q4p": "2014Q4"})[::-1]):
        assert np.array_equal(vb.fit(settled, 1).coefs, vb.fit(FRAME, 1).coefs)
