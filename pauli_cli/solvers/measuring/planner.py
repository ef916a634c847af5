"""Choosing how to measure, and allocating the shots. Fake and real devices get the same plan."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from qiskit.circuit import ParameterVector

from pauli_cli.data.circuits import CUSTOM
from pauli_cli.data.results import Optimum
from pauli_cli.runtime.errors import PauliError
from pauli_cli.runtime.option_names import option
from pauli_cli.solvers.measuring.allocation import whole_shares
from pauli_cli.solvers.measuring.backend import Backend
from pauli_cli.solvers.measuring.forecast import Forecast, NoisyState, Prediction, Preparation
from pauli_cli.solvers.measuring.groups import Group, Grouped
from pauli_cli.solvers.measuring.layout import (
    Layout,
    Noise,
    connected_circuit,
    line_circuit,
)
from pauli_cli.solvers.measuring.mitigation import Method, methods_for
from pauli_cli.solvers.measuring.plan import Plan, measured_qubits
from pauli_cli.solvers.measuring.sharing import MOST_PARITIES, can_share, shared
from pauli_cli.solvers.vqe.ansatz import Layered
from pauli_cli.solvers.vqe.noise_fit import NoiseError
from pauli_cli.solvers.vqe.settings import Settings

_FEW_RUNS = 160  # a total of shots is cut into at least so many, for a fine enough split
_RUNS_PER_CIRCUIT = 8
_MIN_SHOTS_PER_RUN = 32
_SHOTS_PER_CALIBRATION_SHOT, _CALIBRATION_SHOTS = 5, (4096, 100_000)
_WITH_SHARING = ("exponential", "reference", "auto")  # the others keep to the two plain schemes
_QUICK_TO_SHARE = 1024  # circuits times states
_USUAL_DEPTH = 2  # for choosing the qubits before there is a circuit


class _Choice(NamedTuple):
    error: NoiseError
    scheme: str
    method: Method
    prediction: Prediction


@dataclass(frozen=True)
class Planner:
    """Plans the measurement of one operator on one backend."""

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
        """The layout that is assumed while there is no circuit yet."""
        ansatz = Layered(len(self.grouped.diagonal.bases), _USUAL_DEPTH, complex=False)
        return self.backend.layout(line_circuit(ansatz))

    def expected_error(self, optimum: Optimum) -> NoiseError:
        """Predict the error of measuring this circuit.

        The search asks this of every circuit on its way. So it leaves out the schemes that are slow
        to predict, unless the operator is small.
        """
        noisy = self._noisy_state(optimum, self.usual_layout.noise)
        if self._may_share and can_share(self.grouped.schemes, _QUICK_TO_SHARE):
            schemes = self._schemes_for(noisy)
        else:
            fewest = min(map(len, self.grouped.schemes.values()))
            schemes = {
                name: each for name, each in self.grouped.schemes.items() if len(each) <= 4 * fewest
            }
        best = self._choose(schemes, noisy)
        return best.error if best else NoiseError(math.inf, math.inf)

    def plan(self, optimum: Optimum) -> Plan:
        """Return the circuits and shots with the least predicted error."""
        layout = self._layout_for(optimum)
        noisy = self._noisy_state(optimum, layout.noise)
        schemes, preparation = self._schemes_for(noisy), noisy.preparation
        choice = self._choose(schemes, noisy)
        if not choice and self._mitigation == "reference":
            raise _no_reference()
        if not choice:
            raise self._no_signal()
        groups, method = schemes[choice.scheme], choice.method
        shots, repeats = self._allocate_shots(choice)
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

    def _no_signal(self) -> PauliError:
        """Return the refusal of a circuit that no method can measure, with the ways out."""
        cause = f"too little of the signal would survive on {self.backend.name}"
        ways_out = [self.settings.how_to_shorten()]
        if self.settings.total_shots:
            cause += ", or the shots are too few for these circuits"
            ways_out.append(f"raise {option('total_shots')}")
        if self._mitigation != "auto":
            ways_out.append(f"use {option('mitigation', 'auto')}")
        return PauliError(f"{cause}; {', or '.join(ways_out)}")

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
        if optimum.ansatz == CUSTOM:
            return self.backend.layout(connected_circuit(optimum.gates, optimum.angles.size))
        if optimum.rotations:  # its CNOTs were chosen for these qubits
            return self.usual_layout
        _, kinds, width = optimum.angles.shape
        return self.backend.layout(line_circuit(Layered(width, optimum.depth, kinds == 2)))

    def _noisy_state(self, optimum: Optimum, noise: Noise) -> NoisyState:
        return NoisyState(noise, Preparation.of(optimum), corrected=self._mitigation != "none")

    def _schemes_for(self, noisy: NoisyState) -> dict[str, list[Group]]:
        if self.settings.measurement == "shared":
            return {"shared": shared(self.grouped.schemes, noisy)}
        if self._may_share and can_share(self.grouped.schemes):
            return self.grouped.schemes | {"shared": shared(self.grouped.schemes, noisy)}
        return self.grouped.schemes

    def _choose(self, schemes: dict[str, list[Group]], noisy: NoisyState) -> _Choice | None:
        """Return the scheme and method with the least error at equal shots, if any will work."""
        forecasts = {
            name: Forecast(groups, self.grouped.diagonal, noisy) for name, groups in schemes.items()
        }
        predictions = []
        for name, forecast in forecasts.items():
            for method in self._methods:
                prediction = forecast.prediction(method)
                if prediction:
                    predictions.append((name, method, prediction))
        split = bool(self.settings.total_shots)
        fewest = min((len(prediction.deviations) for *_, prediction in predictions), default=0)
        total = self.settings.total_shots or self.settings.shots * fewest
        choices = [
            _Choice(prediction.error(total, split), name, method, prediction)
            for name, method, prediction in predictions
            if total >= 2 * len(prediction.deviations)
        ]
        return min(
            choices,
            key=lambda each: (each.error.with_gap(0.0), len(each.prediction.deviations)),
            default=None,
        )

    def _allocate_shots(self, choice: _Choice) -> tuple[int, list[int]]:
        """Return the shots of one run, and each circuit's runs.

        A total is split in proportion to the standard deviations, with at least one run each.
        """
        min_shots = max(_MIN_SHOTS_PER_RUN, self.backend.min_shots)
        max_shots = self.backend.max_shots
        deviations, total = choice.prediction.deviations, self.settings.total_shots
        count = len(deviations)
        if total:
            runs = min(max(_FEW_RUNS, _RUNS_PER_CIRCUIT * count), max(count, total // min_shots))
            runs = max(runs, math.ceil(total / max_shots))
            shots, repeats = total // runs, whole_shares(deviations, runs, least=1)
        else:
            runs = math.ceil(self.settings.shots / max_shots)
            shots, repeats = self.settings.shots // runs, [runs] * count
        if self._mitigation != "none":
            wanted = np.clip(
                shots * sum(repeats) // _SHOTS_PER_CALIBRATION_SHOT, *_CALIBRATION_SHOTS
            )
            repeats += [min(math.ceil(wanted / shots), _FEW_RUNS)] * 2
        return shots, repeats


def _circuits(
    preparation: Preparation,
    groups: list[Group],
    diagonal: Group,
    method: Method,
    layout: Layout,
) -> list[Any]:
    """Return the plan's circuits in its order, fitted to the backend."""
    if method.has_reference:
        # With the angles left open, the transpiler gives the reference the very same gates.
        angles = ParameterVector("θ", len(preparation.angles))
        prepared = preparation.circuit.to_qiskit(angles)
        *measuring, reference = layout.fit(
            [group.measured(prepared) for group in [*groups, diagonal]]
        )
        fitted = [_bound(circuit, angles, preparation.angles) for circuit in measuring]
        fitted.append(_bound(reference, angles, preparation.reference_angles))
    else:
        prepared = preparation.circuit.to_qiskit(preparation.angles.tolist())
        fitted = layout.fit([group.measured(prepared) for group in groups])
    circuits = [each for plain in fitted for each in layout.at_noise_factors(plain, method.factors)]
    if method.name != "none":
        circuits += layout.calibration(
            sorted({q for each in circuits for q in measured_qubits(each)})
        )
    return circuits


def _bound(circuit: Any, angles: Any, values: np.ndarray) -> Any:
    """Return the circuit with its angles set. The transpiler may have dropped some of them."""
    return circuit.assign_parameters(dict(zip(angles, values.tolist(), strict=True)), strict=False)


def _no_reference() -> PauliError:
    return PauliError(
        "the reference state's energy is the mean of all levels, or noise would drown it, so it "
        f"cannot show the decay; set {option('mitigation')} to exponential or auto"
    )
