#!/usr/bin/env bash
# The transform's tests, on a copy of the package whose kernel is built with ASan and UBSan (GCC).
set -euo pipefail
python=${1:-python}
root=$(cd "$(dirname "$0")/.." && pwd)
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT

cp -r "$root"/{pauli_cli,tests,docs,pyproject.toml} "$work"
cd "$work"
rm -f pauli_cli/runtime/*.so
include=$("$python" -c "import sysconfig; print(sysconfig.get_path('include'))")
flags=(-std=c++17 -O1 -g1 -fPIC -ffp-contract=off -fsanitize=address,undefined -fno-sanitize-recover=all)
printf '%s\n' pauli_cli/native/*.cpp | xargs -P2 -I{} g++ "${flags[@]}" -I"$include" -c {} -o {}.o
g++ -shared -pthread "${flags[@]}" pauli_cli/native/*.o -o pauli_cli/runtime/_native.abi3.so

export ASAN_OPTIONS=detect_leaks=0
LD_PRELOAD="$(g++ -print-file-name=libasan.so) $(g++ -print-file-name=libstdc++.so)"
export LD_PRELOAD
"$python" -c "import os, pauli_cli.runtime._native as native; assert native.__file__.startswith(os.getcwd())"
"$python" -m pytest -q --capture=sys tests/transform tests/placement tests/stages/test_out_of_core.py \
    tests/data/test_qiskit_tables.py \
    tests/operators/sites tests/operators/test_{pairs,quanta}.py \
    tests/solvers/exact/test_{product,sectors,sites,wide}.py tests/solvers/vqe/test_circuits.py \
    tests/io/foreign/text/test_{terms,look_alikes}.py
