"""Shots whose outcome no row of the matrix could have given, so that they lie on the padding.

Only the qubits that a circuit measures in Z, with no gate that changes them, show that.
"""

from collections.abc import Mapping, Sequence

import numpy as np

from pauli_cli.data.space import Space, bits_for
from pauli_cli.runtime.errors import log
from pauli_cli.solvers.measuring.groups import Group


def warn_of_shots_on_padding(
    space: Space, groups: Sequence[Group], counts: Sequence[Mapping[str, int]]
) -> None:
    """Warn of the circuit with the largest share of such shots, from counts that are valid."""
    if not (space.is_padded and groups):
        return
    strays = [_stray_shots(space, *each) for each in zip(groups, counts, strict=True)]
    totals = [int(sum(each.values())) for each in counts]
    worst = int(np.divide(strays, totals).argmax())
    if strays[worst]:
        log.warning(
            f"at least {strays[worst]:,} of the {totals[worst]:,} shots of circuit {worst} lie on "
            "the padding, whose own entries then enter the value; prepare a state on the bit "
            "strings in the sum's positions"
        )


def _stray_shots(space: Space, group: Group, counts: Mapping[str, int]) -> int:
    is_known = np.array([letter == "Z" for letter in group.bases])
    is_known[[target for _, target in group.cnots]] = False
    text = np.frombuffer("".join(counts).encode(), np.uint8).reshape(len(counts), -1)
    ones = (text[:, ::-1] == ord("1")) & is_known  # qubit 0 first
    is_stray, first = np.zeros(len(counts), bool), 0
    for part in _parts_from_the_right(space):
        qubits, powers = slice(first, first + part.num_qubits), 1 << np.arange(part.num_qubits)
        first = qubits.stop
        if part.is_padded:
            is_stray |= ~_may_be_rows(part, ones[:, qubits] @ powers, is_known[qubits] @ powers)
    is_stray |= ones[:, first:].any(axis=1)  # the spare qubits
    return int(np.fromiter(counts.values(), np.int64)[is_stray].sum())


def _parts_from_the_right(space: Space) -> list[Space]:
    """Return spaces on consecutive qubits, from qubit 0 up, whose product has the space's rows."""
    if space.listed is not None:
        return [space]
    return [Space(bits_for(size), (size,), space.placement) for size in reversed(space.factors)]


def _may_be_rows(space: Space, strings: np.ndarray, known: int) -> np.ndarray:
    """Tell for each string, which is 0 outside the mask `known`, whether a row agrees with it."""
    if not space.is_placed:
        return strings < space.dimension
    return np.isin(strings, space.positions.array & known)
