"""No budget, thread count or storage layout may change a bit of the result."""

from pathlib import Path

import h5py
import numpy as np
import pytest
from oracles import assert_same_bits, random_matrix, stored_coefficients, stored_matrix
from scipy import sparse

from pauli_cli import decompose, reconstruct
from pauli_cli.transform.dense.slices import fit_slices, task_bytes

MEANS = ["--memory 300K --threads 1", "--memory 1M --threads 3", "--memory 1G"]
LAYOUTS = {
    "contiguous": {},
    "chunked": {"chunks": (16, 16)},
    "compressed rows": {"chunks": (1, 300), "compression": "gzip"},
    "odd chunks": {"chunks": (37, 101), "compression": "lzf", "shuffle": True},
    "big-endian": {"dtype": ">c16"},
    "C": None,
    "F": None,
}


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize("kind", ["complex", "hermitian"])
def test_dense_input(cli, layout, kind):
    matrix = random_matrix(300, kind)
    with open("a", "wb") as file:
        np.save(file, np.asarray(matrix, order="F" if layout == "F" else "C"))
    if LAYOUTS[layout] is not None:
        with h5py.File("a", "w", userblock_size=512) as file:
            file.create_dataset("deep/A", data=matrix, **LAYOUTS[layout])
    files = set()
    for means in MEANS:
        cli(f"transform a t.h5 {means}")
        files.add(Path("t.h5").read_bytes())
    assert len(files) == 1
    assert_same_bits(stored_coefficients("t.h5"), decompose(matrix).coefficients)
    assert cli.json("show a --memory 1M")["non_zeros"] == 90_000


@pytest.mark.parametrize("dtype", [np.float32, np.complex64, np.int16, np.float64])
@pytest.mark.parametrize("means", MEANS)
def test_the_other_stages(cli, variant, dtype, means):
    matrix = (99 * random_matrix(150, "complex" if dtype is np.complex64 else "real")).astype(dtype)
    np.save("a.npy", np.asfortranarray(matrix))
    for stage in "inject a.npy c.h5", "transform c.h5 t.h5", "reconstruct t.h5 m.h5":
        cli(f"{stage} {means}")
    terms = decompose(matrix.astype(np.result_type(dtype, float)))
    assert_same_bits(stored_coefficients("t.h5"), terms.coefficients)
    assert_same_bits(stored_matrix("m.h5"), reconstruct(terms))


def test_a_late_sign_that_the_matrix_is_not_hermitian(cli):
    matrix = random_matrix(256, "symmetric")
    matrix[255, 0] += 1
    np.save("a.npy", matrix)
    cli("transform a.npy t.h5 --memory 500K")
    assert_same_bits(stored_coefficients("t.h5"), decompose(matrix).coefficients)


@pytest.mark.parametrize("cut", ["", "--rtol 0.3"])
def test_sparse_entries_that_take_several_passes(cli, cut):
    matrix = sparse.random_array((1000, 1000), density=0.7, rng=0, dtype=complex)
    sparse.save_npz("a.npz", matrix, compressed=False)
    files = set()
    for means in "--memory 2M --threads 1", "--memory 1G --threads 3":
        cli(f"transform a.npz t.h5 {means} {cut}")
        cli(f"reconstruct t.h5 m.h5 {means}")
        files.add(Path("t.h5").read_bytes() + Path("m.h5").read_bytes())
    assert len(files) == 1
    if not cut:
        assert_same_bits(stored_coefficients("t.h5"), decompose(matrix.toarray()).coefficients)
        np.testing.assert_allclose(stored_matrix("m.h5"), matrix.toarray(), atol=1e-14)


@pytest.mark.parametrize("qubits", [9, 14, 20])
@pytest.mark.parametrize("budget", [1 << 30, 1 << 36])
@pytest.mark.parametrize("threads", [1, 2, 64])
def test_the_plan_keeps_to_the_budget(qubits, budget, threads):
    tile_bits, workers = fit_slices(qubits, np.dtype(complex), budget, threads)
    assert 1 <= workers <= threads and 3 <= tile_bits <= qubits
    assert workers * task_bytes(qubits, tile_bits, np.dtype(complex)) <= budget * 17 / 16
