"""Reads what `sel`, `rename` and `scale` are given: an axis, and some of its labels."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from numbers import Integral, Real
from typing import Any

import numpy as np

from varboot._base import Axis, Integers, Layout, checks
from varboot._base.limits import listed
from varboot._input.rows import read_rows
from varboot._input.table import Table

_LISTED = 12


def find_axis(layout: Layout, name: Any) -> tuple[int, Axis]:
    """A keyword may be spelt `axis_0` or `from_`. A forecast's horizons also go by `date`."""
    axes = dict(enumerate(layout.axes))
    for i, axis in axes.items():
        if axis.name in (name, str(name).replace("_", " ").strip()):
            return i, axis
    dates = layout.timeline.future if layout.timeline else None
    if name == "date" and dates is not None:
        return 0, Axis("date", dates)
    known = checks.quoted(axis.name for axis in axes.values())
    raise ValueError(f"there is no axis {name!r}; this result has {known or 'none'}")


def read_places(axis: Axis, given: Any) -> Integers:
    """The places of a label, a list of them, a slice with both its ends, or a mask."""
    one = isinstance(given, str) or not isinstance(given, Iterable) or _is_key(axis, given)
    entries = [given] if one or getattr(given, "ndim", 1) == 0 else listed(axis.name, given)
    if entries and all(isinstance(entry, bool | np.bool_) for entry in entries):
        if len(entries) != len(axis.labels):
            raise ValueError(
                f"{axis.name}: a mask needs {len(axis.labels)} values, not {len(entries)}"
            )
        places = np.flatnonzero(entries).tolist()
    else:
        places = [place for entry in entries for place in _places(axis, entry)]
    if not places:
        raise ValueError(f"{axis.name}={given!r} selects nothing from {_listing(axis)}")
    if len(set(places)) < len(places):
        raise ValueError(f"{axis.name}={given!r} selects a label twice")
    return np.array(places)


def _is_key(axis: Axis, given: Any) -> bool:
    return isinstance(given, tuple) and not axis.ordered and given in axis.labels


def _places(axis: Axis, entry: Any) -> Sequence[int]:
    if isinstance(entry, np.ndarray) and entry.ndim == 0:
        entry = entry[()]
    if not isinstance(entry, slice):
        return _dated(axis, entry) if axis.dated else [_place(axis, entry)]
    step = 1 if entry.step is None else checks.integer(f"{axis.name}: the step", entry.step, 1)
    ends = entry.start, entry.stop
    places: Any = range(len(axis.labels))
    if axis.dated and ends != (None, None):
        places = _dated(axis, slice(*ends))
    elif _is_numeric(axis):
        low, high = (
            default if end is None else checks.number(axis.name, end)
            for end, default in zip(ends, (-np.inf, np.inf), strict=True)
        )
        values = np.asarray(axis.labels)
        inside = (values >= low - 1e-9 * abs(low)) & (values <= high + 1e-9 * abs(high))
        places = np.flatnonzero(inside).tolist()
    elif not axis.dated:
        first, last = (None if end is None else _place(axis, end) for end in ends)
        places = places[first : None if last is None else last + 1]
    return places[::step]


def _is_numeric(axis: Axis) -> bool:
    return axis.ordered and all(isinstance(label, Real) for label in axis.labels)


def _dated(axis: Axis, entry: Any) -> list[int]:
    order = np.argsort(np.asarray(axis.labels), kind="stable")
    dates = axis.labels[order]  # type: ignore[call-overload]
    try:
        rows = read_rows(axis.name, entry, Table(np.empty((len(dates), 0)), (), dates))
    except ValueError as error:
        words = str(error).replace("no row is", "none is").replace("the data run", "they run")
        raise ValueError(words) from None
    return order[rows].tolist()


def _place(axis: Axis, label: Any) -> int:
    """Among names, an integer is a position. Among numbers, it is a value."""
    labels = list(axis.labels)
    if not isinstance(label, bool | np.bool_ | np.ndarray):
        if label in labels:
            return labels.index(label)
        if _is_numeric(axis) and isinstance(label, Real):
            near = np.flatnonzero(np.isclose(labels, float(label), rtol=1e-9, atol=0))
            if len(near):
                return int(near[0])
        elif isinstance(label, Integral) and -len(labels) <= int(label) < len(labels):
            return int(label) % len(labels)
    raise ValueError(f"{axis.name}: there is no {label!r} among {_listing(axis)}")


def _listing(axis: Axis) -> str:
    labels = list(axis.labels)
    if len(labels) <= _LISTED:
        return checks.quoted(labels) or "no labels"
    return f"{checks.quoted(labels[:3])}, ..., {labels[-1]!r}"


def by_label(layout: Layout, given: Any, axis: Any) -> dict[int, dict[int, Any]]:
    """{axis: {place: entry}}, from a dict by label or a list with an entry for each label.

    Without an `axis`, a name counts on every axis that has it.
    """
    if axis is None:
        if not isinstance(given, Mapping):
            raise TypeError(f"give a dict by name, or a list and its axis=; not {given!r}")
        named = {i: list(one.labels) for i, one in enumerate(layout.axes) if not one.ordered}
        known = list(dict.fromkeys(label for labels in named.values() for label in labels))
        for label in given:
            if label not in known:
                raise ValueError(f"there is no {label!r} among {_listing(Axis('', known))}")
        found = {
            i: {place: given[label] for place, label in enumerate(labels) if label in given}
            for i, labels in named.items()
        }
        return {i: entries for i, entries in found.items() if entries}
    i, chosen = find_axis(layout, axis)
    if isinstance(given, Mapping):
        pairs = given.items()
        return {i: {int(at): entry for label, entry in pairs for at in read_places(chosen, label)}}
    one = isinstance(given, str) or not isinstance(given, Iterable)
    entries = [given] if one else listed(chosen.name, given)
    if len(entries) != len(chosen.labels):
        raise ValueError(
            f"axis {chosen.name!r} has {len(chosen.labels)} labels, and the list {len(entries)}; "
            "give one entry for each, or a dict"
        )
    return {i: dict(enumerate(entries))}


def renamed(layout: Layout, names: Any, axis: Any) -> Layout:
    axes = list(layout.axes)
    for i, new in by_label(layout, names, axis).items():
        old = axes[i]
        if old.dated or old.name in ("horizon", "lag"):
            raise ValueError(f"the labels of axis {axis!r} are places in time, and keep them")
        for name in new.values():
            if not isinstance(name, str):
                raise TypeError(f"a new name must be text, not {name!r}")
        labels = tuple(str(new.get(place, label)) for place, label in enumerate(old.labels))
        if len(set(labels)) < len(labels):
            twice = next(label for label in labels if labels.count(label) > 1)
            raise ValueError(f"axis {old.name!r} would have the name {twice!r} twice")
        axes[i] = replace(old, labels=labels)
    return replace(layout.remembering(), axes=tuple(axes))
