"""Dates as people write them."""

import datetime
import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from varboot._base import checks
from varboot._base.caution import warn
from varboot._input import calendar

MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_YEAR, _SHORT_YEAR = r"(?P<year>[12]\d{3})", r"(?P<year>[12]\d{3}|\d\d)"
_NAME = rf"(?P<name>(?:{'|'.join(MONTHS)})[a-z]{{0,6}})\.?"
_TIME = r"(?:[ t](?P<time>\d\d?:\d\d(?::\d\d(?:\.\d+)?)?(?: ?[ap]m)?) ?(?:z|utc|[+-]\d\d:?\d\d)?)?"
_FORMS = [
    rf"{_YEAR}[-:./ ]?q(?P<quarter>[1-4])",
    rf"q(?P<quarter>[1-4])[-./ ]?{_YEAR}",
    rf"{_YEAR}(?:[-/]|[- ]?m)(?P<month>\d\d?)",
    rf"(?P<month>\d\d?)[-/]{_YEAR}",
    rf"{_YEAR}:(?P<part>\d\d?)",
    rf"{_NAME}[-/ ]?{_SHORT_YEAR}",
    rf"{_YEAR}[-/ ]?{_NAME}",
    rf"{_YEAR}[-/.](?P<month>\d\d?)[-/.](?P<day>\d\d?){_TIME}",
    rf"(?P<first>\d\d?)[-/.](?P<second>\d\d?)[-/.]{_SHORT_YEAR}{_TIME}",
    rf"(?P<day>\d\d?)\.?[-/ ]?{_NAME}[-/ ]?{_SHORT_YEAR}{_TIME}",
    rf"{_NAME} (?P<day>\d\d?),? {_YEAR}{_TIME}",
]
# Numbers count as dates only in a column whose name says so.
_NUMBERS = [
    _YEAR,
    rf"{_YEAR}(?P<month>\d\d)",
    rf"{_YEAR}(?P<month>\d\d)(?P<day>\d\d)",
    rf"{_YEAR}[.,](?P<fraction>\d+)",
]


class DateError(ValueError):
    """A cell that is no date. `row` is its place in the column."""

    def __init__(self, row: int, reason: str) -> None:
        super().__init__(row, reason)
        self.row, self.reason = row, reason


def fields(cell: Any, numbers: bool = False) -> dict[str, str] | None:
    """The named parts of a date, or None if the cell is not written as one."""
    if isinstance(cell, datetime.date):
        cell = cell.isoformat()
    text = " ".join(str(cell).lower().split())
    for form in _FORMS + _NUMBERS * numbers if text.isascii() else ():
        if match := re.fullmatch(form, text):
            return {name: part for name, part in match.groupdict().items() if part}
    return None


def parse_dates(cells: Sequence[Any], dayfirst: bool | None = None, numbers: bool = False) -> Any:
    """A period index for years, quarters and months, however written, and else a datetime index."""
    parts = []
    for row, cell in enumerate(cells):
        if (found := fields(cell, numbers)) is None:
            raise DateError(row, "is not a date")
        parts.append(found)
    _read_years(parts)
    _read_parts_of_years(parts)
    for row, part in enumerate(parts):
        if _unit(part) != _unit(parts[0]):
            raise DateError(row, "is not written like the first date")
    if not any("first" in part for part in parts):
        return _index(parts, True)
    readings, errors = [], []
    for order in (False, True) if dayfirst is None else (dayfirst,):
        try:
            readings.append(_index(parts, order))
        except DateError as error:
            errors.append(error)
    if not readings:
        raise max(errors, key=lambda error: error.row)
    regular = [dates for dates in readings if _is_regular(dates)]
    if len(readings) == 1 or readings[0].equals(readings[1]):
        return readings[0]
    if len(regular) == 1:
        return regular[0]
    raise DateError(0, "may have the day or the month first; say which with dayfirst")


def _unit(part: dict[str, str]) -> str:
    if "day" in part or "first" in part:
        return "D"
    return "Q" if "quarter" in part else "M" if "month" in part or "name" in part else "Y"


def _is_regular(dates: Any) -> bool:
    ordered = dates.is_monotonic_increasing or dates.is_monotonic_decreasing
    dates = dates.sort_values()
    spaced = calendar.months_apart(dates) or calendar.typical_days(dates) in (1, 7)
    return bool(ordered and spaced and calendar.first_gap(dates) is None)


def _read_years(parts: list[dict[str, str]]) -> None:
    """Gives two-digit years the century that keeps them in order and ends them by next year."""
    if all(len(part["year"]) == 4 for part in parts):
        return
    years = np.unwrap([int(part["year"]) % 100 for part in parts], period=100).astype(int)
    years += (datetime.date.today().year + 1 - years.max()) // 100 * 100
    for part, year in zip(parts, years, strict=True):
        part["year"] = str(year) if len(part["year"]) == 2 else part["year"]
    warn(f"two-digit years are taken to run from {parts[0]['year']} to {parts[-1]['year']}")


def _read_parts_of_years(parts: list[dict[str, str]]) -> None:
    """Such as 1960:2, 1960.25 or 1960.2, which are quarters or months as the whole column shows."""
    digits = {int(part.get("fraction", 0)) for part in parts}
    if digits <= set(range(1, 13)) and not {part["fraction"] for part in parts} >= {"01", "1"}:
        for part in parts:
            part["part"] = part["fraction"]
    elif any("fraction" in part for part in parts):
        shares = np.array([float("0." + part.get("fraction", "0")) for part in parts])
        for count, unit, start in (
            (1, "", 0),
            (4, "quarter", 1),
            (12, "month", 1),
            (100, "part", 0),
        ):
            places = np.round(shares * count)
            if np.abs(shares - places / count).max() < 0.0051 * (count < 13) + 1e-9:
                for part, place in zip(parts, places, strict=True):
                    part[unit] = str(int(place) + start)
                break
        else:
            raise DateError(int(shares.argmax()), "is not a quarter or a month of its year")
    most = max(int(part.get("part", 0)) for part in parts)
    for part in parts:
        if "part" in part:
            part["quarter" if most <= 4 else "month"] = part["part"]


def _index(parts: list[dict[str, str]], dayfirst: bool) -> Any:
    pandas, stamps = checks.optional("pandas", "reading dates"), []
    for row, part in enumerate(parts):
        month, day = (
            int(part.get("month", 3 * int(part.get("quarter", 1)) - 2)),
            part.get("day", "1"),
        )
        if "name" in part:
            month = 1 + MONTHS.index(part["name"][:3])
        if "first" in part:
            month, day = (
                (int(part["second"]), part["first"])
                if dayfirst
                else (int(part["first"]), part["second"])
            )
        try:
            stamp = datetime.datetime(int(part["year"]), month, int(day))
            stamps.append(
                pandas.Timestamp(f"{stamp:%Y-%m-%d} {part['time']}") if "time" in part else stamp
            )
        except ValueError:
            raise DateError(row, "is not a date of the calendar") from None
    dates, unit = pandas.DatetimeIndex(stamps, name="date"), _unit(parts[0])
    return as_periods(dates) if unit == "D" else dates.to_period(unit)


def as_periods(dates: Any) -> Any:
    """Months, quarters or years, if the dates are one to each of those; else the dates."""
    unit = {1: "M", 3: "Q", 12: "Y"}.get(calendar.months_apart(dates.sort_values()) or 0)
    periods = dates.to_period(unit) if unit else dates
    return periods if periods.nunique() == dates.nunique() else dates
