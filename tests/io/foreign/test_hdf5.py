"""HDF5 files that would give a transposed matrix, zeros or lost rows without a word."""

import gzip
import os
from pathlib import Path

import h5py
import numpy as np
import pytest
from oracles import dense, random_matrix
from scipy import sparse

from pauli_cli import PauliError, load

A = np.triu(random_matrix(4))
COLUMNS = sparse.csc_array(A)


def parts(values, names):
    return np.ascontiguousarray(values).view([(name, float) for name in names])


def test_julias_jld2():
    with h5py.File("a.jld2", "w", userblock_size=512) as file:
        file["H"] = parts(A.T, ("re", "im"))
        arrays = COLUMNS.indptr + 1, COLUMNS.indices + 1, parts(COLUMNS.data, ("re", "im"))
        references = [
            file.create_dataset(f"_types/{k}", data=each).ref for k, each in enumerate(arrays)
        ]
        fields = [
            ("m", int),
            ("n", int),
            *((name, h5py.ref_dtype) for name in ("colptr", "rowval", "nzval")),
        ]
        file["S"] = np.array((4, 4, *references), fields)
    with open("a.jld2", "r+b") as file:
        file.write(b"HDF5-based Julia Data Format, version 0.2.0")
    for name in "HS":
        np.testing.assert_array_equal(dense(load("a.jld2", dataset=name)), A)
    np.testing.assert_array_equal(load("a.jld2", dataset="H", transpose=True), A)


def test_octaves_hdf5():
    def variable(group, name, kind):
        node = group.create_group(name)
        node.attrs["OCTAVE_NEW_FORMAT"], node["type"] = np.uint8(1), np.bytes_(kind)
        return node

    with h5py.File("a.h5", "w") as file:
        fields = variable(file, "s", "scalar struct").create_group("value")
        variable(fields, "H", "complex matrix")["value"] = parts(A.T, ("real", "imag"))
        variable(file, "note", "string")["value"] = np.ones((2, 2), np.int8)
    for name in None, "s.H", "s/value/H/value":
        np.testing.assert_array_equal(load("a.h5", dataset=name), A)
    with h5py.File("a.h5", "w") as file:
        value = variable(file, "S", "sparse complex matrix").create_group("value")
        value.update(
            nr=4, nc=4, nz=COLUMNS.nnz, cidx=COLUMNS.indptr[:, None], ridx=COLUMNS.indices[:, None]
        )
        value["data"] = parts(COLUMNS.data[:, None], ("real", "imag"))
    np.testing.assert_array_equal(load("a.h5").toarray(), A)


def test_transpose_is_for_files_that_do_not_say(cli):
    with h5py.File("a.h5", "w") as file:
        file["H"] = A.T
    np.save("a.npy", np.asfortranarray(A.T))
    sparse.save_npz("a.npz", sparse.csr_array(A.T))
    for name in "a.h5", "a.npy", "a.npz":
        cli(f"export {name} out.npy --transpose")
        np.testing.assert_array_equal(np.load("out.npy"), A)
    cli("transform a.h5 t.h5")
    cli.refuses("show t.h5 --transpose", "for a matrix")


def virtual(source, name="A", folder="."):
    with h5py.File(f"{folder}/part.h5", "w") as file:
        file["A"] = A
    layout = h5py.VirtualLayout(A.shape, A.dtype)
    layout[:] = h5py.VirtualSource(source, name, A.shape)
    with h5py.File(f"{folder}/whole.h5", "w") as file:
        file.create_virtual_dataset("A", layout)


def test_a_virtual_dataset_that_cannot_be_followed(cli, shell):
    virtual("part.h5")
    Path("whole.gz").write_bytes(gzip.compress(Path("whole.h5").read_bytes()))
    cli.refuses("show whole.gz", "virtual", "plain file")
    assert "virtual" in shell("cat whole.h5 | pauli show", check=False).err
    with h5py.File("part.h5", "w") as file:
        file["A"] = A[:2]
    cli.refuses("show whole.h5", "smaller")
    virtual("part.h5", "B")
    cli.refuses("show whole.h5", "no such dataset")


def test_a_moved_virtual_dataset_is_read():
    os.mkdir("old")
    virtual(os.path.abspath("old/part.h5"), folder="old")
    os.rename("old", "new")
    np.testing.assert_array_equal(load("new/whole.h5"), A)


def test_raw_storage_that_is_cut_short():
    with h5py.File("a.h5", "w") as file:
        file.create_dataset("A", data=A, external=[("one", 8, 128), ("two", 0, h5py.h5f.UNLIMITED)])
    np.testing.assert_array_equal(load("a.h5"), A)
    os.truncate("two", 100)
    with pytest.raises(PauliError, match="two, which is cut off"):
        load("a.h5")


@pytest.mark.parametrize("layout", ["csr", "csc"])
@pytest.mark.parametrize(
    ("indptr", "words"),
    [
        (COLUMNS.indptr[:-1], "needs 5"),
        (COLUMNS.indptr + 1, "starts at 1"),
        ([0, 1, 3, 6, 9], "does not go"),
        ([0, 3, 1, 6, 10], "does not go"),
    ],
)
def test_a_bad_indptr(layout, indptr, words):
    with h5py.File("a.h5", "w") as file:
        group = file.create_group("S")
        group.update(data=COLUMNS.data, indices=COLUMNS.indices, indptr=indptr)
        group.attrs.update(shape=(4, 4), format=layout)
    with pytest.raises(PauliError, match=words):
        load("a.h5")


@pytest.mark.parametrize("link", [h5py.SoftLink("/nowhere"), h5py.ExternalLink("gone.h5", "H")])
def test_a_dangling_link_may_have_been_the_matrix(cli, link):
    with h5py.File("a.h5", "w") as file:
        file["H"], file["overlap"] = link, A
    cli.refuses("show a.h5", "H (a broken link", "--dataset")
    cli.refuses("show a.h5 --dataset H", "cannot be found")
    np.testing.assert_array_equal(load("a.h5", dataset="overlap"), A)


@pytest.mark.parametrize("link", [h5py.SoftLink("/nowhere"), h5py.ExternalLink("gone.h5", "H")])
@pytest.mark.parametrize("name, dead", [("H", "older"), ("data", "log"), ("H", "hamiltonian")])
def test_a_dangling_link_beside_the_matrix_is_named(cli, link, name, dead):
    with h5py.File("a.h5", "w") as file:
        file[name], file[dead] = A, link
    np.testing.assert_array_equal(load("a.h5"), A)
    assert f"warning: passed over {dead} (a broken link" in cli("transform a.h5 t.h5").err


def test_a_file_that_is_still_being_written(shell):
    with h5py.File("a.h5", "w", locking=True) as file:
        file.create_dataset("A", (4, 4), float)
        file.flush()
        assert "still writing" in shell("pauli show a.h5", check=False).err
    assert "dimension" in shell("pauli show a.h5").out


def test_hamlibs_count_of_qubits():
    with h5py.File("a.h5", "w") as file:
        file["ham"] = "0.5 [X0 Z1] +\n-1.0 []"
        file["ham"].attrs["nqubits"] = 3
    assert dict(load("a.h5").items()) == {"III": -1, "XZI": 0.5}
