"""Files and frames that invite a wrong reading, with the values and dates that they hold."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

import varboot as vb
from tests.files.writing import lines, messages, reader, small_pieces

VALUES = np.random.default_rng(0).normal(50, 5, (24, 2)).round(2)
A, B = VALUES.T
YEARS = pd.period_range("1990", periods=24, freq="Y")
QUARTERS = pd.period_range("1997Q1", periods=24, freq="Q")
MONTHS = pd.period_range("1999-01", periods=24, freq="M")
DAYS = pd.bdate_range("2021-01-18", periods=24)


@pytest.fixture
def read(tmp_path):
    return reader(tmp_path)


def text(step=1, **columns):
    return pd.DataFrame(columns | {"a": A, "b": B})[::step].to_csv(index=False)


def check(frame, dates):
    assert list(frame.index) == list(dates)
    assert list(frame) == ["a", "b"]
    assert_array_equal(frame, VALUES)


PUBLISHED = (QUARTERS + 1).strftime("%Y-%m-25")
STAMPED = [
    (YEARS, {"year": YEARS.year, "as_of": "2024-01-05"}),
    (YEARS, {"edition": "2024-03", "t": YEARS.year}),
    (MONTHS, {"date": MONTHS.strftime("%Y%m"), "vintage": "2024Q1"}),
    (QUARTERS, {"release_date": PUBLISHED, "quarter": QUARTERS}),
    (QUARTERS, {"year": QUARTERS.year, "quarter": QUARTERS.quarter, "published": PUBLISHED}),
    (QUARTERS + 1, {"release_date": PUBLISHED}),
    (QUARTERS + 1, {"year": (QUARTERS + 1).year, "release_date": PUBLISHED}),
]


@pytest.mark.parametrize("step", [1, -1])
@pytest.mark.parametrize(("dates", "columns"), STAMPED)
def test_dates_of_publication_date_the_rows_only_if_nothing_else_does(read, dates, columns, step):
    check(read(text(step, **columns)), dates)


@pytest.mark.parametrize("code", ["-99,99", "-99,990", -99.99])
def test_a_missing_code_may_be_written_as_the_file_has_it(read, code):
    values = np.where(np.arange(24)[:, None] % 5 == 2, -99.99, VALUES)
    content = pd.DataFrame(values, MONTHS, ["a", "b"]).to_csv(sep=";", decimal=",")
    with small_pieces():
        frame = read(content, missing=code)
    assert_array_equal(frame, np.where(values < 0, np.nan, values))


def test_two_digit_years_start_again_for_each_series_of_a_long_table(read):
    years = pd.period_range("1950", "2020", freq="Y")
    rows = [f"{name},{year.strftime('%d-%b-%y')},{year.year}.5" for name in "ab" for year in years]
    with pytest.warns(vb.VarbootWarning, match="from 1950 to 2020"):
        frame = read(lines("name,date,value", *rows[::-1]))
    assert list(frame.index) == list(years)
    assert_array_equal(frame[["a", "b"]].T, [years.year + 0.5] * 2)


@pytest.mark.parametrize("step", [1, -1])
@pytest.mark.parametrize(
    "form", ["%Y-%q", "%Y/0%q", "%Y-T%q", "T%q %Y", "%YK%q", "%Y_Q%q", "%Y Quarter %q"]
)
def test_spellings_of_quarters(read, form, step):
    check(read(text(step, k=QUARTERS.strftime(form))), QUARTERS)


@pytest.mark.parametrize("form", ["%qQ%y", "%yQ%q", "Q%q/%y", "Q%q '%y"])
def test_quarters_of_two_digit_years(read, form):
    with pytest.warns(vb.VarbootWarning, match="from 1997 to 2002"):
        check(read(text(-1, k=QUARTERS.strftime(form))), QUARTERS)


def test_four_months_of_one_year_are_no_quarters(read):
    frame = read(lines("date,q100", *(f"{month},1.5" for month in MONTHS[:4])))
    assert list(frame.index) == list(MONTHS[:4])


GERMAN = "Januar Februar März April Mai Juni Juli August September Oktober November Dezember"
SPREAD = [
    (QUARTERS, {"fiscal_year": QUARTERS.year, "fiscal_quarter": QUARTERS.quarter}),
    (QUARTERS, {"YEAR": QUARTERS.year, "QTR_NUM": QUARTERS.quarter}),
    (MONTHS, {"": MONTHS.year, " ": GERMAN.split() * 2}),
    (DAYS, {"Jahr": DAYS.year, "Monat": DAYS.month, "Tag": DAYS.day}),
    (DAYS, {"yyyy": DAYS.year, "mm": DAYS.month, "dd": DAYS.day}),
]


@pytest.mark.parametrize(("dates", "columns"), SPREAD)
def test_dates_over_several_columns(read, dates, columns):
    check(read(text(-1, **columns)), dates)


ABOVE = {
    "ONS": [
        "Title,Output,Jobs",
        "CDID,a,b",
        "Unit,m,%",
        "Release date,12-02-2024,12-02-2024",
        "Next release,28 March 2024,28 March 2024",
        "Important notes,,",
    ],
    "Haver": ["date,a,b", ".T1,Q1-1947,Q1-1948", ".TN,Q4-2023,Q4-2023", ".LSOURCE,BEA,BLS"],
    "Bundesbank": [
        ",a,b",
        "Kategorie,GKZR,PRVP",
        "Format der Zeitangabe,P3M,P1M",
        "Einheit,Prozent,2015=100",
        "Dimension,Eins,Tausend",
        "Stand vom,01.02.2024 10:00:00 Uhr,02.02.2024 10:00:00 Uhr",
    ],
}


@pytest.mark.parametrize("agency", ABOVE)
def test_metadata_of_several_series(read, agency):
    check(read(lines(*ABOVE[agency], *text(date=QUARTERS).splitlines()[1:])), QUARTERS)


def across(heading, cells=lambda values: values):
    rows = [("name", *heading), ("a", *cells(list(A))), ("b", *cells(list(B)))]
    return lines(*(",".join(map(str, row)) for row in rows))


def test_dates_across_with_other_columns_between(read):
    flagged = across([f"{y}," for y in YEARS], lambda values: [f"{x},p" for x in values])
    check(read(flagged), YEARS)
    check(read(across([*YEARS[:9], "", *YEARS[9:]], lambda x: [*x[:9], "", *x[9:]])), YEARS)


def test_years_across_that_start_with_a_few_far_apart(read):
    years = pd.PeriodIndex(["1960", "1970", "1980", *map(str, YEARS[3:])], freq="Y")
    check(read(across(years)), years)


@pytest.mark.parametrize("step", [1, -1])
def test_estimates_beside_the_dates_across_are_not_dropped_in_silence(read, step):
    heading = [*YEARS, "2014E", "2015 (p)"][::step]
    with pytest.warns(vb.VarbootWarning, match="left out: .*'2014E'"):
        check(read(across(heading, lambda x: [*x, 1.5, 2.5][::step])), YEARS)


def test_eurostat_flags_its_values(read):
    heading = "\t".join(["unit,geo\\TIME_PERIOD", *(f"{year} " for year in YEARS)])
    cells = [": c", ": ", *(f"{x} bp" for x in A[2:])]
    frame = read(lines(heading, "\t".join(["PC,DE", *cells]), "\t".join(["PC,FR", *map(str, B)])))
    assert list(frame.index) == list(YEARS)
    assert_array_equal(frame.T, [[np.nan, np.nan, *A[2:]], B])


@pytest.mark.parametrize(("low", "high"), [(28, 34), (88, 95)])
def test_a_population_that_grows_by_about_30_or_90_does_not_count_days(low, high):
    population = 36000 + np.random.default_rng(1).integers(low + 2, high, 24).cumsum()
    with messages() as found:
        vb.fit(np.column_stack([VALUES, population]), 1)
    assert not found


@pytest.mark.parametrize("dates", [MONTHS.to_timestamp(), DAYS])
@pytest.mark.parametrize("unit", ["D", "s"])
def test_an_unnamed_index_of_days_or_seconds_that_counts_down(dates, unit):
    counts = dates.to_numpy().astype(f"M8[{unit}]").astype(np.int64)
    with pytest.raises(ValueError, match="counts down"):
        vb.fit(pd.DataFrame(VALUES, counts)[::-1], 1)


@pytest.mark.parametrize("code", [-999.25, 7777, -1e34, 1e36, 9.96921e36, 1e38])
def test_further_codes_for_missing_values(code):
    with pytest.raises(ValueError, match="stands for a missing value"):
        vb.fit(np.where(np.arange(24) == 5, code, A), 1)


@pytest.mark.parametrize("form", ["%b %Y", "%Ym%m"])
def test_january_to_april_of_each_year_are_months_if_they_say_so(read, form):
    months = pd.period_range("2000-01", "2005-12", freq="M")
    months = months[months.month <= 4]
    check(read(text(date=months.strftime(form))), months)


@pytest.mark.parametrize("separator", [";", "\t", "|"])
@pytest.mark.parametrize("form", ["%b %d, %Y", "%m/%d/%Y 12:00 AM", "%d.%m.%Y"])
def test_commas_and_spaces_within_dates_and_numbers_separate_nothing(read, separator, form):
    cells = [f"{1000 * value:,.1f}".replace(",", " ").replace(".", ",") for value in A]
    rows = map(separator.join, zip(DAYS.strftime(form), cells, strict=True))
    frame = read(lines("Table 1, 1991 to 2020", f"date{separator}GDP, 2015 prices", *rows))
    assert list(frame.index) == list(DAYS)
    assert frame.to_dict("list") == {"GDP, 2015 prices": list((1000 * A).round(1))}


def test_numbers_like_years_do_not_make_a_row_a_heading(read):
    frame = read(lines("date,a,b,c", *(f"{day:%F},1576.98,2042.82,2533.44" for day in DAYS[:2])))
    assert_array_equal(frame, [[1576.98, 2042.82, 2533.44]] * 2)


def test_the_error_for_an_unknown_date_shows_known_ones(read):
    with pytest.raises(ValueError, match="line 2: '160' is not a date; write it like 1960, 1960Q1"):
        read(text(date=160 + np.arange(24)))


def test_a_provisional_last_row_with_a_value_missing_is_no_footnote(read):
    with pytest.raises(ValueError, match=r"line 26: '2003Q1 \(prelim.\)' is not a date"):
        read(text(date=QUARTERS) + "2003Q1 (prelim.),51.5,\n")
