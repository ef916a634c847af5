"""Telling the user what a format cannot record of an operator's `Space` and its cuts."""

from pauli_cli.data.dropped import Dropped, loss
from pauli_cli.data.origin import Origin
from pauli_cli.data.space import Space
from pauli_cli.runtime.errors import listing, log

_LABELS = {
    "fock_states": "the occupation numbers",
    "stated_particles": "the stated number of particles",
}


def warn_of_lost_layout(to: str, space: Space, keeps_padding: bool) -> None:
    """Warn if terms in this format will not say which bit strings are the matrix's rows."""
    if space.is_placed:
        log.warning(
            f"{to} cannot record which bit string each of the {space.dimension} rows has: find "
            "them as /positions in the HDF5 file, or as positions in the JSON export"
        )
    elif space.is_padded and not keeps_padding:
        log.warning(
            f"{to} cannot record that only the first {space.dimension} states are real: whatever "
            f"reads it will see the padding as levels at {space.delta:.10g}"
        )


def warn_of_lost_origin(to: str, origin: Origin, dropped: Dropped | None, keepers: str) -> None:
    """Warn that a block and a cut are forgotten. `keepers` names the formats that keep them."""
    if origin.block_states is not None:
        log.warning(
            f"{to} cannot record which {len(origin.block_states):,} states of the whole operator "
            f"this block has, so states and observables will go by the block's own rows; {keepers} "
            "can"
        )
    if dropped and dropped.one_norm:
        log.warning(
            f"{to} cannot record that {loss(dropped)}, so levels will come with no caveat; "
            f"{keepers} can"
        )
    labels = [words for name, words in _LABELS.items() if name in origin.known()]
    if labels:
        log.info(f"{to} has no place for {listing(labels)}, which {keepers} can keep")
