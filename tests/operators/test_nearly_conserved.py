"""A number that is conserved but for a small breach, or for what a cut has dropped."""

import warnings

import numpy as np
import pytest
from oracles import conserving_terms, matrix_of, with_ones
from site_models import bose_hubbard, kron_matrix, lowering, with_quanta

from pauli_cli import PauliError, PauliSum, PauliWarning, assemble, diagonalize, reconstruct
from pauli_cli.operators.bands import collect
from pauli_cli.runtime import resources

FIELDS = ("X", 0.1), ("Z", 0.05)
FORMS = pytest.mark.parametrize("form", [lambda terms: terms, reconstruct], ids=["terms", "matrix"])


def hops(width, pairs):
    def word(letter, pair):
        return "".join(letter if site in pair else "I" for site in range(width))

    return PauliSum.from_labels(
        {word(letter, pair): 1 + 0.1 * k for k, pair in enumerate(pairs) for letter in "XY"}
    )


def said(call):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        result = call()
    return result, " ".join(str(each.message) for each in caught)


@FORMS
@pytest.mark.parametrize("placement", ["binary", "gray"])
@pytest.mark.parametrize("sizes", [(4,) * 5, (5,) * 4, (8, 8), (3, 4, 5, 6)])
def test_a_cut_chain_keeps_its_bosons(form, placement, sizes):
    products, rows = bose_hubbard(sizes, hopping=0.1), with_quanta(sizes, len(sizes))
    cut = assemble(products, sizes, placement=placement).cut(max_error=0.02)
    found = diagonalize(form(cut), block_of=int(rows[1]))
    truth = np.linalg.eigvalsh(kron_matrix(products, sizes)[rows][:, rows].toarray())[0]
    assert cut.dropped.num_terms and found.block_states.tolist() == rows.tolist()
    assert abs(found.energies[0].energy - truth) <= 0.02


@FORMS
def test_a_slight_breach_joins_no_blocks(form):
    terms = PauliSum.from_labels(conserving_terms(6) | {"IIXIII": 1e-7, "XIXIXX": 1e-8})
    found = diagonalize(form(terms), block_of="000111")
    assert found.block_states.tolist() == list(with_ones(6, 3))


def test_nor_does_the_round_off_of_a_matrix():
    found = diagonalize(matrix_of(conserving_terms(4)), block_of="0011")
    assert found.block_states.tolist() == list(with_ones(4, 2))


@FORMS
@pytest.mark.parametrize(
    ("pairs", "state"),
    [([(0, 2), (2, 4), (1, 3), (3, 5)], "110000"), ([(0, 1), (1, 2), (3, 4), (4, 5)], "100100")],
)
def test_each_spin_keeps_its_electrons(form, pairs, state):
    terms = hops(6, pairs) + 1e-8 * hops(6, [(0, 5)])
    assert len(diagonalize(form(terms), block_of=state).block_states) == 9


@FORMS
def test_weak_couplings_that_are_the_whole_dynamics_still_connect(form):
    field = PauliSum.from_labels({"ZIII": 1e8, "IZZI": 1e7})
    for couplings, count in (hops(4, [(0, 1), (1, 2), (2, 3)]), 6), ({"XIII": 1, "IXII": 1}, 4):
        terms = field + PauliSum.from_labels(dict(couplings))
        assert len(diagonalize(form(terms), block_of="0011").block_states) == count


def test_a_sector_leaves_out_what_a_cut_has_broken():
    whole = hops(4, [(0, 1), (1, 2), (2, 3)]) + 0.01 * hops(4, [(0, 3)])
    cut = whole.cut(max_terms=7)
    exact, found = (diagonalize(each, particles=2).energies[0].energy for each in (whole, cut))
    assert found == pytest.approx(exact, abs=0.01)
    with pytest.raises(PauliError, match="the cut operator does not conserve"):
        diagonalize((whole + PauliSum.from_labels({"XIII": 0.5})).cut(max_terms=8), particles=2)


@FORMS
def test_a_cut_that_may_have_joined_blocks_gets_a_warning(form):
    # The number of ones on the first two qubits is conserved, and the others have a field.
    whole = PauliSum.from_labels({"XXII": 0.01, "YYII": 0.01, "IIXI": 1, "IIIX": 1, "ZIII": 1})
    with pytest.warns(PauliWarning, match="the cut may have joined blocks.* 4 of"):
        diagonalize(form(whole.cut(max_terms=4)), block_of=0)
    _, text = said(lambda: diagonalize(form(whole.cut(max_terms=3)), block_of=0))
    assert "joined" not in text


def test_entries_that_no_sample_shows_are_refused_before_they_outgrow_the_memory(monkeypatch):
    left = [300 << 20]

    def make(band):
        size = 40 << 20 if 500 <= band.start < 510 else 0
        left[0] -= size
        assert left[0] > 0
        return (np.empty(size, np.uint8),)

    monkeypatch.setattr(resources, "available_memory", lambda: left[0])
    with pytest.raises(PauliError, match="the rest of the block needs"):
        collect(make, 100_000, 1, "the block", threads=1)


@FORMS
def test_a_field_that_no_cut_could_have_made_is_kept(form):
    fields = {"I" * k + letter + "I" * (5 - k): size for k in range(6) for letter, size in FIELDS}
    whole = hops(6, [(k, k + 1) for k in range(5)]) + PauliSum.from_labels(fields)
    assert len(diagonalize(form(whole.cut(atol=0.06)), block_of=0).block_states) == 64


def test_so_is_a_drive_on_a_site():
    sizes, drive = (3,) * 5, lowering(3) + lowering(3).T
    small = [(0.01, {k: np.diag([0.0, 1, 2])}) for k in range(5)]
    whole = assemble([*bose_hubbard(sizes, repulsion=0), (0.03, {0: drive}), *small], sizes)
    with pytest.raises(PauliError, match="does not conserve"):
        diagonalize(whole.cut(atol=0.006), quanta=2)


@pytest.mark.parametrize("huge", [(0, 0), (1, 2)])
def test_a_coupling_that_a_huge_entry_hides_is_left_out_with_a_warning(huge):
    matrix = np.zeros((4, 4))
    matrix[0, 3] = matrix[3, 0] = 1
    matrix[huge] = matrix[huge[::-1]] = 1e13
    with pytest.warns(PauliWarning, match="left out the part"):
        diagonalize(matrix, particles=2)
