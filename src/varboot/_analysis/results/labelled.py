"""What all results with labelled axes share: selection, names, scaling, tables and plots."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any, NoReturn, Self, Unpack

import numpy as np

from varboot._analysis.results.overlays import layers_of
from varboot._core.base import (
    Absent,
    Array,
    Axis,
    Layout,
    State,
    Storable,
    View,
    checks,
    stored_array,
    with_seed,
)
from varboot._core.display.frames import dataset, tidy, widened
from varboot._core.display.layers import Layer
from varboot._core.display.text import Block, Printed, preview
from varboot._core.input import calendar
from varboot._core.input.containers import is_labelled
from varboot._core.input.matching import match_dates
from varboot._core.input.outcomes import Needs, on_layout
from varboot._core.input.selection import by_label, find_axis, read_places, renamed
from varboot.typing import (
    Axes,
    AxisName,
    ByName,
    Comparable,
    Data,
    DataFrame,
    Dataset,
    Date,
    Figure,
    Integer,
    Intervals,
    Labels,
    Numbers,
    Panels,
    PlotOptions,
)

if TYPE_CHECKING:  # plots and tables are imported on first use, to keep the import quick
    from varboot._core.display.canvas import Look
    from varboot._core.display.paper import PaperTable

PROJECTION = "local projection"  # the name of a local projection's line in a legend


class Labelled(Printed, Storable, ABC):
    """The base class of results whose arrays have labelled axes.

    A subclass lists its arrays in `_columns`, and applies a selection or scaling to them in
    `_take`.
    """

    _layout: Layout
    _view: View | None = None  # all the selecting and scaling since the result was made
    _levels: tuple[float, ...] = ()  # the levels of the bands that `plot` shades by default
    _line: str = "estimate"  # the name of its line in a legend
    __array_ufunc__ = None  # so that NumPy hands `array * result` to `__rmul__`
    if not TYPE_CHECKING:
        to_latex, to_markdown, to_excel = (Absent("call .table() first") for _ in range(3))

    def _restore(self, state: State) -> None:
        super()._restore(state)
        for name in {"point", "lower", "upper"}.intersection(self._stored_names()):
            stored_array(state[name], *self._layout.shape)

    @property
    def _unit_impulse(self) -> bool:
        """Whether the shock is of one unit by default, and not of one standard deviation."""
        return self._line == PROJECTION

    @abstractmethod
    def _columns(self) -> dict[str, Any]:
        """The arrays to print, by name."""

    def _all_columns(self) -> dict[str, Any]:
        """The arrays for `to_frame`, which may add some that are slow to compute."""
        return self._columns()

    @abstractmethod
    def _take(self, step: View) -> None:
        """Selects and scales the arrays in place.

        `_changed` calls this on a fresh copy, which still has the old layout and view.
        """

    def _changed(self, step: View, layout: Layout | None = None) -> Self:
        """A copy with `step` applied, and with `layout` if the labels change too."""
        other = object.__new__(type(self))
        vars(other).update(vars(self))
        other._open = True  # lets `_take` assign to the copy, which is otherwise read-only
        other._take(step)
        del other._open
        other._layout = layout or self._layout.viewed(step)
        other._view = self._view.then(step) if self._view else step
        return other

    def _with_labels(self, step: View, axes: tuple[Axis, ...]) -> Self:
        return self._changed(step, replace(self._layout.viewed(step), axes=axes))

    def sel(self, **labels: Labels) -> Self:
        """The part with these labels, as in `sel(response="gdp", horizon=slice(0, 12))`.

        Parameters
        ----------
        **labels
            By axis name: a label, a list of them in the order wanted, a slice, which includes both
            its ends, or a mask. One label keeps its axis. Among names, an integer is a position.
            Dates are written as for `exclude=`, and a forecast also takes `date=`.
        """
        whole = View.whole(self._layout.shape)
        places = {}
        for name, given in labels.items():
            i, axis = find_axis(self._layout, name)
            if i in places:
                raise ValueError(f"axis {self._layout.axes[i].name!r} is selected twice")
            places[i] = read_places(axis, given)
        kept = tuple(places.get(i, every) for i, every in enumerate(whole.places))
        return self._changed(replace(whole, places=kept))

    def rename(
        self, names: Mapping[Any, str] | Sequence[str] | Data, axis: AxisName | None = None
    ) -> Self:
        """A copy with new labels, as in `rename({"dprod": "supply"}, axis="shock")`.

        Parameters
        ----------
        names
            A dict or series from old names to new; or, with an axis, a list of all its new names.
        axis
            The axis to rename. By default, every axis that has the old names.
        """
        return self._changed(View.whole(self._layout.shape), renamed(self._layout, names, axis))

    def scale(self, factors: ByName | Sequence[float], axis: AxisName | None = None) -> Self:
        """A copy with some labels' values multiplied: `scale({"supply": -1}, axis="shock")`.

        `result * 100`, `result / 4` and `-result` scale all the values. Errors and draws follow,
        and a band's limits swap where the factor is negative.

        Parameters
        ----------
        factors
            A dict or series by label; or, with an axis, a list with a factor for each label.
        axis
            The axis to scale along. It is needed if the labels appear on several axes.
        """
        if axis is None and isinstance(factors, int | float):
            raise TypeError(f"scale takes factors by label; for all, write result * {factors}")
        found = by_label(self._layout, factors, axis)
        axes = self._layout.axes
        if len(found) > 1:
            names = " or ".join(repr(axes[i].name) for i in found)
            raise ValueError(f"these labels stand on several axes; pass axis={names}")
        factor = np.ones([len(one.labels) if i in found else 1 for i, one in enumerate(axes)])
        for entries in found.values():
            factor.flat[list(entries)] = [checks.number("factors", x) for x in entries.values()]
        return self * factor

    def __mul__(self, factor: Numbers) -> Self:
        if isinstance(factor, Labelled | Mapping):
            raise TypeError(
                "a result can be multiplied by numbers alone: .scale() takes them by label, and "
                ".statistic(func) gives a function of estimates its own band"
            )
        if is_labelled(factor):
            raise TypeError("the factor's labels would be ignored; pass them to .scale()")
        values = checks.finite("the factor", factor)
        shape = self._layout.shape
        padded = (1,) * (len(shape) - values.ndim) + values.shape
        pairs = zip(padded, shape, strict=False)
        if len(padded) > len(shape) or any(theirs not in (1, ours) for theirs, ours in pairs):
            raise ValueError(f"a factor of shape {values.shape} does not fit {self._layout}")
        return self._changed(replace(View.whole(shape), factor=values.reshape(padded)))

    __rmul__ = __mul__

    def __truediv__(self, divisor: Numbers) -> Self:
        if isinstance(divisor, Labelled | Mapping) or is_labelled(divisor):
            return self * divisor  # raises the TypeError that explains what to do
        values = checks.finite("the divisor", divisor)
        if not values.all():
            raise ZeroDivisionError("a result cannot be divided by zero")
        return self * (1 / values)

    def _no_sum(self, other: Any) -> NoReturn:
        raise TypeError(
            "results cannot be added or subtracted, as a difference has its own uncertainty; use "
            ".point, or .draws of the same bootstrap, or counterfactual(..., effect=True)"
        )

    if not TYPE_CHECKING:
        __add__ = __radd__ = __sub__ = __rsub__ = _no_sum

    def __neg__(self) -> Self:
        return self * -1

    def _heading(self) -> str:
        return str(self._layout)

    def _blocks(self) -> list[Block]:
        recipe = getattr(self, "recipe", None)
        heading = self._heading() + (f"\n{recipe}" if recipe else "")
        return [heading, *preview(self._layout, self._columns())]

    def to_frame(self, *, wide: bool = False) -> DataFrame:
        """A tidy pandas frame: one row a cell, with a column for each axis.

        If `wide`, its index is the first axis, or a forecast's dates, and the others are columns.
        """
        if checks.flag("wide", wide):
            return widened(self._layout, self._all_columns())
        return tidy(self._layout, self._all_columns())

    def to_xarray(self) -> Dataset:
        """An xarray `Dataset` with these axes, and a variable for each value of `to_frame()`."""
        known = {name: getattr(self, name, None) for name in ("level", "method", "joint")}
        known["recipe"] = self._note()
        return dataset(self._layout, self._all_columns(), known)

    def _tabled(self) -> tuple[dict[str, Any], str]:
        """The columns for `table`, and a note that says what is printed with the estimate."""
        (name, values), *more = self._all_columns().items()
        errors = {key: column for key, column in more if key == "std_error"}
        return {name: values} | errors, "Standard errors in parentheses" if errors else ""

    def _note(self) -> str | None:
        """A note under a table on how the numbers were computed."""
        return getattr(self, "recipe", None)

    def table(
        self,
        rows: AxisName | Sequence[AxisName] | None = None,
        *,
        digits: Integer | None = None,
        intervals: Intervals = "below",
    ) -> "PaperTable":
        """A wide table for a paper, with its `to_latex()`, `to_markdown()` and `to_excel()`.

        A band shows its limits in brackets, and an estimate any standard errors in parentheses.

        Parameters
        ----------
        rows
            The axis that runs down, or a list of them; by default the first. The rest run across.
        digits
            Decimals. By default each column has enough for its values and its intervals.
        intervals
            "below" each estimate, or "beside" it.
        """
        from varboot._core.display.paper import paper_table

        values, note = self._tabled()
        note = "; ".join(filter(None, [note, self._note()]))
        return with_seed(
            paper_table(self._layout, values, note, rows, digits, intervals), self.seed
        )

    def plot(
        self,
        *others: Comparable,
        labels: Sequence[str] | None = None,
        levels: float | Iterable[float] | None = None,
        history: Integer | Date | None = None,
        ax: Axes | None = None,
        axes: Panels | None = None,
        **options: Unpack[PlotOptions],
    ) -> Figure:
        """Plots the result, and returns the matplotlib figure without showing it.

        Parameters
        ----------
        *others
            Results or arrays of the same shape to overlay: another level or method, a theoretical
            model's values, a scenario, or the actual outcome. A dated outcome may be of any length.
        labels
            Legend entries, for this result and then each of the others.
        levels
            The bands to shade: by default 68% and 90% around an estimate from a bootstrap or the
            delta method, and 50%, 80% and 95% around a forecast. `[]` draws none.
        history
            For a forecast: how many observations to show before it, or the first one's date.
        ax, axes
            Where to draw: one matplotlib axes, or as many as there are panels.
        **options
            `figsize`, `title`, `sharey`, `rows`, `columns`, `xlabel`, `legend`, `ylabel`;
            see `varboot.typing.PlotOptions`.
        """
        from varboot._core.display.canvas import Look

        if history is not None and not self._layout.timeline:
            raise ValueError("history is for the plot of one forecast")
        look = Look.checked(ax, axes, options, history)
        return self._draw(layers_of(self, others, labels, levels), look)

    def _layers(self) -> list[Layer]:
        """The lines and bands that `plot` draws, besides the bands at `_levels`."""
        return [Layer(self._line, next(iter(self._columns().values())))]

    def _draw(self, layers: list[Layer], look: "Look") -> Any:
        from varboot._core.display import fan, grid, members

        if self._layout.by_member:
            return members.plot_members(self._layout, layers, look)
        if self._layout.timeline:
            return fan.plot_fan(self._layout, layers, look)
        return grid.plot_grid(self._layout, layers, look)

    def _matching(self, name: str, other: Any, needs: Needs = "all") -> Array:
        """The values of another result or an array, which must have this one's shape."""
        other = on_layout(name, other, self._layout, needs)
        values = checks.numbers(name, getattr(other, "point", other))
        shape = self._layout.shape
        if self._layout.by_member and values.shape == shape[1:]:  # the same for every member
            values = np.broadcast_to(values, shape)
        if values.shape != shape:
            raise ValueError(f"{name} must have shape {shape}, not {values.shape}")
        self._check_labels(name, other)
        return values

    def _check_labels(self, name: str, other: Any) -> None:
        """Refuses a result whose cells do not line up with this one's.

        Another model may use other names. But names that both have must be in the same positions,
        and horizons and dates must be the same.
        """
        if not isinstance(other, Labelled):
            return
        for ours, theirs in zip(self._layout.axes[::-1], other._layout.axes[::-1], strict=False):
            if ours.labels is theirs.labels or len(ours.labels) != len(theirs.labels):
                continue
            if ours.ordered:
                if ours.name == theirs.name:
                    _require_same_places(name, ours.name, ours.labels, theirs.labels)
                continue
            a, b = list(ours.labels), list(theirs.labels)
            if a != b and any(x != y and x in b for x, y in zip(a, b, strict=True)):
                mend = f"use its .sel({theirs.name}=...) or .rename() to match {a}"
                raise ValueError(f"{name} has its {ours.name}s in another order: {b}; {mend}")
        dates = [x._layout.timeline.future if x._layout.timeline else None for x in (self, other)]
        if dates[0] is not None and dates[1] is not None and len(dates[0]) == len(dates[1]):
            _require_same_places(name, "date", *dates)


def _require_same_places(name: str, axis: str, ours: Any, theirs: Any) -> None:
    if calendar.is_dated(ours) and calendar.is_dated(theirs):
        same = match_dates(name, theirs, ours).tolist() == list(range(len(ours)))
    else:
        same = list(ours) == list(theirs)
    if not same:
        raise ValueError(
            f"{name} has other {axis}s, {calendar.stretch(theirs)}; to compare them by position, "
            "pass its .point"
        )


class Values(Labelled):
    """Numbers with labelled axes, in `.point`."""

    point: Array
    _stored = "_layout point"

    def __init__(self, layout: Layout, point: Array) -> None:
        self._layout, self.point = layout, point

    def _columns(self) -> dict[str, Any]:
        return {"point": self.point}

    def _take(self, step: View) -> None:
        self.point = step.of(self.point)
