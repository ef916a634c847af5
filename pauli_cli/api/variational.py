"""`vqe`."""

from collections.abc import Iterable, Mapping
from typing import Any

from pauli_cli.api.pauli_sum import unwrap, unwrap_observables
from pauli_cli.api.results import Energies, as_energies
from pauli_cli.solvers.devices.lookup import open_backends
from pauli_cli.solvers.devices.run_state import RunState
from pauli_cli.solvers.runs.vqe_run import run_vqe
from pauli_cli.solvers.vqe.problem import prepare_observables, prepare_terms
from pauli_cli.solvers.vqe.settings import Settings


def vqe(
    operator: Any,
    backend: Any = "aer",
    *,
    optimizer: str = "lbfgs",
    depth: int | None = None,
    shots: int = 8192,
    total_shots: int | None = None,
    mitigation: str | None = None,
    measurement: str = "auto",
    seed: int | None = None,
    ansatz: Any = "layered",
    tolerance: float | None = None,
    hermitian: bool = False,
    particles: int | None = None,
    level: int = 0,
    observe: Mapping[str, Any] | None = None,
) -> Energies:
    """Find the ground-state energy of a Hermitian `PauliSum` or matrix, by VQE.

    The arguments are the options of `pauli vqe`, which docs/vqe.md explains. IBM's hardware is
    left to that command, as it keeps the job ids on disk.

    Args:
        backend: a name, any provider's Qiskit `BackendV2`, or a list of these.
        ansatz: a name, or your own `QuantumCircuit` or OpenQASM file. The values of its free
            parameters come back as the result's `optimum.parameters`.

    >>> round(vqe([[1, 2], [2, 1]], "statevector").energies[0].energy, 9)
    -1.0
    """
    is_several = isinstance(backend, Iterable) and not isinstance(backend, str)
    chosen = list(backend) if is_several else [backend]
    settings = Settings(
        backends=tuple(getattr(each, "name", each) for each in chosen),
        optimizer=optimizer,
        depth=depth,
        shots=shots,
        total_shots=total_shots,
        mitigation=mitigation,
        measurement=measurement,
        seed=seed,
        ansatz=ansatz,
        tolerance=tolerance,
        hermitian=hermitian,
        particles=particles,
        level=level,
    )
    terms = prepare_terms(unwrap(operator), hermitian)
    observables = prepare_observables(unwrap_observables(observe), terms.space)
    backends = open_backends(chosen, terms.num_qubits)
    return as_energies(run_vqe(terms, observables, backends, settings, RunState.fresh(seed)))
