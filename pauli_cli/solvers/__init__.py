"""Ground-state energies: exact diagonalization, and VQE from the ansatz to the device."""
