"""A `Space` comes back from its record, and an edited record is checked."""

import json

import numpy as np
import pytest

from pauli_cli import Dropped, PauliError, PauliWarning
from pauli_cli.data.origin import Origin
from pauli_cli.data.space import Space
from pauli_cli.io.space_record import dropped_record, read_dropped, read_space, space_record

ORIGIN = Origin(
    block_states=np.array([1, 2, 5]),
    whole_dimension=6,
    whole_qubits=3,
    whole_positions=np.array([1, 2, 6]),
    fock_states=np.array([[0, 1], [0, 2], [2, 0]]),
    wires=("'a'", "0", "'b'"),
)
SEARCHED = Space(
    2,
    (3,),
    "auto",
    listed=np.array([3, 0, 1]),
    listed_padding=np.array([2]),
    padding="corner",
    delta=2.5,
    origin=ORIGIN,
)


def as_text(space):
    return json.dumps(space_record(space), default=np.ndarray.tolist)


@pytest.mark.parametrize("space", [Space.plain(4), Space(4, (3, 3), "gray"), SEARCHED])
def test_a_space_comes_back(space):
    back = read_space(json.loads(as_text(space)))
    assert as_text(back) == as_text(space)
    assert back.factors == space.factors and back.has_positions_of(space)
    assert (back.listed is None) == (space.listed is None)


def test_the_account_of_cuts_comes_back():
    assert read_dropped(dropped_record(Dropped(3, 0.25))) == Dropped(3, 0.25)
    assert read_dropped(dropped_record(None)) is None


@pytest.mark.parametrize(
    "name, value",
    [
        ("dimension", 5),
        ("num_qubits", 1.5),
        ("delta", "big"),
        ("positions", [0, 0, 1]),
        ("positions", [0, 1, 4]),
        ("padding_positions", [3]),
        ("factors", [2, 2]),
        ("block_states", [2, 1, 5]),
        ("block_states", [1, 2, 6]),
        ("fock_states", [[0, 1], [2], [3, 0]]),
    ],
)
def test_a_wrong_part_is_named(name, value):
    with pytest.raises(PauliError, match=name):
        read_space(json.loads(as_text(SEARCHED)) | {name: value})


def test_labels_of_other_rows_are_left_out_with_a_warning():
    with pytest.warns(PauliWarning, match="block_states lists 2 states for 3 rows"):
        space = read_space(json.loads(as_text(SEARCHED)) | {"block_states": [1, 2]})
    assert not space.origin.known()
