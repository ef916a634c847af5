"""Choosing how to measure, and sharing out the shots. Fake and real devices get the same plan."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from qiskit.circuit import ParameterVector

from pauli_cli.data.results import Optimum
from pauli_cli.runtime.errors import PauliError
from pauli_cli.runtime.option_names import option
from pauli_cli.solvers.measuring.backend import Backend
from pauli_cli.solvers.measuring.forecast import Forecast, NoisePicture, Outlook, Preparation
from pauli_cli.solvers.measuring.groups import Group, Grouped
from pauli_cli.solvers.measuring.layout import Layout, Noise, folded, line_circuit
from pauli_cli.solvers.measuring.mitigation import Method, methods_for
from pauli_cli.solvers.measuring.plan import Plan, measured_qubits
from pauli_cli.solvers.measuring.sharing import MOST_PARITIES, can_share, shared
from pauli_cli.solvers.vqe.ansatz import Layered
from pauli_cli.solvers.vqe.noise_fit import NoiseError
from pauli_cli.solvers.vqe.settings import Settings

_FEW_RUNS = 160  # what --total-shots is cut into, so that the split by variance is fine enough
_RUNS_A_CIRCUIT = 8
_LEAST_SHOTS_A_RUN = 32
_SHOTS_A_CALIBRATION_SHOT, _CALIBRATION_SHOTS = 5, (4096, 100_000)
_WITH_SHARING = ("exponential", "reference", "auto")  # the others keep to the two plain schemes
_QUICK_TO_SHARE = 1024  # circuits times states
_USUAL_DEPTH = 2  # for choosing the qubits before there is a circuit


class _Choice(NamedTuple):
    error: NoiseError
    scheme: str
    method: Method
    outlook: Outlook


@dataclass(frozen=True)
class Planner:
    backend: Backend
    grouped: Grouped
    settings: Settings

    def __post_init__(self) -> None:
        """Refuse what no circuit could make work."""
        if self._mitigation == "reference" and not len(self.grouped.diagonal.masks):
            raise _no_reference()
        if self.settings.measurement == "shared" and not can_share(self.grouped.schemes):
            raise PauliError(
                f"sharing terms takes up to {MOST_PARITIES:,} circuits times states, and this "
                f"operator has more; use {option('measurement', 'auto')}"
            )
        groups = min(map(len, self.grouped.schemes.values()))
        fewest = min(groups * len(m.factors) + m.has_reference for m in self._methods)
        if (self.settings.total_shots or math.inf) < 2 * fewest:
            raise PauliError(
                f"{fewest:,} circuits need at least {2 * fewest:,} shots for a standard error; "
                f"raise {option('total_shots')}"
            )

    @cached_property
    def usual_layout(self) -> Layout:
        ansatz = Layered(len(self.grouped.diagonal.bases), _USUAL_DEPTH, complex=False)
        return self.backend.layout(line_circuit(ansatz))

    def expected_error(self, optimum: Optimum) -> NoiseError:
        """Quick enough to ask of every circuit on the way, so it leaves out the dear schemes
        unless the operator is small."""
        picture = self._picture(optimum, self.usual_layout.noise)
        if self._may_share and can_share(self.grouped.schemes, _QUICK_TO_SHARE):
            schemes = self._schemes_for(picture)
        else:
            fewest = min(map(len, self.grouped.schemes.values()))
            schemes = {
                name: each for name, each in self.grouped.schemes.items() if len(each) <= 4 * fewest
            }
        best = self._choose(schemes, picture)
        return best.error if best else NoiseError(math.inf, math.inf)

    def plan(self, optimum: Optimum) -> Plan:
        layout = self._layout_for(optimum)
        picture = self._picture(optimum, layout.noise)
        schemes, preparation = self._schemes_for(picture), picture.preparation
        choice = self._choose(schemes, picture)
        if not choice and self._mitigation == "reference":
            raise _no_reference()
        if not choice:
            raise PauliError(
                f"too little of the signal would survive on {self.backend.name}, or the shots are "
                f"too few for these circuits; {self.settings.how_to_shorten()}, raise "
                f"{option('total_shots')}, or use {option('mitigation', 'auto')}"
            )
        groups, method = schemes[choice.scheme], choice.method
        shots, repeats = self._share_out(choice)
        circuits = _circuits(preparation, groups, self.grouped.diagonal, method, layout)
        return Plan(
            self.backend.name,
            choice.scheme,
            method.name,
            list(method.amplified),
            layout.qubits,
            shots,
            repeats,
            self.backend.runs_per_job(circuits, shots),
            circuits,
            preparation.reference_state if method.has_reference else None,
            groups if choice.scheme == "shared" else None,
        )

    @property
    def _mitigation(self) -> str:
        return self.settings.mitigation_for(self.backend.is_noisy)

    @property
    def _methods(self) -> list[Method]:
        return methods_for(self._mitigation)

    @property
    def _may_share(self) -> bool:
        return self.settings.measurement == "auto" and self.settings.mitigation in _WITH_SHARING

    def _layout_for(self, optimum: Optimum) -> Layout:
        if optimum.rotations:  # its CNOTs were chosen for these qubits
            return self.usual_layout
        _, kinds, width = optimum.angles.shape
        return self.backend.layout(line_circuit(Layered(width, optimum.depth, kinds == 2)))

    def _picture(self, optimum: Optimum, noise: Noise) -> NoisePicture:
        return NoisePicture(noise, Preparation.of(optimum), corrected=self._mitigation != "none")

    def _schemes_for(self, picture: NoisePicture) -> dict[str, list[Group]]:
        if self.settings.measurement == "shared":
            return {"shared": shared(self.grouped.schemes, picture)}
        if self._may_share and can_share(self.grouped.schemes):
            return self.grouped.schemes | {"shared": shared(self.grouped.schemes, picture)}
        return self.grouped.schemes

    def _choose(self, schemes: dict[str, list[Group]], picture: NoisePicture) -> _Choice | None:
        """The least error for the same total of shots, among the choices that it can pay for."""
        forecasts = {
            name: Forecast(groups, self.grouped.diagonal, picture)
            for name, groups in schemes.items()
        }
        outlooks = [
            (name, method, outlook)
            for name, forecast in forecasts.items()
            for method in self._methods
            if (outlook := forecast.outlook(method))
        ]
        split = bool(self.settings.total_shots)
        fewest = min((len(outlook.deviations) for *_, outlook in outlooks), default=0)
        total = self.settings.total_shots or self.settings.shots * fewest
        choices = [
            _Choice(outlook.error(total, split), name, method, outlook)
            for name, method, outlook in outlooks
            if total >= 2 * len(outlook.deviations)
        ]
        return min(
            choices,
            key=lambda each: (each.error.with_gap(0.0), len(each.outlook.deviations)),
            default=None,
        )

    def _share_out(self, choice: _Choice) -> tuple[int, list[int]]:
        """The shots of one run, and each circuit's runs: in proportion to its scatter, never 0."""
        most_shots = self.backend.most_shots
        deviations, total = choice.outlook.deviations, self.settings.total_shots
        count = len(deviations)
        if total:
            weights = deviations if deviations.any() else np.ones(count)
            shares = weights / weights.sum()
            runs = min(
                max(_FEW_RUNS, _RUNS_A_CIRCUIT * count), max(count, total // _LEAST_SHOTS_A_RUN)
            )
            runs = max(runs, -(-total // most_shots))
            shots, repeats = total // runs, _whole_shares(shares, runs)
        else:
            runs = -(-self.settings.shots // most_shots)
            shots, repeats = self.settings.shots // runs, [runs] * count
        if self._mitigation != "none":
            wanted = np.clip(shots * sum(repeats) // _SHOTS_A_CALIBRATION_SHOT, *_CALIBRATION_SHOTS)
            repeats += [min(math.ceil(wanted / shots), _FEW_RUNS)] * 2
        return shots, repeats


def _whole_shares(shares: np.ndarray, runs: int) -> list[int]:
    """One run each, and the rest to whoever is furthest below its share."""
    wanted = np.maximum(shares * runs - 1, 0)
    spare = runs - len(shares)
    edges = np.rint(np.cumsum(wanted) * (spare / wanted.sum() if spare else 0)).astype(int)
    return (1 + np.diff(edges, prepend=0)).tolist()


def _circuits(
    preparation: Preparation,
    groups: list[Group],
    diagonal: Group,
    method: Method,
    layout: Layout,
) -> list[Any]:
    if method.has_reference:
        # With the angles left open, the transpiler gives the reference the very same gates.
        angles = ParameterVector("θ", len(preparation.angles))
        prepared = preparation.circuit.to_qiskit(angles)
        *measuring, reference = layout.fit(
            [group.measured(prepared) for group in [*groups, diagonal]]
        )
        circuits = [_bound(circuit, angles, preparation.angles) for circuit in measuring]
        circuits.append(_bound(reference, angles, preparation.reference_angles))
    else:
        prepared = preparation.circuit.to_qiskit(preparation.angles.tolist())
        fitted = layout.fit([group.measured(prepared) for group in groups])
        circuits = [folded(each, factor) for each in fitted for factor in method.factors]
    if method.name != "none":
        circuits += layout.calibration(
            sorted({q for each in circuits for q in measured_qubits(each)})
        )
    return circuits


def _bound(circuit: Any, angles: Any, values: np.ndarray) -> Any:
    """A rotation about Z just before the measurement may have been dropped."""
    return circuit.assign_parameters(dict(zip(angles, values.tolist(), strict=True)), strict=False)


def _no_reference() -> PauliError:
    return PauliError(
        "the reference state's energy is the mean of all levels, or noise would drown it, so it "
        f"cannot show the decay; use {option('mitigation', 'exponential')} or auto"
    )
