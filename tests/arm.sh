#!/usr/bin/env bash
# The kernel's tests on an emulated ARM64. It needs Debian, whose arm64 Python it unpacks into a
# folder; nothing is installed on the system.
set -euo pipefail
python=$1 work=$2
root=$(cd "$(dirname "$0")/.." && pwd)
for tool in qemu-aarch64 aarch64-linux-gnu-g++; do
    command -v $tool > /dev/null ||
        { echo "$tool is missing; apt-get install qemu-user g++-aarch64-linux-gnu" >&2; exit 1; }
done

if [ ! -e "$work/ready" ]; then
    mkdir -p "$work"/{apt/lists/partial,apt/archives/partial,system}
    touch "$work/apt/status"
    apt=(apt-get -qq -o APT::Architecture=arm64 -o APT::Architectures=arm64 -o Debug::NoLocking=1
         -o APT::Sandbox::User="$(id -un)" -o Dir::Cache="$work/apt" -o Dir::State="$work/apt"
         -o Dir::State::status="$work/apt/status")
    "${apt[@]}" update
    "${apt[@]}" install --download-only --no-install-recommends python3 libpython3-dev libstdc++6
    for package in "$work"/apt/archives/*.deb; do dpkg-deb -x "$package" "$work/system"; done
    [ -e "$work/system/lib" ] || ln -s usr/lib "$work/system/lib"
    version=$(readlink "$work/system/usr/bin/python3")
    "$python" -m pip install --quiet --quiet --target "$work/packages" --only-binary :all: \
        --python-version "${version#python}" --platform manylinux_2_28_aarch64 \
        --platform manylinux2014_aarch64 click h5py hypothesis numpy pytest qiskit \
        scipy threadpoolctl
    touch "$work/ready"
fi

rm -rf "$work/copy" && mkdir "$work/copy"
cp -r "$root"/{pauli_cli,tests,pyproject.toml} "$work/copy"
cd "$work/copy"
rm -f pauli_cli/*.so
include=$work/system/usr/include
aarch64-linux-gnu-g++ -std=c++17 -O3 -fPIC -ffp-contract=off -shared -pthread \
    -I"$include/$(readlink "$work/system/usr/bin/python3")" -idirafter "$include" \
    pauli_cli/native/*.cpp -o pauli_cli/runtime/_native.abi3.so

PYTHONPATH=$work/packages OPENBLAS_NUM_THREADS=1 \
    qemu-aarch64 -L "$work/system" "$work/system/usr/bin/python3" -m pytest -q \
    tests/transform/{kernel,sparse,dense} tests/solvers/exact/test_product.py \
    tests/transform/cut/test_cut.py::test_magnitudes_are_summed_exactly_at_any_scale
