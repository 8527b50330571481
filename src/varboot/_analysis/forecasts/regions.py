"""Joint forecast regions."""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any, Unpack

import numpy as np

from varboot._analysis.forecasts.density import KernelDensity, whitening
from varboot._core.base import Array, Axis, Mask, State, Storable, cached_property, checks
from varboot._core.display.frames import frame_of
from varboot._core.display.text import Block, Printed, block_of, percent
from varboot._core.input.aligned import by_names
from varboot._core.input.containers import is_row, take_apart
from varboot.typing import Axes, DataFrame, Figure, Numbers, Panels, PlotOptions


def _points(argument: str, given: Any, names: Sequence[str]) -> Any:
    """The given points, with their columns in the order of `names`.

    For a single variable, a series whose labels are not that name is a list of points.
    """
    parts = take_apart(given, argument) if len(names) == 1 else None
    if parts is not None and parts.values.ndim == 1 and not is_row(parts.labels[0], names):
        return parts.values
    return by_names(argument, given, Axis("variable", names), extra=True)


def marked_outcome(outcome: Any, names: Sequence[str]) -> Array | None:
    """The outcome to mark on a plot, with one value for each of `names`, or None."""
    if outcome is None:
        return None
    return checks.shaped("outcome", _points("outcome", outcome, names), (len(names),))


class Region(Printed, Storable, ABC):
    """A joint forecast region for some variables at one horizon.

    Attributes
    ----------
    variables : list of str
    horizon : int
    level : float
    volume : float
        Its length, area or volume.
    """

    volume: float
    _shape: str
    _box: Array  # (2, d): corners that enclose it
    _stored = "variables horizon level volume _box"

    def __init__(self, variables: list[str], horizon: int, level: float) -> None:
        self.variables, self.horizon, self.level = variables, horizon, level

    @abstractmethod
    def _holds(self, points: Array) -> Mask:
        """Whether each of the (N, d) points is inside."""

    @abstractmethod
    def _projection(self, axes: list[int], points: Array) -> Array:
        """For points on some `axes`, values that are positive on the region's projection there.

        A plot draws their zero contour.
        """

    def contains(self, points: Numbers) -> Any:
        """Whether each of (N, d) points is inside, or one point of shape (d,)."""
        d = len(self.variables)
        points = checks.finite("points", _points("points", points, self.variables))
        if d == 1 and points.shape[-1:] != (1,):
            points = points[..., None]
        if points.shape[-1:] != (d,):
            raise ValueError(
                f"points must have a column for each of {checks.quoted(self.variables)}; its "
                f"shape is {points.shape}"
            )
        return self._holds(points.reshape(-1, d)).reshape(points.shape[:-1])[()]

    def _columns(self) -> dict[str, Any]:
        return {"variable": self.variables, "lower": self._box[0], "upper": self._box[1]}

    def to_frame(self) -> DataFrame:
        """A pandas frame with the ends of a box around the region.

        These are not the intervals of the single variables.
        """
        return frame_of(self._columns()).copy()

    def _blocks(self) -> list[Block]:
        heading = (
            f"{percent(self.level)} {self._shape} for {', '.join(self.variables)} at horizon "
            f"{self.horizon}, of volume {self.volume:.5g}"
        )
        return [heading, block_of(self._columns())]

    def plot(
        self,
        *others: "Region",
        labels: Sequence[str] | None = None,
        outcome: Numbers | None = None,
        ax: Axes | None = None,
        axes: Panels | None = None,
        **options: Unpack[PlotOptions],
    ) -> Figure:
        """Outlines this region and others, and marks `outcome`. Returns the figure.

        With more than two variables, each pair's panel shows the region's projection. `labels`,
        `ax`, `axes` and the `options` are as for `Band.plot`.
        """
        from varboot._core.display.canvas import Look
        from varboot._core.display.densities import plot_regions

        look = Look.checked(ax, axes, options)
        regions = [self, *others]
        if not all(isinstance(r, Region) and r.variables == self.variables for r in regions):
            raise ValueError(f"each overlay must be a region for {checks.quoted(self.variables)}")
        labels = checks.labels(labels, [f"{percent(r.level)} {r._shape}" for r in regions])
        marked = marked_outcome(outcome, self.variables)
        shapes = [(region._box, region._projection) for region in regions]
        title = f"Forecast regions at horizon {self.horizon}"
        return plot_regions(title, self.variables, shapes, labels, marked, look)


class Ellipsoid(Region):
    """The points x with (x - centre)' cov^-1 (x - centre) <= radius^2."""

    centre: Array
    cov: Array
    _shape = "ellipsoid"
    _stored = "centre cov radius"

    def __init__(
        self, names: list[str], horizon: int, level: float, centre: Array, cov: Array, radius: float
    ) -> None:
        super().__init__(names, horizon, level)
        self.centre, self.cov, self.radius = centre, cov, float(radius)
        d = len(centre)
        ball = math.pi ** (d / 2) / math.gamma(d / 2 + 1)  # the volume of the unit ball
        self.volume = float(ball * np.prod(radius / self._whitening.diagonal()))
        self._box = centre + np.outer([-radius, radius], np.sqrt(cov.diagonal()))

    @cached_property
    def _whitening(self) -> Array:
        return whitening(self.cov)

    def _projection(self, axes: list[int], points: Array) -> Array:
        white = (points - self.centre[axes]) @ whitening(self.cov[np.ix_(axes, axes)]).T
        return self.radius - np.linalg.norm(white, axis=1)

    def _holds(self, points: Array) -> Mask:
        white = (points - self.centre) @ self._whitening.T
        return np.linalg.norm(white, axis=1) <= self.radius * (1 + 1e-12)


class Cube(Region):
    """The points between `lower` and `upper`."""

    lower: Array
    upper: Array
    _shape = "Bonferroni cube"
    _stored = "lower upper"

    def __init__(
        self, names: list[str], horizon: int, level: float, lower: Array, upper: Array
    ) -> None:
        super().__init__(names, horizon, level)
        self.lower, self.upper = lower, upper
        self._box = np.array([lower, upper])
        self.volume = float(np.prod(upper - lower))

    def _projection(self, axes: list[int], points: Array) -> Array:
        low, high = self._box[:, axes]
        widths = np.where(high > low, high - low, 1)
        return (np.minimum(points - low, high - points) / widths).min(axis=1)

    def _holds(self, points: Array) -> Mask:
        return self._projection(list(range(len(self.lower))), points) >= 0


class HighestDensity(Region):
    """The points at which a kernel estimate of the density reaches a threshold (Hyndman 1996)."""

    _shape = "highest-density region"
    _density: KernelDensity
    _stored = "_threshold"

    def __init__(
        self, names: list[str], horizon: int, level: float, density: KernelDensity, threshold: float
    ) -> None:
        if threshold <= 0:
            raise ValueError(
                f"level={level} is too far out for a kernel estimate; use at most 0.995"
            )
        super().__init__(names, horizon, level)
        self._density = density
        self._threshold = threshold
        self._box = density.box_above(threshold)
        self.volume = int(np.count_nonzero(density.grid >= threshold)) * density.cell_volume

    def _state(self) -> State:
        return super()._state() | {"density": self._density.state()}

    def _restore(self, state: State) -> None:
        super()._restore(state)
        self._density = KernelDensity.from_state(state["density"])

    def _projection(self, axes: list[int], points: Array) -> Array:
        from varboot._core.display.densities import mesh

        hidden = [axis for axis in range(len(self.variables)) if axis not in axes]
        full = np.empty((len(points), len(self.variables)))
        full[:, axes] = points
        highest = np.zeros(len(points))  # the greatest density along the hidden axes
        for depth in mesh(self._box[:, hidden], 48) if hidden else [()]:
            full[:, hidden] = depth
            highest = np.maximum(highest, self._density(full))
        return highest - self._threshold

    def _holds(self, points: Array) -> Mask:
        return self._density(points) >= self._threshold
