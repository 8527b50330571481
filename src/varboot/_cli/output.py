"""Writes results whole or fails, so that a failed run also leaves existing files as they were."""

import errno
import os
import select
import shutil
import sys
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path


@contextmanager
def _naming(name: str) -> Iterator[None]:
    """Makes an error of the system say what was being written."""
    try:
        yield
    except OSError as error:
        raise OSError(error.errno, error.strerror or str(error), name) from None


def require_stdout(binary: bool = False) -> None:
    if sys.stdout is None or sys.stdout.closed:
        raise OSError(errno.EBADF, "standard output is closed")
    if binary and (sys.stdout.isatty() or not hasattr(sys.stdout, "buffer")):
        raise ValueError("this format is not text, and cannot be shown; name a file with --output")


def show(content: bytes) -> None:
    """Writes to standard output, past its buffer, where a failure would come to light too late."""
    require_stdout()
    with _naming("standard output"):
        sys.stdout.flush()
        if not hasattr(sys.stdout, "buffer"):  # as in a notebook
            sys.stdout.write(content.decode())
            return
        stream, rest = getattr(sys.stdout.buffer, "raw", sys.stdout.buffer), memoryview(content)
        while rest:  # one write may take only a part, and the next then gives the reason
            written = stream.write(rest)
            if written is None:  # a full pipe that does not block
                select.select([], [stream], [])
            rest = rest[written:]
        stream.flush()


def write(contents: dict[str, bytes]) -> None:
    """Writes each file, or standard output for "-". None is replaced until all are written."""
    staged: dict[Path, Path] = {}
    streams = []
    try:
        for name, content in contents.items():
            target = Path(name)
            if name != "-" and target.is_dir():
                raise ValueError(f"{name} is a folder")
            if name == "-" or (target.exists() and not target.is_file()):
                streams.append(name)
                continue
            target = target.resolve()
            staged[target] = target.with_name(f".{uuid.uuid4().hex}.tmp")
            with _naming(name):
                staged[target].write_bytes(content)
            if target.exists():
                shutil.copymode(target, staged[target])
        for name in streams:
            if name == "-":
                show(contents[name])
            else:
                with _naming(name):
                    Path(name).write_bytes(contents[name])
        for target, temporary in staged.items():
            os.replace(temporary, target)
    finally:
        for temporary in staged.values():
            temporary.unlink(missing_ok=True)
