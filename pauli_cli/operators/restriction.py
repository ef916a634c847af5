"""An operator between some of its states."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from pauli_cli.data.bit_strings import BitStrings
from pauli_cli.data.conversions.adapters import Operator, as_matrix
from pauli_cli.data.dropped import Dropped
from pauli_cli.data.expansions import Coordinates
from pauli_cli.data.indices import STRING_QUBITS, WORD_QUBITS, what_works
from pauli_cli.data.levels import Sites
from pauli_cli.data.matrices import Matrix
from pauli_cli.data.origin import Origin
from pauli_cli.data.space import Space
from pauli_cli.data.terms import Terms
from pauli_cli.operators.conservation import OnRows
from pauli_cli.operators.sites.operator import SiteOperator, goes_by_sites
from pauli_cli.operators.subspace import Subspace
from pauli_cli.operators.term_entries import Masked
from pauli_cli.runtime.errors import PauliError, large_number
from pauli_cli.runtime.option_names import option
from pauli_cli.runtime.resources import thread_count
from pauli_cli.transform.in_memory import reconstruct_matrix

_FEW_TERMS = 1 << 16  # with more, and more than states, the matrix is the shorter description


class Block(NamedTuple):
    """Some rows of an operator, with the columns of the same numbers."""

    whole: OnRows
    rows: BitStrings
    origin: Origin
    dropped: Dropped | None

    @staticmethod
    def of(operator: Operator, subspace: Subspace, budget: int) -> "Block":
        """Find the operator's rows that lie in the subspace."""
        space, is_terms = operator.space, isinstance(operator, Terms)
        counts_ones = subspace.particles is not None and space.states.particles.noun == "ones"
        if counts_ones and not space.states.are_bit_strings:
            _check_countable(space)
            whole: OnRows = as_rows(operator)
        else:
            whole = unembedded(operator, counts_ones)
        if is_terms or subspace.total is not None:
            space = space.with_bit_strings()
        rows = subspace.rows(whole, space, operator.dropped, budget, is_terms)
        return Block(whole, rows, space.origin_of_block(rows), operator.dropped)

    def matrix(self) -> Matrix:
        """Return the block as a matrix that knows its origin."""
        return replace(restrict(self.whole, self.rows), origin=self.origin, dropped=self.dropped)

    def to_csr(self, threads: int) -> Any:
        """Return the block as a `csr_array`."""
        if isinstance(self.whole, Matrix):
            return restrict(self.whole, self.rows).sparse().load()
        return self.whole.bands(self.rows).to_csr(threads)


def refuse_padding_of_a_block(subspace: Subspace, keep_padding: bool) -> None:
    """Refuse to reconstruct only some states, and the padding too."""
    if subspace and keep_padding:
        raise PauliError(
            f"{option(subspace.keyword)} keeps only some rows, and none of the padding; leave out "
            f"{option('keep_padding')}"
        )


def _check_countable(space: Space) -> None:
    """Refuse to count the ones in row numbers, if the rows are too many to list."""
    if space.num_qubits > WORD_QUBITS:
        raise PauliError(
            f"the ones on these {space.num_qubits:,} qubits are no particles, and the rows are too "
            f"many to list; give {option('quanta')} to add up the sites' levels, or "
            f"{option('block_of')} a state"
        )


def unembedded(operator: Operator, sites_are_bits: bool = False) -> OnRows:
    """Return the operator on its own rows: as terms where that is the shorter description.

    `sites_are_bits` says that no site's level is needed, so that any may be taken as its qubits.
    """
    space = operator.space
    if not isinstance(operator, Terms) or space.origin.by_row():
        return as_rows(operator)
    are_strings = space.is_trivial and (sites_are_bits or not space.states.has_larger_sites)
    if are_strings and space.num_qubits <= STRING_QUBITS:
        count = sum(len(chunk.values) for chunk in operator.chunks())
        if count <= max(_FEW_TERMS, operator.dimension):
            return Masked.of(operator)
    if goes_by_sites(operator) and _are_charges_sums_over_factors(space):
        return SiteOperator(operator.indexed())
    return as_rows(operator)


def _are_charges_sums_over_factors(space: Space) -> bool:
    """Tell whether the user's sites are the placed factors, or only split or join them."""
    sites = space.states.sites
    if sites.sizes == space.sites:
        return True
    return len(sites.sizes) > 1 and bool(sites.common_parts(Sites(space.sites)))


def between_rows(operator: Operator, rows: BitStrings) -> Matrix:
    """Return the operator's matrix between some of its rows, in their order."""
    return restrict(unembedded(operator), rows)


def rebuilt(terms: Terms, threads: int | None = None) -> Any:
    """Return the matrix on the sum's rows: an array if all 4^Q terms are stored, and else CSR."""
    if not goes_by_sites(terms):
        return reconstruct_matrix(terms, keep_padding=False, threads=threads)
    require_all_rows(terms.space, "the matrix")
    bands = SiteOperator(terms.indexed()).bands(BitStrings(terms.dimension), reuses_buffers=True)
    return bands.to_csr(thread_count(threads))


def streamed(terms: Terms) -> Matrix:
    """Return the matrix of a sum that `goes_by_sites`, as one that is computed piece by piece."""
    require_all_rows(terms.space, "the matrix")
    matrix = restrict(SiteOperator(terms.indexed()), BitStrings(terms.dimension))
    return replace(matrix, origin=terms.space.origin_of_rows, dropped=terms.dropped)


def require_all_rows(space: Space, what: str) -> None:
    """Refuse work that needs something for each row, where those are too many."""
    if space.dimension > 1 << WORD_QUBITS:
        raise PauliError(
            f"{what} needs all {large_number(space.dimension)} states of {space.num_qubits} "
            f"qubits; {what_works(space.states.has_larger_sites)}"
        )


def as_rows(operator: Operator) -> Matrix:
    """Return any operator as the matrix on its own rows."""
    if isinstance(operator, Terms):
        matrix = as_matrix(rebuilt(operator))
        return replace(matrix, origin=operator.space.origin_of_rows, dropped=operator.dropped)
    return operator.matrix() if isinstance(operator, Coordinates) else operator


def restrict(whole: OnRows, rows: BitStrings) -> Matrix:
    """Return the matrix between these rows, in their order."""
    if isinstance(whole, Matrix):
        is_everything = rows.count == whole.dimension and rows.is_ascending
        return whole if is_everything else whole.sparse().restricted(rows)
    if rows.is_ascending:
        return whole.bands(rows).view()
    order = np.argsort(rows.array)
    return whole.bands(BitStrings.of(rows.array[order])).view().moved(order, rows.count)
