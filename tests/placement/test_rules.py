"""What every row of the table of padding rules has to meet."""

import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from pauli_cli import decompose, reconstruct
from pauli_cli.placement.rules import RULES
from tests.oracles import dense, random_matrix

MANUAL = Path(__file__).parents[2] / "docs" / "method.md"


def padded(matrix, **options):
    return dense(reconstruct(decompose(matrix, **options), keep_padding=True))


@pytest.mark.parametrize("name", RULES)
def test_a_rule_is_documented_and_recorded(cli, name):
    assert f"| `{name}` |" in MANUAL.read_text() and f'"{name}"' in decompose.__doc__
    np.save("a.npy", random_matrix(5))
    cli(f"transform a.npy t.h5 --delta {name}")
    cli("export t.h5 t.json")
    assert f'"padding": "{name}"' in Path("t.json").read_text()


def test_no_two_rules_pad_alike():
    matrix = random_matrix(5, "symmetric")
    assert len({padded(matrix, delta=name).round(9).tobytes() for name in RULES}) == len(RULES)


@pytest.mark.parametrize("name", RULES)
def test_a_rule_pads_by_factor_if_and_only_if_it_says_so(name):
    a, b = random_matrix(3, seed=1), random_matrix(5, seed=2)
    together = padded(np.kron(a, b), factors=(3, 5), delta=name)
    apart = np.kron(padded(a, delta=name), padded(b, delta=name))
    assert np.allclose(together, apart) == RULES[name].pads_by_factor


def test_the_commands_help_loads_no_numpy():
    line = [sys.executable, "-X", "importtime", "-m", "pauli_cli", "transform", "--help"]
    run = subprocess.run(line, capture_output=True, text=True, check=True)
    assert "|".join(RULES) in run.stdout and "numpy" not in run.stderr
