"""Helpers of the tests that read files."""

import contextlib
import warnings
from unittest import mock

import varboot as vb
from varboot._io.files import rows


def lines(*texts):
    return "\n".join(texts) + "\n"


def reader(folder):
    """A function that writes text or bytes to a file, and reads that."""

    def read(content, name="data.csv", **options):
        (folder / name).write_bytes(content if isinstance(content, bytes) else content.encode())
        return vb.read_table(folder / name, **options)

    return read


def small_pieces():
    """Has even a short file's columns held in several pieces."""
    return mock.patch.object(rows, "_ROWS_AT_ONCE", 7)


@contextlib.contextmanager
def messages():
    """The list of varboot's warnings, which is filled at the end."""
    found = []
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", vb.VarbootWarning)
        yield found
    found += [str(warning.message) for warning in caught]
