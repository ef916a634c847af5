"""The examples in the docstrings of the public functions and classes."""

import doctest

import pytest

import pauli_cli

WITH_EXAMPLES = [
    "PauliSum",
    "assemble",
    "boson_hamiltonian",
    "decompose",
    "decompose_array",
    "diagonalize",
    "kron",
    "plan_measurement",
    "reconstruct",
    "reconstruct_array",
    "vqe",
]


@pytest.mark.parametrize("name", WITH_EXAMPLES)
def test_the_example_runs(name):
    value = getattr(pauli_cli, name)
    example = doctest.DocTestParser().get_doctest(value.__doc__, {name: value}, name, None, 0)
    example.globs["decompose"] = pauli_cli.decompose
    result = doctest.DocTestRunner().run(example)
    assert result.attempted and not result.failed
