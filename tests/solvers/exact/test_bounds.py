"""Each bound holds for the level beside it: on clustered, shifted and low-rank operators."""

from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from oracles import random_matrix, sparse_matrix_of
from scipy import sparse

from pauli_cli import PauliSum, decompose, diagonalize

SEEDS, COUNTS = st.integers(0, 10**6), st.integers(1, 4)


def check(operator, exact, count, constant=0.0):
    """`exact` leaves out the constant, and has round-off of its own."""
    result, norm = diagonalize(operator, count), np.abs(exact).max()
    for row, bound, level in zip(result.energies, result.error_bounds, exact[:count], strict=True):
        error = Fraction(row.energy) - Fraction(constant) - Fraction(level)
        assert abs(error) <= bound + 4e-15 * norm
        assert bound <= 3e-11 * norm + 4 * np.spacing(abs(constant))
    return result


def ising(sites, field):
    bonds = {("I" * k + "ZZ").ljust(sites, "I"): -1.0 for k in range(sites - 1)}
    return bonds | {("I" * k + "X").ljust(sites, "I"): -field for k in range(sites)}


def ising_levels(sites, field):
    """The lowest three, from free fermions."""
    modes = np.linalg.svd(field * np.eye(sites) + np.eye(sites, k=1), compute_uv=False)
    return np.array([0, 2 * modes[-1], 2 * modes[-2]]) - modes.sum()


@settings(max_examples=150)
@given(SEEDS, COUNTS, st.floats(-15, -5), st.integers(2, 7), st.booleans())
def test_clustered_levels(only_lanczos, seed, count, exponent, members, is_complex):
    random = np.random.default_rng(seed)
    cluster = -1 + 10**exponent * random.integers(0, 4, members)
    spectrum = np.sort(np.append(cluster, random.uniform(-0.9, 1, 100 - members)))
    basis = np.linalg.qr(random_matrix(100, "complex" if is_complex else "real", seed))[0]
    check(basis * spectrum @ basis.conj().T, spectrum, count)


@settings(max_examples=60)
@given(SEEDS, st.floats(-15, -3))
def test_close_levels_under_a_dominant_diagonal(only_lanczos, seed, exponent):
    random = np.random.default_rng(seed)
    spectrum = np.sort(np.append([-1, -1 + 10**exponent], random.uniform(-0.9, 1, 98)))
    basis = np.linalg.qr(np.eye(100) + random_matrix(100, "real", seed) / 200)[0]
    check(basis * spectrum @ basis.T, spectrum, 1)


@settings(max_examples=40)
@given(SEEDS, COUNTS, st.integers(1, 3), st.sampled_from([-1, 1]))
def test_low_rank(only_lanczos, seed, count, rank, sign):
    rows = np.random.default_rng(seed).standard_normal((rank, 100))
    squares = sign * np.linalg.svd(rows, compute_uv=False) ** 2
    check(sign * rows.T @ rows, np.sort(np.append(squares, np.zeros(100 - rank))), count)


@pytest.mark.parametrize("seed", range(4))
def test_the_start_is_no_vector_that_a_user_would_draw(seed):
    row = np.random.default_rng(seed).standard_normal((1, 300))
    first = check(row.T @ row, np.append(np.zeros(299), np.sum(row**2)), 1)
    assert first == diagonalize(row.T @ row)


@settings(max_examples=40)
@given(st.floats(0.02, 1.5), st.integers(0, 14), st.sampled_from([-1, 1]), st.integers(0, 2))
def test_shifted_levels(field, exponent, sign, form):
    constant = sign * 10.0**exponent
    terms = ising(9, field) | {"I" * 9: constant}
    operator = PauliSum.from_labels(terms) if form == 0 else sparse_matrix_of(terms)
    check(operator.toarray() if form == 1 else operator, ising_levels(9, field), 2, constant)


@pytest.mark.parametrize(
    "sites, field, constant, count", [(9, 0.207, 1e6, 1), (13, 1.0, 1e12, 3), (5, 1.0, 1e12, 3)]
)
def test_a_constant_costs_only_its_own_rounding(sites, field, constant, count):
    terms = ising(sites, field) | {"I" * sites: constant}
    for operator in terms, sparse_matrix_of(terms):
        check(operator, ising_levels(sites, field), count, constant)


def test_a_constant_among_all_coefficients():
    terms = ising(6, 1.0) | {"I" * 6: 1e12}
    check(decompose(sparse_matrix_of(terms).toarray()), ising_levels(6, 1.0), 3, 1e12)


@pytest.mark.parametrize("form", [np.asarray, sparse.csr_array, decompose])
@pytest.mark.parametrize("n", [4, 300])
def test_a_level_that_is_plainly_zero_gets_no_warning(form, n):
    ring = 2 * np.eye(n) - np.roll(np.eye(n), 1, 0) - np.roll(np.eye(n), -1, 0)
    result = diagonalize(form(ring))
    assert abs(result.energies[0].energy) <= result.error_bounds[0] and not result.warnings
