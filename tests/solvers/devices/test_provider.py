"""Backends that the user brings, as Qiskit `BackendV2` objects."""

from unittest.mock import Mock

import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.circuit import Measure, Parameter
from qiskit.circuit.library import RXGate, RZGate, SXGate, iSwapGate
from qiskit.providers import BackendV2, Options
from qiskit.providers.basic_provider import BasicSimulator
from qiskit.providers.fake_provider import GenericBackendV2
from qiskit.quantum_info import Operator, Statevector
from qiskit.transpiler import InstructionProperties, Target
from qiskit_aer import AerSimulator
from qiskit_aer.noise import NoiseModel, ReadoutError, depolarizing_error

from pauli_cli import PauliError, PauliSum, PauliWarning, vqe
from pauli_cli.solvers.measuring.folding import folded
from pauli_cli.solvers.measuring.layout import DeviceLayout

TERMS = PauliSum.from_labels({"ZZ": 1, "XI": 1, "IX": 1})
EXACT = -np.sqrt(5)


class Vendor(BackendV2):
    """A line of three qubits with iSWAP and RX, small limits, and a record of its calls."""

    max_circuits = 3

    def __init__(self, tilt=0.0, one_qubit=None, least_shots=1):
        super().__init__(name="vendor")
        self.calls, self._tilt, self._target = [], tilt, Target(num_qubits=3)
        errors = {(0, 1): 0.2, (1, 0): 0.2, (1, 2): 0.01, (2, 1): 0.01}
        self._add(iSwapGate(), errors)
        for gate in one_qubit or RXGate(Parameter("a")), RZGate(Parameter("b")), Measure():
            self._add(gate, {(qubit,): 0.001 for qubit in range(3)})
        self.options.set_validator("shots", (least_shots, 1000))

    def _add(self, gate, errors):
        properties = {place: InstructionProperties(error=each) for place, each in errors.items()}
        self._target.add_instruction(gate, properties)

    target = property(lambda self: self._target)
    _default_options = classmethod(lambda cls: Options(shots=100))

    def run(self, circuits, shots):
        """Without noise, but with each qubit turned by `tilt` before it is read."""
        assert len(circuits) <= self.max_circuits and shots <= 1000
        self.calls.append((circuits, shots))
        tilted = [circuit.copy_empty_like() for circuit in circuits]
        for circuit, copy in zip(circuits, tilted, strict=True):
            for gate in circuit.data:
                place = tuple(map(circuit.qubits.index, gate.qubits))
                assert gate.name == "barrier" or self.target.instruction_supported(gate.name, place)
                if gate.name == "measure":
                    copy.rx(self._tilt, gate.qubits)
                if gate.name == "iswap":  # which Aer lacks
                    copy.unitary(gate.matrix, gate.qubits)
                else:
                    copy.append(gate)
        return AerSimulator().run(tilted, shots=shots, seed_simulator=len(self.calls))


def assert_close(row, expected=EXACT):
    assert abs(row.energy - expected) < 4 * row.std_error < 0.4, row


@pytest.mark.parametrize("mitigation", ["none", "zne", "reference"])
def test_the_circuits_run_on_the_object_within_its_limits(mitigation):
    vendor = Vendor()
    result = vqe(TERMS, vendor, mitigation=mitigation, depth=1, total_shots=12_000, seed=0)
    (row,), samples = result.energies, result.samples[0]
    assert_close(row)
    assert (row.backend, row.mitigation) == ("vendor", mitigation) and row.shots <= 12_000
    run = sum(shots * len(circuits) for circuits, shots in vendor.calls)
    assert run == sum(each.counts.sum() for each in samples.counts)
    assert sorted(samples.qubits) == [1, 2] and len(samples.job_ids) == len(vendor.calls)


def test_the_energy_is_that_of_the_object_s_counts():
    result = vqe({"Z": 1}, Vendor(tilt=1.0), mitigation="none", seed=0)
    assert_close(result.energies[0], -np.cos(1.0))
    assert "standard errors" in result.warnings[0]


@pytest.mark.parametrize("one_qubit", [None, SXGate()])
def test_folding_keeps_to_the_native_gates(one_qubit):
    vendor, circuit = Vendor(one_qubit=one_qubit), QuantumCircuit(2)
    circuit.ry(0.3, 0)
    circuit.cx(0, 1)
    layout = DeviceLayout(vendor, circuit)
    (fitted,) = layout.fit([circuit])
    longer = folded(fitted, 3, layout.inverse)
    assert longer.count_ops()["iswap"] == 3 * fitted.count_ops()["iswap"]
    assert set(longer.count_ops()) <= set(vendor.target.operation_names)
    assert Operator(longer).equiv(Operator(fitted))


def test_objects_and_names_in_one_list_with_a_seed():
    def run():
        backends = [GenericBackendV2(3, seed=1), "statevector", AerSimulator(), BasicSimulator()]
        return vqe(TERMS, backends, shots=2000, depth=1, seed=1, observe={"x": {"XI": 1}})

    result = run()
    names = ["generic_backend_3q", "statevector", "aer_simulator", "basic_simulator"]
    assert [row.backend for row in result.energies] == names
    for row in result.energies:
        assert abs(row.energy - EXACT) <= 4 * row.std_error + 0.05
        assert row.observables["x"] == pytest.approx(-2 / np.sqrt(5), abs=0.06)
    assert run().energies == result.energies


def test_a_simulator_s_own_noise_is_mitigated_without_known_rates():
    noise = NoiseModel()
    noise.add_all_qubit_quantum_error(depolarizing_error(0.06, 2), "cx")
    noise.add_all_qubit_readout_error(ReadoutError([[0.97, 0.03], [0.05, 0.95]]))
    rows = {
        name: vqe(TERMS, AerSimulator(noise_model=noise), mitigation=name, shots=30_000, seed=0)
        for name in ("none", "readout", "auto")
    }
    errors = {name: result.energies[0].energy - EXACT for name, result in rows.items()}
    assert errors["none"] > errors["readout"] + 0.1 > 0.18
    assert_close(rows["auto"].energies[0])
    assert abs(errors["auto"]) < 0.04


def test_without_error_rates_the_circuit_is_not_shortened():
    chain = {"ZZI": 1, "IZZ": 1, "XII": 0.05, "IXI": 0.05, "IIX": 0.05}
    result = vqe(chain, AerSimulator(), ansatz="adaptive", shots=100, seed=0)
    assert result.optimum.above_optimum is None
    energy = Statevector(result.circuit()).expectation_value(
        PauliSum.from_labels(chain).to_qiskit()
    )
    assert energy == pytest.approx(result.exact_energy, abs=1e-6)


def test_refusals():
    class Broken(Vendor):
        def run(self, circuits, shots):
            raise RuntimeError("out of helium")

    choosy = Vendor(least_shots=500)
    cases = {
        "out of helium": (TERMS, Broken()),
        "4 qubits and vendor has 3": ({"XXXX": 1}, Vendor()),
        "at least 500 shots": (TERMS, choosy),
        "type int.*BackendV2": (TERMS, 5),
        "an instance of": (TERMS, [AerSimulator]),
    }
    for words, arguments in cases.items():
        with pytest.raises(PauliError, match=words):
            vqe(*arguments, shots=100, depth=1)
    assert not choosy.calls


class Altered(Vendor):
    """Its counts pass through a function, and it keeps its jobs."""

    def __init__(self, alter):
        super().__init__()
        self.jobs, self._alter = [], alter

    def run(self, circuits, shots):
        result, job = super().run(circuits, shots).result(), Mock()
        job.result().get_counts = lambda place: self._alter(result.get_counts(place))
        self.jobs.append(job)
        return job


@pytest.mark.parametrize(
    ("alter", "words"),
    [
        (lambda counts: {key: n / 100 for key, n in counts.items()}, "whole numbers"),
        (lambda counts: {}, "fewer than 2"),
        (lambda counts: {key + "0": n for key, n in counts.items()}, "2 bits"),
        (lambda counts: {hex(int(key, 2)): n for key, n in counts.items()}, "2 bits"),
        (lambda counts: {" ".join(key): n for key, n in counts.items()}, "2 bits"),
    ],
)
def test_a_backend_s_counts_are_checked(alter, words):
    with pytest.raises(PauliError, match=f"^the counts from vendor .*{words}"):
        vqe(TERMS, Altered(alter), shots=100, depth=1, mitigation="none", seed=0)


def test_missing_shots_give_a_warning():
    with pytest.warns(PauliWarning, match="vendor returned 20 of the 200 shots"):
        vqe(TERMS, Altered(lambda counts: {"00": 10}), shots=100, depth=1, mitigation="none")


def test_an_interrupt_cancels_the_jobs():
    vendor = Altered(Mock(side_effect=KeyboardInterrupt))
    with pytest.raises(KeyboardInterrupt):
        vqe(TERMS, vendor, shots=100, depth=1, seed=0)
    assert len(vendor.jobs) > 1 and all(job.cancel.called for job in vendor.jobs)


def test_a_real_ibm_device_stays_with_the_command(server):
    from qiskit_ibm_runtime import QiskitRuntimeService

    with pytest.raises(PauliError, match="pauli vqe"):
        vqe(TERMS, QiskitRuntimeService().backend("ibm_quiet"))
    assert not server.jobs
