"""A basis state as the user types it."""

import copy
import pickle
import warnings

import numpy as np
import pytest
from oracles import conserving_terms, matrix_of, with_ones
from site_models import bose_hubbard

from pauli_cli import (
    PauliError,
    PauliSum,
    PauliWarning,
    assemble,
    decompose,
    diagonalize,
    plan_measurement,
    save,
    vqe,
)

TERMS = conserving_terms(4)
MATRIX = matrix_of(TERMS).round(12)


@pytest.mark.parametrize("typed", ["0011", " 0011 ", "0b0011", "0B11", "3", 3, "1100", "0110"])
@pytest.mark.parametrize("operator", [TERMS, MATRIX])
def test_a_digit_for_each_qubit_is_bits(operator, typed):
    found = diagonalize(operator, block_of=typed)
    assert found.block_states.tolist() == list(with_ones(4, 2))


def test_the_command_takes_a_state_as_it_prints_it(cli):
    save(PauliSum.from_labels(TERMS), "terms.h5")
    first = cli.json("diagonalize terms.h5 --particles 1 --states")
    for amplitude in first["states"][0]["largest"]:
        again = cli.json(f"diagonalize terms.h5 --block-of {amplitude['bits']}")
        assert again["energies"][0]["energy"] == pytest.approx(first["energies"][0]["energy"])


def test_a_block_and_like_count_the_qubits_of_the_whole():
    block = decompose(TERMS, particles=2)
    assert diagonalize(block, block_of="0011").block_states.tolist() == block.block_states.tolist()
    assert decompose(MATRIX, like=block, block_of="0011").isclose(block)


def test_other_digits_are_a_number_and_a_leading_zero_gets_a_warning():
    with pytest.warns(PauliWarning, match="took '011' as the number 11.*all 4 bits"):
        assert diagonalize(np.eye(16), block_of="011").block_states.tolist() == [11]
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        assert diagonalize(np.eye(16), block_of="11").block_states.tolist() == [11]
    assert not any("number 11" in str(each.message) for each in caught)


def test_near_is_read_in_the_same_way():
    plans = [plan_measurement(TERMS, 10**6, near=near).shots for near in ("0011", 3, 11)]
    assert plans[0] == plans[1] != plans[2]


def test_bits_are_in_doubt_where_the_rows_are_no_bit_strings():
    terms = assemble(bose_hubbard([3] * 3), [3] * 3)
    with pytest.raises(PauliError, match="levels, as in 0,0,0"):
        diagonalize(terms, block_of="000101")
    assert diagonalize(terms, block_of="000000").block_states.tolist() == [0]
    with pytest.warns(PauliWarning, match="took '0b000101' as the number 5"):
        assert 5 in diagonalize(terms, block_of="0b000101").block_states


def test_a_sum_and_its_results_can_still_be_pickled():
    terms = PauliSum.from_labels(TERMS)
    for value in diagonalize(terms, particles=2), vqe(terms, "statevector", depth=0), terms:
        assert repr(copy.deepcopy(value)) == repr(value) and pickle.dumps(value)


def test_text_is_no_operator():
    with pytest.raises(PauliError, match=r"is text.*load"):
        diagonalize(TERMS, observe={"first": "Z0"})
