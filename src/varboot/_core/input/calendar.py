"""The type and the spacing of a pandas date index.

pandas is optional, so it is imported inside functions, whose caller already holds a pandas index.
"""

from typing import Any

import numpy as np

from varboot._core.base import Integers

# The longest closure of a market, in days from one trading day to the next.
LONGEST_HOLIDAY = 11
DAY = 86_400 * 10**6  # in microseconds
_WEEKDAYS = np.array(["Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun"])
_UNITS = {1: "M", 3: "Q", 6: "Q", 12: "Y"}  # by the months from one row to the next
_MONTHS = {"M": 1, "Q": 3, "Y": 12}  # in a period


def is_dated(labels: Any) -> bool:
    # Look at the type: on the index itself, `quarter` would be computed for every row.
    return hasattr(type(labels), "quarter")


def are_periods(dates: Any) -> bool:
    return hasattr(dates, "asfreq")


def are_years(dates: Any) -> bool:
    return are_periods(dates) and dates.freqstr.startswith("Y")


def zone(dates: Any) -> Any:
    return getattr(dates, "tz", None)


def moments(dates: Any, edge: str = "start") -> Integers:
    """The "start" or "end" of each date, in microseconds since 1970 on the local clock.

    Nanoseconds, which pandas often uses, would reach only the years 1678 to 2262.
    """
    if are_periods(dates):
        return np.asarray(dates.asfreq("us", edge).asi8)
    local = dates if dates.tz is None else dates.tz_localize(None)
    return np.asarray(local.to_numpy().astype("M8[us]", copy=False).view(np.int64))


def timestamps(dates: Any) -> Any:
    """The dates as timestamps. A period becomes its first moment."""
    import pandas as pd

    if not are_periods(dates):
        return dates
    return pd.DatetimeIndex(moments(dates).view("M8[us]"), name=dates.name)


def periods(dates: Any, frequency: Any) -> Any:
    """The periods in which timestamps lie on the local clock. Periods stay as they are."""
    return dates if are_periods(dates) else dates.tz_localize(None).to_period(frequency)


def written(date: Any) -> str:
    """A date as text for a message, without a time of midnight."""
    return str(date).removesuffix(" 00:00:00")


def stretch(dates: Any) -> str:
    """The first and last label as text for a message, such as "1960Q1 to 2019Q4"."""
    return " to ".join(dict.fromkeys([written(dates[0]), written(dates[-1])]))


def _days_between(dates: Any) -> Any:
    times = moments(dates)
    return (times[1:] - times[:-1]) / DAY


def _median(values: Any) -> float:
    """The median. `np.median` takes ten times as long on arrays of this size."""
    ordered = np.sort(values)
    return float(ordered[len(values) // 2] + ordered[(len(values) - 1) // 2]) / 2


def typical_days(dates: Any) -> float:
    """The median number of days from one row to the next."""
    return _median(_days_between(dates)) if len(dates) > 1 else np.nan


def _as_months(days: float) -> int | None:
    """1, 3, 6 or 12 if `days` is about that many months, and else None."""
    return next((months for months in _UNITS if abs(days - 30.44 * months) < 3.5), None)


def _is_unbroken(periods: Any) -> bool:
    """Whether each period is the next one after the last. Their days take far longer to find."""
    ordinals = periods.asi8
    return periods.freq.n == 1 and not np.count_nonzero(ordinals[1:] - ordinals[:-1] - 1)


def months_apart(dates: Any) -> int | None:
    """1, 3, 6 or 12 if that is how many months usually lie between the dates."""
    if are_periods(dates) and len(dates) > 1 and _is_unbroken(dates):
        return _MONTHS.get(dates.freqstr.partition("-")[0])
    return _as_months(typical_days(dates))


def unit(dates: Any) -> Any:
    """The frequency of the period that each row stands for, or None if rows are instants.

    Monthly timestamps stand for their months, whichever day of the month they name.
    """
    return dates.freq if are_periods(dates) else _UNITS.get(months_apart(dates) or 0)


def spans(dates: Any) -> tuple[Integers, Integers]:
    """The first and the last moment of each row's period, as `moments` counts them."""
    if (frequency := unit(dates)) is not None:
        dates = periods(dates, frequency)
    return moments(dates), moments(dates, "end")


def first_gap(dates: Any) -> int | None:
    """The last row before a break in a regular calendar. Weekends and holidays are no gap."""
    if len(dates) < 3:
        return None
    if are_periods(dates):
        if _is_unbroken(dates):
            return None
    elif dates.freq is not None:
        return None
    days = _days_between(dates)
    usual = _median(days)
    if usual == 1:
        gaps = days > LONGEST_HOLIDAY
    elif _as_months(usual) or usual == 7 or (usual > 1 and np.mean(days == usual) > 0.9):
        gaps = (days > 1.5 * usual + 1) | (days < 0.4 * usual)
    else:
        return None
    return int(gaps.argmax()) if gaps.any() else None


def is_regular(dates: Any) -> bool:
    """Whether later dates can be predicted. Daily and weekly ones cannot, because of holidays."""
    if are_periods(dates) and dates.freqstr not in ("D", "B"):
        return True
    days = _days_between(dates)
    return bool(months_apart(dates) or (len(days) and days.min() == days.max() != 7))


def step(dates: Any) -> Any:
    """What to add to a date to get the next one, or None if the dates have no regular step."""
    import pandas as pd

    if are_periods(dates):
        if _is_unbroken(dates):
            return 1
        gaps = np.diff(dates.asi8) // dates.freq.n
        if dates.freqstr == "D" and len(gaps) and gaps.min() == 1 < gaps.max():
            return step(timestamps(dates))  # trading days
        return int(gaps.min()) if len(gaps) else 1
    if dates.freq is not None:
        return dates.freq
    days = typical_days(dates)
    weekdays = np.asarray(dates.day_of_week)
    if months := months_apart(dates):
        offsets = pd.offsets
        workdays = weekdays.max() < 5
        if dates.is_month_start.all() or dates.is_month_end.all():
            return (offsets.MonthBegin if dates.is_month_start[0] else offsets.MonthEnd)(months)
        if workdays and (dates.day.max() < 6 or dates.day.min() > 23):
            return (offsets.BMonthBegin if dates.day[0] < 6 else offsets.BMonthEnd)(months)
        return pd.DateOffset(months=months)
    if days == 7:
        return pd.offsets.Week(weekday=int(np.bincount(weekdays).argmax()))
    if days == 1:  # the days of the week that the data have
        used = np.isin(np.arange(7), weekdays)
        if len(dates) < 7:  # too few to show them all
            used[:5] = True
            used[5:] = weekdays.max() > 4
        return pd.offsets.CustomBusinessDay(weekmask=" ".join(_WEEKDAYS[used]))
    gaps = dates[1:] - dates[:-1]
    return pd.tseries.frequencies.to_offset(gaps[0]) if gaps.nunique() == 1 else None


def _counts_days(gap: Any) -> bool:
    """Whether a step is in days or longer units, which keep the hour when the clocks change."""
    import pandas as pd

    return isinstance(gap, pd.offsets.Day) or not isinstance(gap, pd.offsets.Tick)


def following(dates: Any, gap: Any, count: int) -> Any:
    """The next `count` dates in steps of `gap`, or None if there is no step or they overflow."""
    import pandas as pd

    if gap is None:
        return None
    try:
        if are_periods(dates):
            if isinstance(gap, int):
                ordinals = dates.asi8[-1] + gap * dates.freq.n * np.arange(1, count + 1)
                later = pd.arrays.PeriodArray(ordinals, dtype=dates.dtype)
                return pd.PeriodIndex(later, name=dates.name, copy=False)
            return _following(timestamps(dates[-1:]), gap, count).to_period(dates.freq)
        if dates.tz is None or not _counts_days(gap):
            return _following(dates, gap, count)
        local = dates[-2:].tz_localize(None)
        if local[:1].is_normalized:  # the last may be a day whose clocks skipped midnight
            local = local.normalize()
        return _following(local, gap, count).tz_localize(
            dates.tz, ambiguous=np.ones(count, dtype=bool), nonexistent="shift_forward"
        )
    except (OverflowError, pd.errors.OutOfBoundsDatetime):
        return None


def _following(dates: Any, gap: Any, count: int) -> Any:
    import pandas as pd

    last = dates[-1]
    # Count months from one date. Step by step, the 30th would stay the 28th after February.
    if type(gap) is pd.DateOffset:
        # If the last date was cut short by the end of its month, count from the one before.
        behind = int(len(dates) > 1 and last.is_month_end and dates[-2] + gap == last)
        later = [dates[-1 - behind] + gap * (behind + k) for k in range(1, count + 1)]
        return pd.DatetimeIndex(later, name=dates.name).as_unit(dates.unit)
    first = last + gap
    usual = (first + gap - first).days
    if usual > 6 and (first - last).days < 0.5 * usual:
        first += gap  # a holiday had moved the last date forward
    return pd.date_range(first, periods=count, freq=gap, name=dates.name, unit=dates.unit)


def last_row(others: Any, dates: Any) -> int | None:
    """The row number of the last of `others` on the calendar of `dates`, or None if it is off it.

    The calendar is extended both ways, so the number may be negative or past the end.
    """
    import pandas as pd

    frequency = unit(dates) or (others.freq if are_periods(others) else None)
    if frequency is not None:
        date = periods(others[-1:], frequency)[0]
        dates = periods(dates, frequency)
        gap = step(dates)
        if date.freq != dates.freq or not gap:
            return None
        if isinstance(gap, int):
            rows, rest = divmod(date.ordinal - dates[0].ordinal, gap * dates.freq.n)
            return None if rest else int(rows)
    gap = step(dates)
    dates = timestamps(dates)
    date = timestamps(others[-1:])[0]
    if date.tz is None or dates.tz is None or (gap is not None and _counts_days(gap)):
        dates, date = dates.tz_localize(None), date.tz_localize(None)
    if date in dates:
        return int(dates.searchsorted(date))
    if gap is None or dates[0] < date < dates[-1]:
        return None
    early = date < dates[0]
    start, end = (date, dates[0]) if early else (dates[-1], date)
    between = pd.date_range(start, end, freq=gap)
    if not len(between) or date not in between[[0, -1]]:
        return None
    steps = len(between)
    if (end if early else start) in between:  # the data's own first or last date is no step
        steps -= 1
    return -steps if early else len(dates) - 1 + steps


def in_zone_of(dates: Any, others: Any) -> Any:
    """The dates in the time zone of `others`.

    Dates at midnight stay as they are if converting them would give an hour that `others` never
    have. They then stand for whole days.
    """
    if zone(dates) is None or zone(others) is None:
        return dates
    converted = dates.tz_convert(others.tz)
    same_hours = np.isin(moments(converted) % DAY, moments(others) % DAY).all()
    return dates if dates.is_normalized and not same_hours else converted
