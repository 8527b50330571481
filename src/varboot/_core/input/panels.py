"""Splits a long frame into the tables of its members."""

from collections.abc import Sequence
from typing import Any

from varboot._core.base import checks
from varboot._core.input import calendar, parts
from varboot._core.input.containers import is_pandas, without_date_column
from varboot._core.input.labels import as_dates


def _listed(by: Any) -> list[Any]:
    return list(by) if isinstance(by, list | tuple) else [by]


def has_keys(frame: Any, by: Any) -> bool:
    """Whether `frame` is a pandas object with all the columns or index levels in `by`."""
    if not is_pandas(frame):
        return False
    return {*frame.index.names, *(frame.columns if frame.ndim == 2 else ())} >= set(_listed(by))


def year_columns(frame: Any, by: Any) -> list[Any]:
    """The columns that date a long frame which has no other dates; or an empty list.

    They are the year, and the quarter or month too if a member has several rows a year.
    """
    if not is_pandas(frame) or frame.ndim == 1:
        return []
    names = {x: parts.plain_name(str(x)) for x in frame.columns if x not in _listed(by)}
    years = [x for x, name in names.items() if parts.YEAR_NAMES.fullmatch(name)]
    if len(years) != 1 or not all(parts.is_year(str(x)) for x in frame[years[0]].unique()):
        return []
    member = next(iter(split_by(frame, by, "data").values()))
    if calendar.is_dated(as_dates(without_date_column(member).index, "data")):
        return []
    finer = [x for x, name in names.items() if parts.PART_NAMES.fullmatch(name)]
    return years if member[years[0]].is_unique else years + finer


def split_by(frame: Any, by: Any, argument: str, clock: Sequence[Any] = ()) -> dict[Any, Any]:
    """A table for each value of the columns or index levels in `by`, in order of appearance.

    The tables drop those columns. The columns in `clock`, if the frame has them, become the index.
    """
    if not is_pandas(frame):
        raise TypeError(f"by is for a long frame, and {argument} is {type(frame).__name__}")
    keys = _listed(by)
    frame = frame.to_frame() if frame.ndim == 1 else frame
    levels = [key for key in keys if key not in frame.columns]
    known = [name for name in (*frame.columns, *frame.index.names) if name is not None]
    if not keys or not set(levels) <= set(known):
        raise ValueError(
            f"by must name columns or index levels among {checks.quoted(known)}, not {by!r}"
        )
    if levels:
        frame = frame.reset_index(levels)
    if (unlabelled := frame[keys].isna().any(axis=1).to_numpy()).any():
        raise ValueError(
            f"{argument} has no {checks.quoted(keys)} in row {unlabelled.argmax()}; fill it in, or "
            "drop the row"
        )
    groups = frame.groupby(keys if len(keys) > 1 else keys[0], sort=False, observed=True)
    values = frame.drop(columns=keys)
    places = groups.indices
    if clock and set(clock) <= set(values.columns):
        values = values.set_index(list(clock))
    return {
        label: values.take(places[label]) for label in sorted(places, key=lambda x: places[x][0])
    }
