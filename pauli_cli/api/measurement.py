"""`plan_measurement`, and the `Measurement` that it returns."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from pauli_cli.api.pauli_sum import unwrap
from pauli_cli.data.conversions.adapters import as_operator
from pauli_cli.data.results import Energy
from pauli_cli.runtime.errors import PauliError, counted
from pauli_cli.solvers.measuring.shot_plan import ShotPlan, plan_shots
from pauli_cli.solvers.vqe.problem import decomposed


class Measurement:
    """The circuits that measure an operator, their shots, and the way from counts to its value.

    `plan_measurement` makes one. It does not depend on the quantum state, so it serves many.
    """

    __module__ = "pauli_cli"

    def __init__(self, plan: ShotPlan) -> None:
        self._plan = plan

    @property
    def shots(self) -> list[int]:
        """How often to run each circuit."""
        return list(self._plan.shots)

    def circuits(self, preparation: Any) -> list[Any]:
        """Return Qiskit circuits: `preparation`, a change of basis, and measurements.

        `preparation` is a `QuantumCircuit`, or the path of an OpenQASM file. Its qubit 0 is a
        label's rightmost letter. Free parameters stay free, and measurements at its end are
        dropped. Transpile the circuits that you get, and not the one that you give.
        """
        return self._plan.circuits(preparation)

    def estimate(self, counts: Iterable[Mapping[str, int]] | Mapping[str, int]) -> Energy:
        """Return the operator's value and its standard error, from each circuit's counts in turn.

        Counts are as Qiskit gives them, with qubit 0 last. They may have other shots than the
        plan. Nothing is corrected for noise. A sum that was cut gives a warning.
        """
        if isinstance(counts, Mapping):  # as Qiskit returns those of a single circuit
            return self._plan.estimate([counts])
        if not isinstance(counts, Iterable):
            raise PauliError(
                f"the counts are of the type {type(counts).__name__}; give a list with a dict for "
                "each circuit"
            )
        return self._plan.estimate(list(counts))

    def __repr__(self) -> str:
        shots, width = self._plan.shots, self._plan.space.num_qubits
        return (
            f"<Measurement: {counted(len(shots), 'circuit')} on {counted(width, 'qubit')}, "
            f"{counted(sum(shots), 'shot')}>"
        )


def plan_measurement(
    operator: Any,
    total_shots: int,
    *,
    measurement: str = "qubitwise",
    near: int | str | Sequence[int] | None = None,
) -> Measurement:
    """Plan how to measure a Hermitian `PauliSum` or matrix, with circuits that you run yourself.

    Nothing is simulated, so any number of qubits will do. The estimate is unbiased in every state.

    Args:
        total_shots: of all circuits together. Each needs at least two.
        measurement: "qubitwise" adds only one-qubit gates, and shares a term among all circuits
            that measure it. "xor" adds CNOTs, and often needs fewer circuits and shots.
        near: the basis state that yours is close to: a bit string on the sum's qubits, as a
            number or as "0011" with qubit 0 last; or a level for each site, as (1, 0, 2). It guides
            the shots, so a wrong one only gives a larger standard error.

    >>> plan = plan_measurement({"ZZ": 2, "XX": 1, "YY": 1}, 1000, measurement="xor", near="0b01")
    >>> plan.shots
    [185, 815]
    >>> plan.estimate([{"01": 200}, {"10": 400, "11": 400}]).energy
    -2.0
    """
    terms = decomposed(as_operator(unwrap(operator), may_be_idle=True))
    return Measurement(plan_shots(terms, total_shots, measurement, near))
