"""Sectors and blocks, against dense diagonalization of the projected matrix."""

import json
from functools import cache
from pathlib import Path

import h5py
import numpy as np
import pytest
from oracles import conserving_terms, dense, sparse_matrix_of, spin_chain, stored_matrix, with_ones
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from pauli_cli import PauliError, PauliSum, decompose, diagonalize, load, reconstruct
from pauli_cli.solvers.exact.eigensolvers import choice


@pytest.fixture(params=["stored", "packed"])
def form(request, set_thresholds):
    if request.param == "packed":
        set_thresholds(
            MOST_STORED_STATES=10, BAND_ROWS=(48, 48), DENSE_FIRST=16, MOST_TERMS_A_STATE=99
        )


@cache
def fermions(qubits, seed, flux):
    """Terms and their matrix, which takes the oracle far longer than the solver takes."""
    terms = conserving_terms(qubits, seed, flux)
    return terms, sparse_matrix_of(terms)


def check(result, matrix, states):
    block, count = dense(matrix)[np.ix_(states, states)], len(result.energies)
    values = np.array([row.energy for row in result.energies])
    error = np.abs(values - np.linalg.eigvalsh(block)[:count])
    assert (error <= np.array(result.error_bounds) + 1e-13).all() and error.max() < 1e-10
    np.testing.assert_array_equal(result.block_states, states)
    np.testing.assert_allclose(block @ result.states, result.states * values, atol=1e-9)


def block_of(matrix, state):
    labels = connected_components(abs(matrix) > 1e-12, directed=False)[1]
    return np.flatnonzero(labels == labels[state])


@pytest.mark.parametrize("flux", [False, True])
@pytest.mark.parametrize("ones", [0, 1, 4, 9])
def test_a_sector_of_terms(variant, form, flux, ones):
    terms, matrix = fermions(9, 4, flux)
    result = diagonalize(terms, 3, particles=ones, states=True)
    check(result, matrix, with_ones(9, ones))
    assert {row.particles for row in result.energies} == {ones}


@pytest.mark.parametrize("make", [dense, lambda matrix: matrix, decompose])
def test_a_sector_of_a_matrix(make):
    _, matrix = fermions(6, 0, True)
    check(diagonalize(make(matrix), 2, particles=2, states=True), matrix, with_ones(6, 2))


@pytest.mark.parametrize("flux", [False, True])
def test_without_a_flag_each_level_tells_its_particles(form, flux):
    terms, matrix = fermions(8, 1, flux)
    for operator in terms, matrix, matrix.toarray():
        result = diagonalize(operator, 6, states=True)
        values = [row.energy for row in result.energies]
        assert values == pytest.approx(np.linalg.eigvalsh(matrix.toarray())[:6], abs=1e-11)
        np.testing.assert_allclose(matrix @ result.states, result.states * values, atol=1e-9)
        for row, state in zip(result.energies, result.states.T, strict=True):
            assert np.linalg.norm(state[with_ones(8, row.particles)]) == pytest.approx(1)


def test_every_copy_of_a_ferromagnet_s_level_has_its_own_number():
    rows = diagonalize(dict.fromkeys(spin_chain(12), -1), 14).energies
    assert [row.energy for row in rows[:13]] == pytest.approx([-11] * 13)
    assert sorted(row.particles for row in rows[:13]) == list(range(13)) and rows[13].energy > -11


@cache
def twisted_ring(twist):
    terms = {label: 1 + label.index(label.strip("I")) / 7 for label in spin_chain(10)}
    terms |= {
        "XYZ" + "I" * 7: twist,
        "YXZ" + "I" * 7: -twist,
        "X" + "I" * 8 + "X": 1,
        "Y" + "I" * 8 + "Y": 1,
    }
    return terms, sparse_matrix_of(terms)


@pytest.mark.parametrize("twist", [0, 0.3])
@pytest.mark.parametrize("options", [{"particles": 5}, {"block_of": 31}])
def test_spins_at_half_filling_are_folded_by_the_flip(variant, form, twist, options):
    terms, matrix = twisted_ring(twist)
    check(diagonalize(terms, 5, states=True, **options), matrix, with_ones(10, 5))


def test_a_dominant_diagonal_is_put_to_use_and_hides_no_level(monkeypatch):
    random = np.random.default_rng(0)
    noise = sparse.random_array((900, 900), density=0.02, rng=0) / 20
    diagonal = random.uniform(0, 20, 900)
    matrix = (sparse.diags_array(diagonal) + noise + noise.T).toarray()
    hidden = matrix.copy()  # a pair high on the diagonal, whose lower level undercuts all
    pair = np.argsort(diagonal)[100:102]
    hidden[pair], hidden[:, pair] = 0, 0
    hidden[np.ix_(pair, pair)] = [[3, 3.5], [3.5, 3]]
    hidden[pair[0], 0] = hidden[0, pair[0]] = 1e-16
    assert diagonalize(hidden).energies[0].energy == pytest.approx(-0.5, abs=1e-12)
    monkeypatch.setattr(choice, "Lanczos", None)
    for operator in matrix, matrix + 1j * (noise - noise.T):
        result = diagonalize(operator)
        error = result.energies[0].energy - np.linalg.eigvalsh(operator)[0]
        assert abs(error) <= result.error_bounds[0] < 1e-11


def in_parity_encoding(terms):
    """Each qubit holds the parity of those up to it, so the ones count nothing."""
    from qiskit import QuantumCircuit

    operator = PauliSum.from_labels(terms).to_qiskit()
    ladder = QuantumCircuit(operator.num_qubits)
    for qubit in range(operator.num_qubits - 1):
        ladder.cx(qubit, qubit + 1)
    return dict(
        zip(operator.paulis.evolve(ladder, frame="s").to_labels(), operator.coeffs, strict=True)
    )


@cache
def fermions_in_parity_encoding():
    signed = in_parity_encoding(conserving_terms(8, 2, flux=True))
    terms = {
        label.lstrip("-"): -value if "-" in label else value for label, value in signed.items()
    }
    return terms, sparse_matrix_of(terms)


@pytest.mark.parametrize("state", [0, 0b00000101, 0b11100001])
def test_a_block_needs_no_knowledge_of_the_encoding(variant, form, state):
    terms, matrix = fermions_in_parity_encoding()
    result = diagonalize(terms, 2, block_of=f"0b{state:08b}", states=True)
    check(result, matrix, block_of(matrix, state))
    with pytest.raises(PauliError, match="block_of"):
        diagonalize(terms, particles=2)


def test_terms_that_cancel_to_the_round_off_of_a_file_link_nothing():
    terms = {"XXI": 0.1, "YYI": 0.1 + 2e-14, "IXX": 1.0, "IYY": 1.0, "ZII": 0.3}
    assert diagonalize(terms, block_of=1).block_states.tolist() == [1, 2, 4]
    assert diagonalize(terms, particles=1).energies[0].particles == 1
    assert len(diagonalize(terms | {"YYI": 0.1 + 1e-4}, block_of=1).block_states) == 4


def test_a_block_of_terms_that_are_not_hermitian_follows_links_both_ways():
    terms = {"IX": 0.5, "IY": 0.5j, "ZI": 2}
    for state in 0, 1:
        block = decompose(terms, block_of=state)
        np.testing.assert_allclose(reconstruct(block).toarray(), [[2, 1], [0, 2]])


def test_a_block_of_padded_terms():
    matrix = np.array([[1.0, 0, 0.3], [0, -5, 0], [0.3, 0, 2]])
    check(diagonalize(decompose(matrix, delta=-9), 2, block_of=2, states=True), matrix, [0, 2])


def test_three_particles_on_32_qubits():
    hops = {label: 0.5 for label in spin_chain(32) if "Z" not in label}
    exact = np.sort(2 * np.cos(np.pi * np.arange(1, 33) / 33))[:3].sum()
    for options in {"particles": 3}, {"block_of": 7 << 29}:
        assert diagonalize(hops, **options).energies[0].energy == pytest.approx(exact, abs=1e-11)


@pytest.mark.parametrize(
    "options, words",
    [
        ("--particles 16 --memory 1G", "601,080,390 states"),
        ("--block-of 0b1111111111111111 --memory 100K", "601,080,390 states"),
        ("--particles 33", "from 0 to 32"),
        ("--block-of 4294967296", "no state"),
        ("--particles 1 --block-of 1", "not both"),
    ],
)
def test_refusals(cli, options, words):
    Path("a.json").write_text(json.dumps(spin_chain(32)))
    cli.refuses(f"transform a.json t.h5 {options}", words)
    cli.refuses("diagonalize a.json --block-of 0b12", "0b0011", status=2)


@pytest.mark.parametrize("flag", ["--particles 3", "--block-of 0b0010011"])
def test_the_block_goes_on_the_fewest_qubits_and_its_strings_are_handed_down(cli, flag):
    terms, states = conserving_terms(7, flux=True), with_ones(7, 3)
    block = sparse_matrix_of(terms).toarray()[np.ix_(states, states)]
    Path("a.json").write_text(json.dumps(terms))
    cli(f"inject a.json c.h5 {flag}")
    for line in "transform c.h5 t.h5", f"transform a.json t.h5 {flag}":
        cli(line)
        with h5py.File("t.h5") as file:
            assert file.attrs["num_qubits"] == 6 and (file["block_states"][()] == states).all()
        cli("reconstruct t.h5 m.h5")
        np.testing.assert_allclose(stored_matrix("m.h5"), block, atol=1e-13)
    result = cli.json("diagonalize t.h5 e.h5 --states")
    peak = states[np.abs(np.linalg.eigh(block)[1][:, 0]).argmax()]
    assert result["energies"][0]["particles"] == load("e.h5").energies[0].particles == 3
    assert result["states"][0]["largest"][0]["bits"] == f"{peak:07b}"
    assert f"  {peak:07b}  " in cli("show e.h5").out
    cli.refuses("diagonalize t.h5 --particles 2", "give --particles one of 3")


ION = {"ZI": 1.0, "IZ": 0.75, "XX": 0.125, "YY": 0.125}


@pytest.mark.parametrize(
    "text",
    [
        json.dumps({"hamiltonian": ION, "n_particles": 1}),
        json.dumps({"hamiltonian": ION, "data": {"charge": 1, "num_electrons": [1, 0]}}),
        "# an ion with 1 electron\n" + "".join(f"{word} {value}\n" for word, value in ION.items()),
    ],
)
def test_a_level_with_another_number_than_the_file_states(cli, text):
    Path("ion").write_text(text)
    cli("transform ion t.h5")
    for name in "ion", "t.h5":
        result = cli.json(f"diagonalize {name}")
        assert result["energies"][0]["particles"] == 2 and "--particles 1" in result["warnings"][0]
        assert not cli.json(f"diagonalize {name} --particles 1")["warnings"]
        assert "particles=1" in diagonalize(load(name)).warnings[0]


def test_no_particles_where_the_rows_are_no_bit_strings(cli):
    cli("build-hamiltonian h.h5 --modes 1 1 1 --particles 3 --coupling 0")
    np.save("a.npy", np.diag([1.0, 2, 3]))
    Path("x.txt").write_text("XI 1\n")
    for name in "h.h5", "a.npy", "x.txt":
        assert "particles" not in cli.json(f"diagonalize {name}")["energies"][0]
