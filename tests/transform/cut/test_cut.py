"""A cut against a plain sort of all terms, on every path."""

import math
from fractions import Fraction
from functools import partial
from pathlib import Path

import h5py
import numpy as np
import pytest
from oracles import assert_same_bits, random_matrix
from scipy import sparse
from scipy.linalg import dft

from pauli_cli import PauliError, PauliSum, decompose, diagonalize, load, reconstruct
from pauli_cli.data.arrays import CHUNK
from pauli_cli.data.conversions.adapters import as_matrix
from pauli_cli.data.magnitudes import Magnitudes, select
from pauli_cli.placement.injection import Injection
from pauli_cli.placement.jobs import job_for_matrix
from pauli_cli.transform.cut.rules import Cut
from pauli_cli.transform.in_memory import MemoryPlanner, terms_of
from pauli_cli.transform.kernel.kernel_types import Operation


def with_terms(values):
    return reconstruct(PauliSum(values, None, 7, 128))


RANDOM = np.random.default_rng(0)
MATRICES = {
    "complex": random_matrix(128),
    "symmetric, padded": random_matrix(100, "symmetric"),
    "the largest come last": with_terms(RANDOM.normal(size=4**7) * np.logspace(-8, 0, 4**7)),
    "ties": with_terms(RANDOM.choice([0.0, 0.25, -0.25, 1], 4**7)),
    "nearly ties": dft(128),
    "zeros": np.zeros((128, 128)),
}
CUTS = [
    {"atol": 0.2},
    {"rtol": 0.4},
    {"rtol": 1e-9},
    {"max_terms": 1},
    {"max_terms": 5000},
    {"max_error": 0},
    {"max_error": 1.0},
    {"max_error": 500.25},
    {"max_error": 1e9},
    {"max_error": 300, "max_terms": 9000, "atol": 0.05, "rtol": 0.1},
    {"max_error": 300, "max_terms": 20},
]


def expected(matrix, atol=0, rtol=0, max_terms=None, max_error=None):
    """The kept indices, largest first, and all coefficients."""
    full = decompose(matrix).coefficients
    size = np.abs(full)
    order = np.lexsort((np.arange(len(size)), -size))
    within = (
        np.cumsum([Fraction(each) for each in size[order[::-1]]]) <= max_error if max_error else []
    )
    order = order[: len(order) - np.count_nonzero(within)][:max_terms]
    return order[size[order] > max(atol, rtol * size.max())], full


def decompose_by(planner, matrix, **cut):
    job = job_for_matrix(as_matrix(matrix), Injection(), Operation.DECOMPOSE, Cut(**cut), planner)
    return terms_of(job)


@pytest.mark.parametrize("cut", CUTS, ids=str)
@pytest.mark.parametrize("name", MATRICES)
def test_the_kept_terms_their_order_and_the_account(name, cut):
    matrix, found = MATRICES[name], []
    order, full = expected(matrix, **cut)
    planners = (
        MemoryPlanner(2, room=1 << 30, cut_slice_bits=20, late_cut_share=0.01),
        MemoryPlanner(3, room=1 << 30, cut_slice_bits=11, late_cut_share=1),
        MemoryPlanner(2, room=5000, cut_slice_bits=11, late_cut_share=1),
    )
    ways = [partial(decompose, threads=1), *(partial(decompose_by, each) for each in planners)]
    for way in ways:
        terms, listed = (way(form, **cut) for form in (matrix, sparse.csr_array(matrix)))
        if name == "nearly ties" and "max_error" in cut:  # |c| may be rounded either way
            assert len(terms.index) == len(order)
            order = terms.index
        np.testing.assert_array_equal(terms.index, order if "max_terms" in cut else np.sort(order))
        assert_same_bits(terms.coefficients, full[terms.index])
        assert dict(listed.items()) == dict(terms.items())
        found += [terms.dropped, listed.dropped]
    lost = np.abs(np.delete(full, order))
    assert all(each == found[0] for each in found) and found[0].num_terms == np.count_nonzero(lost)
    assert found[0].one_norm == pytest.approx(math.fsum(lost), rel=1e-15, abs=0)
    assert len(cut) > 1 or found[0].one_norm <= cut.get("max_error", math.inf)


@pytest.mark.parametrize(
    "cut", ["--atol 0.01", "--rtol 0.4", "--max-terms 3000", "--max-error 900"]
)
def test_a_file_is_the_same_for_every_budget_kernel_and_route(cli, monkeypatch, cut):
    matrix = random_matrix(600)
    np.save("a.npy", matrix)
    files = set()
    for options, kernel in (
        ("--memory 2M --threads 1", "portable"),
        ("--memory 8M", "numpy"),
        ("", ""),
    ):
        monkeypatch.setenv("PAULI_KERNEL", kernel)
        cli(f"transform a.npy cut.h5 {cut} {options}")
        files.add(Path("cut.h5").read_bytes())
    assert len(files) == 1
    cli("transform a.npy all.h5")
    cli(f"export all.h5 late.h5 {cut}")
    flag, value = cut.split()
    terms = decompose(
        matrix, **{flag[2:].replace("-", "_"): int(value) if "max" in flag else float(value)}
    )
    for name in "cut.h5", "late.h5":
        with h5py.File(name) as file:
            assert_same_bits(file["index"][()], terms.index)
            assert_same_bits(file["coefficients"][()], terms.coefficients)
        assert cli.json(f"show {name}")["provenance"][-1]["parameters"]["dropped"] == vars(
            terms.dropped
        )


def test_a_cut_needs_no_room_for_what_it_drops(shell):
    np.save("a.npy", random_matrix(1024))
    assert "dropped" in shell("ulimit -f 2000; pauli transform a.npy t.h5 --max-terms 999").err


@pytest.mark.parametrize("dtype", [float, complex])
def test_magnitudes_are_summed_exactly_at_any_scale(variant, dtype):
    random = np.random.default_rng(0)
    scales = 10.0 ** random.integers(-322, 300, 1001) * (random.random(1001) < 0.7)
    values = scales * (
        random.normal(size=1001) + 1j * random.normal(size=1001) * (dtype is complex)
    )
    values = values if dtype is complex else values.real
    for part in values, values[np.abs(values) < 1e-200], values[:3], values[:0]:
        found = Magnitudes.of(part)
        assert found.count == np.count_nonzero(part)
        assert found.one_norm == pytest.approx(
            math.fsum(np.abs(part)), rel=1e-15 * (dtype is complex), abs=0
        )
        for floor in 0.0, 1e-250, 1.0:
            np.testing.assert_array_equal(
                select(part, floor)[0], np.flatnonzero(np.abs(part) > floor)
            )


@pytest.mark.parametrize("error", [-1, math.nan, math.inf])
def test_a_bad_error_is_refused(error):
    with pytest.raises(PauliError, match="max_error"):
        decompose(np.eye(2), max_error=error)


@pytest.mark.parametrize("solver", ["diagonalize", "vqe --backend statevector --seed 0"])
def test_the_levels_of_cut_terms_mention_the_cut(cli, solver):
    Path("a.txt").write_text("ZZ 4\nXI 2\nIX 0.5\nZI 0.25\n")
    cli("transform a.txt once.h5 --max-terms 3")
    cli("transform once.h5 twice.h5 --max-terms 2")
    cli("reconstruct twice.h5 matrix.h5")
    for name in "twice.h5", "matrix.h5":
        (warning,) = cli.json(f"{solver} {name}")["warnings"]
        assert "cut" in warning and "1-norm 0.75" in warning
    cli("transform a.txt nothing.h5 --max-terms 4")
    assert not cli.json(f"{solver} nothing.h5")["warnings"]


def test_the_library_s_levels_mention_the_cut(cli):
    matrix = np.diag([3.0, 1, -1, -2])
    np.save("a.npy", matrix)
    cli("transform a.npy t.h5 --max-terms 2")
    for terms in decompose(matrix, max_terms=2), load("t.h5"):
        assert (terms.dropped.num_terms, terms.dropped.one_norm) == (2, 0.5)
        assert "1-norm 0.5" in diagonalize(terms).warnings[0]


@pytest.mark.parametrize("far_apart", [False, True])
def test_repeats_in_a_file_add_up_before_anything_else(cli, monkeypatch, far_apart):
    Path("a.txt").write_text("ZZ 1\n")
    cli("export a.txt t.h5")
    gap = CHUNK - 1 if far_apart else 0
    with h5py.File("t.h5", "r+") as file:
        del file["index"], file["coefficients"]
        file.attrs["num_qubits"], file.attrs["dimension"] = 16, 2**16
        idle = 4**9 + np.arange(gap)
        file["index"] = np.r_[1, idle, 1, 2, 3, 3].astype(np.uint64)
        file["coefficients"] = np.r_[0.75, np.zeros(gap), 0.75, 1, 5, -5]
    cli("transform t.h5 cut.h5 --max-terms 1")
    assert dict(load("cut.h5").items()) == {"I" * 15 + "X": 1.5}
    facts = cli.json("show t.h5")
    assert (facts["num_terms"], facts["one_norm"]) == (2, 2.5)
    assert cli("export t.h5 --to text --atol 1").out.split() == ["I" * 15 + "X", "1.5"]


@pytest.mark.parametrize("rule", [{"max_terms": 2}, {"max_error": 0.5}, {"rtol": 0.1}])
def test_a_tolerance_of_none_is_no_tolerance(rule):
    terms = PauliSum.from_labels({"X": 3, "Y": 2, "Z": 0.1})
    assert terms.cut(**{"atol": None, "rtol": None} | rule).keys() == ["X", "Y"]
    assert len(decompose(terms.to_matrix(), **{"atol": None, "rtol": None} | rule)) == 2


def test_a_tolerance_that_is_no_number_is_refused():
    with pytest.raises(PauliError, match="atol is '1e-3'"):
        decompose(np.eye(2), atol="1e-3")
