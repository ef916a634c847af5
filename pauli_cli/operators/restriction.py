"""An operator between some of its states."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from pauli_cli.data.bit_strings import BitStrings
from pauli_cli.data.conversions.adapters import Operator, as_matrix
from pauli_cli.data.dropped import Dropped
from pauli_cli.data.expansions import Coordinates
from pauli_cli.data.indices import STRING_QUBITS, WORD_QUBITS, what_works
from pauli_cli.data.matrices import Matrix
from pauli_cli.data.origin import Origin
from pauli_cli.data.space import Space
from pauli_cli.data.terms import Terms
from pauli_cli.operators.conservation import require_conservation
from pauli_cli.operators.sites.operator import SiteOperator, goes_by_sites
from pauli_cli.operators.subspace import Subspace
from pauli_cli.operators.term_entries import Masked
from pauli_cli.runtime.errors import PauliError, large_number, log
from pauli_cli.runtime.option_names import option
from pauli_cli.runtime.resources import thread_count
from pauli_cli.transform.in_memory import reconstruct_matrix

_FEW_TERMS = 1 << 16  # with more, and more than states, the matrix is the shorter description


class Block(NamedTuple):
    """Some rows of an operator, with the columns of the same numbers."""

    whole: Masked | Matrix
    """The operator on all its rows, or a matrix that has only the block's."""
    rows: BitStrings
    origin: Origin
    dropped: Dropped | None

    @staticmethod
    def of(operator: Operator, subspace: Subspace, budget: int) -> "Block":
        """Find the operator's rows that lie in the subspace."""
        subspace = subspace.read_in(operator.space)
        if subspace.particles is not None:
            _check_countable(operator.space)
        elif isinstance(operator, Terms) and _goes_by_strings(operator.space):
            space = operator.space.with_bit_strings()
            rows = subspace.rows_of_terms(Masked.of(operator), space, budget)
            origin = space.origin_of_block(rows)
            return Block(between_rows(operator, rows), rows, origin, operator.dropped)
        whole, space = unembedded(operator), operator.space
        if isinstance(operator, Terms) or subspace.particles is not None:
            space = space.with_bit_strings()
        if subspace.particles is not None:
            require_conservation(whole, space, is_cut=operator.dropped is not None)
            _warn_of_larger_sites(operator.space)
        if isinstance(whole, Masked):
            rows = subspace.rows_of_terms(whole, space, budget)
        else:
            rows = subspace.rows_of_matrix(whole, space, budget, isinstance(operator, Terms))
        return Block(whole, rows, space.origin_of_block(rows), operator.dropped)

    def matrix(self) -> Matrix:
        """Return the block as a matrix that knows its origin."""
        return replace(restrict(self.whole, self.rows), origin=self.origin, dropped=self.dropped)


def _check_countable(space: Space) -> None:
    """Refuse to count particles if the rows are too many to list, and ones are not particles."""
    has_unlisted_bosons = space.origin.modes is not None and space.origin.fock_states is None
    is_wide_and_placed = space.num_qubits > WORD_QUBITS and not space.is_trivial
    if is_wide_and_placed or (has_unlisted_bosons and max(space.factors) > 2):
        way_out = what_works(space.num_qubits)
        if space.num_qubits <= STRING_QUBITS:
            way_out = f"give {option('block_of')} a state that has the number you want"
        raise PauliError(
            f"the ones on these {space.num_qubits:,} qubits are no particles, and the rows are too "
            f"many to list; {way_out}"
        )


def _warn_of_larger_sites(space: Space) -> None:
    """Warn that ones are counted, where sites of 4, 8, … levels may hold several particles."""
    has_larger_sites = len(space.factors) > 1 and max(space.factors) > 2
    if has_larger_sites and space.dimension.bit_count() == 1 and not space.origin.is_labelled:
        log.warning(
            f"{option('particles')} has counted the ones in the row numbers, and not the sites' "
            f"levels; for those, give {option('block_of')} a state that has the number you want"
        )


def unembedded(operator: Operator) -> Masked | Matrix:
    """Return the operator on its own rows: as terms where those are few and rows are strings."""
    if (
        isinstance(operator, Terms)
        and operator.space.is_trivial
        and not operator.space.origin.by_row()
    ):
        count = sum(len(chunk.values) for chunk in operator.chunks())
        if count <= max(_FEW_TERMS, operator.dimension):
            return Masked.of(operator)
    return as_rows(operator)


def between_rows(operator: Operator, rows: BitStrings) -> Matrix:
    """Return the operator's matrix between some of its rows, in their order."""
    if isinstance(operator, Terms) and _goes_by_strings(operator.space):
        return restrict(Masked.of(operator), operator.space.strings_of(rows))
    return restrict(unembedded(operator), rows)


def _goes_by_strings(space: Space) -> bool:
    """Tell whether the matrix is too large to build, so that rows go through their strings."""
    return space.is_a_large_product and not space.is_trivial


def rebuilt(terms: Terms, threads: int | None = None) -> Any:
    """Return the matrix on the sum's rows: an array if all 4^Q terms are stored, and else CSR."""
    if not goes_by_sites(terms):
        return reconstruct_matrix(terms, keep_padding=False, threads=threads)
    require_all_rows(terms.space, "the matrix")
    bands = SiteOperator.of(terms).bands(BitStrings(terms.dimension), reuses_buffers=True)
    return bands.to_csr(thread_count(threads))


def require_all_rows(space: Space, what: str) -> None:
    """Refuse work that needs something for each row, where those are too many."""
    if space.dimension > 1 << WORD_QUBITS:
        raise PauliError(
            f"{what} needs all {large_number(space.dimension)} states of {space.num_qubits:,} "
            f"qubits; {what_works(space.num_qubits)}"
        )


def as_rows(operator: Operator) -> Matrix:
    """Return any operator as the matrix on its own rows."""
    if isinstance(operator, Terms):
        matrix = as_matrix(rebuilt(operator))
        return replace(matrix, origin=operator.space.origin_of_rows, dropped=operator.dropped)
    return operator.matrix() if isinstance(operator, Coordinates) else operator


def restrict(whole: Masked | SiteOperator | Matrix, rows: BitStrings) -> Matrix:
    """Return the matrix between these rows, in their order."""
    if isinstance(whole, Matrix):
        is_everything = rows.count == whole.dimension and rows.is_ascending
        return whole if is_everything else whole.sparse().restricted(rows)
    if rows.is_ascending:
        return whole.bands(rows).view()
    order = np.argsort(rows.array)
    return whole.bands(BitStrings.of(rows.array[order])).view().moved(order, rows.count)
