"""Sharing Pauli terms out among circuits. Both schemes take memory linear in the terms."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from pauli_cli.data.arrays import positions_by_key
from pauli_cli.data.labels import count_y
from pauli_cli.data.terms import LoadedTerms
from pauli_cli.solvers.exact.forms.term_product import acting_terms
from pauli_cli.transform.kernel.walsh_hadamard import walsh_hadamard_in_place

_MOST_TERMS_TO_COMPARE = 1 << 15  # qubit-wise grouping takes time in terms × groups
_HADAMARD = np.array([[1, 1], [1, -1]]) / np.sqrt(2)
_TO_Z_FROM = {"X": _HADAMARD, "Y": _HADAMARD * [1, -1j]}


@dataclass(frozen=True)
class Group:
    """One circuit's measurement basis, and the terms that it measures.

    After `cnots`, and with each qubit read in its letter of `bases`, the terms are Σ coefficient ·
    (−1)^popcount(outcome & mask). Each such sign is called a parity.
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


def by_xor_class(x: np.ndarray, z: np.ndarray, values: np.ndarray, width: int) -> list[Group]:
    """One circuit for the terms with one X mask, and another for those among them with odd Y.

    CNOTs between neighbours shrink the X mask to its lowest qubit, so a line needs no SWAP.
    """
    letters_y = count_y(x, z)
    groups = []
    for key, members in positions_by_key(2 * x + letters_y % 2):
        mask, odd = divmod(key, 2)
        pivot, cnots = mask & -mask, []
        for qubit in range(mask.bit_length() - 1, pivot.bit_length() - 1, -1) if mask else ():
            if not mask >> qubit - 1 & 1:
                cnots.append((qubit, qubit - 1))
            cnots.append((qubit - 1, qubit))
        parities = z[members]
        for control, target in cnots:
            parities = _xor_bit(parities, target, control)
        bases = "".join("XY"[odd] if pivot >> qubit == 1 else "Z" for qubit in range(width))
        signs = 1 - (letters_y[members] & 2)
        groups.append(Group(cnots, bases, parities | pivot, signs * values[members]))
    return groups


def qubit_wise(x: np.ndarray, z: np.ndarray, values: np.ndarray, width: int) -> list[Group]:
    """Terms that agree wherever both act share a circuit; the largest choose first."""
    order = np.argsort(-np.abs(values), kind="stable")
    x, z, values = x[order], z[order], values[order]
    groups = []
    while len(values):
        support, fitting = x | z, np.arange(len(values))
        chosen_x = chosen_z = 0
        while len(wider := fitting[support[fitting] & ~(chosen_x | chosen_z) != 0]):
            chosen_x, chosen_z = chosen_x | int(x[wider[0]]), chosen_z | int(z[wider[0]])
            differs = (x[fitting] ^ chosen_x) | (z[fitting] ^ chosen_z)
            fitting = fitting[differs & support[fitting] & (chosen_x | chosen_z) == 0]
        bases = "".join("ZXZY"[(chosen_x >> q & 1) + 2 * (chosen_z >> q & 1)] for q in range(width))
        groups.append(Group([], bases, support[fitting], values[fitting]))
        x, z, values = (np.delete(array, fitting) for array in (x, z, values))
    return groups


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
        (x, z, values), constant = acting_terms(terms)
        if not len(values):
            return None
        schemes, width = {"xor": by_xor_class, "qubitwise": qubit_wise}, terms.num_qubits
        names = [measurement]
        if measurement not in schemes:
            names = list(schemes) if terms.num_terms <= _MOST_TERMS_TO_COMPARE else ["xor"]
        diagonal = Group([], "Z" * width, z[x == 0], values[x == 0])
        return Grouped(
            {name: schemes[name](x, z, values, width) for name in names}, diagonal, constant
        )


def spread(values: np.ndarray, probabilities: np.ndarray) -> tuple[float, float]:
    """Return the mean and the standard deviation of one shot, without overflow at any scale."""
    mean = float(values @ probabilities)
    return mean, float(np.hypot.reduce((values - mean) * np.sqrt(probabilities)))
