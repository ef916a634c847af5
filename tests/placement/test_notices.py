"""What the commands say about padding and placement: each thing once, and of the right operator."""

import numpy as np
import pytest
from oracles import random_matrix

from pauli_cli.runtime import kernels

CHAIN = 2 * np.eye(6) - np.eye(6, k=1) - np.eye(6, k=-1)


@pytest.mark.parametrize("options", ["", "--dilate --delta auto"])
def test_auto_names_its_choice_once(cli, options):
    np.save("a.npy", CHAIN)
    chose, padded = cli(f"transform a.npy t.h5 --placement auto {options}").err.splitlines()
    assert chose.startswith("pauli: chose --factors 2,3")
    assert padded == "pauli: padded 6x6 to 8x8 (3 qubits)"


@pytest.mark.skipif(not kernels.COMPILED, reason="the search is compiled")
def test_the_padding_of_searched_positions_gives_its_delta(cli):
    np.save("a.npy", CHAIN + np.diag([3.0, 1, 0, 0, 1, 3]))
    said = cli("transform a.npy t.h5 --placement auto --delta 7").err
    assert said.count("searched positions") == 1
    assert said.endswith("(3 qubits) with delta = 7 on the added diagonal\n")


def test_a_placement_that_was_given_is_named(cli):
    np.save("a.npy", CHAIN)
    assert "(3 qubits) by --placement gray" in cli("transform a.npy t.h5 --placement gray").err


def test_an_observable_s_padding_goes_unmentioned(cli):
    observable = random_matrix(6, "symmetric")
    np.save("a.npy", CHAIN)
    np.save("o.npy", observable)
    cli("transform a.npy t.h5")
    line = "--observe o.npy --backend statevector --seed 0"
    assert cli(f"vqe t.h5 {line}").err == ""
    (notice,) = cli(f"vqe a.npy {line}").err.splitlines()
    assert "padded 6x6 to 8x8 (3 qubits) with delta = 2 on" in notice
    ground = np.linalg.eigh(CHAIN)[1][:, 0]
    (row,) = cli.json(f"vqe t.h5 {line}")["energies"]
    assert row["observables"]["o"] == pytest.approx(ground @ observable @ ground, abs=1e-6)
