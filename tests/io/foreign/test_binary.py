import bz2
import gzip
import lzma
import re
import zipfile
from pathlib import Path

import h5py
import numpy as np
import pytest
import scipy.io
from oracles import dense, random_matrix, traces
from scipy import sparse

from pauli_cli import PauliError, PauliSum, load, reconstruct

A = np.triu(random_matrix(3))


def save_v73(path, variables):
    """As MATLAB does: transposed, with complex numbers as a compound, behind a user block."""

    def stored(values):
        if values.dtype.kind != "c":
            return values
        return np.ascontiguousarray(values).view([("real", float), ("imag", float)])

    def put(group, name, value):
        if isinstance(value, dict):
            node = group.create_group(name)
            for item in value.items():
                put(node, *item)
        elif sparse.issparse(value):
            node, columns = group.create_group(name), value.tocsc()
            node.attrs["MATLAB_sparse"], node["jc"] = value.shape[0], columns.indptr.astype("u8")
            if value.nnz:
                node["ir"], node["data"] = columns.indices.astype("u8"), stored(columns.data)
        elif isinstance(value, str):
            node = group.create_dataset(name, data=np.array([[ord(char)] for char in value], "u2"))
        else:
            node = group.create_dataset(name, data=stored(np.atleast_2d(value).T))
        kinds = {dict: b"struct", str: b"char"}
        node.attrs["MATLAB_class"] = np.bytes_(kinds.get(type(value), b"double"))

    with h5py.File(path, "w", userblock_size=512) as file:
        for item in variables.items():
            put(file, *item)
    with open(path, "r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM")


@pytest.mark.parametrize("save", [scipy.io.savemat, save_v73])
@pytest.mark.parametrize("matrix", [A, A.real, sparse.csc_array(A), sparse.csc_array((3, 3))])
def test_matlab(save, matrix):
    extras = {"tolerance": 1e-6, "name": "x", "rhs": np.ones((3, 1))}
    save("a.mat", {"Problem": {"A": matrix, **extras}})
    np.testing.assert_array_equal(dense(load("a.mat")), dense(matrix))
    save("a.mat", {"B": np.eye(2), "s": {"A": matrix}})
    with pytest.raises(PauliError, match=r"with dataset: B \(2x2\), s/A \(3x3\)"):
        load("a.mat")
    for name in "s.A", "/s/A":
        np.testing.assert_array_equal(dense(load("a.mat", dataset=name)), dense(matrix))


@pytest.mark.parametrize("layout", ["csr", "csc", "coo", "bsr", "dia"])
def test_scipys_npz(layout):
    sparse.save_npz("a.npz", sparse.coo_array(A).asformat(layout))
    np.testing.assert_array_equal(load("a.npz").toarray(), A)


def test_an_npz_with_a_wild_index_is_refused():
    np.savez("a.npz", format="csr", shape=[2, 2], data=[1.0], indices=[10**9], indptr=[0, 1, 1])
    with pytest.raises(PauliError, match="damaged"):
        load("a.npz")


@pytest.mark.parametrize("save", [np.savez, np.savez_compressed])
def test_numpys_npz(save):
    save("a.npz", H=np.asfortranarray(A), grid=np.arange(3), notes=np.array({"a": 1}))
    np.testing.assert_array_equal(load("a.npz"), A)
    with pytest.raises(PauliError, match=r"no dataset 'G'.*H"):
        load("a.npz", dataset="G")
    with pytest.raises(PauliError, match="not square"):
        load("a.npz", dataset="grid")


def test_a_spreadsheet_is_not_an_npz():
    with zipfile.ZipFile("a.xlsx", "w") as archive:
        archive.writestr("xl/workbook.xml", "<x/>")
    with pytest.raises(PauliError, match="as CSV"):
        load("a.xlsx")


@pytest.mark.parametrize("compress", [bytes, gzip.compress, bz2.compress, lzma.compress])
@pytest.mark.parametrize("name", ["a.npy", "a.npz", "a.mat", "a.h5", "a.mtx", "a.txt"])
def test_content_decides_and_a_cut_off_file_is_refused(name, compress):
    np.save("a.npy", A)
    np.savez("a.npz", A)
    scipy.io.savemat("a.mat", {"A": A})
    scipy.io.mmwrite("a.mtx", A)
    np.savetxt("a.txt", A)
    with h5py.File("a.h5", "w") as file:
        file["A"] = A
    data = compress(Path(name).read_bytes())
    Path("misleading.json").write_bytes(data)
    np.testing.assert_array_equal(load("misleading.json"), A)
    Path("short").write_bytes(data[: 2 * len(data) // 3])
    with pytest.raises(PauliError):
        load("short")


def test_other_peoples_hdf5():
    with h5py.File("a.h5", "w") as file:
        file["run/H"], file["run/grid"], file["title"] = A, np.ones((3, 2)), "a run"
        file["loop"] = file["/"]
    np.testing.assert_array_equal(load("a.h5"), A)
    rows = sparse.csr_array(2 * A)
    with h5py.File("b.h5", "w") as file:
        file["linked"] = h5py.ExternalLink("a.h5", "run/H")
        group = file.create_group("S")
        group.update({"data": rows.data, "indices": rows.indices, "indptr": rows.indptr})
        group.attrs["shape"] = rows.shape
    with pytest.raises(PauliError, match="rows or by columns"):
        load("b.h5", dataset="S")
    with h5py.File("b.h5", "r+") as file:
        file["S"].attrs["format"] = "csr"
    np.testing.assert_array_equal(load("b.h5", dataset="S").toarray(), 2 * A)
    np.testing.assert_array_equal(load("b.h5", dataset="linked"), A)


def test_a_virtual_dataset_needs_its_source():
    with h5py.File("part.h5", "w") as file:
        file["A"] = A
    layout = h5py.VirtualLayout(A.shape, A.dtype)
    layout[:] = h5py.VirtualSource("part.h5", "A", A.shape)
    with h5py.File("whole.h5", "w") as file:
        file.create_virtual_dataset("A", layout)
    np.testing.assert_array_equal(load("whole.h5"), A)
    Path("part.h5").unlink()
    with pytest.raises(PauliError, match=r"part\.h5"):
        load("whole.h5")


def test_openfermion_text_as_hamlib_stores_it():
    with h5py.File("lib.hdf5", "w") as file:
        file["ham_JW-2"], file["about"] = "(0.5+0j) [X0 Z1] +\n-1.0 []", "two spins [a test]"
    assert dict(load("lib.hdf5").items()) == {"II": -1, "XZ": 0.5}


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda file: file.attrs.modify("num_qubits", 1), "does not go with"),
        (lambda file: file.attrs.modify("kind", "poem"), "poem"),
        (lambda file: file.attrs.pop("format_version"), "format_version"),
        (lambda file: file.attrs.modify("provenance", "{"), "provenance"),
        (lambda file: file.pop("index"), "no /index"),
        (lambda file: file.pop("coefficients"), "missing"),
        (lambda file: file["index"].write_direct(np.array([99], "u8")), "does not fit"),
        (lambda file: file["coefficients"].write_direct(np.array([np.nan])), "NaN"),
    ],
)
def test_a_file_that_breaks_our_format(cli, change, words):
    Path("t.txt").write_text("XZ 1")
    cli("export t.txt t.h5")
    with h5py.File("t.h5", "r+") as file:
        change(file)
    for command in "show t.h5", "reconstruct t.h5 m.h5", "diagonalize t.h5":
        cli.refuses(command, words)


def test_loaded_terms_have_the_form_that_decompose_gives(cli):
    np.save("a.npy", A)
    cli("transform a.npy t.h5")
    terms = load("t.h5")
    assert terms.index is None and isinstance(reconstruct(terms), np.ndarray)
    np.testing.assert_allclose(reconstruct(terms), A, atol=1e-14)


def test_terms_that_another_program_repeated_add_up(cli):
    Path("t.txt").write_text("X 3\nZ 4")
    cli("export t.txt t.h5")
    with h5py.File("t.h5", "r+") as file:
        file["index"][:] = 3
    assert dict(load("t.h5").items()) == {"Z": 7}
    assert cli.json("vqe t.h5 --seed 0")["energies"][0]["energy"] == -7


def test_files_of_format_version_1_still_open(root, cli):
    folder, matrix = root / "tests/data/version1", np.array([[4, 1j, 0], [-1j, 5, 0], [0, 0, 9]])
    for storage in "dense", "sparse":
        for kind in "matrix", "coordinates":
            np.testing.assert_array_equal(dense(load(folder / f"{kind}-{storage}.h5")), matrix)
        terms = load(folder / f"pauli-{storage}.h5")
        assert (terms.dimension, terms.delta) == (3, 6)
        expected = traces(scipy.linalg.block_diag(matrix, 6))
        np.testing.assert_array_equal(
            terms.coefficients, expected if storage == "dense" else expected[terms.index]
        )
    for name in "terms.txt", "terms.json":
        exported = load(folder / name)
        assert (dict(exported.items()), exported.dimension) == (dict(terms.items()), 3)
    result = load(folder / "energies.h5")
    assert [row.backend for row in result.energies] == ["statevector", "fake_santiago"]
    assert result.exact_energy == pytest.approx(np.linalg.eigvalsh(matrix)[0])
    assert result.optimum.angles.shape[1:] == (2, 2)
    assert (
        sum(counts.sum() for _, counts in result.samples[1].counts[:-2]) == result.energies[1].shots
    )


@pytest.mark.parametrize("storage", ["dense", "sparse"])
def test_the_reader_on_the_format_page(root, storage):
    (code,) = re.findall(r"```python\n(.*?)```", (root / "docs/format.md").read_text(), re.DOTALL)
    namespace, path = {}, root / f"tests/data/version1/pauli-{storage}.h5"
    exec(code, namespace)
    terms = load(path)
    assert isinstance(terms, PauliSum)
    assert namespace["read_terms"](path) == dict(terms.items())
