"""Turns the arguments of `fit_many` into its members and their labels."""

import sys
from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from varboot._core.base import Array, Integers, checks, limits
from varboot._core.input import calendar, containers
from varboot._core.input.clean import ordinary_tables
from varboot._core.input.labels import as_dates
from varboot._core.input.matching import is_blank, match_dates
from varboot._core.input.panels import has_keys, split_by, year_columns
from varboot._core.input.rows import is_mask, require_in_some
from varboot._interface.batches.members import Tables
from varboot._interface.batches.report import Report
from varboot._interface.sources.options import PANDEMIC, design_of, with_exclusions
from varboot._var.model import Design


def read_tables(
    data: Any, lags: Any, by: Any, options: Mapping[str, Any], report: Report
) -> tuple[Tables, Sequence[Any]]:
    """The members and their labels. Those that cannot be read go into the report."""
    date_columns: list[Any] = []
    if by is not None:
        data = containers.as_pandas(data, "data")
        date_columns = year_columns(data, by)
    labels, tables = _labels_and_tables(data, by, date_columns)
    options = dict(options)
    exog = list(each_member("exog", options.pop("exog", None), labels, by, date_columns))
    exclude = _exclude_by_member(options.pop("exclude", PANDEMIC), labels)
    if by is not None and len(labels) > 1:
        for name, given in (("exog", exog[0]), ("exclude", exclude)):
            if getattr(given, "shape", ())[:1] == (len(data),):
                advice = "give it the by column too" if name == "exog" else "pass dates"
                raise ValueError(
                    f"{name} has a row for each of the long frame's, and would be used whole for "
                    f"every member; {advice}, or pass a dict by member"
                )
    if isinstance(exclude, Mapping):
        exclude = {
            i: exclude[label] for i, label in _checked_keys("exclude", exclude, labels).items()
        }
    elif hasattr(exclude, "__next__"):
        exclude = limits.listed("exclude", exclude)
    own: dict[int, Design | None] = {}

    def read(members: Integers) -> None:
        i = int(members[0])
        own[i] = None
        design = design_of(tables[i], exog=exog[i], exclude=None, lags=lags, **options)[0]
        if isinstance(exclude, dict):
            own[i] = with_exclusions(design, exclude.get(i, PANDEMIC))
        else:
            own[i] = with_exclusions(design, exclude, lenient=True)

    def attempt(members: Any) -> None:
        for i in members:
            report.attempt(_as_value_errors(read), np.array([i]))

    # Plain arrays with the same options share the design of the first, which is much faster than
    # reading each. Members that need cleaning, and all other kinds of table, are read one by one.
    shared = all(one is exog[0] for one in exog) and not isinstance(exclude, dict)
    stack = _stacked(tables) if shared else None
    plain = np.zeros(len(labels), dtype=bool) if stack is None else ordinary_tables(stack)
    first = int(plain.argmax())
    attempt([first])
    template = own[first]
    if plain.any() and template is not None and template.data.origin is None:
        del own[first]
        attempt(np.flatnonzero(~plain))
    else:
        stack = None
        attempt(i for i in range(len(labels)) if i != first)
        template = _align_columns(own, tables, exog, read, report)
    if template is None:
        report.announce(labels, "", len(labels))  # raises, since no member could be read
    assert template is not None
    if exclude is not None and not isinstance(exclude, dict):
        readable = [design.data for design in (template, *own.values()) if design is not None]
        require_in_some("exclude", exclude, readable, but=PANDEMIC)
    return Tables(template, len(labels), stack, dict(sorted(own.items()))), labels


def _exclude_by_member(exclude: Any, labels: Sequence[Any]) -> Any:
    """Turns a series of dates that is labelled by member into a dict of lists.

    A series of dates with other labels gives its entries, which apply to every member. Anything
    else is returned unchanged.
    """
    if not containers.is_labelled(exclude):
        return exclude
    entries, keys = containers.entries_of(exclude, "exclude")
    if keys is None or is_mask(entries):
        return exclude
    if is_blank(keys) and len(keys) > 1 and list(keys) == list(labels):
        raise ValueError(
            "exclude may have one entry for each member, or all for every member; pass a dict by "
            "member, or a list for all"
        )
    named = isinstance(keys[0], str) and not calendar.is_dated(as_dates(keys, "exclude"))
    if is_blank(keys) or not (named or keys.isin(list(labels)).any()):
        return entries
    by_member: dict[Any, list[Any]] = {}
    for key, entry in zip(keys, entries, strict=True):
        by_member.setdefault(key, []).extend(entry if isinstance(entry, list) else [entry])
    return by_member


def _as_value_errors(read: Any) -> Any:
    """Wraps `read`, so that a `TypeError` about the data fails only that member.

    A report catches only `ValueError`. A column of text is a fault of one member's data, whereas
    other type errors are faults of the call.
    """

    def task(members: Integers) -> None:
        try:
            read(members)
        except TypeError as error:
            if not str(error).startswith(("data", "exog")):
                raise
            raise ValueError(str(error)) from None

    return task


def _labels_and_tables(data: Any, by: Any, date_columns: list[Any]) -> tuple[Sequence[Any], Any]:
    """The members' labels and their tables, from any form that `data` may have."""
    if hasattr(data, "get_group") or type(data).__name__ == "GroupBy":
        raise TypeError("data is already grouped; pass the frame itself, and its column as by=")
    if by is not None:
        data = split_by(data, by, "data", date_columns)
    data = containers.tables_of(data, "data")
    if isinstance(data, Mapping):
        labels, tables = list(data), list(data.values())
    elif isinstance(data, list | tuple):
        if any(np.isscalar(table) for table in data):
            raise ValueError("data lists numbers, not tables; for one series use varboot.fit")
        return _nonempty(range(len(data))), list(data)
    elif containers.is_labelled(data):
        raise ValueError(
            "data is one frame: name the column that tells its members apart, as in by='country', "
            "or pass a dict of frames. For windows of one table, use varboot.rolling"
        )
    elif np.ndim(data) != 3:
        raise ValueError(
            "data must be an (N, T, K) array, a list or dict of tables, or a long frame with by=; "
            f"not {type(data).__name__} of shape {np.shape(data)}. For N single series in rows, "
            "pass data[:, :, None]"
        )
    else:
        return _nonempty(range(len(data))), data if isinstance(data, np.ndarray) else np.array(data)
    return _nonempty(_as_index(labels)), tables


def _nonempty(labels: Sequence[Any]) -> Sequence[Any]:
    if not len(labels):
        raise ValueError("data has no members")
    return labels


def _as_index(labels: list[Any]) -> Any:
    """The labels as a pandas index if they are dates, so that plots get a time axis."""
    pandas = sys.modules.get("pandas")
    if pandas and labels and not isinstance(labels[0], str | tuple):
        index = pandas.Index(labels)
        return index if calendar.is_dated(index) else labels
    return labels


def _stacked(tables: Any) -> Array | None:
    """An (N, T, K) copy if the tables are plain numeric arrays of one shape, and else None."""
    arrays = [tables] if isinstance(tables, np.ndarray) else tables
    shape = getattr(arrays[0], "shape", ())
    if not all(
        type(x) is np.ndarray and x.shape == shape and x.dtype.kind in "biuf" for x in arrays
    ):
        return None
    stack = np.array(tables, dtype=np.float64, order="C")
    return np.atleast_3d(stack) if stack.ndim in (2, 3) and stack.size else None


def _align_columns(
    own: dict[int, Design | None], tables: Any, exog: list[Any], read: Any, report: Report
) -> Any:
    """Gives all members the columns that most have, and returns a design with those.

    A member with the same columns in another order is reordered and read again. One with other
    columns goes into the report. The result is None if no member could be read.
    """

    def columns(design: Design) -> tuple[tuple[str, ...], tuple[str, ...]]:
        return design.data.names, design.terms.exog_names

    designs = {i: design for i, design in sorted(own.items()) if design is not None}
    if not designs:
        return None
    usual = Counter(map(columns, designs.values())).most_common(1)[0][0]
    for i, design in designs.items():
        if columns(design) != usual and list(map(set, columns(design))) == list(map(set, usual)):
            for each, ours, theirs in zip((tables, exog), columns(design), usual, strict=True):
                if ours != theirs:
                    each[i] = containers.with_columns(each[i], theirs)
            report.attempt(read, np.array([i]))
        if (reread := own[i]) is not None and columns(reread) != usual:
            found, most = (checks.quoted(sum(names, ())) for names in (columns(reread), usual))
            own[i] = None
            report.errors[i] = ValueError(f"its columns are {found}, where most have {most}")
    return next(design for design in designs.values() if columns(design) == usual)


def _keys_by_position(name: str, given: Mapping[Any, Any], labels: Sequence[Any]) -> dict[int, Any]:
    """Maps each member's position to its key in `given`, if it has one there."""
    keys = list(given)
    if keys and calendar.is_dated(labels):
        dates = as_dates(sys.modules["pandas"].Index(keys), name)
        rows = match_dates(name, dates, labels).tolist()
    else:
        places = {key: row for row, key in enumerate(keys)}
        rows = [places.get(label, -1) for label in labels]
    return {i: keys[row] for i, row in enumerate(rows) if row >= 0}


def _checked_keys(name: str, given: Mapping[Any, Any], labels: Sequence[Any]) -> dict[int, Any]:
    """Like `_keys_by_position`, but refuses a key that is no member's label."""
    keys = _keys_by_position(name, given, labels)
    used = set(keys.values())
    if unknown := [key for key in given if key not in used]:
        raise ValueError(f"{name}: no member is labelled {checks.quoted(unknown[:3])}")
    return keys


def each_member(
    name: str, given: Any, labels: Sequence[Any], by: Any = None, date_columns: Sequence[Any] = ()
) -> Sequence[Any]:
    """A table for each member, from one for all, or from many as `fit_many` takes them."""
    given = containers.unless_plain(containers.tables_of(given, name), name)
    if by is not None and has_keys(frame := containers.as_pandas(given, name), by):
        given = split_by(frame, by, name, date_columns)
    if isinstance(given, Mapping):
        keys = _keys_by_position(name, given, labels)
        if lacking := [label for i, label in enumerate(labels) if i not in keys]:
            raise ValueError(f"{name} has no table for member {checks.quoted(lacking[:3])}")
        return [containers.unless_plain(given[key], name) for key in keys.values()]
    listed = isinstance(given, list | tuple) and len(given) > 0
    lists_tables = listed and (np.ndim(given[0]) == 2 or _are_series(given, labels))
    if lists_tables or getattr(given, "ndim", 0) == 3:
        if len(given) != len(labels):
            raise ValueError(f"{name} has {len(given)} tables, for {len(labels)} members")
        return list(given)
    return [given] * len(labels)


def _are_series(given: Sequence[Any], labels: Sequence[Any]) -> bool:
    """Whether a list holds one array or series for each member, and not the rows of a table."""
    return len(given) == len(labels) and all(getattr(x, "ndim", 0) == 1 for x in given)
