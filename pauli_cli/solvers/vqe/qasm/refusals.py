"""The limits on a file of OpenQASM, and how a refusal comes to name its line."""

from pathlib import Path
from typing import NamedTuple

from pauli_cli.runtime.errors import PauliError

MAX_BYTES = 1 << 26
"""The most bytes of a file together with those that it includes."""
MAX_INCLUDES = 100
MAX_QUBITS = 4096
MAX_BITS = 1 << 16
"""The most classical bits in one register."""
MAX_INPUTS = 10_000
MAX_GATES = 1_000_000
"""The most gates once loops, definitions and modifiers are written out."""
MAX_REPEATED_TOKENS = 200_000
"""The most names, numbers and signs that writing out loops, aliases and variables may add."""
MAX_DEPTH = 100
"""How deep brackets and blocks may nest, and likewise gates that call each other."""
MAX_EXPRESSION_STEPS = 2000
"""The most operands and operations in an expression, with its variables written out."""
MAX_INTEGER = 2**63 - 1
MAX_EXPONENT = 1_000_000
"""The largest k of `pow(k) @`. Round-off grows with it."""
MAX_MATRIX_QUBITS = 8
"""The most qubits of a gate whose power is taken through its matrix."""


class Refusal(Exception):
    """What is wrong with a statement, worded to follow "line 3 of a.qasm"."""


class Place(NamedTuple):
    """A line of a file."""

    path: Path
    line: int

    def message(self, text: object) -> str:
        """Return a sentence that has this line as its subject."""
        return f"line {self.line} of {self.path} {text}"

    def error(self, text: object) -> PauliError:
        """Return the error that says this of the line."""
        return PauliError(self.message(text))


class Repetitions:
    """Counts the tokens that writing out loops, aliases and variables adds, to limit them."""

    def __init__(self) -> None:
        self._num_tokens = 0

    def add(self, num_tokens: int) -> None:
        """Count so many more tokens, or refuse them."""
        self._num_tokens += max(num_tokens, 0)
        if self._num_tokens > MAX_REPEATED_TOKENS:
            raise Refusal(
                f"exceeds the limit of {MAX_REPEATED_TOKENS:,} names, numbers and signs that "
                "loops, aliases and variables may repeat; shorten them"
            )


def unsupported(construct: str, way_out: str) -> Refusal:
    """Return the refusal of something that may well be valid OpenQASM."""
    return Refusal(f"has {construct}, which pauli does not read; {way_out}")


def long_expression() -> Refusal:
    """Return the refusal of an expression with too many steps."""
    return Refusal(
        f"has an expression that exceeds the limit of {MAX_EXPRESSION_STEPS:,} operands and "
        "operations once it is written out; simplify it"
    )
