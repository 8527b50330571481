"""Plain-text tables."""

import itertools
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from varboot._base import Array, Layout

_PREVIEW_ROWS = 10


class Text(str):
    """A string that shows itself without quotes at a prompt or in a notebook."""

    __module__ = "varboot"

    def __repr__(self) -> str:
        return str(self)


def label(thing: Any) -> str:
    return thing if isinstance(thing, str) else str(thing).removesuffix(" 00:00:00")


def table(header: Sequence[str], rows: Iterable[Sequence[Any]]) -> str:
    """Columns of text to the left, and of numbers to the right."""
    rows = list(rows)
    left = [all(isinstance(x, str) for x in column) for column in zip(header, *rows, strict=True)]
    lines = [header, *([f"{x:.5g}" if isinstance(x, float) else label(x) for x in r] for r in rows)]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    return "\n".join(
        "  ".join(
            entry.ljust(width) if text else entry.rjust(width)
            for entry, width, text in zip(line, widths, left, strict=True)
        ).rstrip()
        for line in lines
    )


def preview(heading: str, layout: Layout, columns: Mapping[str, Array]) -> str:
    """A heading and the first rows of the tidy table."""
    labels = itertools.product(*(axis.labels[:_PREVIEW_ROWS] for axis in layout.axes))
    values = zip(*(column.flat for column in columns.values()), strict=True)
    rows = [(*a, *b) for a, b in itertools.islice(zip(labels, values, strict=False), _PREVIEW_ROWS)]
    text = f"{heading}\n{table([axis.name for axis in layout.axes] + list(columns), rows)}"
    hidden = layout.size - len(rows)
    return f"{text}\n... and {hidden} more rows in .to_frame()" if hidden else text


def percent(level: float) -> str:
    return f"{100 * level:.6g}%"
