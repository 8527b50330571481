"""Workbooks, Stata and Parquet; day numbers; long files, and the limits on size."""

import gzip
import subprocess
import sys
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
import xlwt
from numpy.testing import assert_array_equal
from pandas.testing import assert_frame_equal

import varboot as vb
from tests.files.writing import lines, reader
from varboot._io.files import sizes

US = vb.datasets.us_monthly().loc["2000":"2001"]


@pytest.fixture
def read(tmp_path):
    return reader(tmp_path)


def numbered(epoch, name="date"):
    days = (US.index.to_timestamp() - pd.Timestamp(epoch)).days
    return US.set_axis(pd.Index(days, name=name)).reset_index()


def write_xlsx(path, frame, late=False, **cells):
    book = openpyxl.Workbook()
    if late:
        book.epoch = openpyxl.utils.datetime.CALENDAR_MAC_1904
    for row in (list(frame), *frame.itertuples(index=False)):
        book.active.append(row)
    for place, value in cells.items():
        book.active[place] = value
    book.save(path)


def write_xls(path, frame, late=False):
    book = xlwt.Workbook()
    book.dates_1904 = late
    book.add_sheet("Empty")
    sheet, date = book.add_sheet("Data"), xlwt.easyxf(num_format_str="yyyy-mm-dd")
    for i, row in enumerate((list(frame), *frame.itertuples(index=False))):
        for j, value in enumerate(row):
            sheet.write(i + 2, j + 1, value, *[date] * isinstance(value, pd.Timestamp))
    book.save(path)


@pytest.mark.parametrize("write", [write_xlsx, write_xls])
@pytest.mark.parametrize("late", [False, True])
def test_workbooks_with_dates_or_day_numbers_in_either_calendar(tmp_path, write, late):
    for frame in (US.to_timestamp().reset_index(), numbered("1904" if late else "1899-12-30")):
        write(tmp_path / "book", frame, late)
        assert_frame_equal(vb.read_table(tmp_path / "book"), US)


def test_an_error_in_an_old_workbook_names_its_line(tmp_path):
    write_xls(tmp_path / "a.xls", pd.DataFrame({"a": [1, 2, "3x", 4], "b": 1.5}))
    with pytest.raises(ValueError, match="line 6, column 'a'"):
        vb.read_table(tmp_path / "a.xls")


def test_day_numbers_of_stata_and_sas(tmp_path, read):
    numbered("1960").to_stata(tmp_path / "a.dta", write_index=False)
    assert_frame_equal(vb.read_table(tmp_path / "a.dta"), US)
    assert_frame_equal(read(numbered("1960", "sasdate").to_csv(index=False)), US)
    early = read("sasdate,x\n-31,1\n0,2\n31,3\n")
    assert early.index.astype(str).tolist() == ["1959-12", "1960-01", "1960-02"]


@pytest.mark.parametrize("epoch", ["1960-01-01", "1970-01-01"])
def test_day_numbers_that_may_be_another_programs(read, epoch):
    text = numbered(epoch).to_csv(index=False)
    with pytest.raises(ValueError, match=f"epoch='1899-12-30'.*epoch='{epoch}'[^;]*2000-01-01"):
        read(text)
    assert read(text, epoch="1899-12-30").index[0].year < 1940
    assert_frame_equal(read(text, epoch=epoch), US)


@pytest.mark.parametrize(
    "frame",
    [
        US,
        US[::-1].to_timestamp(),
        US.to_timestamp().tz_localize("Asia/Tokyo").reset_index(),
        US.set_axis(100 * US.index.year + US.index.month),
        US.set_axis(pd.MultiIndex.from_arrays([US.index.year, US.index.month], names=["yr", "m"])),
        US.melt(ignore_index=False).astype({"variable": "category"}),
    ],
)
def test_parquet(tmp_path, frame):
    frame.to_parquet(tmp_path / "a.parquet")
    assert_frame_equal(vb.read_table(tmp_path / "a.parquet"), US)


def test_a_code_in_single_precision(tmp_path):
    frame = US.to_timestamp().astype(np.float32)
    frame.iloc[:2, 1] = -99.99
    frame.to_stata(tmp_path / "a.dta")
    with pytest.raises(ValueError, match=r"missing=-99.99$"):
        vb.read_table(tmp_path / "a.dta")
    assert vb.read_table(tmp_path / "a.dta", missing=-99.99).UNRATE.isna().sum() == 2


def test_other_formats_are_named(read, tmp_path):
    with zipfile.ZipFile(tmp_path / "a.zip", "w") as archive:
        archive.writestr("daily.csv", US.to_csv())
    for content, message in (
        ((tmp_path / "a.zip").read_bytes(), "zip archive of 'daily.csv'; unpack it"),
        (gzip.compress(US.to_csv().encode()), "compressed; unpack it"),
        ('<?xml version="1.0"?>\n<gretldata name="a">', "gretl"),
        ("<!DOCTYPE html><html>404</html>", "web page"),
        (b"PAR1\0 broken", "cannot be read as a Parquet file"),
        (b"\xd0\xcf\x11\xe0 broken", "cannot be read as an Excel workbook"),
    ):
        with pytest.raises(ValueError, match=message):
            read(content)


DAYS = pd.DataFrame(
    np.random.default_rng(0).normal(size=(20_000, 3)),
    pd.DatetimeIndex(pd.date_range("1950", periods=20_000).tolist(), name="date"),
    list("abc"),
)
HEAD, *LINES = DAYS.to_csv(lineterminator="\n").splitlines()


def test_a_long_file_is_read_to_the_last_digit(read):
    text = lines("Title", HEAD, *LINES[:9000], "# revised", "", *LINES[9000:], "Source: none")
    assert_frame_equal(read(text), DAYS, check_exact=True)


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("{},1,2x,3", "line 12347, column 'b': '2x' is not a number"),
        ("{},1,True,3", "line 12347, column 'b': 'True' is not a number"),
        ("{} and much more than a date,1,2,3", "line 12347: .*than a date' is not a date"),
        ("1983-02-30,1,2,3", "line 12347: '1983-02-30' is not a date of the calendar"),
        ("{},1,2,345.6,7", "line 12347 has 5 fields"),
        ("A note", "line 12347 .* is text between rows"),
        ('{},"1,2,3', "line 12347"),
    ],
)
def test_a_fault_deep_in_a_long_file_is_named(read, line, message):
    with pytest.raises(ValueError, match=message):
        read(lines(HEAD, *LINES[:12345], line.format(LINES[12345][:10]), *LINES[12346:]))


def test_a_name_like_a_missing_value_stays_a_name(read):
    long = DAYS.set_axis(["ZA", "NA", "US"], axis=1).melt(ignore_index=False).sort_index()
    assert_array_equal(read(long.to_csv())["NA"], DAYS["b"])


@pytest.mark.parametrize("place", ["Z100000", "Z1048576", "XFD2000", "XFD1048576"])
@pytest.mark.parametrize("stray", [" ", "x"])
def test_a_stray_cell_in_the_far_corner_of_a_sheet(tmp_path, place, stray):
    write_xlsx(tmp_path / "a.xlsx", US.to_timestamp().reset_index(), **{place: stray})
    assert_frame_equal(vb.read_table(tmp_path / "a.xlsx"), US)


def test_a_stray_number_far_away_is_named_by_its_row(tmp_path):
    write_xlsx(tmp_path / "a.xlsx", US.to_timestamp().reset_index(), XFD1048576=1)
    with pytest.raises(ValueError, match="line 1048576"):
        vb.read_table(tmp_path / "a.xlsx")


def test_cells_that_are_scattered_over_a_sheet_are_refused(tmp_path):
    book = openpyxl.Workbook()
    for i in range(1, 101):
        book.active.cell(100 * i, 100 * i, 1.5)
    book.save(tmp_path / "a.xlsx")
    with pytest.raises(ValueError, match="100,000,000 cells in sheet 'Sheet'"):
        vb.read_table(tmp_path / "a.xlsx")


@pytest.mark.parametrize("engine", ["openpyxl", "xlsxwriter"])
@pytest.mark.parametrize("step", ["MS", "ME", "QS", "QE", "YS", "YE"])
@pytest.mark.parametrize("start", ["1801", "1895", "1899-12-31"])
def test_date_cells_from_before_1900(tmp_path, engine, step, start):
    dates = pd.date_range(start, periods=90, freq=step, name="date")
    frame = pd.DataFrame({"a": -np.arange(90.0), "b": np.arange(90.0) % 7 - 0.5}, dates)
    frame.to_excel(tmp_path / "a.xlsx", engine=engine, startrow=2, startcol=1)
    assert_frame_equal(vb.read_table(tmp_path / "a.xlsx"), frame.to_period(step[0]))


def test_a_daily_date_cell_at_the_turn_of_1900_is_ambiguous(tmp_path):
    frame = pd.DataFrame({"a": np.arange(9.0)}, pd.date_range("1899-12-18", periods=9, freq="7D"))
    frame.to_excel(tmp_path / "a.xlsx", engine="xlsxwriter")
    with pytest.raises(ValueError, match="any day from 30 December 1899"):
        vb.read_table(tmp_path / "a.xlsx")


def test_early_date_cells_that_another_program_has_saved_again(tmp_path):
    frame = pd.DataFrame({"a": np.arange(40.0)}, pd.date_range("1895", periods=40, freq="QS"))
    frame.to_excel(tmp_path / "a.xlsx", engine="xlsxwriter")
    book = openpyxl.load_workbook(tmp_path / "a.xlsx")
    book.save(tmp_path / "a.xlsx")
    assert list(vb.read_table(tmp_path / "a.xlsx").index) == list(frame.index.to_period("Q"))


def test_formats_far_away_and_other_sheets_do_not_count_against_the_limit(tmp_path):
    write_xlsx(tmp_path / "a.xlsx", US.to_timestamp().reset_index())
    book = openpyxl.load_workbook(tmp_path / "a.xlsx")
    book.active["XFD1048576"].number_format = "0.00"
    book.create_sheet("Other", 0)["XFD1048576"] = 1
    book.save(tmp_path / "a.xlsx")
    assert_frame_equal(vb.read_table(tmp_path / "a.xlsx", sheet="Sheet"), US)


_CAPPED = """
import resource, sys
resource.setrlimit(resource.RLIMIT_AS, (2 * 10**9, 2 * 10**9))
import varboot as vb
for name in sys.argv[1:]:
    try:
        print(vb.read_table(name).shape)
    except ValueError as error:
        print(error)
"""


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces the cap")
def test_the_limits_hold_within_two_gigabytes(tmp_path):
    with open(tmp_path / "huge.csv", "wb") as file:
        file.truncate(10**9)
    (tmp_path / "wide.csv").write_text("1," * sizes.COLUMNS + "1\n")
    (tmp_path / "cells.csv").write_text(("1," * 99 + "1\n") * (sizes.CELLS // 99))
    (tmp_path / "ragged.csv").write_text("1,2\n" * 9000 + "1," * 9000 + "1\n")
    (tmp_path / "words.csv").write_text("no,numbers\n" * 10**6)
    keys = pd.date_range("1900", periods=8000).repeat(2)
    pd.DataFrame({"k": [f"s{i}" for i in range(16000)], "x": 1}, keys).to_csv(tmp_path / "long.csv")
    with zipfile.ZipFile(tmp_path / "packed.xlsx", "w", zipfile.ZIP_DEFLATED, 1, 1) as archive:
        archive.writestr("xl/workbook.xml", bytes(sizes.BYTES + 1))
    write_xlsx(tmp_path / "corner.xlsx", US.to_timestamp().reset_index(), XFD1048576=" ")
    nulls = pa.table({str(j): pa.nulls(10**6) for j in range(51)})
    pq.write_table(nulls, tmp_path / "cells.parquet")
    expected = {
        "huge.csv": "1,000,000,000 bytes, and the limit is 250,000,000",
        "wide.csv": "20,001 columns, and the limit is 20,000",
        "cells.csv": "cells, and the limit is 50,000,000",
        "ragged.csv": "cells, and the limit is 50,000,000",
        "words.csv": "lines without a table",
        "long.csv": "128,000,000 cells",
        "packed.xlsx": "bytes when unpacked",
        "corner.xlsx": "(24, 2)",
        "cells.parquet": "51,000,000 cells",
    }
    command = [sys.executable, "-c", _CAPPED, *(tmp_path / name for name in expected)]
    found = subprocess.check_output(command, text=True).splitlines()
    assert [b for a, b in zip(expected.values(), found, strict=True) if a not in b] == []


def test_running_out_of_memory_names_the_file(tmp_path, monkeypatch):
    def exhausted(*_):
        raise MemoryError

    monkeypatch.setattr("varboot._io.files.formats.read", exhausted)
    with pytest.raises(MemoryError, match=r"big\.csv: this process has too little memory"):
        vb.read_table(tmp_path / "big.csv")


def test_parquet_keeps_its_periods_in_a_fresh_process(tmp_path):
    dates = pd.period_range("2000Q1", periods=8, freq="Q-MAR")
    pd.DataFrame({"a": np.cos(np.arange(8))}, dates).to_parquet(tmp_path / "f.parquet")
    code = "import varboot as vb; print(vb.read_table('f.parquet').index.dtype)"
    done = subprocess.run(
        [sys.executable, "-c", code], cwd=tmp_path, capture_output=True, check=True
    )
    assert done.stdout.strip() == b"period[Q-MAR]"


def test_a_space_in_a_date_is_no_separator(tmp_path):
    (tmp_path / "f.csv").write_text("date,a\n1960 I,1.5\n1960 II,2.7\n1960 III,2.1\n1960 IV,3.9\n")
    table = vb.read_table(tmp_path / "f.csv")
    assert (str(table.index[-1]), table["a"].tolist()) == ("1960Q4", [1.5, 2.7, 2.1, 3.9])


def test_parquet_quarters_may_be_stamped_at_their_last_moment(tmp_path):
    quarters = pd.period_range("2000Q1", periods=8, freq="Q")
    table = pd.DataFrame({"a": np.cos(np.arange(8))}, quarters.to_timestamp(how="end"))
    table.to_parquet(tmp_path / "f.parquet")
    assert vb.read_table(tmp_path / "f.parquet").index.tolist() == quarters.tolist()
