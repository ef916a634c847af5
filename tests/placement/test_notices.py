"""What the commands say about padding and placement: each thing once, and of the right operator."""

import numpy as np
import pytest
from oracles import random_matrix

from pauli_cli.runtime import kernels

CHAIN = 2 * np.eye(6) - np.eye(6, k=1) - np.eye(6, k=-1)


@pytest.mark.parametrize(
    ("options", "notice"),
    [
        ("", "padded 6x6 to 8x8 (3 qubits)"),
        ("--dilate --delta auto", "dilated 6x6 to 16x16 (4 qubits), after padding it to 8x8"),
    ],
)
def test_auto_names_its_choice_once(cli, options, notice):
    np.save("a.npy", CHAIN)
    chose, padded = cli(f"transform a.npy t.h5 --placement auto {options}").err.splitlines()
    assert chose.startswith("pauli: chose --factors 2,3")
    assert padded == f"pauli: {notice}"


@pytest.mark.skipif(not kernels.COMPILED, reason="the search is compiled")
def test_the_padding_of_searched_positions_gives_its_delta(cli):
    np.save("a.npy", CHAIN + np.diag([3.0, 1, 0, 0, 1, 3]))
    said = cli("transform a.npy t.h5 --placement auto --delta 7").err
    assert said.count("searched positions") == 1
    assert said.endswith("(3 qubits) with delta = 7 on the added diagonal\n")


def test_a_placement_that_was_given_is_named(cli):
    np.save("a.npy", CHAIN)
    assert "(3 qubits) by --placement gray" in cli("transform a.npy t.h5 --placement gray").err


def test_a_singular_padding_is_blamed_on_its_delta(cli):
    np.save("a.npy", CHAIN - 2 * np.eye(6))
    said = cli("transform a.npy t.h5 --placement gray").err
    assert "gray, with delta = 0 on the added diagonal, which makes it singular" in said


@pytest.mark.parametrize(
    ("n", "sizes"), [(4, "4x4 to 8x8 (3 qubits)"), (6, "6x6 to 16x16 (4 qubits)")]
)
def test_a_dilation_is_announced_with_its_qubit(cli, n, sizes):
    np.save("a.npy", CHAIN[:n, :n])
    assert f"dilated {sizes}" in cli("transform a.npy t.h5 --dilate").err
    assert f"dilated {sizes}" in cli("transform a.npy u.h5 --like t.h5").err


def test_an_input_of_a_dilation_s_size_is_not_called_singular(cli):
    np.save("a.npy", CHAIN)
    np.save("o.npy", np.eye(12))
    cli("transform a.npy t.h5 --dilate")
    assert cli("transform o.npy u.h5 --like t.h5").err == (
        "pauli: took 12x12 without dilating it (4 qubits), and padded each quarter to 8x8\n"
    )


@pytest.mark.parametrize("rule", ["corner", "rms"])
def test_like_says_when_a_dilation_s_condition_number_is_unchecked(cli, rule):
    np.save("a.npy", CHAIN)
    np.save("b.npy", CHAIN - np.eye(6))  # its corner of two rows is singular, and it is not
    cli(f"transform a.npy t.h5 --dilate --delta {rule}")
    said = cli("transform b.npy u.h5 --like t.h5").err
    assert ("condition number is not checked" in said) == (rule != "rms")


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
