"""`like`: many matrices in one space."""

from pathlib import Path

import h5py
import numpy as np
import pytest
from scipy import sparse

from pauli_cli import (
    PauliError,
    PauliSum,
    PauliWarning,
    boson_hamiltonian,
    decompose,
    diagonalize,
    load,
    reconstruct,
    save,
)
from tests.oracles import dense, matrix_of, random_matrix, spin_chain

LINEAR = [
    {},
    {"delta": "corner", "placement": "gray"},
    {"factors": (3, 2), "qubits": 4},
    {"factors": (2, 3), "placement": "auto", "delta": "corner"},
    {"factors": (2, 3), "placement": "gray", "delta": "auto", "qubits": 5, "dilate": True},
    {"placement": "auto", "delta": "corner", "dilate": True},
]
OTHERS = [{"delta": 7}, {"delta": "low"}, {"dilate": True}, {"dilate": True, "delta": 1j}]


def sparse_matrix(seed, kind="real"):
    return random_matrix(6, kind, seed) * (np.add.outer(range(6), range(6)) % 3 != 1)


def on_qubits(terms):
    return matrix_of(dict(terms.items()))


def assert_same_operator(a, b):
    assert a.positions.tolist() == b.positions.tolist()
    np.testing.assert_allclose(on_qubits(a), on_qubits(b), atol=1e-13)


@pytest.mark.parametrize("options", [*LINEAR, *OTHERS, {"placement": "auto"}])
def test_the_same_matrix_gets_the_same_terms(cli, options):
    np.save("a.npy", matrix := sparse_matrix(0))
    first = decompose(matrix, **options)
    assert dict(decompose(matrix, like=first)) == dict(first)
    assert dict(decompose(matrix, like=first, **options)) == dict(first)
    assert_same_operator(decompose(first, like=first), first)
    for name in "t.h5", "t.json":
        save(first, name)
        cli(f"transform a.npy again.h5 --like {name}")
        assert dict(load("again.h5")) == dict(first)


@pytest.mark.parametrize("options", LINEAR)
def test_a_linear_rule_gives_a_linear_map(options):
    a, b = sparse_matrix(0), random_matrix(6, "complex")
    first = decompose(a, **options)
    together = decompose(a + 0.3 * b, like=first)
    assert_same_operator(together, first + 0.3 * decompose(b, like=first))


def test_the_result_adds_multiplies_and_is_observed():
    a, b = sparse_matrix(0, "symmetric"), random_matrix(6, "symmetric")
    first = decompose(a, placement="gray")
    with pytest.raises(PauliError, match=r"placed differently.*like"):
        first + decompose(b)
    other = decompose(decompose(b), like=first)
    np.testing.assert_allclose((first @ other + other).to_matrix(), a @ b + b, atol=1e-13)
    state = np.linalg.eigh(a)[1][:, 0]
    (level,) = diagonalize(first, observe={"b": other}).energies
    assert level.observables["b"] == pytest.approx(state @ b @ state)


@pytest.mark.parametrize("dilate", [False, True])
def test_a_block_takes_its_own_size_or_the_whole(dilate):
    first = decompose(PauliSum.from_labels(spin_chain(4)), particles=2, dilate=dilate)
    states, labels = first.block_states[:6], {"ZIII": 1.0, "XXII": 0.5, "IIYZ": 0.2}
    block = matrix_of(labels)[np.ix_(states, states)]
    for given in labels, matrix_of(labels), sparse.csr_array(matrix_of(labels)), block:
        terms = decompose(given, like=first, particles=2)
        np.testing.assert_allclose(terms.to_matrix()[:6, -6:], block, atol=1e-13)
        assert (terms + first).block_states.tolist() == first.block_states.tolist()
    for other in {"particles": 1}, {"block_of": 7}:
        with pytest.raises(PauliError, match="contradicts"):
            decompose(labels, like=first, **other)


def test_a_size_that_fits_the_whole_and_the_dilated_block_gets_a_warning():
    labels = {"XX": 1, "YY": 1, "ZI": 0.5}
    first = decompose(labels, particles=1, dilate=True)
    with pytest.warns(PauliWarning, match="taken as the whole operator.*of 8 rows"):
        assert_same_operator(decompose(matrix_of(labels), like=first), first)
    own_rows = random_matrix(4, "symmetric")
    on_the_whole_dilation = np.zeros((8, 8))
    on_the_whole_dilation[np.ix_(first.block_states, first.block_states)] = own_rows
    np.testing.assert_allclose(decompose(on_the_whole_dilation, like=first).to_matrix(), own_rows)


def test_an_input_that_says_which_rows_it_has_gets_no_warning(said):
    first = decompose({"XX": 1, "YY": 1, "ZI": 0.5}, particles=1, dilate=True)
    assert_same_operator(decompose(first, like=first), first)
    dilation = decompose(random_matrix(2, "real"), dilate=True)
    np.testing.assert_allclose(on_qubits(decompose(dilation, like=first)), on_qubits(dilation))
    assert "whole operator" not in said.text


def test_bare_terms_beside_a_placed_matrix_get_a_warning():
    first = decompose(np.diag([1.0, 2, 3, 4]), placement="gray")
    with pytest.warns(PauliWarning, match="taken by the matrix's rows"):
        by_rows = decompose(dict(first), like=first)
    np.testing.assert_allclose(dense(by_rows.to_matrix()), on_qubits(first))
    by_qubits = on_qubits(first)[np.ix_(first.positions, first.positions)]
    assert_same_operator(decompose(by_qubits, like=first), first)


def test_another_block_is_refused():
    first = decompose(np.diag(np.arange(8.0)), particles=1)
    other = reconstruct(decompose(np.diag(np.arange(8.0)), particles=2))
    with pytest.raises(PauliError, match="does not go with like: it belongs to a block") as error:
        decompose(other, like=first)
    assert "observable" not in str(error.value)


def test_a_block_is_refused_beside_a_whole_operator():
    whole = np.diag(np.arange(16.0))
    with pytest.raises(
        PauliError, match="a block, 6 rows of 16; give a whole operator with 16 rows"
    ):
        decompose(decompose(whole, particles=2), like=decompose(whole))


@pytest.mark.parametrize("name", ["t.h5", Path("t.h5")])
def test_a_file_s_name_is_to_be_loaded(name):
    with pytest.raises(PauliError, match=r"give load\('t.h5'\)"):
        decompose(np.eye(2), like=name)


def test_a_sweep_in_a_block_from_file_to_file(cli):
    for coupling in 100, 300:
        cli(f"build-hamiltonian {coupling}.h5 --coupling {coupling}")
    cli("transform 100.h5 t.h5 --block-of 0 --placement gray")
    cli("inject 300.h5 c.h5 --like t.h5")
    cli("transform c.h5 u.h5")
    states = load("t.h5").block_states
    expected = dense(boson_hamiltonian(300))[np.ix_(states, states)]
    np.testing.assert_allclose(load("u.h5").to_matrix(), expected, atol=1e-11)
    assert "like=t.h5" in cli("show u.h5").out


def test_an_older_file_gets_the_default_rule_with_a_notice(cli):
    np.save("a.npy", matrix := sparse_matrix(0))
    cli("transform a.npy t.h5 --placement gray --delta 9")
    with h5py.File("t.h5", "r+") as file:
        del file["padding"]
    assert "no rule for its padding, so --delta auto" in cli("transform a.npy u.h5 --like t.h5").err
    assert_same_operator(load("u.h5"), decompose(matrix, placement="gray"))
    cli("transform a.npy u.h5 --like t.h5 --delta 9")
    assert_same_operator(load("u.h5"), load("t.h5"))


@pytest.mark.parametrize(
    "flag",
    [
        "--qubits 4",
        "--factors 2,3",
        "--placement binary",
        "--placement auto",
        "--delta auto",
        "--delta 1",
        "--dilate",
        "--particles 1",
        "--block-of 0",
    ],
)
def test_a_flag_that_contradicts_it_is_refused(cli, flag):
    np.save("a.npy", sparse_matrix(0))
    cli("transform a.npy t.h5 --placement gray --delta low")
    cli.refuses(f"transform a.npy u.h5 --like t.h5 {flag}", f"{flag.split()[0]} contradicts")
    assert not Path("u.h5").exists()


def test_other_refusals(cli):
    np.save("a.npy", np.eye(6))
    np.save("b.npy", np.eye(8))
    cli("transform a.npy t.h5")
    cli.refuses("transform b.npy u.h5 --like t.h5", "has 8 rows; give one with 6")
    cli.refuses("transform a.npy u.h5 --like a.npy", "holds no Pauli terms")
    cli.refuses("transform a.npy u.h5 --like nothing.h5", "nothing.h5")
    with pytest.raises(PauliError, match="like takes a PauliSum"):
        decompose(np.eye(6), like=np.eye(6))
    with pytest.raises(PauliError, match="like has 40 qubits"):
        decompose(np.eye(6), like=PauliSum.from_labels({"Z" * 40: 1}))
