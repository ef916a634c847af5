#!/usr/bin/env bash
# The paper's Section IV: interacting bosons, from the Hamiltonian to the ground-state energy.
set -euo pipefail
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT

pauli build-hamiltonian --coupling 100 | pauli inject --delta 100 | pauli transform - "$work/terms.h5"
pauli show "$work/terms.h5" --top 5
echo
pauli diagonalize "$work/terms.h5" --levels 3
echo
pauli vqe "$work/terms.h5" --backend statevector --backend aer --seed 1
