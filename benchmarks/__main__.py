"""python -m benchmarks [PART ...]"""

import sys
import tempfile
from importlib import import_module
from pathlib import Path

from pauli_cli.runtime.kernels import active
from pauli_cli.runtime.resources import available_threads

USUAL = (
    "to_qiskit",
    "transform",
    "arrays",
    "placement",
    "linear",
    "algebra",
    "products",
    "assemble",
    "files",
    "memory",
    "exact",
    "sectors",
    "sites",
    "vqe",
    "measuring",
    "accuracy",
    "twirling",
)
PARTS = (*USUAL, "beyond_memory")

parts = sys.argv[1:] or USUAL
if unknown := set(parts) - set(PARTS):
    sys.exit(f"no benchmark {', '.join(unknown)}; choose from {', '.join(PARTS)}")
print(f"kernel {active()}, {available_threads()} threads")
Path("build").mkdir(exist_ok=True)
for part in parts:
    print(f"\n## {part}", flush=True)
    with tempfile.TemporaryDirectory(dir="build") as folder:
        import_module(f"benchmarks.{part}").run(Path(folder))
