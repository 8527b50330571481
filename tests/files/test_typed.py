"""What workbooks, Stata and Parquet files say beyond their cells' text."""

import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from pandas.testing import assert_frame_equal

import varboot as vb
from varboot._io.cli import main

US = vb.datasets.us_quarterly().loc["1990":"1999"]
FISCAL = US.set_axis(US.index.asfreq("Q-MAR"))


def test_parquet_keeps_a_fiscal_calendar(tmp_path):
    for frame in (FISCAL, FISCAL.reset_index()):
        frame.to_parquet(tmp_path / "a.parquet")
        assert_frame_equal(vb.read_table(tmp_path / "a.parquet"), FISCAL)
    US.to_csv(tmp_path / "b.csv")
    both = vb.read_table([tmp_path / "a.parquet", tmp_path / "b.csv"])
    assert list(both.index) == list(US.index)
    assert_array_equal(both, np.c_[US, US])
    US.set_axis(US.index.asfreq("Q-NOV")).to_parquet(tmp_path / "c.parquet")
    with pytest.raises(ValueError, match="quarterly in years that end in Nov and"):
        vb.read_table([tmp_path / "c.parquet", tmp_path / "b.csv"])


def test_the_command_line_takes_quarters_of_the_files_own_calendar(tmp_path, capsys):
    FISCAL.to_parquet(tmp_path / "a.parquet")
    FISCAL.loc["1992Q1":"1998Q4"].to_parquet(tmp_path / "b.parquet")
    shown = []
    for name, ends in (("a", ["--start", "1992Q1", "--end", "1998"]), ("b", [])):
        assert main(["lags", str(tmp_path / f"{name}.parquet"), "--max-lags", "1", *ends]) == 0
        shown.append(capsys.readouterr().out)
    assert shown[0] == shown[1]


def test_parquet_keeps_a_time_zone_where_the_clocks_go_back(tmp_path):
    hours = pd.date_range("2021-11-06", periods=60, freq="h", tz="America/New_York", name="date")
    frame = pd.DataFrame(np.random.default_rng(0).normal(size=(60, 2)), hours, ["a", "b"])
    frame.to_parquet(tmp_path / "a.parquet")
    found = vb.read_table(tmp_path / "a.parquet")
    assert_frame_equal(found, frame, check_freq=False)
    assert_allclose(vb.fit(found, 1).coefs, vb.fit(frame.to_numpy(), 1).coefs)
    frame.tz_convert("UTC").to_parquet(tmp_path / "b.parquet")
    both = vb.read_table([tmp_path / "a.parquet", tmp_path / "b.parquet"])
    assert_array_equal(both, np.c_[frame, frame])
    assert (
        main(["lags", str(tmp_path / "a.parquet"), "--max-lags", "1", "--end", "2021-11-07"]) == 0
    )


def test_statas_value_labels_name_the_members(tmp_path):
    panel = pd.concat({"DE": US, "US": 2 * US}, names=["country"]).reset_index()
    panel = panel.assign(country=pd.Categorical(panel.country), date=panel.date.dt.to_timestamp())
    panel.to_stata(tmp_path / "a.dta", write_index=False)
    frame = vb.read_table(tmp_path / "a.dta", by="country", columns="UNRATE")
    assert frame.to_dict("list") == {"DE": list(US.UNRATE), "US": list(2 * US.UNRATE)}
    assert set(vb.read_table(tmp_path / "a.dta").country) == {0, 1}


def test_statas_other_formats_for_dates(tmp_path):
    path = tmp_path / "a.dta"
    US.to_timestamp().to_stata(path, convert_dates={"date": "tq"})
    path.write_bytes(path.read_bytes().replace(b"%tq\0", b"%-tq"))
    assert_frame_equal(vb.read_table(path), US)
    # A leap second ended 2016, and 26 came before it.
    hours = pd.date_range("2016-12-31 22:00", periods=4, freq="h")
    counted = hours + pd.to_timedelta([26, 26, 27, 27], "s")
    pd.DataFrame({"t": counted, "x": 1.5}).to_stata(path, write_index=False)
    path.write_bytes(path.read_bytes().replace(b"%tc", b"%tC"))
    assert list(vb.read_table(path).index) == list(hours)


@pytest.fixture
def book():
    book = openpyxl.Workbook()
    for row in (("date", *US), *US.to_timestamp().itertuples()):
        book.active.append(row)
    return book


def read_back(book, folder, *swaps, **options):
    book.save(folder / "plain.xlsx")
    with zipfile.ZipFile(folder / "plain.xlsx") as old, zipfile.ZipFile(folder / "a", "w") as new:
        for name in old.namelist():
            content = old.read(name)
            for before, after in swaps:
                content = content.replace(before, after)
            new.writestr(name, content)
    return vb.read_table(folder / "a", **options)


def test_a_strict_workbook(book, tmp_path):
    usual, strict = b"http://schemas.openxmlformats.org/", b"http://purl.oclc.org/ooxml/"
    swaps = [
        (usual + b"spreadsheetml/2006/main", strict + b"spreadsheetml/main"),
        (usual + b"officeDocument/2006/relationships", strict + b"officeDocument/relationships"),
    ]
    assert_frame_equal(read_back(book, tmp_path, *swaps), US)


def test_an_escaped_character_in_a_heading(book, tmp_path):
    book.active["B1"] = "Real GDP_x000D_ (bn)"
    assert read_back(book, tmp_path).columns[0] == "Real GDP (bn)"


@pytest.mark.parametrize("state", ["hidden", "veryHidden"])
def test_visible_sheets_come_first(book, tmp_path, state):
    hidden = book.copy_worksheet(book.active)
    hidden.title, hidden.sheet_state, hidden["B2"] = "Old", state, 1.5
    assert_frame_equal(read_back(book, tmp_path), US)
    assert read_back(book, tmp_path, sheet="Old").iloc[0, 0] == 1.5


@pytest.mark.parametrize("error", [b"#REF!", b"#SPILL!", b"#CALC!"])
def test_errors_are_missing_values(book, tmp_path, error):
    book.active["B3"] = "#REF!"
    frame = read_back(book, tmp_path, (b"#REF!", error))
    assert np.argwhere(frame.isna()).tolist() == [[1, 0]]


def test_a_percent_cell_gives_the_number_that_it_holds(book, tmp_path):
    book.active["D2"], book.active["D2"].number_format = 0.05, "0.00%"
    assert read_back(book, tmp_path).iloc[0, 2] == 0.05


def test_a_workbooks_numbers_hold_beside_text_with_decimal_commas(book, tmp_path):
    book.active["B2"], book.active["B3"] = 1.234, "2,5"
    assert read_back(book, tmp_path).iloc[:2, 0].tolist() == [1.234, 2.5]


def test_a_spreadsheet_counts_a_29_february_1900(tmp_path):
    (tmp_path / "a.csv").write_text("date,x\n1,1.5\n32,2.5\n61,3.5\n92,4.5\n")
    frame = vb.read_table(tmp_path / "a.csv", epoch="1899-12-30")
    assert list(frame.index) == list(pd.period_range("1900-01", "1900-04", freq="M"))
