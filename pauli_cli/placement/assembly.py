"""The terms of a sum of products of small matrices, without building the large one.

A rule that pads factor by factor is linear, and leaves the identity as it is. So each small matrix
can be padded and transformed alone, and the result is still that of the large matrix.
"""

import hashlib
import math
import operator
from collections.abc import Hashable, Mapping
from dataclasses import replace
from itertools import accumulate
from typing import Any

import numpy as np

from pauli_cli.data.conversions.adapters import as_matrix, as_operator
from pauli_cli.data.expansions import Coordinates
from pauli_cli.data.labels import check_qubits
from pauli_cli.data.matrices import DenseMatrix, Matrix, check_finite
from pauli_cli.data.origin import UNKNOWN, Origin
from pauli_cli.data.space import Space, bits_for, qubits_of
from pauli_cli.data.terms import LoadedTerms, Terms
from pauli_cli.operators.algebra import finite_number
from pauli_cli.operators.padding_mean import mean_of_padding
from pauli_cli.operators.tensor_products import Factor, SumOfProducts
from pauli_cli.placement.layout import laid_out
from pauli_cli.placement.rules import RULES
from pauli_cli.runtime.errors import PauliError, check_choice, counted, log, quoted
from pauli_cli.runtime.resources import available_memory
from pauli_cli.transform.in_memory import decompose_as_it_stands, reconstruct_matrix

PLACEMENTS = ("binary", "gray")
_MOST_BYTES_TO_COMPARE = 1 << 14  # of an array; any other matrix is recognized by a digest


class Assembly:
    """Collects products of small matrices on the sites of a tensor product, and gives the terms."""

    def __init__(
        self, factors: tuple[int, ...], placement: str, delta: str, origin: Origin = UNKNOWN
    ) -> None:
        check_choice("placement", placement, PLACEMENTS)
        check_choice("delta", delta, [name for name, rule in RULES.items() if rule.pads_by_factor])
        check_qubits(bits_for(max(factors)))
        num_qubits = max(1, qubits_of(factors))
        self._sum = SumOfProducts(num_qubits)
        self._space = Space(num_qubits, factors, placement, padding=delta, origin=origin)
        ends = accumulate(map(bits_for, factors))
        self._first_qubits = [num_qubits - end for end in ends]
        self._transformed: dict[Hashable, Factor] = {}

    def add(self, coefficient: Any, matrices: Mapping[Any, Any]) -> None:
        """Add a coefficient times a product, which has a matrix by site or by tuple of sites."""
        sizes = self._space.factors
        factors, first_qubits, taken = [], [], list[int]()
        for key, matrix in matrices.items():
            sites = self.checked_sites(key)
            taken += sites
            factors.append(self._factor(matrix, tuple(sizes[site] for site in sites)))
            first_qubits += [self._first_qubits[site] if sizes[site] > 1 else 0 for site in sites]
        if len(set(taken)) < len(taken):
            twice = next(site for site in taken if taken.count(site) > 1)
            raise PauliError(f"it names site {twice} twice; multiply the matrices that act there")
        self._sum.add(_as_coefficient(coefficient), tuple(factors), first_qubits)

    def checked_sites(self, key: Any) -> list[int]:
        """Return a site, or a tuple of sites, as a list; or refuse one that does not exist."""
        count = len(self._space.factors)
        try:
            sites = [operator.index(each) for each in (key if isinstance(key, tuple) else (key,))]
        except TypeError:
            sites = []
        if not sites:
            raise PauliError(f"{key!r} is no site; give a whole number, or a tuple of them")
        for site in sites:
            if not 0 <= site < count:
                raise PauliError(f"there is no site {site}; count them from 0 to {count - 1}")
        return sites

    def terms(self) -> LoadedTerms:
        """Return the terms of all that has been added."""
        terms = LoadedTerms(*self._sum.expand(), self._space, self._sum.dropped())
        if not self._space.is_padded:
            return terms
        uneven = sum(size.bit_count() > 1 for size in self._space.factors)
        if uneven:
            qubits = counted(terms.num_qubits, "qubit")
            log.info(f"padded {counted(uneven, 'factor')} to a power of two, on {qubits} in all")
        return replace(terms, space=replace(self._space, delta=mean_of_padding(terms)))

    def _factor(self, given: Any, sizes: tuple[int, ...]) -> Factor:
        """Return the terms of a small matrix on sites of these sizes. Each is transformed once."""
        is_small_array = type(given) is np.ndarray and given.nbytes <= _MOST_BYTES_TO_COMPARE
        if not is_small_array or given.dtype.hasobject:
            return self._by_entries(_as_matrix(given), sizes)
        name = (sizes, given.dtype, given.shape, given.tobytes())
        if name not in self._transformed:
            self._transformed[name] = self._by_entries(DenseMatrix(given), sizes)
        return self._transformed[name]

    def _by_entries(self, matrix: Matrix, sizes: tuple[int, ...]) -> Factor:
        """Return the terms of a matrix, which are known already if an equal one has come."""
        check_size(matrix.dimension, sizes)
        digest = hashlib.blake2b()
        for row, col, data in map(check_finite, matrix.sparse().chunks()):
            for column in row.astype(np.int64), col.astype(np.int64), data:
                digest.update(column.tobytes())
        name = (sizes, matrix.dtype, digest.digest(), repr(matrix.dropped))
        if name not in self._transformed:
            terms = self._transform(matrix, sizes)
            self._transformed[name] = Factor.of(terms, list(map(bits_for, sizes)))
        return self._transformed[name]

    def _transform(self, matrix: Matrix, sizes: tuple[int, ...]) -> LoadedTerms:
        num_qubits = max(1, qubits_of(sizes))
        check_qubits(num_qubits)
        space = Space(num_qubits, sizes, self._space.placement, padding=self._space.padding)
        if space.is_trivial:
            return decompose_as_it_stands(matrix)
        whole, _ = laid_out(matrix, space, available_memory())
        return replace(decompose_as_it_stands(whole), dropped=matrix.dropped)


def check_size(dimension: int, sizes: tuple[int, ...]) -> None:
    """Refuse a matrix that does not fit sites of these sizes."""
    needed = math.prod(sizes)
    if dimension != needed:
        sites = "its site has" if len(sizes) == 1 else "its sites together have"
        raise PauliError(
            f"a matrix is {dimension}x{dimension}, but {sites} {counted(needed, 'state')}; correct "
            "the matrix or the factors"
        )


def _as_matrix(given: Any) -> Matrix:
    """Return anything that `decompose` takes, or a Pauli sum, as a matrix."""
    found = as_operator(given, may_be_idle=True)
    if isinstance(found, Terms):
        matrix = as_matrix(reconstruct_matrix(found, keep_padding=False))
        return replace(matrix, dropped=found.dropped)
    return found.matrix() if isinstance(found, Coordinates) else found


def _as_coefficient(given: Any) -> complex:
    if isinstance(given, str):
        raise PauliError(f"its coefficient is the text {quoted(given)}; give a number")
    try:
        return finite_number(given)
    except (TypeError, OverflowError):
        raise PauliError("its coefficient is not a number; substitute any symbols") from None
