"""A `Space` and the account of cuts as named values, which HDF5 and JSON both store.

docs/format.md lists the names. A record that is read may have been edited, so all of it is checked.
"""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any, TypeAlias

import numpy as np

from pauli_cli.data import origin
from pauli_cli.data.bit_strings import BitStrings
from pauli_cli.data.dropped import Dropped
from pauli_cli.data.indices import STRING_QUBITS, WORD_QUBITS, check_width
from pauli_cli.data.origin import UNKNOWN, Origin
from pauli_cli.data.space import CONSTANT, Space, qubits_of
from pauli_cli.placement.rules import RULES
from pauli_cli.runtime.errors import PauliError, log
from pauli_cli.runtime.option_values import CODES, PLACEMENTS, QUBIT_ZERO_SIDES

Record: TypeAlias = Mapping[str, Any]

SIZES = ("num_qubits", "dimension", "delta")
"""The names that every record of a `Space` has; beyond 32 qubits, all but the dimension."""
OPTIONAL = (
    "factors",
    "placement",
    "positions",
    "padding",
    "padding_positions",
    "dilated",
    "dropped",
    *origin.PARTS,
)

_MOST_LISTED = 1 << 22  # more positions are left out of the file, if the factors give them


def space_record(space: Space) -> dict[str, Any]:
    """Return the values that `read_space` needs."""
    is_moved = space.is_placed or space.listed_padding is not None
    record: dict[str, Any] = {"num_qubits": space.num_qubits}
    if space.num_qubits <= WORD_QUBITS:
        # A placed operator claims all 2^Q rows, so a reader that knows no positions crops none.
        record["dimension"] = 1 << space.num_qubits if is_moved else space.dimension
    record["delta"] = space.delta
    if len(space.factors) > 1:
        record["factors"] = list(space.factors)
    if space.is_placed or space.placement != "binary":
        record["placement"] = space.placement
    if is_moved and (space.dimension <= _MOST_LISTED or not space.is_a_large_product):
        record["positions"] = space.positions.array
    if space.is_padded and space.padding:
        record["padding"] = space.padding
    if space.listed_padding is not None:
        record["padding_positions"] = space.listed_padding
    if space.is_dilated:
        record["dilated"] = 1
    return record | space.origin.recorded()


def dropped_record(dropped: Dropped | None) -> dict[str, Any]:
    """Return the values that `read_dropped` needs."""
    return {"dropped": [dropped.num_terms, dropped.one_norm]} if dropped else {}


def read_space(record: Record) -> Space:
    """Return the `Space` of an operator on qubits."""
    num_qubits = _count(record, "num_qubits")
    check_width(num_qubits)
    is_implied = num_qubits > WORD_QUBITS and "dimension" not in record
    dimension = 1 << num_qubits if is_implied else _count(record, "dimension")
    if num_qubits < 1 or not 1 <= dimension <= 1 << num_qubits:
        raise _damaged(f"dimension {dimension} does not go with num_qubits {num_qubits}")
    positions = _strings(record, "positions", num_qubits) if "positions" in record else None
    if positions is not None:
        dimension = len(positions)
    elif "factors" in record and dimension == 1 << num_qubits:
        dimension = math.prod(_integers(record, "factors", axes=1).tolist())
    space = Space(
        num_qubits,
        _factors(record, dimension, num_qubits),
        placement=_choice(record, "placement", PLACEMENTS) or "binary",
        padding=_choice(record, "padding", (*RULES, CONSTANT)),
        delta=_delta(record),
        origin=read_origin(record, dimension),
    )
    if positions is not None:
        space = space.with_positions(positions, _padding_positions(record, space))
    if "dilated" in record and _count(record, "dilated"):
        space = replace(space, is_dilated=True)
        _check_dilation(space)
    return space


def read_origin(record: Record, dimension: int | None) -> Origin:
    """Return the origin of an operator with so many rows, if their number is known."""
    parts: dict[str, Any] = {}
    for name in "whole_dimension", "whole_qubits", "bits", "whole_bits", "stated_particles":
        if name in record:
            parts[name] = _count(record, name)
    for name in "block_states", "whole_positions":
        if name in record:
            parts[name] = _strings(record, name, STRING_QUBITS)
    for name in "fock_states", "modes", "block_levels":
        if name in record:
            parts[name] = _integers(record, name, axes=2)
    for name in "wires", "whole_wires":
        if name in record:
            parts[name] = tuple(map(str, np.ravel(_array(record, name))))
            parts["qubit_zero"] = _choice(record, "qubit_zero", QUBIT_ZERO_SIDES)
    if "whole_factors" in record:
        parts["whole_factors"] = tuple(_integers(record, "whole_factors", axes=1).tolist())
        parts["whole_placement"] = _choice(record, "whole_placement", CODES)
    _check_sites(parts, dimension)
    found = Origin.from_recorded(parts)
    for name, array in found.by_row().items():
        if dimension not in (None, len(array)):
            log.warning(
                f"{name} lists {len(array):,} states for {dimension:,} rows, and is ignored"
            )
            return UNKNOWN
    _check_block(found)
    return found


def read_dropped(record: Record) -> Dropped | None:
    """Return what cuts have removed, or None if there was none."""
    if "dropped" not in record:
        return None
    pair = _array(record, "dropped")
    is_a_pair = pair.shape == (2,) and pair.dtype.kind in "iuf"
    if not (is_a_pair and (pair >= 0).all() and float(pair[0]).is_integer()):
        raise _damaged("dropped is not a count and a 1-norm")
    return Dropped(int(pair[0]), float(pair[1]))


def _check_dilation(space: Space) -> None:
    if len(space.factors) > 1 and space.factors[0] == 2 and space.num_qubits > 1:
        half = replace(space.undilated(), origin=UNKNOWN)
        is_inside = half.listed is None or half.listed.max() < 1 << half.num_qubits
        if is_inside and half.dilated().has_positions_of(space):
            return
    raise _damaged("factors and positions are not those of a dilation")


def _check_sites(parts: Record, dimension: int | None) -> None:
    sizes, levels = parts.get("whole_factors"), parts.get("block_levels")
    if levels is not None:
        are_sizes = sizes and max(sizes) <= 1 << WORD_QUBITS and levels.shape[1] == len(sizes)
        if not (are_sizes and len(levels) and (levels < sizes).all()):
            raise _damaged("block_levels are not levels of the sites in whole_factors")
    elif sizes is not None:
        rows = parts.get("whole_dimension", dimension)
        if not (sizes and min(sizes)) or rows not in (None, math.prod(sizes)):
            raise _damaged("whole_factors do not go with the rows")


def _check_block(found: Origin) -> None:
    if found.block_states is None:
        return
    states = found.block_states
    if not BitStrings.of(states).is_ascending or states[-1] >= (found.whole_dimension or math.inf):
        raise _damaged("block_states are not ascending states of the whole operator")


def _factors(record: Record, dimension: int, num_qubits: int) -> tuple[int, ...]:
    if "factors" not in record:
        return (dimension,)
    factors = tuple(_integers(record, "factors", axes=1).tolist())
    if not dimension or math.prod(factors) != dimension or qubits_of(factors) > num_qubits:
        raise _damaged("factors do not go with the rows and the qubits")
    return factors


def _padding_positions(record: Record, space: Space) -> np.ndarray | None:
    if "padding_positions" not in record:
        return None
    strings = _strings(record, "padding_positions", space.num_qubits)
    is_the_rest = len(strings) + space.dimension == 1 << space.num_qubits
    if not is_the_rest or np.isin(strings, record["positions"]).any():
        raise _damaged("padding_positions are not the bit strings that positions leave")
    return strings


def _delta(record: Record) -> complex:
    delta = _array(record, "delta")
    if delta.shape or delta.dtype.kind not in "iufc":
        raise _damaged("delta is not a number")
    value = complex(delta)
    return value if value.imag else value.real


def _choice(record: Record, name: str, choices: tuple[str, ...]) -> str | None:
    """Return None also for a rule that only a later release knows."""
    value = record.get(name)
    return value if isinstance(value, str) and value in choices else None


def _count(record: Record, name: str) -> int:
    value = _array(record, name)
    is_a_number = not value.shape and value.dtype.kind in "iuf"
    if not (is_a_number and value >= 0 and float(value).is_integer()):
        raise _damaged(f"{name} is not a whole number")
    return int(value)


def _strings(record: Record, name: str, num_qubits: int) -> np.ndarray:
    strings = _array(record, name)
    if not BitStrings.are_valid(strings, num_qubits):
        raise _damaged(f"{name} are not distinct bit strings")
    return strings.astype(np.int64, copy=False)


def _integers(record: Record, name: str, axes: int) -> np.ndarray:
    array = _array(record, name)
    if array.ndim != axes or array.dtype.kind not in "iu" or (array < 0).any():
        raise _damaged(f"{name} are not a {'list' if axes == 1 else 'table'} of whole numbers")
    return array


def _array(record: Record, name: str) -> np.ndarray:
    try:
        return np.asarray(record.get(name))
    except ValueError:
        raise _damaged(f"{name} has rows of different lengths") from None


def _damaged(what: str) -> PauliError:
    return PauliError(f"its {what}; correct that, or write the file again")
