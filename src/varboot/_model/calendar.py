"""The spacing of a pandas date index. Whoever has one has pandas, so it is safe to import here."""

from typing import Any

import numpy as np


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
            return None  # trading days, which period arithmetic cannot skip through
        return int(gaps.min()) if len(gaps) else 1
    frequency = dates.freq or (pd.infer_freq(dates) if len(dates) > 2 else None)
    if frequency is not None:
        return pd.tseries.frequencies.to_offset(frequency)
    days = typical_days(dates)
    if days == 1:
        return pd.offsets.BDay() if dates.dayofweek.max() < 5 else pd.offsets.Day()
    months = np.diff(12 * dates.year + dates.month)
    if len(months) and months.min() == months.max() > 0:
        return pd.DateOffset(months=int(months[0]))
    return None


def following(dates: Any, gap: Any, count: int) -> Any:
    """The `count` dates after the last of `dates`, or None if they cannot be had."""
    import pandas as pd

    if gap is None:
        return None
    try:
        if isinstance(dates, pd.PeriodIndex):
            return dates[-1:].repeat(count) + gap * np.arange(1, count + 1)
        first = dates[-1] + gap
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
        rows, rest = divmod((date - dates[0]).n, gap * dates.freq.n)
        return None if rest else int(rows)
    if (date.tz is None) != (dates.tz is None):
        return None
    if date in dates:
        return int(dates.get_loc(date))
    later = pd.date_range(dates[-1], date, freq=gap) if gap is not None else []
    return len(dates) + len(later) - 2 if len(later) and later[-1] == date else None
