"""Which state of a larger operator each row is, and the label that it is printed with."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np

from pauli_cli.data.bit_strings import BitStrings
from pauli_cli.data.indices import STRING_QUBITS
from pauli_cli.data.labels import qubits_for
from pauli_cli.data.levels import Sites
from pauli_cli.runtime.errors import PauliError


@dataclass(frozen=True, eq=False)
class Origin:
    """What is known of the rows' states. A part is None where it does not apply, or is unknown.

    The *whole* operator is the one that a block or a sector was taken from. A state's *number* is
    its row there.
    """

    block_states: np.ndarray | None = None
    """The number of each row's state, in ascending order. Beyond 63 bits, as Python integers."""
    whole_dimension: int | None = None
    """The number of rows of the whole operator."""
    whole_factors: tuple[int, ...] | None = None
    """The sizes of the whole operator's sites, where the space's own factors do not show them."""
    whole_qubits: int | None = None
    """The whole operator's number of qubits. It is left out if it had no placement or spare one."""
    whole_positions: np.ndarray | None = None
    """The bit string that each row's state had, if the whole operator was placed."""
    whole_placement: str | None = None
    """Beyond 63 qubits, in place of those: the code that gives them from the sites' levels."""
    bits: int | None = None
    """If the states are printed as bit strings, their length."""
    fock_states: np.ndarray | None = None
    """The occupation numbers of each row's state."""
    modes: np.ndarray | None = None
    """The three mode numbers of each column of `fock_states`. Where those are too many to list,
    each mode is a tensor factor, and a row's digits are its occupation numbers."""
    stated_particles: int | None = None
    """The number of particles that the input file stated."""
    wires: tuple[str, ...] | None = None
    """The site or the name of each qubit of the whole operator, as its `repr`, from the left."""
    qubit_zero: str | None = None
    """Whether the first of the `wires` is the "left" or the "right" one, if the user has said."""

    @property
    def is_block(self) -> bool:
        return self.block_states is not None

    @property
    def has_particles(self) -> bool:
        """Whether particles can be counted: the states are bit strings or occupation numbers."""
        return self.bits is not None or self.fock_states is not None

    @property
    def has_occupation_numbers(self) -> bool:
        """Whether the states are those of the boson model."""
        return self.fock_states is not None or self.modes is not None

    @property
    def is_labelled(self) -> bool:
        """Whether the states are known to be bit strings, or states of the boson model."""
        return self.bits is not None or self.has_occupation_numbers

    @property
    def side_of_first_wire(self) -> str:
        """Whether the wires are counted from the "left" of a label, or from the "right"."""
        if self.wires and are_numbers(self.wires) and len(self.wires) > 1:
            return "left" if int(self.wires[0]) < int(self.wires[-1]) else "right"
        return self.qubit_zero or "left"

    @property
    def is_order_settled(self) -> bool:
        """Whether the wires, if any, are in an order that the user has chosen, or in Qiskit's."""
        if self.wires is None or len(self.wires) == 1:
            return True
        return self.qubit_zero is not None or self.side_of_first_wire == "right"

    def known(self) -> dict[str, Any]:
        """Return the parts that are not None, by name."""
        return {name: value for name, value in vars(self).items() if value is not None}

    def recorded(self) -> dict[str, Any]:
        """Return the known parts as a file has them.

        A block of more than 63 qubits has its states by level. A reader that does not know those
        would take `bits` and `wires` as the block's own, so they have other names. It does know
        occupation numbers, so the levels stand there too, and it counts no ones in the rows.
        """
        parts = self.known()
        whole = self.whole_dimension
        if whole is None or (self.whole_qubits or qubits_for(whole)) <= STRING_QUBITS:
            return parts
        sizes = parts["whole_factors"] = self.whole_factors or (2,) * qubits_for(whole)
        parts["block_levels"] = Sites(sizes).levels(parts.pop("block_states"))
        parts.setdefault("fock_states", parts["block_levels"])
        del parts["whole_dimension"]
        return {BY_LEVEL_NAMES.get(name, name): value for name, value in parts.items()}

    @staticmethod
    def from_recorded(parts: Mapping[str, Any]) -> "Origin":
        """Build an origin from what `recorded` gave."""
        own_names = {recorded: name for name, recorded in BY_LEVEL_NAMES.items()}
        known = {own_names.get(name, name): value for name, value in parts.items()}
        if "block_levels" in known:
            sizes = known["whole_factors"]
            known["block_states"] = Sites(sizes).rows_of(known.pop("block_levels"))
            known["whole_dimension"] = math.prod(sizes)
            if "modes" not in known:
                known.pop("fock_states", None)
        return Origin(**known) if known else UNKNOWN

    @property
    def arrays(self) -> dict[str, np.ndarray]:
        """The recorded parts as arrays, which is what the public `basis` holds."""
        return {name: np.asarray(value) for name, value in self.recorded().items()}

    @staticmethod
    def from_arrays(arrays: Mapping[str, np.ndarray] | None) -> "Origin":
        """Build an origin from what `arrays` gave."""
        parts: dict[str, Any] = {
            name: array if np.ndim(array) else np.asarray(array).item()
            for name, array in (arrays or {}).items()
        }
        for name in {"wires", "whole_wires", "whole_factors"} & set(parts):
            parts[name] = tuple(np.asarray(parts[name]).tolist())
        return Origin.from_recorded(parts)

    def dimension(self) -> int | None:
        """Return the number of rows, if any part shows it."""
        lengths = [len(array) for array in self.by_row().values()]
        if lengths:
            return lengths[0]
        return None if self.bits is None else 1 << self.bits

    def state_numbers(self, rows: np.ndarray) -> np.ndarray:
        """Return the number of each row's state."""
        return rows if self.block_states is None else self.block_states[rows]

    def restricted(self, rows: BitStrings) -> "Origin":
        """Return the origin of some of the rows."""
        parts = {name: array[rows.selector] for name, array in self.by_row().items()}
        if not self.is_block:
            parts["block_states"] = rows.array
        return replace(self, **parts)

    def dilated(self) -> "Origin":
        """Return the origin of [[0, A], [A†, 0]], from that of A.

        Each state occurs twice, with a new leftmost bit of 0 and of 1. If A is a block of a whole
        operator W with N rows, the result is a block of [[0, W], [W†, 0]], which has the states s
        and N + s for each state s of A.
        """
        if self is UNKNOWN:
            return self
        parts: dict[str, Any] = {}
        if self.fock_states is not None:
            parts["modes"] = self.modes
            parts["fock_states"] = np.concatenate([self.fock_states] * 2)
        whole, states = self.whole_dimension, self.block_states
        if states is not None and whole is None:  # an older file does not tell
            return Origin(**parts)
        if self.bits is not None:
            parts["bits"] = self.bits + 1
        if self.whole_factors is not None:
            parts["whole_factors"] = (2, *self.whole_factors)
        if self.wires is not None:
            parts["wires"] = (repr("dilation"), *self.wires)
            parts["qubit_zero"] = self.side_of_first_wire if self.is_order_settled else None
        if states is not None and whole is not None:
            qubits = self.whole_qubits or qubits_for(whole)
            if qubits >= STRING_QUBITS:
                raise PauliError(
                    f"the dilation's states would have over {STRING_QUBITS} bits; reconstruct the "
                    "block, and dilate a copy of that matrix"
                )
            parts["whole_dimension"] = 2 * whole
            parts["block_states"] = np.concatenate([states, states + whole])
            if self.whole_positions is not None or whole < 1 << qubits:
                strings = states if self.whole_positions is None else self.whole_positions
                parts["whole_qubits"] = qubits + 1
                parts["whole_positions"] = np.concatenate([strings, strings + (1 << qubits)])
        return Origin(**parts)

    def undilated(self) -> "Origin":
        """Return the origin of A, from that of [[0, A], [A†, 0]]."""
        return Origin(
            **{name: array[: len(array) // 2] for name, array in self.by_row().items()},
            whole_dimension=self.whole_dimension and self.whole_dimension // 2,
            whole_factors=self.whole_factors and self.whole_factors[1:],
            whole_qubits=self.whole_qubits and self.whole_qubits - 1,
            bits=self.bits and self.bits - 1,
            modes=self.modes,
            wires=self.wires and self.wires[1:],
            qubit_zero=self.qubit_zero,
        )

    def by_row(self) -> dict[str, Any]:
        """Return the known parts that have an entry for each row, by name."""
        return {name: value for name, value in self.known().items() if name in _BY_ROW}

    def conflict_with(self, other: "Origin") -> str | None:
        """Say how two origins show that their rows are different states; None if they do not."""
        mine, theirs = self.known(), other.known()
        for name, difference in _DIFFERENCES.items():
            if name in mine and name in theirs and not np.array_equal(mine[name], theirs[name]):
                return difference
        is_named = any(not are_numbers(each.wires or ()) for each in (self, other))
        if is_named and self.wires and other.wires and self.wires != other.wires:
            return "have different wires, or the same in another order"
        return None

    def merged(self, other: "Origin") -> "Origin":
        """Return what either of two origins knows of the same rows, and the other does not deny."""
        if other is self:
            return self
        mine, theirs = self.known(), other.known()
        disputed = {
            name for name in mine.keys() & theirs if not np.array_equal(mine[name], theirs[name])
        }
        for group in _KNOWN_TOGETHER:
            if disputed & group:
                disputed |= group
        return Origin(
            **{name: value for name, value in (mine | theirs).items() if name not in disputed}
        )

    def without_wires(self) -> "Origin":
        """Return the origin of the same rows, on qubits that have no names."""
        return replace(self, wires=None, qubit_zero=None)


UNKNOWN = Origin()
BY_LEVEL_NAMES = {"bits": "whole_bits", "wires": "whole_wires"}
"""The names that these parts have in a file, beside `block_levels`."""
PARTS = (*(field.name for field in fields(Origin)), "block_levels", *BY_LEVEL_NAMES.values())
"""All names that `Origin.recorded` may give."""

_BY_ROW = ("block_states", "whole_positions", "fock_states")
_KNOWN_TOGETHER = {"wires", "qubit_zero"}, {"whole_qubits", "whole_positions", "whole_placement"}
_DIFFERENCES = {
    "block_states": "belong to different blocks",
    "whole_dimension": "belong to blocks of different operators",
    "fock_states": "have different occupation numbers",
    "modes": "have different modes",
}


def numbered_wires(count: int, first: int = 0) -> tuple[str, ...]:
    """Return the wires of sites that are numbered from the left."""
    return tuple(map(str, range(first, first + count)))


def are_numbers(wires: tuple[str, ...]) -> bool:
    """Tell whether all these wires are the numbers of sites, and none is a name."""
    return all(map(str.isdecimal, wires))
