"""How much memory and how many processors this process may use."""

import os
import resource
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from pauli_cli.runtime.errors import PauliError, whole_number
from pauli_cli.runtime.option_names import option

_UNITS = ("B", "KiB", "MiB", "GiB", "TiB", "PiB", "EiB")
_ALWAYS_AVAILABLE = 32 << 20
"""So few bytes are granted without a look at the system, to keep small calls quick."""
# For cgroup v2 and v1, by controller: the mount, the file of the limit, and the counter of use.
_CGROUP_FILES = {
    "": ("sys/fs/cgroup", "memory.max", "anon"),
    "memory": ("sys/fs/cgroup/memory", "memory.limit_in_bytes", "total_rss"),
}


def format_size(size: int) -> str:
    """Return a number of bytes as text, such as "1.5 GiB" or "512 B", in binary units."""
    if size >= 1 << 70:
        return f"2^{size.bit_length() - 1} bytes"
    power = max(0, (size.bit_length() - 1) // 10)
    value = size / 1024**power
    digits = 3 if value < 999 else 4
    return f"{value:.{digits}g} {_UNITS[power]}"


def available_threads() -> int:
    """Return how many processors we may run on, up to the 16 that saturate a memory bus."""
    affinity = getattr(os, "sched_getaffinity", None)
    return min(16, len(affinity(0)) if affinity else os.cpu_count() or 1)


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
        limits.append(_counters(root / "proc/meminfo")["MemAvailable"] * 1024)
    with suppress(OSError):
        limits += _cgroup_headroom(root)
    for kind, counter in (resource.RLIMIT_AS, "VmSize"), (resource.RLIMIT_DATA, "VmData"):
        limit = resource.getrlimit(kind)[0]
        if limit != resource.RLIM_INFINITY:
            with suppress(OSError, KeyError):
                limit -= _counters(root / "proc/self/status")[counter] * 1024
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


def require_budget(size: int, budget: int, what: str) -> None:
    """Refuse a step, named by `what`, that needs more bytes than the budget."""
    if size > budget:
        require_memory(size, what, "use a larger machine or a smaller operator")
        raise PauliError(
            f"{what} needs {format_size(size)} of memory and the budget is "
            f"{format_size(budget)}; raise --memory"
        )


def _counters(path: Path) -> dict[str, int]:
    """Return the numbers in a file of lines such as "MemAvailable: 123 kB", by name."""
    rows = (line.split() for line in path.read_text().splitlines())
    return {row[0].rstrip(":"): int(row[1]) for row in rows if len(row) > 1 and row[1].isdigit()}


def _cgroup_headroom(root: Path) -> Iterator[int]:
    """Yield the limit less the unreclaimable memory, for our cgroup and each above it."""
    for line in (root / "proc/self/cgroup").read_text().splitlines():
        _, controller, name = line.split(":", 2)
        if controller not in _CGROUP_FILES:
            continue
        mount, limit_file, counter = _CGROUP_FILES[controller]
        group = Path(name.lstrip("/"))
        for level in (group, *group.parents):
            folder = root / mount / level
            with suppress(OSError, ValueError):  # not mounted, or the limit is "max"
                limit = int((folder / limit_file).read_text())
                yield limit - _counters(folder / "memory.stat").get(counter, 0)
