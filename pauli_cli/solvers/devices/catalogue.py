"""The noise models that the installed IBM client has, with their median error rates."""

import json
from pathlib import Path
from statistics import median
from typing import Any

from pauli_cli.solvers.devices.lookup import fake_devices


def noise_models() -> list[dict[str, Any]]:
    """Smallest first. Their calibration files are read directly, as building them all is slow."""
    rows = [_describe(name, cls) for name, cls in fake_devices().items() if cls.props_filename]
    return sorted(rows, key=lambda row: (row["qubits"], row["name"]))


def _describe(name: str, cls: Any) -> dict[str, Any]:
    properties = json.loads(Path(cls.dirname, cls.props_filename).read_text())
    gates = properties["gates"]
    pairs = [gate["parameters"] for gate in gates if len(gate["qubits"]) == 2]
    pulses = [gate["parameters"] for gate in gates if gate["gate"] in ("sx", "u2")]
    return {
        "name": name,
        "qubits": len(properties["qubits"]),
        "two_qubit_error": _median(pairs, "gate_error"),
        "one_qubit_error": _median(pulses, "gate_error"),
        "readout_error": _median(properties["qubits"], "readout_error"),
    }


def _median(parts: list[list[dict[str, Any]]], name: str) -> float | None:
    """An error of 1 marks a part that is out of order."""
    values = [each["value"] for part in parts for each in part if each["name"] == name]
    working = [value for value in values if value < 1]
    return median(working) if working else None
