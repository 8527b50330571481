"""Reads a table of time series from one file or several."""

import contextlib
import os
import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, Literal

import numpy as np

from varboot._core.base import DataWarning, Integers, checks, warn
from varboot._core.input import codes
from varboot._io.files import formats, reshape
from varboot._io.files.columns import Sheet
from varboot._io.files.options import Options
from varboot._io.files.series import TEXT, Found, Reader, Series
from varboot._io.files.sheet import side_by_side
from varboot._io.files.timeline import find_timeline
from varboot.typing import DataFrame

File = str | os.PathLike[str]


def read_table(
    path: File | Iterable[File],
    *,
    columns: Iterable[str | int] | str | None = None,
    sheet: str | int | None = None,
    table: int | None = None,
    by: Sequence[str] | str | None = None,
    dated_by: Sequence[str] | str | None = None,
    frequency: Literal["Y", "Q", "M", "D"] | None = None,
    missing: Sequence[float | str] | float | str | None = None,
    decimal: Literal[".", ","] | None = None,
    dayfirst: bool | None = None,
    oldest_first: bool | None = None,
    epoch: str | None = None,
    encoding: str | None = None,
) -> DataFrame:
    """A pandas frame of floats from CSV or other text, Excel, Stata or Parquet, indexed by date.

    Titles, notes and empty rows are passed over, and "." or "NA" become NaN. Years, quarters and
    months give a period index, however they are written. Dates across the top, long tables and
    grids of years by months give a column for each series. What could be read in two ways is an
    error that names the line, the value and the argument that settles it.

    Parameters
    ----------
    path
        A file, or a list of files of one frequency. These are joined on their dates, with NaN
        where a series has no value.
    columns
        Names or positions, the dates not counted. By default, all that hold numbers.
    sheet
        Needed if a workbook has tables on several sheets.
    table
        Which of several tables, one below the other, counted from 0.
    by
        The columns that say which series a row belongs to, in a long or a wide table.
    dated_by
        The column of the dates, or those of a year and its quarter or month, if several could be.
    frequency
        The rows to read where annual, quarterly, monthly or daily ones are stacked.
    missing
        Numbers or words that stand for a missing value, such as -99.99. A usual code that is not
        listed, and lies far from its column's other values, is an error. "none", alone or in the
        list, says that such numbers are true values.
    decimal
        "." or ",".
    dayfirst
        Whether 1/2/1960 is in February.
    oldest_first
        For a table without dates: says that no row is missing, and which way the rows run. If
        False, they are reversed.
    epoch
        The date of day 0, where dates are day numbers: "1960-01-01" for Stata and SAS. By default,
        that of the file's format, or else a spreadsheet's if no other fits as well.
    encoding
        Of a text file that is not in Unicode or Windows-1252, such as "cp932".
    """
    pandas = checks.optional("pandas", "read_table")
    choices = (columns, sheet, table, by, dated_by, frequency, missing, decimal, dayfirst)
    options = Options(*choices, oldest_first, epoch, encoding)
    paths = _paths(path)
    tables = [_read(one, options) for one in paths]
    found = tables[0]
    if len(paths) > 1:
        found = reshape.joined(tables, paths, [Path(one).stem for one in paths])
    with _errors_of(", ".join(paths)):
        series = _choose(found, options.columns)
    values = np.empty((len(series), 0))
    for j, one in enumerate(series):
        column = one.read()
        if not options.no_other_codes:
            with _errors_of(", ".join(paths)):
                codes.refuse_in_file(column, f"column {one.name!r}")
        if j == 0:
            values = np.empty((len(series), len(column)))
        values[j] = column
    frame = pandas.DataFrame(values.T, found.index, [one.name for one in series], copy=False)
    index = found.index
    if index is None and options.oldest_first is False:
        return frame[::-1].reset_index(drop=True)
    descending = index is not None and index.is_monotonic_decreasing and index.is_unique
    return frame[::-1] if descending else frame


def _paths(given: Any) -> list[str]:
    paths = [given] if isinstance(given, str | bytes | os.PathLike) else given
    if not isinstance(paths, Iterable) or hasattr(paths, "read"):
        raise TypeError(f"path must be a file's name or a list of them, not {given!r}")
    names = [os.fsdecode(path) for path in paths]
    if not names or len(set(names)) < len(names):
        raise ValueError("path must list at least one file, and none twice")
    return names


@contextlib.contextmanager
def _errors_of(path: str) -> Iterator[None]:
    """Puts the file's name before the message of an error. It serves as a decorator too."""
    try:
        yield
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from None
    except MemoryError:
        raise MemoryError(
            f"{path}: this process has too little memory left to read it, which takes several "
            "times the file's size; save the part that you need"
        ) from None


def _read(path: str, options: Options) -> Found:
    with _errors_of(path):
        sheet, epoch = formats.read(Path(path), options)
        if sheet.note:
            warn(f"{path}: {sheet.note}", DataWarning)
        sheets = side_by_side(sheet)
        tables = [_series(one, epoch, options) for one in sheets]
        found = tables[0]
        if len(tables) > 1:
            sources = [f"the table of {one.names[1]!r}" for one in sheets]
            found = reshape.joined(tables, sources, [f"table {i}" for i in range(len(tables))])
    named = [replace(one, read=_errors_of(path)(one.read)) for one in found.series]
    return Found(found.index, named)


def _series(sheet: Sheet, epoch: Any, options: Options) -> Found:
    timeline = find_timeline(sheet, options, epoch)
    places = [j for j in range(len(sheet.names)) if j not in timeline.used]
    if not places:
        raise ValueError("it holds dates, but no columns of numbers")
    # A numeric column that gave the dates is returned as data too, if `columns` names it.
    asked = [j for j in sorted(timeline.used) if sheet.names[j] in (options.columns or ())]
    places += [j for j in asked if not sheet.columns[j].is_text]
    found = Found(timeline.index, Reader(sheet, places, timeline.rows, options).series())
    if timeline.index is None and options.oldest_first is None:
        _refuse_dates_across(found.series)
        _refuse_skipped_lines(sheet.lines)
    if not sheet.turned:
        found = reshape.from_long(found, options.by, options.columns)
    return reshape.from_grid(found, options.columns)


def _refuse_dates_across(series: list[Series]) -> None:
    """Refuses an undated table whose headings look like dates in an unknown format."""
    names = [one.name for one in series if not one.left_out]
    years = all(re.search(r"(?<!\w)(19|20)\d\d(?!\d)", name) for name in names)
    if years and len(names) > 3 and series[0].left_out == TEXT:
        raise ValueError(
            f"its headings {names[0]!r} to {names[-1]!r} look like dates, but are not known as "
            "such; write them like 1960Q1 or 1960-03-01. If each column is a series, pass "
            "oldest_first=True"
        )


def _refuse_skipped_lines(lines: Integers) -> None:
    steps = np.diff(lines)
    double_spaced = len(steps) > 2 and (steps == 2).all()
    if (steps > 1).any() and not double_spaced:
        raise ValueError(
            f"line {lines[np.argmax(steps > 1)] + 1} holds no data, and without dates it is not "
            "known whether a row is missing there. If one is, write NA for its values; if none is, "
            "delete the line or pass oldest_first=True"
        )


def _expanded(column: Any, series: list[Series], names: list[str]) -> list[Any]:
    """The series that an entry of `columns` asks for.

    The name of a long table's column of values asks for all the series that came from it.
    """
    if column in names or column is None:
        return [column]
    return [one.name for one in series if one.source == column and not one.left_out] or [column]


def _choose(found: Found, columns: list[Any] | None) -> list[Series]:
    names = [series.name for series in found.series]
    if columns is not None:
        wanted = [name for one in columns for name in _expanded(one, found.series, names)]
        chosen = [found.series[j] for j in checks.positions("columns", wanted, names)]
    else:
        chosen = [series for series in found.series if not series.left_out]
        if not chosen:
            raise ValueError("it holds no columns of numbers")
        for reason in dict.fromkeys(series.left_out for series in found.series if series.left_out):
            left = [series.name for series in found.series if series.left_out == reason]
            more = f" and {len(left) - 20} more" if len(left) > 20 else ""
            warn(f"columns {reason} are left out: {checks.quoted(left[:20])}{more}", DataWarning)
    counts = Counter(names)
    for series in chosen:
        if counts[series.name] > 1:
            raise ValueError(f"more than one column is named {series.name!r}")
    return chosen
