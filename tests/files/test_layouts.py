"""Tables that do not have one header and a row for each date."""

import json

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from pandas.testing import assert_frame_equal

import varboot as vb
from tests.files.writing import lines, messages, reader, small_pieces
from varboot._io.cli import main

US = vb.datasets.us_quarterly().loc["1960":"1965"]
HEAD, *LINES = US.to_csv(lineterminator="\n").splitlines()
LONG = US.melt(var_name="name", ignore_index=False)
PANEL = pd.concat({"US": US, "UK": 2 * US}, names=["country"]).reset_index("country")
YEARS, QUARTERS = US.index.year, US.index.quarter


@pytest.fixture
def read(tmp_path):
    return reader(tmp_path)


def beside(*, sep=",", **columns):
    return pd.concat([pd.DataFrame(columns, US.index), US], axis=1).to_csv(index=False, sep=sep)


def across(*headers):
    return lines(*headers, *(f"{name},{','.join(map(str, US[name]))}" for name in US))


SAME = {
    "yyyyq under any name": beside(k=10 * YEARS + QUARTERS),
    "yyyy0q": beside(k=100 * YEARS + QUARTERS),
    "yyyy.q": beside(k=YEARS + QUARTERS / 10),
    "fractions": beside(k=YEARS + (QUARTERS - 1) / 4),
    "middles": beside(k=YEARS + (QUARTERS - 0.5) / 4),
    "yyyymmdd": beside(k=US.index.strftime("%Y%m%d")),
    "1Q1960": beside(k=US.index.strftime("%qQ%Y")),
    "roman quarters": beside(an=YEARS, k=np.array(["I", "II", "III", "IV"])[QUARTERS - 1]),
    "1st quarter": beside(an=YEARS, k=[f"{q}. Quartal" for q in QUARTERS]),
    "quarters in words, and tabs": beside(Year=YEARS, k=[f"Qtr {q}" for q in QUARTERS], sep="\t"),
    "years with a point": beside(year=YEARS * 1.0, quarter=QUARTERS * 1.0),
    "a year once": beside(year=np.where(QUARTERS == 1, YEARS.astype(str), ""), period=QUARTERS),
    "metadata": lines(HEAD, "Unit multiplier,0,9,0", "Weight,1,2,3", "Source,A,B,C", *LINES),
    "a row of dates": lines(HEAD, "Series end,2020-01-01,2020-04-01,2020-07-01", *LINES),
    "a row that all share": lines(HEAD, "Area,US,US,US", *LINES),
    "a header on each page": lines(HEAD, *LINES[:12], HEAD, *LINES[12:]),
    "across": US.T.to_csv(),
    "across, names last": US.T.assign(name=list(US)).to_csv(index=False),
    "across, newest first": US[::-1].T.to_csv(),
    "across, with notes": lines("Title", "Updated,2020-01-31", US.T.to_csv(), "Source: BEA, 2020"),
    "across, coded": across("name," + ",".join(map(str, 10 * YEARS + QUARTERS))),
    "across, day numbers": across(
        "name," + ",".join(map(str, (US.index.to_timestamp() - pd.Timestamp("1899-12-30")).days))
    ),
    "across, years over quarters": across(
        "," + ",".join(np.where(QUARTERS == 1, YEARS.astype(str), "")),
        "," + ",".join(f"Q{q}" for q in QUARTERS),
    ),
    "long": LONG.to_csv(),
    "long, by date": LONG.sort_index(kind="stable").to_csv(),
    "long, newest first": LONG.sort_index(kind="stable", ascending=False).to_csv(),
    "long, with a flag": LONG.assign(flag=np.where(np.arange(72) % 5, "A", "P")).to_csv(),
    "long, 4/1/1960": LONG.to_timestamp().to_csv(date_format="%m/%d/%Y"),
}


@pytest.mark.parametrize("layout", SAME)
def test_each_gives_the_plain_table_without_a_warning(read, layout):
    assert_frame_equal(read(SAME[layout]), US)
    with small_pieces():
        assert_frame_equal(read(SAME[layout]), US)


def test_a_column_that_gave_the_dates_can_still_be_asked_for(read):
    frame = read(beside(k=10 * YEARS + QUARTERS), columns=["k", "UNRATE"])
    assert frame.loc["1960Q2"].tolist() == [19602, US.UNRATE.iloc[1]]


def test_a_trend_and_a_dummy_stay(read):
    extra = {"t": np.arange(24.0), "dummy": 1.0 * (YEARS == 1962), "index": 1700.0 + np.arange(24)}
    assert_frame_equal(read(US.assign(**extra).to_csv()), US.assign(**extra))
    rising = 1700 + np.random.default_rng(0).integers(0, 4, 24).cumsum()
    assert list(read(beside(rising=rising, t=np.arange(24)))) == ["rising", "t", *US]


@pytest.mark.parametrize(
    "code",
    [160 + np.arange(24), 86400 * US.index.asfreq("D").asi8, [f"1960-W{w}" for w in range(1, 25)]],
)
def test_an_unknown_code_that_counts_down_is_refused(read, code):
    text, values = beside(k=code[::-1]), US[["UNRATE"]].reset_index(drop=True)
    with pytest.raises(ValueError, match=r"'k' counts down.*oldest_first=False.*oldest_first=True"):
        read(text, columns="UNRATE")
    assert_frame_equal(read(text, columns="UNRATE", oldest_first=True), values)
    backwards = read(text, columns="UNRATE", oldest_first=False)
    assert_frame_equal(backwards, values[::-1].reset_index(drop=True))

    frame = US.set_axis(pd.Index(code[::-1], name="k"))
    with pytest.raises(ValueError, match=r"index of data counts down.*iloc\[::-1\].*reset_index"):
        vb.fit(frame, 1)
    assert_allclose(vb.fit(frame.iloc[::-1], 1).coefs, vb.fit(US.to_numpy()[::-1], 1).coefs)
    for settled in (frame.reset_index(drop=True), frame.set_index(US.index, append=True)):
        assert_allclose(vb.fit(settled, 1).coefs, vb.fit(US, 1).coefs)
    with pytest.raises(ValueError, match="index of data counts down"):
        vb.fit(frame.set_index(pd.Index(["US"] * 24), append=True), 1)


def test_fiscal_years_are_no_months(read):
    with pytest.warns(vb.VarbootWarning, match="2000-01 is 2000"):
        frame = read(lines("t,x", "2000-01,1.5", "2001-02,2.5", "2002-03,3.5"))
    assert frame.index.astype(str).tolist() == ["2000", "2001", "2002"]


def test_money_is_no_month(read):
    assert list(read(lines("year,m,y", "2000,3,1.5", "2001,5,2.5", "2002,8,3.5"))) == ["m", "y"]
    long = (f"{year},M{m},1.5" for year in (2000, 2001, 2002) for m in (1, 2, 3))
    assert list(read(lines("year,money,y", *long))) == ["M1", "M2", "M3"]


def test_groups_above_names(read):
    header = ["Price,Close,Close,Open", "Ticker,A,B,A", "Date,,,"]
    assert list(read(lines(*header, *LINES))) == ["Close A", "Close B", "Open A"]
    assert list(read(lines("date,GDP,,Jobs", ",price,real,real", *LINES))) == [
        "GDP price",
        "GDP real",
        "Jobs real",
    ]


def test_a_panel_needs_by(read):
    with pytest.raises(ValueError, match=r"panel.*by='country'"):
        read(PANEL.to_csv())
    frame = read(PANEL.to_csv(), by="country")
    assert list(frame) == [f"{country} {name}" for country in ("US", "UK") for name in US]
    assert_array_equal(frame, np.hstack([US, 2 * US]))


def test_columns_of_a_panel_are_its_values_or_its_series(read):
    one = read(PANEL.to_csv(), columns="UNRATE")
    assert one.to_dict("list") == {"US": US.UNRATE.tolist(), "UK": (2 * US.UNRATE).tolist()}
    two = read(PANEL.to_csv(), by="country", columns=["UK GDPC1", "US UNRATE"])
    assert_array_equal(two, np.c_[2 * US.GDPC1, US.UNRATE])


def test_a_numbered_panel_is_left_to_be_filtered_but_not_fitted(read):
    text = PANEL.assign(country=np.repeat([1, 2], 24)).to_csv()
    assert read(text).shape == (48, 4)
    with pytest.raises(ValueError, match="is a panel"):
        vb.fit(read(text), 1)
    assert_array_equal(read(text, by="country")["2 GDPC1"], 2 * US.GDPC1)


def test_two_keys(read):
    text = PANEL.melt("country", var_name="name", ignore_index=False).to_csv()
    assert_array_equal(read(text)["UK UNRATE"], 2 * US.UNRATE)
    with pytest.raises(ValueError, match="'US' has the date 1960Q1 more than once"):
        read(text, by="country")


def test_a_name_in_two_spellings(read):
    text = LONG.to_csv().replace("UNRATE", "unrate", 1)
    with pytest.raises(ValueError, match=r"'unrate' and 'UNRATE' are spelt .* by=\['name'\]"):
        read(text)
    assert read(text, by="name").count().tolist() == [24, 24, 1, 23]
    assert list(read(LONG.to_csv().replace("GDPC1", "unrate"))) == ["GDPDEF", "unrate", "UNRATE"]


def test_an_accent_stored_apart_makes_no_other_name(read):
    text = LONG.to_csv().replace("UNRATE", "e\u0301", 1).replace("UNRATE", "\xe9")
    assert_frame_equal(read(text), US.rename(columns={"UNRATE": "\xe9"}))


def test_by_names_the_series_of_a_wide_table(read):
    text = US.T.set_axis(pd.MultiIndex.from_arrays([list(US), list("abc")], names=["x", "y"]))
    assert list(read(text.to_csv(), by="y")) == ["a", "b", "c"]


def test_columns_that_are_named_by_dates_are_not_turned(read):
    frame = read(lines("date,2001,2002,2003,2004", *(f"{line},1" for line in LINES)))
    assert_frame_equal(frame.iloc[:, :3], US.set_axis(["2001", "2002", "2003"], axis=1))


def test_yearly_averages_among_months(read):
    rows = [f"{year},M{month:02},{month}.5" for year in (2001, 2002) for month in range(1, 14)]
    text = lines("Year,Period,Value", *rows)
    with pytest.raises(ValueError, match="frequency='Y' or frequency='M'"):
        read(text)
    assert read(text, frequency="M")["Value"].tolist() == [m + 0.5 for m in range(1, 13)] * 2
    assert read(text, frequency="Y")["Value"].tolist() == [13.5, 13.5]


def test_a_caption_between_frequencies(read):
    text = lines(HEAD, "1960,1,2,3", "1961,4,5,6", "Quarterly", *LINES)
    assert_frame_equal(read(text, frequency="Q"), US)


def test_tables_below_each_other(read):
    text = lines(HEAD, *LINES, "", "Doubled", (2 * US[["UNRATE"]]).to_csv())
    with pytest.warns(vb.VarbootWarning, match=r"0 \(lines 2 to 25\), 1 \(lines 29 to 52\)"):
        assert_frame_equal(read(text), US)
    with small_pieces():
        assert_frame_equal(read(text, table=1), 2 * US[["UNRATE"]])


def test_tables_side_by_side_keep_their_own_dates(read):
    left, right = US[["GDPC1"]], US[["UNRATE"]][6:]
    text = pd.concat([left.reset_index(), right.reset_index()], axis=1).to_csv(index=False)
    assert_frame_equal(read(text), left.join(right))


def test_a_grid_of_quarters(read):
    grid = pd.DataFrame(US.UNRATE.to_numpy().reshape(6, 4), columns=["Q1", "Q2", "Q3", "Q4"])
    text = grid.assign(Annual=1.5).set_axis(pd.Index(range(1960, 1966), name="Year"))[::-1].to_csv()
    with messages() as found:
        assert_frame_equal(read(text), US[["UNRATE"]].set_axis(["value"], axis=1))
    assert ["as the quarters" in found[0], "'Annual'" in found[1]] == [True, True]
    assert_array_equal(read(text, columns=list(grid)), grid)


def test_a_time_of_day_beside_the_date(read):
    stamps = pd.date_range("2020-01-01 22:00", periods=6, freq="h")
    frame = read(lines("date,time,x", *(f"{t:%Y-%m-%d,%H:%M},{t.hour}.5" for t in stamps)))
    assert frame["x"].to_dict() == {t: t.hour + 0.5 for t in stamps}


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        (lines(HEAD, *LINES), {"frequency": "M"}, "it has quarterly dates"),
        (lines(HEAD, *LINES), {"frequency": "monthly"}, "frequency must be one of"),
        (lines(HEAD, *LINES), {"table": 1}, "table=1 is not among its tables"),
        (lines(HEAD, *LINES), {"by": "country"}, "by: there is no 'country'"),
        (lines(HEAD, *LINES), {"epoch": 1960}, "epoch must be the date"),
        (lines(HEAD, "Herbst 1959,1,2,3", *LINES), {}, "line 2: 'Herbst 1959' is not a date"),
        (lines(HEAD, "1959Q3,1,,", "Revised", *LINES), {}, "line 3 .* is text between rows"),
        (US.T.to_csv().replace("5.4,", "5.4p,", 1), {}, "line 4.* '5.4p' is not a number"),
        (beside(year=YEARS, quarter=np.array(list("wxyz"))[QUARTERS - 1]), {}, "make no date"),
        ("a;b;c\n1,5;2.5;1.234\n2,5;3.5;2.345\n", {}, "'1.234' may .* say which with decimal"),
    ],
)
def test_what_needs_a_choice_or_a_repair_is_named(read, text, options, message):
    with pytest.raises(ValueError, match=message):
        read(text, **options)


@pytest.fixture
def downloads(tmp_path):
    """One series to a file, on different dates and in different forms."""
    US[["GDPC1"]][2:].to_timestamp().to_csv(tmp_path / "gdp.csv", index_label="observation_date")
    US[["UNRATE"]][-2::-1].to_csv(tmp_path / "jobs.csv", sep=";", decimal=",")
    return [tmp_path / "gdp.csv", tmp_path / "jobs.csv"]


def test_files_join_on_their_dates(downloads):
    expected = US[["GDPC1", "UNRATE"]].copy()
    expected.iloc[:2, 0] = expected.iloc[-1, 1] = np.nan
    assert_frame_equal(vb.read_table(downloads), expected)
    assert_frame_equal(vb.read_table(downloads, columns=["UNRATE", 0]), expected.iloc[:, ::-1])


def test_a_name_that_files_share_gets_each_files_own(downloads, tmp_path):
    US[["GDPC1"]].to_csv(tmp_path / "old.csv")
    assert list(vb.read_table([*downloads, tmp_path / "old.csv"])) == [
        "gdp GDPC1",
        "UNRATE",
        "old GDPC1",
    ]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (vb.datasets.us_monthly()[:300].to_csv(), "gdp.csv is quarterly and .*c.csv is monthly"),
        (US.to_csv(index=False), "c.csv has no dates"),
        (US.shift(99, "Q").to_csv(), "no date in common"),
        (lines(HEAD, *LINES, LINES[-1]), "c.csv has the date 1965Q4 more than once"),
        (lines(HEAD, *LINES, "1966Q1,1x,1,1"), "c.csv: line 26, column 'GDPDEF'"),
    ],
)
def test_files_that_do_not_join(downloads, tmp_path, text, message):
    (tmp_path / "c.csv").write_text(text, newline="")
    with pytest.raises(ValueError, match=message):
        vb.read_table([*downloads, tmp_path / "c.csv"])


def command(capsys, *words):
    line = ["irf", *map(str, words), "-p", "1", "-H", "2", "--draws", "99", "--format", "json"]
    assert main([*line, "--seed", "0", "--bias", "none"]) == 0
    return [row["point"] for row in json.loads(capsys.readouterr().out)]


def estimates(frame):
    band = vb.fit(frame, 1).bootstrap(99, bias="none", rng=0).irf(2).band()
    return band.to_frame()["point"]


@pytest.mark.filterwarnings("ignore::varboot.VarbootWarning")
def test_the_command_line_joins_files_and_takes_the_choices(downloads, tmp_path, capsys):
    found = command(capsys, *downloads, "-c", "UNRATE,GDPC1")
    assert_allclose(found, estimates(US[["UNRATE", "GDPC1"]][2:-1]))
    coded = PANEL.assign(UNRATE=np.r_[-99.99, PANEL.UNRATE[1:]]).to_csv()
    (tmp_path / "c.csv").write_text(lines(HEAD, *LINES, "", "Panel", coded + "1960,US,1,2,3"))
    options = ["--table", 1, "--by", "country", "--frequency", "Q", "--missing", -99.99]
    found = command(capsys, tmp_path / "c.csv", *options, "-c", "US UNRATE")
    assert_allclose(found, estimates(US[["UNRATE"]][1:]))
    assert main(["irf", *map(str, downloads), "-o", str(downloads[1])]) == 1
    assert "different files" in capsys.readouterr().err
