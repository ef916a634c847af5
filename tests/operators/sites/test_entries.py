"""The matrix of a sum on its rows, against Kronecker products."""

import numpy as np
import pytest
from oracles import PAULI, assert_same_bits, sparse_matrix_of
from site_models import bose_hubbard, kron_matrix, random_products, sector_matrix

from pauli_cli import PauliError, assemble, decompose, reconstruct
from pauli_cli.api.pauli_sum import unwrap
from pauli_cli.data.bit_strings import BitStrings
from pauli_cli.data.levels import Sites, count_rows_with_sum
from pauli_cli.operators import bands
from pauli_cli.operators.sites.operator import SiteOperator, goes_by_sites
from pauli_cli.runtime import resources

SIZES = (3, 2, 5, 1, 4, 3, 2)


def assert_close(ours, theirs):
    assert abs(ours - theirs).max() <= 1e-13 * abs(theirs).max()


@pytest.mark.parametrize("placement", ["binary", "gray"])
@pytest.mark.parametrize("delta", ["auto", "corner"])
@pytest.mark.parametrize("is_complex", [False, True])
def test_the_matrix_is_that_of_kronecker_products(variant, placement, delta, is_complex):
    products = random_products(SIZES, 12, is_complex=is_complex)
    terms = assemble(products, SIZES, placement=placement, delta=delta)
    ours, theirs = reconstruct(terms), kron_matrix(products, SIZES)
    assert goes_by_sites(unwrap(terms))
    assert_close(ours, theirs)
    assert (ours.dtype, ours.nnz) == (theirs.dtype, theirs.count_nonzero())
    assert ours.has_canonical_format


@pytest.mark.parametrize(
    "options", [{"delta": 7}, {"qubits": 14}, {"dilate": True}, {"placement": "gray", "delta": 1j}]
)
def test_any_padding_is_left_out(options):
    sizes = (3, 5, 3, 2, 3)
    matrix = kron_matrix(bose_hubbard(sizes, flux=0.3), sizes)
    terms = unwrap(decompose(matrix, factors=sizes, **options))
    ours = SiteOperator(terms).bands(BitStrings(terms.dimension)).to_csr().toarray()
    copies = PAULI["X"] if "dilate" in options else np.eye(1)
    assert_close(ours, np.kron(copies, matrix.toarray()))


def test_terms_on_too_many_sites_for_a_table(variant):
    sizes, flip = (3, *[2] * 11, 3), np.eye(3)[[1, 0, 2]]
    hop = {0: np.eye(3, k=1), 12: np.eye(3, k=-1)} | dict.fromkeys(range(1, 12), PAULI["Z"])
    long = {k: PAULI["XYZ"[k % 7 % 2]] for k in range(1, 12)} | {0: flip}
    products = [(0.5, hop), (2, long), (1j, dict.fromkeys(range(1, 12), PAULI["Z"]))]
    assert_close(reconstruct(assemble(products, sizes)), kron_matrix(products, sizes))


def test_a_cut_sum_has_the_entries_of_its_terms():
    terms = assemble(bose_hubbard([5] * 4), [5] * 4).cut(max_error=3)
    rows = terms.positions
    assert_close(reconstruct(terms), sparse_matrix_of(terms)[rows][:, rows])
    assert reconstruct(0 * terms).nnz == 0


@pytest.mark.parametrize("sizes", [[3] * 20, [4] * 40, [3, 2] * 45])
def test_a_list_of_rows_at_any_width(variant, sizes):
    products, sites = bose_hubbard(sizes, flux=0.2)[::7], Sites(tuple(sizes))
    weights = list(map(np.arange, sizes))
    rows = sites.rows_with_sum(weights, 2)[::5]
    states = sites.levels(rows)
    assert (states.sum(axis=1) == 2).all() and (sites.rows_of(states) == rows).all()
    assert len(rows) == -(-count_rows_with_sum(weights, 2) // 5)
    operator = SiteOperator(unwrap(assemble(products, sizes)))
    ours = operator.bands(BitStrings(len(rows), rows)).to_csr()
    assert_close(ours.toarray(), sector_matrix(products, states))


def test_no_bit_depends_on_the_threads_the_bands_or_the_kernel(monkeypatch):
    terms = assemble(random_products(SIZES, 12), SIZES)
    first = reconstruct(terms, threads=1)
    monkeypatch.setattr(bands, "SLOTS_PER_BAND", 1)
    assert_same_bits(reconstruct(terms, threads=3).data, first.data)
    monkeypatch.setenv("PAULI_KERNEL", "numpy")
    assert_same_bits(reconstruct(terms).data, first.data)


def test_entries_that_outgrow_the_memory_are_refused(monkeypatch):
    monkeypatch.setattr(resources, "available_memory", lambda: 1 << 30)
    with pytest.raises(PauliError, match="the matrix of 48,828,125 states needs"):
        reconstruct(assemble(bose_hubbard([5] * 11), [5] * 11))


def test_entries_that_overflow_are_refused():
    n = np.diag([1.0, 1, 0])
    terms = assemble([(1e308, {site: n}) for site in range(2)], [3] * 6)
    with pytest.raises(PauliError, match="overflow"):
        reconstruct(terms)
