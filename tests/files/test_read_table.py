import contextlib
import warnings

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal

import varboot as vb
from tests.files.writing import lines, reader, small_pieces

CLEAN = vb.datasets.us_quarterly().loc["1960":"1965"]
TEXT = CLEAN.to_csv(lineterminator="\n")
HEAD, *LINES = TEXT.splitlines()
EUROPEAN = CLEAN.to_csv(sep=";", decimal=",")


@pytest.fixture
def read(tmp_path):
    return reader(tmp_path)


def dated(form):
    return CLEAN.set_axis(pd.Index([form(date) for date in CLEAN.index], name="date")).to_csv()


FORMS = {
    "plain": TEXT,
    "no last newline": TEXT.strip(),
    "CRLF": TEXT.replace("\n", "\r\n"),
    "CR": TEXT.replace("\n", "\r"),
    **{
        name: TEXT.encode(name)
        for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32")
    },
    "tabs": TEXT.replace(",", "\t"),
    "spaces": TEXT.replace(",", "   "),
    "padded": TEXT.replace(",", " , "),
    "semicolons": TEXT.replace(",", ";"),
    "decimal commas": EUROPEAN,
    "declared separator": "sep=;\n" + EUROPEAN,
    "quoted decimal commas": CLEAN.to_csv(decimal=","),
    "thousands": CLEAN.map(lambda x: f"{x:,.3f}").to_csv(),
    "all quoted": CLEAN.to_csv(quoting=1),
    "titles and notes": lines(
        "US data, 1960-1965", "Updated,2020-01-31", "", HEAD, *LINES, "", "Source: BEA, 2020"
    ),
    "legacy title": lines("Économie", HEAD, *LINES).encode("cp1252"),
    "empty rows": lines(HEAD, "", *LINES[:5], ",,,", "# revised below", *LINES[5:], ",,,"),
    "empty columns": lines(*(f",{line},," for line in (HEAD, *LINES))),
    "units": lines(HEAD, ",(index),(billions),%", *LINES),
    "units in words": lines(HEAD, ",Index,Billions,Rate", *LINES),
    "title with commas": lines("US data, quarterly, SA, from FRED", HEAD, *LINES),
    "vintages": lines("realtime_start," + HEAD, *(f"2024-05-01,{line}" for line in LINES)),
    "later row numbers": CLEAN.reset_index().set_axis(range(7, 31)).to_csv(),
    "19601": dated(lambda d: f"{d.year}{d.quarter}"),
    "no heading for the dates": dated(lambda d: d.year + (d.quarter - 1) / 4).removeprefix("date"),
    "transform row": lines(HEAD, "Transform:,5,5,2", *LINES),
    "total row": lines(HEAD, *LINES, "Total,1,2,3"),
    "descending": lines(HEAD, *LINES[::-1]),
    "row numbers": CLEAN.reset_index().to_csv(),
    "dates last": CLEAN.assign(when=CLEAN.index).to_csv(index=False),
    "1960q1": dated(lambda d: f"{d.year}q{d.quarter}"),
    "1960 Q1": dated(lambda d: f"{d.year} Q{d.quarter}"),
    "Q1 1960": dated(lambda d: f"Q{d.quarter} {d.year}"),
    "1960:1": dated(lambda d: f"{d.year}:{d.quarter}"),
    "1960.25": dated(lambda d: d.year + (d.quarter - 1) / 4),
    "1960.1": dated(lambda d: f"{d.year}.{d.quarter}"),
    "ISO": dated(lambda d: d.start_time),
    "quarter ends": dated(lambda d: d.end_time.date()),
    "4/1/1960": dated(lambda d: f"{d.start_time.month}/1/{d.year}"),
    "01.04.1960": dated(lambda d: f"{d.start_time:%d.%m.%Y}"),
    "01apr1960": dated(lambda d: f"{d.start_time:%d%b%Y}".lower()),
    "19600401": dated(lambda d: f"{d.start_time:%Y%m%d}"),
    "day numbers": dated(lambda d: (d.start_time - pd.Timestamp("1899-12-30")).days),
    "two columns": CLEAN.assign(Year=CLEAN.index.year, Quarter=CLEAN.index.quarter).to_csv(
        index=False
    ),
}


@pytest.mark.parametrize("form", FORMS)
def test_each_form_gives_the_clean_table(read, form):
    assert_frame_equal(read(FORMS[form]), CLEAN)
    with small_pieces():
        assert_frame_equal(read(FORMS[form]), CLEAN)


@pytest.mark.parametrize(
    "form",
    [
        "{0}m{1}",
        "{0}M{1:02}",
        "{0}-{1:02}",
        "{1}/1/{0}",
        "1/{1}/{0}",
        "{0}{1:02}",
        "{0}.{1}",
        "{0}.{1:02}",
    ],
)
def test_months(read, form):
    dates = pd.period_range("1979-07", periods=20, freq="M", name="date")
    text = lines("date,x", *(f"{form.format(d.year, d.month)},{i}.5" for i, d in enumerate(dates)))
    assert_frame_equal(read(text), pd.DataFrame({"x": np.arange(20) + 0.5}, dates))


def test_excel_and_stata(tmp_path):
    stamped = CLEAN.to_timestamp()
    stamped.to_stata(tmp_path / "a.dta", convert_dates={"date": "tq"})
    with pd.ExcelWriter(tmp_path / "a.xlsx") as book:
        pd.DataFrame({"Notes": ["From FRED"]}).to_excel(book, sheet_name="About", index=False)
        stamped.to_excel(book, sheet_name="Data", startrow=2, startcol=1)
    for name in ("a.dta", "a.xlsx"):
        assert_frame_equal(vb.read_table(tmp_path / name), CLEAN)
    with pd.ExcelWriter(tmp_path / "a.xlsx", mode="a", engine="openpyxl") as book:
        (2 * stamped).to_excel(book, sheet_name="More")
    with pytest.raises(ValueError, match="choose one with sheet"):
        vb.read_table(tmp_path / "a.xlsx")
    assert_frame_equal(
        vb.read_table(tmp_path / "a.xlsx", sheet="More", columns=["UNRATE", 0]),
        2 * CLEAN.iloc[:, [2, 0]],
    )


def test_missing_values_and_tables_without_dates(read):
    assert_allclose(
        read("a,b\n.,1\nNA,NA\n3,\n#N/A,-4e-1\n"),
        [[np.nan, 1], [np.nan] * 2, [3, np.nan], [np.nan, -0.4]],
    )
    assert read("1.5,2\n3,4\n").to_dict("list") == {"y1": [1.5, 3], "y2": [2, 4]}
    assert read("x\n1,5\n2,25\n")["x"].tolist() == [1.5, 2.25]


def test_names_that_could_mislead(read):
    for header in ("date,y,q", "year,month,work time", ",1,10", "date,gdp,% change"):
        dates = (
            ["1960", "1961", "1962"]
            if header.startswith("year")
            else ["1960Q1", "1960Q2", "1960Q3"]
        )
        frame = read(
            lines("Table 1", header, *(f"{d},1.5,{1800 - i}" for i, d in enumerate(dates)))
        )
        assert frame.columns.tolist() == header.split(",")[1:]
        assert frame.index.astype(str).tolist() == dates


@pytest.mark.parametrize("line", ["", ",", "# revised below"])
def test_a_line_without_data_may_be_a_missing_row_if_there_are_no_dates(read, line):
    text = lines("a,b", "1.5,1", "2.5,2", line, "3.5,3")
    with pytest.raises(ValueError, match=r"line 4 holds no data.*write NA.*oldest_first=True"):
        read(text)
    assert read(text, oldest_first=True)["b"].tolist() == [1, 2, 3]
    assert_allclose(read(lines("a,b", "1.5,1", "2.5,2", "NA,NA", "3.5,3"))["b"], [1, 2, np.nan, 3])


@pytest.mark.parametrize("end", ["\n\n", "\r\r\n"])
def test_double_spacing_hides_no_row(read, end):
    text = end.join(["a,b", "1.5,1", "2.5,2", "3.5,3", "4.5,4", ""])
    assert read(text)["b"].tolist() == [1, 2, 3, 4]


def test_dates_settle_the_order_whatever_is_said(read):
    assert_frame_equal(read(TEXT, oldest_first=False), CLEAN)


def test_a_point_among_semicolons_may_separate_thousands(read):
    text = lines("a;b", "1.234;1", "2.345;2")
    with pytest.raises(ValueError, match=r"'1.234' may .* decimal='\.' or decimal=','"):
        read(text)
    assert read(text, decimal=".")["a"].tolist() == [1.234, 2.345]
    assert read(text, decimal=",")["a"].tolist() == [1234, 2345]


def test_a_column_that_may_mix_its_own_mark_with_that_of_others(read):
    text = lines("a;b", "1,5;2.5", "1.234;3.5")
    with pytest.raises(ValueError, match=r"column 'a': '1.234' may .* decimal=','"):
        read(text)
    assert read(text, decimal=",").to_dict("list") == {"a": [1.5, 1234], "b": [2.5, 3.5]}
    for cells, expected in ((("1,5", "1,234"), 1.234), (("1.000,5", "1.234"), 1234)):
        assert read(lines("a;b", *(f"{cell};2.5" for cell in cells)))["a"][1] == expected


def test_listing_one_code_does_not_vouch_for_another(read):
    text = lines("a,b", *(f"{x},1.5" for x in (1.5, 2, -99.99, 3, 1, 999, 2.5, 3.5)))
    with pytest.raises(ValueError, match=r"missing=\[-99.99, 999\]$"):
        read(text)
    with pytest.raises(ValueError, match=r"missing='none' beside .* missing=999$"):
        read(text, missing=-99.99)
    assert_allclose(read(text, missing=[-99.99, "none"])["a"][[2, 5]], [np.nan, 999])


def test_guesses_are_announced(read):
    with pytest.warns(vb.VarbootWarning, match="Windows-1252"):
        assert read("année,coût\n1,2\n3,4\n".encode("cp1252")).columns.tolist() == ["année", "coût"]
    with pytest.warns(vb.VarbootWarning, match="two-digit years"):
        assert_frame_equal(read(dated(lambda d: f"{d.start_time:%m/%d/%y}")), CLEAN)
    with pytest.warns(vb.VarbootWarning, match="left out: 'country'"):
        assert_frame_equal(read(CLEAN.assign(country="US").to_csv()), CLEAN)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (
            "date,x\n1/2/2000,1\n1/3/2000,2\n1/4/2000,3\n",
            "line 2: '1/2/2000' may have the day or the month first",
        ),
        ('a,b\n"1,234",1\n"2,345",2\n', "'1,234' may have a decimal mark or a thousands"),
        ("a;b\n1,5;2\n2.5;3\n", "decimal point and '1,5' a decimal comma"),
        (
            lines(HEAD, "1960Q1,1..2,3,4", *LINES[1:]),
            "line 2, column 'GDPDEF': '1..2' is not a number",
        ),
        (lines(HEAD, *LINES[:3], "1960Q5,1,2,3", *LINES[4:]), "line 5: '1960Q5' is not a date"),
        (lines(HEAD, *LINES[:3], "1960Q4,1,2,345.6,7", *LINES[4:]), "line 5 has 5 fields"),
        (lines(HEAD, *LINES[:9], "Second table", *LINES[9:]), "line 11 .* is text between rows"),
        (TEXT[:-12], "cut short"),
        ("a,a\n1,2\n3,4\n", "more than one column is named 'a'"),
        ("a,b\n1,2\nunchanged,3\n3,4\n", "line 3, column 'a': 'unchanged' is not a number"),
        ("", "no rows of numbers"),
        (b"PK\x03\x04 broken", "cannot be read as an Excel workbook"),
        (bytes(range(256)), "neither text"),
    ],
)
def test_what_is_ambiguous_or_broken_is_named(read, content, message):
    with pytest.raises(ValueError, match=message):
        read(content)


@pytest.mark.parametrize(
    ("name", "first", "last", "column", "value"),
    [
        ("fred_DATE_UNRATE.csv", "1948-01", "2017-05", "UNRATE", 3.4),
        ("fred_DATE_dot_missing_DGS10.csv", "2014-12-03", "2024-12-03", "DGS10", 2.29),
        ("fred_md.csv", "1959-01", "1988-05", "RPI", 2437.296),
        ("fred_observation_date_GDPDEF.csv", "1947Q1", "2025Q4", "GDPDEF", 11.141),
        ("fred_preamble_bom_GDPC1.csv", "1947Q2", "2023Q2", "GDPC1", 2176.892),
        ("stata_lutkepohl2.dta", "1960Q1", "1982Q4", "inv", 180),
        ("vartoolbox_SW2001.xlsx", "1960Q1", "2000Q4", "unemp", 5.133333),
    ],
)
def test_files_as_they_are_downloaded(outside, name, first, last, column, value):
    frame = vb.read_table(outside(f"raw/{name}"))
    assert frame.index[[0, -1]].astype(str).tolist() == [first, last]
    assert frame.columns[0] == column
    assert frame.iloc[0, 0] == pytest.approx(value)


def test_current_us_data_keep_their_holes_and_their_ragged_edge(outside):
    path = outside("fred_md_2026.csv")
    frame, plain = vb.read_table(path), pd.read_csv(path, index_col=0)
    plain = plain.drop(index="Transform:", errors="ignore")
    assert list(frame.index) == list(pd.to_datetime(plain.index).to_period("M"))
    assert_allclose(frame, plain[frame.columns], rtol=1e-15)
    assert list(frame) == list(plain)
    assert frame.loc["2025-10"].isna().any()
    assert 0 < frame.iloc[-1].isna().sum() < frame.shape[1]


PIECES = [
    *',;\t\n\r" .-/:%(eq#0159',
    "date",
    "year",
    "quarter",
    "1960",
    "NA",
    "Total",
    "\xe9",
    "inf",
    "jan",
]


@settings(max_examples=400)
@given(st.sampled_from([f for f in FORMS.values() if isinstance(f, str)]), st.data())
def test_damage_gives_a_table_or_a_clear_error(tmp_path_factory, text, data):
    text = text[:260]
    for _ in range(data.draw(st.integers(1, 4))):
        at = data.draw(st.integers(0, len(text)))
        text = (
            text[:at]
            + data.draw(st.sampled_from(PIECES))
            + text[at + data.draw(st.integers(0, 9)) :]
        )
    path = tmp_path_factory.getbasetemp() / "damaged.csv"
    path.write_bytes(text.encode())
    with (
        warnings.catch_warnings(action="ignore", category=vb.VarbootWarning),
        contextlib.suppress(ValueError),
    ):
        assert (vb.read_table(path).dtypes == np.float64).all()
