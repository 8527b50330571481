"""Recognises numbers that encode dates, such as 196001, by their steps from row to row."""

import datetime
import re
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import Any

import numpy as np

from varboot._core.base import Array, Integers, checks
from varboot._core.input.dates import as_periods, datetime_index, day_numbers

FIRST_YEAR, LAST_YEAR = 1600, 2199
EXCEL_EPOCH, STATA_EPOCH = np.datetime64("1899-12-30"), np.datetime64("1960-01-01")
_OTHER_EPOCHS = {"Stata and SAS": STATA_EPOCH, "R": np.datetime64("1970-01-01")}
_UNITS = {1: "Y", 4: "Q", 12: "M"}
# The fewest and most days in a week, a month, a quarter and a year. The ranges allow for dates that
# are moved to a working day.
_LENGTHS = ((7, 7), (28, 33), (88, 94), (364, 367))
_MEAN_LENGTHS = (7, 365.25 / 12, 365.25 / 4, 365.25)
# For clocks that count days, seconds, milliseconds, microseconds or nanoseconds
_TICKS_IN_A_DAY = (1, 86400, 86400e3, 86400e6, 86400e9)


def calendar_code(values: Array) -> tuple[str, Integers] | None:
    """The frequency and the periods since 1970 if the values encode dates, and else None.

    The known codes look like 1960, 19601, 196001, 19600101, 1960.1, 1960.01 and 1960.25.
    """
    if len(values) < 5 or not np.isfinite(values).all():
        return None
    for per_year, periods in _readings(values):
        if _steps_by_one(periods):
            return _UNITS[per_year], periods - 1970 * per_year
    if _are_years(values // 10000) and (values % 1 == 0).all():
        whole = values.astype(np.int64)
        days, valid = day_numbers(whole // 10000, whole // 100 % 100, whole % 100)
        distinct = np.unique(days)
        if valid.all() and len(distinct) >= 5 and _spaced_as_days(np.diff(distinct), 11):
            return "D", days
    return None


def coded_dates(values: Array) -> Any:
    """The index that `calendar_code` stands for, or None."""
    if (found := calendar_code(values)) is None:
        return None
    unit, periods = found
    if unit == "D":
        return as_periods(datetime_index(periods.view("M8[D]")))
    pandas = checks.optional("pandas", "reading dates")
    return pandas.PeriodIndex.from_ordinals(periods, freq=unit, name="date")


def _are_years(values: Any) -> bool:
    return bool(values.min() >= FIRST_YEAR and values.max() < LAST_YEAR + 1)


def _readings(values: Array) -> Iterator[tuple[int, Integers]]:
    """Yields each way to read the values as (periods in a year, periods since the year 0)."""
    start_with_year = _are_years(values)
    # The last digits number the month or quarter: 196001, 19601, 1960.01 or 1960.1.
    for scale, per_year in ((100, 12), (100, 4), (10, 4)):
        digits = values * scale if start_with_year else values
        if _are_years(digits / scale) and np.abs(digits - digits.round()).max() < 0.02:
            year, part = np.divmod(digits.round().astype(np.int64), scale)
            if part.min() >= 1 and part.max() <= per_year:
                yield per_year, year * per_year + part - 1
    if not start_with_year:
        return
    if (values % 1 == 0).all():
        yield 1, values.astype(np.int64)
    # Fractions of a year, rounded to two places, that mark a period's start or its middle
    for per_year in (4, 12):
        for middle in (0, 0.5):
            periods = values * per_year - middle
            if np.abs(periods - periods.round()).max() <= 0.0051 * per_year:
                yield per_year, periods.round().astype(np.int64)


def _steps_by_one(periods: Integers) -> bool:
    """Whether the periods are consecutive but for a few gaps, in one series or in a panel."""
    distinct, counts = np.unique(periods, return_counts=True)
    if len(distinct) < 5 or np.mean(np.diff(distinct) == 1) < 0.9:
        return False
    steps = np.diff(periods)
    if counts.max() == 1 or max(np.mean(steps == 1), np.mean(steps == -1)) >= 0.8:
        return True
    in_order = steps.min() >= 0 or steps.max() <= 0
    return bool(in_order and (counts[1:-1] == counts.max()).all())


def _spaced_as_days(steps: Any, longest_holiday: int = 0) -> bool:
    """Whether steps in days are mostly whole weeks, months, quarters or years.

    If `longest_holiday` is given, daily steps with breaks of up to that many days count too.
    """
    if longest_holiday and np.median(steps) == 1:
        return bool(np.mean(steps <= longest_holiday) > 0.9)
    for (low, high), mean in zip(_LENGTHS, _MEAN_LENGTHS, strict=True):
        if np.mean((low <= steps) & (steps <= high)) > 0.9:
            # Real dates keep their place in the month, so their steps add up to the mean length. A
            # series that merely grows by about 30 a row drifts away from that.
            drift = np.cumsum(steps - mean * np.round(steps / mean))
            return bool(low == high or np.mean(np.abs(drift - np.median(drift)) < 4) > 0.9)
    return False


def counts_time(values: Array) -> bool:
    """Whether a column is a date in some code or a counter, and so is not a measured series."""
    if len(values) < 8 or not np.isfinite(values).all():
        return False
    if calendar_code(values) is not None:
        return True
    steps = np.diff(values)
    if np.median(steps) < 0:
        steps = -steps
    usual = np.median(steps)
    slack = 1e-13 * np.abs(values).max()  # for rounding
    if usual <= 1000 * slack:
        return False
    share = np.mean(np.abs(steps - usual) <= slack)
    if share >= (0.95 if usual == 1 else 1):
        return True
    # A seasonal cycle of steps, as in 1, 2, 3, 4, 1, 2, ... or 6011, 6012, 6101.
    for cycle in (4, 12):
        enough = share > 0.6 and len(steps) >= 2 * cycle - 1
        if enough and np.abs(steps[cycle:] - steps[:-cycle]).max() <= slack:
            return True
    for ticks in _TICKS_IN_A_DAY:
        days = steps / ticks
        if (days % 1 == 0).all() and days.min() > 0:
            weekdays = len(np.unique(values // ticks % 7))
            trading = len(days) >= 20 and np.mean(days == 1) > 0.7 and weekdays == 5
            if trading or _spaced_as_days(days):
                return True
    return False


def may_count_time(first: list[float]) -> bool:
    """A quick screen for `counts_time` on a column's first six values. Most data fail it."""
    a, b, c, d, e, f = first
    # A fraction that is not a year counts time only if its steps are equal.
    if a % 1 and not FIRST_YEAR <= a < LAST_YEAR + 1:
        return abs(a + c - 2 * b) < 1e-9 or abs(d + f - 2 * e) < 1e-9
    _, low, middle, high, _ = sorted((b - a, c - b, d - c, e - d, f - e))
    if high - low <= 1e-9 * abs(middle):
        return middle != 0 or a >= FIRST_YEAR
    whole = a % 1 == b % 1 == c % 1 == 0
    if a >= FIRST_YEAR and abs(middle) <= 1 and (whole or a < LAST_YEAR + 1):
        return True
    return whole and (abs(middle) == 1 or high - low < 0.2 * abs(middle) or a > 10**4 * FIRST_YEAR)


def labels_count_down(labels: Sequence[Any]) -> bool:
    """Whether labels in an unknown date format, such as "2001-W05", run newest first.

    The year may be written in only one of its rows.
    """
    keys = []
    for row, label in enumerate(labels):
        numbers = [int(digits) for digits in re.findall(r"\d{1,9}", str(label))]
        year = next((number for number in numbers if FIRST_YEAR <= number <= LAST_YEAR), None)
        if year is not None:
            keys.append([year, *numbers])
        elif row >= 12 * (len(keys) + 1):
            return False
    if len(labels) < 5 or len(keys) < 2:
        return False
    years_fall = keys[0][0] > keys[-1][0] and all(a[0] >= b[0] for a, b in pairwise(keys))
    return years_fall or (len(keys) == len(labels) and all(a > b for a, b in pairwise(keys)))


def are_day_numbers(values: Array) -> bool:
    """Whether the values could be days since an epoch, for weekly or less frequent data."""
    distinct = np.unique(values)
    whole = (values % 1 == 0).all() and np.abs(values).max() < 80000
    return bool(whole and len(distinct) > 2 and _spaced_as_days(np.diff(distinct)))


def from_day_numbers(values: Array, epoch: Any) -> Any:
    """Dates from the days since an epoch.

    If `epoch` is None, Excel's is taken, unless that of Stata or R gives dates that are as
    plausible.
    """
    days = values.astype(np.int64).astype("m8[D]")
    if epoch is None:
        epoch = EXCEL_EPOCH
        soon = np.datetime64(datetime.date.today()) + np.timedelta64(366, "D")
        # Another epoch is a rival if its dates are as plausible, and end within a year from now.
        rivals = [
            f"epoch='{other}' for those of {program}, from {other + days.min()}"
            for program, other in _OTHER_EPOCHS.items()
            if other + days.max() < soon
            and _plausibility(other + days) >= _plausibility(epoch + days)
        ]
        if rivals:
            raise ValueError(
                f"the dates are day numbers, and their day 0 is not known. Pass epoch='{epoch}' "
                f"for a spreadsheet's, from {epoch + days.min()}; or {'; or '.join(rivals)}"
            )
    # Excel counts 29 February 1900, a day that did not exist.
    if epoch == EXCEL_EPOCH:
        days += (values > 0) & (values < 60)
    return as_periods(datetime_index(epoch + days))


def _plausibility(days: Any) -> int:
    """A score of plausibility: 3 for month starts, 2 for month ends, 1 for weekdays, else 0."""
    for score, edge in ((3, days), (2, days + np.timedelta64(1, "D"))):
        if (edge == edge.astype("M8[M]")).all():
            return score
    return int(np.is_busday(days).all())
