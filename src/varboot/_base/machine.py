"""The memory and the CPUs that this process may use, which can be far less than the machine's."""

import math
import os
import re
import sys
from collections.abc import Iterator
from functools import cache
from pathlib import Path
from typing import NamedTuple

_SELF = Path("/proc/self")


class Room(NamedTuple):
    """The bytes that can still be allocated, and what sets that limit."""

    size: float
    source: str  # followed by the size in a message


def memory() -> Room:
    """The tightest of the limits on this process's memory."""
    return min(_rooms(), default=Room(sys.maxsize, "a process can address"))


def usable_cpus() -> int:
    """The CPUs on which this process may run, or those that its container's quota amounts to."""
    if sys.platform == "win32":
        from varboot._base import win32

        return win32.allowed_cpus() or os.cpu_count() or 1
    elif hasattr(os, "sched_getaffinity"):
        return math.ceil(min(len(os.sched_getaffinity(0)), _group_cpus()))
    else:
        return os.cpu_count() or 1


def _rooms() -> Iterator[Room]:
    if sys.platform == "win32":
        from varboot._base import win32

        yield Room(win32.physical_memory(), "this machine has")
        yield Room(win32.memory_left(), "Windows leaves this process")
    else:
        import resource

        page = resource.getpagesize()
        if "SC_PHYS_PAGES" in os.sysconf_names and os.sysconf("SC_PHYS_PAGES") > 0:
            yield Room(page * os.sysconf("SC_PHYS_PAGES"), "this machine has")
        # Only Linux says what is in use. Elsewhere a limit counts in full.
        used = [page * int(pages) for pages in _read(_SELF / "statm").split()] or [0] * 6
        mapped, resident, shared, _, _, data = used[:6]
        for kind, taken, flag in (
            (resource.RLIMIT_AS, mapped, "v"),
            (resource.RLIMIT_DATA, data, "d"),
        ):
            limit = resource.getrlimit(kind)[0]
            if limit != resource.RLIM_INFINITY:
                yield Room(max(limit - taken, 0), f"this process's limit (ulimit -{flag}) leaves")
        left = max(_group_memory() - (resident - shared), 0)
        if left < math.inf:
            yield Room(left, "the limit of this container or job leaves")


def _read(path: Path) -> str:
    try:
        return os.fsdecode(path.read_bytes())
    except OSError:
        return ""


def _groups(controller: str) -> Iterator[Path]:
    """The folders of this process's Linux control groups, of either version, and of those above."""
    entries = re.findall(r"^\d+:(.*?):(.*)", _read(_SELF / "cgroup"), re.MULTILINE)
    places = {name: Path(place) for names, place in entries for name in names.split(",")}
    for line in _read(_SELF / "mountinfo").splitlines():
        mount, _, system = line.partition(" - ")
        if system.startswith("cgroup2 "):
            place = places.get("")
        elif system.startswith("cgroup ") and controller in system.split()[-1].split(","):
            place = places.get(controller)
        else:
            continue
        # A container may see only the part of the tree below `root`. A space is written \040.
        root, folder = (
            Path(re.sub(r"\\([0-7]{3})", lambda code: chr(int(code[1], 8)), field))
            for field in mount.split()[3:5]
        )
        if place is not None and place.is_relative_to(root) and ".." not in place.parts:
            inside = place.relative_to(root)
            yield from (folder / level for level in (inside, *inside.parents))


def _numbers(folder: Path, *names: str) -> list[int]:
    """Those in a group's files. No limit is written as "max" or -1, and gives no number."""
    words = " ".join(_read(folder / name) for name in names).split()
    return [int(word) for word in words if word.isdecimal()]


@cache
def _group_memory() -> float:
    names = "memory.max", "memory.limit_in_bytes"
    limits = (limit for folder in _groups("memory") for limit in _numbers(folder, *names))
    return min(limits, default=math.inf)


@cache
def _group_cpus() -> float:
    names = "cpu.max", "cpu.cfs_quota_us", "cpu.cfs_period_us"
    pairs = (_numbers(folder, *names) for folder in _groups("cpu"))
    return min((pair[0] / pair[1] for pair in pairs if len(pair) == 2), default=math.inf)
