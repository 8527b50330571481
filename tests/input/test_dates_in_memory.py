"""Dates in frames, whatever holds them, and what must not be taken for data."""

import io
import re

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import varboot as vb
from tests import oracle
from varboot._core.input.clean import as_tables

Y, X = oracle.sample(2, 60), oracle.sample(1, 80, 1)
QUARTERS = pd.period_range("2000Q1", periods=60, freq="Q", name="date")
YEAR, QUARTER = QUARTERS.year, QUARTERS.quarter
FRAME = pd.DataFrame(Y, QUARTERS, ["a", "b"])
MONTHS = pd.period_range("2000-01", periods=60, freq="M")
DAYS = pd.bdate_range("2020-12-01", periods=62).delete([18, 23])


def table(data):
    return as_tables(data, "data", "y", {})[0]


def by_pyarrow(frame, **options):
    file = io.BytesIO(frame.to_csv().encode())
    return pd.read_csv(file, engine="pyarrow", dtype_backend="pyarrow", **options)


def levels(frame, *arrays, names=None):
    rows = QUARTERS.get_indexer(frame.index)
    return frame.set_axis(
        pd.MultiIndex.from_arrays([np.array(a)[rows] for a in arrays], names=names)
    )


def coded(frame, name=None):
    return frame.set_axis(pd.Index(10 * frame.index.year + frame.index.quarter).rename(name))


HOLDERS = {
    "pyarrow dates": lambda f: by_pyarrow(f.to_timestamp()),
    "pyarrow dates as the index": lambda f: by_pyarrow(f.to_timestamp(), index_col="date"),
    "pyarrow times": lambda f: by_pyarrow(f.to_timestamp().shift(9, "h")),
    "pyarrow text": by_pyarrow,
    "pyarrow text as the index": lambda f: by_pyarrow(f, index_col="date"),
    "pyarrow table": lambda f: pa.table({"d": f.index.to_timestamp().date, "a": f.a, "b": f.b}),
    "pyarrow table of a frame": pa.Table.from_pandas,
    "pyarrow batch": lambda f: pa.RecordBatch.from_pandas(f.to_timestamp()),
    "polars text": lambda f: pl.read_csv(f.to_csv().encode()),
    "a column of text": lambda f: f.reset_index().astype({"date": str}),
    "categories": lambda f: f.set_axis(pd.CategoricalIndex(f.index.astype(str))),
    "20001": coded,
    "20001 as text": lambda f: coded(f).rename(str),
    "2000.25": lambda f: f.set_axis(f.index.year + (f.index.quarter - 1) / 4),
    "year and quarter": lambda f: levels(f, YEAR, QUARTER, names=["year", "quarter"]),
    "the same without names": lambda f: levels(f, YEAR, QUARTER),
    "quarter and year": lambda f: levels(f, [f"Q{q}" for q in QUARTER], YEAR),
    "one country": lambda f: levels(f, ["US"] * 60, QUARTERS),
}


@pytest.mark.parametrize("holder", HOLDERS)
def test_newest_first_is_put_right_and_a_gap_is_refused(holder):
    found = table(HOLDERS[holder](FRAME[::-1]))
    assert_allclose(found.values, Y, rtol=1e-14)
    assert found.names == ("a", "b")
    assert (list(found.index.year), list(found.index.quarter)) == (list(YEAR), list(QUARTER))
    with pytest.raises(ValueError, match=r"gap between 2002.*as rows of NaN"):
        vb.fit(HOLDERS[holder](FRAME.drop(QUARTERS[10])), 1)


def test_a_pyarrow_table_of_numbers_keeps_its_names():
    fit = vb.fit(pa.table({"a": Y[:, 0], "b": Y[:, 1]}), 1)
    assert fit.names == ["a", "b"]
    assert_array_equal(fit.coefs, vb.fit(Y, 1).coefs)


@pytest.mark.parametrize("kind", [pl.from_pandas, pa.Table.from_pandas, by_pyarrow])
def test_a_time_zone_is_kept(kind):
    dates = pd.date_range("2000-09-01", periods=60, freq="MS", tz="Europe/Berlin", name="date")
    frame = FRAME.set_axis(dates)
    if kind is by_pyarrow:
        data = frame.reset_index().convert_dtypes(dtype_backend="pyarrow")
    else:
        data = kind(frame.reset_index())
    assert list(map(str, table(data).index)) == list(map(str, dates))


@pytest.mark.parametrize("index", [DAYS, DAYS.to_period("D")])
def test_a_forecast_of_trading_days_skips_the_weekend(index):
    fit = vb.fit(FRAME.set_axis(index), 1, trend="ct")
    dates = fit.forecast(4).to_frame()["date"].unique()
    assert [str(date)[:10] for date in dates] == [
        "2021-02-25",
        "2021-02-26",
        "2021-03-01",
        "2021-03-02",
    ]
    early = FRAME.set_axis(index)[:30]
    assert_allclose(fit.forecast(2, history=early).point, fit.forecast(2, history=Y[:30]).point)


def test_longer_exog_is_aligned_for_the_fit_and_the_forecast():
    longer = pd.DataFrame(X, pd.period_range("1998Q1", periods=80, freq="Q"), ["x"])
    expected = vb.fit(Y, 1, exog=X[8:68])
    for data, exog in (
        (FRAME, longer),
        (FRAME[::-1], longer),
        (FRAME, longer[::-1].to_timestamp()),
    ):
        fit = vb.fit(data, 1, exog=exog)
        assert_array_equal(fit.residuals, expected.residuals)
        assert_array_equal(
            fit.forecast(3, exog=exog).point, expected.forecast(3, exog=X[68:71]).point
        )
    with pytest.raises(ValueError, match="exog has no row for 2000Q1"):
        vb.fit(FRAME, 1, exog=longer[9:])
    with pytest.raises(ValueError, match="another frequency"):
        vb.fit(FRAME, 1, exog=longer.set_axis(pd.period_range("2000-01", periods=80, freq="M")))


PANEL = pd.concat({"US": FRAME, "UK": FRAME**2}, names=["country"])
COUNTRY, DATE = PANEL.index.get_level_values(0), PANEL.index.get_level_values(1)


@pytest.mark.parametrize(
    "data",
    [
        PANEL,
        PANEL.swaplevel().sort_index(),
        PANEL[7:],
        PANEL.droplevel(0),
        PANEL.reset_index("date"),
        PANEL.set_axis(pd.MultiIndex.from_arrays([COUNTRY, DATE.year, DATE.quarter])),
        PANEL.set_axis(pd.MultiIndex.from_product([["US", "UK"], range(60)])),
        PANEL.set_axis(
            pd.MultiIndex.from_product([range(1990, 2020), range(1, 5)], names=["year", "id"])
        ),
        PANEL.reset_index(drop=True).assign(k=10 * DATE.year + DATE.quarter),
    ],
)
def test_a_panel_is_refused(data):
    with pytest.raises(ValueError, match="is a panel"):
        vb.fit(data, 1)


def test_years_and_weeks_are_no_panel_but_must_run_forwards():
    weeks = pd.MultiIndex.from_product([[2001, 2002], range(1, 31)], names=["year", "week"])
    assert_array_equal(table(FRAME.set_axis(weeks)).values, Y)
    with pytest.raises(ValueError, match="newest first"):
        vb.fit(FRAME.set_axis(weeks)[::-1], 1)


def test_what_is_left_of_row_numbers_is_no_calendar():
    for first in (700, 200101):
        rows = np.delete(np.arange(first, first + 62), [20, 40])
        assert not table(FRAME.set_axis(rows)).dated


CLOCKS = {
    "rows": np.arange(60),
    "hundredths": np.arange(60) / 100,
    "years": 1950 + np.arange(60),
    "the year of each quarter": YEAR,
    "the quarter": QUARTER,
    "the month": MONTHS.month,
    "yyyyq": 10 * YEAR + QUARTER,
    "yyq": 10 * (YEAR - 1950) + QUARTER,
    "yyyymm": 100 * MONTHS.year + MONTHS.month,
    "yymm": 100 * (MONTHS.year - 1950) + MONTHS.month,
    "yyyy.mm": MONTHS.year + MONTHS.month / 100,
    "rounded twelfths": np.round(MONTHS.year + (MONTHS.month - 1) / 12, 2),
    "yyyymmdd": DAYS.strftime("%Y%m%d").astype(int),
    "day numbers of months": MONTHS.asfreq("D").asi8,
    "day numbers of trading days": DAYS.to_period("D").asi8,
    "seconds since 1970": 86400 * QUARTERS.asfreq("D").asi8,
}


@pytest.mark.parametrize("clock", CLOCKS)
def test_a_column_that_counts_time_is_refused_as_a_variable_but_not_as_exog(clock):
    values = np.asarray(CLOCKS[clock], dtype=float)
    with pytest.raises(ValueError, match="'y3' only counts time"):
        table(np.c_[Y, values])
    with pytest.raises(ValueError, match="'k' only counts time"):
        table(pd.DataFrame({"k": values[::-1], "a": Y[:, 0]}))
    assert vb.fit(Y, 1, exog=values).nobs == 59


def test_a_count_that_falls_shows_the_order_of_the_rows():
    with pytest.raises(ValueError, match=r"only counts time.*newest first.*make it exog$"):
        vb.fit(np.c_[Y, -np.arange(60)], 2)


def test_a_measured_series_that_nearly_counts_time_passes_in_other_units():
    series = np.cumsum(np.where(np.arange(60) % 25 == 20, 3, 1))
    with pytest.raises(ValueError, match=r"only counts time.*divide it by 1000"):
        vb.fit(np.c_[Y, series], 1)
    assert table(np.c_[Y, series / 1000]).values.shape == (60, 3)


@pytest.mark.parametrize("rows", [3, 60])
def test_series_in_rows_are_refused(rows):
    frame = pd.DataFrame(oracle.sample(6, 60)[:rows], columns=range(1991, 1997))
    with pytest.raises(ValueError, match=r"named like dates.*transpose.*add_prefix"):
        table(frame)
    assert_array_equal(table(frame.T).values, frame.T)
    assert_array_equal(table(frame.add_prefix("y")).values, frame)


def test_ordinary_series_pass():
    rng = np.random.default_rng(0)
    for rows in (20, 60, 200):
        for _ in range(100):
            columns = [
                100 + rng.integers(0, 4, rows).cumsum(),  # an index in whole numbers
                1800 + rng.integers(0, 4, rows).cumsum(),
                np.round(2000 + 3 * rng.normal(size=rows)),
                np.round(1900 + np.cumsum(0.25 + 0.05 * rng.normal(size=rows)), 2),
                np.round(1e5 * 1.002 ** np.arange(rows)),  # a population
                np.arange(rows) >= rng.integers(1, rows),
                np.minimum(np.round(95 + 3 * rng.normal(size=rows)), 99),
                np.round(60 * rng.normal(size=rows)),
            ]
            assert_array_equal(table(np.transpose(columns)).values, np.transpose(columns))


@pytest.mark.parametrize("code", [-99, -99.99, -999, 9999, 99999.9, -999.999, 123456789, 1e30])
def test_a_code_for_missing_values_is_refused_in_memory(code):
    data = Y.copy()
    data[:3, 1] = code
    with pytest.raises(ValueError, match=r"'y2' has .* in 3 of its rows") as caught:
        table(data)
    assert float(str(caught.value).rpartition("missing=")[2]) == code
    data[:3, 1] = float(re.findall(r"write it as (\S+);", str(caught.value))[0])
    assert_allclose(table(data).values[:3, 1], code, rtol=2e-6)
