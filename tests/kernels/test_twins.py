"""Each compiled kernel has a twin in NumPy. Other tests compare their values, by `build`."""

import inspect
import re
from pathlib import Path

import pytest

from varboot._core import kernels
from varboot._core.kernels import twin

FOLDERS = sorted(path for path in (Path(__file__).parents[2] / "cext").iterdir() if path.is_dir())
KERNELS = {name: thing for name, thing in vars(twin).items() if hasattr(thing, "__qualname__")}


def test_every_build_has_the_twins_kernels(build):
    for name, theirs in KERNELS.items():
        ours = getattr(kernels.active, name)
        if inspect.isfunction(theirs):
            assert len(inspect.signature(ours).parameters) == len(
                inspect.signature(theirs).parameters
            )


@pytest.mark.parametrize("folder", FOLDERS, ids=lambda path: path.name)
def test_a_folder_of_kernels_has_the_twin_of_its_name(folder):
    source = "".join(path.read_text("utf-8") for path in folder.glob("*.pxi"))
    compiled = set(re.findall(r"^(?:def|cdef class) (\w+)", source, re.MULTILINE)) - {"Memory"}
    module = f"{twin.__name__}.{folder.name}"
    assert compiled == {name for name, thing in KERNELS.items() if thing.__module__ == module}
    assert compiled
