"""The space of a sum or a product of two operators, and that of a tensor product."""

import math
import operator
from dataclasses import replace
from itertools import accumulate, pairwise

import numpy as np

from pauli_cli.data.indices import WORD_QUBITS
from pauli_cli.data.space import Space, qubits_of
from pauli_cli.runtime.errors import PauliError
from pauli_cli.runtime.resources import require_memory


def common_space(a: Space, b: Space, delta: complex) -> Space:
    """Return what either of two spaces with the same positions knows, in either order alike."""
    if a is b:
        return replace(a, delta=delta)
    less, more = sorted((a, b), key=_how_much_is_known)
    factors, are_computed = more.factors, a.listed is None and b.listed is None
    if are_computed and less.is_factored and less.is_dilated == more.is_dilated:
        factors = _common_factors(a.factors, b.factors)
    placement = more.placement
    if are_computed and a.placement != b.placement:
        placement = "binary"  # as no digit of either is in Gray code
    return replace(
        more,
        factors=factors,
        placement=placement,
        padding=_common_rule([a, b]),
        delta=delta,
        origin=a.origin.merged(b.origin),
    )


def _how_much_is_known(space: Space) -> tuple[object, ...]:
    """Return a key that sorts spaces with the same positions. Its last items only break ties."""
    padding = b"" if space.listed_padding is None else space.listed_padding.tobytes()
    knows = space.is_dilated, bool(padding), space.listed is None, space.is_factored
    return *knows, space.factors, space.placement, padding


def _common_factors(a: tuple[int, ...], b: tuple[int, ...]) -> tuple[int, ...]:
    """Return the smallest sites that split none of either. So qubits give way to larger sites."""
    if a == b:
        return a
    ends_of_a, ends_of_b = (set(accumulate(each, operator.mul, initial=1)) for each in (a, b))
    sizes = tuple(end // start for start, end in pairwise(sorted(ends_of_a & ends_of_b)))
    return sizes or (1,)


def _common_rule(spaces: list[Space]) -> str | None:
    """Return the rule for padding, if all that have one agree."""
    rules = {each.padding for each in spaces} - {None}
    return rules.pop() if len(rules) == 1 else None


def tensor_product_space(spaces: list[Space], delta: complex) -> Space:
    """Return a tensor product's space. Its positions are listed only if no factors give them."""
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
    candidates = [space.factors] if max(space.factors) <= 1 << WORD_QUBITS else []
    if space.is_trivial:
        # A matrix is one site, and it has a rule for padding. A sum of labels has a site a qubit.
        is_from_labels = not space.is_factored and space.padding is None
        candidates.insert(0 if is_from_labels else 1, (2,) * space.num_qubits)
    for factors in candidates:
        by_rule = Space(qubits_of(factors), factors, placement)
        if by_rule.has_positions_of(space):
            return factors
    return ()
