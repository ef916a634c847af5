"""Planning a measurement that the user runs. It simulates nothing, so it works at any width.

The plan expects the basis state `near`, mixed with a little white noise. In a basis state, the
terms of one XOR class all lead to one other state, so their amplitudes add up and may cancel.
A circuit's variance is then the sum of |amplitude|² over its classes other than the diagonal. In
white noise it is Σc². This model only allocates shots and coefficients: the estimate is unbiased in
every state, and its standard error comes from the counts.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import chain
from typing import Any

import numpy as np

from pauli_cli.data.arrays import positions_by_key
from pauli_cli.data.bit_strings import BitStrings
from pauli_cli.data.dropped import Dropped, loss
from pauli_cli.data.labels import count_y
from pauli_cli.data.results import Energy
from pauli_cli.data.space import Space
from pauli_cli.data.terms import LoadedTerms, anti_hermitian_share
from pauli_cli.data.typed_state import typed_state
from pauli_cli.operators import grouping
from pauli_cli.operators.wire_order import mirror_warnings
from pauli_cli.runtime.errors import PauliError, check_choice, counted, log, whole_number
from pauli_cli.solvers.exact.forms.hermitian import NEARLY_HERMITIAN, hermitian_terms
from pauli_cli.solvers.measuring.allocation import split_coefficients, whole_shares
from pauli_cli.solvers.measuring.counts import LEAST_SHOTS, average
from pauli_cli.solvers.measuring.groups import Group, Strings, by_xor_class, qubit_wise_group
from pauli_cli.solvers.measuring.stray_shots import warn_of_shots_on_padding
from pauli_cli.solvers.vqe.user_circuit import without_measurements

MOST_SHOTS = 10**15
_WHITE_NOISE = 0.05
# A share is the part of a term's coefficient that one circuit measures.
_MOST_SHARES = 1 << 20  # in all, not counting each term's share in its own group
_ITERATIONS = 300  # the most that L-BFGS takes to split the coefficients
_WORK = 1 << 25  # a limit on shares times iterations, so that a large sum gets fewer iterations
_ROUND_OFF = 1e-12  # of the 1-norm; a cut of less is not worth a warning


@dataclass(frozen=True)
class ShotPlan:
    """The circuits that measure an operator, and the shots of each."""

    groups: list[Group]
    shots: list[int]
    constant: float
    space: Space
    dropped: Dropped | None

    def circuits(self, preparation: Any) -> list[Any]:
        """Return the user's Qiskit circuit followed by each group's measurement."""
        bare = without_measurements(preparation, self.space.num_qubits)
        for warning in mirror_warnings(self.space, "your circuit"):
            log.warning(warning)
        return [group.measured(bare) for group in self.groups]

    def estimate(self, counts: Sequence[Mapping[str, int]]) -> Energy:
        """Return the operator's mean and its standard error, from each circuit's counts."""
        if len(counts) != len(self.groups):
            raise PauliError(
                f"the plan has {counted(len(self.groups), 'circuit')}, and there are counts of "
                f"{len(counts):,}; give one dict for each circuit, in their order"
            )
        averages = list(map(average, self.groups, counts, range(len(counts))))
        warn_of_shots_on_padding(self.space, self.groups, counts)
        if self.dropped:
            log.warning(f"{loss(self.dropped)}, so the whole operator's value may be that far off")
        return Energy(
            self.constant + sum(each.mean for each in averages),
            float(np.hypot.reduce([each.std_error for each in averages], initial=0.0)),
            backend="counts",
            shots=sum(each.shots for each in averages),
            circuits=len(averages),
        )


def plan_shots(terms: LoadedTerms, total_shots: int, kind: str, near: Any) -> ShotPlan:
    """Return the plan with the least standard error that the model expects of so many shots."""
    check_choice("measurement", kind, grouping.KINDS)
    total = whole_number("total_shots", total_shots)
    state = None if near is None else _basis_state(near, terms.space)
    if near is not None:
        for warning in mirror_warnings(terms.space, "the state near"):
            log.warning(warning)
    index, values = grouping.in_label_order(_hermitian_part(terms))
    strings, constant = Strings.and_constant(index, values, terms.num_qubits)
    groups: list[Group]
    if not len(strings.values):
        _check_shots(total, 0)
        groups, deviations = [], np.empty(0)
    elif kind == "xor":
        groups, deviations = _xor_circuits(strings, state, total)
    else:
        groups, deviations = _qubit_wise_circuits(strings, state, total)
    shots = whole_shares(deviations, total, LEAST_SHOTS) if groups else []
    is_cut = terms.dropped and terms.dropped.one_norm > _ROUND_OFF * np.abs(values).sum()
    return ShotPlan(groups, shots, constant, terms.space, terms.dropped if is_cut else None)


def _xor_circuits(
    strings: Strings, state: int | None, total: int
) -> tuple[list[Group], np.ndarray]:
    """Return a circuit for each XOR group, and the deviations that they are expected to have."""
    numbers = grouping.xor_groups(strings.index)
    _check_shots(total, numbers.max() + 1)
    model = _Variances(strings, state, np.arange(len(numbers)), numbers)
    shares = strings.values / np.abs(strings.values).max()
    return by_xor_class(strings, on_a_line=False), model.deviations(shares)[0]


def _qubit_wise_circuits(
    strings: Strings, state: int | None, total: int
) -> tuple[list[Group], np.ndarray]:
    """Return qubit-wise circuits and their deviations. All that can measure a term share it."""
    magnitudes, count = np.abs(strings.values), len(strings.values)
    own = grouping.qubitwise_groups(strings.index, magnitudes, strings.num_qubits)
    _check_shots(total, own.max() + 1)
    further = grouping.overlapping_groups(
        strings.index, magnitudes, strings.num_qubits, own, most=_MOST_SHARES // count
    )
    # Share k is that of the term terms[k] in the circuit circuits[k]. The terms' own come first.
    terms = np.append(np.arange(count), np.repeat(np.arange(count), list(map(len, further))))
    circuits = np.append(own, np.fromiter(chain.from_iterable(further), np.int64))
    model = _Variances(strings, state, terms, circuits)
    unit = magnitudes.max()
    shares = np.pad(strings.values / unit, (0, len(terms) - count))
    # Shots go by standard deviation, but every circuit gets at least LEAST_SHOTS. `floor` is the
    # deviation that would earn that many, of at most 1,000 shots a circuit on average. Going below
    # it saves no shots, so the objective levels off there, which also makes it smooth at 0.
    floor = model.deviations(shares)[0].sum() * LEAST_SHOTS / min(total, 1000 * (own.max() + 1))

    def error(shares: np.ndarray) -> tuple[float, np.ndarray]:
        deviations, slopes = model.deviations(shares)
        smooth = np.hypot(deviations, floor)
        return smooth.sum(), slopes / smooth[circuits]

    if len(terms) > count:
        shares = split_coefficients(shares, terms, error, min(_ITERATIONS, _WORK // len(terms)))
    groups = [
        qubit_wise_group(strings, terms[members], unit * shares[members])
        for _, members in positions_by_key(circuits)
    ]
    return groups, model.deviations(shares)[0]


class _Variances:
    """The model of the circuits' variances, where circuits[k] has a share of the term terms[k]."""

    def __init__(
        self, strings: Strings, state: int | None, terms: np.ndarray, circuits: np.ndarray
    ) -> None:
        self._circuits = circuits
        self._noise = 1.0 if state is None else _WHITE_NOISE
        # A string takes |state⟩ to i^(its Ys) · (−1)^popcount(z & state) times another basis state.
        # Within an XOR group, those powers of i differ by a sign at the most.
        minus_signs = np.bitwise_count(strings.z & (state or 0)).astype(np.int64)
        minus_signs += count_y(strings.x, strings.z) // 2
        self._signs = np.where(strings.x == 0, 0, 1 - 2 * (minus_signs % 2))[terms]
        classes = grouping.xor_groups(strings.index)[terms]
        pairs = circuits * (classes.max() + 1) + classes
        self._amplitude_of = np.unique(pairs, return_inverse=True)[1]

    def deviations(self, shares: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return each circuit's standard deviation σ, and for each share ½ · ∂σ²/∂share."""
        amplitudes = np.bincount(self._amplitude_of, self._signs * shares)[self._amplitude_of]
        slopes = (1 - self._noise) * self._signs * amplitudes + self._noise * shares
        variances = np.bincount(self._circuits, shares * slopes)  # as it is a quadratic form
        return np.sqrt(np.maximum(variances, 0.0)), slopes


def _hermitian_part(terms: LoadedTerms) -> LoadedTerms:
    """Return the real terms, with a notice if they leave something out. Refuse a large rest."""
    if anti_hermitian_share(terms.coefficients) > NEARLY_HERMITIAN:
        raise PauliError(
            "the operator is not Hermitian, so it cannot be measured; plan for its two parts, "
            "(A + A.adjoint()) / 2 and (A - A.adjoint()) / 2j"
        )
    return hermitian_terms(terms, forced=True)


def _check_shots(total: int, circuits: int) -> None:
    if total < LEAST_SHOTS * circuits:
        raise PauliError(
            f"total_shots is {total:,}, and a standard error from {counted(circuits, 'circuit')} "
            f"needs at least {LEAST_SHOTS * circuits:,} shots; raise it, or cut the operator"
        )
    if total > MOST_SHOTS:
        raise PauliError(f"total_shots is {total:,}; give at most {MOST_SHOTS:,}")


def _basis_state(near: Any, space: Space) -> int:
    """Return the bit string that `near` means. A number or bits are on the sum's own qubits."""
    typed, num_qubits = typed_state("near", near), space.num_qubits
    if isinstance(typed, tuple):
        row = space.states.row_of(space.states.number_of(typed), "near")
        return int(space.strings_of(BitStrings.of_numbers([row], space.dimension)).array[0])
    state = Space.plain(1 << num_qubits).states.number_of(typed)
    if not 0 <= state < (1 << num_qubits):
        raise PauliError(
            f"near is no bit string of {counted(num_qubits, 'qubit')}; give one bit for each, with "
            "qubit 0 last"
        )
    return state
