"""How much memory and how many processors this process may use."""

import os
import resource
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from pauli_cli.runtime.errors import PauliError, whole_number
from pauli_cli.runtime.option_names import option

_UNITS = ("B", "KiB", "MiB", "GiB", "TiB", "PiB", "EiB")
_ALWAYS_THERE = 32 << 20
_CGROUP_FILES = {
    "": ("sys/fs/cgroup", "memory.max", "anon"),
    "memory": ("sys/fs/cgroup/memory", "memory.limit_in_bytes", "total_rss"),
}


def format_size(size: int) -> str:
    if size >= 1 << 70:
        return f"2^{size.bit_length() - 1} bytes"
    power = max(0, (size.bit_length() - 1) // 10)
    value = size / (1 << 10 * power)
    return f"{value:.{3 if value < 999 else 4}g} {_UNITS[power]}"


def available_threads() -> int:
    """The processors we may run on, up to a count that saturates any memory bus."""
    affinity = getattr(os, "sched_getaffinity", None)
    return min(16, len(affinity(0)) if affinity else os.cpu_count() or 1)


def thread_count(requested: int | None) -> int:
    if requested is None:
        return available_threads()
    if (count := whole_number("threads", requested)) < 1:
        raise PauliError(f"{option('threads')} is {requested}; give at least 1")
    return count


def available_memory(root: Path = Path("/")) -> int:
    """The least of free memory, a container's headroom, and what `ulimit` leaves."""
    limits = [os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")]
    with suppress(OSError, KeyError):
        limits.append(_counters(root / "proc/meminfo")["MemAvailable"] << 10)
    with suppress(OSError):
        limits += _cgroup_headroom(root)
    for kind, counter in (resource.RLIMIT_AS, "VmSize"), (resource.RLIMIT_DATA, "VmData"):
        limit = resource.getrlimit(kind)[0]
        if limit != resource.RLIM_INFINITY:
            with suppress(OSError, KeyError):
                limit -= _counters(root / "proc/self/status")[counter] << 10
            limits.append(limit)
    return max(0, min(limits))


def memory_budget(requested: int | None) -> int:
    """A quarter of what is available, unless the user chose; never more than most of it."""
    available = available_memory()
    return available // 4 if requested is None else min(requested, available * 9 // 10)


def require_memory(size: int, what: str, way_out: str) -> None:
    """Refuse up front what would otherwise end in the out-of-memory killer."""
    if size > _ALWAYS_THERE and size > (available := available_memory()):
        raise PauliError(
            f"{what} needs {format_size(size)} of memory and {format_size(available)} is "
            f"available; {way_out}"
        )


def require_budget(size: int, budget: int, what: str) -> None:
    if size > budget:
        require_memory(size, what, "use a larger machine or a smaller operator")
        raise PauliError(
            f"{what} needs {format_size(size)} of memory and the budget is "
            f"{format_size(budget)}; raise --memory"
        )


def _counters(path: Path) -> dict[str, int]:
    rows = (line.split() for line in path.read_text().splitlines())
    return {row[0].rstrip(":"): int(row[1]) for row in rows if len(row) > 1 and row[1].isdigit()}


def _cgroup_headroom(root: Path) -> Iterator[int]:
    """The limit less the memory that cannot be reclaimed, for our cgroup and those above it."""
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
