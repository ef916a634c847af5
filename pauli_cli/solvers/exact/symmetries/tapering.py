"""Splitting terms by Pauli strings that commute with all of them. Each such string removes a qubit.

For such a string S, take a letter σ on one qubit that anticommutes with it. Then U = (S + σ)/√2 is
its own inverse, and in UHU that qubit has only the letters I and σ. It can be replaced by σ's
eigenvalue, ±1, which gives two blocks with the same strings and different signs (Bravyi, Gambetta,
Mezzacapo and Temme, arXiv:1701.08213).
"""

from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from pauli_cli.data.labels import count_y
from pauli_cli.operators.term_entries import Masked
from pauli_cli.solvers.exact import thresholds
from pauli_cli.solvers.exact.forms.protocol import Hamiltonian
from pauli_cli.solvers.exact.forms.term_product import TermProduct, signed_sums
from pauli_cli.solvers.exact.symmetries.piece import MOST_PIECES, Piece

_EIGENSTATES_OF_X = 0.5**0.5 * np.array([[1, 1], [1, -1]])
_MOST_QUBITS_TO_RANK = 18  # on more, computing every block's diagonal would take too long


def tapered_pieces(hamiltonian: Hamiltonian) -> list[Piece]:
    """Return the blocks of terms on all bit strings; none if there is no symmetry, or no terms."""
    terms = hamiltonian.matrix.terms
    if terms is None or not terms.on_all_strings:
        return []
    tapered = _Tapered(*terms.masked, np.zeros(len(terms.masked.x), np.int64), terms.num_qubits)
    while (
        tapered.num_qubits > thresholds.LEAST_TAPERED_QUBITS
        and 2 ** len(tapered.symmetries) < MOST_PIECES
    ):
        symmetry = tapered.find_symmetry()
        if symmetry is None:
            break
        tapered = tapered.without(symmetry)
    if not tapered.symmetries:
        return []

    def build(block: int) -> Hamiltonian:
        return hamiltonian.with_matrix(TermProduct(tapered.terms_in(block), tapered.num_qubits))

    blocks = list(range(1 << len(tapered.symmetries)))
    if tapered.num_qubits <= _MOST_QUBITS_TO_RANK:
        blocks.sort(key=tapered.lowest_diagonal_entry)
    size = 1 << tapered.num_qubits
    return [Piece(partial(build, block), partial(tapered.expand, block), size) for block in blocks]


class _Symmetry(NamedTuple):
    """The masks of the string S."""

    x: int
    z: int

    @property
    def qubit(self) -> int:
        """The qubit that is removed."""
        return (self.z or self.x).bit_length() - 1

    @property
    def letter(self) -> tuple[int, int]:
        """The masks of σ: X where the symmetry has a Z or a Y, else Z."""
        return (1 << self.qubit, 0) if self.z else (0, 1 << self.qubit)


@dataclass(frozen=True)
class _Tapered:
    """The terms on the qubits that are left.

    A block is named by a number whose bit k is set where symmetry k has the eigenvalue −1.
    """

    x: np.ndarray
    z: np.ndarray
    values: np.ndarray
    negated_by: np.ndarray
    """Bit k is set for a term that changes its sign with the eigenvalue of symmetry k."""
    num_qubits: int
    symmetries: tuple[_Symmetry, ...] = ()

    def terms_in(self, block: int) -> Masked:
        is_negated = np.bitwise_count(self.negated_by & block) & 1
        return Masked(self.x, self.z, np.where(is_negated, -self.values, self.values))

    def lowest_diagonal_entry(self, block: int) -> float:
        x, z, values = self.terms_in(block)
        return float(signed_sums(z[x == 0], values[x == 0], 1 << self.num_qubits).min())

    def expand(self, block: int, vector: np.ndarray) -> np.ndarray:
        """Return a block's vector in the original basis: put back each qubit, and apply its U."""
        for k, symmetry in reversed(list(enumerate(self.symmetries))):
            is_negative = (block >> k) & 1
            eigenstate = (_EIGENSTATES_OF_X if symmetry.z else np.eye(2))[is_negative]
            halves = vector.reshape(-1, 1, 1 << symmetry.qubit)
            vector = (halves * eigenstate[:, None]).ravel()
            x, z = np.transpose([symmetry, symmetry.letter])
            num_qubits = len(vector).bit_length() - 1
            vector = TermProduct(Masked(x, z, np.full(2, 0.5**0.5)), num_qubits) @ vector
        return vector

    def find_symmetry(self) -> _Symmetry | None:
        """Return a real string that commutes with every term, by Gaussian elimination in GF(2).

        Each letter Z or X on one qubit has a column, with a bit for each term that it anticommutes
        with. Letters whose columns cancel form a symmetry. Those of Z are tried first, since a
        string of Z keeps a dominant diagonal on the diagonal.
        """
        pivots: dict[int, tuple[int, int]] = {}  # by its top bit: a column, and its letters
        for position in range(2 * self.num_qubits):
            is_x, qubit = divmod(position, self.num_qubits)
            anticommutes = ((self.z if is_x else self.x) >> qubit) & 1
            column = int.from_bytes(np.packbits(anticommutes).tobytes())
            letters = 1 << position
            while column.bit_length() in pivots:
                other, its_letters = pivots[column.bit_length()]
                column, letters = column ^ other, letters ^ its_letters
            symmetry = _Symmetry(*divmod(letters, 1 << self.num_qubits))
            is_real = (symmetry.x & symmetry.z).bit_count() % 2 == 0  # so real blocks stay real
            if column:
                pivots[column.bit_length()] = column, letters
            elif is_real:
                return symmetry
        return None

    def without(self, symmetry: _Symmetry) -> "_Tapered":
        """Return UHU less the symmetry's qubit. A term P that anticommutes with σ becomes P·S·σ."""
        qubit = symmetry.qubit
        anticommutes = (((self.z if symmetry.z else self.x) >> qubit) & 1) != 0
        x, z, power = self.x, self.z, count_y(self.x, self.z)  # a string is i^power · X^x · Z^z
        for other_x, other_z in symmetry, symmetry.letter:
            power = power + (other_x & other_z).bit_count() + 2 * np.bitwise_count(z & other_x)
            x, z = x ^ other_x, z ^ other_z
        is_negated = anticommutes & ((power - count_y(x, z)) % 4 == 2)
        x, z = np.where(anticommutes, x, self.x), np.where(anticommutes, z, self.z)
        has_sigma = ((x | z) >> qubit) & 1
        return _Tapered(
            _without_bit(x, qubit),
            _without_bit(z, qubit),
            np.where(is_negated, -self.values, self.values),
            self.negated_by | (has_sigma << len(self.symmetries)),
            self.num_qubits - 1,
            (*self.symmetries, symmetry),
        )


def _without_bit(masks: np.ndarray, position: int) -> np.ndarray:
    """Return the masks with one bit taken out, and the higher bits moved down."""
    lower_bits = (1 << position) - 1
    return (masks & lower_bits) | ((masks >> 1) & ~lower_bits)
