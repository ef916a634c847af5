"""The limits that Linux's control groups set, as in a container or a batch job.

Version 2 has one tree of groups, and version 1 has one for each controller. A group is bound by
the limits of all groups above it. The functions look for /proc and /sys under `root`.
"""

import math
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path

# The files with a limit, in both versions. Past memory.high a process is slowed to a crawl.
_MEMORY_LIMITS = ("memory.max", "memory.high", "memory.limit_in_bytes")
# The files that hold microseconds of processor time, and the period in which they may be used.
_QUOTA_FILES = (["cpu.max"], ["cpu.cfs_quota_us", "cpu.cfs_period_us"])


def memory_left(root: Path) -> Iterator[int]:
    """Yield the bytes that are left under each limit on memory."""
    for group in _groups(root, "memory"):
        for name in _MEMORY_LIMITS:
            with suppress(OSError, ValueError):  # there is no such file, or it says "max"
                limit = int((group / name).read_text())
                yield limit - _in_use(read_counters(group / "memory.stat"))


@cache
def processor_quota(root: Path) -> int | None:
    """Return how many processors' time we may use, rounded up, or None if there is no quota."""
    quotas = []
    for group in _groups(root, "cpu"):
        for names in _QUOTA_FILES:
            with suppress(OSError, ValueError):  # there is no such file, or it says "max"
                text = " ".join((group / name).read_text() for name in names)
                allowed, period = map(int, text.split())
                if allowed > 0:  # version 1 writes -1 for no quota
                    quotas.append(math.ceil(allowed / period))
    return min(quotas, default=None)


def read_counters(path: Path) -> dict[str, int]:
    """Return the numbers in a file of lines such as "MemAvailable: 123 kB", by name."""
    rows = (line.split() for line in path.read_text().splitlines())
    return {row[0].rstrip(":"): int(row[1]) for row in rows if len(row) > 1 and row[1].isdigit()}


def _in_use(counters: dict[str, int]) -> int:
    """Return the bytes that the system cannot take back. Shared memory has the files on a tmpfs."""
    is_version_1 = "total_rss" in counters or "total_shmem" in counters
    names = ("total_rss", "total_shmem") if is_version_1 else ("anon", "shmem")
    return sum(counters.get(name, 0) for name in names)


def _groups(root: Path, controller: str) -> Iterator[Path]:
    """Yield the folders of our group, and of each above it, that may have this controller."""
    try:
        memberships = (root / "proc/self/cgroup").read_text().splitlines()
    except OSError:
        return
    for line in memberships:
        _, controllers, name = line.split(":", 2)
        if not controllers:
            tree = root / "sys/fs/cgroup"
        elif controller in controllers.split(","):
            tree = root / "sys/fs/cgroup" / controller
        else:
            continue
        group = Path(name.lstrip("/"))
        for level in group, *group.parents:
            yield tree / level
