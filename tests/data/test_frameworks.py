"""Each framework's own matrix function must give back the matrix."""

from pathlib import Path

import numpy as np
import pytest
from oracles import matrix_of, random_matrix, string
from qiskit.circuit import Parameter
from qiskit.quantum_info import SparseObservable, SparsePauliOp
from scipy import sparse

from pauli_cli import PauliError, PauliSum, decompose

MATRICES = {
    "qubit order": string("XZ"),
    "idle last qubit": np.diag([2, 2, -2, -2]),
    "idle first qubit": string("IIY"),
    "nothing there": np.zeros((8, 8)),
    "constant": 7 * np.eye(4),
    "small terms": matrix_of({"ZI": 1, "XY": 5e-10}),
    "general": random_matrix(8),
    "symmetric": random_matrix(8, "symmetric"),
}


def through_qiskit(terms):
    return terms.to_qiskit().to_matrix()


def through_pennylane(terms):
    import pennylane

    operator = terms.to_pennylane()
    return pennylane.matrix(operator)


def through_openfermion(terms):
    import openfermion

    return openfermion.get_sparse_operator(terms.to_openfermion()).toarray()


def through_cirq(terms):
    import cirq

    return terms.to_cirq().matrix(cirq.LineQubit.range(terms.num_qubits))


@pytest.mark.parametrize(
    "through", [through_qiskit, through_pennylane, through_openfermion, through_cirq]
)
@pytest.mark.parametrize("name", MATRICES)
def test_the_matrix_stays_the_same(through, name):
    for form in np.asarray, sparse.csr_array:
        found = through(decompose(form(MATRICES[name])))
        assert found.shape == MATRICES[name].shape
        np.testing.assert_allclose(found, MATRICES[name], rtol=0, atol=1e-13)


@pytest.mark.parametrize("kind", ["complex", "symmetric"])
def test_qiskit_finds_the_same_terms_and_can_work_with_ours(kind):
    matrix = random_matrix(128, kind)
    ours, theirs = decompose(matrix).to_qiskit(), SparsePauliOp.from_operator(matrix, 0, 0)
    assert dict(ours.to_list()) == pytest.approx(dict(theirs.simplify(1e-15, 0).to_list()))
    part = ours[:40]
    product = part.compose(part).simplify(0, 0).to_matrix()
    np.testing.assert_allclose(product, part.to_matrix() @ part.to_matrix(), atol=1e-14)
    np.testing.assert_allclose(ours.transpose().to_matrix(), matrix.T, atol=1e-13)


def test_from_qiskit_sums_repeats_and_keeps_phases():
    operator = SparsePauliOp(["XY", "-iZI", "XY", "YY"], [1, 2, 0.5, 0])
    assert dict(PauliSum.from_qiskit(operator).items()) == {"XY": 1.5, "ZI": -2j}


def test_the_widest_index_survives():
    terms = PauliSum.from_labels({"Z" * 32: 1, "Y" + "X" * 31: 2})
    assert dict(PauliSum.from_qiskit(terms.to_qiskit()).items()) == dict(terms.items())


def test_from_qiskit_refusals():
    with pytest.raises(PauliError, match="unbound"):
        PauliSum.from_qiskit(SparsePauliOp(["X"], np.array([Parameter("a")])))
    with pytest.raises(PauliError, match="limit is 4,096"):
        PauliSum.from_qiskit(SparsePauliOp("X" * 4097))


ON_PASSING_THREADS = """
import threading, time, pauli_cli
for _ in range(4):
    thread = threading.Thread(target=lambda: print({}))
    thread.start(), thread.join(), time.sleep(0.1)
"""


@pytest.mark.slow
@pytest.mark.parametrize(
    "call",
    [
        "pauli_cli.decompose([[1, 2], [2, 3]]).to_qiskit().to_matrix().size",
        "pauli_cli.vqe({'XX': 1, 'ZI': 1}, 'statevector').circuit().num_qubits",
        "pauli_cli.vqe({'XX': 1, 'ZI': 1}, 'aer').energies[0].shots",
    ],
)
def test_qiskit_may_first_be_needed_on_a_thread_that_ends(shell, call):
    Path("program.py").write_text(ON_PASSING_THREADS.format(call))
    assert len(shell("python program.py").out.split()) == 4


def test_projectors_that_expand_to_too_many_terms_are_refused():
    assert len(PauliSum.from_qiskit(SparseObservable("0+1rX"))) == 16
    for label in "0" * 40, "+" * 2000:
        with pytest.raises(PauliError, match="projectors"):
            PauliSum.from_qiskit(SparseObservable(label))
