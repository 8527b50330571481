"""The historical decomposition."""

from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from varboot._analysis.results.band import Band
from varboot._analysis.results.fit_estimate import FitEstimate
from varboot._analysis.results.labelled import Values
from varboot._core.base import Array, Layout, Mask, View
from varboot._core.display.layers import Layer
from varboot.typing import BootstrapMethod, Joint

if TYPE_CHECKING:
    from varboot._core.display.canvas import Look


class Decomposition(Values):
    """The data as a sum of contributions: of each shock, the first rows and the terms.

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

    parts: list[str]
    _stored = "parts _shocks _sums _estimate"

    def __init__(self, estimate: FitEstimate, shocks: int) -> None:
        layout, point = estimate._layout, estimate.point
        super().__init__(layout, point)
        self._estimate: FitEstimate | None = estimate  # None, if stored by version 0.2.0
        self.seed = estimate.seed
        self.parts = list[str](layout.axes[2].labels)
        self._shocks: Mask = np.arange(point.shape[2]) < shocks  # which parts are shocks
        # The plot needs the sum of the shocks' parts and the data, even after parts are dropped.
        self._sums = np.stack([point[:, :, :shocks].sum(axis=2), point.sum(axis=2)], axis=2)

    def _changed(self, step: View, layout: Layout | None = None) -> "Decomposition":
        other = super()._changed(step, layout)
        vars(other)["parts"] = list[str](other._layout.axes[2].labels)
        other._estimate = self._estimate and self._estimate._changed(step, layout)
        return other

    def _uncertain(self) -> FitEstimate:
        if self._estimate is None:
            raise AttributeError("this decomposition was stored without its fit; ask the fit again")
        return self._estimate

    @property
    def std_error(self) -> Array:
        """Standard errors from the fit's default bootstrap, shaped as `.point`."""
        return self._uncertain().std_error

    def band(
        self,
        level: float = 0.95,
        *,
        method: BootstrapMethod | None = None,
        joint: Joint | None = None,
    ) -> Band:
        """A band from the fit's default bootstrap; see `BootstrapEstimate.band`."""
        return self._uncertain().band(level, method=method, joint=joint)

    def _note(self) -> str | None:
        return self._estimate._note() if self._estimate else None

    def _take(self, step: View) -> None:
        if step.varies(2):
            raise ValueError(
                "the parts must share one factor, to add up to the data; a shock's contribution "
                "does not depend on its sign or size"
            )
        super()._take(step)
        self._shocks = self._shocks[step.places[2]]
        # Dates and variables are selected from the two sums as well, but both sums stay.
        both = replace(step, places=(*step.places[:2], np.arange(2)), factor=step.factor[..., :1])
        self._sums = both.of(self._sums)

    def _draw(self, layers: list[Layer], look: "Look") -> Any:
        from varboot._core.display.contributions import plot_contributions

        if look.rows is not None:
            return super()._draw(layers, look)
        if len(layers) > 1:
            raise ValueError("stacked parts take no overlays; add rows='part' for lines")
        return plot_contributions(self._layout, self.point, self._shocks, self._sums, look)
