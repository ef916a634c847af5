"""The paper's Fig. 3: the coordinates that its algorithm computes, counted and by formula."""

import sys

import numpy as np
from matplotlib.figure import Figure

from pauli_cli.transform.paper import decompose_sparse

random = np.random.default_rng(0)
qubits = np.arange(1, 11)
n = 2.0**qubits


def counted(num_qubits: int, non_zeros: int) -> int:
    index = random.choice(4**num_qubits, non_zeros, replace=False)
    return decompose_sparse(index, random.normal(size=non_zeros), num_qubits)[2]


figure = Figure((4.6, 3.6), layout="constrained")
axes = figure.subplots()
for power in 1, 2, 3:
    axes.plot(qubits, n**power, "--", color="0.65", linewidth=0.8)
    axes.annotate(f"$N^{power}$", (10.15, n[-1] ** power), va="center", color="0.4", size=9)
cases = [
    (2, n**2 * qubits, r"$l=N^2$:  $N^2\log_2 N$", "#D55E00"),
    (1, 2 * (n - 1) * n, "$l=N$:  at most $2N(N-1)$", "#009E73"),
    (0, 2 * (n - 1), "$l=1$:  $2(N-1)$", "#0072B2"),
]
for power, formula, label, colour in cases:
    axes.plot(qubits, formula, color=colour, linewidth=1.2, label=label)
    counts = [counted(q, 2 ** (power * q)) for q in qubits.tolist()]
    axes.plot(qubits, counts, "D", color=colour, markersize=4)
axes.plot([], [], "D", color="0.3", markersize=4, label="counted, $l$ random non-zeros")
axes.set(yscale="log", xticks=qubits, xlim=(0.6, 10.9))
axes.set(xlabel=r"Qubits $Q=\log_2 N$", ylabel="Computed coordinates $L$")
axes.tick_params(which="both", direction="in", top=True, right=True)
axes.legend(frameon=False, fontsize=9)
for name in sys.argv[1:] or ["fig3.png"]:
    figure.savefig(name, dpi=200)
