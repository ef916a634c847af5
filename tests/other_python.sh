#!/usr/bin/env bash
# The quick tests on another Python, with the package built and installed for it.
set -euo pipefail
python=$1 work=$2
root=$(cd "$(dirname "$0")/.." && pwd)
"$python" -m venv "$work"
install=("$work/bin/python" -m pip install --quiet)
quick=("$work/bin/pytest" --numprocesses auto --maxprocesses 4 --dist loadfile -m "not slow")
cd "$root"
"${install[@]}" "pip>=25.1"

if "$python" -c "import sys, sysconfig; sys.exit(not sysconfig.get_config_var('Py_GIL_DISABLED'))"; then
    # Qiskit has no build for a free-threaded Python, so the tests that need it are skipped.
    "${install[@]}" click h5py matplotlib numpy rich scipy threadpoolctl
    "${install[@]}" hypothesis pandas pytest pytest-xdist setuptools sympy
    "${install[@]}" --no-deps .
    quick+=(-p without_qiskit)
else
    "${install[@]}" --group test .
fi
OPENBLAS_NUM_THREADS=1 "${quick[@]}"
