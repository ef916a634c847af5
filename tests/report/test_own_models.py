"""Sweeps of a user's own model, the other figures, and files that must not be lost."""

import csv
import json
import os
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest
from oracles import random_matrix

from pauli_cli import load


def rows(name):
    with open(name, newline="") as file:
        return list(csv.DictReader(file))


def test_a_tag_is_the_axis_and_reaches_the_tables(cli):
    for field in "10", "0.5", "2":
        Path("h.txt").write_text(f"Z 1\nX {field}\n")
        cli(f"transform h.txt t.h5 --atol 1e-9 --tag field={field} --tag sample=A")
        assert cli.json(f"diagonalize t.h5 e{field}.h5")["tags"]["field"] == float(field)
    cli("plot e10.h5 e0.5.h5 e2.h5 -o e.svg --csv e.csv")
    assert [(row["field"], row["sample"]) for row in rows("e.csv")] == [
        ("0.5", "A"),
        ("2", "A"),
        ("10", "A"),
    ]
    assert [float(row["energy"]) for row in rows("e.csv")] == pytest.approx(
        -np.hypot(1, [0.5, 2, 10])
    )
    cli("export e2.h5 one.csv")
    assert rows("one.csv")[0]["field"] == "2"
    assert json.loads(cli("export e2.h5 --to json").out)["tags"] == {"field": 2, "sample": "A"}


def test_every_stage_takes_tags_and_the_last_value_wins(cli):
    cli("build-hamiltonian a.h5 --tag stage=0 --tag coupling=weak")
    for k, line in enumerate(["inject a.h5 b.h5", "transform b.h5 c.h5", "reconstruct c.h5 d.h5"]):
        cli(f"{line} --tag stage={k + 1} --tag t{k}=nan")
    tags = cli.json("vqe d.h5 --backend statevector --tag self=-1e3")["tags"]
    assert tags == {
        "stage": 3,
        "coupling": "weak",
        "t0": "nan",
        "t1": "nan",
        "t2": "nan",
        "self": -1000,
    }
    cli.refuses("inject a.h5 b.h5 --tag field", "NAME=VALUE", status=2)
    cli.refuses("inject a.h5 b.h5 --tag energy=1", "another name", status=2)


def test_file_names_are_in_natural_order_and_stay_text(cli):
    names = ["h0.5", "h2", "h10", os.fsdecode(b"x\xff\x01\n$a$")]
    for k, name in enumerate(names):
        Path(name).write_text(f"Z {k + 1}\n")
        cli(["diagonalize", name, f"e{k}.h5"])
    assert "--tag" in cli("plot e2.h5 e3.h5 e0.h5 e1.h5 -o e.svg --csv e.csv").err
    assert [row["file"] for row in rows("e.csv")] == [*names[:3], r"x\udcff\x01\n$a$"]
    assert ElementTree.parse("e.svg").getroot().tag.endswith("svg")
    cli(["plot", names[3], "-o", "terms.svg"])
    assert ElementTree.parse("terms.svg").getroot().tag.endswith("svg")


def test_the_sizes_of_terms_and_the_error_of_a_cut(cli):
    np.save("a.npy", random_matrix(64))
    cli("transform a.npy t.h5")
    cli("plot t.h5 -o t.png --csv t.csv")
    sizes = np.sort(np.abs(load("t.h5").coefficients))[::-1]
    for row in rows("t.csv"):
        kept = int(row["terms"])
        assert float(row["magnitude"]) == pytest.approx(sizes[kept - 1], rel=0.032)
        assert float(row["error"]) == pytest.approx(sizes[kept:].sum(), rel=0.032)
    assert kept == len(sizes) and Path("t.png").read_bytes().startswith(b"\x89PNG")


def test_a_run_s_convergence(cli):
    np.save("a.npy", random_matrix(4, "symmetric"))
    result = cli.json("vqe a.npy e.h5 --backend statevector")
    cli("plot e.h5 -o e.pdf --convergence --csv e.csv")
    heights = [float(row["above_exact"]) for row in rows("e.csv")]
    assert heights == pytest.approx(np.array(result["history"]) - result["exact_energy"])
    cli("diagonalize a.npy d.h5")
    cli.refuses("plot d.h5 -o d.png --convergence", "no optimization")


@pytest.mark.parametrize(
    "line",
    [
        "diagonalize h1.h5 OUT",
        "vqe h1.h5 OUT --backend statevector",
        "plot e.h5 -o e.png --csv OUT",
        "plot e.h5 -o OUT --to svg",
    ],
)
def test_a_file_of_another_kind_is_kept_as_a_backup(cli, line):
    cli("build-hamiltonian h1.h5 --particles 1")
    cli("diagonalize h1.h5 e.h5")
    Path("OUT").write_bytes(precious := Path("h1.h5").read_bytes())
    Path("OUT.bak").write_text("older")
    assert "OUT.bak2" in cli(line).err
    assert "bak" not in cli(line).err
    assert [path.read_bytes() for path in sorted(Path().glob("OUT.*"))] == [b"older", precious]


def test_a_link_to_itself_is_refused(cli):
    os.symlink("loop.h5", "loop.h5")
    cli.refuses("build-hamiltonian loop.h5", "circle")
