import csv
import json
from pathlib import Path

import numpy as np
import pytest
from oracles import conserving_terms, matrix_of, random_matrix, spin_chain, with_ones
from scipy import sparse

from pauli_cli import PauliError, decompose, diagonalize, load, reconstruct, save, vqe


def expected(matrix, observable, count):
    states = np.linalg.eigh(matrix)[1][:, :count]
    return pytest.approx((states.conj().T @ observable @ states).diagonal().real, abs=1e-9)


def values(result, name="o"):
    return [row.observables[name] for row in result.energies]


FORMS = [np.asarray, sparse.csr_array, decompose, lambda a: decompose(a, qubits=6, delta=7)]


@pytest.mark.parametrize("n", [11, 16])
@pytest.mark.parametrize("of_operator", FORMS)
@pytest.mark.parametrize("of_observable", FORMS)
def test_every_form_beside_every_other(n, of_operator, of_observable):
    matrix, observable = random_matrix(n, "symmetric"), random_matrix(n, "hermitian", 1)
    result = diagonalize(of_operator(matrix), 3, observe={"o": of_observable(observable)})
    assert values(result) == expected(matrix, observable, 3)
    assert not result.warnings and result.states is None


def test_terms_on_the_qubits_of_a_padded_matrix():
    matrix, observable = random_matrix(6, "hermitian"), {"ZII": 1, "IXY": 0.5}
    for operator in matrix, decompose(matrix):
        result = diagonalize(operator, 2, observe={"o": observable})
        assert values(result) == expected(matrix, matrix_of(observable)[:6, :6], 2)


@pytest.mark.parametrize("observable", ["o.npy", "o.json"])
def test_it_follows_the_operator_into_a_block(cli, observable):
    terms, other = conserving_terms(6, flux=True), spin_chain(6, 1)
    Path("h.json").write_text(json.dumps(terms))
    Path("o.json").write_text(json.dumps(other))
    np.save("o.npy", matrix_of(other))
    block = np.ix_(*[with_ones(6, 2)] * 2)
    cli("transform h.json t.h5 --particles 2")
    for source in "h.json --particles 2", "h.json --block-of 3", "t.h5":
        rows = cli.json(f"diagonalize {source} --levels 2 --observe {observable}")["energies"]
        found = [row["observables"]["o"] for row in rows]
        assert found == expected(matrix_of(terms)[block], matrix_of(other)[block], 2)


def test_a_typed_sum_counts_the_operator_s_qubits_and_reaches_every_output(cli):
    Path("h.txt").write_text("ZII 1\nIZI -1\nIIZ 2\nIIX 1.5\n")
    line = ["diagonalize", "h.txt", "e.h5", "--observe", "m = Z0 - 2 Z1", "--observe", "X2"]
    assert "m   X2" in cli(line).out
    wanted = {"m": -3, "X2": -0.6}
    assert load("e.h5").energies[0].observables == pytest.approx(wanted)
    assert cli.json("show e.h5")["energies"][0]["observable_errors"] == {"m": 0, "X2": 0}
    (row,) = csv.DictReader(cli("export e.h5 --to csv").out.splitlines())
    assert float(row["X2"]) == pytest.approx(-0.6) and float(row["m_error"]) == 0


def test_a_degenerate_level_makes_it_a_matter_of_choice():
    chain = spin_chain(5)
    (warning,) = diagonalize(chain, observe={"m": {"ZIIII": 1}, "bond": {"ZZIII": 1}}).warnings
    assert "degenerate" in warning and "of m is" in warning
    assert not diagonalize(chain, observe={"m": {"ZIIII": 1}}, particles=2).warnings
    assert diagonalize({"ZIIII": 1}, observe={"far": {"IXXXX": 1}}).warnings


@pytest.mark.parametrize(
    "observe, words",
    [
        ({"o": np.eye(8)}, "8 states"),
        ({"o": [[0, 1], [0, 0]]}, "not Hermitian"),
        ({"o": {"X": 1j}}, "not Hermitian"),
        ({"energy": {"X": 1}}, "another name"),
        ([{"X": 1}], "by name"),
    ],
)
def test_refusals(observe, words):
    with pytest.raises(PauliError, match=words):
        diagonalize({"Z": 1}, observe=observe)


def test_refusals_of_the_command(cli):
    Path("h.txt").write_text("ZI 1\n")
    cli.refuses("diagonalize h.txt --observe missing.npy", "no file")
    cli.refuses("diagonalize h.txt --observe Z2", "qubit 2")
    cli.refuses("diagonalize h.txt --observe a=Z0 --observe a=Z1", "two observables")


def on_a_statevector(operator, **options):
    return vqe(operator, "statevector", seed=0, **options)


SOLVERS = pytest.mark.parametrize("solve", [diagonalize, on_a_statevector])
FIELDS = {"ZIII": 2.0, "IZII": 1.0, "IIZI": 0.5, "IIIZ": -0.25}


@SOLVERS
def test_a_cut_observable_gets_a_caveat(solve):
    cut = decompose(np.diag([3.0, 1.0]), max_terms=1)
    for observable in cut, reconstruct(cut):
        (warning,) = solve({"Z": 1}, observe={"o": observable}).warnings
        assert "'o': a cut has dropped 1 term with 1-norm 1," in warning


@SOLVERS
def test_an_observable_of_a_block_must_have_the_operator_s_states(solve):
    operator, spin = decompose(FIELDS, particles=1), {"ZIII": 1}
    assert values(solve(operator, observe={"o": decompose(spin, particles=1)})) == pytest.approx(
        [-1]
    )
    for other in FIELDS, decompose(FIELDS, particles=3):
        with pytest.raises(PauliError, match="block that lacks"):
            solve(other, observe={"o": decompose(spin, particles=1)})
    unlabelled = solve(operator.to_matrix(), observe={"o": decompose(spin, particles=1)})
    assert "taken to be the same" in unlabelled.warnings[0]


def test_an_observable_of_a_sector_serves_a_block_within_it():
    observe = {"o": decompose({"ZIII": 1}, particles=2)}
    assert values(diagonalize(FIELDS, particles=2, observe=observe)) == pytest.approx([-1])
    assert values(diagonalize(FIELDS, block_of=0b0011, observe=observe)) == pytest.approx([1])


@SOLVERS
def test_bare_terms_go_by_the_rows_of_a_placed_matrix_with_a_warning(solve):
    matrix, spin = np.diag([3.0, 2, -1, 1]), {"IZ": 1}
    placed = decompose(matrix, placement="gray")
    result = solve(placed, observe={"o": spin})
    assert values(result) == pytest.approx([1]) and "by the matrix's rows" in result.warnings[0]
    for plain in matrix_of(spin), decompose(matrix_of(spin), placement="gray"):
        result = solve(placed, observe={"o": plain})
        assert values(result) == pytest.approx([1]) and not result.warnings


def test_a_block_remembers_the_qubits_that_the_whole_was_placed_on():
    placed = decompose(np.diag(np.arange(9.0)), factors=(3, 3))
    observe = {"o": {"IZII": 1}}  # row 3 is the string 0100
    block = decompose(placed, block_of=3)
    assert values(diagonalize(placed, block_of=3, observe=observe)) == pytest.approx([-1])
    assert values(diagonalize(block, observe=observe)) == pytest.approx([-1])


def test_occupation_numbers_of_another_model_are_refused():
    from pauli_cli import boson_hamiltonian

    one_mode = boson_hamiltonian(modes=(1, 1, 1), particles=14)
    with pytest.raises(PauliError, match="different occupation numbers"):
        diagonalize(boson_hamiltonian(), observe={"o": one_mode})


@SOLVERS
def test_a_name_means_one_wire(solve):
    import cirq
    import pennylane as qml

    for z in qml.Z, lambda name: cirq.Z(cirq.NamedQubit(name)):
        operator = z("a") - z("b") + 0.5 * z("c")
        observe = {"o": z("b") - z("a"), "c": 1 * z("c")}
        assert solve(operator, observe=observe).energies[0].observables == pytest.approx(
            {"o": 2, "c": -1}
        )
        with pytest.raises(PauliError, match="acts on the wire"):
            solve(operator, observe={"o": z("a") + z("b") + z("d")})


def test_numbered_wires_count_the_qubits_of_the_whole_operator():
    import pennylane as qml
    from openfermion import QubitOperator

    block = decompose(FIELDS, particles=1)
    assert values(diagonalize(FIELDS, observe={"o": qml.Z(1)})) == pytest.approx([-1])
    assert values(diagonalize(block, observe={"o": QubitOperator("Z0")})) == pytest.approx([-1])
    as_wide_as_the_block = diagonalize(block, observe={"o": QubitOperator("Z1")})
    assert values(as_wide_as_the_block) == pytest.approx([1])
    assert "of the whole operator" in as_wide_as_the_block.warnings[0]
    by_order = diagonalize({"ZI": 1, "IZ": -1}, observe={"o": qml.Z("b") - qml.Z("a")})
    assert "'b', 'a' are taken as the operator's 0, 1" in by_order.warnings[0]


def test_a_tag_and_an_observable_of_one_name_each_get_a_column(cli):
    Path("h.txt").write_text("Z 1\n")
    cli("diagonalize h.txt e.h5 --observe m=Z --observe m_error=2*Z --tag m=7")
    _, out, err = cli("export e.h5 --to csv")
    (row,) = csv.DictReader(out.splitlines())
    assert [float(row[name]) for name in ("m", "m_2", "m_error", "m_error_2")] == [7, -1, 0, -2]
    assert "the later one is 'm_2'" in err
    cli("plot e.h5 -o m.png --x m --y m --csv m.csv")
    (row,) = csv.DictReader(Path("m.csv").read_text().splitlines())
    assert (float(row["m"]), float(row["m_2"])) == (7, -1)


@pytest.mark.parametrize(
    "text, flags, site",
    [
        ("1 Z1 - 2 Z2 - 3 Z3", "--count-from 1", "Z1"),
        ("1 Z0 - 2 Z1 - 3 Z2", "--qubit-zero right", "Z0"),
        ("[('Z', [0], 1.0), ('Z', [1], -2.0), ('Z', [2], -3.0)]", "", "Z0"),
    ],
)
def test_a_site_keeps_its_number_in_later_steps(cli, text, flags, site):
    Path("h.txt").write_text(text)
    cli(f"transform h.txt t.h5 {flags}")
    cli("export t.h5 t.json")
    for source in f"h.txt {flags}", "t.h5", f"t.h5 {flags}", "t.json":
        (row,) = cli.json(f"diagonalize {source} --observe a={site}")["energies"]
        assert row["observables"]["a"] == pytest.approx(-1), source


def test_a_typed_site_means_the_wire_of_that_number(cli):
    import pennylane as qml

    save(qml.Z("a") - 2 * qml.Z(0), "h.h5")
    (row,) = cli.json("diagonalize h.h5 --observe o=Z0")["energies"]
    assert row["observables"]["o"] == pytest.approx(1)
    assert "own numbers or names" in cli("export h.h5 h.of").err


def test_a_wire_does_not_depend_on_the_observable_s_highest():
    from openfermion import QubitOperator

    with_a_spare_qubit = decompose(np.diag([1, 0, 2, 3]), qubits=3)
    observe = {name: QubitOperator(name) for name in ("Z1", "Z2")}
    (row,) = diagonalize(with_a_spare_qubit, observe=observe).energies
    assert row.observables == pytest.approx({"Z1": 1, "Z2": -1})


def test_a_block_that_keeps_all_states_and_is_placed_says_how_bare_terms_are_taken():
    matrix = np.diag([3.0, 2, 1]) + np.eye(3, k=1) + np.eye(3, k=-1)
    terms = decompose(matrix, placement="gray", block_of=0)
    result = diagonalize(terms, observe={"o": {"IZ": 1}})
    assert values(result) == expected(matrix, np.diag([1, -1, 1]), 1)
    assert "by the matrix's rows" in result.warnings[0]
