"""`plan_measurement`, with counts from Qiskit's statevector of the circuits that it gives."""

import warnings

import numpy as np
import pytest
from oracles import matrix_of, random_matrix, random_terms, spin_chain
from qiskit import QuantumCircuit, transpile
from qiskit.circuit.library import efficient_su2
from qiskit.quantum_info import SparsePauliOp, Statevector
from qiskit_aer import AerSimulator

from pauli_cli import PauliError, PauliSum, PauliWarning, assemble, decompose, plan_measurement

both_kinds = pytest.mark.parametrize("kind", ["qubitwise", "xor"])
TERMS = random_terms(4, 60, weight=4)


def some_state(qubits, seed=0, size=3.0):
    circuit = efficient_su2(qubits, reps=2)
    angles = np.random.default_rng(seed).uniform(-size, size, circuit.num_parameters)
    return circuit.assign_parameters(angles)


def value_of(terms, circuit):
    return Statevector(circuit).expectation_value(SparsePauliOp.from_list(terms.items())).real


def probabilities(plan, preparation):
    circuits = plan.circuits(preparation)
    return [Statevector(c.remove_final_measurements(False)).probabilities() for c in circuits]


def as_counts(numbers):
    width = len(numbers).bit_length() - 1
    return {f"{outcome:0{width}b}": count for outcome, count in enumerate(numbers) if count}


def limit(plan, preparation):
    """The estimate's mean and its true standard error, from 10^12 times the planned shots."""
    pairs = zip(probabilities(plan, preparation), plan.shots, strict=True)
    result = plan.estimate(as_counts(np.rint(1e12 * shots * each)) for each, shots in pairs)
    return result.energy, 1e6 * result.std_error


@both_kinds
@pytest.mark.parametrize("near", [None, 0, "0b1011"])
@pytest.mark.parametrize("seed", range(2))
def test_the_estimate_is_unbiased_whatever_near_was(kind, near, seed):
    plan, state = plan_measurement(TERMS, 5000, measurement=kind, near=near), some_state(4, seed)
    assert limit(plan, state)[0] == pytest.approx(value_of(TERMS, state), abs=1e-9)


@both_kinds
@pytest.mark.parametrize(("total", "near", "size"), [(5000, 0, 0.1), (5000, 6, 3), (120, None, 3)])
def test_the_standard_error_is_the_scatter(kind, total, near, size):
    plan, state = (
        plan_measurement(TERMS, total, measurement=kind, near=near),
        some_state(4, 0, size),
    )
    random, pairs = (
        np.random.default_rng(0),
        list(zip(plan.shots, probabilities(plan, state), strict=True)),
    )
    rows = [plan.estimate(as_counts(random.multinomial(*p)) for p in pairs) for _ in range(300)]
    truth = value_of(TERMS, state)
    scores = np.array([(row.energy - truth) / row.std_error for row in rows])
    assert abs(scores.mean()) < 0.2 and 0.87 < scores.std() < 1.15
    assert (rows[0].shots, rows[0].circuits) == (sum(plan.shots), len(plan.shots))


@both_kinds
def test_the_shots_are_whole_and_too_few_are_refused(kind):
    least = 2 * len(plan_measurement(TERMS, 1000, measurement=kind).shots)
    for total in least, least + 1, 1001, 1e15:
        shots = plan_measurement(TERMS, total, measurement=kind, near=3).shots
        assert {type(each) for each in shots} == {int} and min(shots) >= 2 and sum(shots) == total
    with pytest.raises(PauliError, match=f"at least {least} shots"):
        plan_measurement(TERMS, least - 1, measurement=kind)


@both_kinds
def test_the_right_bit_string_lowers_the_error(kind):
    """Hopping cancels between equal bits, and the field does not fluctuate."""
    terms = spin_chain(5) | {("I" * k + "Z").ljust(5, "I"): 5.0 for k in range(5)}
    state = QuantumCircuit(5)
    state.x([0, 1])
    state.ry(0.1, range(5))
    errors = [
        limit(plan_measurement(terms, 10_000, measurement=kind, near=near), state)[1]
        for near in ("0b00011", None)
    ]
    assert errors[0] < 0.8 * errors[1]


def test_sharing_terms_beats_the_best_shots_for_the_plain_groups():
    state = some_state(4)
    vector, deviations = Statevector(state).data, []
    for group in PauliSum.from_labels(TERMS).groups():
        image = matrix_of(dict(group)) @ vector
        deviations.append(np.sqrt(np.vdot(image, image).real - np.vdot(vector, image).real ** 2))
    assert limit(plan_measurement(TERMS, 10_000), state)[1] < sum(deviations) / 100


@both_kinds
def test_ninety_qubits_work_as_four(kind):
    places, terms = [0, 31, 64, 89], random_terms(4, 12, weight=4)
    wide = SparsePauliOp.from_list(terms.items()).apply_layout(places, 90)
    plan = plan_measurement(wide, 2000, measurement=kind, near=2**89 + 2**31)
    assert plan.shots == plan_measurement(terms, 2000, measurement=kind, near="0b1010").shots

    circuits = plan.circuits(QuantumCircuit(90).compose(some_state(4), places))
    counts = []
    for circuit in circuits:  # its gates, moved back to four qubits
        small = QuantumCircuit(4)
        for gate in circuit.remove_final_measurements(False).data:
            small.append(
                gate.operation, [places.index(circuit.qubits.index(q)) for q in gate.qubits]
            )
        counts.append({})
        for outcome, probability in enumerate(Statevector(small).probabilities()):
            number = sum(((outcome >> k) & 1) << place for k, place in enumerate(places))
            counts[-1][f"{number:090b}"] = round(1e12 * probability)
    assert plan.estimate(counts).energy == pytest.approx(value_of(terms, some_state(4)), abs=1e-9)


@both_kinds
def test_a_state_entangled_over_ninety_qubits_on_aer(kind):
    ghz = QuantumCircuit(90)
    ghz.h(0)
    ghz.cx(range(89), range(1, 90))
    terms = {"X" * 90: 1, "Y" + "X" * 88 + "Y": 2, "Z" + "I" * 88 + "Z": 4, "I" * 90: 8}
    plan, simulator = (
        plan_measurement(terms, 40, measurement=kind),
        AerSimulator(method="stabilizer"),
    )
    runs = zip(plan.circuits(ghz), plan.shots, strict=True)
    result = plan.estimate(simulator.run(c, shots=n).result().get_counts() for c, n in runs)
    assert result.energy == pytest.approx(1 - 2 + 4 + 8) and result.std_error < 1e-12


def test_a_placed_matrix_is_measured_on_its_own_qubits():
    matrix, vector = random_matrix(3, "hermitian"), np.array([0.6, 0, 0.8j])
    terms, state = decompose(matrix, placement="gray"), QuantumCircuit(2)
    state.prepare_state(terms.place(vector))
    energy, _ = limit(plan_measurement(terms, 1000), state)
    assert energy == pytest.approx(np.vdot(vector, matrix @ vector).real)


@pytest.mark.parametrize("scale", [1e-200, 1e200])
def test_any_scale(scale):
    plan = plan_measurement({label: scale * c for label, c in TERMS.items()}, 1000, near=0)
    energy, error = limit(plan, some_state(4))
    assert energy / scale == pytest.approx(value_of(TERMS, some_state(4)))
    assert 0.01 < error / scale < 10


def test_the_estimate_of_a_cut_sum_says_so():
    plan = plan_measurement(PauliSum.from_labels({"Z": 1, "X": 0.25}).cut(max_terms=1), 10)
    with pytest.warns(PauliWarning, match="1 term with 1-norm 0.25"):
        assert plan.estimate({"1": 10}).energy == -1


def test_a_constant_takes_no_circuit():
    plan = plan_measurement(3 * np.eye(2), 100)
    assert plan.shots == plan.circuits(QuantumCircuit(1)) == [] and plan.estimate([]).energy == 3


def test_parameters_stay_free_and_final_measurements_are_replaced():
    ansatz = efficient_su2(2, reps=1).measure_all(inplace=False)
    (circuit,) = plan_measurement({"XZ": 1}, 10).circuits(ansatz)
    assert circuit.parameters == ansatz.parameters and circuit.num_clbits == 2
    assert circuit.count_ops()["measure"] == 2 == ansatz.count_ops()["measure"]


def test_circuits_that_are_refused():
    plan, measuring = plan_measurement({"XZ": 1}, 10), QuantumCircuit(2, 1)
    measuring.measure(0, 0)
    measuring.cx(0, 1)
    moved = transpile(some_state(2), coupling_map=[[0, 1], [1, 0]], initial_layout=[1, 0])
    cases = {"3 qubits": QuantumCircuit(3), "middle": measuring, "moved": moved}
    cases |= {"cannot be read": "h", "type int": 3}
    for words, circuit in cases.items():
        with pytest.raises(PauliError, match=words):
            plan.circuits(circuit)


@pytest.mark.parametrize(
    ("counts", "words"),
    [
        ([], "2 circuits, and there are counts of 0"),
        ({"00": 5}, "counts of 1"),
        (None, "list"),
        ([{"00": 5}, [5, 0, 0, 0]], "circuit 1 are of the type list"),
        ([{"00": 5}, {"000": 5}], "'000'.* 2 bits"),
        ([{"00": 5}, {"0": 5}], "2 bits"),
        ([{"00": 5}, {3: 5}], "2 bits"),
        ([{"00": 5}, {0: 5}], "outcome 0, of the type int.* 2 bits"),
        ([{"00": 5}, {"00": 10**30}], "shots or more"),
        ([{"00": 5}, {"0x": 5}], "2 bits"),
        ([{"00": 0.5, "11": 0.5}, {"00": 5}], "whole numbers"),
        ([{"00": 5, "11": -1}, {"00": 5}], "whole numbers"),
        ([{"00": 5}, {"00": 1}], "fewer than 2"),
    ],
)
def test_counts_that_are_refused(counts, words):
    with pytest.raises(PauliError, match=words):
        plan_measurement({"XX": 1, "ZZ": 1}, 100).estimate(counts)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"near": "|0011>"}, "0b0011"),
        ({"near": "0b10000"}, "4 qubits"),
        ({"near": -1}, "4 qubits"),
        ({"near": [0, 1]}, "4 sites"),
        ({"measurement": "shared"}, "qubitwise, xor"),
        ({"total_shots": 100.5}, "whole number"),
        ({"total_shots": 1e16}, "at most"),
        ({"operator": {"XY": 1j}}, "not Hermitian"),
    ],
)
def test_plans_that_are_refused(options, words):
    with pytest.raises(PauliError, match=words):
        plan_measurement(**{"operator": TERMS, "total_shots": 1000} | options)


@pytest.mark.parametrize("kind", ["qubitwise", "xor"])
@pytest.mark.parametrize(
    "options", [{}, {"factors": (3, 3)}, {"factors": (3, 3), "placement": "gray"}, {"qubits": 5}]
)
def test_shots_on_the_padding_get_a_warning(kind, options):
    terms = decompose(np.diag(np.arange(9.0) ** 2) + np.eye(9, k=3) + np.eye(9, k=-3), **options)
    plan, width = plan_measurement(terms, 1000, measurement=kind), terms.num_qubits
    for string in range(1 << width):
        state = QuantumCircuit(width)
        state.prepare_state(string)
        circuits = [each.remove_final_measurements(inplace=False) for each in plan.circuits(state)]
        counts = [
            {key: round(64 * p) for key, p in Statevector(each).probabilities_dict().items()}
            for each in circuits
        ]
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            plan.estimate(counts)
        is_padding = string not in terms.positions
        if kind == "xor" or not is_padding:  # only "xor" is sure to measure all qubits in Z at once
            assert any("on the padding" in str(each.message) for each in caught) == is_padding


def test_a_site_that_is_measured_in_z_shows_its_padding_at_any_width():
    n, hop = np.diag([0.0, 1, 2]), np.array([[0, 1], [1, 0]])
    plan = plan_measurement(assemble([(1, {0: n, 40: hop})], [3] * 40 + [2]), 10)
    with pytest.warns(PauliWarning, match="4 of the 10 shots of circuit 0 lie on the padding"):
        plan.estimate({"0" * 81: 6, "11" + "0" * 79: 4})


def test_a_small_anti_hermitian_part_is_dropped_with_a_notice(caplog):
    with caplog.at_level("INFO", "pauli_cli"):
        plan_measurement({"Z": 1, "X": 1e-8j}, 10)
    assert "took the Hermitian part" in caplog.text
