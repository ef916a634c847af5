"""VQE in a sector, for an excited level, and with observables."""

import csv
import json
from pathlib import Path

import numpy as np
import pytest
from oracles import conserving_terms, matrix_of, random_matrix, spin_chain, with_ones
from qiskit.quantum_info import Statevector

from pauli_cli import PauliError, decompose, diagonalize, load, vqe
from pauli_cli.solvers.vqe import penalties

ANSATZES = pytest.mark.parametrize("ansatz", ["layered", "adaptive"])
HOPPING = {label: 1.0 for label in spin_chain(5) if "Z" not in label}


@ANSATZES
@pytest.mark.parametrize("tolerance", [None, 1e-3])
@pytest.mark.parametrize(
    "terms, ones",
    [(conserving_terms(4), 1), (conserving_terms(4, 1, True), 3), (HOPPING, 1), (HOPPING, 5)],
)
def test_a_sector_on_the_user_s_own_qubits(ansatz, tolerance, terms, ones):
    matrix = matrix_of(terms)
    states = with_ones(len(next(iter(terms))), ones)
    exact = np.linalg.eigvalsh(matrix[np.ix_(states, states)])[0]
    result = vqe(terms, "statevector", ansatz=ansatz, particles=ones, tolerance=tolerance, seed=0)
    (row,), state = result.energies, Statevector(result.circuit())
    assert row.energy == pytest.approx(exact, abs=tolerance or 1e-6) and not result.warnings
    assert result.exact_energy == pytest.approx(exact, abs=1e-12) and row.particles == ones
    assert state.expectation_value(matrix) == pytest.approx(row.energy, abs=1e-12)
    outside = 1 - state.probabilities()[states].sum()
    assert result.optimum.weight_outside == pytest.approx(outside, abs=1e-12)


def test_weight_outside_the_sector_is_reported(cli, monkeypatch):
    monkeypatch.setattr(penalties, "PENALTY_FACTORS", (0.1,))
    Path("a.txt").write_text(json.dumps(HOPPING))
    result = cli.json("vqe a.txt e.h5 --particles 2 --depth 0 --backend statevector --seed 0")
    assert load("e.h5").optimum.weight_outside == result["weight_outside"] > 0.01
    assert "outside the sector" in result["warnings"][-1]
    Path("a.txt").write_text("XX 1\nZI 1\n")
    cli.refuses("vqe a.txt --particles 1", "--block-of")


def test_without_the_flag_another_number_than_the_file_s_is_named(cli):
    Path("a.json").write_text(json.dumps({"terms": {"ZI": 1, "IZ": 0.5}, "n_electrons": 1}))
    result = cli.json("vqe a.json --backend statevector --seed 0")
    assert result["energies"][0]["particles"] == 2 and "--particles 1" in result["warnings"][0]


@ANSATZES
@pytest.mark.parametrize(
    "matrix, level",
    [
        (random_matrix(8, "symmetric"), 1),
        (random_matrix(4, "hermitian"), 3),
        (random_matrix(5, "symmetric"), 4),  # above the padding
        (matrix_of(spin_chain(3)).real, 2),  # above two equal levels
    ],
)
def test_an_excited_level(ansatz, matrix, level):
    result = vqe(matrix, "statevector", ansatz=ansatz, level=level, seed=0)
    exact, (row,) = np.linalg.eigvalsh(matrix)[level], result.energies
    assert row.energy == pytest.approx(exact, abs=1e-5) and row.level == level
    assert result.exact_energy == pytest.approx(exact) and not result.warnings


def test_an_excited_level_of_a_sector_and_one_that_is_missed():
    states = with_ones(5, 2)
    exact = np.linalg.eigvalsh(matrix_of(HOPPING)[np.ix_(states, states)])[1]
    options = {"ansatz": "adaptive", "particles": 2, "level": 1, "tolerance": 1e-4}
    assert vqe(HOPPING, "statevector", **options).optimum.energy == pytest.approx(exact, abs=1e-4)
    assert "stalled" in vqe(HOPPING, "statevector", depth=1, **options).warnings[0]
    with pytest.raises(PauliError, match="from 0 to 9"):
        vqe(HOPPING, "statevector", particles=2, level=10)


ISING = {"ZZ": -1, "XI": -0.7, "IX": -0.7, "ZI": 0.2}


@pytest.mark.parametrize("mitigation", ["readout", "zne", "reference", "auto"])
def test_observables_on_each_backend(mitigation):
    observe = {"x": {"XI": 1, "IX": 1}, "zz": np.diag([1, -1, -1, 1]), "one": {"II": 2}}
    backends = ["statevector", "aer", "fake_santiago"]
    result = vqe(ISING, backends, mitigation=mitigation, observe=observe, depth=1, seed=0)
    state = np.linalg.eigh(matrix_of(ISING))[1][:, 0]
    for name, matrix in (
        ("x", matrix_of(observe["x"])),
        ("zz", observe["zz"]),
        ("one", 2 * np.eye(4)),
    ):
        for row, bias in zip(result.energies, (1e-6, 1e-6, 0.02), strict=True):
            error = row.observable_errors[name]
            assert abs(row.observables[name] - (state.conj() @ matrix @ state)) < 4 * error + bias
            assert (0 < error < 0.05) == (row.backend != "statevector" and name != "one")
    folded = any(
        "zz: " in name and "x1" not in name and "noise" in name
        for name in result.samples[2].circuits
    )
    assert folded == (result.energies[2].mitigation in ("zne", "exponential"))


def test_an_observable_follows_a_block_and_its_padding(cli):
    terms, states = conserving_terms(4), with_ones(4, 2)
    Path("a.json").write_text(json.dumps(terms))
    cli("transform a.json t.h5 --particles 2")
    (row,) = cli.json("vqe t.h5 --backend statevector --observe n=Z3 --seed 0")["energies"]
    state = np.linalg.eigh(matrix_of(terms)[np.ix_(states, states)])[1][:, 0]
    assert row["observables"]["n"] == pytest.approx(
        abs(state) ** 2 @ (1 - 2 * (states & 1)), abs=1e-4
    )


def test_a_dry_run_counts_the_observables(cli):
    Path("a.json").write_text(json.dumps(ISING))
    line = "vqe a.json --backend fake_santiago --depth 1 --shots 100 --dry-run --seed 0"
    (alone,), (both,) = (cli.json(line + more)["plans"] for more in ("", " --observe YY"))
    assert (both["circuits"], both["shots"]) == (alone["circuits"] + 1, alone["shots"] + 100)


def test_plots_of_an_observable_and_of_the_gap(cli):
    for field in 1, 2:
        Path("a.txt").write_text(f"Z 1\nX {field}\n")
        options = f"--tag field={field} --observe m=Z"
        cli(f"diagonalize a.txt e{field}.h5 --levels 2 {options}")
        for level in 0, 1:
            cli(f"vqe a.txt v{field}{level}.h5 --backend statevector --level {level} {options}")
    files = " ".join(map(str, Path().glob("*.h5")))
    for y, count in ("gap", 4), ("m", 8):
        cli(f"plot {files} -o a.png --y {y} --csv a.csv")
        rows = list(csv.DictReader(Path("a.csv").read_text().splitlines()))
        for row in rows:
            length, sign = np.hypot(1, int(row["field"])), 1 if "level 1" in row["curve"] else -1
            assert float(row[y]) == pytest.approx(
                2 * length if y == "gap" else sign / length, abs=1e-5
            )
        assert len(rows) == count
    cli.refuses("plot v10.h5 v20.h5 -o a.png --y gap", "--level 1")
    cli.refuses("plot e1.h5 -o a.png --y n", "energy, gap, m")


LINE = 2 * np.eye(3) - np.eye(3, k=1) - np.eye(3, k=-1)


@ANSATZES
@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(
    "layout", [{"placement": "auto"}, {"factors": (3, 3)}, {"delta": "corner"}, {"delta": -5}]
)
def test_the_search_keeps_off_padding_that_has_a_level_as_low(ansatz, seed, layout):
    matrix = np.kron(LINE, np.eye(3))
    terms = decompose(matrix, **layout)
    result = vqe(terms, "statevector", ansatz=ansatz, seed=seed, observe={"one": np.eye(9)})
    (row,), state = result.energies, Statevector(result.circuit())
    assert state.probabilities()[terms.positions].sum() == pytest.approx(1, abs=1e-6)
    assert row.observables["one"] == pytest.approx(1, abs=1e-6)
    assert row.energy == pytest.approx(2 - 2**0.5, abs=1e-6) and not result.warnings


def test_a_little_weight_on_the_padding_is_named_beside_an_observable():
    matrix = np.array([[0, 0.6, 0.6], [0.6, 3, 0], [0.6, 0, 3]])
    options = {"depth": 0, "tolerance": 1.0, "seed": 0}
    assert not vqe(matrix, "statevector", **options).warnings
    (warning,) = vqe(matrix, "statevector", observe={"n": np.diag([0, 1, 2])}, **options).warnings
    assert "padding" in warning


def test_a_degenerate_level_makes_an_observable_a_matter_of_choice():
    chain, observe = spin_chain(3), {"m": {"ZII": 1}, "bond": {"ZZI": 1}}
    (warning,) = vqe(chain, "statevector", observe=observe, seed=0).warnings
    assert warning == diagonalize(chain, observe=observe).warnings[0] and "of m is" in warning
    assert not vqe(chain, "statevector", observe=observe, particles=1, seed=0).warnings
    placed = decompose(np.kron(LINE, np.eye(3)), factors=(3, 3), placement="gray")
    (warning,) = vqe(placed, "statevector", observe={"n": np.diag(range(9))}, seed=0).warnings
    assert "degenerate" in warning


def test_a_cut_that_leaves_only_the_identity_gets_its_caveat():
    (warning,) = vqe(decompose(np.diag([3, 1]), max_terms=1), "statevector").warnings
    assert "a cut has dropped 1 term" in warning


def test_a_constant_is_reviewed_like_any_other_operator():
    observe = {"n": {"II": 1, "ZI": -0.5, "IZ": -0.5}}
    assert "degenerate" in vqe({"II": 2}, "statevector", observe=observe).warnings[0]
    result = vqe({"II": 2}, "statevector", particles=1, observe=observe)
    assert result.energies[0].observables == pytest.approx({"n": 1}) and not result.warnings
