"""`assemble` and `kron`: operators that are too large to write down as a matrix."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any, Literal

from pauli_cli.api.pauli_sum import PauliSum, unwrap, wrap
from pauli_cli.data.conversions.adapters import as_operator
from pauli_cli.data.expansions import Coordinates
from pauli_cli.data.terms import LoadedTerms, Terms
from pauli_cli.operators.kron import tensor_product
from pauli_cli.placement.assembly import Assembly
from pauli_cli.placement.injection import as_factors
from pauli_cli.placement.jobs import decompose_matrix
from pauli_cli.runtime.errors import PauliError
from pauli_cli.transform.cut.rules import Cut
from pauli_cli.transform.in_memory import cut_terms


def assemble(
    products: Iterable[tuple[complex, Mapping[int | tuple[int, ...], Any]]],
    factors: Sequence[int],
    *,
    placement: Literal["binary", "gray"] = "binary",
    delta: Literal["auto", "corner"] = "auto",
    atol: float = 0.0,
    rtol: float = 0.0,
    max_terms: int | None = None,
    max_error: float | None = None,
) -> PauliSum:
    """Write Σ c·(M ⊗ M′ ⊗ …) as Pauli terms, on up to 4,096 qubits, without building its matrix.

    The result is that of `decompose(matrix, factors=factors)` with the same keywords. Each distinct
    small matrix is transformed once, and time and memory follow the number of terms.

    Args:
        products: pairs of a coefficient and {site: matrix}. A site that is not named has the
            identity. A tuple of sites takes a matrix on their product, in the tuple's order. A
            matrix is anything that `decompose` takes. A Pauli sum stands for its matrix, which is
            built; `kron` takes a sum of any width as it is.
        factors: the number of states of each site. Site 0 is the leftmost factor.
        placement: the code in which each site's states are written on its qubits.
        delta: the rule that pads a site whose size is no power of two.
        atol, rtol, max_terms, max_error: a cut, as in `decompose`.

    Raises:
        PauliError: a product does not fit the factors, or the result cannot fit in memory.

    >>> n, x = [[0, 0], [0, 1]], [[0, 1], [1, 0]]
    >>> dict(assemble([(2, {0: n}), (0.5, {0: x, 2: x})], factors=[2, 2, 2]))
    {'III': 1.0, 'XIX': 0.5, 'ZII': -1.0}
    """
    cut = Cut(atol, rtol, max_terms, max_error)
    assembly = Assembly(as_factors(factors), placement, delta)
    if isinstance(products, Mapping) or not isinstance(products, Iterable):
        raise PauliError("the products are no list; give [(coefficient, {site: matrix}), …]")
    for number, product in enumerate(products):
        try:
            assembly.add(*_as_product(product))
        except PauliError as error:
            raise PauliError(f"product {number} (counted from 0): {error}") from None
    terms = assembly.terms()
    return wrap(cut_terms(terms, cut) if cut else terms)


def _as_product(product: Any) -> tuple[Any, dict[Any, Any]]:
    match product:
        case (coefficient, dict() | Mapping() as matrices):  # dict() is the quicker test
            return coefficient, {sites: unwrap(matrix) for sites, matrix in matrices.items()}
    raise PauliError("it is no pair; give (coefficient, {site: matrix})")


def kron(*operands: Any) -> PauliSum:
    """Return the tensor product of Pauli sums or matrices, each on its own qubits.

    The first stands leftmost, as in `numpy.kron`. A matrix is padded as by `decompose`, and a sum
    keeps its padding and placement. A matrix is one site, and a sum keeps its `factors`. The result
    has the product of their numbers of terms.

    >>> dict(kron({"X": 2}, [[1, 0], [0, 0]], {"YZ": 1}))
    {'XIYZ': 1.0, 'XZYZ': 1.0}
    """
    if not operands:
        raise PauliError("kron has no operand; give at least one sum or matrix")
    return wrap(tensor_product([_as_terms(each) for each in operands]))


def _as_terms(operand: Any) -> LoadedTerms:
    found = as_operator(unwrap(operand), may_be_idle=True)
    if isinstance(found, Terms):
        return found.indexed()
    matrix = found.matrix() if isinstance(found, Coordinates) else found
    terms = decompose_matrix(matrix)
    space = terms.space
    if space.origin.is_block or space.states.has_larger_sites:
        return terms
    return replace(terms, space=space.with_sites((space.dimension,)))
