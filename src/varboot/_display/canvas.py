"""Figures, axes and the house style."""

from typing import Any

import numpy as np

from varboot._base import checks

# Okabe and Ito's colours stay apart for colour-blind readers; the dashes do so in grey print.
COLOURS = ("#0b4f8a", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#333333")
DASHES = ("--", ":", "-.", (0, (5, 1, 1, 1, 1, 1)))
# A user's names are shown as they are, dollar signs and all.
PLAIN: dict[str, Any] = {"parse_math": False}


def tint(colour: str, strength: float) -> tuple[float, ...]:
    """The colour mixed with white. Unlike transparency it survives EPS, and shows in a legend."""
    return tuple(1 - strength * (1 - int(colour[i : i + 2], 16) / 255) for i in (1, 3, 5))


class Canvas:
    """A grid of panels: on a new figure, or on the axes that the user passed."""

    def __init__(
        self, rows: int, cols: int, ax: Any, axes: Any, panel: tuple[float, float] = (2.7, 1.9)
    ) -> None:
        if ax is not None and axes is not None:
            raise ValueError("pass either ax or axes, not both")
        given = axes if ax is None else ax
        self.own = given is None
        if self.own:
            pyplot = checks.optional("matplotlib.pyplot", "plot()")
            size = max(panel[0] * cols + 0.4, 4.8), max(panel[1] * rows + 0.9, 3.2)
            given = pyplot.subplots(rows, cols, figsize=size, layout="constrained")[1]
        panels = np.asarray(given, dtype=object)
        if panels.size != rows * cols:
            raise ValueError(
                f"this plot has {rows} x {cols} panels, so axes must hold {rows * cols} "
                f"matplotlib axes, not {panels.size}"
            )
        if not all(hasattr(panel, "fill_between") for panel in panels.flat):
            raise TypeError("ax and axes must be matplotlib axes")
        self.panels = panels.reshape(rows, cols)
        self.figure = self.panels[0, 0].figure
        for one in self.panels.flat if self.own else ():
            one.spines[["top", "right"]].set_visible(False)
            one.tick_params(labelsize=8, length=3)
            one.yaxis.get_offset_text().set_fontsize(8)

    def finish(self, title: str) -> Any:
        """Adds a title and one legend, unless the figure is the user's."""
        if self.own:
            self.figure.suptitle(title, fontsize=11, **PLAIN)
            entries: dict[str, Any] = {}
            for panel in self.panels.flat:
                handles, labels = panel.get_legend_handles_labels()
                entries.update(zip(labels, handles, strict=True))
            if len(entries) > 1:
                across = max(
                    int(self.figure.get_figwidth() / (0.6 + 0.065 * max(map(len, entries)))), 1
                )
                legend = self.figure.legend(
                    entries.values(),
                    entries.keys(),
                    loc="outside lower center",
                    ncols=min(len(entries), across),
                    frameon=False,
                    fontsize=8.5,
                )
                for text in legend.get_texts():
                    text.set(**PLAIN)
        return self.figure
