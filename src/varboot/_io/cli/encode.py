"""Tables and figures as the bytes of a file. In every format, the user's text stays text."""

import io
import json
import re
from collections.abc import Callable
from functools import partial
from operator import methodcaller
from pathlib import Path
from typing import Any

from varboot._core.base import checks
from varboot._core.display import workbook

# Suffixes of formats that cannot be written. A CSV under such a name would mislead.
_FOREIGN = re.compile(
    r"xls[bm]?|xlt[mx]?|ods|dta|sav|sas7bdat|rds|rdata|mat|parquet|feather|arrow|h5|hdf5|nc|np[yz]|"
    r"pkl|pickle|gz|bz2|xz|zst|zip|pdf|png|svg|jpe?g|docx?|html?|xml"
)


def _as_text(frame: Any, separator: str) -> bytes:
    """Delimited text. An apostrophe guards text that a spreadsheet would run as a formula."""

    def guard(cell: Any) -> Any:
        return f"'{cell}" if isinstance(cell, str) and cell.startswith(workbook.FORMULA) else cell

    return frame.map(guard).to_csv(index=False, sep=separator, lineterminator="\n").encode()


def _as_json(frame: Any) -> bytes:
    records = [
        {key: workbook.plain(cell) for key, cell in row.items()} for row in frame.to_dict("records")
    ]
    lines = (json.dumps(record, ensure_ascii=False, default=str) for record in records)
    return ("[\n" + ",\n".join(lines) + "\n]\n").encode()


def _as_workbook(frame: Any) -> bytes:
    return workbook.encode([list(frame.columns)], list(frame.itertuples(index=False)))


TABLES: dict[str, Callable[[Any], bytes]] = {
    "csv": partial(_as_text, separator=","),
    "tsv": partial(_as_text, separator="\t"),
    "json": _as_json,
    "xlsx": _as_workbook,
}
# Formats for papers, which lay a band out as a wide table
_PAPER_NAMES = {"tex": "latex", "md": "markdown"}
PAPERS = {"latex": methodcaller("to_latex"), "markdown": methodcaller("to_markdown")}


def table_format(given: str | None, path: str) -> str:
    """The format that is asked for, or else that the file's name implies."""
    suffix = path.lower().rpartition(".")[2] if "." in path else ""
    if given is None and _FOREIGN.fullmatch(suffix):
        raise ValueError(
            f"--output: a table cannot be written as .{suffix}; end the name in one of "
            f"{', '.join(f'.{name}' for name in TABLES)}, or give --format"
        )
    chosen = given or (suffix if suffix in TABLES else _PAPER_NAMES.get(suffix, "csv"))
    if chosen == "xlsx":
        checks.optional("xlsxwriter", "a workbook")
    return chosen


def image(figure: Any, path: str) -> bytes:
    buffer = io.BytesIO()
    figure.savefig(buffer, format=Path(path).suffix[1:] or "png", dpi=130)
    return buffer.getvalue()
