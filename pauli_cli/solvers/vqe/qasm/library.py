"""The gates that a file may call without defining them."""

from functools import cache
from typing import Any

from pauli_cli.solvers.vqe.qasm.program import Builtin
from pauli_cli.solvers.vqe.qasm.statements import GateDefinition

INCLUDES = {"stdgates.inc": 3, "qelib1.inc": 2, "hqslib1.inc": 2, "hqslib1_dev.inc": 2}
"""The files that are never looked for, and the version of OpenQASM that each belongs to."""


def _same(names: str) -> dict[str, str]:
    return {name: name for name in names.split()}


_COMMON = {"CX": "cx"} | _same(
    "U gphase id x y z h s sdg t tdg sx sxdg p rx ry rz u1 u2 u3 "
    "cx cy cz ch cp crx cry crz cu swap ccx cswap"
)
_QELIB = _same("u u0 cu1 cu3 csx cs csdg rxx rzz rccx c3x c4x") | {
    "rc3x": "rcccx",
    "c3sqrtx": "c3sx",
}
_TKET = {"Rz": "rz", "U1q": "r", "RZZ": "rzz"}
_BRAKET = _same("iswap ecr") | {
    "i": "id",
    "si": "sdg",
    "ti": "tdg",
    "v": "sx",
    "vi": "sxdg",
    "prx": "r",
    "phaseshift": "p",
    "cnot": "cx",
    "cv": "csx",
    "cphaseshift": "cp",
    "xx": "rxx",
    "yy": "ryy",
    "zz": "rzz",
    "ccnot": "ccx",
}
NAMES = {
    2: _COMMON | _QELIB | _TKET,
    3: _COMMON | {"phase": "p", "cphase": "cp"} | _BRAKET,
}
"""For each version, the `Builtin` that a name in a file stands for."""

SOURCES = {
    2: {
        "ZZ": "a, b { rzz(pi/2) a, b; }",
        "Rxxyyzz": """(u, v, w) a, b {
            rxx(u) a, b; sx a; sx b; rzz(v) a, b; sxdg a; sxdg b; rzz(w) a, b;
        }""",
    },
    3: {
        "cphaseshift00": "(t) a, b { x a; x b; cp(t) a, b; x a; x b; }",
        "cphaseshift01": "(t) a, b { x a; cp(t) a, b; x a; }",
        "cphaseshift10": "(t) a, b { x b; cp(t) a, b; x b; }",
        "xy": "(t) a, b { xx(-t/2) a, b; yy(-t/2) a, b; }",
        "pswap": "(t) a, b { cx a, b; p(t) b; cx b, a; cx a, b; }",
        "gpi": "(t) a { rz(-2*t) a; x a; }",
        "gpi2": "(t) a { prx(pi/2, t) a; }",
        "ms": "(u, v, t) a, b { rz(-u) a; rz(-v) b; xx(t) a, b; rz(u) a; rz(v) b; }",
    },
}
"""For each version, tket's or Braket's gates that Qiskit lacks: the text after `gate NAME`."""


@cache
def qiskit_gates() -> dict[str, tuple[Builtin, Any]]:
    """Return each `Builtin` by its name, with the function that makes it from its angles."""
    from qiskit import QuantumCircuit
    from qiskit.circuit import Delay, Gate, library

    rows = {
        name: (len(gate.params), gate.num_qubits, gate.base_class)
        for name, gate in library.get_standard_gate_name_mapping().items()
        if isinstance(gate, Gate)
    }
    rows |= {
        "U": rows["u"],
        "id": (0, 1, lambda: library.UGate(0, 0, 0)),
        "u0": (1, 1, lambda _: library.IGate()),
        "delay": (1, 1, lambda _: Delay(0)),
        "gphase": (1, 0, lambda angle: QuantumCircuit(global_phase=angle).to_gate()),
        "c3x": (0, 4, library.C3XGate),
        "c4x": (0, 5, library.C4XGate),
    }
    return {name: (Builtin(name, *row[:2]), row[2]) for name, row in rows.items()}


def opaque(given: GateDefinition) -> Builtin | None:
    """Return the gate that Qiskit knows by the name and the shape of an opaque one, if any."""
    name = NAMES[2].get(given.name, given.name)
    gate = Builtin(name, len(given.parameters), len(given.qubits))
    return gate if name in qiskit_gates() and qiskit_gates()[name][0] == gate else None
