"""Invented stand-ins for agencies' files, and other spellings of what makes each of them hard."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

import varboot as vb
from tests.files.writing import lines, messages, reader

FIELD = Path(__file__).parent / "field"
A = np.array([48.83, 48.88, 48.88, 49.22, 50.0, 50.52, 51.03, 51.44, 51.56, 49.58, 49.47, 48.58])
B = np.array([3.83, 3.82, 4.84, 4.75, 6.0, 4.68, 4.18, 3.21, 3.65, 3.54, 4.67, 3.89])
YEARS = pd.period_range("2008", periods=12, freq="Y")
HALVES = pd.date_range("2010", periods=12, freq="6MS")
QUARTERS = pd.period_range("2010Q1", periods=12, freq="Q")
MONTHS = pd.period_range("2021-01", periods=12, freq="M")


@pytest.fixture
def read(tmp_path):
    return reader(tmp_path)


def check(frame, dates, missing=()):
    assert list(frame.index) == list(dates)
    assert_array_equal(frame.T, [A, np.where(np.isin(np.arange(12), missing), np.nan, B)])


def text(step=1, b=B, **columns):
    return pd.DataFrame(columns | {"a": A, "b": b})[::step].to_csv(index=False)


def across(dates, *more, b=B):
    rows = (("name", *dates), ("a", *A), ("b", *b))
    return lines(*(",".join(map(str, row)) for row in rows), *more)


# The dates, and the rows that the second series lacks
RIGHT = {
    "d3_ordinal_quarters.csv": (QUARTERS, []),
    "d4_year_in_first_quarter_only.csv": (QUARTERS, []),
    "d5_half_years_across.tsv": (HALVES, []),
    "r2_numbered_footnotes.csv": (MONTHS, []),
    "r3_summary_rows.csv": (QUARTERS, []),
    "r4_confidential_flag.tsv": (YEARS, [0]),
    "r5_five_dots.xlsx": (QUARTERS, None),
    "r5_terminal_na.xlsx": (pd.bdate_range("2021-03-01", periods=12), None),
    "r5_terminated.csv": (MONTHS, [9, 10, 11]),
    "r6_one_digit_hour_stamp.xlsx": (QUARTERS, []),
    "r8_empty_last_row.dta": (MONTHS, []),
    "r9_zoo_quarters.txt": (QUARTERS, []),
    "r10_long_with_id_columns.csv": (MONTHS, []),
}


@pytest.mark.filterwarnings("ignore:the names .* Windows-1252")
@pytest.mark.parametrize("name", RIGHT)
def test_each_gives_its_table_with_no_argument(name):
    dates, missing = RIGHT[name]
    if missing is None:  # wherever the sheet has no number
        cells = pd.read_excel(
            FIELD / name, engine="openpyxl", header=None, na_filter=False
        ).to_numpy()
        cells = cells[-1] if dates is QUARTERS else cells[:, -1]
        missing = np.flatnonzero([isinstance(cell, str) for cell in cells[-12:]])
        assert len(missing)
    check(vb.read_table(FIELD / name), dates, missing)


def test_french_months_newest_first():
    frame = vb.read_table(FIELD / "d1_french_months_newest_first.csv")
    assert list(frame.index) == list(pd.period_range("2020-01", "2021-12", freq="M"))
    check(frame[:12], MONTHS - 12)


def test_a_year_and_a_quarter_beside_other_dates():
    path = FIELD / "d2_year_quarter_and_deadline.csv"
    with pytest.raises(ValueError, match=r"dated_by=\['year', 'quarter'\] or dated_by='deadline'"):
        vb.read_table(path)
    check(vb.read_table(path, dated_by=["year", "quarter"]), QUARTERS)
    check(vb.read_table(path, dated_by="deadline"), QUARTERS + 1)
    for wrong in ("output", ["year", "rate"]):
        with pytest.raises(ValueError, match=r"not a quarter|is not a date|make no dates"):
            vb.read_table(path, dated_by=wrong)


def test_dates_inside_the_quarters_beside_them_need_no_choice(read):
    ends = QUARTERS.strftime("%Y-%m-%d")
    check(read(text(year=QUARTERS.year, quarter=QUARTERS.quarter, end=ends)), QUARTERS)


def test_tabs_with_long_notes():
    frame = vb.read_table(FIELD / "r1_tabs_with_long_notes.xls")
    assert frame.shape == (12, 3)
    check(frame.iloc[:, :2], YEARS)


def test_another_code_page_is_asked_for():
    with pytest.raises(ValueError, match="encoding='cp932'"):
        vb.read_table(FIELD / "r7_shift_jis.csv")
    check(vb.read_table(FIELD / "r7_shift_jis.csv", encoding="cp932"), MONTHS)


@pytest.mark.parametrize("name", ["m²", "Größe", "año", "°C", "€ …", "inflação"])
def test_western_names_are_not_taken_for_another_script(read, name):
    with pytest.warns(vb.DataWarning, match="Windows-1252"):
        frame = read(text(date=MONTHS).replace(",b", f",{name}").encode("cp1252"))
    assert list(frame) == ["a", name]


MONTH_NAMES = [
    "Jän Feb Mär Apr Mai Jun Jul Aug Sep Okt Nov Dez",
    "ene. feb. mar. abr. may. jun. jul. ago. sept. oct. nov. dic.",
    "janvier février mars avril mai juin juillet août septembre octobre novembre décembre",
    "gen feb mar apr mag giu lug ago set ott nov dic",
    "jan fev março abr maio jun jul ago set out nov dez",
    "JAN FEB MRT APR MEI JUN JUL AUG SEP OKT NOV DEC",
]


@pytest.mark.parametrize("names", MONTH_NAMES)
@pytest.mark.parametrize("form", ["{} 2021", "{}-2021", "2021 {}", "{} de 2021", "1 {} 2021"])
def test_months_in_other_languages(read, names, form):
    labels = [form.format(name) for name in names.split()]
    check(read(text(-1, k=labels)), MONTHS)
    check(read(across(labels)), MONTHS)


@pytest.mark.parametrize("form", ["2021年{}月", "2021年{:02}月01日"])
def test_chinese_and_japanese_months(read, form):
    check(read(text(-1, k=[form.format(month) for month in range(1, 13)])), MONTHS)


def test_a_name_like_a_foreign_month_stays_a_name(read):
    assert list(read(lines("out10,gen20", "1.5,2.5", "3.5,4.5"))) == ["out10", "gen20"]


@pytest.mark.parametrize("seasons", ["wiosna lato jesień zima", "V1 V2 V3 V4"])
def test_unknown_labels_whose_years_fall_are_refused(read, seasons):
    labels = [f"{season} {year}" for year in (2010, 2011, 2012) for season in seasons.split()]
    with pytest.raises(ValueError, match=r"'k' counts down.*oldest_first=False"):
        read(text(-1, k=labels))
    check(read(text(-1, k=labels), columns=["a", "b"], oldest_first=False), range(12))


PARTS = [
    "1ºTr,2ºTr,3ºTr,4ºTr",
    "1er trimestre,2e trimestre,3e trimestre,4ème trimestre",
    "I trim.,II trim.,III trim.,IV trim.",
    "1. Vj,2. Vj,3. Vj,4. Vj",
    "Jan-Mar,Apr-Jun,Jul-Sep,Oct-Dec",
    "1-3,4-6,7-9,10-12",
    "I,II,III,IV",
    "Q1,Q2,Q3,Q4",
]


@pytest.mark.parametrize("parts", PARTS)
def test_parts_of_a_year_beside_it_or_in_one_label_with_it(read, parts):
    years, parts = QUARTERS.year, parts.split(",") * 3
    labels = [f"{year} {part}" for year, part in zip(years, parts, strict=True)]
    once = [labels[i] if i % 4 == 0 else parts[i] for i in range(12)]
    check(read(text(-1, year=years, quarter=parts)), QUARTERS)
    check(read(text(-1, k=labels)), QUARTERS)
    check(read(text(k=once)), QUARTERS)
    check(read(across(labels)), QUARTERS)


def test_a_year_that_stands_in_its_last_row_is_refused(read):
    labels = ["2013 Q1", "Q4", "Q3", "Q2", "2012 Q1", "Q4", "Q3", "Q2", "2011 Q1", "Q4", "Q3", "Q2"]
    years, parts = [label[:-2].strip() for label in labels], [label[-2:] for label in labels]
    for content in (text(k=labels), text(year=years, quarter=parts)):
        with pytest.raises(ValueError, match="give each its year"):
            read(content)


@pytest.mark.parametrize("form", ["{}-S{}", "{}H{}", "H{1} {0}"])
def test_half_years(read, form):
    labels = [form.format(date.year, 1 + date.month // 7) for date in HALVES]
    check(read(text(-1, k=labels)), HALVES)
    check(read(across(labels)), HALVES)


def test_unknown_dates_across_are_no_variables(read):
    with pytest.raises(ValueError, match=r"'2010-W01' to '2010-W12' look like dates"):
        read(across([f"2010-W{week:02}" for week in range(1, 13)]))


FOOTERS = [
    ["Mean of the sample,50.1,5.2"],
    ["2010-2012,50.1,5.2", "2011-2012,50.2,5.1"],
    ["Average 2010-12,50.1,5.2"],
    ["Summary", "Minimum,48.58,3.21", "Maximum,51.56,6.0"],
    ["1,The series is invented.", '2,"So is this, since 2010."'],
    ["", *(f"Statistic {letter},1.5,2.5" for letter in "abcdefgh")],
    ["Last 4 qtrs,50.2,5.0", "% change,1.5,2.5"],
]


@pytest.mark.parametrize("footer", FOOTERS)
@pytest.mark.parametrize("dates", [QUARTERS, YEARS])
def test_a_footer_is_not_data(read, footer, dates):
    check(read(text(date=dates) + lines(*footer)), dates)


@pytest.mark.parametrize("label", ["2013Q5", "2013Q1*", "2013Q1 est", "Winter 2013", "2O13Q1", ""])
def test_a_last_row_with_a_faulty_date_is_no_footer(read, label):
    with pytest.raises(ValueError, match=r"line 14: .* is not a date"):
        read(text(date=QUARTERS) + f"{label},50.1,5.2\n")


@pytest.mark.parametrize(
    "note", ["1,Fuel is wood, oil, and coal", "2,Since 2020, 3 kinds, not two", ",%" * 12, "3,Note"]
)
def test_a_note_below_dates_across_is_no_series(read, note):
    check(read(across(YEARS, "", note)), YEARS)


@pytest.mark.parametrize(
    "sign", ["x", "F", "(D)", "*", "..t", ".....", "/", "n.v.", ".a", "#N/A N/A", "#SPILL!", "—"]
)
def test_a_sign_without_a_digit_is_a_missing_value(read, sign):
    cells = [sign if i in (0, 5, 11) else value for i, value in enumerate(B)]
    check(read(text(date=QUARTERS, b=cells)), QUARTERS, [0, 5, 11])
    check(read(across(QUARTERS, b=cells)), QUARTERS, [0, 5, 11])


@pytest.mark.parametrize("word", ["nil", "unch", "<0.1", "½"])
def test_what_may_mean_a_value_is_no_such_sign(read, word):
    with pytest.raises(ValueError, match=f"line 13, column 'b': '{word}' is not a number"):
        read(text(date=QUARTERS, b=[*B[:-1], word]))


@pytest.mark.parametrize("flag", ["@C", "@N", "e", "bep", "p@C", "d|@C"])
def test_eurostats_flags(read, flag):
    flagged = [f": {flag}", *(f"{value} {flag}" for value in B[1:])]
    check(read(across(YEARS, b=flagged).replace("name", "geo\\TIME_PERIOD")), YEARS, [0])


@pytest.mark.parametrize(
    ("dates", "form"), [(MONTHS, "%b %Y"), (pd.date_range("2021", periods=12, freq="h"), "%F %T")]
)
def test_dates_with_a_space_between_spaces(read, dates, form):
    rows = [f"{date} {a} {b}" for date, a, b in zip(dates.strftime(form), A, B, strict=True)]
    for heading in ('"Index" "a" "b"', "a b"):
        check(read(lines(heading, *rows)), dates)


def long(value, **columns):
    return pd.DataFrame(columns | {value: np.r_[A, B]}).to_csv(index=False)


def test_an_identifier_is_no_series(read):
    codes = {"date": [*MONTHS] * 2, "name": np.repeat(["a", "b"], 12), "id": np.repeat([7, 9], 12)}
    for by in (None, "name", "id"):
        check(read(long("level", **codes, scale=6), by=by), MONTHS)
    one = pd.DataFrame({"REF_DATE": MONTHS, "UOM_ID": 81, "VALUE": A, "DECIMALS": 2})
    with pytest.warns(vb.DataWarning, match="attributes are left out: 'UOM_ID', 'DECIMALS'"):
        assert read(one.to_csv(index=False)).to_dict("list") == {"VALUE": list(A)}


@pytest.mark.parametrize("labelled", [False, True])
def test_sdmx_has_one_column_of_values(read, labelled):
    columns = {
        "REF_AREA: Reference area": np.repeat(["DE: Germany", "FR: France"], 12),
        "TIME_PERIOD: Time period": [*YEARS] * 2,
        "DECIMALS: Decimals": 2,
        "REF_YEAR_PRICE: Price reference year": 2015,
        "OBS_PRE_BREAK: Value before a break": np.where(np.arange(24) == 3, 1.5, np.nan),
    }
    value = "OBS_VALUE: Observation value" if labelled else "OBS_VALUE"
    columns = {name if labelled else name.split(":")[0]: x for name, x in columns.items()}
    content = long(value, **columns)
    for by in (None, next(iter(columns))):
        check(read(content, by=by), YEARS)
    with messages():
        assert list(read(lines(*content.splitlines()[:13]))) == [value]
