"""Entries that a file holds twice, or not at all."""

import h5py
import numpy as np
import pytest
from scipy import sparse

from pauli_cli import decompose, load, reconstruct

ROW, COL = np.array([0, 0, 1, 1, 2, 2, 2]), np.array([1, 1, 0, 2, 2, 0, 2])
FLAGS = np.array([True, True, True, False, False, True, True])


@pytest.mark.parametrize(
    "matrix",
    [
        sparse.coo_array((FLAGS, (ROW, COL)), shape=(3, 3)),
        sparse.csr_array((FLAGS, COL, [0, 2, 4, 7]), shape=(3, 3)),
        sparse.csc_array((FLAGS, COL, [0, 2, 4, 7]), shape=(3, 3)),
    ],
)
def test_repeated_booleans_are_true_once(matrix):
    expected = matrix.toarray().astype(float)
    np.testing.assert_allclose(reconstruct(decompose(matrix)).toarray(), expected, atol=1e-15)
    sparse.save_npz("a.npz", matrix)
    np.testing.assert_array_equal(load("a.npz").toarray(), expected)
    assert matrix.nnz == len(FLAGS)  # the caller's array is as it was


def test_repeated_booleans_in_hdf5():
    with h5py.File("a.h5", "w") as file:
        group = file.create_group("A")
        group.update({"row": ROW, "col": COL, "data": FLAGS, "shape": (3, 3)})
    assert load("a.h5").toarray().tolist() == [[0, 1, 0], [1, 0, 0], [1, 0, 1]]


@pytest.mark.parametrize(
    ("targets", "missing"),
    [
        ([np.s_[:2], np.s_[2:]], 0),
        ([np.s_[::2], np.s_[1::2]], 0),
        ([np.s_[:2]], 8),
        ([np.s_[:2], np.s_[1:3]], 4),
        ([np.s_[:2], np.s_[:2]], 8),
        ([], 16),
    ],
)
def test_a_virtual_dataset_that_is_mapped_in_part(cli, targets, missing):
    with h5py.File("part.h5", "w") as file:
        file["rows"] = np.ones((2, 4))
    layout = h5py.VirtualLayout((4, 4), float)
    for target in targets:
        layout[target] = h5py.VirtualSource("part.h5", "rows", (2, 4))
    with h5py.File("a.h5", "w") as file:
        file.create_virtual_dataset("A", layout)
        is_virtual = file["A"].is_virtual  # with no source, an older h5py writes a plain dataset
    said = cli("show a.h5").err
    expected = f"warning: {missing} of the 16 entries" if is_virtual else "never written"
    assert expected in said if missing else not said
