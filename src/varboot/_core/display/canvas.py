"""Figures, axes and the house style."""

import math
import textwrap
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from varboot._core.base import checks, limits
from varboot.typing import PlotOptions

# Okabe and Ito's colours stay apart for colour-blind readers; the dashes do so in grey print.
COLOURS = ("#0b4f8a", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#333333")
DASHES = ("--", ":", "-.", (0, (5, 1, 1, 1, 1, 1)))
# A user's names are shown as they are, dollar signs and all.
PLAIN: dict[str, Any] = {"parse_math": False}
_ZERO_WIDTH_SPACE = "\u200b"


def tint(colour: str, strength: float) -> tuple[float, ...]:
    """The colour mixed with white. Unlike transparency it survives EPS, and shows in a legend."""
    return tuple(1 - strength * (1 - int(colour[i : i + 2], 16) / 255) for i in (1, 3, 5))


def legend_label(label: str) -> str:
    """Escapes a label for a legend, which would skip "_x" and typeset "$x$" as mathematics."""
    if label.startswith("_"):
        label = _ZERO_WIDTH_SPACE + label
    return label.replace("$", r"\$")


def usual_columns(count: int) -> int:
    """How many of a list of panels stand in a row: up to three all do, and more make a square."""
    return count if count <= 3 else min(math.ceil(count**0.5), 5)


def wrapped(text: Any, inches: float, points: float) -> str:
    """Breaks `text` into lines that are about `inches` long in a font of size `points`."""
    lines = str(text).split("\n")
    capitals = sum(map(str.isupper, "".join(lines))) / max(len(str(text)), 1)
    # A character is about 0.54 of the font's size wide, and a capital 0.70.
    width = max(int(inches * 72 / points / (0.54 + 0.16 * capitals)), 8)
    return "\n".join(textwrap.fill(line, width, break_long_words=width > 14) for line in lines)


@dataclass(eq=False)
class Look:
    """A plot's options, checked. `PlotOptions` says what they mean."""

    axes: Any = None
    figsize: tuple[float, float] | None = None
    title: str | None = None
    sharey: bool | str | None = None
    columns: int | None = None
    rows: str | None = None
    xlabel: str | None = None
    ylabel: str | None = None
    legend: bool = True
    history: Any = None

    @classmethod
    def checked(cls, ax: Any, axes: Any, options: Mapping[str, Any], history: Any = None) -> "Look":
        for name in options.keys() - PlotOptions.__annotations__:
            known = checks.quoted(PlotOptions.__annotations__)
            raise TypeError(
                f"this plot has no option {name!r}; all plots take {known}, and a result's also "
                "'labels', 'levels' and 'history'"
            )
        if ax is not None and axes is not None:
            raise ValueError("pass either ax or axes, not both")
        look = cls(axes if ax is None else ax, **options, history=history)
        if look.figsize is not None:
            size = checks.finite("figsize", look.figsize)
            if size.shape != (2,) or size.min() <= 0:
                raise ValueError(f"figsize must be (width, height) in inches, not {look.figsize!r}")
        if look.axes is not None and (look.figsize is not None or look.columns is not None):
            raise ValueError("figsize and columns are for a new figure; set them on your own axes")
        if look.columns is not None:
            checks.integer("columns", look.columns, 1)
        if not isinstance(look.sharey, bool | None):
            checks.choice("sharey", look.sharey, ("row", "col"))
        checks.flag("legend", look.legend)
        return look


class Canvas:
    """A grid of panels: on a new figure, or on the axes that the user passed."""

    def __init__(
        self,
        rows: int,
        cols: int,
        look: Look,
        panel: tuple[float, float] = (2.7, 1.9),
        count: int | None = None,
    ) -> None:
        """`panel` is each panel's size in inches. With a `count`, the last places may be empty."""
        self.look = look
        self.own = look.axes is None  # whether the figure is made here, and not by the user
        self.count = rows * cols if count is None else count
        if self.own:
            limits.require("the panels of a plot", self.count, limits.PANELS, ".sel() takes a part")
            pyplot = checks.optional("matplotlib.pyplot", "plot()")
            size = look.figsize or (
                max(panel[0] * cols + 0.4, 4.8),
                max(panel[1] * rows + 0.9, 3.2),
            )
            grid = pyplot.subplots(rows, cols, figsize=size, layout="constrained", squeeze=False)[1]
            for spare in grid.flat[self.count :]:
                spare.remove()
        else:
            grid = np.asarray(look.axes, dtype=object)
            if grid.size != self.count:
                panels = f"{rows} x {cols}" if count is None else count
                raise ValueError(
                    f"this plot has {panels} panels, so axes must hold {self.count} matplotlib "
                    f"axes, not {grid.size}"
                )
            if not all(hasattr(panel, "fill_between") for panel in grid.flat):
                raise TypeError("ax and axes must be matplotlib axes")
        self.panels = list(grid.flat[: self.count])
        self.cols = cols
        self.figure = self.panels[0].figure
        if not self.own and count is not None:  # The user's axes may be in any arrangement.
            self.cols = len({round(one.get_position().x0, 2) for one in self.panels})
        self._inches = self.panels[0].get_position().size * self.figure.bbox.size / self.figure.dpi
        if self.own:
            self._apply_style()

    def _apply_style(self) -> None:
        for panel in self.panels:
            panel.spines[["top", "right"]].set_visible(False)
            panel.tick_params(labelsize=8 if self._inches[0] > 1 else 6, length=3)
            panel.yaxis.get_offset_text().set_fontsize(8)
            panel.xaxis.get_offset_text().set_fontsize(8)

    @classmethod
    def wrapping(cls, count: int, cols: int, look: Look, panel: tuple[float, float]) -> "Canvas":
        """Panels in reading order, `cols` to a row unless the user says otherwise."""
        cols = min(look.columns or cols, count)
        return cls(math.ceil(count / cols), cols, look, panel, count)

    def __iter__(self) -> Iterator[tuple[int, int, Any]]:
        """Yields each panel's row, column and matplotlib axes."""
        return ((*divmod(n, self.cols), panel) for n, panel in enumerate(self.panels))

    def _fitted(self, text: Any, inches: float) -> tuple[str, dict[str, Any]]:
        """The text wrapped to a panel's side, and its style. A small panel gets a smaller font."""
        points = float(np.clip(4 + 4.5 * inches, 6, 10))
        return wrapped(text, inches, points), {"fontsize": points, **PLAIN}

    def set_title(self, panel: Any, text: Any) -> None:
        words, style = self._fitted(text, self._inches[0])
        panel.set_title(words, **style)

    def set_ylabel(self, panel: Any, text: Any) -> None:
        words, style = self._fitted(text, self._inches[1])
        panel.set_ylabel(words, **style)

    def set_xlabels(self, text: str) -> None:
        """Labels the x axis of the lowest panel in each column. The user's `xlabel` comes first."""
        text = text if self.look.xlabel is None else self.look.xlabel
        for panel in self.panels[-self.cols :]:
            panel.set_xlabel(wrapped(text, self._inches[0], 9), fontsize=9, **PLAIN)

    def finish(self, title: str) -> Any:
        """Applies the user's options, and returns the figure.

        A figure that was made here also gets a title and one legend for all its panels.
        """
        if self.look.sharey:
            self._share_y()
        if self.look.xlabel is not None:
            self.set_xlabels(self.look.xlabel)
        if self.look.ylabel is not None:
            for panel in self.panels[:: self.cols]:
                self.set_ylabel(
                    panel, "\n".join(filter(None, [panel.get_ylabel(), self.look.ylabel]))
                )
        if not self.own:
            if self.look.title is not None:
                self.set_title(self.panels[0], self.look.title)
            return self.figure
        if self.look.title is not None:
            title = self.look.title
        if title:
            text = wrapped(title, self.figure.get_figwidth() - 0.2, 11)
            self.figure.suptitle(text, fontsize=11, **PLAIN)
        if self.look.legend:
            self._add_legend()
        self.figure.align_ylabels()
        return self.figure

    def _share_y(self) -> None:
        """Gives the panels of each row, of each column or of the figure one range for them all."""
        groups: dict[int, list[Any]] = {}
        for i, j, panel in self:
            group = {"row": i, "col": j}.get(str(self.look.sharey), 0)
            groups.setdefault(group, []).append(panel)
        for first, *others in groups.values():
            ends = [panel.get_ylim() for panel in (first, *others)]
            for panel in others:
                if len(panel.get_shared_y_axes().get_siblings(panel)) == 1:  # not shared yet
                    panel.sharey(first)
            for panel in (first, *others):
                panel.set_ylim(np.min(ends), np.max(ends))

    def _add_legend(self) -> None:
        """Puts one legend under the panels, if they have more than one label among them."""
        entries: dict[str, Any] = {}
        for panel in self.panels:
            for handle, label in zip(*panel.get_legend_handles_labels(), strict=True):
                label = label.removeprefix(_ZERO_WIDTH_SPACE).replace(r"\$", "$")
                entries[label] = getattr(handle, "drawn_with", handle)
        if len(entries) < 2:
            return
        width = self.figure.get_figwidth()
        texts = [wrapped(label, width - 0.9, 8.5) for label in entries]
        longest = max(len(line) for text in texts for line in text.split("\n"))
        # An entry takes about 0.55 inches for its handle, and 0.062 for each character.
        across = max(int(width / (0.55 + 0.062 * longest)), 1)
        lines = math.ceil(len(texts) / across)
        if self.look.figsize is None:  # so that a long legend takes no room from the panels
            self.figure.set_figheight(self.figure.get_figheight() + 0.18 * (lines - 1))
        legend = self.figure.legend(
            entries.values(),
            ["entry"] * len(texts),
            loc="outside lower center",
            ncols=math.ceil(len(texts) / lines),
            frameon=False,
            fontsize=8.5,
        )
        # The words go in afterwards, so that matplotlib neither skips nor typesets any of them.
        for text, words in zip(legend.get_texts(), texts, strict=True):
            text.set(text=words, **PLAIN)
