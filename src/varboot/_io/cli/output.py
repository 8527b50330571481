"""Writes a command's output. A failed run leaves existing files as they were."""

import errno
import select
import sys

from varboot._core.base.saving import naming, replacing


def require_stdout(binary: bool = False) -> None:
    if sys.stdout is None or sys.stdout.closed:
        raise OSError(errno.EBADF, "standard output is closed")
    if binary and (sys.stdout.isatty() or not hasattr(sys.stdout, "buffer")):
        raise ValueError("this format is not text, and cannot be shown; name a file with --output")


def show(content: bytes) -> None:
    """Writes to standard output unbuffered, so that a failure is raised here and not at exit."""
    require_stdout()
    with naming("standard output"):
        sys.stdout.flush()
        if not hasattr(sys.stdout, "buffer"):  # as in a notebook
            sys.stdout.write(content.decode())
            return
        stream = getattr(sys.stdout.buffer, "raw", sys.stdout.buffer)
        rest = memoryview(content)
        while rest:  # a write may be partial, and the next one then raises the cause
            written = stream.write(rest)
            if written is None:  # a non-blocking pipe is full
                select.select([], [stream], [])
            rest = rest[written:]
        stream.flush()


def write(contents: dict[str, bytes]) -> None:
    """Writes each file, or standard output for "-". No file is replaced until all are written."""
    with replacing({name: content for name, content in contents.items() if name != "-"}):
        if "-" in contents:
            show(contents["-"])
