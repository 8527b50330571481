"""Wide tables for a paper, with each estimate's interval or error beside it."""

import itertools
import math
import os
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from varboot._core.base import Array, Axis, Layout, State, Storable, checks, limits
from varboot._core.base.saving import write_file
from varboot._core.display import markup, text, workbook
from varboot._core.display.frames import dated_axes, product
from varboot._core.input.selection import find_axis
from varboot.typing import DataFrame, Intervals

_PRINTED_ROWS, _PRINTED_COLUMNS = 60, 24
# A column that would need more decimals than the first is marked by the second, and has exponents.
_MOST_DECIMALS, _EXPONENTS = 12, limits.ARGUMENTS["digits"] + 1


def _decimals(values: Array, doubts: Array | None) -> int:
    """Enough for three digits of the largest value, and for two of a typical interval's width.

    Where intervals die out, as at long horizons, it stops at six digits of the largest value.
    """

    def needed(numbers: Array, digits: int, typical: Any = np.max) -> list[int]:
        sizes = np.abs(numbers[np.isfinite(numbers) & (numbers != 0)])
        return [digits - 1 - math.floor(math.log10(typical(sizes)))] if len(sizes) else []

    wanted = needed(values, 3)
    if doubts is not None and (typical := needed(doubts, 2, np.median)):
        wanted += [*needed(doubts, 2), min(typical + needed(values, 6))]
    elif doubts is not None:  # all are certain, as a forecast's known values are
        wanted += [min(digits, 2) for digits in needed(values, 5)]
    decimals = max(0, *wanted) if wanted else 2
    return decimals if decimals <= _MOST_DECIMALS else _EXPONENTS


@dataclass(eq=False, repr=False)
class PaperTable(Storable):
    """A result as a paper prints it. Made by `table()`, and shown as HTML in a notebook.

    In every format, names are text and never markup or a formula.

    Attributes
    ----------
    caption, note : str
    """

    caption: str
    note: str
    _down: tuple[Axis, ...]
    _across: tuple[Axis, ...]
    _values: dict[str, Array]  # (rows, columns): the estimate, then its error or its two limits
    _decimals: list[int]  # by column
    _below: bool
    _stored = "caption note _values _decimals _below"

    def _state(self) -> State:
        down, across = ([dict(vars(axis)) for axis in axes] for axes in (self._down, self._across))
        return super()._state() | {"down": down, "across": across}

    def _restore(self, state: State) -> None:
        super()._restore(state)
        self._down = tuple(Axis(**axis) for axis in state["down"])
        self._across = tuple(Axis(**axis) for axis in state["across"])

    def _number(self, value: float, column: int) -> str:
        decimals = self._decimals[column]
        if math.isnan(value):
            return ""
        if decimals < _EXPONENTS and abs(value) < 1e15:
            return f"{value:z.{decimals}f}"
        return f"{value:.3e}" if value else "0"

    def _cells(self, rows: int | None = None) -> list[list[str]]:
        """Its lines of numbers: two for each row, if the intervals stand below."""
        lines = []
        for row in itertools.islice(zip(*self._values.values(), strict=True), rows):
            first, *more = ([self._number(x, j) for j, x in enumerate(part)] for part in row)
            form = "[{}, {}]" if len(more) == 2 else "({})"
            doubts = [form.format(*ends) if any(ends) else "" for ends in zip(*more, strict=True)]
            if more and not self._below:
                first = [f"{a} {b}".strip() for a, b in zip(first, doubts, strict=True)]
            lines += [first, doubts] if more and self._below else [first]
        return lines

    def _stubs(self, rows: int | None = None) -> list[list[str]]:
        """The labels that start each line. One that goes on from the line above is left out."""
        stubs, last = [], tuple[str, ...]()
        for key in itertools.islice(_keys(self._down), rows):
            same = sum(key[:depth] == last[:depth] for depth in range(1, len(key)))
            stubs.append([""] * same + list(key[same:]))
            stubs += [[""] * len(key)] * (self._below and len(self._values) > 1)
            last = key
        return stubs

    def _heads(self, columns: int | None = None) -> list[list[tuple[str, int]]]:
        """For each line of the header, its labels and how many columns each spans."""
        keys = list(itertools.islice(_titles(self._across), columns))
        return [
            [(key[-1], len(list(run))) for key, run in itertools.groupby(k[:depth] for k in keys)]
            for depth in range(1, len(self._across) + 1)
        ]

    def _corner(self, level: int) -> list[str]:
        last = level == len(self._across) - 1
        return [axis.name if last else "" for axis in self._down]

    def _shown(self) -> tuple[list[list[str]], list[str]]:
        """The lines that fit a screen, and the notes under them."""
        pairs = zip(self._stubs(_PRINTED_ROWS), self._cells(_PRINTED_ROWS), strict=True)
        rows, columns = next(iter(self._values.values())).shape
        cut = rows > _PRINTED_ROWS or columns > _PRINTED_COLUMNS
        more = f"This is part of {rows} rows and {columns} columns; .sel() chooses among them."
        notes = [self.note] * bool(self.note) + [more] * cut
        return [stub + cells[:_PRINTED_COLUMNS] for stub, cells in pairs], notes

    def __repr__(self) -> str:
        (lines, notes), stubs = self._shown(), len(self._down)
        heads = [
            self._corner(level) + [x for name, span in runs for x in [name] + [""] * (span - 1)]
            for level, runs in enumerate(self._heads(_PRINTED_COLUMNS))
        ]
        left = [j < stubs for j in range(len(heads[0]))]
        return "\n".join([self.caption, text.aligned(heads + lines, left), *notes])

    def _repr_html_(self) -> str:
        (lines, notes), stubs = self._shown(), len(self._down)
        sides = ["left"] * stubs + ["center"] * _PRINTED_COLUMNS
        head = (
            text.html_row(
                "th",
                self._corner(level) + [name for name, _ in runs],
                sides,
                [1] * stubs + [span for _, span in runs],
            )
            for level, runs in enumerate(self._heads(_PRINTED_COLUMNS))
        )
        table = text.html_table(head, (text.html_row("td", line, sides) for line in lines))
        return text.html_page([text.paragraph(self.caption), table, *map(text.paragraph, notes)])

    def to_frame(self) -> DataFrame:
        """The cells as text, in a wide pandas frame. `result.to_frame(wide=True)` has numbers."""
        index = product(self._down, "table()")
        index = index.repeat(2) if self._below and len(self._values) > 1 else index
        pandas = checks.optional("pandas", "table()")
        return pandas.DataFrame(self._cells(), index, product(self._across))

    def _lines(self, cell: Callable[[str], str], name: Callable[[str], str]) -> list[list[str]]:
        """Each with its labels, and then its numbers."""
        pairs = zip(self._stubs(), self._cells(), strict=True)
        return [[*map(name, stub), *map(cell, cells)] for stub, cells in pairs]

    def to_latex(self, path: str | os.PathLike[str] | None = None) -> text.Text:
        """A `tabular` for the booktabs package, with the note under it; also written to `path`.

        Put it in your own `table`, with your caption.
        """
        body, stubs = self._lines(markup.latex_number, markup.in_latex), len(self._down)
        columns = "l" * stubs + "c" * (len(body[0]) - stubs)
        lines = [f"% {markup.flat(self.caption)}", rf"\begin{{tabular}}{{{columns}}}", r"\toprule"]
        for level, runs in enumerate(self._heads()):
            names = [markup.latex_heading(name, span) for name, span in runs]
            lines.append(" & ".join([*map(markup.in_latex, self._corner(level)), *names]) + r" \\")
            ends = itertools.pairwise(itertools.accumulate((n for _, n in runs), initial=stubs))
            if level < len(self._across) - 1:
                lines.append(" ".join(rf"\cmidrule(lr){{{a + 1}-{b}}}" for a, b in ends))
        lines += [r"\midrule", *(" & ".join(cells) + r" \\" for cells in body)]
        lines += [r"\bottomrule", r"\end{tabular}"]
        if self.note:
            lines.append(rf"\par\smallskip{{\footnotesize {markup.in_latex(self.note)}\par}}")
        return _written("\n".join(lines) + "\n", path)

    def to_markdown(self, path: str | os.PathLike[str] | None = None) -> text.Text:
        """The caption, a pipe table and the note; also written to `path`."""
        tabulate, escaped = (
            checks.optional("tabulate", "to_markdown()").tabulate,
            markup.in_markdown,
        )
        names = [axis.name for axis in self._down] + [": ".join(k) for k in _titles(self._across)]
        sides = ["left"] * len(self._down) + ["right"] * (len(names) - len(self._down))
        lines, headers = self._lines(str, escaped), list(map(escaped, names))
        body = tabulate(lines, headers, "pipe", disable_numparse=True, colalign=sides)
        parts = f"**{escaped(self.caption)}**", body, escaped(self.note)
        return _written("\n\n".join(filter(None, parts)) + "\n", path)

    def to_excel(self, path: str | os.PathLike[str]) -> None:
        """Writes a workbook to `path`. Each estimate, limit and error is a number in full."""
        if Path(path).suffix.lower() != ".xlsx":
            raise ValueError(f"path must end in .xlsx, and is {os.fspath(path)!r}")
        write_file(path, self._workbook())

    def _workbook(self) -> bytes:
        parts, stubs = list(self._values), len(self._down)
        across = [*self._across, *[Axis("value", parts)] * (len(parts) > 1)]
        heads = [[""] * stubs + list(names) for names in zip(*_titles(across), strict=True)]
        heads[-1][:stubs] = [axis.name for axis in self._down]
        values = np.stack(list(self._values.values()), axis=-1)
        labels = itertools.product(*(axis.labels for axis in self._down))
        lines = [[*key, *row.ravel().tolist()] for key, row in zip(labels, values, strict=True)]
        decimals = [None] * stubs + np.repeat(self._decimals, len(parts)).tolist()
        return workbook.encode(heads, lines, decimals, [self.caption, self.note])


def _keys(axes: Sequence[Axis]) -> Any:
    names = (
        [f"{x:.6g}" if isinstance(x, float) else text.label(x) for x in a.labels] for a in axes
    )
    return itertools.product(*names)


def _titles(axes: Sequence[Axis]) -> Any:
    """Across the top, no corner names the axes, so their labels say what they are."""
    return _keys([a if a.name == "frequency" else Axis("", text.headings(a)) for a in axes])


def _written(words: str, path: Any) -> text.Text:
    if path is not None:
        write_file(path, words.encode())
    return text.Text(words)


def paper_table(
    layout: Layout, values: Mapping[str, Array], note: str, rows: Any, digits: Any, intervals: Any
) -> PaperTable:
    if not layout.size:
        raise ValueError("a table needs at least one value")
    limits.require("the values of a table", layout.size, limits.TABLE_VALUES, ".sel() takes a part")
    axes, down = dated_axes(layout), [0][: len(layout.axes)]
    if rows is not None:
        found = dict(
            find_axis(layout, name) for name in ([rows] if isinstance(rows, str) else rows)
        )
        axes, down = tuple(found.get(i, axis) for i, axis in enumerate(axes)), list(found)
    others = [i for i in range(len(axes)) if i not in down]
    across = [i for i in others if len(axes[i].labels) > 1] or others[:1]
    lone = [f"{axes[i].name}: {text.label(axes[i].labels[0])}" for i in others if i not in across]
    height = math.prod(layout.shape[i] for i in down)
    grids = {
        name: np.transpose(array, down + others).reshape(height, -1).astype(float)
        for name, array in values.items()
    }
    first, *more = grids.values()
    with np.errstate(invalid="ignore"):
        doubts = more[1] - more[0] if len(more) == 2 else more[0] if more else None
    if digits is None and layout.span:  # parts of one whole
        wanted = max(3 - round(math.log10(max(map(abs, layout.span)))), 0)
        decimals = [wanted if wanted <= _MOST_DECIMALS else _EXPONENTS] * first.shape[1]
    elif digits is None:
        decimals = [
            _decimals(first[:, j], None if doubts is None else doubts[:, j])
            for j in range(first.shape[1])
        ]
    else:
        decimals = [checks.integer("digits", digits, 0)] * first.shape[1]
    return PaperTable(
        layout.heading,
        " ".join(f"{x[0].upper()}{x[1:]}." for x in [*lone, note] if x),
        tuple(axes[i] for i in down) or (Axis("", [layout.title]),),
        tuple(axes[i] for i in across) or (Axis("", list(values)[:1]),),
        grids,
        decimals,
        checks.choice("intervals", intervals, Intervals) == "below",
    )
