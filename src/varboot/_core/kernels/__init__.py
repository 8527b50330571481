"""The inner loops: one compiled build, chosen at import, or its NumPy twin.

Call a kernel as `kernels.active.name(...)`, so that `using` can switch the build.
"""

import importlib
import importlib.util
import math
import os
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

# Work is counted in multiply-adds. A chunk of this many takes a few milliseconds: enough to hide
# the cost of a call, and little enough to share among threads and to answer Ctrl-C.
_CHUNK_WORK = 4e7
_CHUNK_FLOATS = 2**20


def _compiled(module: str) -> Any:
    try:
        return importlib.import_module(f"{__name__}._{module}")
    except ImportError as error:
        raise ImportError(
            f"varboot's compiled module '{module}' is missing. Reinstall the package, or set "
            "VARBOOT_KERNELS=numpy to run on the slow NumPy kernels."
        ) from error


def available() -> list[str]:
    """The builds that are installed and that this machine can run, fastest first.

    The baseline is always listed. An install that lacks it then raises an error, and does not fall
    back silently on the slow NumPy kernels.
    """
    *faster, baseline = _compiled("cpu").supported()
    built = [build for build in faster if importlib.util.find_spec(f"{__name__}._{build}")]
    return [*built, baseline, "numpy"]


def _load(build: str) -> Any:
    if build == "numpy":
        return importlib.import_module(f"{__name__}.twin")
    if build not in available():
        raise ImportError(
            f"VARBOOT_KERNELS={build!r} cannot run here; choose one of {', '.join(available())}"
        )
    return _compiled(build)


name: str = os.environ.get("VARBOOT_KERNELS") or available()[0]
if TYPE_CHECKING:
    from varboot._core.kernels import twin as active
else:
    active = _load(name)


@contextmanager
def using(build: str) -> Iterator[None]:
    """Switches the whole process to another build, for tests and benchmarks."""
    before = {"name": name, "active": active}
    globals().update(name=build, active=_load(build))
    try:
        yield
    finally:
        globals().update(before)


def chunk_size(work: float, floats: float = 0, at_least: int = 1) -> int:
    """How many draws to give a kernel in one call, from one draw's multiply-adds and memory.

    `floats` counts a draw's temporary numbers. The result does not depend on the number of threads,
    so sums over chunks are repeatable.
    """
    width = max(active.WIDTH, 8)
    wanted = width * math.ceil(max(_CHUNK_WORK / max(work, 1), at_least) / width)
    room = max(int(_CHUNK_FLOATS * math.sqrt(width / 8) / max(floats, 1)), 1)
    if room >= 8:
        room -= room % 8  # whole SIMD vectors
    return min(wanted, room)
