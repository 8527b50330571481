"""Invented files in the layouts that agencies publish."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from pandas.testing import assert_index_equal

import varboot as vb
from tests.files.writing import messages

CASES = Path(__file__).parent / "cases"
ALPHA = [50.0, 50.0, 50.9, 49.72, 47.16, 46.93, 45.18, 47.29, 52.4, 49.96, 48.11, 50.34]
ALPHA += [51.27, 51.08, 47.86, 48.63, 51.26, 46.72, 46.66, 42.29, 41.51, 39.38, 42.92, 41.95]
BETA = [4.0, 4.14, 4.16, 4.0, 2.74, 2.98, 3.36, 3.67, 3.04, 3.18, 3.02, 3.01]
BETA += [3.94, 3.56, 3.72, 4.27, 3.87, 3.87, 3.98, 4.02, 3.4, 3.68, 4.49, 3.52]
BOTH = {"alpha": ALPHA, "beta": BETA}

# The first date, each column's values where they are known, and a part of each warning
RIGHT = {
    "s1_yyyyq.csv": ("2001Q1", BOTH, []),
    "s1_yyyy.csv": ("1991", BOTH, []),
    "s1_time_period_newest_first.csv": ("1991", BOTH, []),
    "s4_jmulti.dat": ("2001Q2", BOTH, []),
    "d1_quarter_word.csv": ("2001Q1", BOTH, []),
    "d1_period_q01.csv": ("2001Q1", {"Value": ALPHA}, ["'Series id'"]),
    "r2_last_update_row.csv": ("2001-01", {"ZZ.M.WIDGET": ALPHA}, ["'ZZ.M.WIDGET_FLAGS'"]),
    "r2_units_row.csv": ("2001Q1", BOTH, []),
    "r3_unnamed_year_month.csv": ("2001-01", BOTH, []),
    "r3_marks_differ_by_column.csv": ("2001-01", BOTH, []),
    "r4_ellipsis.xlsx": ("2001-01", {"alpha": ALPHA, "beta": [np.nan] * 4 + BETA[4:]}, []),
    "r5_staggered_header.xlsx": ("2001-01", {"Total": ALPHA, "Part A": BETA, "Part A1": None}, []),
    "r6_wide_years.csv": ("1991", {"Aland": ALPHA, "Cland": BETA}, ["'Bland'"]),
    "r6_wide_years_full.csv": ("1991", {"Aland": ALPHA, "Bland": None, "Cland": BETA}, []),
    "r6_wide_quarters.csv": ("2001Q1", {"AA": ALPHA, "BB": BETA}, []),
    "r7_long.csv": ("2001Q1", {"Aland": ALPHA, "Bland": BETA}, []),
    "r8_two_tables.csv": ("2001-01", BOTH, ["table 0 is read. Choose one with table"]),
    "r9_empty_named_columns.csv": ("2001-01", {"OBS_VALUE": ALPHA}, ["KEY", "OBS_COM", "DECIMALS"]),
    "f1_table.parquet": ("2001-01", BOTH, []),
}


@pytest.mark.parametrize("name", RIGHT)
def test_each_gives_its_table(name):
    first, columns, expected = RIGHT[name]
    with messages() as found:
        frame = vb.read_table(CASES / name)
    assert_index_equal(frame.index, pd.period_range(pd.Period(first), periods=24, name="date"))
    assert list(frame) == list(columns)
    for column, values in columns.items():
        assert values is None or np.array_equal(frame[column], values, equal_nan=True)
    assert all(part in message for part, message in zip(expected, found, strict=True))
    assert vb.fit(frame.dropna(), 2).names == list(columns)


def test_newest_first_is_fitted_forwards():
    frame = vb.read_table(CASES / "s1_time_period_newest_first.csv", columns=["alpha", "beta"])
    assert_allclose(vb.fit(frame, 1).coefs[0], [[0.798, -0.273], [-0.017, 0.397]], atol=5e-4)


@pytest.mark.parametrize(
    ("name", "column", "code", "first"),
    [
        ("s2_code_123456789.csv", "surprise", 123456789, -0.08),
        ("s2_code_minus99.csv", "beta", -99.99, 3.36),
    ],
)
def test_codes_for_missing_values(name, column, code, first):
    with pytest.raises(ValueError, match=f"'{column}' has {code} in 6 .*missing={code}$"):
        vb.read_table(CASES / name)
    for none in ("none", []):
        assert (vb.read_table(CASES / name, missing=none)[column] == code).sum() == 6
    for missing in (code, str(code), [code, "x"]):
        series = vb.read_table(CASES / name, missing=missing)[column].dropna()
        assert (str(series.index[0]), series.iloc[0], len(series)) == ("2001-07", first, 18)


def test_stacked_frequencies():
    path = CASES / "r1_stacked_frequencies.csv"
    with pytest.raises(ValueError, match=r"annual rows .* quarterly rows .* mixed.*frequency='Q'"):
        vb.read_table(path)
    quarters, years = (vb.read_table(path, frequency=unit) for unit in "QY")
    assert quarters["WDGT"].to_dict() == dict(
        zip(pd.period_range("2001Q1", "2006Q4", freq="Q"), ALPHA, strict=True)
    )
    assert_allclose(years["WDGT"], np.reshape(ALPHA, (6, 4)).sum(axis=1))


def test_a_header_of_three_rows():
    frame = vb.read_table(CASES / "r5_three_row_header.csv")
    assert list(frame.index) == list(pd.bdate_range("2021-03-01", "2021-04-01"))
    assert list(frame) == ["Close", "Volume"]
    assert vb.read_table(CASES / "r5_three_row_header.csv", columns="Close").Close.tolist() == ALPHA


def test_the_second_table():
    frame = vb.read_table(CASES / "r8_two_tables.csv", table=1)
    assert frame.index.astype(str).tolist() == ["2001", "2002"]
    assert_array_equal(frame, [[11.1, 2.2], [12.3, 2.4]])


def test_a_grid_of_years_by_months():
    frame = vb.read_table(CASES / "r10_year_by_month.dat")
    assert_index_equal(frame.index, pd.period_range("2001-01", "2004-06", freq="M", name="date"))
    assert frame["value"].iloc[[*range(24), -1]].tolist() == [*ALPHA, 50.03]


def test_gretl_is_named():
    with pytest.raises(ValueError, match=r"gretl; export it .* CSV"):
        vb.read_table(CASES / "f1_table.gdt")
