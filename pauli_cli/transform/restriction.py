"""An operator between some of its states."""

from typing import NamedTuple

from pauli_cli.core.adapters import Operator, as_matrix
from pauli_cli.core.basis import Basis, as_bit_strings, restricted_to
from pauli_cli.core.bit_strings import BitStrings
from pauli_cli.core.errors import PauliError
from pauli_cli.core.expansions import Coordinates, Embedding
from pauli_cli.core.matrices import Matrix
from pauli_cli.core.terms import Terms
from pauli_cli.transform.in_memory import reconstruct_matrix
from pauli_cli.transform.subspace import Subspace
from pauli_cli.transform.term_entries import Masked

_FEW_TERMS = 1 << 16  # with more, and more than states, the matrix is the shorter description


class Block(NamedTuple):
    whole: Masked | Matrix
    rows: BitStrings
    basis: Basis

    @staticmethod
    def of(operator: Operator, subspace: Subspace, basis: Basis, budget: int) -> "Block":
        if subspace.particles is not None and "block_states" in basis:
            raise PauliError(
                "the input is a block already, so its qubits count no particles; leave --particles "
                "out, or give it the whole operator"
            )
        whole, n = unembedded(operator), operator.dimension
        if isinstance(whole, Masked):
            rows = subspace.rows_of_terms(whole, n.bit_length() - 1, budget)
        else:
            rows = subspace.rows_of_matrix(whole, budget, isinstance(operator, Terms))
        if isinstance(operator, Terms) or subspace.particles is not None:
            basis = as_bit_strings(basis, n)
        return Block(whole, rows, restricted_to(basis, rows.array, n))

    def matrix(self) -> Matrix:
        return restrict(self.whole, self.rows)


def unembedded(operator: Operator) -> Masked | Matrix:
    """The operator on the numbers of its own rows: as terms where those are few and mean that."""
    if isinstance(operator, Coordinates):
        return operator.matrix()
    if not isinstance(operator, Terms):
        return operator
    count = sum(len(chunk.values) for chunk in operator.chunks())
    if not Embedding.of(operator).is_trivial or count > max(_FEW_TERMS, operator.dimension):
        return as_matrix(reconstruct_matrix(operator, keep_padding=False))
    return Masked.of(operator)


def restrict(whole: Masked | Matrix, rows: BitStrings) -> Matrix:
    if isinstance(whole, Masked):
        return whole.restricted(rows)
    return whole if rows.count == whole.dimension else whole.sparse().restricted(rows)
