"""The historical decomposition."""

from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from varboot._base import Absent, Array, Layout, Mask, View
from varboot._results.labelled import Values

if TYPE_CHECKING:
    from varboot._display.canvas import Look
    from varboot._display.layers import Layer


class Decomposition(Values):
    """The data, split by where they came from.

    Its plot stacks the shocks' parts on the part that no shock explains, under the data. With only
    shocks selected, they stand around zero. `plot(rows="part")` gives each part its own panel.

    Attributes
    ----------
    point : ndarray
        Shape (T - p, K, parts). Its sum over the last axis is the data.
    parts : list of str
        The shocks; "other shocks", if not all are identified; "excluded", for the innovations of
        any dates that the fit leaves out; then "initial", "deterministic" and "exog".
    """

    if not TYPE_CHECKING:
        band, std_error = (
            Absent("it is a point estimate; ask fit.bootstrap() for its historical_decomposition()")
            for _ in range(2)
        )

    def __init__(self, layout: Layout, point: Array, shocks: int) -> None:
        super().__init__(layout, point)
        self.parts = list[str](layout.axes[2].labels)
        self._shocks: Mask = np.arange(point.shape[2]) < shocks
        self._sums = np.stack([point[:, :, :shocks].sum(axis=2), point.sum(axis=2)], axis=2)

    def _changed(self, step: View, layout: Layout | None = None) -> "Decomposition":
        other = super()._changed(step, layout)
        other.parts = list[str](other._layout.axes[2].labels)
        return other

    def _take(self, step: View) -> None:
        if step.varies(2):
            raise ValueError(
                "the parts must share one factor, to add up to the data; a shock's contribution "
                "does not depend on its sign or size"
            )
        super()._take(step)
        both = replace(step, places=(*step.places[:2], np.arange(2)), factor=step.factor[..., :1])
        self._shocks, self._sums = self._shocks[step.places[2]], both.of(self._sums)

    def _draw(self, layers: "list[Layer]", look: "Look") -> Any:
        from varboot._display.contributions import plot_contributions

        if look.rows is not None:
            return super()._draw(layers, look)
        if len(layers) > 1:
            raise ValueError("stacked parts take no overlays; add rows='part' for lines")
        return plot_contributions(self._layout, self.point, self._shocks, self._sums, look)
