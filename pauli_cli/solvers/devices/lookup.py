"""Opening the backends that the user has chosen."""

import sys
from collections.abc import Sequence
from difflib import get_close_matches
from typing import Any

from pauli_cli.runtime.errors import PauliError, listing, quoted
from pauli_cli.runtime.qiskit_import import import_qiskit
from pauli_cli.solvers.devices.ibm.backend import Purchase, is_ibm
from pauli_cli.solvers.devices.noise_models import fake_devices
from pauli_cli.solvers.devices.provider_options import ProviderOptions
from pauli_cli.solvers.measuring.backend import Backend

STATEVECTOR = "statevector"
"""This name asks for the state's exact energy, which takes no backend."""
_ONLY_BY_COMMAND = "jobs on IBM's hardware must be recorded on disk; run them with 'pauli vqe'"


def open_backends(
    chosen: Sequence[Any],
    num_qubits: int,
    purchase: Purchase | None = None,
    options: ProviderOptions | None = None,
) -> dict[int, Backend]:
    """Return the backends by their place among those chosen, which is their row in the result.

    Each is a name or a Qiskit `BackendV2`. IBM's devices need a `purchase`, which bills and records
    their jobs. The `options` go to each `BackendV2`.
    """
    options = options or ProviderOptions()
    if all(isinstance(each, str) for each in chosen):
        options.require_none()
    backends = {}
    for row, each in enumerate(chosen):
        if each == STATEVECTOR:
            continue
        import_qiskit()
        if isinstance(each, str):
            backend = _open(each, row, num_qubits, purchase)
        else:
            backend = _adopt(each, options)
        if backend.num_qubits < num_qubits:
            raise PauliError(
                f"the operator needs {num_qubits} qubits and {backend.name} has "
                f"{backend.num_qubits}; choose a larger backend"
            )
        backends[row] = backend
    return backends


def _adopt(device: Any, options: ProviderOptions) -> Backend:
    """Return the user's own Qiskit backend as one of ours."""
    from qiskit.providers import BackendV2

    from pauli_cli.solvers.devices.provider import ProviderBackend

    if not isinstance(device, BackendV2):
        raise PauliError(
            f"a backend is of the type {type(device).__name__}; give a name, or an instance of "
            "Qiskit's BackendV2"
        )
    client = sys.modules.get("qiskit_ibm_runtime")  # without it, this is none of its devices
    if client and isinstance(device, client.IBMBackend):
        raise PauliError(_ONLY_BY_COMMAND)
    return ProviderBackend(device, options)


def _open(name: str, row: int, num_qubits: int, purchase: Purchase | None) -> Backend:
    """Return the backend of this name. Each module is imported only if it is used."""
    if is_ibm(name):
        if purchase is None:
            raise PauliError(_ONLY_BY_COMMAND)
        return purchase.open_backend(name, row, num_qubits)

    from pauli_cli.solvers.devices.aer import IdealAer, NoisyAer

    if name == IdealAer.name:
        return IdealAer()
    fakes = fake_devices() if name.startswith("fake") else {}
    if name in fakes:
        return NoisyAer(fakes[name]())
    real = ["ibm", "ibm_NAME"] if purchase else []
    near = get_close_matches(name, [STATEVECTOR, "aer", *real[:1], *fakes])
    kinds = [STATEVECTOR, "aer", "fake_NAME (such as fake_santiago)", *real]
    raise PauliError(
        f"there is no backend {quoted(name)}; try {listing(near or kinds)}, or see 'pauli backends'"
    )
