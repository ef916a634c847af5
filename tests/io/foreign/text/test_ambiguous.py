"""Texts that look like an operator, and describe another one."""

from pathlib import Path

import pytest

from pauli_cli import PauliError, load


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("-H = XX + YY", "left side"),
        ("- H = 0.5 XX", "left side"),
        ("2H = XX + YY", "left side"),
        ("H/2 = XX + YY", "left side"),
        ('{"qubo": {"matrix": [[0, 1], [1, 0]], "offset": 3}}', "QUBO"),
        ("1\n2 3\n4 5 6", "triangle"),
    ],
)
def test_it_is_refused_by_name(text, words):
    Path("a.txt").write_text(text)
    with pytest.raises(PauliError, match=words):
        load("a.txt")


@pytest.mark.parametrize("name", ["H =", "H2 =", "- Hamiltonian:", "H/J ="])
def test_a_plain_name_is_still_read(name):
    Path("a.txt").write_text(f"{name} XX + 2 YY")
    assert dict(load("a.txt")) == {"XX": 1, "YY": 2}
