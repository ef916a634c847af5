"""The space of a sum or a product of two operators, and that of a tensor product."""

import math
import operator
from dataclasses import replace
from itertools import accumulate, pairwise

import numpy as np

from pauli_cli.data.indices import WORD_QUBITS
from pauli_cli.data.levels import Sites
from pauli_cli.data.space import Space, qubits_of
from pauli_cli.runtime.errors import PauliError, listing, log
from pauli_cli.runtime.resources import require_memory

_MAX_LEVELS_OF_JOINED_SITES = 1 << 16


def common_space(a: Space, b: Space, delta: complex) -> Space:
    """Return the space of a + b or a @ b, for equal positions. Their order does not matter."""
    if a is b:
        return replace(a, delta=delta)
    less, more = sorted((a, b), key=_how_much_is_known)
    factors, are_computed = more.factors, a.listed is None and b.listed is None
    if are_computed and less.is_factored and less.is_dilated == more.is_dilated:
        factors = _common_factors(a.factors, b.factors)
    placement = more.placement
    if are_computed and a.placement != b.placement:
        placement = "binary"  # the positions are equal, so Gray code had only sites of two levels
    space = replace(
        more,
        factors=factors,
        placement=placement,
        padding=_common_rule([a, b]),
        delta=delta,
        origin=a.origin.merged(b.origin),
    )
    are_alike = (a.factors, a.origin.whole_factors) == (b.factors, b.origin.whole_factors)
    if are_alike or space.origin.is_block or space.is_dilated:
        return space
    given = {each.states.sites.sizes for each in (a, b) if each.states.has_larger_sites}
    return space.with_sites(_common_sites(min(given), max(given))) if given else space


def _common_sites(a: tuple[int, ...], b: tuple[int, ...]) -> tuple[int, ...]:
    """Return the sites of a sum, with a warning if one of them is a site of neither operand."""
    sizes = _common_factors(a, b)
    if not _spans(sizes) <= _spans(a) | _spans(b):
        first, second, common = (listing(list(map(str, each))) for each in (a, b, sizes))
        log.warning(
            f"the operands have the sites {first} and {second}, so the result has the sites "
            f"{common}, for its quanta and its levels; give both the same factors"
        )
    return sizes


def _spans(sizes: tuple[int, ...]) -> set[tuple[int, int]]:
    """Return for each site the number of states before it, and of those up to its end."""
    return set(pairwise(accumulate(sizes, operator.mul, initial=1)))


def _how_much_is_known(space: Space) -> tuple[object, ...]:
    """Return a key that sorts spaces with the same positions. Its last items only break ties."""
    padding = b"" if space.listed_padding is None else space.listed_padding.tobytes()
    knows = space.is_dilated, bool(padding), space.listed is None, space.is_factored
    return *knows, space.factors, space.placement, padding


def _common_factors(a: tuple[int, ...], b: tuple[int, ...]) -> tuple[int, ...]:
    """Return the smallest factors that are each a product of whole ones of a, and also of b.

    Where the factors cross all along, one would be huge, so their common parts are taken instead.
    """
    if a == b:
        return a
    ends_of_a, ends_of_b = (set(accumulate(each, operator.mul, initial=1)) for each in (a, b))
    sizes = tuple(end // start for start, end in pairwise(sorted(ends_of_a & ends_of_b)))
    if max(sizes, default=1) > max(_MAX_LEVELS_OF_JOINED_SITES, *a, *b):
        return Sites(a).common_parts(Sites(b)) or sizes
    return sizes or (1,)


def _common_rule(spaces: list[Space]) -> str | None:
    """Return the rule for padding, if all that have one agree."""
    rules = {each.padding for each in spaces} - {None}
    return rules.pop() if len(rules) == 1 else None


def tensor_product_space(spaces: list[Space], delta: complex) -> Space:
    """Return a tensor product's space, which has the sites of each factor in turn."""
    sizes = tuple(size for each in spaces for size in each.own_sites)
    return _side_by_side(spaces, delta).with_sites(sizes)


def _side_by_side(spaces: list[Space], delta: complex) -> Space:
    """Return the product's layout. Its positions are listed only if no factors give them."""
    num_qubits = sum(each.num_qubits for each in spaces)
    rules = {each.padding for each in spaces if each.is_padded}
    padding = rules.pop() if len(rules) == 1 else None
    for placement in "binary", "gray":
        each_ones = [_factors_in(placement, each) for each in spaces]
        if all(each_ones):
            factors = tuple(size for sizes in each_ones for size in sizes)
            return Space(num_qubits, factors, placement, padding=padding, delta=delta)
    if num_qubits > WORD_QUBITS:
        raise PauliError(
            f"on {num_qubits:,} qubits, the factors must all be placed in binary or all in Gray "
            "code, with no spare qubit; decompose them in that way"
        )
    dimension = math.prod(each.dimension for each in spaces)
    require_memory(16 * dimension, "listing the rows", "place the factors in binary")
    positions = np.zeros(1, np.int64)
    for each in spaces:
        positions = ((positions[:, None] << each.num_qubits) | each.positions.array).ravel()
    return Space(num_qubits, (dimension,), listed=positions, delta=delta)


def _factors_in(placement: str, space: Space) -> tuple[int, ...]:
    """Return factors that give the space's positions under this placement, or else ()."""
    candidates = [space.own_sites, space.factors]
    if space.is_trivial:
        candidates.append((2,) * space.num_qubits)
    for factors in candidates:
        by_rule = Space(qubits_of(factors), factors, placement)
        if max(factors) <= 1 << WORD_QUBITS and by_rule.has_positions_of(space):
            return factors
    return ()
