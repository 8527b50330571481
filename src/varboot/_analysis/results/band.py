"""Confidence bands, and the comparison of a theoretical model with a band."""

from collections.abc import Sequence
from typing import Any, Self

import numpy as np

from varboot._analysis.results.labelled import Labelled
from varboot._core.base import Array, IncompleteWarning, Layout, Mask, View, checks, warn
from varboot._core.display.layers import Layer
from varboot._core.display.text import Block, percent
from varboot._core.input.outcomes import on_layout
from varboot._uncertainty.bands.limits import Target
from varboot._var.statistics.base import Statistic
from varboot.typing import Comparable, Joint


class Band(Labelled):
    """Lower and upper limits around an estimate.

    Attributes
    ----------
    point, lower, upper : ndarray
        All with the statistic's shape.
    level : float
    method : str
    joint : str or None
    recipe : str or None
        In words: how its draws were made, and any dates left out for the pandemic.
    """

    point: Array
    lower: Array
    upper: Array
    level: float
    method: str
    joint: Joint | None
    recipe: str | None
    _remark = ""  # a remark on the method, for the note under a table
    _statistic: Statistic | None = None  # kept for coverage studies, and not saved
    _stored = "_layout point lower upper level method joint recipe _remark _line"

    def __init__(
        self,
        layout: Layout,
        point: Array,
        limits: Array | Sequence[Array],
        target: Target,
        method: str,
        recipe: str | None = None,
    ) -> None:
        self._layout, self.point, self.recipe = layout, point, recipe
        self.lower, self.upper = limits[0].reshape(layout.shape), limits[1].reshape(layout.shape)
        self.level, self.joint = target.level, target.joint
        self.method = method

    def _label(self) -> str:
        """The band's name in headings and legends, such as "90% sup-t percentile band"."""
        if self.level == 1:  # an identified set, which has no confidence level
            return self.method
        return " ".join(filter(None, [percent(self.level), self.joint, self.method, "band"]))

    def _heading(self) -> str:
        return f"{self._layout}, {self._label()}"

    def _columns(self) -> dict[str, Any]:
        return {"point": self.point, "lower": self.lower, "upper": self.upper}

    def _take(self, step: View) -> None:
        self.point = step.of(self.point)
        self.lower, self.upper = step.limits(self.lower, self.upper)

    def _tabled(self) -> tuple[dict[str, Any], str]:
        words = f"{self._label()} in brackets".replace("anderson-rubin", "Anderson-Rubin")
        return self._columns(), f"{words} ({self._remark})" if self._remark else words

    @property
    def _band_line(self) -> str:
        """The legend's name for the line of point estimates inside the band."""
        return self._layout.phrase if self._layout.timeline else self._line

    def _layers(self) -> list[Layer]:
        return [Layer(self._label(), self.point, (self.lower, self.upper))]

    def contains(self, x: Comparable) -> Mask:
        """Cell by cell, whether `x` lies within the limits, ends included.

        `x` is an estimate, a labelled table, or an array that broadcasts against the band. For a
        joint band, `.all(axis=0)` tells which paths it holds.
        """
        x = on_layout("x", x, self._layout)
        values = checks.numbers("x", getattr(x, "point", x))
        self._check_labels("x", x)
        if self._layout.by_member and (lost := _without_band(self.point)):
            warn(
                f"{lost} of the {len(self.point)} members have no band, and count as "
                "misses; leave them out of a coverage rate by ~np.isnan(band.point)",
                IncompleteWarning,
            )
        try:
            return (self.lower <= values) & (values <= self.upper)
        except ValueError:
            raise ValueError(
                f"x has shape {values.shape}, which does not match the band's {self._layout.shape}"
            ) from None

    def evaluate(self, model: Comparable) -> "Evaluation":
        """Compares a theoretical model's statistic with this band (Inoue and Kilian 2002, §5).

        `model` is the same statistic from a `Process` or from a fit to a long simulation, or an
        array. Even a true model falls outside a pointwise band now and then, so use a joint band to
        test a whole path.
        """
        values = self._matching("model", model)
        if np.isnan([values, self.lower, self.upper]).any():
            raise ValueError("neither the model nor the band may contain NaN")
        return Evaluation(self, values)


def _without_band(points: Array) -> int:
    """The number of a batch's members whose values are all NaN."""
    return int(np.isnan(points).all(axis=tuple(range(1, points.ndim))).sum())


class Evaluation(Labelled):
    """Where a model's statistic leaves the data's band.

    Attributes
    ----------
    model : ndarray
    above, below, outside : ndarray of bool
    consistent : bool
        Whether the model is inside everywhere.
    """

    model: Array
    above: Mask
    below: Mask
    outside: Mask
    consistent: bool
    _stored = "_layout _band model above below outside consistent"

    def __init__(self, band: Band, model: Array) -> None:
        self._layout, self._band, self.model = band._layout, band, model
        self.seed = band.seed
        self.above, self.below = model > band.upper, model < band.lower
        self.outside = self.above | self.below
        self.consistent = not self.outside.any()

    def _columns(self) -> dict[str, Any]:
        return self._band._columns() | {"model": self.model, "outside": self.outside}

    def _take(self, step: View) -> None:
        Evaluation.__init__(self, self._band._changed(step), step.of(self.model))

    def _changed(self, step: View, layout: Layout | None = None) -> Self:
        other = super()._changed(step, layout)
        other._band._layout = other._layout
        return other

    def _tabled(self) -> tuple[dict[str, Any], str]:
        columns = {"model": self.model, "lower": self._band.lower, "upper": self._band.upper}
        return columns, f"The model's values, with the data's {self._band._label()} in brackets"

    @property
    def _band_line(self) -> str:
        return self._band._band_line

    def _layers(self) -> list[Layer]:
        return [*self._band._layers(), Layer("model", self.model, group=1, marked=self.outside)]

    def _blocks(self) -> list[Block]:
        lines = [
            f"{self._layout.heading}: the model is outside the {self._band._label()} in "
            f"{np.count_nonzero(self.outside)} of {self._layout.size} cells"
        ]
        if self._layout.axes:
            along, *others = self._layout.axes
            for path in np.ndindex(self._layout.shape[1:]):
                names = [
                    f"{axis.name} {axis.labels[i]}" for axis, i in zip(others, path, strict=True)
                ]
                for side, mask in (("above", self.above), ("below", self.below)):
                    places = np.flatnonzero(mask[(slice(None), *path)])
                    if len(places):
                        where = f"{side} at {along.name} {_runs(places, along.labels)}"
                        lines.append("  " + ", ".join([*names, where]))
        return ["\n".join(lines)]


def _runs(places: Any, labels: Any) -> str:
    """The labels at these places, with consecutive ones joined, as in "1 to 4, 9"."""
    steps = [labels[i] for i in places] if isinstance(labels[0], int) else places
    runs = np.split(places, np.flatnonzero(np.diff(steps) != 1) + 1)
    return ", ".join(
        f"{labels[run[0]]} to {labels[run[-1]]}" if len(run) > 1 else f"{labels[run[0]]}"
        for run in runs
    )
