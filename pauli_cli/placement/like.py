"""The option `like`: putting an operator into the `Space` of an existing sum, with no search."""

from collections.abc import Iterable
from dataclasses import replace

from pauli_cli.data.conversions.adapters import Operator
from pauli_cli.data.expansions import Coordinates
from pauli_cli.data.labels import MAX_QUBITS
from pauli_cli.data.matrices import Matrix
from pauli_cli.data.row_matching import both_have_wires, has_size_for
from pauli_cli.data.space import CONSTANT, Space
from pauli_cli.data.terms import Terms
from pauli_cli.operators.alignment import aligned
from pauli_cli.operators.restriction import as_rows
from pauli_cli.operators.subspace import Subspace
from pauli_cli.placement.injection import Injection, with_padding
from pauli_cli.placement.rules import default_rule
from pauli_cli.runtime.errors import PauliError, large_number, log
from pauli_cli.runtime.option_names import option
from pauli_cli.runtime.option_values import Default


def on_rows_of(like: Space, operator: Operator, subspace: Subspace) -> Matrix:
    """Return the operator's matrix on the rows of a space.

    If that is the space of [[0, A], [A†, 0]], the result has either A's n rows or all 2n.
    """
    if like.num_qubits > MAX_QUBITS:
        raise PauliError(
            f"{option('like')} has {like.num_qubits} qubits, and the limit for a matrix is "
            f"{MAX_QUBITS}; give assemble the same factors and options"
        )
    choices = [like.undilated(), like] if like.is_dilated else [like]
    if subspace and not subspace.contains_all(choices[0].states):
        raise _contradiction(subspace.keyword)
    own = operator.space
    space = _space_of_the_input(own, choices)
    if isinstance(operator, Coordinates):
        operator = operator.matrix()
    loaded = operator.load() if isinstance(operator, Terms) else operator
    # The input never has the padding's rows, so it must not be matched against a padded space.
    target = Space.plain(space.dimension, space.origin) if space.is_padded else space
    try:
        fitted, doubts = aligned(loaded, target)
    except PauliError as error:
        raise PauliError(f"the input does not go with {option('like')}: {error}") from None
    for doubt in doubts:
        log.warning(f"the input may not go with {option('like')}: {doubt}")
    if own.dimension > space.dimension:
        log.info(f"kept the {space.dimension:,} of {own.dimension:,} states that the sum has")
    origin = space.origin
    if own.dimension == space.dimension and not origin.is_block:
        origin = origin.merged(own.origin.without_wires())
    matrix = as_rows(fitted)
    return replace(matrix, origin=origin, dropped=operator.dropped)


def space_like(like: Space, matrix: Matrix, injection: Injection) -> Space:
    """Return the space, before any dilation, for a matrix from `on_rows_of`.

    An option that contradicts the sum's space is refused.
    """
    space = like.undilated() if like.is_dilated else like
    agrees = {
        "dilate": like.is_dilated or not injection.dilate,
        "qubits": injection.qubits in (None, like.num_qubits),
        "factors": injection.factors in (None, space.factors),
        "placement": _has_placement(space, injection.placement),
        "delta": _has_padding(space, injection),
    }
    for keyword, does_agree in agrees.items():
        if not does_agree:
            raise _contradiction(keyword)
    if space.padding is None and isinstance(injection.delta, Default):
        rule = default_rule(like.is_dilated)
        if space.is_padded:
            log.info(f"the sum records no rule for its padding, so {option('delta', rule)} is used")
        space = with_padding(space, rule)
    elif space.padding is None:
        space = with_padding(space, injection.delta)
    return replace(space, origin=matrix.origin) if matrix.dimension == space.dimension else space


def _space_of_the_input(own: Space, choices: list[Space]) -> Space:
    """Return the choice whose rows the input has. For a dilated sum, A's space comes first.

    A block may have half the rows of its whole operator, so that its dilation has as many. The
    input's own space then decides, and where that says nothing, a warning names the reading taken.
    """
    fitting = [each for each in choices if has_size_for(own, each)]
    if not fitting:
        raise _wrong_size(own, choices)
    first, last = fitting[0], fitting[-1]
    if first is last or own.dimension != last.dimension:
        return first
    if own.is_dilated:
        return last
    has_the_whole_s_labels = own.origin.modes is not None or both_have_wires(own, first)
    if not has_the_whole_s_labels:
        log.warning(
            f"the input's {large_number(own.dimension)} rows are taken as the whole operator, "
            f"whose block is then dilated, although the sum that {option('like')} names has as "
            "many; to mean the sum's own rows, put the entries at its block_states in a matrix of "
            f"{large_number(2 * (first.origin.whole_dimension or first.dimension))} rows"
        )
    return first


def _has_placement(space: Space, placement: str) -> bool:
    if isinstance(placement, Default):
        return True
    if placement == "auto":
        return space.placement == "auto"
    return space.has_positions_of(Space(space.num_qubits, space.factors, placement))


def _has_padding(space: Space, injection: Injection) -> bool:
    if isinstance(injection.delta, Default) or space.padding is None or not space.is_padded:
        return True
    if space.placement == "auto" and injection.leaves_padding_open:
        return True
    return injection.delta == (space.delta if space.padding == CONSTANT else space.padding)


def _contradiction(keyword: str) -> PauliError:
    return PauliError(
        f"{option(keyword)} contradicts the sum that {option('like')} names; leave one of them out"
    )


def _wrong_size(own: Space, choices: list[Space]) -> PauliError:
    rows, whole = large_number(own.dimension), own.origin.whole_dimension
    if whole:
        wanted = _alternatives(each.origin.whole_dimension or each.dimension for each in choices)
        return PauliError(
            f"the input is a block, {rows} rows of {large_number(whole)}; give a whole operator "
            f"with {wanted} rows, to go with {option('like')}"
        )
    wanted = _alternatives(
        size for each in choices for size in (each.dimension, each.origin.whole_dimension)
    )
    return PauliError(
        f"the input has {rows} rows; give one with {wanted}, to go with {option('like')}"
    )


def _alternatives(sizes: Iterable[int | None]) -> str:
    return " or ".join(large_number(size) for size in dict.fromkeys(sizes) if size)
