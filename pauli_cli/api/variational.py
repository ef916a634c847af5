"""`vqe`."""

from collections.abc import Iterable, Mapping
from typing import Any

from pauli_cli.api.pauli_sum import unwrap, unwrap_observables
from pauli_cli.api.results import Energies, as_energies
from pauli_cli.solvers.devices.lookup import open_backends
from pauli_cli.solvers.devices.provider_options import ProviderOptions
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
    quanta: int | None = None,
    level: int = 0,
    observe: Mapping[str, Any] | None = None,
    run_options: Mapping[str, Any] | None = None,
    max_shots: int | None = None,
) -> Energies:
    """Find the ground-state energy of a Hermitian `PauliSum` or matrix, by VQE.

    A circuit is optimized on a perfect simulator, and its state is then measured on each backend.
    docs/vqe.md explains the choices, and docs/backends.md those for a provider's backend. IBM's
    hardware is left to `pauli vqe`, as that command keeps the job ids on disk.

    Args:
        operator: the Hamiltonian, as terms or as a matrix.
        backend: "statevector", "aer", the name of a noise model such as "fake_santiago", any
            provider's Qiskit `BackendV2`, or a list of these. Each gets a row in `energies`.
        optimizer: "lbfgs", "powell" or "cobyla".
        depth: the layers of a layered circuit, or the most rotations of an adaptive one. With
            None, it is the shortest circuit that is found to reach the optimum.
        shots: the shots for each circuit.
        total_shots: the shots for the whole energy, in place of `shots`. A circuit with more
            scatter gets more of them.
        mitigation: the correction for noise: "none", "readout", "zne", "exponential", "reference"
            or "auto". With None, a noisy backend gets "readout".
        measurement: which terms share a circuit: "auto", "qubitwise", "xor" or "shared".
        seed: makes a simulated run repeatable. With None, one is drawn.
        ansatz: "layered", "adaptive", "auto", or your own `QuantumCircuit` or OpenQASM file. The
            values of its free parameters come back as the result's `optimum.parameters`.
        tolerance: stops the search once the energy seems to be so close to the lowest.
        hermitian: takes the Hermitian part, (A + A†)/2, of any operator.
        particles: finds the lowest level with so many particles.
        quanta: finds the lowest level in which the sites' levels add up to this.
        level: finds this level, counted from 0.
        observe: further operators by name, which are measured in the same state.
        run_options: keywords for the `run` of each `BackendV2`, such as `{"verbatim": True}` on
            Amazon Braket.
        max_shots: the most shots that one job of a `BackendV2` may give a circuit, for a provider
            whose limit pauli cannot read. A circuit with more is sent several times.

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
        quanta=quanta,
        level=level,
    )
    options = ProviderOptions.checked(run_options, max_shots)
    terms = prepare_terms(unwrap(operator), hermitian)
    observables = prepare_observables(unwrap_observables(observe), terms.space)
    backends = open_backends(chosen, terms.num_qubits, options=options)
    return as_energies(run_vqe(terms, observables, backends, settings, RunState.fresh(seed)))
