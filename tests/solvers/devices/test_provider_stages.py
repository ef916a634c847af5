"""A backend's own transpiler stages run last, and leave the folds and the qubits as they are."""

import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.circuit import Gate, Measure, Parameter
from qiskit.circuit.library import CZGate, RGate, RXXGate, RZGate, SwapGate
from qiskit.converters import circuit_to_dag, dag_to_circuit
from qiskit.quantum_info import Operator
from qiskit.transpiler import InstructionProperties, PassManager, Target, TransformationPass
from qiskit.transpiler.passes import InverseCancellation, Optimize1qGatesDecomposition
from qiskit.transpiler.preset_passmanagers.plugin import PassManagerStagePluginManager
from vendor_stand_in import TERMS, Ions, assert_close

from pauli_cli import PauliError, vqe
from pauli_cli.solvers.devices.own_stages import OwnStagesLayout


class Rewrite(TransformationPass):
    """Replaces each gate by those that `rule(operation, qubits)` lists, if it lists any."""

    def __init__(self, rule):
        super().__init__()
        self.rule = rule

    def run(self, dag):
        old = dag_to_circuit(dag)
        new = old.copy_empty_like()
        for gate in old.data:
            qubits = [old.find_bit(qubit).index for qubit in gate.qubits]
            parts = self.rule(gate.operation, qubits)
            for operation, places in [(gate.operation, qubits)] if parts is None else parts:
                new.append(operation, places, gate.clbits)
        return circuit_to_dag(new)


@pytest.fixture
def with_stage(monkeypatch):
    """Return a function that gives a backend a stage, as if a plugin of it were installed."""
    installed = PassManagerStagePluginManager.get_passmanager_stage
    own = {}

    def find(manager, stage, name, *rest, **keywords):
        if name == "own":
            return PassManager(own[stage])
        return installed(manager, stage, name, *rest, **keywords)

    def add(backend, stage, *passes):
        own[stage] = list(passes)
        setattr(backend, f"get_{stage}_stage_plugin", lambda: "own")
        return backend

    monkeypatch.setattr(PassManagerStagePluginManager, "get_passmanager_stage", find)
    return add


def in_range(operation, qubits):
    """Turn RX into R, and make the angle of each pulse positive."""
    if operation.name == "rx":
        (angle,) = operation.params
        return [(RGate(abs(angle), np.pi * (angle < 0)), qubits)]
    if operation.name == "rxx" and operation.params[0] < 0:
        flip = (RZGate(np.pi), qubits[:1])
        return [flip, (RXXGate(-operation.params[0]), qubits), flip]
    return None


def like_aqt(with_stage):
    """Its stage also merges each run of one-qubit gates into one pulse."""
    merge = Optimize1qGatesDecomposition(basis=["rx", "rz"])
    return with_stage(Ions(), "scheduling", merge, Rewrite(in_range))


def sent(backend):
    return [circuit for circuits, _ in backend.calls for circuit in circuits]


@pytest.mark.parametrize("mitigation", ["none", "zne", "reference"])
def test_every_angle_comes_into_range(with_stage, mitigation):
    ions = like_aqt(with_stage)
    assert_close(vqe(TERMS, ions, mitigation=mitigation, depth=1, shots=3000, seed=0).energies[0])
    pulses = [gate for each in sent(ions) for gate in each.data if gate.name in ("r", "rxx")]
    assert pulses and all(gate.params[0] >= 0 for gate in pulses)
    assert all(gate.params[1] in (0, np.pi) for gate in pulses if gate.name == "r")


def test_a_stage_that_merges_gates_leaves_each_pulse_folded(with_stage):
    circuit = QuantumCircuit(3)
    for qubit in range(3):
        circuit.u(0.3 + qubit, 0.5, 0.7, qubit)
        circuit.cx(qubit, (qubit + 1) % 3)
    layout = OwnStagesLayout(like_aqt(with_stage), circuit)
    factors = 1, 3, 5
    versions = layout.at_noise_factors(layout.fit([circuit])[0], factors)
    for factor, version in zip(factors, versions, strict=True):
        assert Operator(version).equiv(Operator(circuit))
        for name in "r", "rxx":
            assert version.count_ops()[name] == factor * versions[0].count_ops()[name]


class Star(Ions):
    """Like IQM's: a CZ needs its first qubit moved to a resonator, which is wire 3."""

    def __init__(self, pair_gate=None):
        super().__init__()
        self._target = Target(num_qubits=4)
        errors = {(0, 1): 0.2, (1, 0): 0.2, (1, 2): 0.01, (2, 1): 0.01, (0, 3): 0.3}
        pairs = {pair: InstructionProperties(error=error) for pair, error in errors.items()}
        self._target.add_instruction(pair_gate or CZGate(), pairs)
        for gate in RGate(Parameter("θ"), Parameter("φ")), Measure():
            self._target.add_instruction(gate, {(qubit,): None for qubit in range(4)})

    def run(self, circuits, shots):
        known = {"move": SwapGate(), "phase_flip": CZGate()}
        plain = Rewrite(lambda gate, qubits: [(known.get(gate.name, gate), qubits)])
        job = super().run([plain(circuit) for circuit in circuits], shots)
        self.calls[-1] = circuits, shots
        return job


def through_resonator(operation, qubits):
    move = (Gate("move", 2, []), [qubits[0], 3])  # it has no definition, and so no inverse
    return [move, (operation, [3, qubits[1]]), move] if operation.name == "cz" else None


@pytest.mark.parametrize("stage", ["translation", "scheduling"])
def test_gates_without_an_inverse_are_added_after_folding(with_stage, stage):
    star = with_stage(Star(), stage, Rewrite(through_resonator))
    result = vqe({"ZZ": 1, "XX": 0.5}, star, mitigation="zne", depth=1, shots=500, seed=0)
    assert result.energies[0].energy == pytest.approx(-1.5)
    assert sorted(result.samples[0].qubits) == [1, 2]
    plain, folded, *_ = (circuit.count_ops() for circuit in sent(star))
    assert folded["cz"] in (3 * plain["cz"], 5 * plain["cz"])
    assert folded["move"] == 2 * folded["cz"]
    for circuit in sent(star):
        used = {circuit.find_bit(qubit).index for gate in circuit.data for qubit in gate.qubits}
        assert used <= {1, 2, 3}


class PhaseFlip(Gate):
    """A CZ under another name, with a matrix and no inverse."""

    def __init__(self):
        super().__init__("phase_flip", 2, [])

    def __array__(self, dtype=None, copy=None):
        return np.diag([1, 1, 1, -1 + 0j])


def to_phase_flip(operation, qubits):
    """Translate into a gate for which Qiskit knows no rule, and into R."""
    hadamard = [RGate(np.pi / 2, np.pi / 2), RGate(np.pi, 0)]
    if operation.name == "cx":
        turn = [(gate, qubits[1:]) for gate in hadamard]
        return [*turn, (PhaseFlip(), qubits), *turn]
    gates = {"h": hadamard, "x": hadamard[1:]}.get(operation.name)
    if operation.name == "ry":
        gates = [RGate(operation.params[0], np.pi / 2)]
    return gates and [(gate, qubits) for gate in gates]


def test_gates_that_only_the_backend_s_translation_reaches(with_stage):
    merge = Optimize1qGatesDecomposition(basis=["r"])
    star = Star(PhaseFlip())
    with_stage(star, "translation", Rewrite(to_phase_flip), merge)
    assert_close(vqe(TERMS, star, depth=1, shots=3000, seed=0).energies[0])
    with pytest.raises(
        PauliError, match=r"phase_flip of ions has no inverse.*readout or reference"
    ):
        vqe(TERMS, star, depth=1, mitigation="zne", seed=0)


def without_barriers(operation, qubits):
    return [] if operation.name == "barrier" else None


def on_the_next_qubit(operation, qubits):
    return [(operation, [(qubit + 1) % 4 for qubit in qubits])]


def failing(operation, qubits):
    raise KeyError("no such pulse")


CANCEL = [Optimize1qGatesDecomposition(basis=["r"]), InverseCancellation([CZGate()])]


@pytest.mark.parametrize(
    ("passes", "words"),
    [
        ([Rewrite(without_barriers), *CANCEL], "undo the folding.*readout or reference"),
        ([Rewrite(on_the_next_qubit)], "measure other qubits"),
        ([Rewrite(failing)], r"stages of ions failed \(no such pulse\)"),
    ],
)
def test_a_stage_that_spoils_the_plan_is_refused_before_any_job(with_stage, passes, words):
    star = with_stage(Star(), "scheduling", *passes)
    with pytest.raises(PauliError, match=words):
        vqe(TERMS, star, mitigation="zne", depth=1, seed=0)
    assert not star.calls


def test_a_stage_that_is_not_installed():
    with pytest.raises(PauliError, match=r"stages of ions failed \(.*missing"):
        vqe(TERMS, Ions(get_scheduling_stage_plugin=lambda: "missing"), depth=1)
