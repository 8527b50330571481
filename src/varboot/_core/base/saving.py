"""Every file is written through here, so that a write that fails leaves the old file as it was."""

import errno
import os
import shutil
import uuid
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path


@contextmanager
def naming(name: str) -> Iterator[None]:
    """Makes an error of the system say what was being written."""
    try:
        yield
    except OSError as error:
        raise OSError(error.errno, error.strerror or str(error), name) from None


def write_file(path: str | os.PathLike[str], content: bytes) -> None:
    with replacing({os.fspath(path): content}):
        pass


@contextmanager
def replacing(contents: Mapping[str, bytes]) -> Iterator[None]:
    """Writes each file beside its place, and moves them all there if the block succeeds."""
    drafts: dict[str, tuple[Path, Path]] = {}
    try:
        for name, content in contents.items():
            target = Path(name)
            with naming(name):
                if target.is_dir():
                    raise OSError(errno.EISDIR, "It is a folder")
                if target.is_file() or not target.exists():
                    target = Path(os.path.realpath(target))  # so that a link stays a link
                    draft = target.with_name(f".{uuid.uuid4().hex}.tmp")
                    drafts[name] = draft, target
                    _write_draft(draft, target, content)
        for name, content in contents.items():
            if name not in drafts:  # a pipe or a device, which cannot be replaced
                with naming(name):
                    Path(name).write_bytes(content)
        yield
        for name, (draft, target) in drafts.items():
            with naming(name):
                os.replace(draft, target)
    finally:
        for draft, _ in drafts.values():
            if draft.exists():
                draft.unlink()


def _write_draft(draft: Path, target: Path, content: bytes) -> None:
    with draft.open("xb") as file:
        if target.exists():
            os.close(os.open(target, os.O_WRONLY))  # a rename would pass over a read-only mode
            shutil.copymode(target, draft)
        file.write(content)
        file.flush()
        os.fsync(file.fileno())  # some disks say only now that they are full
