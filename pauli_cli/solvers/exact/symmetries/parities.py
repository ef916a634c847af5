"""Splitting terms on a list of bit strings, by parities or by the flip of all spins.

A molecule's point group and its spin show as parities of some qubits, which no term changes.
"""

import math
from collections.abc import Iterator
from functools import partial

import numpy as np

from pauli_cli.data.arrays import positions_by_key
from pauli_cli.data.bit_strings import BitStrings
from pauli_cli.data.labels import count_y
from pauli_cli.operators.blocks import independent
from pauli_cli.operators.term_entries import Masked, RealClasses
from pauli_cli.solvers.exact import thresholds
from pauli_cli.solvers.exact.forms.list_product import form_on_list
from pauli_cli.solvers.exact.forms.protocol import Hamiltonian
from pauli_cli.solvers.exact.symmetries.piece import Piece

_MOST_PARITIES = 5


def pieces_of_list(hamiltonian: Hamiltonian, terms: Masked, strings: np.ndarray) -> Iterator[Piece]:
    """Yield the blocks of the terms on ascending strings, the likeliest to lie low first."""
    size = len(strings)
    if size > thresholds.MOST_STORED_STATES:
        labels = _parity_labels(terms, strings)
        if labels.min() != labels.max():
            return _by_parities(hamiltonian, terms, strings, labels)
        if _commutes_with_flip(terms, strings):
            return _by_flip(hamiltonian, terms, strings)
    return iter([Piece(partial(_build, hamiltonian, terms, strings), lambda vector: vector, size)])


def diagonal_on(terms: Masked, strings: np.ndarray) -> np.ndarray:
    """Return the diagonal entry of real terms at each string."""
    diagonal_class = RealClasses.of(terms.x, terms.z, terms.values * (terms.x == 0), 0.0)
    row, _, values = diagonal_class.entries(strings, slice(None))
    return np.bincount(row, values, len(strings))


def _build(hamiltonian: Hamiltonian, terms: Masked, strings: np.ndarray) -> Hamiltonian:
    return hamiltonian.with_matrix(form_on_list(terms, strings))


def _parity_labels(terms: Masked, strings: np.ndarray) -> np.ndarray:
    """Return for each string a number whose bits are its conserved parities."""
    labels = np.zeros(len(strings), np.uint8)
    for k, mask in enumerate(_conserved_parities(terms.x, int(strings[-1]).bit_length())):
        parity = np.bitwise_count(strings & mask) & 1
        labels |= parity << k
    return labels


def _conserved_parities(x: np.ndarray, num_qubits: int) -> list[int]:
    """Return masks that share an even number of bits with every X mask: a null space in GF(2)."""
    basis = independent(x)
    free_bits = [1 << qubit for qubit in range(num_qubits) if (1 << qubit) not in basis]
    masks = [bit + sum(pivot for pivot, mask in basis.items() if mask & bit) for bit in free_bits]
    return masks[:_MOST_PARITIES]


def _by_parities(
    hamiltonian: Hamiltonian, terms: Masked, strings: np.ndarray, labels: np.ndarray
) -> Iterator[Piece]:
    diagonal = diagonal_on(terms, strings)
    off_diagonal = np.abs(terms.values[terms.x != 0]).sum()
    for _, places in sorted(positions_by_key(labels), key=lambda each: diagonal[each[1]].min()):
        yield Piece(
            partial(_build, hamiltonian, terms, strings[places]),
            partial(BitStrings.of(places).spread, size=len(strings)),
            len(places),
            floor=float(diagonal[places].min() - off_diagonal - hamiltonian.uncertainty),
        )


def _commutes_with_flip(terms: Masked, strings: np.ndarray) -> bool:
    """Tell whether flipping some spins reverses the list, and leaves every term as it is."""
    flip = int(strings[0] ^ strings[-1])
    changes_sign = np.bitwise_count(terms.z & flip) % 2
    return not changes_sign.any() and bool(((strings ^ strings[::-1]) == flip).all())


def _by_flip(hamiltonian: Hamiltonian, terms: Masked, strings: np.ndarray) -> Iterator[Piece]:
    """Yield the blocks of the states that are even and odd under the flip.

    Such a state is known from the first half of the list. A term that leads into the second half
    is multiplied by the flip, which leads back, and by the flip's eigenvalue.
    """
    x, z, values = terms
    flip = int(strings[0] ^ strings[-1])
    top_bit = 1 << (flip.bit_length() - 1)
    crosses = (x & top_bit) != 0
    folded_x = np.where(crosses, x ^ flip, x)
    # Each Y brings a factor i, and the flip changes their number by an even amount.
    is_negated = ((count_y(x, z) - count_y(folded_x, z)) & 2) != 0
    values = np.where(is_negated, -values, values)
    # Marshall's sign rule says in which of the two an antiferromagnet has its ground state.
    likelier = (-1) ** (flip.bit_count() // 2)
    half = strings[: len(strings) // 2]
    for sign in likelier, -likelier:
        folded = Masked(folded_x, z, np.where(crosses, sign * values, values))
        yield Piece(partial(_build, hamiltonian, folded, half), partial(_unfold, sign), len(half))


def _unfold(sign: int, half: np.ndarray) -> np.ndarray:
    return np.concatenate([half, sign * half[::-1]]) / math.sqrt(2)
