"""The spacing of a pandas date index. Whoever has one has pandas, so it is safe to import here."""

from typing import Any

import numpy as np

from varboot._base import Array, Integers

# Markets have been shut for this many days in a row, counted from one trading day to the next.
_LONGEST_HOLIDAY = 11
_WEEKDAYS = np.array(["Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun"])


def timestamps(dates: Any) -> Any:
    return dates.to_timestamp() if hasattr(dates, "to_timestamp") else dates


def typical_days(dates: Any) -> float:
    """The median number of days from one row to the next."""
    if len(dates) < 2:
        return np.nan
    stamps = timestamps(dates).tz_localize(None)
    return float(np.median((stamps[1:] - stamps[:-1]).total_seconds() / 86400))


def step(dates: Any) -> Any:
    """What to add to a date to get the next one, or None if the dates have no regular step."""
    import pandas as pd

    if isinstance(dates, pd.PeriodIndex):
        gaps = np.diff(dates.asi8) // dates.freq.n
        if dates.freqstr == "D" and len(gaps) and gaps.min() == 1 < gaps.max():
            return step(pd.DatetimeIndex(timestamps(dates), freq=None))  # trading days
        return int(gaps.min()) if len(gaps) else 1
    if dates.freq is not None:
        return dates.freq
    days, months, weekdays = typical_days(dates), months_apart(dates), np.asarray(dates.day_of_week)
    if months:
        offsets, workdays = pd.offsets, weekdays.max() < 5
        if dates.is_month_start.all() or dates.is_month_end.all():
            return (offsets.MonthBegin if dates.is_month_start[0] else offsets.MonthEnd)(months)
        if workdays and (dates.day.max() < 6 or dates.day.min() > 23):
            return (offsets.BMonthBegin if dates.day[0] < 6 else offsets.BMonthEnd)(months)
        return pd.DateOffset(months=months)
    if days == 7:
        return pd.offsets.Week(weekday=int(np.bincount(weekdays).argmax()))
    if days == 1:  # the days of the week that the data have
        used = np.isin(np.arange(7), weekdays) | (len(dates) < 7 and weekdays.max() > 4)
        used[:5] |= len(dates) < 7
        return pd.offsets.CustomBusinessDay(weekmask=" ".join(_WEEKDAYS[used]))
    gaps = dates[1:] - dates[:-1]
    return pd.tseries.frequencies.to_offset(gaps[0]) if gaps.nunique() == 1 else None


def following(dates: Any, gap: Any, count: int) -> Any:
    """The `count` dates after the last of `dates`, or None if they cannot be had."""
    import pandas as pd

    if gap is None:
        return None
    try:
        if isinstance(dates, pd.PeriodIndex):
            if isinstance(gap, int):
                return dates[-1:].repeat(count) + gap * np.arange(1, count + 1)
            days = following(timestamps(dates[-1:]), gap, count)
            return None if days is None else days.to_period(dates.freq)
        first = dates[-1] + gap
        if (first - dates[-1]).days < 0.5 * ((first + gap) - first).days and (
            first + gap - first
        ).days > 6:
            first += gap  # a holiday had moved the last date forward
        return pd.date_range(first, periods=count, freq=gap, name=dates.name, unit=dates.unit)
    except (OverflowError, pd.errors.OutOfBoundsDatetime):
        return None


def row_of(date: Any, dates: Any) -> int | None:
    """The row that `date` has among `dates`, or would have if they went on. None if unknown."""
    import pandas as pd

    gap = step(dates)
    if not isinstance(date, type(dates[0])):
        return None
    if isinstance(dates, pd.PeriodIndex):
        if date.freq != dates.freq or gap is None:
            return None
        if not isinstance(gap, int):
            return row_of(date.to_timestamp(), timestamps(dates))
        rows, rest = divmod((date - dates[0]).n, gap * dates.freq.n)
        return None if rest else int(rows)
    if (date.tz is None) != (dates.tz is None):
        return None
    if date in dates:
        return int(dates.get_loc(date))
    if gap is None or dates[0] < date < dates[-1]:
        return None
    early = date < dates[0]
    start, end = (date, dates[0]) if early else (dates[-1], date)
    between = pd.date_range(start, end, freq=gap)
    if not len(between) or date not in between[[0, -1]]:
        return None
    steps = len(between) - ((end if early else start) in between)
    return -steps if early else len(dates) - 1 + steps


def months_apart(dates: Any) -> int | None:
    """1, 3, 6 or 12 if that is how many months usually lie between the dates."""
    days = typical_days(dates)
    return next((months for months in (1, 3, 6, 12) if abs(days - 30.44 * months) < 3.5), None)


def first_gap(dates: Any) -> int | None:
    """The last row before a break in a regular calendar. Weekends and holidays are no gap."""
    periods = hasattr(dates, "asfreq")
    if len(dates) < 3 or (dates.freq is not None and not periods):
        return None
    if periods and dates.asi8[-1] - dates.asi8[0] == len(dates) - 1:
        return None
    stamps = timestamps(dates).tz_localize(None)
    days, months = np.diff(stamps.to_numpy()) / np.timedelta64(1, "D"), months_apart(stamps)
    usual = np.median(days)
    if usual == 1:
        gaps = days > _LONGEST_HOLIDAY
    elif months or usual == 7 or (usual > 1 and np.mean(days == usual) > 0.9):
        gaps = (days > 1.5 * usual + 1) | (days < 0.4 * usual)
    else:
        return None
    return int(gaps.argmax()) if gaps.any() else None


def _comparable(ours: Any, theirs: Any) -> tuple[Any, Any]:
    """Two date indexes in one form. A quarter is the same whichever of its days stands for it."""
    periods = [dates for dates in (ours, theirs) if hasattr(dates, "asfreq")]
    if len(periods) == 1:
        frequency = periods[0].freq
    elif not periods and months_apart(ours):
        frequency = {1: "M", 3: "Q", 6: "Q", 12: "Y"}[months_apart(ours) or 1]
    else:
        return (
            (ours, theirs)
            if periods or (ours.tz and theirs.tz)
            else (ours.tz_localize(None), theirs.tz_localize(None))
        )
    first, second = (
        dates if hasattr(dates, "asfreq") else dates.tz_localize(None).to_period(frequency)
        for dates in (ours, theirs)
    )
    return first, second


def first_difference(ours: Any, theirs: Any) -> int | None:
    """The first row in which two indexes of one length stand for different dates."""
    if ours.equals(theirs):
        return None
    pairs = zip(*_comparable(ours, theirs), strict=True)
    return next((row for row, (a, b) in enumerate(pairs) if a != b), None)


def rows_on(argument: str, own: Any, dates: Any) -> Integers:
    """The row that each of `dates` has among a table's `own` dates, or -1."""
    coarser = (months_apart(own) or 0) > (months_apart(dates) or 0) and first_gap(own) is None
    dates, own = _comparable(dates, own)
    if (
        (coarser and len(own) > 8)
        or not own.is_unique
        or (own.dtype != dates.dtype and hasattr(own, "asfreq"))
    ):
        raise ValueError(f"{argument} has another frequency than the data; convert it to theirs")
    return own.get_indexer(dates)


def on_dates(argument: str, values: Array, own: Any, dates: Any) -> Array:
    """The values, which have their `own` dates, on other dates; NaN where they have none."""
    rows = rows_on(argument, own, dates)
    return np.where(rows >= 0, values[rows], np.nan)
