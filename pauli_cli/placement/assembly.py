"""The terms of a sum of products of small matrices, without building the large one.

A rule that pads factor by factor is linear, and leaves the identity as it is. So each small matrix
can be padded and transformed alone, and the result is still that of the large matrix.
"""

import hashlib
import math
import operator
from collections.abc import Hashable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import accumulate
from typing import Any, NamedTuple

import numpy as np

from pauli_cli.data.conversions.adapters import as_operator
from pauli_cli.data.labels import check_qubits
from pauli_cli.data.matrices import DenseMatrix, Matrix, check_finite
from pauli_cli.data.origin import UNKNOWN, Origin
from pauli_cli.data.space import Space, bits_for, qubits_of
from pauli_cli.data.terms import LoadedTerms
from pauli_cli.operators.algebra import finite_number
from pauli_cli.operators.padding_mean import mean_of_padding
from pauli_cli.operators.restriction import as_rows
from pauli_cli.operators.tensor_products import Factor, SumOfProducts
from pauli_cli.placement.layout import laid_out
from pauli_cli.placement.rules import RULES
from pauli_cli.runtime.errors import PauliError, check_choice, counted, log, quoted
from pauli_cli.runtime.option_values import CODES
from pauli_cli.runtime.resources import available_memory
from pauli_cli.transform.in_memory import decompose_as_it_stands

_MOST_BYTES_OF_A_KEY = 1 << 14  # so small an array is cached by its bytes, others by a digest


class Place(NamedTuple):
    """The sites that a small matrix acts on."""

    sites: list[int]
    sizes: tuple[int, ...]


class Assembly:
    """Collects products of small matrices on the sites of a tensor product, and gives the terms."""

    def __init__(
        self, factors: tuple[int, ...], placement: str, delta: str, origin: Origin = UNKNOWN
    ) -> None:
        check_choice("placement", placement, CODES)
        check_choice("delta", delta, [name for name, rule in RULES.items() if rule.pads_by_factor])
        check_qubits(bits_for(max(factors)))
        num_qubits = max(1, qubits_of(factors))
        self._sum = SumOfProducts(num_qubits)
        space = Space(num_qubits, factors, placement, padding=delta, origin=origin)
        self._space = space.with_sites(factors)
        own_qubits, ends = qubits_of(factors), accumulate(map(bits_for, factors))
        # A leftmost site of size 1 would start past the last qubit. It has only I, so it may wrap.
        self._first_qubits = [(own_qubits - end) % num_qubits for end in ends]
        self._places: dict[Hashable, Place] = {}
        self._transformed: dict[Hashable, Factor] = {}

    def add(self, coefficient: Any, matrices: Mapping[Any, Any]) -> None:
        """Add a coefficient times a product, which has a matrix by site or by tuple of sites."""
        factors, sites = [], list[int]()
        for key, matrix in matrices.items():
            place = self.place(key)
            factors.append(self.factor(matrix, place.sizes))
            sites += place.sites
        self.add_factors(_as_coefficient(coefficient), factors, sites)

    def add_factors(self, coefficient: complex, factors: list[Factor], sites: list[int]) -> None:
        """Add a product of transformed matrices. `sites` has those of each factor in turn."""
        _check_distinct(sites)
        self._sum.add(coefficient, tuple(factors), [self._first_qubits[site] for site in sites])

    def place(self, key: Any) -> Place:
        """Return a site, or a tuple of sites, with the sizes; or refuse one that does not exist."""
        if key not in self._places:
            sites, factors = _as_sites(key), self._space.factors
            _check_distinct(sites)
            for site in sites:
                if not 0 <= site < len(factors):
                    last = len(factors) - 1
                    raise PauliError(f"there is no site {site}; count them from 0 to {last}")
            self._places[key] = Place(sites, tuple(factors[site] for site in sites))
        return self._places[key]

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

    def factor(self, given: Any, sizes: tuple[int, ...]) -> Factor:
        """Return the terms of a small matrix on sites of these sizes. Each is transformed once."""
        is_small_array = type(given) is np.ndarray and given.nbytes <= _MOST_BYTES_OF_A_KEY
        if not is_small_array or given.dtype.hasobject:
            return self._by_entries(as_rows(as_operator(given, may_be_idle=True)), sizes)
        name = (sizes, given.dtype, given.shape, given.tobytes())
        factor = self._transformed.get(name)
        if factor is None:
            factor = self._transformed[name] = self._by_entries(DenseMatrix(given), sizes)
        return factor

    def _by_entries(self, matrix: Matrix, sizes: tuple[int, ...]) -> Factor:
        """Return the terms of a matrix, which are cached by its entries."""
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


def _as_sites(key: Any) -> list[int]:
    with suppress(TypeError):
        sites = list(map(operator.index, key if isinstance(key, tuple) else (key,)))
        if sites:
            return sites
    raise PauliError(f"{key!r} is no site; give a whole number, or a tuple of them")


def _check_distinct(sites: Sequence[int]) -> None:
    if len(sites) > 1 and len(set(sites)) < len(sites):
        twice = next(site for site in sites if sites.count(site) > 1)
        raise PauliError(f"it names site {twice} twice; give one matrix for all that acts there")


def _as_coefficient(given: Any) -> complex:
    if isinstance(given, str):
        raise PauliError(f"its coefficient is the text {quoted(given)}; give a number")
    try:
        return finite_number(given)
    except (TypeError, OverflowError):
        raise PauliError("its coefficient is not a number; substitute any symbols") from None
