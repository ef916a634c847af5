"""How much memory and how many processors this process may use."""

import os
import resource
from contextlib import suppress
from pathlib import Path

from pauli_cli.runtime.containers import memory_left, processor_quota, read_counters
from pauli_cli.runtime.errors import PauliError, whole_number
from pauli_cli.runtime.option_names import option

_UNITS = ("B", "KiB", "MiB", "GiB", "TiB", "PiB", "EiB")
_ALWAYS_AVAILABLE = 32 << 20
_LARGER_MACHINE = "use a larger machine or a smaller operator"
"""So few bytes are granted without a look at the system, to keep small calls quick."""
_MOST_THREADS = 16  # they saturate a memory bus


def format_size(size: int) -> str:
    """Return a number of bytes as text, such as "1.5 GiB" or "512 B", in binary units."""
    if size >= 1 << 70:
        return f"2^{size.bit_length() - 1} bytes"
    power = max(0, (size.bit_length() - 1) // 10)
    value = size / 1024**power
    digits = 3 if value < 999 else 4
    return f"{value:.{digits}g} {_UNITS[power]}"


def available_threads(root: Path = Path("/")) -> int:
    """Return how many processors we may run on, within a container's quota, and up to 16."""
    affinity = getattr(os, "sched_getaffinity", None)
    processors = len(affinity(0)) if affinity else os.cpu_count() or 1
    return min(processors, processor_quota(root) or processors, _MOST_THREADS)


def thread_count(requested: int | None) -> int:
    """Return the number of threads that the user asked for, or else the default."""
    if requested is None:
        return available_threads()
    count = whole_number("threads", requested)
    if count < 1:
        raise PauliError(f"{option('threads')} is {requested}; give at least 1")
    return count


def available_memory(root: Path = Path("/")) -> int:
    """Return the bytes that we can still use: the least that system, cgroup and ulimit leave."""
    limits = [os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")]
    with suppress(OSError, KeyError):
        limits.append(read_counters(root / "proc/meminfo")["MemAvailable"] * 1024)
    limits += memory_left(root)
    for kind, counter in (resource.RLIMIT_AS, "VmSize"), (resource.RLIMIT_DATA, "VmData"):
        limit = resource.getrlimit(kind)[0]
        if limit != resource.RLIM_INFINITY:
            with suppress(OSError, KeyError):
                limit -= read_counters(root / "proc/self/status")[counter] * 1024
            limits.append(limit)
    return max(0, min(limits))


def memory_budget(requested: int | None) -> int:
    """Return the bytes to plan with: a quarter of those available, or as requested up to 90%."""
    available = available_memory()
    return available // 4 if requested is None else min(requested, available * 9 // 10)


def require_memory(size: int, what: str, way_out: str) -> None:
    """Refuse a step that needs more bytes than are available, before the system kills the run.

    `what` names the step in the message, and `way_out` says what the user can do.
    """
    if size <= _ALWAYS_AVAILABLE:
        return
    available = available_memory()
    if size > available:
        raise PauliError(
            f"{what} needs {format_size(size)} of memory and {format_size(available)} is "
            f"available; {way_out}"
        )


def require_budget(size: int, budget: int, what: str, way_out: str = "raise --memory") -> None:
    """Refuse a step, named by `what`, that needs more bytes than the budget.

    `way_out` is advised only if this machine allows a budget that is large enough.
    """
    if size <= budget:
        return
    require_memory(size, what, _LARGER_MACHINE)
    if size > memory_budget(size):
        way_out = _LARGER_MACHINE
    raise PauliError(
        f"{what} needs {format_size(size)} of memory and the budget is {format_size(budget)}; "
        f"{way_out}"
    )
