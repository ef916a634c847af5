"""A command or a call imports only what it runs. Each case starts a fresh interpreter."""

import sys
from pathlib import Path

import pytest


@pytest.fixture
def modules_after(shell):
    def run(code):
        Path("case.py").write_text(f"{code}\nimport sys; print(*sys.modules, file=sys.stderr)")
        return set(shell(f"{sys.executable} case.py").err.split())

    return run


@pytest.mark.parametrize("arguments", [["--help"], ["export", "--help"]])
def test_the_help_loads_no_numerics(modules_after, arguments):
    loaded = modules_after(f"from pauli_cli.cli.main import run; assert run({arguments}) == 0")
    assert "pauli_cli.cli.export" in loaded
    assert not loaded & {"numpy", "h5py", "scipy", "qiskit"}


def test_the_first_repr_of_a_sum_loads_no_solver(modules_after):
    loaded = modules_after(
        "import numpy, pauli_cli; assert 'Z' in repr(pauli_cli.decompose(numpy.diag([1, -1])))"
    )
    assert "pauli_cli.api.pauli_sum" in loaded
    assert not loaded & {"pauli_cli.solvers", "scipy", "qiskit"}
