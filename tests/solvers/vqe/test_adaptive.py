import json
from pathlib import Path

import numpy as np
import pytest
import scipy.linalg
from oracles import matrix_of, random_matrix, sparse_matrix_of, spin_chain, string
from qiskit.quantum_info import Statevector

from pauli_cli import PauliError, PauliSum, boson_hamiltonian, decompose, vqe
from pauli_cli.data.labels import interlace, to_labels
from pauli_cli.solvers.vqe import adaptive, review
from pauli_cli.solvers.vqe.pool import Pool

HADAMARD = scipy.linalg.hadamard(8) / np.sqrt(8)


def grown(operator, **options):
    return vqe(operator, "statevector", ansatz="adaptive", seed=0, **options)


def beam(n):
    """A stiffness matrix whose levels span nine decades."""
    bending = np.diff(np.eye(n + 4), 2, axis=0)[:, 2:-2]
    lengths = np.diag(10.0 ** np.linspace(0, 3.5, n))
    return lengths @ bending.T @ bending @ lengths


MATRICES = {
    "real, padded": random_matrix(23, "symmetric"),
    "complex, padded": random_matrix(11, "hermitian"),
    "one qubit": string("Y"),
    "tiny": 1e-200 * random_matrix(6, "hermitian"),
    "huge": 1e200 * random_matrix(6, "symmetric"),
    "no diagonal": matrix_of({"XXII": 1, "YYII": 1, "IXXI": 1, "IYYI": 1, "IIXX": 1, "IIYY": 1}),
    "the start is an excited eigenstate": scipy.linalg.block_diag([[0]], [[1, 5], [5, 1]]),
    "the start lies in the wrong block": scipy.linalg.block_diag(
        random_matrix(5, "symmetric") - 9 * np.eye(5), 40 * np.eye(20) - 3 * np.ones((20, 20))
    ),
    "many blocks": scipy.linalg.block_diag(*([[k, 2 * k], [2 * k, k]] for k in range(12))),
    "hidden blocks": HADAMARD @ np.diag([0, 0, 0, 0, 9, 9, 9, -0.5]) @ HADAMARD,
    "degenerate": matrix_of(spin_chain(5)),
    "diagonal": np.diag([3.0, -2, 7]),
    "ill-conditioned": beam(13),
    **{f"bosons at {each}": boson_hamiltonian(each).toarray() for each in (0, 50, 500)},
}


@pytest.mark.parametrize("name", MATRICES)
def test_the_ground_state_is_reached(name):
    matrix = MATRICES[name]
    result, levels = grown(matrix), np.linalg.eigvalsh(matrix)
    close = pytest.approx(
        levels[0],
        rel=0,
        abs=max(1e-7 * abs(levels[0]), 1e-12 * levels[-1], 1e-6 * (name[:3] == "bos")),
    )
    assert result.energies[0].energy == close and not result.warnings
    state = Statevector(result.circuit()).data[: len(matrix)]
    assert np.vdot(state, matrix @ state).real == pytest.approx(result.optimum.energy, rel=1e-7)
    assert result.optimum.cnots == result.circuit().count_ops().get("cx", 0)


def test_it_runs_on_every_kernel(variant):
    matrix = MATRICES["complex, padded"]
    assert grown(matrix).energies[0].energy == pytest.approx(np.linalg.eigvalsh(matrix)[0])


@pytest.mark.parametrize("is_complex", [False, True])
def test_the_pool_has_the_steepest_of_all_strings(is_complex):
    matrix = random_matrix(16, "hermitian" if is_complex else "symmetric")
    state = np.linalg.qr(random_matrix(16, "complex" if is_complex else "real", seed=1))[0][:, 0]
    residual = matrix @ state - np.vdot(state, matrix @ state).real * state
    labels = to_labels(np.arange(1, 256), 4)
    slopes = {label: np.vdot(state, matrix @ string(label) @ state).imag for label in labels}
    expected = max(labels, key=lambda label: slopes[label] ** 2 / (7 - 2 * label.count("I")))
    best = Pool(4, None).best(state, residual, (), 5)[0]
    assert to_labels(interlace([best.z], [best.z ^ best.x]), 4) == [expected]


@pytest.mark.parametrize("ansatz", ["adaptive", "layered"])
def test_a_tolerance_is_kept_and_buys_a_shorter_circuit(ansatz, monkeypatch):
    monkeypatch.setattr(review, "lowest_levels", None)
    monkeypatch.setattr(review, "MOST_WORK_TO_CHECK", 0)
    chain, cnots = spin_chain(6, 3 if ansatz == "adaptive" else None), []
    exact = np.linalg.eigvalsh(matrix_of(chain))[0]
    for tolerance in 0.5, 1e-4:
        result = vqe(
            PauliSum.from_labels(chain), "statevector", ansatz=ansatz, tolerance=tolerance, seed=0
        )
        assert 0 < result.energies[0].energy - exact + 1e-12 <= tolerance
        assert ["not checked" in warning for warning in result.warnings] == [True]
        cnots.append(result.optimum.cnots)
    assert cnots[0] < cnots[1]


@pytest.mark.parametrize("options", ["--depth 1", "--ansatz adaptive --depth 9"])
def test_a_wide_run_that_has_not_converged_says_so(cli, monkeypatch, options):
    monkeypatch.setattr(review, "MOST_WORK_TO_CHECK", 0)
    Path("chain.json").write_text(json.dumps(spin_chain(15)))
    result = cli.json(f"vqe chain.json --backend statevector --seed 0 {options}")
    (warning,) = result["warnings"]
    said = float(warning.split("at least ")[1].split()[0])
    exact = scipy.sparse.linalg.eigsh(sparse_matrix_of(spin_chain(15)).real, 1, which="SA")[0][0]
    assert 0.2 < said / (result["optimized_energy"] - exact) <= 1
    assert "exact_energy" not in result and ("adaptive" in warning) == ("adaptive" not in options)


def stiff_fields_beside_a_pair():
    """From |00⟩ no slope leads to the pair's singlet, and the fields drown the way there."""
    fields = np.geomspace(1, 1000, 13)
    terms = {("I" * k + "X").ljust(15, "I"): field for k, field in enumerate(fields)}
    pair = {"I" * 13 + word: value for word, value in [("ZZ", -0.02), ("XX", 0.1), ("YY", 0.1)]}
    return terms | pair, -fields.sum() - 0.18


def test_a_lower_state_behind_stiff_fields_is_found_and_checked():
    terms, exact = stiff_fields_beside_a_pair()
    result = grown(terms, tolerance=1e-3)
    assert result.exact_energy == pytest.approx(exact, abs=1e-9)
    assert result.optimum.energy - exact <= 1e-3 and not result.warnings


def test_a_tolerance_that_went_unchecked_is_named(monkeypatch):
    monkeypatch.setattr(review, "MOST_WORK_TO_CHECK", 0)
    (warning,) = grown(spin_chain(4), tolerance=1e-3).warnings
    assert "not checked" in warning


def test_the_tolerance_is_kept_to_the_letter():
    terms = {"XX": 1, "ZZ": 1}  # with no CNOT, a state is 1 above the ground energy
    assert vqe(terms, "statevector", depth=0, tolerance=0.8, seed=0).warnings
    assert not vqe(terms, "statevector", depth=0, tolerance=1.01, seed=0).warnings


def test_a_search_that_runs_out_of_time_says_so(monkeypatch):
    monkeypatch.setattr(adaptive, "SECONDS", 0.01)
    (warning,) = grown(random_matrix(64, "symmetric")).warnings
    assert "stalled" in warning and "a tolerance" in warning


def test_auto_takes_the_circuit_with_fewer_cnots():
    for operator in PauliSum.from_labels(spin_chain(4)), decompose(np.diag([5.0, 1, 3, 4])):
        found = {
            ansatz: vqe(operator, "statevector", ansatz=ansatz, tolerance=0.01, seed=0).optimum
            for ansatz in ("auto", "adaptive", "layered")
        }
        assert found["auto"].cnots == min(found["adaptive"].cnots, found["layered"].cnots)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"optimizer": "powell"}, "gradients"),
        ({"tolerance": 0}, "above 0"),
        ({"tolerance": np.nan}, "finite"),
    ],
)
def test_refusals(options, words):
    with pytest.raises(PauliError, match=words):
        grown(string("X"), **options)
