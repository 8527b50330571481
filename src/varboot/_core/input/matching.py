"""Matches dates with dates and names with names, for every labelled argument."""

import re
from collections.abc import Sequence
from numbers import Integral
from typing import Any

import numpy as np

from varboot._core.base import Integers, checks
from varboot._core.input import calendar

BY_POSITION = "to go by position, pass the values alone, as .to_numpy() gives them"
# No time zone is more than 14 hours ahead of UTC.
_FURTHEST_EAST = 14 * calendar.DAY // 24
_MADE_UP = re.compile(r"[xy]\d+")  # the names of an array's columns
_LISTED = 12


def is_blank(labels: Any) -> bool:
    """Whether there are no labels, or only the 0, 1, 2, ... that pandas gives in place of none."""
    if labels is None:
        return True
    if len(labels) and not (are_numbers(labels) and labels[0] == 0):
        return False
    return np.array_equal(np.asarray(labels), np.arange(len(labels)))


def are_numbers(labels: Any) -> bool:
    """Whether the labels are integers, judging by the first."""
    return labels is not None and len(labels) > 0 and isinstance(labels[0], Integral)


def listing(labels: Sequence[Any]) -> str:
    """The labels as text for a message, shortened if there are many."""
    labels = list(labels)
    if len(labels) <= _LISTED:
        return checks.quoted(labels) or "no labels"
    return f"{checks.quoted(labels[:3])}, ..., {labels[-1]!r}"


def match_names(argument: str, theirs: Any, ours: Sequence[Any], extra: bool = False) -> Any:
    """The position of each of our names among `theirs`, the labels of the argument.

    `extra` allows labels that we do not have. Returns None if one side has no real names, and the
    values are then matched by position.
    """
    if theirs is None:
        return None
    wanted, found = [str(name) for name in ours], [str(name) for name in theirs]
    places = {name: place for place, name in enumerate(found)}
    if places.keys() >= set(wanted) and (extra or len(found) == len(wanted)):
        needed = set(wanted)
        twice = [name for i, name in enumerate(found) if places[name] != i and name in needed]
        if twice:
            raise ValueError(f"{argument} has the label {twice[0]!r} more than once")
        return [places[name] for name in wanted]
    unrelated = places.keys().isdisjoint(wanted)
    if is_blank(theirs) or (unrelated and (_made_up(wanted, found) or _made_up(found, wanted))):
        return None
    raise ValueError(
        f"{argument} is labelled {listing(theirs)}, and must have {listing(ours)}; rename them, "
        f"or, {BY_POSITION}"
    )


def _made_up(names: list[str], others: list[str]) -> bool:
    """Whether `names` are automatic ones, such as y1, y2 or 0, 1, and not the user's."""
    if names == [str(place) for place in range(len(names))]:
        return not any(name.isdecimal() for name in others)
    return all(_MADE_UP.fullmatch(name) for name in names)


def match_dates(argument: str, theirs: Any, ours: Any, like: Any = None) -> Integers:
    """The row of each of our dates among `theirs`, the labels of the argument; -1 if absent.

    Their rows may be in any order. A month, quarter or year matches whichever of its days labels
    it. If our dates are too few to show their frequency, pass more of them as `like`. Labels that
    are not dates are matched as they are.
    """
    if theirs is ours or (theirs.dtype == ours.dtype and theirs.equals(ours)):
        return np.arange(len(ours))
    dated = calendar.is_dated(ours)
    if calendar.is_dated(theirs) != dated:
        raise ValueError(
            f"{argument} is labelled {calendar.stretch(theirs)}, and cannot be matched with "
            f"{calendar.stretch(ours)}, as only one of them has dates; date both, or, {BY_POSITION}"
        )
    if dated and theirs.hasnans:
        raise ValueError(f"{argument} has no date in row {theirs.isna().argmax()}")
    if not theirs.is_unique:
        twice = calendar.written(theirs[theirs.duplicated().argmax()])
        raise ValueError(
            f"{argument} has the {'date' if dated else 'row label'} {twice} more than once; keep "
            "one row for it"
        )
    if dated:
        theirs, ours = _comparable(argument, theirs, ours, ours if like is None else like)
    return np.asarray(theirs.get_indexer(ours))


def refuse_finer(argument: str, theirs: Any, ours: Any) -> None:
    """Refuses an argument of a higher frequency than the data, unless the data are irregular.

    Daily values would otherwise match weekly data on the last day of each week.
    """
    if min(len(theirs), len(ours)) < 3 or theirs is ours or theirs.hasnans or not theirs.is_unique:
        return
    finer = calendar.typical_days(theirs.sort_values()) < 0.6 * calendar.typical_days(ours)
    if finer and calendar.step(ours) is not None:
        raise _frequency_error(argument, None)


def _comparable(argument: str, theirs: Any, ours: Any, like: Any) -> tuple[Any, Any]:
    """Both indexes as periods of one frequency, or both as instants, ready to be matched."""
    if theirs.dtype == ours.dtype and calendar.are_periods(ours):
        return theirs, ours
    like = like if like.is_monotonic_increasing else like.sort_values()
    unit = calendar.unit(like)
    if unit is None and not calendar.are_periods(theirs):
        if calendar.zone(theirs) is None or calendar.zone(ours) is None:
            theirs, ours = theirs.tz_localize(None), ours.tz_localize(None)
        if not theirs.is_unique:
            raise ValueError(f"{argument} has a time zone and the data have none; give both one")
        if len(like) > 1 and not ours.isin(theirs).all() and _is_coarser(theirs, like):
            raise _frequency_error(argument, "D")
        return theirs, ours
    unit = theirs.freq if unit is None else unit
    theirs = on_clock_of(argument, theirs, ours, unit)
    own, wanted = calendar.periods(theirs, unit), calendar.periods(ours, unit)
    if own.dtype != wanted.dtype or not (own.is_unique and calendar.periods(like, unit).is_unique):
        raise _frequency_error(argument, None)
    if not calendar.are_periods(theirs):
        if _is_coarser(theirs, like):
            raise _frequency_error(argument, wanted.freqstr)
        if not calendar.are_periods(ours):
            _require_one_calendar(argument, theirs, ours, calendar.months_apart(like) or 1)
    return own, wanted


def _require_one_calendar(argument: str, theirs: Any, ours: Any, months: int) -> None:
    """Refuses timestamps that may label one fiscal period by its start and by its end.

    A fiscal year's first and last day lie in different calendar years, so they would not match.
    """
    if not len(theirs) or (theirs[0].month - ours[0].month) % months == 0:
        return
    for dates in (theirs, ours):
        if dates[0].month % months and dates.is_month_end.all():
            raise ValueError(
                f"{argument} and the data are dated in different months, and "
                f"{calendar.written(dates[0])} may end a fiscal period; give both as periods, as "
                "with .to_period('Y-JUN') or .to_period('Q-JAN')"
            )


def _is_coarser(stamps: Any, like: Any) -> bool:
    """Whether `stamps` seem to have a lower frequency than the dates in `like`.

    The first days of quarters would otherwise match every third row of monthly data.
    """
    if len(stamps) == 1 and stamps.freq is not None:
        stamps = calendar.following(stamps, stamps.freq, 3)
    if stamps is None or len(stamps) < 2:
        return False
    stamps = stamps.sort_values()
    if months := calendar.months_apart(like):
        spacing = int(np.gcd.reduce(np.diff(12 * stamps.year + stamps.month)))
        return spacing > months and spacing % 3 == 0
    days = calendar.typical_days(like)
    if not days < 25:
        return False
    if stamps.is_month_start.all() or stamps.is_month_end.all():
        return True
    if calendar.months_apart(stamps):
        return len(stamps) > 8
    return days < 7 and len(stamps) > 2 and calendar.typical_days(stamps) == 7


def _frequency_error(argument: str, own: str | None) -> ValueError:
    message = f"{argument} has another frequency than the data; convert it to theirs"
    if own is not None:
        message += f". If each of its dates is for one row alone, say so with .to_period({own!r})"
    return ValueError(message)


def on_clock_of(argument: str, theirs: Any, ours: Any, unit: Any) -> Any:
    """Their dates in our time zone. Refuses dates whose period of `unit` depends on the zone."""
    theirs = calendar.in_zone_of(theirs, ours)
    if unit is None:
        return theirs
    if str(calendar.zone(theirs)) != str(calendar.zone(ours)):
        _require_clear_periods(argument, theirs, unit)
        _require_clear_periods("the data", ours, unit)
    return theirs


def _require_clear_periods(argument: str, dates: Any, unit: Any) -> None:
    """Refuses times that could all be the next period's first midnight in a zone further east."""
    if calendar.zone(dates) is None or dates.is_normalized:
        return
    # The time to the end of each period. Zones differ by multiples of 15 minutes, or DAY // 96.
    left = calendar.moments(calendar.periods(dates, unit), "end") + 1 - calendar.moments(dates)
    if ((left <= _FURTHEST_EAST) & (left % (calendar.DAY // 96) == 0)).all():
        raise ValueError(
            f"the dates of {argument}, such as {dates[0]}, may stand for the period that they lie "
            "in, or for the next one in another time zone; say which with .tz_convert() or "
            ".to_period()"
        )
