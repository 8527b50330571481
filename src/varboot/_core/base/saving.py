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
    """Makes any `OSError` in the block name the user's file, in place of a temporary one."""
    try:
        yield
    except OSError as error:
        raise OSError(error.errno, error.strerror or str(error), name) from None


def write_file(path: str | os.PathLike[str], content: bytes) -> None:
    """Writes the whole file, or raises and leaves the old one."""
    with replacing({os.fspath(path): content}):
        pass


@contextmanager
def replacing(contents: Mapping[str, bytes]) -> Iterator[None]:
    """Writes several files, given as a mapping from path to content.

    Each is first written as a draft in its own folder. The drafts are renamed to their paths only
    if they were all written and the block succeeds.
    """
    drafts: dict[str, tuple[Path, Path]] = {}
    try:
        for name, content in contents.items():
            target = Path(name)
            with naming(name):
                if target.is_dir() or name.endswith(("/", os.sep)):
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
    """Writes `content` to `draft`, with the permissions of the `target` that it will replace."""
    with draft.open("xb") as file:
        if target.exists():
            # This raises if the target is read-only, which the rename would not notice.
            os.close(os.open(target, os.O_WRONLY))
            shutil.copymode(target, draft)
        file.write(content)
        file.flush()
        os.fsync(file.fileno())  # Some file systems report a full disk only now.
