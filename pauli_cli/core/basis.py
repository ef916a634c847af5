"""What is known of an operator's basis states. Each stage hands it down; docs/format.md has it."""

from typing import TypeAlias

import numpy as np

Basis: TypeAlias = dict[str, np.ndarray]

BY_STATE = ("fock_states", "block_states")
NAMES = (*BY_STATE, "modes", "whole_dimension", "bits", "stated_particles")


def restricted_to(basis: Basis, states: np.ndarray, dimension: int) -> Basis:
    """For some of an operator's `dimension` states."""
    kept = {name: array[states] if name in BY_STATE else array for name, array in basis.items()}
    if "block_states" in basis:
        return kept
    return kept | {"block_states": states, "whole_dimension": np.array(dimension)}


def as_bit_strings(basis: Basis, dimension: int) -> Basis:
    """Unless the states are something else already."""
    if any(name in basis for name in BY_STATE) or dimension.bit_count() != 1:
        return basis
    return basis | {"bits": np.array(dimension.bit_length() - 1)}
