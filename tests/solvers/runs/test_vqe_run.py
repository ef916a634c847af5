import re
from itertools import permutations
from pathlib import Path

import h5py
import numpy as np
import pytest
from oracles import PAULI, matrix_of, random_matrix
from qiskit import qasm2
from qiskit.circuit.library import real_amplitudes
from qiskit.quantum_info import Statevector

from pauli_cli import PauliError, PauliSum, boson_hamiltonian, decompose, load, vqe
from pauli_cli.solvers.runs import vqe_run


def demo(coupling=100):
    return decompose(boson_hamiltonian(coupling), delta=100)


def ground(matrix):
    return np.linalg.eigvalsh(matrix)[0]


@pytest.mark.parametrize("coupling", [0, 1, 10, 100, 500])
@pytest.mark.parametrize("seed", range(3))
def test_the_default_reaches_the_exact_energy(coupling, seed):
    result, exact = (
        vqe(demo(coupling), "statevector", seed=seed),
        ground(boson_hamiltonian(coupling).toarray()),
    )
    assert result.energies[0].energy == pytest.approx(exact, abs=1e-6)
    assert result.exact_energy == pytest.approx(exact) and not result.warnings


@pytest.mark.parametrize(
    "matrix", [PAULI["Y"], random_matrix(7, "hermitian"), 1e-12 * random_matrix(4, "hermitian")]
)
def test_a_complex_ground_state_is_reached(matrix):
    exact, sampled = vqe(matrix, ["statevector", "aer"], seed=0).energies
    assert exact.energy == pytest.approx(ground(matrix), rel=1e-6, abs=0)
    assert abs(sampled.energy - exact.energy) <= 4 * sampled.std_error + 1e-9 * abs(exact.energy)


@pytest.mark.parametrize(
    ("terms", "depth"),
    [
        ({"ZII": 1, "IXI": 1, "IIX": 2}, 0),
        ({"XX": 1, "ZZ": 1}, 1),
        ({"I" * k + "X" + "I" * (9 - k): 1 for k in range(10)}, 0),
    ],
)
def test_the_shallowest_circuit_is_chosen(terms, depth):
    result = vqe(PauliSum.from_labels(terms), "statevector", seed=0)
    assert result.optimum.depth == depth
    assert result.energies[0].energy == pytest.approx(-sum(terms.values()))


def test_the_papers_protocol(cli):
    cli("build-hamiltonian h.h5")
    cli("transform h.h5 t.h5 --delta 100")
    protocol = "--optimizer powell --depth 4 --measurement qubitwise --seed 1"
    result = cli.json(
        f"vqe t.h5 e.h5 {protocol} --backend statevector --backend aer --backend fake_santiago"
    )
    ideal, simulated, noisy = result["energies"]
    circuit = real_amplitudes(4, "linear", reps=4).assign_parameters(np.ravel(result["angles"]))
    assert ideal["energy"] == pytest.approx(
        Statevector(circuit).expectation_value(demo().to_qiskit())
    )
    assert 0 < ideal["energy"] - 0.5545778175 < 0.02
    assert min(result["history"]) == ideal["energy"]
    assert abs(simulated["energy"] - ideal["energy"]) < 4 * simulated["std_error"]
    assert noisy["energy"] > ideal["energy"] + 0.3
    assert (simulated["mitigation"], noisy["mitigation"]) == ("none", "readout")
    assert noisy["shots"] == simulated["shots"] == 8192 * noisy["circuits"]
    assert load("e.h5").as_json() == result
    with h5py.File("e.h5") as file:
        assert file["samples/1/count"][()].sum() == simulated["shots"]


def test_cobyla():
    result = vqe([[1, 2], [2, -1]], "statevector", optimizer="cobyla", seed=0)
    assert result.energies[0].energy == pytest.approx(-np.sqrt(5), abs=1e-5)


@pytest.mark.parametrize(
    "options",
    [{"shots": 300, "measurement": "qubitwise"}, {"total_shots": 5000, "measurement": "xor"}],
)
def test_the_standard_error_is_the_scatter_over_seeds(options):
    matrix = random_matrix(4, "symmetric")
    rows = [vqe(matrix, depth=1, seed=seed, **options).energies[0] for seed in range(100)]
    scores = np.array([(row.energy - ground(matrix)) / row.std_error for row in rows])
    assert abs(scores.mean()) < 0.35 and 0.8 < scores.std() < 1.2


def test_a_seed_repeats_a_run_and_is_recorded_if_none_was_given(cli):
    np.save("a.npy", random_matrix(4, "symmetric"))
    command = "vqe a.npy e.h5 --backend aer --backend aer --backend fake_santiago"
    first = cli.json(command)
    seed = cli.json("show e.h5")["provenance"][-1]["parameters"]["seed"]
    assert cli.json(f"{command} --seed {seed}") == first
    assert cli.json(f"{command} --seed {seed + 1}") != first


def test_total_shots_are_split_by_variance():
    terms = PauliSum.from_labels({"ZI": 10, "XI": 10, "IY": 0.01})
    result = vqe(terms, total_shots=100_000, measurement="xor", seed=0)
    spent = sorted(int(counts.sum()) for _, counts in result.samples[0].counts)
    assert 99_000 < sum(spent) == result.energies[0].shots <= 100_000
    assert spent[0] < 1000 and spent[1] == pytest.approx(spent[2], rel=0.03)


@pytest.mark.parametrize(
    ("labels", "circuits"), [(["XXX", "XYY", "YXY", "YYX"], 1), (["XII", "IXI", "IIX", "XXI"], 1)]
)
def test_the_scheme_with_less_error_is_taken(labels, circuits):
    terms = PauliSum.from_labels(dict.fromkeys(labels, 1.0) | {"ZZZ": 1.5})
    errors = {
        scheme: vqe(terms, total_shots=50_000, measurement=scheme, seed=0).energies[0]
        for scheme in ("auto", "xor", "qubitwise")
    }
    assert errors["auto"].circuits == circuits + 1
    assert errors["auto"].std_error == min(errors["xor"].std_error, errors["qubitwise"].std_error)


def test_the_improved_protocol_on_the_santiago_noise_model(cli):
    errors = {"none": [], "readout": [], "zne": []}
    for coupling in 50, 200:
        cli(f"build-hamiltonian h.h5 --coupling {coupling}")
        cli("transform h.h5 t.h5 --block-of 0 --delta low")
        for mitigation, found in errors.items():
            options = f"--depth 2 --mitigation {mitigation} --total-shots 250000 --seed {coupling}"
            (row,) = cli.json(f"vqe t.h5 --backend fake_santiago {options}")["energies"]
            assert row["shots"] <= 250_000
            found.append(abs(row["energy"] - ground(boson_hamiltonian(coupling).toarray())))
    assert max(errors["zne"]) < 0.15 < min(errors["readout"])
    assert np.all(np.less(errors["readout"], errors["none"]))


def test_a_device_without_a_long_enough_line_is_routed():
    terms = PauliSum.from_labels({"XXXXX": 1, "ZZIII": 0.5, "IIIZZ": 0.25})
    result = vqe(terms, "fake_vigo", depth=1, mitigation="zne", seed=0)
    assert result.energies[0].energy == pytest.approx(result.optimum.energy, abs=0.15)


@pytest.mark.parametrize(
    ("matrix", "energy"), [(7 * np.eye(4), 7), (7 * np.eye(3), 7), (np.zeros((8, 8)), 0)]
)
def test_a_constant_costs_no_shots(matrix, energy):
    rows = vqe(matrix, ["aer", "fake_santiago"], mitigation="zne").energies
    assert [row.mitigation for row in rows] == ["none", "zne"]  # so it stays on its curve in a plot
    for row in rows:
        assert (row.energy, row.std_error, row.shots) == (energy, 0, 0)


@pytest.mark.parametrize("order", list(permutations(["II", "ZI", "IZ"])))
def test_the_constant_is_not_lost_in_grouping(cli, order):
    Path("t.txt").write_text("".join(f"{label} 1\n" for label in order))
    rows = cli.json("vqe t.txt --backend statevector --backend aer --seed 0")["energies"]
    assert [row["energy"] for row in rows] == pytest.approx([-1, -1])


def test_hermitian_to_round_off_is_accepted():
    result = vqe([[1, 0.25 + 1e-16j], [0.25, -1]], "statevector", seed=0)
    assert result.energies[0].energy == pytest.approx(-np.hypot(1, 0.25))


def test_warnings(cli):
    Path("bell.txt").write_text("XX 1\nZZ 1\n")
    said = cli("vqe bell.txt --depth 0 --backend statevector --seed 0").err
    assert "stalled 1 above" in said and "--ansatz adaptive" in said


@pytest.mark.parametrize("ansatz", ["layered", "adaptive"])
@pytest.mark.parametrize("offset", [0, 1e6])
def test_padding_below_the_ground_energy_is_not_found(cli, ansatz, offset):
    np.save("a.npy", np.diag([4, 5, 9]) + offset * np.eye(3))
    cli(f"inject a.npy c.h5 --delta {offset}")
    result = cli.json(f"vqe c.h5 --backend statevector --seed 0 --ansatz {ansatz}")
    assert not result["warnings"] and result["optimized_energy"] - offset == pytest.approx(4)


def test_a_cut_that_couples_the_padding_is_compared_like_with_like(cli):
    cli("build-hamiltonian h.h5")
    cli("transform h.h5 t.h5 --max-terms 70")
    result, whole = (
        cli.json("vqe t.h5 --backend statevector --seed 0"),
        matrix_of(load("t.h5").items()),
    )
    assert result["exact_energy"] == pytest.approx(ground(whole))
    assert 0 <= result["optimized_energy"] - result["exact_energy"] + 1e-12 < 1e-6
    (warning,) = result["warnings"]
    assert "a cut has coupled" in warning and f"{ground(whole[:15, :15]):.8g}"[:-1] in warning


def test_a_group_that_couples_the_padding_is_not_blamed_on_a_cut():
    group = decompose([[0, 0, 0], [0, 0, 1], [0, 1, 0]], delta=0).groups()[0]
    warnings = " ".join(vqe(group, "statevector", seed=0).warnings)
    assert "the sum couples the padding" in warnings and "cut" not in warnings


@pytest.mark.parametrize("kind", ["symmetric", "hermitian"])
@pytest.mark.parametrize("ansatz", ["layered", "adaptive"])
def test_the_circuit_is_handed_over(cli, ansatz, kind):
    matrix = random_matrix(8, kind)
    np.save("a.npy", matrix)
    result = cli.json(f"vqe a.npy e.h5 --backend statevector --ansatz {ansatz} --seed 0")
    cli("export e.h5 circuit.qasm")
    assert load("e.h5").as_json() == result
    for circuit in qasm2.load("circuit.qasm", strict=True), load("e.h5").circuit():
        assert Statevector(circuit).expectation_value(matrix) == pytest.approx(ground(matrix))
        assert circuit.count_ops()["cx"] == result["cnots"]
    assert re.search(rf"CNOTs +{result['cnots']}\n", cli("show e.h5").out)
    cli("diagonalize a.npy e.h5")
    cli.refuses("export e.h5 circuit.qasm", "no circuit")


def test_the_circuit_of_a_file_of_the_first_release(root):
    result = load(root / "tests/data/version1/energies.h5")
    terms = load(root / "tests/data/version1/pauli-dense.h5")
    energy = Statevector(result.circuit()).expectation_value(terms.to_qiskit())
    assert energy == pytest.approx(result.optimum.energy)


@pytest.mark.parametrize(
    ("text", "options", "words"),
    [
        ("0 2\n0 0", "", "not Hermitian"),
        ("XXXXXX 1", "--backend fake_santiago", "6 qubits and fake_santiago has 5"),
        ("X" * 30 + " 1", "", "30 qubits"),
        ("X 1", "--backend fake_santigo", "try fake_santiago"),
        ("X 1", "--backend gpu", "statevector"),
        ("X 1\nZ 1", "--total-shots 3", "at least 4 shots"),
        ("X 1\nZ 1", "--total-shots 7 --backend fake_santiago --mitigation zne", "at least 8"),
        ("X 1", "--resume", "hardware"),
        ("X 1", "missing/e.h5", "cannot write"),
    ],
)
def test_refusals_come_before_any_work(cli, monkeypatch, text, options, words):
    monkeypatch.delattr(vqe_run, "find_optimum")
    Path("a.txt").write_text(text)
    cli.refuses(f"vqe a.txt {options}", words)


def test_other_refusals(cli):
    cli.refuses("vqe a.txt --shots 5 --total-shots 9", "not both", status=2)
    with pytest.raises(PauliError, match="at least 4 shots"):
        vqe([[1, 1], [1, 0]], total_shots=3)
    with pytest.raises(PauliError, match="none, readout, zne"):
        vqe(PAULI["X"], mitigation="")
    with pytest.raises(PauliError, match="pauli vqe"):
        vqe(PAULI["X"], "ibm")
