"""Writes results, so that a failed run leaves existing files whole."""

import io
import json
import math
import os
import shutil
import sys
import uuid
from pathlib import Path
from typing import Any

# A spreadsheet would run text that starts with one of these as a formula.
_FORMULA = ("=", "+", "-", "@", "\t", "\r")


def as_csv(frame: Any) -> bytes:
    def guard(cell: Any) -> Any:
        return f"'{cell}" if isinstance(cell, str) and cell.startswith(_FORMULA) else cell

    return frame.map(guard).to_csv(index=False, lineterminator="\n").encode()


def as_json(frame: Any) -> bytes:
    """A list of records. JSON has no NaN or infinity: they become null, and "inf" or "-inf"."""

    def plain(cell: Any) -> Any:
        if isinstance(cell, float) and not math.isfinite(cell):
            return None if math.isnan(cell) else str(cell)
        return cell

    records = [{key: plain(cell) for key, cell in row.items()} for row in frame.to_dict("records")]
    lines = (json.dumps(record, ensure_ascii=False, default=str) for record in records)
    return ("[\n" + ",\n".join(lines) + "\n]\n").encode()


def as_image(figure: Any, path: str) -> bytes:
    buffer = io.BytesIO()
    figure.savefig(buffer, format=Path(path).suffix[1:] or "png", dpi=130)
    return buffer.getvalue()


def write(contents: dict[str, bytes]) -> None:
    """Writes each file, or standard output for "-". None is replaced until all are written."""
    staged: dict[Path, Path] = {}
    streams = []
    try:
        for name, content in contents.items():
            target = Path(name)
            if target.is_dir():
                raise ValueError(f"{name} is a folder")
            if name == "-" or (target.exists() and not target.is_file()):
                streams.append(name)
                continue
            target = target.resolve()
            staged[target] = target.with_name(f".{uuid.uuid4().hex}.tmp")
            try:
                staged[target].write_bytes(content)
            except OSError as error:
                raise OSError(error.errno, error.strerror, name) from None
            if target.exists():
                shutil.copymode(target, staged[target])
        for name in streams:
            if name == "-":
                sys.stdout.buffer.write(contents[name])
                sys.stdout.buffer.flush()
            else:
                Path(name).write_bytes(contents[name])
        for target, temporary in staged.items():
            os.replace(temporary, target)
    finally:
        for temporary in staged.values():
            temporary.unlink(missing_ok=True)
