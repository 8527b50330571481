"""Writes results whole or fails, so that a failed run also leaves existing files as they were."""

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
    """Writes to standard output, past its buffer, where a failure would come to light too late."""
    require_stdout()
    with naming("standard output"):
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
    with replacing({name: content for name, content in contents.items() if name != "-"}):
        if "-" in contents:
            show(contents["-"])
