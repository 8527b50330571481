"""`save` and `load`: a zip file of one JSON document and of arrays in NumPy's format."""

import hashlib
import io
import json
import math
import os
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
from numpy.lib import format as npy

from varboot._core.base import checks, quiet
from varboot._core.base.saving import write_file
from varboot._core.base.storable import FORMAT
from varboot._io.storage.document import Reader, Writer
from varboot._io.storage.pickles import require_readable
from varboot._version import __version__

_DOCUMENT = "varboot.json"
# A zip file's own checksums are renewed when it is edited, and this one is not.
_CHECKSUM = "sha256.txt"
# Parsed JSON takes up to this many times the memory of its text.
_JSON_GROWTH = 32


def save(result: object, path: str | os.PathLike[str]) -> None:
    """Writes a fit, a source or a result to a file that `load` opens without running any code.

    The file holds the data, the options, the seed and the draws, and every later version opens it.
    If saving fails, an older file of that name stays as it was.

    Parameters
    ----------
    result
        Or a list or a dict of them, which then share their data and draws. A result of your own
        function, as from `statistic(func)`, cannot be saved; its band can.
    path
        Such as "responses.varboot".
    """
    name = _file_name(path, "save(result, path)")
    writer = Writer()
    document = {"format": FORMAT, "version": __version__} | writer.document(result)
    entries = {_DOCUMENT: json.dumps(document, allow_nan=False).encode()}
    for i, array in enumerate(writer.arrays):
        file = io.BytesIO()
        npy.write_array(file, array, version=(1, 0), allow_pickle=False)
        entries[f"arrays/{i}.npy"] = file.getvalue()
    try:  # so that no good file is replaced by one that does not open
        _result_of(json.loads(entries[_DOCUMENT]), writer.arrays)
    except Exception as error:
        raise ValueError(f"this result cannot be saved, as it would not open: {error}") from error
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w") as archive:
        for entry, data in (entries | {_CHECKSUM: checksum(entries)}).items():
            method = zipfile.ZIP_DEFLATED if entry == _DOCUMENT else zipfile.ZIP_STORED
            archive.writestr(zipfile.ZipInfo(entry), data, method)  # with no date, so it repeats
    write_file(name, content.getvalue())


def load(path: str | os.PathLike[str]) -> Any:
    """Opens the file that `save` wrote to `path`. It runs no code from it, so anyone's is safe.

    A file that is damaged, foreign, too large for memory or from a newer version is a `ValueError`.
    """
    name = _file_name(path, "load(path)")
    with open(name, "rb") as file:
        start = file.read(2)
        if start != b"PK":
            advice = (
                "; it looks like a pickle, which pickle.load opens" if start[:1] == b"\x80" else ""
            )
            raise ValueError(f"{name} was not written by varboot.save, or is damaged{advice}")
        with _damage_named(name):
            if not zipfile.is_zipfile(file):
                raise ValueError("its end is missing, as after a download that was cut short")
            archive = zipfile.ZipFile(file)
            sizes = {entry.filename: entry.file_size for entry in archive.infolist()}
        if _DOCUMENT not in sizes:
            raise ValueError(f"{name} was not written by varboot.save, or is damaged")
        floats = (2 * sum(sizes.values()) + _JSON_GROWTH * sizes[_DOCUMENT]) / 8
        checks.fits_in_memory(f"the content of {name}", floats, "open it on a larger machine")
        with _damage_named(name):
            entries = {entry: archive.read(entry) for entry in sizes}
            document = json.loads(entries[_DOCUMENT])
            stamp = int(document["format"]), _checked_version(document["version"])
        require_readable(*stamp)
        with _damage_named(name):
            if stamp[0] != FORMAT:
                raise ValueError(f"no file has format {stamp[0]}")
            if entries.pop(_CHECKSUM) != checksum(entries):
                raise ValueError("its content was changed after it was saved")
            arrays = [_array(entries.pop(f"arrays/{i}.npy")) for i in range(document["arrays"])]
            return _result_of(document, arrays)


def _file_name(path: Any, call: str) -> str:
    if not isinstance(path, str | os.PathLike):
        raise TypeError(f"path must name a file, as in {call}; it is a {type(path).__name__}")
    return os.fspath(path)


def checksum(entries: dict[str, bytes]) -> bytes:
    digest = hashlib.sha256()
    for name in sorted(entries):
        digest.update(entries[name])
    return digest.hexdigest().encode()


def _result_of(document: dict[str, Any], arrays: list[Any]) -> Any:
    with quiet(), np.errstate(all="ignore"):
        return Reader(arrays).result(document)


def _checked_version(version: str) -> str:
    major, minor, *_ = version.split(".")
    if not (major.isdigit() and minor.isdigit()):
        raise ValueError(f"{version!r} is no version")
    return version


def _array(content: bytes) -> Any:
    """`numpy.load` would first allocate whatever the header asks for."""
    file = io.BytesIO(content)
    npy.read_magic(file)
    shape, fortran, dtype = npy.read_array_header_1_0(file)
    values = np.frombuffer(content, dtype, math.prod(shape), file.tell())
    order: Any = "F" if fortran else "C"
    return values.reshape(shape, order=order).astype(dtype.newbyteorder("="), order="K")


@contextmanager
def _damage_named(name: str) -> Iterator[None]:
    """Whatever goes wrong with a file's content is that file's fault, but a missing library."""
    try:
        yield
    except ImportError:
        raise
    except Exception as error:
        cause = f"it lacks {error}" if isinstance(error, KeyError) else str(error)
        raise ValueError(f"{name} is damaged: {cause or type(error).__name__}") from error
