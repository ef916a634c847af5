"""`Space` and `Origin`, against positions and states that are written out."""

from itertools import combinations, product

import numpy as np
import pytest
from site_models import all_levels, bose_hubbard

from pauli_cli import PauliError, assemble, decompose, diagonalize, load, reconstruct, save
from pauli_cli.api.pauli_sum import unwrap
from pauli_cli.data.bit_strings import BitStrings
from pauli_cli.data.origin import Origin
from pauli_cli.data.space import Space, qubits_of


def written_out(factors, gray):
    def code(digit, size):
        width = (size - 1).bit_length()
        return format(digit ^ (digit >> 1) if gray else digit, f"0{width}b") if width else ""

    rows = product(*map(range, factors))
    return [int("0" + "".join(map(code, digits, factors)), 2) for digits in rows]


@pytest.mark.parametrize("placement", ["binary", "gray"])
def test_positions_follow_the_digits_of_each_factor(placement):
    for factors in product([1, 2, 3, 4, 6], repeat=3):
        space = Space(max(1, qubits_of(factors)), factors, placement)
        expected = written_out(factors, placement == "gray")
        assert space.positions.array.tolist() == expected
        assert space.is_placed == (expected != list(range(space.dimension)))
        listed = Space(space.num_qubits, (space.dimension,), listed=np.array(expected))
        assert listed.has_positions_of(space) and space.has_positions_of(listed)


def test_a_space_by_rule_needs_no_array():
    space = Space(90, (6,) * 30)
    assert space.dimension == 6**30 and space.is_padded and space.is_placed
    assert space.has_positions_of(Space(90, (6,) * 30, delta=1.0))


def test_a_block_of_a_block_keeps_the_numbers_of_the_whole():
    whole = Space(4, (3, 3))
    block = Space.plain(4, whole.origin_of_block(BitStrings.of(np.array([1, 3, 5, 7]))))
    inner = block.origin_of_block(BitStrings.of(np.array([1, 3])))
    assert (inner.block_states.tolist(), inner.whole_dimension) == ([3, 7], 9)
    assert inner.whole_positions.tolist() == [0b0100, 0b1001]
    assert (block.states.row_of(5), block.whole_qubits) == (2, 4)
    with pytest.raises(PauliError, match="without the state 0,2"):
        block.states.row_of(2)


def test_occupation_numbers_go_before_the_ones_of_a_state():
    for occupations, particles in (None, [2, 1]), (np.array([[0, 3], [2, 2]], np.uint8), [3, 4]):
        space = Space.plain(2, Origin(block_states=np.array([3, 4]), fock_states=occupations))
        assert space.states.particles.of_rows(np.arange(2)).tolist() == particles


def test_rules_are_compared_as_their_positions_would_be():
    spaces = [
        Space(qubits_of(factors), factors, placement)
        for factors in product([1, 2, 3, 4, 6, 12], repeat=3)
        for placement in ("binary", "gray")
        if np.prod(factors) == 24
    ]
    for a, b in product(spaces, repeat=2):
        are_equal = a.positions.array.tolist() == b.positions.array.tolist()
        assert a.has_positions_of(b) == (are_equal and a.num_qubits == b.num_qubits)


@pytest.mark.parametrize("width, ones", [(1, 0), (1, 1), (7, 3), (7, 6), (63, 2), (63, 61)])
def test_the_strings_of_a_sector(width, ones):
    sites = combinations(range(width), ones)
    expected = sorted(sum(1 << site for site in each) for each in sites)
    assert BitStrings.with_ones(width, ones).array.tolist() == expected


def test_blocks_matrices_and_results_keep_the_sites():
    sizes = (3, 2, 4)
    terms = assemble(bose_hubbard(sizes), sizes, placement="gray")
    matrix, searched = reconstruct(terms), {"factors": sizes, "placement": "auto"}
    save(matrix, "matrix.h5")
    save(diagonalize(terms, states=True), "result.h5")
    save(decompose(terms, block_of=5), "block.json")
    kept = [decompose(load("matrix.h5")), decompose(terms.to_matrix(), **searched)]
    for each in *kept, load("result.h5"), load("block.json"):
        assert each.basis["whole_factors"].tolist() == [3, 2, 4]
    for each in kept:
        quanta = unwrap(each).space.states.quanta.of_rows(np.arange(24))
        assert quanta.tolist() == all_levels(sizes).sum(axis=1).tolist()
