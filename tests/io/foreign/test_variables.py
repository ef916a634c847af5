"""What stands beside the matrix in a file of several variables, and what is amiss with them."""

import struct
import warnings
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import h5py
import numpy as np
import pytest
from scipy import sparse
from scipy.io import savemat

from pauli_cli import PauliWarning, load

H = np.array([[1.0, 0.5], [0.5, -2.0]])


def hdf5(**variables):
    with h5py.File("a", "w") as file:
        file.update(variables)


def npz(**variables):
    with open("a", "wb") as file:
        np.savez(file, **variables)


def mat(**variables):
    savemat("a", variables, appendmat=False)


@pytest.fixture(params=[hdf5, npz, mat])
def write(request):
    return request.param


def test_numbers_beside_the_matrix_are_named(cli, write):
    write(H=H, energy_shift=-4.5, times=np.arange(3.0))
    for flags in "", "--dataset H":
        assert "warning: left the numbers in energy_shift" in cli(f"show a {flags}").err
    write(H=H, seed=7, author=np.bytes_("me"))
    said = cli("show a").err
    assert "left the numbers in seed unused" in said and "warning" not in said
    write(H=H, other=2 * H)
    assert not cli("show a --dataset H").err


def test_attributes_and_the_guests_of_a_sparse_matrix_are_named(cli):
    with h5py.File("a", "w") as file:
        file["model/H"], file.attrs["constant"] = H, 1.5
        file["model/H"].attrs.update(scale=2.0, unit="eV")
    assert "warning: left the numbers in model/H/scale, constant unused" in cli("show a").err
    hdf5(**{"S/row": [0, 1], "S/col": [1, 0], "S/data": [1, 1], "S/shape": [2, 2], "S/offset": 3})
    assert "warning: left the numbers in S/offset unused" in cli("show a").err
    sparse.save_npz("plain.npz", sparse.csr_array(H))
    assert not cli("show plain.npz").err
    npz(**np.load("plain.npz"), shift=1.5)
    assert "warning: left the numbers in shift unused" in cli("show a").err


@pytest.mark.parametrize(
    "integrals", [{"two_body": np.ones((2,) * 4)}, {"g": np.ones((2,) * 4)}, {"eri": np.ones(6)}]
)
def test_molecular_integrals_are_recognized(cli, write, integrals):
    write(h1=H, **integrals)
    said = cli("diagonalize a").err
    assert f"warning: left the numbers in {next(iter(integrals))} unused" in said
    assert "integrals" in said and "jordan_wigner" in said
    write(h1=H, overlap=np.eye(2), **integrals)
    cli.refuses("diagonalize a", "integrals", "JordanWignerMapper", "--dataset")


def test_integrals_that_are_packed_as_a_square(cli, write):
    write(hcore=H, eri=np.ones((3, 3)))
    assert "warning: left the numbers in eri unused" in cli("show a --dataset hcore").err


def test_terms_coded_as_digits_are_recognized(cli, write):
    codes = np.array([[0, 0, 0], [1, 1, 0], [3, 0, 3], [0, 2, 2]], np.uint8)
    write(paulis=codes, coeffs=[-0.75, 0.5, -0.25, 0.125])
    cli.refuses("diagonalize a", "digits 0 to 3", "paulis")
    write(paulis=codes[1:], coeffs=[0.5, -0.25, 0.125])  # square, by chance
    assert "warning: left the numbers in coeffs unused" in cli("show a").err


@pytest.mark.parametrize("options", [{}, {"chunks": (2, 2)}, {"compression": "gzip"}])
def test_a_dataset_that_was_never_written(options):
    with h5py.File("a", "w") as file:
        file.create_dataset("H", (4, 4), float, **options)
    with pytest.warns(PauliWarning, match="H was created but never written"):
        assert not load("a").any()


def test_a_dataset_that_was_written_in_part(cli):
    with h5py.File("a", "w") as file:
        file.create_dataset("H", (5, 5), float, chunks=(2, 5))[:2] = 1
    assert "2 of the 3 chunks of /H were never written" in cli("show a").err
    hdf5(H=np.zeros((4, 4)))
    assert not cli("show a").err


@pytest.mark.parametrize("mode", ["r", "r+", "w"])
def test_a_file_that_is_open_in_the_users_own_h5py(mode):
    hdf5(H=H)
    with h5py.File("a", mode) as file:
        if mode != "r":
            file.require_dataset("H", H.shape, float)[...] = 2 * H
        with warnings.catch_warnings(action="error"):
            np.testing.assert_array_equal(load("a"), H if mode == "r" else 2 * H)
        assert file["H"][0, 1] == (0.5 if mode == "r" else 1)


def damage_the_size(shape):
    """The variable of this shape then promises more entries than it has."""
    sizes = (struct.pack("<4i", 5, 8, *each) for each in (shape, (9, 9)))
    Path("a").write_bytes(Path("a").read_bytes().replace(*sizes))


def test_a_mat_file_with_a_variable_that_cannot_be_read(cli):
    mat(mask=np.ones((1, 5), bool), H=H)
    damage_the_size((1, 5))
    np.testing.assert_array_equal(load("a", dataset="H"), H)
    assert "warning: passed over mask" in cli("show a").err
    cli.refuses("show a --dataset mask", "mask cannot be read")
    mat(H=np.ones((1, 5)), mask=H)
    damage_the_size((1, 5))
    cli.refuses("show a", "--dataset", "H (unreadable)")


def damage_the_first_checksum():
    content = bytearray(Path("a").read_bytes())
    (size,) = struct.unpack_from("<I", content, 132)
    content[135 + size] ^= 0xFF
    Path("a").write_bytes(content)


def test_a_mat_variable_whose_very_name_cannot_be_read(cli):
    savemat("a", {"mask": np.eye(2), "H": H}, appendmat=False, do_compression=True)
    damage_the_first_checksum()
    np.testing.assert_array_equal(load("a", dataset="H"), H)
    assert "warning: passed over a variable (unreadable)" in cli("show a").err
    savemat("a", {"H": H, "mask": np.eye(2)}, appendmat=False, do_compression=True)
    damage_the_first_checksum()
    cli.refuses("show a", "--dataset", "a variable (unreadable), mask")


def test_a_mat_file_that_runs_on_in_zeros(cli):
    mat(H=H)
    Path("a").write_bytes(Path("a").read_bytes() + bytes(1 << 20))
    assert cli("show a").err.count("a variable (unreadable)") == 1


def test_threads_may_load_one_file_at_once():
    hdf5(H=H)
    with ThreadPoolExecutor(4) as pool:
        assert all(np.array_equal(each, H) for each in pool.map(load, ["a"] * 200))


def test_a_file_that_a_writer_has_marked_as_open(shell):
    with h5py.File("a", "w", libver="latest", locking=False) as file:
        file["H"] = H
        file.flush()
        assert "marked as open for writing" in shell("pauli show a", check=False).err


@pytest.mark.parametrize("names", [("paulis", "coeffs"), ("labels", "coeffs"), ("terms", "w")])
def test_coefficients_in_pairs_are_no_matrix(cli, names):
    np.savez("a.npz", **dict(zip(names, (["ZZ", "XI"], [[1, 0], [0.5, 0]]), strict=True)))
    cli.refuses("show a.npz", *names, "terms of a sum")
    cli(f"show a.npz --dataset {names[1]}")


@pytest.mark.parametrize("name", ["H", "weights", "values"])
def test_a_matrix_with_labels_for_its_rows_is_read(cli, name):
    np.savez("a.npz", labels=["up", "down"], **{name: np.eye(2)})
    assert f"read {name}" in cli("show a.npz").err
