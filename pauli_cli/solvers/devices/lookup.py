"""The backends by name: simulators, the noise models of IBM's devices, and the devices."""

from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from difflib import get_close_matches
from typing import TYPE_CHECKING, Any

import numpy as np

from pauli_cli.data.results import Counts
from pauli_cli.runtime.errors import PauliError, listing, quoted
from pauli_cli.runtime.qiskit_import import import_qiskit

if TYPE_CHECKING:
    from pauli_cli.solvers.devices.ibm.service import Service

LOCAL = ("statevector", "aer")


@dataclass(frozen=True)
class Backend:
    name: str
    device: Any = None
    """Qiskit's description of a device, fake or real; None for a noiseless simulator."""
    service: "Service | None" = None


def is_hardware(name: str) -> bool:
    return name == "ibm" or name.startswith("ibm_")


def open_backend(
    name: str, num_qubits: int, instance: str | None = None, tag: str | None = None
) -> Backend:
    """`tag` is that of a job that an earlier run has sent to it."""
    if name != "statevector":
        import_qiskit()
    if name in LOCAL:
        return Backend(name)
    if is_hardware(name):
        service = open_service(instance, tag)
        device = service.device(name, num_qubits)
        backend = Backend(device.name, device, service)
    else:
        backend = Backend(name, _fake_device(name))
    if backend.device.num_qubits < num_qubits:
        raise PauliError(
            f"the operator needs {num_qubits} qubits and {backend.name} has "
            f"{backend.device.num_qubits}; choose a larger backend"
        )
    return backend


def open_service(instance: str | None, tag: str | None) -> "Service":
    from pauli_cli.solvers.devices.ibm.service import Service

    service = Service(instance)
    if tag:
        service.follow(tag)
    return service


def fake_devices() -> dict[str, Any]:
    """The classes that describe IBM's devices, by name."""
    from qiskit_ibm_runtime import fake_provider

    classes: list[Any] = [
        value for value in vars(fake_provider).values() if isinstance(value, type)
    ]
    return {cls.backend_name: cls for cls in classes if getattr(cls, "backend_name", None)}


def _fake_device(name: str) -> Any:
    fakes = fake_devices() if name.startswith("fake") else {}
    if name in fakes:
        return fakes[name]()
    near = get_close_matches(name, [*LOCAL, "ibm", *fakes])
    choices = listing(near or [*LOCAL, "fake_NAME (such as fake_santiago)", "ibm", "ibm_NAME"])
    raise PauliError(f"there is no backend {quoted(name)}; try {choices}, or see 'pauli backends'")


def merged(parts: Iterable[Mapping[int, int]]) -> Counts:
    total: Counter[int] = Counter()
    for part in parts:
        total.update(part)
    outcomes = sorted(total)
    return Counts(np.array(outcomes, np.int64), np.array([total[k] for k in outcomes], np.int64))
