"""Sums on more than 32 qubits in files: HDF5, exports, cuts, show and plot."""

import re
from pathlib import Path

import h5py
import numpy as np
import pytest

from pauli_cli import PauliSum, kron, load, save
from pauli_cli.data import expansions
from pauli_cli.io.hdf5 import writing


def random_terms(width, count=40):
    """With many equal sizes, so that cuts have ties to break."""
    random = np.random.default_rng(width)
    letters = random.integers(4, size=(count, width)) * (random.random((count, width)) < 3 / width)
    names = sorted({"I" * width, *("".join("IXYZ"[k] for k in row) for row in letters)})
    return {name: float(random.choice([-2, -1, 1, 3])) for name in names}


@pytest.fixture(params=[33, 90, 4096])
def terms(request, monkeypatch):
    if request.param == 90:  # several chunks, and datasets that grow
        monkeypatch.setattr(expansions, "CHUNK", 24)
        monkeypatch.setattr(writing, "_STORAGE_CHUNK", 12)
    terms = random_terms(request.param)
    save(PauliSum.from_labels(terms), "t.h5")
    return terms


def test_the_manual_s_reader_reads_it(terms, root):
    names = {}
    for code in re.findall(
        r"```py(?:thon)?\n(.*?)```", (root / "docs/format.md").read_text(), re.DOTALL
    ):
        exec(code, names)
    assert names["read_wide_terms"]("t.h5") == dict(load("t.h5")) == terms
    with pytest.raises(AssertionError):
        names["read_terms"]("t.h5")


def test_32_qubits_stay_in_version_1():
    save({"Z" * 32: 1}, "t.h5")
    with h5py.File("t.h5") as file:
        assert file.attrs["format_version"] == 1 and file["index"][()].tolist() == [4**32 - 1]


@pytest.mark.parametrize("cut", [{"max_terms": 7}, {"max_error": 5.5}, {"atol": 1}, {"rtol": 1}])
def test_cuts_keep_the_largest_and_among_equals_the_first(terms, cli, cut):
    ((name, value),) = cut.items()
    ranked = sorted(terms, key=lambda label: -abs(terms[label]))
    counts = {"max_terms": 7, "max_error": len(terms) - 5, "rtol": 0}
    count = counts.get(name, sum(abs(each) > 1 for each in terms.values()))
    cli(f"transform t.h5 cut.h5 --{name.replace('_', '-')} {value}")
    for result in load("cut.h5"), load("t.h5").cut(**cut):
        assert dict(result) == {label: terms[label] for label in ranked[:count]}
        assert result.dropped.one_norm == sum(abs(terms[label]) for label in ranked[count:])


def test_show_and_plot(terms, cli):
    facts, width = cli.json("show t.h5"), len(next(iter(terms)))
    weights = np.bincount([width - label.count("I") for label in terms], minlength=width + 1)
    assert facts["terms_by_weight"] == weights.tolist() and facts["dimension"] == 2**width
    assert facts["without_identity"]["one_norm"] == facts["one_norm"] - abs(terms["I" * width])
    assert facts["largest"][0]["label"] == min(label for label in terms if terms[label] == 3)
    assert width < 64 or f"2^{width}\n" in cli("show t.h5").out
    cli("plot t.h5 -o t.png")
    assert Path("t.png").read_bytes().startswith(b"\x89PNG")
    cli.refuses("reconstruct t.h5 m.h5", f"of {width} qubits", "you can cut")


def test_another_program_s_repeats_add_up_and_its_faults_are_named(cli):
    save({"X" + "I" * 39: 1, "Z" * 40: 2}, "t.h5")
    with h5py.File("t.h5", "r+") as file:
        file["index"][1] = file["index"][0]
    assert dict(load("t.h5")) == {"X" + "I" * 39: 3}
    with h5py.File("t.h5", "r+") as file:
        file["index"][1, 1] = 1 << 16
    cli.refuses("show t.h5", "does not fit 40 qubits")
    with h5py.File("t.h5", "r+") as file:
        file.attrs["num_qubits"] = 70
    cli.refuses("show t.h5", "a row of 3 integers")


def test_text_warns_that_it_loses_the_padding_of_a_wide_sum(cli):
    save(kron(np.diag([1.0, 2, 6]), {"Z" * 40: 1}), "t.h5")
    assert "padding" in cli("export t.h5 t.txt").err
    assert cli("export t.h5 t.json").err == ""


@pytest.mark.parametrize("cut", [{}, {"atol": 9, "max_terms": 2}])
def test_a_wide_sum_with_no_term(cli, cut):
    terms = PauliSum.from_labels({"X" * 33: 1})
    empty = terms.cut(**cut) if cut else terms - terms
    save(empty, "t.h5")
    assert cli.json("show t.h5")["num_terms"] == 0
    assert dict(load("t.h5") + terms) == dict(empty + terms) == dict(terms)
    assert empty.to_qiskit().num_qubits == 33
