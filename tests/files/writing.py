"""Helpers of the tests that read files."""

import contextlib
import warnings
from unittest import mock

import varboot as vb
from varboot._files import blocks


def lines(*rows):
    return "\n".join(rows) + "\n"


def reader(folder):
    """A function that writes text or bytes to a file, and reads that."""

    def read(content, name="data.csv", **options):
        (folder / name).write_bytes(content if isinstance(content, bytes) else content.encode())
        return vb.read_table(folder / name, **options)

    return read


def small_blocks():
    """Has pandas parse most of even a short file, in several blocks."""
    sizes = {"EDGE_LINES": 3, "SMALLEST_BLOCK": 64, "USUAL_BLOCK": 400, "_BYTES_A_COLUMN": 1}
    return mock.patch.multiple(blocks, **sizes)


@contextlib.contextmanager
def messages():
    """The list of varboot's warnings, which is filled at the end."""
    found = []
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", vb.VarbootWarning)
        yield found
    found += [str(warning.message) for warning in caught]
