"""The memory and the CPUs that this process may use, which can be far less than the machine's.

psutil and joblib are imported on first use, as no small call needs them.
"""

import os
import sys
from collections.abc import Iterator
from functools import cache
from pathlib import Path
from typing import NamedTuple

# Process pools and job schedulers set these to tell a process its share of the CPUs.
CPU_VARIABLES = "OMP_NUM_THREADS", "PYTHON_CPU_COUNT", "LOKY_MAX_CPU_COUNT", "SLURM_CPUS_PER_TASK"
_OWN_GROUPS, _ALL_GROUPS = Path("/proc/self/cgroup"), Path("/sys/fs/cgroup")


class Room(NamedTuple):
    """The bytes that can still be allocated, and what sets that limit."""

    size: float
    source: str  # followed by the size in a message


def usable_cpus() -> int:
    """The least of what the variables, the process's affinity and a container's quota allow."""
    # OpenMP's may list a count for each level of nesting.
    words = [os.environ.get(name, "").partition(",")[0].strip() for name in CPU_VARIABLES]
    counts = [int(word) for word in words if word.isdecimal() and int(word) > 0]
    return 1 if 1 in counts else min([*counts, _allowed_cpus(os.getpid())])


@cache
def _allowed_cpus(process: int) -> int:
    """A forked `process` asks anew."""
    import joblib  # type: ignore[import-untyped, unused-ignore]

    return joblib.cpu_count()


def memory() -> Room:
    """The tightest of the limits on this process's memory."""
    import psutil  # type: ignore[import-untyped, unused-ignore]

    rooms = [Room(psutil.virtual_memory().total, "this machine has")]
    if sys.platform == "linux":
        process = psutil.Process()
        used = process.memory_info()
        for kind, taken, flag in (
            (psutil.RLIMIT_AS, used.vms, "-v"),
            (psutil.RLIMIT_DATA, used.data, "-d"),
        ):
            limit = process.rlimit(kind)[0]
            if limit != psutil.RLIM_INFINITY:
                source = f"this process's limit (ulimit {flag}) leaves"
                rooms.append(Room(max(limit - taken, 0), source))
        for left in _left_in_groups():
            rooms.append(Room(max(left, 0), "the limit of this container or job leaves"))
    return min(rooms)


def _left_in_groups() -> Iterator[int]:
    """Each control group's limit, less what all its processes hold. psutil reads no groups."""
    for folder in _memory_groups():
        words = _read(folder / "memory.stat").split()
        stat = dict(zip(words[::2], words[1::2], strict=True))
        limit = stat.get("hierarchical_memory_limit") or _read(folder / "memory.max").strip()
        if limit.isdecimal():
            yield int(limit) - int(stat.get("total_rss") or stat.get("anon") or 0)


def _memory_groups() -> Iterator[Path]:
    """The folders of this process's group and of those above it, in version 1 or 2."""
    for line in _read(_OWN_GROUPS).splitlines():
        _, controller, name = line.split(":", 2)
        place = Path(name.lstrip("/"))
        if controller in ("memory", "") and ".." not in place.parts:
            yield from (_ALL_GROUPS / controller / level for level in (place, *place.parents))


def _read(path: Path) -> str:
    """A container does not see the files of the groups outside it."""
    try:
        return os.fsdecode(path.read_bytes())
    except OSError:
        return ""
