"""What results print: paragraphs and tables, as plain text or as HTML."""

import itertools
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, TypeAlias

from varboot._core.base import Array, Axis, Frozen, Layout
from varboot._core.display.frames import dated_axes, frame_of
from varboot.typing import DataFrame

_PREVIEW_ROWS = 10
_HEADINGS = {"shock": "{} shock", "equation": "{} equation", "part": "from {}"}
_HEADINGS |= {name: f"{name} {{}}" for name in ("lagged", "from", "to", "horizon", "lag")}
# Notebooks typeset whatever stands between dollar signs, but for these classes.
_VERBATIM = '<div class="varboot tex2jax_ignore mathjax_ignore">{}</div>'

# A paragraph; or a table's header and rows. After an empty paragraph, text leaves a blank line.
Block: TypeAlias = str | tuple[Sequence[str], Sequence[Sequence[Any]]]


class Printed(Frozen):
    """Shows its `_blocks` at a prompt and in a notebook."""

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
        """Its main table as a pandas frame, unrounded."""
        return frame_of(self._content[1])


def label(thing: Any) -> str:
    if isinstance(thing, tuple):
        return ", ".join(map(label, thing))
    return thing if isinstance(thing, str) else str(thing).removesuffix(" 00:00:00")


def headings(axis: Axis) -> list[str]:
    """Its labels, with a word for what they are unless they have it."""
    names, form = map(label, axis.labels), _HEADINGS.get(axis.name, "{}")
    said = ("shock", "disturbance", "innovation", "surprise") if axis.name == "shock" else ()
    return [x if any(word in x.lower() for word in said) else form.format(x) for x in names]


def fixed(value: float, decimals: int) -> tuple[str]:
    """A number that a table shows with just so many decimals, and not as text."""
    return (f"{value:z.{decimals}f}",)


def _entries(header: Sequence[str], rows: Iterable[Sequence[Any]]) -> tuple[list[Any], list[bool]]:
    """The lines of a table, and which columns go to the left: those of text."""
    rows = list(rows)
    left = [all(isinstance(x, str) for x in column) for column in zip(header, *rows, strict=True)]
    cells = ([f"{x:.5g}" if isinstance(x, float) else label(x) for x in row] for row in rows)
    return [header, *cells], left


def aligned(lines: Sequence[Sequence[str]], left: Sequence[bool]) -> str:
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    return "\n".join(
        "  ".join(
            entry.ljust(width) if text else entry.rjust(width)
            for entry, width, text in zip(line, widths, left, strict=True)
        ).rstrip()
        for line in lines
    )


def table(header: Sequence[str], rows: Iterable[Sequence[Any]]) -> str:
    return aligned(*_entries(header, rows))


def as_text(blocks: Iterable[Block]) -> str:
    return "\n".join(block if isinstance(block, str) else table(*block) for block in blocks)


def escaped(text: str) -> str:
    from html import escape

    return escape(text).replace("\n", "<br>")


def html_row(tag: str, entries: Iterable[str], sides: Iterable[str], spans: Any = None) -> str:
    style = "padding:0.2em 0.6em" + ";white-space:nowrap" * (tag == "td")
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
            return paragraph(block.replace("\n  ", " ") if block.startswith("- ") else block)
        (header, *rows), left = _entries(*block)
        sides = ["left" if text else "right" for text in left]
        return html_table([html_row("th", header, sides)], (html_row("td", x, sides) for x in rows))

    return html_page(part(block) for block in blocks if block)


def block_of(columns: Mapping[str, Any]) -> Block:
    return list(columns), list(zip(*columns.values(), strict=True))


def preview(layout: Layout, columns: Mapping[str, Array]) -> list[Block]:
    """The first rows of the tidy table."""
    axes = dated_axes(layout)
    labels = itertools.product(*(axis.labels[:_PREVIEW_ROWS] for axis in axes))
    values = zip(*(column.flat for column in columns.values()), strict=True)
    rows = [(*a, *b) for a, b in itertools.islice(zip(labels, values, strict=False), _PREVIEW_ROWS)]
    hidden = layout.size - len(rows)
    more = [f"... and {hidden} more rows in .to_frame() and .table()"] * bool(hidden)
    return [([axis.name for axis in axes] + list(columns), rows), *more]


def percent(level: float) -> str:
    return f"{100 * level:.6g}%"
