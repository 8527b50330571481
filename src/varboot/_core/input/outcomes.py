"""Lines up outcomes, paths and other labelled values with the axes of a result."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, Literal

import numpy as np

from varboot._core.base import Array, Axis, Integers, Layout, Timeline, checks
from varboot._core.input import calendar
from varboot._core.input.containers import Parts, is_labelled, is_row, take_apart
from varboot._core.input.labels import as_dates, as_dates_after
from varboot._core.input.matching import (
    BY_POSITION,
    are_numbers,
    is_blank,
    listing,
    match_dates,
    match_names,
    refuse_finer,
)

# How many of a result's dates the user's table must have. Its other dates get NaN.
Needs = Literal["all", "some", "none"]


def on_layout(argument: str, given: Any, layout: Layout, needs: Needs = "all") -> Any:
    """The values of a labelled table in the cells of a result. The table may have more cells.

    An argument without labels is returned unchanged.
    """
    parts = take_apart(given, argument, [axis.name for axis in layout.axes])
    if parts is None:
        return given
    if parts.values.ndim == 1 and len(layout.axes) > 1:
        parts = _as_table(parts, layout)
    values = parts.values
    absent = np.zeros((), dtype=bool)
    pairs = zip(parts.labels[::-1], layout.axes[::-1], strict=False)
    for back, (labels, axis) in enumerate(pairs, 1):
        places = _places(argument, labels, axis, layout.timeline, needs)
        if places is not None:
            values = values.take(places, -back)
            absent = absent | (np.array(places) < 0).reshape(-1, *[1] * (back - 1))
    return np.where(absent, np.nan, checks.numbers(argument, values))


def refuse_unchanged(argument: str, given: Any, layout: Layout) -> None:
    """Refuses the data themselves as the outcome of a forecast of their changes.

    It shows if the table also has the origin's date, with a value far from the forecast's history.
    """
    timeline, variables = layout.timeline, layout.axes[-1]
    changed = np.array(["change" in note for note in variables.notes], dtype=bool)
    if timeline is None or not (changed.any() and len(timeline.history) and is_labelled(given)):
        return
    if not calendar.is_dated(timeline.past):
        return
    last = replace(timeline, past=timeline.past[:-1], future=timeline.past[-1:])
    try:
        theirs = on_layout(
            argument, given, Layout("", (Axis("horizon", [1]), variables), None, last), "none"
        )
    except (ValueError, IndexError):  # it has no such date, or a fault that the caller will name
        return
    if np.shape(theirs) != (1, len(changed)) or len(given) <= layout.shape[0]:
        return
    ours, history = timeline.history[-1], np.nan_to_num(timeline.history)
    if (far := changed & (np.abs(theirs[0] - ours) > np.ptp(history, axis=0) + np.abs(ours))).any():
        j = int(far.argmax())
        raise ValueError(
            f"{argument} has {theirs[0, j]:.5g} for {variables.labels[j]!r} at the origin, where "
            f"the forecast's history ({variables.notes[j]}) has {ours[j]:.5g}; give it in the "
            "forecast's units, as data.diff(12) does for change(12)"
        )


def around_origin(argument: str, given: Any, timeline: Timeline) -> tuple[Array, Array]:
    """A series' values up to a forecast's origin, and in the ragged edge after it.

    Dates that the series lacks get NaN. A single number is taken as the value at the origin.
    """
    parts = take_apart(given, argument)
    past = timeline.past
    if parts is None or not parts.labels:
        if np.size(given) > 1:
            raise TypeError(f"{argument} must be a number, or a series with the data's labels")
        if timeline.known is not None:
            raise ValueError(
                f"{argument} must be the level in the last complete row, where the paths start, "
                "and the data go on after that; pass the whole series, dated as the data are"
            )
        return np.array([checks.number(argument, given)]), np.empty(0)
    if is_blank(past) or parts.values.size != len(parts.values):
        raise TypeError(
            f"{argument} must be a number; or, if the data have dates, one dated series"
        )
    labels = as_dates(parts.labels[0], argument)
    values = np.append(checks.numbers(argument, parts.values), np.nan)
    before = values[match_dates(argument, labels, past)]
    if not np.isfinite(before[-1]):
        raise ValueError(
            f"{argument} has no value in {calendar.written(past[-1])}, where the forecast starts"
        )
    steps = range(1, timeline.reach + 1)
    rows = None
    if steps:
        dates = None if timeline.future is None else timeline.future[: len(steps)]
        rows = horizon_rows(argument, labels, steps, replace(timeline, future=dates), "none", False)
    return before, np.empty(0) if rows is None else values[rows]


def _as_table(series: Parts, layout: Layout) -> Parts:
    """A series as a table of one column, or of one row if its name is a date; else unchanged."""
    (labels,) = series.labels
    names = layout.axes[-1].labels
    former = layout.timeline.columns if layout.timeline else ()
    if len(names) == 1 and not any(is_row(labels, x) for x in (names, former) if x):
        return Parts(series.values[:, None], [labels, None])
    in_time = layout.timeline or layout.axes[-2].dated
    if not (calendar.is_dated(series.name) and in_time and layout.shape[-2] == 1):
        return series
    return Parts(series.values[None], [_index([series.name]), labels])


def _index(labels: Any) -> Any:
    return checks.optional("pandas", "matching labels").Index(labels)


def _places(argument: str, labels: Any, axis: Axis, timeline: Timeline | None, needs: Needs) -> Any:
    """The position among `labels` of each label of the axis, or None to match by position."""
    if timeline and axis.name == "horizon":
        return horizon_rows(argument, labels, axis.labels, timeline, needs)
    if axis.dated:
        if is_blank(labels):
            return None
        labels = as_dates(labels, argument)
        rows = match_dates(argument, labels, axis.labels)
        return _required(
            argument, rows, labels, f"the result {calendar.stretch(axis.labels)}", needs
        )
    names = axis.labels
    # A renamed forecast accepts its new names, or the original names of the data.
    if timeline and timeline.columns and labels is not None and not set(names) <= set(labels):
        names = timeline.columns
    return match_names(argument, labels, names, extra=True)


def _required(argument: str, rows: Integers, labels: Any, ours: str, needs: Needs) -> Integers:
    """Returns `rows`, unless more of them are absent (-1) than `needs` allows."""
    if (needs == "all" and rows.min() < 0) or (needs == "some" and rows.max() < 0):
        raise ValueError(
            f"{argument} is {'dated' if calendar.is_dated(labels) else 'labelled'} "
            f"{calendar.stretch(labels)}, and {ours}; give it those rows, or, {BY_POSITION}"
        )
    return rows


def horizon_rows(
    argument: str,
    labels: Any,
    steps: Sequence[int],
    timeline: Timeline,
    needs: Needs = "all",
    whole: bool = True,
) -> Integers | None:
    """The row of a table for each horizon in `steps`, or -1; None to match by position.

    The labels may be dates, horizons, or row numbers that continue the data's. `whole` says that
    the table skips no row between its first and its last. A conditioning path may skip some.
    """
    if labels is None or (len(labels) <= len(steps) and is_blank(labels)):
        return None
    past = timeline.past
    labels = as_dates_after(labels, past, argument)
    if calendar.is_dated(labels) and calendar.is_dated(past):
        return _by_dates(argument, labels, steps, timeline, needs, whole)
    # Row numbers from 1600 to 2199 are read as years. If only one side was, undo that.
    if calendar.are_years(labels) and are_numbers(past):
        labels = labels.year
    elif calendar.are_years(past) and are_numbers(labels):
        past = past.year
    elif past is not None and len(past) == 1 and is_blank(past):
        past = None
    if are_numbers(labels):
        by_horizon = labels.isin(steps).all()
        if are_numbers(past) and _reach_beyond(labels, past) and labels.name != "horizon":
            if by_horizon:
                raise ValueError(
                    f"the labels of {argument} may be horizons or rows of the data; name its index "
                    f"'horizon', or, {BY_POSITION}"
                )
            rows = _numbered_rows(argument, labels, steps, past, whole)
            return _required(argument, rows, labels, f"the data end in row {past[-1]}", needs)
        if by_horizon:
            rows = match_dates(argument, labels, _index(steps))
            return _required(argument, rows, labels, f"the horizons are {listing(steps)}", needs)
    if is_blank(labels):
        return None
    if whole and len(labels) == len(steps) and _go_on_rising(labels, past):
        return np.asarray(labels.argsort())
    if whole and _has_no_match(past, labels):
        if isinstance(labels[0], str | tuple) or labels.is_monotonic_increasing:
            return None
        if calendar.is_dated(labels) and len(labels) == len(steps):
            return np.asarray(labels.argsort())
    if calendar.is_dated(labels):
        raise ValueError(f"{argument} has dates, and the forecast has none; pass a list")
    raise ValueError(
        f"{argument} is labelled {calendar.stretch(labels)}, which are neither the forecast's "
        f"dates nor its horizons; label it with those, or, {BY_POSITION}"
    )


def _has_no_match(past: Any, labels: Any) -> bool:
    """Whether the data's labels, `past`, give no way to place rows with these labels."""
    if past is None or isinstance(past[-1], str | tuple):
        return True
    return is_blank(past) and not are_numbers(labels)


def _by_dates(
    argument: str, dates: Any, steps: Sequence[int], timeline: Timeline, needs: Needs, whole: bool
) -> Integers:
    past, future = timeline.past, timeline.future
    origin = calendar.written(past[-1])
    refuse_finer(argument, dates, past)
    if whole and not calendar.is_regular(past[-60:]):
        _refuse_skipped_days(argument, dates, _dates_with_data(timeline, steps))
    rows = _dated_rows(argument, dates, steps, past, future, whole)
    if rows.min() >= 0:
        return rows
    ours = f"starts after {origin}" if future is None else calendar.stretch(future)
    if whole and not calendar.is_regular(past):
        ours += f" (to allow for holidays, start it at {origin} or before)"
    return _required(argument, rows, dates, f"the forecast {ours}", needs)


def _reach_beyond(numbers: Any, past: Any) -> bool:
    """Whether any of the row numbers comes after the data's last. Reversed frames count down."""
    if past.is_monotonic_increasing:
        return bool(numbers.max() > past[-1])
    return bool(past.is_monotonic_decreasing and numbers.min() < past[-1])


def _go_on_rising(labels: Any, past: Any) -> bool:
    """Whether float or timedelta labels start about one step after the data's last label."""
    if past is None or len(past) < 2 or not (past.dtype.kind == labels.dtype.kind in "fm"):
        return False
    gap = (labels.min() - past[-1]) / (past[1:] - past[:-1]).max()
    return bool(past.is_monotonic_increasing and 0 < gap < 1.5)


def _numbered_rows(
    argument: str, labels: Any, steps: Sequence[int], past: Any, whole: bool
) -> Integers:
    """The row for each horizon, where the table's row numbers continue the data's.

    If the data's numbers are consecutive, horizon h is the last number plus h. Otherwise it is the
    table's h-th row after the data.
    """
    if not past.is_monotonic_increasing:
        labels, past = -labels.astype(np.int64), -past.astype(np.int64)
    rows = match_dates(argument, labels, _index(past[-1] + np.array(steps)))
    if past[-1] - past[0] == len(past) - 1:
        return rows
    # Rows may be missing between the two
    if not whole or labels.min() > past[-1] + np.diff(past).min():
        return np.full(len(steps), -1)
    order = labels.argsort()
    return _rows_at(order[labels[order] > past[-1]], steps)


def _rows_at(later: Integers, steps: Sequence[int]) -> Integers:
    """For each horizon h, the h-th of the `later` rows, or -1 if there are too few."""
    return np.append(later, -1)[np.minimum(np.array(steps) - 1, len(later))]


def _dated_rows(
    argument: str, dates: Any, steps: Sequence[int], past: Any, future: Any, whole: bool
) -> Integers:
    """The row of `dates` for each horizon, or -1.

    A regular calendar is matched by date. With trading days the forecast cannot know the holidays
    to come, so horizon h is the table's h-th row after the origin.
    """
    known = past[-60:] if future is None else past[-60:].append(future)
    by_date = match_dates(argument, dates, past[-1:] if future is None else future, known)
    if future is not None and (not whole or calendar.is_regular(known)):
        return by_date
    if future is None:
        by_date = np.full(len(steps), -1)
    elif len(dates) == len(future) and by_date.min() >= 0:
        return by_date
    origin = match_dates(argument, dates, past[-1:], known)[0]
    order = np.asarray(dates.argsort())
    if origin >= 0:
        later = order[np.flatnonzero(order == origin)[0] + 1 :]
    elif steps[0] == 1 and by_date[0] == order[0]:
        later = order
    else:  # nothing shows how many rows lie between the origin and its first
        return by_date
    later = later[: max(steps)]
    if future is not None and len(later) and not _goes_on(dates[later], past[-1:], known):
        return by_date
    return _rows_at(later, steps)


def _dates_with_data(timeline: Timeline, steps: Sequence[int]) -> Any:
    """The dates of the sample, followed by those of any ragged edge."""
    if timeline.future is None or list(steps) != list(range(1, len(steps) + 1)):
        return timeline.past
    return timeline.past.append(timeline.future[: timeline.reach])


def _refuse_skipped_days(argument: str, dates: Any, ours: Any) -> None:
    """Refuses a table that has rows for holidays which the data skip.

    It may have rows for later holidays too, which would be mistaken for horizons.
    """
    own = match_dates(argument, dates, ours) if len(ours) > 1 else np.arange(0)
    own = own[own >= 0]
    times = calendar.moments(dates)
    if not len(own):
        return
    extra = (times > times[own[0]]) & (times < times[own[-1]])
    # Rows on weekdays that the data never have, such as weekends, are recognised and do no harm.
    extra &= np.isin(times // calendar.DAY % 7, calendar.moments(ours) // calendar.DAY % 7)
    extra[own] = False
    if extra.any():
        raise ValueError(
            f"{argument} has rows for days that the data skip, such as "
            f"{calendar.written(dates[extra].max())}, so it is unclear which of its rows are the "
            "horizons; drop the rows of holidays"
        )


def check_trading_days(argument: str, given: Any, ours: Any) -> None:
    """Applies `_refuse_skipped_days` with all the data's dates, not just those of one window."""
    if not calendar.is_dated(ours) or calendar.is_regular(ours):
        return
    parts = take_apart(given, argument)
    if parts is not None and parts.labels and parts.labels[0] is not None:
        dates = as_dates_after(parts.labels[0], ours, argument)
        if calendar.is_dated(dates):
            _refuse_skipped_days(argument, dates, ours)


def _goes_on(later: Any, origin: Any, known: Any) -> bool:
    """Whether the `later` dates continue the data: without a break, and on the same weekdays."""
    theirs = calendar.moments(later) / calendar.DAY
    usual = calendar.typical_days(known)
    days = np.diff(theirs, prepend=calendar.moments(origin) / calendar.DAY)
    if usual > 1:
        return bool(days.min() >= 0.4 * usual and days.max() <= 1.5 * usual + 1)
    weekdays = calendar.moments(known) // calendar.DAY % 7
    return bool(days.max() <= calendar.LONGEST_HOLIDAY and np.isin(theirs // 1 % 7, weekdays).all())
