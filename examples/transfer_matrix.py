"""The Pauli transfer matrix of a four-qubit channel in one call, checked against Qiskit's."""

import numpy as np
from qiskit.quantum_info import PTM, SuperOp, random_quantum_channel

import pauli_cli

side = 2**4
channel = SuperOp(random_quantum_channel(side, rank=4, seed=1))


def transfer_matrix(superoperator: np.ndarray) -> np.ndarray:
    """R[i, j] = Tr(P_i · E(P_j))/2^Q, for a channel E that acts on a matrix's stacked columns."""
    paulis = pauli_cli.reconstruct_array(np.eye(side**2))
    images = (paulis.mT.reshape(side**2, -1) @ superoperator.T).reshape(paulis.shape).mT
    return pauli_cli.decompose_array(images, hermitian=True).T


if __name__ == "__main__":
    ours, theirs = transfer_matrix(channel.data), PTM(channel).data
    print(f"shape {ours.shape}, largest difference {np.abs(ours - theirs).max():.1e}")
