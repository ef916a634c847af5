"""A provider's backend for the tests. It runs on Aer, and keeps a record of its calls."""

import numpy as np
from qiskit.circuit import Measure, Parameter
from qiskit.circuit.library import RGate, RXXGate, RZGate
from qiskit.providers import BackendV2, Options
from qiskit.transpiler import Target
from qiskit_aer import AerSimulator

TERMS = {"ZZ": 1, "XI": 1, "IX": 1}
EXACT = -np.sqrt(5)


class Ions(BackendV2):
    """Four qubits with AQT's gates between all of them. It has no limit but the given `stated`."""

    max_circuits = None

    def __init__(self, **stated):
        super().__init__(name="ions")
        self.calls, self.keywords, self.noise = [], [], None
        self._target = Target(num_qubits=4)
        theta, phi = Parameter("θ"), Parameter("φ")
        for gate in RZGate(theta), RGate(theta, phi), RXXGate(theta), Measure():
            self._target.add_instruction(gate)
        vars(self).update(stated)

    target = property(lambda self: self._target)
    _default_options = classmethod(lambda cls: Options(shots=100))

    def run(self, circuits, shots, **keywords):
        self.calls.append((circuits, shots))
        self.keywords.append(keywords)
        simulator = AerSimulator(noise_model=self.noise)
        return simulator.run(circuits, shots=shots, seed_simulator=len(self.calls))

    @property
    def shots(self):
        """The shots of each call."""
        return [shots for _, shots in self.calls]


def assert_close(row, expected=EXACT):
    assert abs(row.energy - expected) < 4 * row.std_error < 0.4, row
