"""A known table, written in a random layout, is read back with its values and dates."""

import contextlib
import csv
import io

import numpy as np
import openpyxl
import pandas as pd
from hypothesis import given, settings
from hypothesis import strategies as st
from pandas.testing import assert_frame_equal

import varboot as vb
from tests.files.writing import messages, small_pieces

# For each frequency, ways to write a date: the headings, and the format of each cell
DATES = {
    "Y": [{"year": "%Y"}, {"k": "%Y"}, {"date": "%Y-12-31"}, {"": "%Y"}],
    "Q": [
        {"date": "%YQ%q"},
        {"TIME_PERIOD": "%Y-Q%q"},
        {"": "Q%q %Y"},
        {"obs": "%Y:%q"},
        {"k": "%Y%q"},
        {"date": "%d/%m/%Y"},
        {"Year": "%Y", "Quarter": "%q"},
        {"Year": "%Y", "Period": "Q0%q"},
    ],
    "M": [
        {"date": "%Y-%m"},
        {"": "%YM%m"},
        {"k": "%Y%m"},
        {"Month": "%b %Y"},
        {"DATE": "%m/01/%Y"},
        {"date": "%d.%m.%Y"},
        {"Year": "%Y", "Month": "%B"},
        {"Jahr": "%Y", "Monat": "%m"},
    ],
    "B": [
        {"Date": "%Y-%m-%d"},
        {"k": "%Y%m%d"},
        {"date": "%d%b%Y"},
        {"when": "%b %d, %Y"},
        {"year": "%Y", "month": "%m", "day": "%d"},
    ],
}
NAMES = ["gdp", "CPI index", "r", "Löhne", "M1", "rate, %", "x_2"]
ABOVE = [[["Table 1. Main series"]], [["Data"], ["Updated", "2020-01-31"], []], []]
METADATA = [["Unit", "EUR"], ["Unit multiplier", "6"], ["Last update", "2020-01-31"], ["", "(sa)"]]
BELOW = [[[], ["Source: an office, 2020"]], [["Note: provisional"]], []]


@st.composite
def tables(draw):
    unit, rows = draw(st.sampled_from(list(DATES))), draw(st.integers(14, 60))
    start = pd.Timestamp(draw(st.integers(1900, 2000)), draw(st.integers(1, 12)), 1)
    index = (pd.bdate_range if unit == "B" else pd.period_range)(start, periods=rows, freq=unit)
    names = draw(st.lists(st.sampled_from(NAMES), min_size=2, max_size=4, unique=True))
    rng = np.random.default_rng(draw(st.integers(0, 1000)))
    values = np.round(
        rng.normal(size=(rows, len(names))) * 10.0 ** rng.integers(0, 5, len(names)), 2
    )
    values[rng.random(values.shape) < draw(st.sampled_from([0, 0.1]))] = np.nan
    return unit, pd.DataFrame(values, pd.Index(list(index), name="date"), names)


def laid_out(draw, unit, frame, number):
    """The rows of a file, and the arguments that it needs."""
    layout = draw(st.sampled_from(["plain", "long", "across", "second"]))
    forms = draw(st.sampled_from([f for f in DATES[unit] if layout != "across" or len(f) == 1]))
    frame = frame[:: draw(st.sampled_from([1, -1]))]
    dates = [[date.strftime(form) for form in forms.values()] for date in frame.index]
    cells = [[number(value) for value in row] for row in frame.to_numpy()]
    if layout == "across":
        series = ([name, "SA", *row] for name, *row in zip(frame, *cells, strict=True))
        return [["Series", "Kind", *(date for (date,) in dates)], *series], {}
    if layout == "long":
        pairs = [(i, j) for i in range(len(frame)) for j in range(frame.shape[1])]
        pairs = sorted(pairs, key=lambda pair: pair[1]) if draw(st.booleans()) else pairs
        body = ([*dates[i], frame.columns[j], cells[i][j]] for i, j in pairs)
        return [[*forms, "series", "value"], *body], {}
    rows = [[*forms, *frame]]
    if len(forms) == 1:
        described = draw(st.lists(st.sampled_from(METADATA), max_size=2, unique_by=str))
        rows += [[label, *[entry] * frame.shape[1]] for label, entry in described]
    rows += [date + row for date, row in zip(dates, cells, strict=True)]
    if layout == "second":
        other = [[*forms, "other"], *([*date, number(1.5)] for date in dates)]
        return [*other, [], ["The second table"], *rows], {"table": 1}
    return rows, {}


def as_text(draw, path, unit, frame):
    separator, mark = draw(st.sampled_from([",.", ";,", ";.", "\t.", "\t,", "|.", ",,"]))
    missing = draw(st.sampled_from(["", ".", "NA", "#N/A", "…"]))
    style = draw(st.sampled_from([".2f", ",.2f", ".6e"]))
    marks = str.maketrans(".,", ".," if mark == "." else ",.")

    def number(value):
        return missing if np.isnan(value) else format(value, style).translate(marks)

    rows, options = laid_out(draw, unit, frame, number)
    rows = draw(st.sampled_from(ABOVE)) + rows + draw(st.sampled_from(BELOW))
    text, ending = io.StringIO(), draw(st.sampled_from(["\n", "\r\n"]))
    quoting = draw(st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]))
    csv.writer(text, delimiter=separator, lineterminator=ending, quoting=quoting).writerows(rows)
    path.write_bytes(
        text.getvalue().encode(draw(st.sampled_from(["utf-8", "utf-8-sig", "utf-16"])))
    )
    return options


def as_workbook(draw, path, unit, frame):
    rows, options = laid_out(draw, unit, frame, lambda value: None if np.isnan(value) else value)
    book, indent = openpyxl.Workbook(), [None] * draw(st.integers(0, 2))
    for row in draw(st.sampled_from(ABOVE)) + rows + draw(st.sampled_from(BELOW)):
        book.active.append(indent + row)
    book.save(path)
    return options


@settings(max_examples=400)
@given(tables(), st.sampled_from([as_text] * 4 + [as_workbook]), st.booleans(), st.data())
def test_values_and_dates_come_back(tmp_path_factory, table, write, in_pieces, data):
    unit, frame = table
    path = tmp_path_factory.getbasetemp() / "random"
    options = write(data.draw, path, unit, frame)
    with messages() as warned, small_pieces() if in_pieces else contextlib.nullcontext():
        found = vb.read_table(path, **options)
    assert_frame_equal(found, frame, check_exact=True)
    assert warned == []
