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
    source: str  # words that the size follows in a message, such as "this machine has"


def usable_cpus() -> int:
    """The least of what the variables, the process's affinity and a container's quota allow."""
    # OMP_NUM_THREADS may list a count for each level of nesting, as in "4,2".
    words = [os.environ.get(name, "").partition(",")[0].strip() for name in CPU_VARIABLES]
    counts = [int(word) for word in words if word.isdecimal() and int(word) > 0]
    if 1 in counts:  # Nothing can be less, so joblib need not be imported.
        return 1
    return min([*counts, _allowed_cpus(os.getpid())])


@cache
def _allowed_cpus(process: int) -> int:
    """joblib's count of CPUs. It is cached by `process` id, so that a forked child asks anew."""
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
    """The bytes left in each Linux control group (cgroup) that limits this process.

    Containers and job schedulers set their limits this way, and psutil does not read them. Of each
    pair of names below, the first is that of cgroups version 1 and the second that of version 2.
    """
    for folder in _memory_groups():
        words = _read(folder / "memory.stat").split()
        stat = dict(zip(words[::2], words[1::2], strict=True))
        limit = stat.get("hierarchical_memory_limit") or _read(folder / "memory.max").strip()
        if limit.isdecimal():
            yield int(limit) - int(stat.get("total_rss") or stat.get("anon") or 0)


def _memory_groups() -> Iterator[Path]:
    """The folders of this process's control group and of the groups that contain it."""
    for line in _read(_OWN_GROUPS).splitlines():
        _, controller, name = line.split(":", 2)
        place = Path(name.lstrip("/"))
        if controller in ("memory", "") and ".." not in place.parts:
            yield from (_ALL_GROUPS / controller / level for level in (place, *place.parents))


def _read(path: Path) -> str:
    """The file's text, or "" if it cannot be read, as for the groups outside a container."""
    try:
        return os.fsdecode(path.read_bytes())
    except OSError:
        return ""
