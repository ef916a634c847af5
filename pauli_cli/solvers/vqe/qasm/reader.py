"""Reading a file of OpenQASM 2 or 3 as a Qiskit circuit."""

import re
from pathlib import Path
from typing import Any

from pauli_cli.runtime.errors import PauliError, quoted
from pauli_cli.solvers.vqe.qasm.builder import Builder
from pauli_cli.solvers.vqe.qasm.interpreter import Interpreter
from pauli_cli.solvers.vqe.qasm.library import INCLUDES
from pauli_cli.solvers.vqe.qasm.scanner import Scanner
from pauli_cli.solvers.vqe.qasm.source import Source
from pauli_cli.solvers.vqe.qasm.wrapping import wrap_warnings


def read_qasm(path: Path) -> tuple[Any, list[str]]:
    """Return a file's circuit, and warnings on how it was read, or raise `OSError`."""
    source = Source(path)
    text = source.text(path)
    scanner = Scanner(text, path)
    version = (
        _stated_version(scanner) if scanner.accept("OPENQASM") else _likely_version(text, path)
    )
    interpreter = Interpreter(version, source)
    interpreter.read(scanner)
    program = interpreter.program
    return Builder(program).circuit(), program.warnings + wrap_warnings(program)


def _stated_version(scanner: Scanner) -> int:
    if scanner.kind not in ("integer", "real"):
        raise scanner.syntax_error("a version such as 3.0")
    place, number = scanner.place, scanner.take()
    if not re.fullmatch(r"[23](\.\d+)?", number):
        raise place.error(f"has the version {quoted(number)}; give OpenQASM 2 or 3")
    scanner.expect(";")
    return int(number[0])


def _likely_version(text: str, path: Path) -> int:
    """Return 3, where the line with the version is optional, unless an include tells otherwise."""
    if not re.search(r"\b(qubit|qreg|OPENQASM)\b|\$\d", text):
        raise PauliError(
            f"{path} has no line 'OPENQASM 2.0;' or 'OPENQASM 3.0;', and no qubits; give a file of "
            "OpenQASM"
        )
    included = re.search(r"""^[ \t]*include\s*["']([\w.]+)""", text, re.MULTILINE)
    return INCLUDES.get(included[1], 3) if included else 3
