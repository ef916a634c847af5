"""Pauli strings that commute with every term, each of which halves the space.

For such a string S, take a letter σ on one qubit that anticommutes with it. Then U = (S + σ)/√2 is
its own inverse, and in UHU that qubit has only the letters I and σ. It can be replaced by σ's
eigenvalue, ±1, which gives two blocks with the same strings and different signs (Bravyi, Gambetta,
Mezzacapo and Temme, arXiv:1701.08213).
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from pauli_cli.data.labels import count_y
from pauli_cli.solvers.exact.forms.term_product import TermProduct

_EIGENSTATES_OF_X = 0.5**0.5 * np.array([[1, 1], [1, -1]])


class _Symmetry(NamedTuple):
    x: int
    z: int

    @property
    def qubit(self) -> int:
        return (self.z or self.x).bit_length() - 1

    @property
    def letter(self) -> tuple[int, int]:
        """The masks of σ: X where the symmetry has a Z or a Y, else Z."""
        return (1 << self.qubit, 0) if self.z else (0, 1 << self.qubit)


@dataclass(frozen=True)
class Tapered:
    """Bit k of a sector is set where symmetry k is −1. It flips the terms with bit k in `flips`."""

    x: np.ndarray
    z: np.ndarray
    values: np.ndarray
    flips: np.ndarray
    num_qubits: int
    symmetries: tuple[_Symmetry, ...] = ()

    @staticmethod
    def of(product: TermProduct, least_qubits: int, most_symmetries: int) -> "Tapered":
        x, z, values = product.terms
        tapered = Tapered(x, z, values, np.zeros(len(x), np.int64), product.num_qubits)
        while (
            tapered.num_qubits > least_qubits
            and len(tapered.symmetries) < most_symmetries
            and (symmetry := tapered._find_symmetry())
        ):
            tapered = tapered._without(symmetry)
        return tapered

    def values_in(self, sector: int) -> np.ndarray:
        return np.where(np.bitwise_count(self.flips & sector) & 1, -self.values, self.values)

    def product(self, sector: int) -> TermProduct:
        size = 1 << self.num_qubits
        return TermProduct(self.x, self.z, self.values_in(sector), self.num_qubits, size)

    def expand(self, sector: int, vector: np.ndarray) -> np.ndarray:
        """A block's vector in the original basis."""
        for k, symmetry in reversed(list(enumerate(self.symmetries))):
            negative = sector >> k & 1
            eigenstate = (_EIGENSTATES_OF_X if symmetry.z else np.eye(2))[negative]
            halves = vector.reshape(-1, 1, 1 << symmetry.qubit)
            vector = (halves * eigenstate[:, None]).ravel()
            x, z = np.transpose([symmetry, symmetry.letter])
            width = len(vector).bit_length() - 1
            vector = TermProduct(x, z, np.full(2, 0.5**0.5), width, len(vector)) @ vector
        return vector

    def _find_symmetry(self) -> _Symmetry | None:
        """Gaussian elimination over GF(2). A letter's column says which terms it anticommutes
        with. Those of Z come first, as a string of Z keeps a dominant diagonal on the diagonal."""
        pivots: dict[int, tuple[int, int]] = {}
        for position in range(2 * self.num_qubits):
            is_x, qubit = divmod(position, self.num_qubits)
            bits = np.packbits((self.z if is_x else self.x) >> qubit & 1)
            column, letters = int.from_bytes(bits.tobytes()), 1 << position
            while column.bit_length() in pivots:
                other, its_letters = pivots[column.bit_length()]
                column, letters = column ^ other, letters ^ its_letters
            symmetry = _Symmetry(*divmod(letters, 1 << self.num_qubits))
            if column:
                pivots[column.bit_length()] = column, letters
            elif (symmetry.x & symmetry.z).bit_count() % 2 == 0:  # real, so that blocks stay real
                return symmetry
        return None

    def _without(self, symmetry: _Symmetry) -> "Tapered":
        """A term P that anticommutes with σ becomes P·S·σ, and any other stays."""
        qubit = symmetry.qubit
        moves = ((self.z if symmetry.z else self.x) >> qubit & 1).astype(bool)
        x, z, power = self.x, self.z, count_y(self.x, self.z)  # a string is i^power · X^x · Z^z
        for other_x, other_z in symmetry, symmetry.letter:
            power = power + (other_x & other_z).bit_count() + 2 * np.bitwise_count(z & other_x)
            x, z = x ^ other_x, z ^ other_z
        negated = moves & ((power - count_y(x, z)) % 4 == 2)
        x, z = np.where(moves, x, self.x), np.where(moves, z, self.z)
        below = (1 << qubit) - 1
        return Tapered(
            x & below | x >> 1 & ~below,
            z & below | z >> 1 & ~below,
            np.where(negated, -self.values, self.values),
            self.flips | ((x | z) >> qubit & 1) << len(self.symmetries),
            self.num_qubits - 1,
            (*self.symmetries, symmetry),
        )
