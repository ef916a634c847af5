import pytest

from pauli_cli.runtime.resources import available_memory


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
    for name, text in files.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    assert available_memory(tmp_path) == 400_000_000
