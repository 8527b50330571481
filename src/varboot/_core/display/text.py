"""What results print: paragraphs and tables, as plain text or as HTML."""

import html
import itertools
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, TypeAlias

from varboot._core.base import Array, Axis, Frozen, Layout
from varboot._core.display.frames import dated_axes, frame_of
from varboot.typing import DataFrame

_PREVIEW_ROWS = 10
# How a label is worded in a heading, by the name of its axis
_HEADINGS = {
    "shock": "{} shock",
    "equation": "{} equation",
    "part": "from {}",
    "lagged": "lagged {}",
    "from": "from {}",
    "to": "to {}",
    "horizon": "horizon {}",
    "lag": "lag {}",
}
_WORDS_FOR_SHOCK = ("shock", "disturbance", "innovation", "surprise")
# Notebooks typeset whatever stands between dollar signs, except inside these CSS classes.
_VERBATIM = '<div class="varboot tex2jax_ignore mathjax_ignore">{}</div>'

# A paragraph, or a table's header and rows. An empty paragraph is a blank line in plain text.
Block: TypeAlias = str | tuple[Sequence[str], Sequence[Sequence[Any]]]


class Printed(Frozen):
    """A result that prints its `_blocks`: as text at a prompt, and as HTML in a notebook."""

    def _blocks(self) -> Sequence[Block]:
        raise NotImplementedError

    def __repr__(self) -> str:
        return as_text(self._blocks())

    def _repr_html_(self) -> str:
        return as_html(self._blocks())


class Text(str):
    """A string that shows itself without quotes at a prompt or in a notebook."""

    __module__ = "varboot"

    def __repr__(self) -> str:
        return str(self)


class Summary(Printed, Text):
    """The text of a report, which a notebook shows as tables."""

    __module__ = "varboot"
    _content: tuple[Sequence[Block], Mapping[str, Any]]
    # As for any result. Those that releases up to 0.2.0 stored have neither.
    seed: int | None = None
    version: str | None = None

    def __new__(cls, blocks: Sequence[Block], columns: Mapping[str, Any]) -> "Summary":
        summary = super().__new__(cls, as_text(blocks))
        summary._content = blocks, columns
        return summary

    def __reduce__(self) -> Any:
        added = {name: value for name, value in vars(self).items() if name != "_content"}
        return type(self), self._content, added or None

    def _blocks(self) -> Sequence[Block]:
        return self._content[0]

    def to_frame(self) -> DataFrame:
        """The main table as a pandas frame, unrounded."""
        return frame_of(self._content[1])


def make_summary(
    blocks: Sequence[Block], columns: Mapping[str, Any], seed: int | None, version: str
) -> Summary:
    summary = Summary(blocks, columns)
    vars(summary).update(seed=seed, version=version)
    return summary


def label(thing: Any) -> str:
    """A label as text. A tuple's parts are joined by commas, and a date loses its midnight."""
    if isinstance(thing, tuple):
        return ", ".join(map(label, thing))
    return thing if isinstance(thing, str) else str(thing).removesuffix(" 00:00:00")


def headings(axis: Axis) -> list[str]:
    """The axis's labels as headings, such as "growth shock" or "horizon 4"."""
    form = _HEADINGS.get(axis.name, "{}")

    def heading(name: str) -> str:
        if axis.name == "shock" and any(word in name.lower() for word in _WORDS_FOR_SHOCK):
            return name
        return form.format(name)

    return [heading(label(x)) for x in axis.labels]


def fixed(value: float, decimals: int) -> tuple[str]:
    """A table's cell with so many decimals.

    It is wrapped in a tuple so that it is aligned to the right: bare strings go to the left.
    """
    return (f"{value:z.{decimals}f}",)


def _formatted(
    header: Sequence[str], rows: Iterable[Sequence[Any]]
) -> tuple[list[Sequence[str]], list[str]]:
    """The header and rows as text, and each column's side: "left" for text, else "right"."""
    rows = list(rows)
    sides = [
        "left" if all(isinstance(x, str) for x in column) else "right"
        for column in zip(header, *rows, strict=True)
    ]
    cells = ([f"{x:.5g}" if isinstance(x, float) else label(x) for x in row] for row in rows)
    return [header, *cells], sides


def aligned(
    lines: Sequence[Sequence[str]],
    sides: Sequence[str],
    header: Sequence[str] = (),
    style: str = "plain",
) -> str:
    """Lays out cells of text in columns, in one of tabulate's styles."""
    from tabulate import tabulate  # slow to import, so kept out of `import varboot`

    return tabulate(
        lines, header, style, colalign=sides, disable_numparse=True, preserve_whitespace=True
    )


def table(header: Sequence[str], rows: Iterable[Sequence[Any]]) -> str:
    """A table as plain text, with floats to five significant digits."""
    return aligned(*_formatted(header, rows))


def as_text(blocks: Iterable[Block]) -> str:
    return "\n".join(block if isinstance(block, str) else table(*block) for block in blocks)


def escaped(text: str) -> str:
    return html.escape(text).replace("\n", "<br>")


def html_row(tag: str, entries: Iterable[str], sides: Iterable[str], spans: Any = None) -> str:
    """A row of "th" or "td" cells. Each has its side, and spans one column unless `spans` says."""
    style = "padding:0.2em 0.6em"
    if tag == "td":
        style += ";white-space:nowrap"
    cells = (
        f'<{tag} colspan={span} style="text-align:{side};{style}">{escaped(x)}</{tag}>'
        for x, side, span in zip(entries, sides, spans or itertools.repeat(1), strict=False)
    )
    return f"<tr>{''.join(cells)}</tr>"


def html_table(head: Iterable[str], body: Iterable[str]) -> str:
    head, body = "".join(head), "".join(body)
    return f'<table class="dataframe"><thead>{head}</thead><tbody>{body}</tbody></table>'


def html_page(parts: Iterable[str]) -> str:
    return _VERBATIM.format("\n".join(parts))


def paragraph(text: str) -> str:
    return f"<p>{escaped(text)}</p>"


def as_html(blocks: Iterable[Block]) -> str:
    def part(block: Block) -> str:
        if isinstance(block, str):
            if block.startswith("- "):  # A browser wraps a list's item by itself.
                block = block.replace("\n  ", " ")
            return paragraph(block)
        (header, *rows), sides = _formatted(*block)
        return html_table([html_row("th", header, sides)], (html_row("td", x, sides) for x in rows))

    return html_page(part(block) for block in blocks if block)


def block_of(columns: Mapping[str, Any]) -> Block:
    """The table that has these named columns."""
    return list(columns), list(zip(*columns.values(), strict=True))


def preview(layout: Layout, columns: Mapping[str, Array], rows: int = _PREVIEW_ROWS) -> list[Block]:
    """The first `rows` of the tidy table."""
    axes = dated_axes(layout)
    labels = itertools.product(*(axis.labels[:rows] for axis in axes))
    values = zip(*(column.flat for column in columns.values()), strict=True)
    first = itertools.islice(zip(labels, values, strict=False), rows)
    lines = [(*key, *numbers) for key, numbers in first]
    blocks: list[Block] = [([axis.name for axis in axes] + list(columns), lines)]
    if hidden := layout.size - len(lines):
        blocks.append(f"... and {hidden} more rows in .to_frame() and .table()")
    return blocks


def percent(level: float) -> str:
    return f"{100 * level:.6g}%"
