"""What Windows says of this process's memory and CPUs. It is imported there alone."""

import ctypes
import sys
from ctypes import byref, c_int64, c_size_t, c_uint32, c_uint64, c_void_p, sizeof

assert sys.platform == "win32"

_KERNEL = ctypes.WinDLL("kernel32")
_THIS_PROCESS = c_void_p(-1)
_EXTENDED_LIMITS, _LIMITS_PROCESS, _LIMITS_JOB = 9, 0x100, 0x200


class _Status(ctypes.Structure):  # MEMORYSTATUSEX
    _fields_ = (
        ("length", c_uint32),
        ("load", c_uint32),
        ("physical", c_uint64),
        ("free_physical", c_uint64),
        ("commit", c_uint64),
        ("free_commit", c_uint64),
        ("addresses", c_uint64),
        ("free_addresses", c_uint64),
        ("reserved", c_uint64),
    )


class _Job(ctypes.Structure):  # JOBOBJECT_EXTENDED_LIMIT_INFORMATION
    _fields_ = (
        ("times", c_int64 * 2),
        ("flags", c_uint32),
        ("working_set", c_size_t * 2),
        ("processes", c_uint32),
        ("affinity", c_size_t),
        ("classes", c_uint32 * 2),
        ("io", c_uint64 * 6),
        ("process_memory", c_size_t),
        ("job_memory", c_size_t),
        ("peaks", c_size_t * 2),
    )


def _status() -> _Status:
    status = _Status(length=sizeof(_Status))
    if not _KERNEL.GlobalMemoryStatusEx(byref(status)):
        raise ctypes.WinError()
    return status


def physical_memory() -> int:
    return _status().physical


def memory_left() -> int:
    """The least of the free addresses and the limits of any job, such as a container.

    What can be committed just now is no limit, as the page file grows.
    """
    limits, job = [_status().free_addresses], _Job()
    if _KERNEL.QueryInformationJobObject(None, _EXTENDED_LIMITS, byref(job), sizeof(job), None):
        limits += [job.process_memory] * bool(job.flags & _LIMITS_PROCESS)
        limits += [job.job_memory] * bool(job.flags & _LIMITS_JOB)
    return min(limits)


def allowed_cpus() -> int | None:
    """How many CPUs this process is confined to, if it is."""
    own, every = c_size_t(), c_size_t()
    _KERNEL.GetProcessAffinityMask(_THIS_PROCESS, byref(own), byref(every))
    return own.value.bit_count() if own.value != every.value else None
