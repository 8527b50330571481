"""Parses dates as people write them, such as 1960Q1, Jan 1960 or 1/2/1960.

Cells that differ only in their digits have one shape (see `shapes.py`). Each shape is matched
against `_FORMS` once, and NumPy then reads the digits of all its cells.
"""

import contextlib
import datetime
import re
import unicodedata
from collections import defaultdict
from collections.abc import Sequence
from functools import lru_cache
from typing import Any

import numpy as np

from varboot._core.base import DataWarning, Integers, Mask, checks, slices, warn
from varboot._core.input import calendar
from varboot._core.input.shapes import Shapes

MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
FREQUENCIES = {"Y": "annual", "Q": "quarterly", "M": "monthly", "D": "daily"}
_YEAR, _SHORT_YEAR = r"(?P<year>\d{4})", r"(?P<year>\d{4}|\d\d)"
# In English, German, French, Spanish, Portuguese, Italian and Dutch, without accents
_MONTH_NAMES = (
    "january januar janner janvier enero janeiro gennaio januari",
    "february februar fevrier febrero fevereiro febbraio februari",
    "march marz maerz mrz mars marzo marco maart mrt",
    "april avril abril aprile",
    "may mai mayo maio maggio mei",
    "june juni juin junio junho giugno",
    "july juli juillet julio julho luglio",
    "august aout agosto augustus",
    "september septembre septiembre setembro settembre",
    "october oktober octobre octubre outubro ottobre",
    "november novembre noviembre novembro",
    "december dezember decembre diciembre dezembro dicembre",
)
_NAME = r"(?P<name>[a-z]{3,10})\.?"
_QUARTER = r"(?:[qtk]|(?:quarter|qtr) ?)"  # t is for trimestre, and k for kvartal
_TIME = (
    r"(?:[ t](?P<hour>\d\d?):(?P<minute>\d\d)(?::(?P<second>\d\d)(?:\.(?P<micro>\d{1,6})\d*)?)?"
    r"(?: ?(?P<half>[ap])m)? ?(?:z|utc|[+-]\d\d:?\d\d)?)?"
)
_FORMS = [
    rf"{_YEAR}[-:./ _]?{_QUARTER}(?P<quarter>\d\d?)",
    rf"{_QUARTER}(?P<quarter>\d)[-./ ]?{_YEAR}",
    rf"(?P<quarter>\d)q[-./ ]?{_SHORT_YEAR}",
    r"(?P<year>\d\d)[-: ]?q(?P<quarter>\d)",
    r"q(?P<quarter>\d)(?:[-/ ]| ?')(?P<year>\d\d)",
    rf"{_YEAR}[- ]?m(?P<month>\d\d?)",
    # The number in 1960-4 may be a month, a quarter or the next year. The empty group "bare" marks
    # these forms, and `_read_bare_months` decides.
    rf"{_YEAR}[-/](?P<month>\d\d?)(?P<bare>)",
    rf"(?P<month>\d\d?)[-/]{_YEAR}(?P<bare>)",
    rf"{_YEAR}:(?P<part>\d\d?)",
    rf"{_NAME}[-/ ]?{_SHORT_YEAR}",
    rf"{_YEAR}[-/ ]?{_NAME}",
    rf"{_YEAR}[-/.](?P<month>\d\d?)[-/.](?P<day>\d\d?){_TIME}",
    rf"(?P<left>\d\d?)[-/.](?P<right>\d\d?)[-/.]{_SHORT_YEAR}{_TIME}",
    rf"(?P<day>\d\d?)\.?[-/ ]?{_NAME}[-/ ]?{_SHORT_YEAR}{_TIME}",
    rf"{_NAME} (?P<day>\d\d?),? {_YEAR}{_TIME}",
]
# Forms that are plain numbers too. They are tried only if the caller expects dates.
_NUMBERS = [
    _YEAR,
    rf"{_YEAR}(?P<month>\d\d)",
    rf"{_YEAR}(?P<month>\d\d)(?P<day>\d\d)",
    rf"{_YEAR}[.,](?P<fraction>\d{{1,9}})\d*",
]
_ONES = str.maketrans("023456789", "1" * 9)
_ABSENT = -1
_ROWS_IN_CACHE = 2**14

# For each part of a date, such as "year", its value in each row or _ABSENT
Parts = defaultdict[str, Integers]


class DateError(ValueError):
    """A cell cannot be read as a date. `row` is its position in the column."""

    def __init__(self, row: int, reason: str) -> None:
        super().__init__(row, reason)
        self.row, self.reason = row, reason


def plain(cell: Any) -> str:
    """The cell as text in lower case, with single spaces and no accents."""
    text = str(cell).lower()
    if not text.isascii():
        text = re.sub("[\u0300-\u036f]", "", unicodedata.normalize("NFKD", text))
        # Chinese and Japanese write a sign after the year, the month and the day.
        text = re.sub(r"(\d+)\u5e74 ?(\d+)\u6708 ?(\d+)\u65e5", r"\1-\2-\3", text)
        text = re.sub(r"(\d+)\u5e74 ?(\d+)\u6708", r"\1m\2", text)
    return " ".join(text.split()).replace(" de ", " ")


@lru_cache(maxsize=1024)
def month_named(word: str) -> int | None:
    """The month (1 to 12) whose name starts with `word`, or None unless exactly one does.

    The word must be in `plain` form, and have at least three letters.
    """
    found = [i for i, names in enumerate(_MONTH_NAMES, 1) if f" {word}" in f" {names}"]
    return found[0] if len(found) == 1 and len(word) > 2 and word.isalpha() else None


def _month(word: str) -> int:
    return MONTHS.index(word[:3]) + 1 if word[:3] in MONTHS else month_named(word) or 0


@lru_cache(maxsize=1024)
def _form(shape: str, numbers: bool) -> re.Match[str] | None:
    """The match of the first date form that fits a shape, or None."""
    if not shape.isascii() or "11" not in shape:
        return None
    forms = _FORMS + _NUMBERS if numbers else _FORMS
    match = next(filter(None, (re.fullmatch(form, shape) for form in forms)), None)
    name = match and match.groupdict().get("name")
    if name and name[:3] not in MONTHS and (shape.isalnum() or not month_named(name)):
        return None  # such as out10, a likelier name for a variable than for October
    return match


def looks_like_date(cell: str) -> bool:
    """Whether a cell is written as a date, whatever its digits are."""
    return _form(plain(cell).translate(_ONES), False) is not None


def fields(cell: Any, numbers: bool = False) -> dict[str, str] | None:
    """The named parts of a date, or None if the cell is not written as one."""
    text = plain(cell)
    if (match := _form(text.translate(_ONES), numbers)) is None:
        return None
    found = {name: text[slice(*match.span(name))] for name, x in match.groupdict().items() if x}
    possible = len(found["year"]) == 2 or found["year"][0] in "12"
    return found if possible and 1 <= int(found.get("quarter", 1)) <= 4 else None


def parse_dates(cells: Sequence[Any], dayfirst: bool | None = None, numbers: bool = False) -> Any:
    """A period index for years, quarters and months, however written, and else a datetime index."""
    return WrittenDates(cells, numbers).index(dayfirst)


class WrittenDates:
    """A column of dates, parsed into years, months and so on. Rows may differ in frequency."""

    def __init__(self, cells: Any, numbers: bool) -> None:
        self._parts = parts = _parts(cells, numbers)
        _read_years(parts)
        _read_bare_months(parts)
        _read_parts_of_years(parts)
        # Each row's frequency, as a position in FREQUENCIES
        self.units = np.zeros(len(cells), dtype=np.int8)
        for name, unit in (("quarter", 1), ("month", 2), ("day", 3), ("left", 3)):
            if name in parts:
                self.units[parts[name] != _ABSENT] = unit

    def index(self, dayfirst: bool | None, rows: Integers | None = None) -> Any:
        """The pandas index of these rows, or of all. They must have one frequency."""
        parts = {name: x if rows is None else x[rows] for name, x in self._parts.items()}
        units = self.units if rows is None else self.units[rows]
        try:
            _require(units == units[0], "is not written like the first date")
            return _either_order(parts, list(FREQUENCIES)[units[0]], dayfirst)
        except DateError as error:
            raise DateError(error.row if rows is None else rows[error.row], error.reason) from None


def _require(good: Mask, reason: str) -> None:
    if not good.all():
        raise DateError(int(good.argmin()), reason)


def _shapes(cells: Any) -> Shapes:
    with contextlib.suppress(TypeError):  # raised if a cell is not text
        shapes = Shapes(cells)
        if all(shape == plain(shape) for shape in shapes.distinct):
            return shapes
    return Shapes(list(map(plain, cells)))


def _parts(cells: Any, numbers: bool) -> Parts:
    """Reads the year, month and other parts of every cell."""
    parts: Parts = defaultdict(lambda: np.full(len(cells), _ABSENT, dtype=np.int32))
    for some in slices(len(cells), _ROWS_IN_CACHE):
        shapes = _shapes(cells[some])
        characters = np.frombuffer(shapes.text, np.uint8)
        ends = np.cumsum(shapes.each(len) + 1)
        for place, shape in enumerate(shapes.distinct):
            if (match := _form(shape, numbers)) is None:
                raise DateError(some.start + shapes.first_cell(place), "is not a date")
            length = len(shape) + 1
            if len(shapes.distinct) == 1:
                _read_shape(match, characters.reshape(-1, length), parts, some)
            else:
                rows = np.flatnonzero(shapes.of_cell == place)
                windows = np.lib.stride_tricks.sliding_window_view(characters, length)
                _read_shape(match, windows[ends[rows] - length], parts, some.start + rows)
    years, quarters = parts["year"], parts.get("quarter", np.ones(1, int))
    _require((years < 3000) & (quarters != 0) & (quarters <= 4), "is not a date")
    return parts


def _read_shape(match: re.Match[str], characters: Any, parts: Parts, rows: Any) -> None:
    """Fills in the parts of the rows that have one shape. `characters` has a row for each."""
    for name, text in match.groupdict().items():
        if text is None:
            continue
        if name == "name":
            parts["month"][rows] = _month(text)
        elif name == "half":
            hours = parts["hour"][rows]
            afternoon = 12 if text == "p" else 0
            parts["hour"][rows] = np.where(hours > 12, hours, hours % 12 + afternoon)
        else:
            value = np.zeros(len(characters), dtype=np.int32)
            for column in range(*match.span(name)):
                value *= 10
                value += characters[:, column] - ord("0")
            if name == "year" and len(text) == 4:
                value[value < 1000] = 9999  # so that 0060 is refused later, and not read as 60
            if name == "fraction":
                parts["places"][rows] = len(text)
            parts[name][rows] = value * 10 ** (6 - len(text)) if name == "micro" else value


def _either_order(parts: dict[str, Integers], unit: str, dayfirst: bool | None) -> Any:
    """The index of the dates, deciding whether 1/2/1960 has the day or the month first.

    Unless `dayfirst` says, the order that gives valid dates is taken, or else the one that gives a
    regular calendar.
    """
    if "left" not in parts:
        return _index(parts, unit, True)
    readings, errors = [], []
    for order in (False, True) if dayfirst is None else (dayfirst,):
        try:
            readings.append(_index(parts, unit, order))
        except DateError as error:
            errors.append(error)
    if not readings:
        raise max(errors, key=lambda error: error.row)
    if len(readings) == 1 or readings[0].equals(readings[1]):
        return readings[0]
    regular = [dates for dates in readings if _is_regular(dates.unique())]
    if len(regular) == 1:
        return regular[0]
    raise DateError(0, "may have the day or the month first; say which with dayfirst")


def _is_regular(dates: Any) -> bool:
    ordered = dates.is_monotonic_increasing or dates.is_monotonic_decreasing
    dates = dates.sort_values()
    spaced = calendar.months_apart(dates) or calendar.typical_days(dates) in (1, 7)
    return bool(ordered and spaced and calendar.first_gap(dates) is None)


def _read_years(parts: Parts) -> None:
    """Gives two-digit years the century that keeps them in order and ends them by next year."""
    short = parts["year"] < 100
    if not short.any():
        return
    years = parts["year"] % 100
    distinct = np.unique(years)
    gaps = np.diff(distinct, prepend=distinct[-1] - 100)
    # The years span less than a century, which starts after their widest gap.
    if gaps.max() > np.median(gaps):
        years = years + 100 * (years < distinct[gaps.argmax()])
    else:
        years = np.unwrap(years, period=100).astype(int)
    years += (datetime.date.today().year + 1 - years.max()) // 100 * 100
    parts["year"] = np.where(short, years, parts["year"])
    warn(
        f"two-digit years are taken to run from {parts['year'].min()} to {parts['year'].max()}",
        DataWarning,
    )


def _read_parts_of_years(parts: Parts) -> None:
    """Reads 1960:2, 1960.25 and 1960.2 as quarters or months, judging by the whole column."""
    if "fraction" in parts:
        digits, places = np.maximum(parts["fraction"], 0), np.maximum(parts["places"], 0)
        both = {1, 2} <= set(places[digits == 1].tolist())  # 1960.1 and 1960.01
        if digits.min() >= 1 and digits.max() <= 12 and not both:
            parts["part"] = digits
        else:
            _read_shares(parts, digits / 10.0**places)
    if "part" in parts:
        name = "quarter" if parts["part"].max() <= 4 else "month"
        given = parts["part"] != _ABSENT
        parts[name] = np.where(given, parts["part"], parts[name])


def _read_bare_months(parts: Parts) -> None:
    """Finds the columns in which a form such as 1960-4 does not give a month.

    2000-01, 2001-02, 2002-03 are fiscal years. If 1960-4 is followed by 1961-1, they are quarters.
    """
    if parts.keys() != {"year", "month", "bare"}:
        return
    years, months = parts["year"], parts["month"]
    if np.ptp(years) > 1 and (months == (years + 1) % 100).all():
        del parts["month"]
        first = int(parts["year"][0])
        warn(
            f"fiscal years are dated by their start: {first}-{(first + 1) % 100:02} is {first}",
            DataWarning,
        )
    elif months.min() == 1 and months.max() == 4 and len(np.unique(4 * years + months)) > 6:
        parts["quarter"] = parts.pop("month")


def _read_shares(parts: Parts, shares: Any) -> None:
    """Reads fractions of a year as whole years, quarters, months, or the MM of YYYY.MM."""
    for count, unit, start in ((1, "", 0), (4, "quarter", 1), (12, "month", 1), (100, "part", 0)):
        places = np.round(shares * count)
        rounding = 0.0051 if count <= 12 else 0  # 1/12 may be written as 0.08
        if np.abs(shares - places / count).max() < rounding + 1e-9:
            parts[unit] = places.astype(np.int64) + start
            return
    raise DateError(int(shares.argmax()), "is not a quarter or a month of its year")


def _index(parts: dict[str, Integers], unit: str, dayfirst: bool) -> Any:
    def part(name: str, default: Any) -> Any:
        given = parts.get(name, default)
        return np.where(given == _ABSENT, default, given) if np.min(given) == _ABSENT else given

    month = part("left" if not dayfirst else "right", part("month", 3 * part("quarter", 1) - 2))
    day = part("left" if dayfirst else "right", part("day", 1))
    hour, minute, second = (part(name, 0) for name in ("hour", "minute", "second"))
    days, valid = day_numbers(parts["year"], month, day)
    _require(valid & (hour < 24) & (minute < 60) & (second < 60), "is not a date of the calendar")
    ticks = days * 86400
    ticks += (hour * 60 + minute) * 60 + second
    ticks *= 10**6
    ticks += part("micro", 0)
    dates = datetime_index(ticks.view("M8[us]"))
    return as_periods(dates) if unit == "D" else dates.to_period(unit)


def day_numbers(year: Integers, month: Any, day: Any) -> tuple[Integers, Mask]:
    """The days since 1970, and whether the calendar has such a date."""
    months = 12 * (year - 1970) + np.clip(month, 1, 12) - 1
    firsts = np.arange(months.min(), months.max() + 2).astype("M8[M]").astype("M8[D]").view("i8")
    months -= months.min()
    days = firsts[months] + (day - 1)
    return days, (month >= 1) & (month <= 12) & (day >= 1) & (days < firsts[months + 1])


def datetime_index(stamps: Any) -> Any:
    """A datetime index in the default resolution of the installed pandas, if the dates fit it."""
    pandas = checks.optional("pandas", "reading dates")
    dates = pandas.DatetimeIndex(stamps, name="date", copy=False)
    with contextlib.suppress(pandas.errors.OutOfBoundsDatetime):
        dates = dates.as_unit(pandas.DatetimeIndex([datetime.datetime(2000, 1, 1)]).unit)
    return dates


def as_periods(dates: Any) -> Any:
    """A period index if there is one date a month, quarter or year; else the dates unchanged."""
    if len(dates) > 12 * 2000:  # more rows than there are months in 2,000 years
        return dates
    unit = {1: "M", 3: "Q", 12: "Y"}.get(calendar.months_apart(dates.sort_values()) or 0)
    periods = dates.to_period(unit) if unit else dates
    return periods if periods.nunique() == dates.nunique() else dates
