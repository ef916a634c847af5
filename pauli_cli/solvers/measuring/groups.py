"""The circuits that measure groups of commuting terms."""

from dataclasses import dataclass
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from pauli_cli.data import indices, labels
from pauli_cli.data.arrays import positions_by_key
from pauli_cli.data.labels import count_y
from pauli_cli.data.terms import LoadedTerms
from pauli_cli.operators import grouping
from pauli_cli.transform.kernel.walsh_hadamard import walsh_hadamard_in_place

# With more terms, only XOR groups are considered: predicting the qubit-wise error takes too long.
_MOST_TERMS_TO_COMPARE = 1 << 15
_BASIS_OF_BITS = {("0", "0"): "Z", ("0", "1"): "Z", ("1", "0"): "X", ("1", "1"): "Y"}
_HADAMARD = np.array([[1, 1], [1, -1]]) / np.sqrt(2)
_TO_Z_FROM = {"X": _HADAMARD, "Y": _HADAMARD * [1, -1j]}


@dataclass(frozen=True)
class Group:
    """One circuit's measurement basis, and the terms that it measures.

    The circuit applies `cnots`, and then measures each qubit in its letter of `bases`. In one shot,
    term k has the value coefficients[k] · (−1)^popcount(outcome & masks[k]). That sign is the
    parity of the outcome's bits under the mask.
    """

    cnots: list[tuple[int, int]]
    bases: str
    """One of X, Y and Z for each qubit, qubit 0 first."""
    masks: np.ndarray
    coefficients: np.ndarray

    def __str__(self) -> str:
        return " ".join([*(f"cx({a},{b})" for a, b in self.cnots), f"measure({self.bases[::-1]})"])

    def values(self) -> np.ndarray:
        """Return the group's contribution to the energy for each of the 2^Q outcomes."""
        table = np.zeros(1 << len(self.bases))
        table[self.masks] = self.coefficients
        walsh_hadamard_in_place(table)
        return table

    def probabilities(self, state: np.ndarray) -> np.ndarray:
        """Return the probability of each outcome, for a statevector."""
        index = np.arange(len(state))
        for control, target in self.cnots:
            state = state[_xor_bit(index, control, target)]
        for qubit, letter in enumerate(self.bases):
            if letter != "Z":
                state = on_qubit(_TO_Z_FROM[letter], qubit, state)
        return np.abs(state) ** 2

    def strings(self, parities: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Return the X mask, the Z mask and the sign of the string that each parity measures."""
        x, z = (
            parities & sum(1 << q for q, b in enumerate(self.bases) if b in letters)
            for letters in ("XY", "YZ")
        )
        letters_y = count_y(x, z)
        for control, target in reversed(self.cnots):
            x, z = _xor_bit(x, control, target), _xor_bit(z, target, control)
        return x, z, 1 - ((letters_y - count_y(x, z)) & 2)  # i^0 or i^2

    def as_json(self) -> dict[str, Any]:
        """Return the group for a record of jobs."""
        return vars(self) | {
            "masks": self.masks.tolist(),
            "coefficients": self.coefficients.tolist(),
        }

    @staticmethod
    def from_json(record: dict[str, Any]) -> "Group":
        """Read what `as_json` gave."""
        cnots = [(control, target) for control, target in record["cnots"]]
        return Group(
            cnots,
            record["bases"],
            np.array(record["masks"], np.int64),
            np.array(record["coefficients"], float),
        )

    def measured(self, preparation: Any) -> Any:
        """Return a Qiskit circuit followed by this change of basis and the measurement."""
        circuit = preparation.copy()
        for control, target in self.cnots:
            circuit.cx(control, target)
        for qubit, letter in enumerate(self.bases):
            if letter == "Y":
                circuit.sdg(qubit)
            if letter != "Z":
                circuit.h(qubit)
        circuit.measure_all()
        return circuit


def _xor_bit(masks: np.ndarray, source: int, target: int) -> np.ndarray:
    """Return the masks with bit `target` flipped wherever bit `source` is set."""
    return masks ^ (((masks >> source) & 1) << target)


def on_qubit(gate: np.ndarray, qubit: int, vector: np.ndarray) -> np.ndarray:
    """Return a vector of 2^Q numbers after a 2×2 matrix has acted on one qubit."""
    low, high = vector.reshape(-1, 2, 1 << qubit).swapaxes(0, 1)
    return np.stack([a * low + b * high for a, b in gate], axis=1).ravel()


@dataclass(frozen=True)
class Strings:
    """Real terms other than the identity, with their X and Z masks.

    The masks are int64 up to 32 qubits. Beyond, they are Python integers in arrays of objects.
    """

    index: np.ndarray
    values: np.ndarray
    x: np.ndarray
    z: np.ndarray
    num_qubits: int

    @staticmethod
    def and_constant(index: np.ndarray, values: np.ndarray, width: int) -> tuple["Strings", float]:
        """Split real terms into those that act, and the identity's coefficient."""
        acts = ~indices.is_identity(index)
        x, z = map(_joined, labels.mask_words(index[acts]))
        return Strings(index[acts], values[acts], x, z, width), float(values[~acts].sum())


def _joined(words: np.ndarray) -> np.ndarray:
    """Return each row of `labels.mask_words` as one number."""
    if words.shape[1] == 1:
        return words[:, 0]
    columns = enumerate(words.T.astype(object))
    return np.sum([column << (indices.WORD_QUBITS * k) for k, column in columns], axis=0)


def by_xor_class(strings: Strings, on_a_line: bool = True) -> list[Group]:
    """Return a circuit for each X mask, and another for its terms with an odd number of Y.

    CNOTs shrink the X mask to its lowest qubit. `on_a_line` keeps them between neighbours, so that
    a line of qubits needs no SWAP. That takes two more for each idle qubit on the way.
    """
    letters_y = count_y(strings.x, strings.z)
    # As Y = iXZ, each pair of Ys gives a minus sign. An odd one out is measured as Y on the pivot,
    # the one qubit that the CNOTs leave in the X mask.
    signed = (1 - (letters_y & 2)) * strings.values
    groups = []
    for _, members in positions_by_key(grouping.xor_groups(strings.index)):
        mask, is_odd = int(strings.x[members[0]]), letters_y[members[0]] % 2
        pivot = mask & -mask  # the lowest bit
        cnots, parities = _shrinking_cnots(mask, on_a_line), strings.z[members]
        for control, target in cnots:
            parities = _xor_bit(parities, target, control)
        bases = _bases(pivot, pivot if is_odd else 0, strings.num_qubits)
        groups.append(Group(cnots, bases, parities | pivot, signed[members]))
    return groups


def _shrinking_cnots(mask: int, on_a_line: bool) -> list[tuple[int, int]]:
    """Return the CNOTs that turn X on all of a mask's qubits into X on its lowest one."""
    path = [qubit for qubit in range(mask.bit_length()) if (mask >> qubit) & 1]
    if path and on_a_line:
        path = list(range(path[0], path[-1] + 1))
    cnots = []
    for higher, lower in pairwise(reversed(path)):
        if not (mask >> lower) & 1:
            cnots.append((higher, lower))  # which spreads the X to the idle qubit
        cnots.append((lower, higher))
    return cnots


def qubit_wise(strings: Strings) -> list[Group]:
    """Return a circuit for each group of terms that agree wherever two of them act."""
    numbers = grouping.qubitwise_groups(strings.index, np.abs(strings.values), strings.num_qubits)
    return [
        qubit_wise_group(strings, members, strings.values[members])
        for _, members in positions_by_key(numbers)
    ]


def qubit_wise_group(strings: Strings, members: np.ndarray, coefficients: np.ndarray) -> Group:
    """Return the circuit that measures some strings that agree, with these coefficients."""
    x, z = strings.x[members], strings.z[members]
    all_x, all_z = (int(np.bitwise_or.reduce(each)) for each in (x, z))
    return Group([], _bases(all_x, all_z, strings.num_qubits), x | z, coefficients)


def _bases(x: int, z: int, num_qubits: int) -> str:
    """Return the letters of a string, qubit 0 first, with Z in place of I."""
    in_x, in_z = (f"{mask:0{num_qubits}b}"[::-1] for mask in (x, z))
    return "".join(map(_BASIS_OF_BITS.__getitem__, zip(in_x, in_z, strict=True)))


class Grouped(NamedTuple):
    """An operator's terms, shared out among circuits."""

    schemes: dict[str, list[Group]]
    """The groups under each scheme in question."""
    diagonal: Group
    """The terms of I and Z alone, which a reference circuit measures."""
    constant: float
    """The identity needs no circuit."""

    @staticmethod
    def of(terms: LoadedTerms, measurement: str) -> "Grouped | None":
        """Group real terms under the schemes that `measurement` allows; None for a constant."""
        assert terms.index is not None
        strings, constant = Strings.and_constant(terms.index, terms.coefficients, terms.num_qubits)
        if not len(strings.values):
            return None
        names = [measurement]
        if measurement not in grouping.KINDS:
            names = ["xor", "qubitwise"] if terms.num_terms <= _MOST_TERMS_TO_COMPARE else ["xor"]
        schemes = {
            name: by_xor_class(strings) if name == "xor" else qubit_wise(strings) for name in names
        }
        is_diagonal = strings.x == 0
        bases = "Z" * terms.num_qubits
        diagonal = Group([], bases, strings.z[is_diagonal], strings.values[is_diagonal])
        return Grouped(schemes, diagonal, constant)


def spread(values: np.ndarray, probabilities: np.ndarray) -> tuple[float, float]:
    """Return the mean and the standard deviation of one shot, without overflow at any scale."""
    mean = float(values @ probabilities)
    return mean, float(np.hypot.reduce((values - mean) * np.sqrt(probabilities)))
