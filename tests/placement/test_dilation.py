"""`dilate`, against [[0, A], [A†, 0]] written out."""

from pathlib import Path

import h5py
import numpy as np
import pytest
from scipy import sparse

from pauli_cli import (
    PauliError,
    PauliSum,
    boson_hamiltonian,
    decompose,
    diagonalize,
    kron,
    load,
    reconstruct,
    save,
)
from tests.oracles import dense, matrix_of, random_matrix, stored_matrix

LAYOUTS = [
    {},
    {"placement": "gray"},
    {"factors": (3, 2), "delta": "auto"},
    {"delta": "corner"},
    {"delta": 2 + 1j},
]


def dilated(matrix):
    zero = np.zeros_like(matrix)
    return np.block([[zero, matrix], [matrix.conj().T, zero]])


def on_qubits(terms):
    return matrix_of(dict(terms.items()))


def padded(terms):
    return dense(reconstruct(terms, keep_padding=True))


def convection_diffusion(side, shift=0.0):
    line = sparse.diags_array([-1.3, 2 - shift / 2, -0.7], offsets=[-1, 0, 1], shape=(side, side))
    return sparse.kronsum(line, line)


@pytest.mark.parametrize("kind", ["real", "complex"])
@pytest.mark.parametrize("qubits", [3, 4])
@pytest.mark.parametrize("layout", LAYOUTS)
def test_it_is_the_dilation_of_the_padded_and_placed_matrix(layout, qubits, kind):
    matrix = random_matrix(6, kind)
    half = decompose(matrix, qubits=qubits, **{"delta": "rms"} | layout)
    terms = decompose(matrix, qubits=qubits + 1, dilate=True, **layout)
    assert (terms.dtype, terms.dimension, terms.delta) == (float, 12, half.delta)
    np.testing.assert_allclose(on_qubits(terms), dilated(on_qubits(half)), atol=1e-13)
    np.testing.assert_allclose(dense(reconstruct(terms)), dilated(matrix), atol=1e-13)
    assert terms.adjoint().delta == (terms + 1).delta == half.delta
    assert (terms @ terms).delta == pytest.approx(0)


@pytest.mark.parametrize("n", [1, 2, 5, 8])
def test_a_real_matrix_keeps_its_terms_its_norm_and_its_condition(n):
    matrix = random_matrix(n, "real")
    half, terms = decompose(matrix, delta="rms"), decompose(matrix, dilate=True)
    assert terms.num_terms == half.num_terms and terms.one_norm == pytest.approx(half.one_norm)
    assert np.linalg.cond(on_qubits(terms)) == pytest.approx(np.linalg.cond(matrix))


def test_a_system_is_solved_on_the_qubits():
    matrix, b = random_matrix(6, "complex"), np.arange(6.0)
    terms = decompose(matrix, dilate=True, placement="auto")
    state = np.linalg.solve(on_qubits(terms), terms.place(np.concatenate([b, 0 * b])))
    np.testing.assert_allclose(terms.unplace(state)[6:], np.linalg.solve(matrix, b))


@pytest.mark.parametrize("stage", ["inject", "transform"])
def test_the_command_and_an_older_reader_see_the_dilation(cli, stage):
    np.save("a.npy", matrix := random_matrix(5, "complex"))
    cli(f"{stage} a.npy first.h5 --dilate")
    cli("transform first.h5 t.h5 --atol 1e-300")
    cli("reconstruct t.h5 back.h5")
    np.testing.assert_allclose(stored_matrix("back.h5"), dilated(matrix), atol=1e-13)
    with h5py.File("t.h5") as file:
        assert (file.attrs["dimension"], file["dilated"][()]) == (16, 1)
        rows = np.ix_(file["positions"], file["positions"])
    np.testing.assert_allclose(on_qubits(load("t.h5"))[rows], dilated(matrix), atol=1e-13)
    assert "delta=rms" in cli("show t.h5").out


def test_a_dilated_block_is_a_block_of_the_dilated_whole():
    whole, observable = boson_hamiltonian(100), random_matrix(30, "symmetric")
    states = decompose(whole, block_of=0).block_states
    terms = decompose(whole, block_of=0, dilate=True)
    assert terms.block_states.tolist() == [*states, *states + 15]
    rows = np.ix_(terms.block_states, terms.block_states)
    state = np.linalg.eigh(dilated(whole.toarray())[rows])[1][:, 0]
    (level,) = diagonalize(terms, observe={"b": observable}).energies
    assert level.observables["b"] == pytest.approx(state @ observable[rows] @ state)


def test_auto_keeps_the_gain_of_a_grid(said):
    matrix = convection_diffusion(24)
    terms = decompose(matrix, dilate=True, placement="auto")
    assert terms.num_terms <= 157
    assert f"{terms.num_terms} terms with 1-norm {terms.one_norm:.4g}, in place" in said.text
    assert np.linalg.cond(padded(terms)[:1024, 1024:]) < 2 * np.linalg.cond(matrix.toarray())


def test_auto_takes_no_padding_that_doubles_the_condition_number(said):
    line = 2 * np.eye(13) - np.eye(13, k=1) - np.eye(13, k=-1)
    matrix = line - 0.999 * (2 - 2**0.5) * np.eye(13)  # its corner of three rows is nearly singular
    own = np.linalg.cond(matrix)
    assert np.linalg.cond(padded(decompose(matrix, placement="auto"))) > 10 * own
    assert np.linalg.cond(padded(decompose(matrix, dilate=True, placement="auto"))) < 2 * own
    assert "delta='corner' would give" in said.text and "would raise the condition" in said.text


def test_auto_keeps_rms_for_a_singular_matrix(said):
    line = np.diag([1, 2, 2, 2, 2, 1]) - np.eye(6, k=1) - np.eye(6, k=-1)
    matrix = np.kron(line, np.eye(2))
    terms = decompose(matrix, dilate=True, placement="auto")
    assert terms.delta == pytest.approx(np.linalg.norm(matrix) / 12**0.5)
    assert "the matrix is singular" in said.text


def test_refusals(cli):
    with pytest.raises(PauliError, match="at least 4 qubits with dilate, not 3"):
        decompose(np.eye(5), dilate=True, qubits=3)
    with pytest.raises(PauliError, match="row 2, column 1"):
        decompose([[1, 0, 0], [0, 1, 0], [0, np.inf, 1]], dilate=True)
    save(decompose(np.eye(6), factors=(2, 3), placement="gray", qubits=4), "t.h5")
    with h5py.File("t.h5", "r+") as file:
        file["dilated"] = 1
    cli.refuses("show t.h5", "not those of a dilation")


@pytest.mark.parametrize("value", ["no", "", None, 1])
def test_dilate_takes_only_a_boolean(value):
    with pytest.raises(PauliError, match="give True or False"):
        decompose(np.eye(2), dilate=value)
    assert decompose(np.eye(2), dilate=np.True_).num_qubits == 2


def test_terms_are_dilated_by_way_of_their_matrix(cli):
    terms = PauliSum.from_labels({"XI": 1, "IZ": 0.5})
    with pytest.raises(PauliError, match=r"give its to_matrix\(\)"):
        decompose(terms, dilate=True)
    save(terms, "t.h5")
    Path("t.txt").write_text("XI 1\nIZ 0.5\n")
    for name in "t.h5", "t.txt":
        cli.refuses(
            f"transform {name} w.h5 --dilate", "give --dilate the matrix from pauli reconstruct"
        )
    cli("reconstruct t.txt m.h5")
    cli("transform m.h5 w.h5 --dilate")
    np.testing.assert_allclose(on_qubits(load("w.h5")), dilated(on_qubits(terms)))


def test_a_complex_delta_hides_no_anti_hermitian_part():
    terms = decompose(np.diag([1.0, 2, 3]), dilate=True, delta=5j)
    with pytest.raises(PauliError, match="Hermitian"):
        diagonalize(terms + 0.1j)


def test_the_product_of_a_dilation_has_its_own_delta():
    terms = kron(decompose(np.diag([1.0, 2, 3]), dilate=True), np.eye(2))
    assert terms.delta == pytest.approx(0)
