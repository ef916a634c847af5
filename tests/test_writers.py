"""Matrices as each real writer leaves them, through every command and every function."""

import h5py
import numpy as np
import pandas as pd
import pytest
import scipy.io
from oracles import all_coefficients, dense, pad, random_matrix, stored_coefficients, stored_matrix
from scipy import sparse

from pauli_cli import PauliSum, decompose, diagonalize, load, reconstruct, vqe
from pauli_cli.data.arrays import as_double
from pauli_cli.transform import paper


def in_hdf5(matrix, **options):
    with h5py.File("a.h5", "w") as file:
        file.create_dataset("H", data=matrix, **options)
    return "a.h5"


def written(name, write):
    return lambda matrix: (write(name, matrix), name)[1]


def big_endian(matrix):
    return matrix.astype(matrix.dtype.newbyteorder(">"))


WRITERS = {
    "npy": written("a.npy", np.save),
    "big-endian npy": written("a.npy", lambda name, a: np.save(name, big_endian(a).T.conj())),
    "npz": written("a.npz", lambda name, a: np.savez_compressed(name, H=a)),
    "savetxt": written("a.txt", np.savetxt),
    "mat": written("a.mat", lambda name, a: scipy.io.savemat(name, {"H": a})),
    "sparse mat": written("a.mat", lambda name, a: scipy.io.savemat(name, {"H": as_csc(a)})),
    "mtx": written("a.mtx", lambda name, a: scipy.io.mmwrite(name, as_csc(a))),
    "sparse npz": written("a.npz", lambda name, a: sparse.save_npz(name, as_csc(a))),
    "hdf5": in_hdf5,
    "compressed hdf5": lambda matrix: in_hdf5(big_endian(matrix), compression="gzip"),
    "pandas": written("a.csv", lambda name, a: pd.DataFrame(a).to_csv(name)),
}


def as_csc(matrix):
    return sparse.csc_array(matrix)


def from_matlab(matrix):
    scipy.io.savemat("a.mat", {"H": matrix})
    return scipy.io.loadmat("a.mat", spmatrix=False)["H"]


def unaligned(matrix):
    return np.frombuffer(b"\0" + matrix.tobytes(), matrix.dtype, offset=1).reshape(matrix.shape)


def spelt_out(matrix):
    """The machine's own byte order, but named, as loadmat and h5py give it."""
    return matrix.view(matrix.dtype.newbyteorder("S").newbyteorder("S"))


HOLDERS = {
    "loadmat": from_matlab,
    "sparse loadmat": lambda matrix: from_matlab(as_csc(matrix)),
    "h5py dataset": lambda matrix: h5py.File(in_hdf5(matrix))["H"],
    "h5py array": lambda matrix: h5py.File(in_hdf5(matrix))["H"][()],
    "memmap": lambda matrix: np.load(WRITERS["npy"](matrix), mmap_mode="r"),
    "DataFrame": lambda matrix: pd.DataFrame(spelt_out(matrix)),
    "masked array": lambda matrix: np.ma.array(spelt_out(matrix)),
    "big-endian": big_endian,
    "unaligned": unaligned,
    "every other column": lambda matrix: spelt_out(np.repeat(matrix, 2, axis=1))[:, ::2],
}


@pytest.fixture(params=["symmetric", "hermitian"])
def kind(request):
    return request.param


def banded(n, kind):
    """Only a power of two up to 256 takes the small path, and beyond 256 Lanczos runs."""
    return np.triu(np.tril(random_matrix(n, kind), 5), -5)


def coefficients_of(matrix):
    return paper.decompose(matrix, 1.0)[0]


@pytest.mark.parametrize("n", [4, 20])
@pytest.mark.parametrize("writer", WRITERS)
def test_every_command(cli, writer, kind, n):
    matrix = banded(n, kind)
    name, expected = WRITERS[writer](matrix), coefficients_of(matrix)
    lowest = np.linalg.eigvalsh(matrix)[0]
    cli(f"inject {name} c.h5 --delta 1")
    for source in f"{name} --delta 1", "c.h5":
        cli(f"transform {source} t.h5")
        np.testing.assert_allclose(stored_coefficients("t.h5"), expected, atol=1e-14)
    cli("reconstruct t.h5 m.h5")
    np.testing.assert_allclose(stored_matrix("m.h5"), matrix, atol=1e-13)
    cli(f"transform {name} t.h5 --delta 1 --max-terms 1")
    assert np.abs(stored_coefficients("t.h5")).max() == pytest.approx(np.abs(expected).max())
    cli(f"export {name} b.npy")
    np.testing.assert_array_equal(np.load("b.npy"), matrix)
    assert cli.json(f"show {name}")["non_zeros"] == np.count_nonzero(matrix)
    assert cli.json(f"diagonalize {name}")["energies"][0]["energy"] == pytest.approx(lowest)
    found = cli.json(f"vqe {name} --backend statevector --depth 0 --seed 0")
    assert found["exact_energy"] == pytest.approx(lowest)
    loaded = decompose(load(name), delta=1)
    np.testing.assert_allclose(all_coefficients(loaded), expected, atol=1e-14)


@pytest.mark.parametrize("n", [4, 20, 300])
@pytest.mark.parametrize("holder", HOLDERS)
def test_every_function(holder, kind, n):
    matrix = banded(n, kind)
    held, lowest = HOLDERS[holder](matrix), np.linalg.eigvalsh(matrix)[0]
    terms = decompose(held)
    expected = paper.decompose(pad(matrix, terms.num_qubits, terms.delta))[0]
    np.testing.assert_allclose(all_coefficients(terms), expected, atol=1e-14)
    np.testing.assert_allclose(dense(reconstruct(terms)), matrix, atol=1e-13)
    assert decompose(held, max_terms=1).one_norm == pytest.approx(np.abs(expected).max())
    assert diagonalize(held).energies[0].energy == pytest.approx(lowest)
    if n < 300:
        assert vqe(held, "statevector", depth=0, seed=0).exact_energy == pytest.approx(lowest)


def strided(values):
    return spelt_out(np.repeat(values, 2))[::2]


@pytest.mark.parametrize("form", [spelt_out, big_endian, unaligned, strided])
@pytest.mark.parametrize("listed", [False, True])
def test_terms_from_another_program_s_arrays(kind, form, listed):
    matrix = random_matrix(16, kind) + (kind == "hermitian") * 1j
    values = decompose(matrix).coefficients
    index = form(np.arange(256, dtype=np.uint64)) if listed else None
    terms = PauliSum(form(values), index, 4, 16)
    np.testing.assert_allclose(dense(reconstruct(terms)), matrix, atol=1e-13)
    assert terms.one_norm == pytest.approx(np.abs(values).sum())
    assert len(dict(terms.items())) == np.count_nonzero(values)


def test_an_array_that_fits_the_kernels_is_not_copied(kind):
    matrix = random_matrix(4, kind)
    for view in matrix, spelt_out(matrix), spelt_out(matrix).T, np.ma.array(matrix)[::-1]:
        assert np.shares_memory(as_double(view), matrix)
