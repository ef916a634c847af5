"""The transpiler stages that a backend names, for needs that its `Target` cannot state.

They run last, after folding. AQT's bring angles into a range that a gate's inverse may leave, and
IQM's add gates that have no inverse.
"""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from qiskit.transpiler import generate_preset_pass_manager

from pauli_cli.runtime.errors import PauliError, first_line
from pauli_cli.solvers.measuring.folding import folded_in_blocks, is_noiseless, without_folding
from pauli_cli.solvers.measuring.layout import DeviceLayout
from pauli_cli.solvers.measuring.plan import measured_qubits

_TRANSLATION, _SCHEDULING = "get_translation_stage_plugin", "get_scheduling_stage_plugin"


def has_own_stages(device: Any) -> bool:
    """Tell whether a Qiskit `BackendV2` names a translation or a scheduling stage."""
    return hasattr(device, _TRANSLATION) or hasattr(device, _SCHEDULING)


class OwnStagesLayout(DeviceLayout):
    """A layout whose finished circuits have passed through the backend's own stages."""

    def __init__(self, device: Any, circuit: Any) -> None:
        self._name = device.name
        with self._reporting_failure():
            translation = getattr(device, _TRANSLATION, lambda: None)()
        super().__init__(device, circuit, fallback_translation=translation)
        # Level 0 optimizes nothing, and the given layout leaves each qubit where it is.
        in_place = list(range(device.target.num_qubits)) if self._is_placed else None
        with self._reporting_failure():
            self._stages = generate_preset_pass_manager(
                0, backend=device, initial_layout=in_place, seed_transpiler=0
            )

    def at_noise_factors(self, circuit: Any, factors: Sequence[int]) -> list[Any]:
        plain = self._finished(circuit)

        def amplified(factor: int) -> Any:
            longer = self._finished(folded_in_blocks(circuit, factor, self.inverse))
            if _noisy_gates(plain) and _noisy_gates(longer) <= _noisy_gates(plain):
                raise without_folding(f"the transpiler stages of {self._name} undo the folding")
            return longer

        return [plain if factor == 1 else amplified(factor) for factor in factors]

    def calibration(self, qubits: list[int]) -> list[Any]:
        return [self._finished(circuit) for circuit in super().calibration(qubits)]

    def _finished(self, circuit: Any) -> Any:
        with self._reporting_failure():
            finished = self._stages.run(circuit)
        if measured_qubits(finished) != measured_qubits(circuit):
            raise PauliError(
                f"the transpiler stages of {self._name} measure other qubits than those that were "
                "chosen; use plan_measurement, and transpile its circuits yourself"
            )
        return finished

    @contextmanager
    def _reporting_failure(self) -> Iterator[None]:
        try:
            yield
        except Exception as error:  # providers' exceptions have no common base
            raise PauliError(
                f"the transpiler stages of {self._name} failed ({first_line(error)}); check that "
                "its provider's package is installed and fits this Qiskit"
            ) from error


def _noisy_gates(circuit: Any) -> int:
    """Count the gates on two qubits, or those with noise on one if there are no such."""
    return circuit.num_nonlocal_gates() or sum(not is_noiseless(gate) for gate in circuit.data)
