"""Reads what `sel`, `rename` and `scale` are given: an axis, and some of its labels."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import replace
from numbers import Integral, Real
from typing import Any

import numpy as np

from varboot._core.base import Axis, Integers, Layout, Mask, cached_property, checks
from varboot._core.input.containers import as_mapping, entries_of
from varboot._core.input.labels import as_dates
from varboot._core.input.matching import is_blank, listing, match_dates, match_names
from varboot._core.input.rows import RowFinder
from varboot._core.input.table import Table


def find_axis(layout: Layout, name: Any) -> tuple[int, Axis]:
    """The position and the axis that a keyword names.

    Underscores stand for spaces, or end a reserved word: `axis_0`, `from_`. A forecast's horizons
    can also be named `date`.
    """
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
    """The positions on an axis of a label, a list, a slice (both ends included) or a mask."""
    finder = _PlaceFinder(axis)
    entries, labels = ([given], None) if _is_key(axis, given) else entries_of(given, axis.name)
    if entries and all(isinstance(entry, bool | np.bool_) for entry in entries):
        places = _masked(axis, np.array(entries), labels)
    else:
        places = [place for entry in entries for place in finder.find(entry)]
    if not places:
        raise ValueError(f"{axis.name}={given!r} selects nothing from {listing(axis.labels)}")
    if len(set(places)) < len(places):
        raise ValueError(f"{axis.name}={given!r} selects a label twice")
    return np.array(places)


def _is_key(axis: Axis, given: Any) -> bool:
    """Whether a tuple is one label of the axis, and not a list of labels."""
    return isinstance(given, tuple) and not axis.ordered and given in axis.labels


def _masked(axis: Axis, mask: Mask, labels: Any) -> list[int]:
    if axis.dated and not is_blank(labels):
        rows = match_dates(axis.name, as_dates(labels, axis.name), axis.labels)
        mask = mask[rows] & (rows >= 0)
    elif (places := match_names(axis.name, labels, axis.labels, extra=True)) is not None:
        mask = mask[places]
    if len(mask) != len(axis.labels):
        raise ValueError(f"{axis.name}: a mask needs {len(axis.labels)} values, not {len(mask)}")
    return np.flatnonzero(mask).tolist()


class _PlaceFinder:
    """Finds the places of one label or slice at a time. It reads the axis only once."""

    def __init__(self, axis: Axis) -> None:
        self._axis, self._is_dated = axis, axis.dated

    @cached_property
    def _numeric(self) -> bool:
        return self._axis.ordered and all(isinstance(x, Real) for x in self._axis.labels)

    @cached_property
    def _places(self) -> dict[Any, int]:
        return {label: place for place, label in reversed(list(enumerate(self._axis.labels)))}

    @cached_property
    def _by_date(self) -> tuple[Integers, RowFinder]:
        dates: Any = self._axis.labels
        order = dates.argsort()
        return order, RowFinder(self._axis.name, Table(np.empty((len(dates), 0)), (), dates[order]))

    def find(self, entry: Any) -> Sequence[int]:
        axis = self._axis
        if isinstance(entry, np.ndarray) and entry.ndim == 0:
            entry = entry[()]
        if not isinstance(entry, slice):
            return self._dated(entry) if self._is_dated else [self._place(entry)]
        step = 1 if entry.step is None else checks.integer(f"{axis.name}: the step", entry.step, 1)
        ends = entry.start, entry.stop
        places: Any = range(len(axis.labels))
        if self._is_dated and ends != (None, None):
            places = self._dated(slice(*ends))
        elif self._numeric:
            low, high = (
                default if end is None else checks.number(axis.name, end)
                for end, default in zip(ends, (-np.inf, np.inf), strict=True)
            )
            values = np.asarray(axis.labels)
            inside = (values >= low - 1e-9 * abs(low)) & (values <= high + 1e-9 * abs(high))
            places = np.flatnonzero(inside).tolist()
        elif not self._is_dated:
            first, last = (None if end is None else self._place(end) for end in ends)
            places = places[first : None if last is None else last + 1]
        return places[::step]

    def find_all(self, key: Any) -> list[int]:
        """The positions for a dict's key, which is one label or a tuple of labels."""
        entries = key if isinstance(key, tuple | range) and key not in self._places else [key]
        return [place for entry in entries for place in self.find(entry)]

    def _dated(self, entry: Any) -> list[int]:
        order, finder = self._by_date
        try:
            return order[finder.find(entry)].tolist()
        except ValueError as error:
            words = str(error).replace("no row is", "none is").replace("the data run", "they run")
            raise ValueError(words) from None

    def _place(self, label: Any) -> int:
        """A label's position. An integer is a position among names, but a value among numbers."""
        name, labels = self._axis.name, self._axis.labels
        if isinstance(label, Hashable) and not isinstance(label, bool | np.bool_):
            if label in self._places:
                return self._places[label]
            if self._numeric and isinstance(label, Real):
                near = np.flatnonzero(np.isclose(labels, float(label), rtol=1e-9, atol=0))
                if len(near):
                    return int(near[0])
            elif isinstance(label, Integral) and -len(labels) <= int(label) < len(labels):
                checks.refuse_shadowed_label(name, int(label), labels, self._places)
                return int(label) % len(labels)
        raise ValueError(f"{name}: there is no {label!r} among {listing(labels)}")


def by_label(layout: Layout, given: Any, axis: Any) -> dict[int, dict[int, Any]]:
    """Reads a dict, a labelled series or a full list into {axis: {position: entry}}.

    Without an `axis`, a name counts on every axis that has it.
    """
    if axis is None:
        given = as_mapping(given, "the series")
        if not isinstance(given, Mapping):
            raise TypeError(f"give a dict by name, or a list and its axis=; not {given!r}")
        named = {i: list(one.labels) for i, one in enumerate(layout.axes) if not one.ordered}
        known = dict.fromkeys(label for labels in named.values() for label in labels)
        for label in given:
            if label not in known:
                raise ValueError(f"there is no {label!r} among {listing(list(known))}")
        found = {
            i: {place: given[label] for place, label in enumerate(labels) if label in given}
            for i, labels in named.items()
        }
        return {i: entries for i, entries in found.items() if entries}
    i, chosen = find_axis(layout, axis)
    if isinstance(given, Mapping):
        finder = _PlaceFinder(chosen)
        return {i: {at: entry for key, entry in given.items() for at in finder.find_all(key)}}
    entries, labels = entries_of(given, f"the list for axis {chosen.name!r}")
    if not is_blank(labels):
        return {i: {at: entries[row] for at, row in _labelled_rows(chosen, labels).items()}}
    if len(entries) != len(chosen.labels):
        raise ValueError(
            f"axis {chosen.name!r} has {len(chosen.labels)} labels, and the list {len(entries)}; "
            "give one entry for each, or a dict"
        )
    return {i: dict(enumerate(entries))}


def _labelled_rows(axis: Axis, labels: Any) -> dict[int, int]:
    """{position on the axis: row of the series}. The series may leave out some labels."""
    if not axis.dated:
        places = match_names(f"axis {axis.name!r}", axis.labels, labels, extra=True)
        if places is None or len(set(places)) < len(labels):
            raise ValueError(f"{listing(labels)} are not labels among {listing(axis.labels)}")
        return {place: row for row, place in enumerate(places)}
    rows = match_dates("the series", as_dates(labels, "the series"), axis.labels)
    if rows.max() < 0:
        raise ValueError(f"the series has none of the dates {listing(axis.labels)}")
    return {place: row for place, row in enumerate(rows.tolist()) if row >= 0}


def renamed(layout: Layout, names: Any, axis: Any) -> Layout:
    """The layout with the new labels that `rename` was given."""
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
    return replace(layout.with_original_names(), axes=tuple(axes))
