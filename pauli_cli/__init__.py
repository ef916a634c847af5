"""Any matrix as a sum of Pauli strings, and on to its ground-state energy."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from pauli_cli.runtime.version import __version__ as __version__

if TYPE_CHECKING:
    from pauli_cli.api.exact import diagonalize as diagonalize
    from pauli_cli.api.files import load as load
    from pauli_cli.api.files import save as save
    from pauli_cli.api.measurement import Measurement as Measurement
    from pauli_cli.api.measurement import plan_measurement as plan_measurement
    from pauli_cli.api.models import boson_hamiltonian as boson_hamiltonian
    from pauli_cli.api.pauli_sum import PauliSum as PauliSum
    from pauli_cli.api.products import assemble as assemble
    from pauli_cli.api.products import kron as kron
    from pauli_cli.api.results import Energies as Energies
    from pauli_cli.api.stacks import decompose_array as decompose_array
    from pauli_cli.api.stacks import reconstruct_array as reconstruct_array
    from pauli_cli.api.transforms import decompose as decompose
    from pauli_cli.api.transforms import reconstruct as reconstruct
    from pauli_cli.api.variational import vqe as vqe
    from pauli_cli.data.dropped import Dropped as Dropped
    from pauli_cli.data.results import Counts as Counts
    from pauli_cli.data.results import Energy as Energy
    from pauli_cli.data.results import Optimum as Optimum
    from pauli_cli.data.results import Samples as Samples
    from pauli_cli.runtime.errors import PauliError as PauliError
    from pauli_cli.runtime.errors import PauliWarning as PauliWarning

# Loaded on first use, so that a command imports only what it runs.
_HOMES = {
    "Counts": "data.results",
    "Dropped": "data.dropped",
    "Energies": "api.results",
    "Energy": "data.results",
    "Measurement": "api.measurement",
    "Optimum": "data.results",
    "PauliError": "runtime.errors",
    "PauliSum": "api.pauli_sum",
    "PauliWarning": "runtime.errors",
    "Samples": "data.results",
    "assemble": "api.products",
    "boson_hamiltonian": "api.models",
    "decompose": "api.transforms",
    "decompose_array": "api.stacks",
    "diagonalize": "api.exact",
    "kron": "api.products",
    "load": "api.files",
    "plan_measurement": "api.measurement",
    "reconstruct": "api.transforms",
    "reconstruct_array": "api.stacks",
    "save": "api.files",
    "vqe": "api.variational",
}
__all__ = list(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    value = globals()[name] = getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)
    return value


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
