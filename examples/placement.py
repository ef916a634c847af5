"""Draws a boson Hamiltonian before and after `placement="auto"`: python placement.py OUT.png"""

import sys

import numpy as np
from matplotlib.figure import Figure

import pauli_cli

matrix = pauli_cli.boson_hamiltonian(100, modes=(2, 2, 2), particles=3)
rows, columns = matrix.nonzero()

figure = Figure(figsize=(8, 4.4), layout="constrained")
for axes, placement in zip(figure.subplots(1, 2), ("binary", "auto"), strict=True):
    terms = pauli_cli.decompose(matrix, placement=placement)
    down, across = terms.positions[rows], terms.positions[columns]
    classes, colours = np.unique(down ^ across, return_inverse=True)
    axes.scatter(across, down, c=colours % 20, cmap="tab20", s=3, marker="s", linewidths=0)
    size = 2**terms.num_qubits
    axes.set(xlim=(-1, size), ylim=(size, -1), aspect=1, xlabel="bit string of the column")
    axes.set_title(f"{placement}: {len(classes)} XOR classes, {terms.num_terms:,} terms")
figure.axes[0].set_ylabel("bit string of the row")
figure.savefig(sys.argv[1], dpi=110)
