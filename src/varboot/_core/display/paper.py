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
# A column that would need more decimals than this is printed with exponents.
_MOST_DECIMALS = 12
# Such a column has this in place of its decimals: one more than a user may ask for.
_EXPONENTS = limits.ARGUMENTS["digits"] + 1


def _needed(numbers: Array, digits: int, typical: Any = np.max) -> int | None:
    """The decimals that show the `typical` size to so many significant digits.

    Zeros, NaN and infinities have no size. If there are no other numbers, it returns None.
    """
    sizes = np.abs(numbers[np.isfinite(numbers) & (numbers != 0)])
    if not len(sizes):
        return None
    return digits - 1 - math.floor(math.log10(typical(sizes)))


def _column_decimals(values: Array, widths: Array | None) -> int:
    """The decimals for a column of estimates, given their standard errors or intervals' widths.

    They show three digits of the largest value, and two of the largest and the median width. Where
    intervals die out, as at long horizons, the median gets at most six digits of the largest value.
    """
    largest = _needed(values, 3)
    wanted = [] if largest is None else [largest]
    if widths is not None:
        widest, median = _needed(widths, 2), _needed(widths, 2, np.median)
        if widest is not None and median is not None:
            wanted += [widest, median if largest is None else min(median, largest + 3)]
        elif largest is not None:  # All are certain, as a forecast's known values are.
            wanted.append(min(largest + 2, 2))
    return max(0, *wanted) if wanted else 2


def _default_decimals(grids: Sequence[Array], span: tuple[float, float] | None) -> list[int]:
    """Each column's decimals, from the estimates and then their errors or their two limits."""
    points, *uncertainty = grids
    columns = range(points.shape[1])
    if span:  # Shares of one whole all get the same decimals.
        wanted = [max(3 - round(math.log10(max(map(abs, span)))), 0) for _ in columns]
    elif not uncertainty:
        wanted = [_column_decimals(points[:, j], None) for j in columns]
    else:
        with np.errstate(invalid="ignore"):
            widths = uncertainty[1] - uncertainty[0] if len(uncertainty) == 2 else uncertainty[0]
        wanted = [_column_decimals(points[:, j], widths[:, j]) for j in columns]
    return [decimals if decimals <= _MOST_DECIMALS else _EXPONENTS for decimals in wanted]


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
    _below: bool  # whether an interval or error stands below its estimate, or beside it
    _stored = "caption note _values _decimals _below"

    def _state(self) -> State:
        down, across = ([dict(vars(axis)) for axis in axes] for axes in (self._down, self._across))
        return super()._state() | {"down": down, "across": across}

    def _restore(self, state: State) -> None:
        super()._restore(state)
        self._down = tuple(Axis(**axis) for axis in state["down"])
        self._across = tuple(Axis(**axis) for axis in state["across"])

    @property
    def _two_lines(self) -> bool:
        """Whether each row takes two lines: its estimates, then their intervals or errors."""
        return self._below and len(self._values) > 1

    def _number(self, value: float, column: int) -> str:
        decimals = self._decimals[column]
        if math.isnan(value):
            return ""
        if decimals < _EXPONENTS and abs(value) < 1e15:
            return f"{value:z.{decimals}f}"
        return f"{value:.3e}" if value else "0"

    def _cells(self, rows: int | None = None) -> list[list[str]]:
        """The lines of formatted numbers, for the first `rows` rows or for all."""
        form = "[{}, {}]" if len(self._values) == 3 else "({})"
        lines = []
        for row in itertools.islice(zip(*self._values.values(), strict=True), rows):
            points, *rest = ([self._number(x, j) for j, x in enumerate(part)] for part in row)
            brackets = [form.format(*ends) if any(ends) else "" for ends in zip(*rest, strict=True)]
            if not rest:
                lines.append(points)
            elif self._below:
                lines += [points, brackets]
            else:
                lines.append([f"{a} {b}".strip() for a, b in zip(points, brackets, strict=True)])
        return lines

    def _stubs(self, rows: int | None = None) -> list[list[str]]:
        """The labels that start each line. Outer labels that repeat the row above are blank."""
        stubs = []
        previous: tuple[str, ...] = ()
        for key in itertools.islice(_keys(self._down), rows):
            repeated = sum(key[:depth] == previous[:depth] for depth in range(1, len(key)))
            stubs.append([""] * repeated + list(key[repeated:]))
            if self._two_lines:
                stubs.append([""] * len(key))
            previous = key
        return stubs

    def _heads(self, columns: int | None = None) -> list[list[tuple[str, int]]]:
        """For each line of the header, its labels and how many columns each spans."""
        keys = list(itertools.islice(_titles(self._across), columns))
        return [
            [(key[-1], len(list(run))) for key, run in itertools.groupby(k[:depth] for k in keys)]
            for depth in range(1, len(self._across) + 1)
        ]

    def _corner(self, level: int) -> list[str]:
        """The header's cells above the stubs. Its last line names the axes that run down."""
        last = level == len(self._across) - 1
        return [axis.name if last else "" for axis in self._down]

    def _shown(self) -> tuple[list[list[str]], list[str]]:
        """The lines that fit a screen, and the notes under them."""
        pairs = zip(self._stubs(_PRINTED_ROWS), self._cells(_PRINTED_ROWS), strict=True)
        rows, columns = next(iter(self._values.values())).shape
        notes = [self.note] if self.note else []
        if rows > _PRINTED_ROWS or columns > _PRINTED_COLUMNS:
            notes.append(
                f"This is part of {rows} rows and {columns} columns; .sel() chooses among them."
            )
        return [stub + cells[:_PRINTED_COLUMNS] for stub, cells in pairs], notes

    def __repr__(self) -> str:
        lines, notes = self._shown()
        heads = []
        for level, runs in enumerate(self._heads(_PRINTED_COLUMNS)):
            head = self._corner(level)
            for name, span in runs:
                head += [name] + [""] * (span - 1)
            heads.append(head)
        body = text.aligned(heads + lines, self._sides(len(heads[0])))
        return "\n".join([self.caption, body, *notes])

    def _sides(self, columns: int) -> list[str]:
        """In text, labels are aligned to the left and numbers to the right."""
        return ["left" if j < len(self._down) else "right" for j in range(columns)]

    def _repr_html_(self) -> str:
        lines, notes = self._shown()
        stubs = len(self._down)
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
        if self._two_lines:
            index = index.repeat(2)
        pandas = checks.optional("pandas", "table()")
        return pandas.DataFrame(self._cells(), index, product(self._across))

    def _lines(self, cell: Callable[[str], str], name: Callable[[str], str]) -> list[list[str]]:
        """All the lines, with `name` applied to their labels and `cell` to their numbers."""
        pairs = zip(self._stubs(), self._cells(), strict=True)
        return [[*map(name, stub), *map(cell, cells)] for stub, cells in pairs]

    def to_latex(self, path: str | os.PathLike[str] | None = None) -> text.Text:
        """A `tabular` for the booktabs package, with the note under it; also written to `path`.

        Put it in your own `table`, with your caption.
        """
        body = self._lines(markup.latex_number, markup.in_latex)
        stubs = len(self._down)
        columns = "l" * stubs + "c" * (len(body[0]) - stubs)
        lines = [
            f"% {markup.one_line(self.caption)}",
            rf"\begin{{tabular}}{{{columns}}}",
            r"\toprule",
        ]
        for level, runs in enumerate(self._heads()):
            names = [markup.latex_heading(name, span) for name, span in runs]
            lines.append(" & ".join([*map(markup.in_latex, self._corner(level)), *names]) + r" \\")
            if level < len(self._across) - 1:  # A rule goes under each group of columns.
                ends = itertools.pairwise(itertools.accumulate((n for _, n in runs), initial=stubs))
                lines.append(" ".join(rf"\cmidrule(lr){{{a + 1}-{b}}}" for a, b in ends))
        lines += [r"\midrule", *(" & ".join(cells) + r" \\" for cells in body)]
        lines += [r"\bottomrule", r"\end{tabular}"]
        if self.note:
            lines.append(rf"\par\smallskip{{\footnotesize {markup.in_latex(self.note)}\par}}")
        return _written("\n".join(lines) + "\n", path)

    def to_markdown(self, path: str | os.PathLike[str] | None = None) -> text.Text:
        """The caption, a pipe table and the note; also written to `path`."""
        escaped = markup.in_markdown
        names = [axis.name for axis in self._down] + [": ".join(k) for k in _titles(self._across)]
        header = [escaped(name) for name in names]
        body = text.aligned(self._lines(str, escaped), self._sides(len(names)), header, "pipe")
        parts = f"**{escaped(self.caption)}**", body, escaped(self.note)
        return _written("\n\n".join(filter(None, parts)) + "\n", path)

    def to_excel(self, path: str | os.PathLike[str]) -> None:
        """Writes a workbook to `path`. Each estimate, limit and error is a number in full."""
        if Path(path).suffix.lower() != ".xlsx":
            raise ValueError(f"path must end in .xlsx, and is {os.fspath(path)!r}")
        write_file(path, self._workbook())

    def _workbook(self) -> bytes:
        """The bytes of a workbook, in which each limit or error has a column of its own."""
        parts = list(self._values)
        stubs = len(self._down)
        across = list(self._across)
        if len(parts) > 1:
            across.append(Axis("value", parts))
        heads = [[""] * stubs + list(names) for names in zip(*_titles(across), strict=True)]
        heads[-1][:stubs] = [axis.name for axis in self._down]
        values = np.stack(list(self._values.values()), axis=-1)
        labels = itertools.product(*(axis.labels for axis in self._down))
        lines = [[*key, *row.ravel().tolist()] for key, row in zip(labels, values, strict=True)]
        decimals = [None] * stubs + np.repeat(self._decimals, len(parts)).tolist()
        return workbook.encode(heads, lines, decimals, [self.caption, self.note])


def _keys(axes: Sequence[Axis]) -> Any:
    """Every combination of the axes' labels, as text, with the last axis running fastest."""
    names = (
        [f"{x:.6g}" if isinstance(x, float) else text.label(x) for x in a.labels] for a in axes
    )
    return itertools.product(*names)


def _titles(axes: Sequence[Axis]) -> Any:
    """As `_keys`, but worded as headings ("growth shock"), since nothing else names these axes."""
    return _keys([a if a.name == "frequency" else Axis("", text.headings(a)) for a in axes])


def _written(words: str, path: Any) -> text.Text:
    """Returns the text, after writing it to `path` if there is one."""
    if path is not None:
        write_file(path, words.encode())
    return text.Text(words)


def paper_table(
    layout: Layout, values: Mapping[str, Array], note: str, rows: Any, digits: Any, intervals: Any
) -> PaperTable:
    """Arranges a result's `values` as a table. The other arguments are those of `table()`.

    The axes that `rows` names run down, by default the first, and the others run across. An axis
    with a single label is named in the note instead, unless no other would run across.
    """
    if not layout.size:
        raise ValueError("a table needs at least one value")
    limits.require("the values of a table", layout.size, limits.TABLE_VALUES, ".sel() takes a part")
    axes = dated_axes(layout)
    if rows is None:
        down = [0] if axes else []
    else:
        names = [rows] if isinstance(rows, str) else rows
        found = dict(find_axis(layout, name) for name in names)
        axes = tuple(found.get(i, axis) for i, axis in enumerate(axes))
        down = list(found)
    others = [i for i in range(len(axes)) if i not in down]
    across = [i for i in others if len(axes[i].labels) > 1] or others[:1]
    lone = [f"{axes[i].name}: {text.label(axes[i].labels[0])}" for i in others if i not in across]
    height = math.prod(layout.shape[i] for i in down)
    grids = {
        name: np.transpose(array, down + others).reshape(height, -1).astype(float)
        for name, array in values.items()
    }
    if digits is None:
        decimals = _default_decimals(list(grids.values()), layout.span)
    else:
        decimals = [checks.integer("digits", digits, 0)] * (layout.size // height)
    return PaperTable(
        layout.heading,
        " ".join(f"{x[0].upper()}{x[1:]}." for x in [*lone, note] if x),
        tuple(axes[i] for i in down) or (Axis("", [layout.title]),),
        tuple(axes[i] for i in across) or (Axis("", list(values)[:1]),),
        grids,
        decimals,
        checks.choice("intervals", intervals, Intervals) == "below",
    )
