import os

import pytest

from pauli_cli.runtime.resources import available_memory, available_threads


@pytest.mark.parametrize(
    ("membership", "folder", "limit", "counter"),
    [
        ("0::/jobs/ours", "", "memory.max", "anon"),
        ("4:memory:/jobs/ours", "memory", "memory.limit_in_bytes", "total_rss"),
    ],
)
def test_a_containers_limit_is_respected(tmp_path, membership, folder, limit, counter):
    files = {
        "proc/meminfo": "MemAvailable: 1000000 kB\n",
        "proc/self/cgroup": f"9:cpu:/\n{membership}\n",
        f"sys/fs/cgroup/{folder}/jobs/ours/{limit}": "max\n",
        f"sys/fs/cgroup/{folder}/jobs/{limit}": "500000000\n",
        f"sys/fs/cgroup/{folder}/jobs/memory.stat": f"file 300000000\n{counter} 100000000\n",
    }
    assert available_memory(container(tmp_path, files)) == 400_000_000


def container(root, files):
    for name, text in files.items():
        (root / name).parent.mkdir(parents=True, exist_ok=True)
        (root / name).write_text(text)
    return root


def test_the_limit_at_which_a_container_is_throttled_counts_too(tmp_path):
    files = {
        "proc/self/cgroup": "0::/ours\n",
        "sys/fs/cgroup/ours/memory.max": "max\n",
        "sys/fs/cgroup/ours/memory.high": "300000000\n",
        "sys/fs/cgroup/ours/memory.stat": "anon 100000000\n",
    }
    assert available_memory(container(tmp_path, files)) == 200_000_000


@pytest.mark.parametrize(
    ("membership", "folder", "limit", "counter"),
    [
        ("0::/", "", "memory.max", "shmem"),
        ("4:memory:/", "memory", "memory.limit_in_bytes", "total_shmem"),
    ],
)
def test_shared_memory_is_not_available(tmp_path, membership, folder, limit, counter):
    files = {
        "proc/self/cgroup": f"{membership}\n",
        f"sys/fs/cgroup/{folder}/{limit}": "500000000\n",
        f"sys/fs/cgroup/{folder}/memory.stat": f"file 450000000\n{counter} 400000000\n",
    }
    assert available_memory(container(tmp_path, files)) == 100_000_000


@pytest.mark.parametrize(
    ("membership", "files", "expected"),
    [
        ("0::/jobs/ours", {"jobs/ours/cpu.max": "max 100000", "jobs/cpu.max": "250000 100000"}, 3),
        ("0::/", {"cpu.max": "5000 100000"}, 1),
        ("0::/", {"cpu.max": "max 100000"}, 8),
        (
            "3:cpu,cpuacct:/",
            {"cpu/cpu.cfs_quota_us": "200000", "cpu/cpu.cfs_period_us": "100000"},
            2,
        ),
        ("3:cpu,cpuacct:/", {"cpu/cpu.cfs_quota_us": "-1", "cpu/cpu.cfs_period_us": "100000"}, 8),
    ],
)
def test_a_container_s_share_of_processors(tmp_path, monkeypatch, membership, files, expected):
    monkeypatch.setattr(os, "sched_getaffinity", lambda process: set(range(8)), raising=False)
    files = {f"sys/fs/cgroup/{name}": f"{text}\n" for name, text in files.items()}
    root = container(tmp_path, files | {"proc/self/cgroup": f"{membership}\n"})
    assert available_threads(root) == expected
