"""Sparse operators on their way into XOR classes and back into rows, against SciPy and Qiskit."""

import numpy as np
import pytest
from oracles import KINDS, assert_same_bits, random_matrix
from scipy import sparse

from pauli_cli import PauliError, PauliSum, decompose, reconstruct
from pauli_cli.data.conversions.adapters import as_matrix
from pauli_cli.data.matrices import Entries
from pauli_cli.transform.sparse.regroup import by_class


@pytest.mark.parametrize("order", ["rows", "any"])
@pytest.mark.parametrize("index_type, dtype", [(np.int32, float), (np.int64, complex)])
def test_entries_are_sorted_by_class_on_any_number_of_threads(variant, order, index_type, dtype):
    random = np.random.default_rng(0)
    row, col = random.integers(1024, size=(2, 900_000), dtype=index_type)
    data = random.integers(1, 9, len(row)).astype(dtype)
    matrix = sparse.coo_array((data, (row, col)))
    given = matrix.tocsr().tocoo() if order == "rows" else matrix
    for threads in 1, 3:
        masks, starts, positions, values = by_class(
            Entries(given.row, given.col, given.data), 10, threads
        )
        owners = np.repeat(masks, np.diff(starts).astype(int))
        assert (np.diff((owners << 10 | positions).astype(int)) > 0).all()
        assert len(values) == matrix.tocsr().nnz
        assert np.array_equal(matrix.toarray()[positions, positions ^ owners], values)


@pytest.mark.parametrize("qubits, letters", [(1, "XZ"), (6, "IXYZ"), (11, "IXYZ"), (17, "IIIIIXZ")])
def test_the_way_back_gives_sorted_rows(variant, qubits, letters):
    random = np.random.default_rng(qubits)
    labels = [
        "".join(random.choice(list(letters), qubits)) for _ in range(12 if qubits > 11 else 300)
    ]
    terms = PauliSum.from_labels(zip(labels, random.normal(size=len(labels)), strict=True))
    one, three = (reconstruct(terms, threads=threads) for threads in (1, 3))
    assert one.has_canonical_format
    assert abs(one - terms.to_qiskit().to_matrix(sparse=True)).max() < 1e-12
    for part in "data", "indices", "indptr":
        assert np.array_equal(getattr(one, part), getattr(three, part))


@pytest.mark.parametrize("qubits", [14, 16, 20])
@pytest.mark.parametrize("dtype", [float, complex])
def test_classes_of_many_blocks_agree_with_numpy_to_the_bit(variant, monkeypatch, qubits, dtype):
    rows, random = np.arange(1 << qubits), np.random.default_rng(0)
    few = random.choice(rows, 3, replace=False)
    local = np.where(rows & 1 << qubits - 1, 0.3, -0.7) * np.where(rows & 1 << 11, 1, 0.1)
    entries = np.append(local, random.normal(size=3)) * (1 + 2j if dtype is complex else 1)
    matrix = sparse.coo_array((entries, (np.append(rows, few), np.append(rows ^ 5, few ^ 600))))
    ours = decompose(matrix)
    monkeypatch.setenv("PAULI_KERNEL", "numpy")
    twin = decompose(matrix)
    assert np.array_equal(ours.index, twin.index)
    assert_same_bits(ours.coefficients, twin.coefficients)


@pytest.mark.parametrize("change", ["none", "gap", "repeat", "order", "class"])
def test_only_one_class_in_order_is_taken_as_it_is(variant, change):
    row = np.arange(2**17)
    col, data = row ^ 5, row + 1.0
    if change == "gap":
        row, col, data = (np.delete(each, [0, 70_000]) for each in (row, col, data))
    if change == "repeat":
        row[2**14], col[2**14] = row[2**14 - 1], col[2**14 - 1]
    if change == "order":
        row[-2:], col[-2:] = row[:-3:-1].copy(), col[:-3:-1].copy()
    if change == "class":
        col[-1] = 0
    matrix = sparse.coo_array((data, (row, col)), shape=(2**17,) * 2)
    assert abs(reconstruct(decompose(matrix, threads=2)) - matrix).max() < 1e-7


@pytest.mark.parametrize("layout", ["csr", "csc", "coo", "dia", "lil", "bsr"])
@pytest.mark.parametrize("offsets", [[0], [1], [-9, -2, -1, 0, 1, 2, 5]])
def test_every_layout_of_scipy_gives_the_terms_of_the_dense_matrix(variant, layout, offsets):
    """The stored diagonals are shorter or longer than the matrix, and some rows are empty."""
    for length in 20, 40:
        diagonals = np.random.default_rng(0).normal(size=(len(offsets), length))
        matrix = sparse.dia_array((diagonals, offsets), shape=(30, 30)).asformat(layout)
        assert dict(decompose(matrix)) == dict(decompose(matrix.toarray()))


@pytest.mark.parametrize("index_type", [np.int32, np.int64])
def test_the_rows_of_a_large_csr_matrix_are_found_on_several_threads(variant, index_type):
    lengths = np.random.default_rng(0).choice([0, 1, 2, 7], 2**18 + 5)
    starts = np.append(0, lengths.cumsum()).astype(index_type)
    columns = np.zeros(starts[-1], index_type)
    matrix = sparse.csr_array((columns + 1.0, columns, starts), shape=(len(lengths),) * 2)
    entries = as_matrix(matrix)
    assert np.array_equal(entries.read(slice(0, entries.slots)).row, matrix.tocoo().row)


@pytest.mark.parametrize(
    "starts", [[0, 3, 2, 3, 4], [0, 9, 9, 9, 4], [0, -1, 2, 3, 4], [1, 1, 2, 3, 4]]
)
def test_a_damaged_csr_matrix_is_refused(variant, starts):
    matrix = sparse.eye_array(4, format="csr")
    matrix.indptr[:] = starts
    with pytest.raises(PauliError, match="damaged"):
        decompose(matrix)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("n", [2, 3, 16, 100, 256])
def test_the_shortcut_for_small_matrices_changes_nothing(variant, n, kind):
    """Naming the qubits keeps a matrix from the shortcut."""
    is_kept = np.random.default_rng(n).random((n, n)) < 0.1
    matrix = sparse.csc_array(random_matrix(n, kind) * (is_kept | is_kept.T))
    for cut in {}, {"max_terms": 3}, {"rtol": 0.3}:
        terms = decompose(matrix, **cut)
        general = decompose(matrix, qubits=terms.num_qubits, **cut)
        assert (terms.delta, terms.dropped) == (general.delta, general.dropped)
        assert np.array_equal(terms.index, general.index)
        assert_same_bits(terms.coefficients, general.coefficients)
