"""The descriptions of IBM's devices that come with its client, which calls them fake backends."""

import json
from pathlib import Path
from statistics import median
from typing import Any


def fake_devices() -> dict[str, Any]:
    """Return the client's class for each device, by a name such as "fake_santiago"."""
    from qiskit_ibm_runtime import fake_provider

    classes: list[Any] = [
        value for value in vars(fake_provider).values() if isinstance(value, type)
    ]
    return {cls.backend_name: cls for cls in classes if getattr(cls, "backend_name", None)}


def noise_models() -> list[dict[str, Any]]:
    """Return each device's name, qubits and median error rates, the smallest device first.

    The calibration files are read directly, as building all the backends is slow.
    """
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
    """Return the median over the parts that work. An error of 1 marks one that is out of order."""
    values = [each["value"] for part in parts for each in part if each["name"] == name]
    working = [value for value in values if value < 1]
    return median(working) if working else None
