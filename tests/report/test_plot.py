import csv
from pathlib import Path

import numpy as np
import pytest

from pauli_cli import boson_hamiltonian


def table():
    with open("numbers.csv") as file:
        return list(csv.DictReader(file))


@pytest.mark.parametrize(
    ("ending", "magic"), [("png", b"\x89PNG"), ("pdf", b"%PDF"), ("svg", b"<?xml")]
)
def test_panels_and_curves_come_from_the_provenance(cli, ending, magic):
    names = []
    for couplings in "published", "exact":
        for coupling in 200, 0:
            names.append(f"{couplings}-{coupling}.h5")
            cli(f"build-hamiltonian h --coupling {coupling} --couplings {couplings} --particles 2")
            cli(f"vqe h {names[-1]} --backend statevector")
    cli(f"plot {' '.join(names)} -o figure.{ending} --csv numbers.csv")
    assert Path(f"figure.{ending}").read_bytes().startswith(magic)
    rows = table()
    assert {row["curve"] for row in rows} == {"Exact diagonalization", "VQE, statevector"}
    assert [row["coupling"] for row in rows] == ["0.0", "200.0"] * 4
    for row in rows:
        model = {"couplings": row["panel"].split()[0], "particles": 2}
        matrix = boson_hamiltonian(float(row["coupling"]), **model).toarray()
        assert float(row["energy"]) == pytest.approx(np.linalg.eigvalsh(matrix)[0], abs=1e-6)


def test_two_varying_parameters_need_a_choice(cli):
    for k in 1, 2:
        cli(f"build-hamiltonian h.h5 --mass {k} --coupling {k}")
        cli(f"diagonalize h.h5 e{k}.h5 --levels 2")
    cli.refuses("plot e1.h5 e2.h5 -o f.png", "--x")
    cli.refuses("plot e1.h5 e2.h5 -o f.png --x charge", "mass")
    cli.refuses("plot e1.h5 -o f.jpg", "png, pdf, svg")
    cli.refuses("plot h.h5 -o f.png", "pauli transform")
    cli("plot e1.h5 e2.h5 -o f.png --x mass --csv numbers.csv")
    assert [row["mass"] for row in table()] == ["1.0", "1.0", "2.0", "2.0"]


def test_file_names_are_neither_mathematics_nor_formulas(cli):
    for k, name in enumerate(["=1+1.txt", "$\\oops{$.txt"]):
        Path(name).write_text("X 1\n")
        cli(["diagonalize", name, f"e{k}.h5"])
    cli("plot e0.h5 e1.h5 -o f.png --csv numbers.csv")
    assert {row["file"] for row in table()} == {"'=1+1.txt", "$\\oops{$.txt"}


@pytest.mark.parametrize("options", ["--tag 磁场={}", "--tag sample=样品{}"])
def test_letters_that_the_font_lacks_cost_one_line_at_the_most(cli, shell, options):
    Path("a.txt").write_text("X 1\n")
    for k in 1, 2:
        cli(f"diagonalize a.txt e{k}.h5 {options.format(k)}")
    said = shell("pauli plot e1.h5 e2.h5 -o a.png").err.splitlines()
    assert len(said) <= 1 and all(line.startswith("pauli: warning: no font") for line in said)
