"""The number of particles that a level has, and the one that its file states."""

import numpy as np

from pauli_cli.core.basis import Basis
from pauli_cli.core.errors import counted, log
from pauli_cli.transform.term_entries import in_one_sector


def particles_of_rows(basis: Basis, ones: int | None) -> int | None:
    """From the ones in the numbers of the state's rows, which in a block are no bit strings."""
    if "block_states" not in basis:
        return None if "fock_states" in basis else ones
    strings = basis["block_states"]
    return int(np.bitwise_count(strings[0])) if "bits" in basis and in_one_sector(strings) else None


def other_particles(found: list[int | None], basis: Basis) -> list[str]:
    """A warning, if a level has another number than the file states."""
    if "stated_particles" not in basis or "block_states" in basis:
        return []
    stated = int(basis["stated_particles"])
    claim = f"the file states {counted(stated, 'particle')}"
    if None in found:
        log.info(
            f"{claim}, which its qubits do not count, so a level may have another number; "
            "--block-of STATE keeps to the block of a state that has them"
        )
        return []
    wrong = [(k, number) for k, number in enumerate(found) if number != stated]
    if not wrong:
        return []
    return [
        f"{claim}, but level {wrong[0][0]} has {wrong[0][1]}; give --particles {stated} for the "
        "levels with that number"
    ]
