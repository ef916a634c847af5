"""The wording of messages."""

import pytest
from qiskit.exceptions import QiskitError

from pauli_cli.runtime.errors import first_line


@pytest.mark.parametrize("kind", [ValueError, KeyError, QiskitError])
@pytest.mark.parametrize("text", ["no gate", "no gate 'g'", "'g' is no gate", "'g' is not 'h'"])
def test_a_quoted_error_keeps_its_own_quotes(kind, text):
    assert first_line(kind(text + ".")) == first_line(kind(text)) == text
