"""What the rows mean, and what a cut took, is still known several steps later."""

import json
import warnings
from pathlib import Path

import numpy as np
import pytest
from oracles import conserving_terms, matrix_of, random_matrix, with_ones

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
    vqe,
)

TERMS = conserving_terms(4)
FIELDS = {"ZIII": 2.0, "IZII": 1.0, "IIZI": 0.5, "IIIZ": 0.5}
CAVEAT = "a cut has dropped"


def energy(result):
    return result.energies[0].energy


@pytest.mark.parametrize(
    "line",
    [
        "diagonalize cut.json",
        "vqe cut.json --backend statevector --seed 0",
        "transform cut.json t.h5 && diagonalize t.h5",
        "transform cut.json t.h5 --particles 4 && diagonalize t.h5",
        "reconstruct cut.json m.h5 && inject m.h5 c.h5 && transform c.h5 t.h5 && diagonalize t.h5",
    ],
)
def test_a_cut_survives_json(cli, line):
    Path("h.json").write_text(json.dumps(FIELDS))
    cli("transform h.json first.h5 --max-terms 3")
    cli("export first.h5 cut.json --max-terms 2")
    assert json.loads(Path("cut.json").read_text())["dropped"] == [2, 1.0]
    *steps, last = line.split(" && ")
    for step in steps:
        cli(step)
    assert f"{CAVEAT} 2 terms with 1-norm 1," in cli.json(last)["warnings"][0]


def test_a_cut_survives_the_library():
    cut = PauliSum.from_labels(FIELDS).cut(max_terms=2)
    assert decompose(cut, particles=1).dropped == cut.dropped
    assert decompose(cut, particles=1, max_terms=1).dropped.one_norm > 1
    save(reconstruct(cut), "m.h5")
    for operator in reconstruct(cut), load("m.h5"):
        assert CAVEAT in diagonalize(operator).warnings[0]


@pytest.mark.parametrize("ending", ["h5", "json"])
def test_a_file_keeps_the_whole_space(ending):
    terms = decompose(TERMS, particles=2, factors=(2, 3), placement="gray", max_terms=20)
    save(terms, f"t.{ending}")
    back = load(f"t.{ending}")
    assert back.block_states.tolist() == with_ones(4, 2).tolist()
    assert back.positions.tolist() == terms.positions.tolist() and back.dropped == terms.dropped
    assert not len(back - terms)
    spin = {"spin": {"ZIII": 1}}
    assert diagonalize(back, observe=spin) == diagonalize(terms, observe=spin)


@pytest.mark.parametrize("name", ["t.txt", "t.csv", "t.of", "m.mtx", "m.npy"])
def test_a_format_that_forgets_a_block_or_a_cut_says_so(name):
    terms = decompose(FIELDS, particles=1, max_terms=2)
    with pytest.warns(PauliWarning) as caught:
        save(terms if name.startswith("t") else reconstruct(terms), name)
    block, cut = (str(each.message) for each in caught)
    assert "cannot record which 4 states" in block and f"cannot record that {CAVEAT}" in cut


def test_a_state_is_typed_as_it_is_printed(cli):
    Path("h.json").write_text(json.dumps(FIELDS))
    cli("transform h.json t.h5 --particles 2")
    result = cli.json("diagonalize t.h5 --block-of 0b0011 --states")
    assert result["energies"][0]["energy"] == pytest.approx(2)
    assert result["states"][0]["largest"][0]["bits"] == "0011"
    assert energy(diagonalize(load("t.h5"), block_of="0b0011")) == pytest.approx(2)
    cli.refuses("diagonalize t.h5 --block-of 0b0001", "without the state 0b0001", "0b0011")


def test_a_block_of_four_states_is_not_taken_for_two_qubits():
    block = decompose(FIELDS, particles=1)
    assert energy(diagonalize(block, block_of=0b1000)) == pytest.approx(0)
    assert energy(diagonalize(block, particles=1)) == pytest.approx(0)
    with pytest.raises(PauliError, match="no state has 2 particles"):
        diagonalize(block, particles=2)


def test_particles_of_the_boson_model_are_its_occupation_numbers(cli):
    two_in_the_lowest_mode = 2 * np.pi * np.sqrt(1 / 4 + 2)
    cli("build-hamiltonian free.h5 --coupling 0")
    cli("transform free.h5 t.h5 --placement gray")
    for line in (
        "diagonalize free.h5",
        "diagonalize t.h5",
        "vqe t.h5 --backend statevector --seed 0",
    ):
        (row,) = cli.json(f"{line} --particles 2")["energies"]
        assert (row["energy"], row["particles"]) == (pytest.approx(two_in_the_lowest_mode), 2)
    for matrix in boson_hamiltonian(0), load("free.h5"):
        assert energy(diagonalize(matrix, particles=2)) == pytest.approx(two_in_the_lowest_mode)
    with pytest.raises(PauliError, match="does not conserve the number of bosons"):
        diagonalize(boson_hamiltonian(100), particles=2)
    with pytest.warns(PauliWarning, match="ones in their row numbers"):
        diagonalize(boson_hamiltonian(0).toarray(), particles=2)


@pytest.mark.parametrize("as_matrix", [False, True])
def test_a_slight_breach_of_the_number_is_left_out_with_a_notice(cli, as_matrix):
    def write(breach):
        terms = TERMS | {"XZZX": TERMS.get("XZZX", 0) + breach, "IIII": 1e4}
        with Path("h").open("wb") as file:
            np.save(file, matrix_of(terms)) if as_matrix else file.write(json.dumps(terms).encode())
        return matrix_of(terms)[np.ix_(*[with_ones(4, 2)] * 2)]

    sector = write(1e-8)
    _, out, err = cli("diagonalize h --particles 2 --json")
    assert json.loads(out)["energies"][0]["energy"] == pytest.approx(
        np.linalg.eigvalsh(sector)[0], abs=1e-10
    )
    assert f"Frobenius norm {1e-8 * 8**0.5:.3g}" in err and "warning" not in err
    write(1e-4)
    cli.refuses("diagonalize h --particles 2", "does not conserve")


@pytest.mark.parametrize("line", ["diagonalize", "vqe --backend statevector --seed 0"])
def test_another_charge_is_named_despite_a_slight_breach(cli, line):
    terms = FIELDS | {"XXII": 0.2, "YYII": 0.2, "IXXI": 1e-8}
    Path("h.json").write_text(json.dumps({"n_electrons": 2, "terms": terms}))
    result = cli.json(f"{line} h.json")
    assert result["energies"][0]["particles"] == 4
    assert "has 4; give --particles 2" in result["warnings"][0]


def test_a_circuit_s_file_says_where_the_rows_are(cli):
    result = vqe(decompose(random_matrix(3, "symmetric"), placement="gray"), "statevector", seed=5)
    for name in "e.h5", "e.json":
        save(result, name)
        assert load(name).space.positions.array.tolist() == [0, 1, 3] and load(name).seed == 5


def test_numbers_of_numpy_are_arguments_like_any_other():
    matrix = random_matrix(9, "symmetric")
    with warnings.catch_warnings(action="error"):
        given = decompose(matrix, factors=(3, 3), delta=np.float64(2), qubits=np.int64(4))
    assert dict(given) == dict(decompose(matrix, factors=(3, 3), delta=2))
    for wrong in {"delta": None}, {"delta": np.ones(2)}, {"qubits": 4.9}:
        with pytest.raises(PauliError, match=f"{next(iter(wrong))} is "):
            decompose(matrix, **wrong)


def test_a_dense_array_cannot_remember_a_cut():
    terms = decompose(np.diag([1, 2, 3, 5]))
    with pytest.warns(PauliWarning, match=f"a NumPy array cannot record that {CAVEAT}"):
        reconstruct(terms + terms.cut(max_terms=1))


def test_the_tables_in_our_own_json_are_no_other_operators(cli):
    save(decompose(boson_hamiltonian()), "bosons.json")
    assert not cli("diagonalize bosons.json").err


def test_a_breach_that_a_wall_would_hide_gets_a_warning():
    matrix = np.diag([0, 1, 1, 1e7])
    matrix[0, 1] = matrix[1, 0] = 1
    with pytest.warns(PauliWarning, match="left out the part that changes"):
        diagonalize(matrix, particles=0)


def test_a_cut_grows_with_an_array_that_is_scaled_in_place():
    matrix = reconstruct(decompose([[1, 0.1], [0.1, -1]], max_terms=1))
    matrix *= 100
    assert "with 1-norm 10," in diagonalize(matrix).warnings[0]


def test_bosons_that_would_pass_for_qubits_are_not_exported_in_silence():
    with pytest.warns(PauliWarning, match="cannot record the occupation numbers"):
        save(boson_hamiltonian(0, modes=(1, 1, 1), particles=3), "h.mtx")


def test_bare_terms_beside_a_block_of_all_states_that_was_placed_anew():
    matrix = np.diag([3.0, 2, 1]) + np.eye(3, k=1) + np.eye(3, k=-1)
    block = decompose(decompose(matrix, placement="gray"), block_of=0)
    result = diagonalize(block, observe={"z": {"IZ": 1}})
    state = np.linalg.eigh(matrix)[1][:, 0]
    assert result.energies[0].observables["z"] == pytest.approx(state**2 @ [1, -1, -1])
    assert "before the block" in " ".join(result.warnings)
