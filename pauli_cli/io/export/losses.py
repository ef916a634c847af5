"""Telling the user what a format cannot record of an operator's `Space` and its cuts."""

from pauli_cli.data.dropped import Dropped, loss
from pauli_cli.data.indices import WORD_QUBITS
from pauli_cli.data.origin import Origin, numbered_wires
from pauli_cli.data.space import Space
from pauli_cli.io.formats import HDF5, Format, Records, formats_for
from pauli_cli.operators.wire_order import warn_of_renumbering
from pauli_cli.placement.layout import has_constant_padding
from pauli_cli.runtime.errors import listing, log

_LABELS = {
    "fock_states": "the occupation numbers",
    "stated_particles": "the stated number of particles",
}


def warn_of_losses(
    form: Format, origin: Origin, dropped: Dropped | None, space: Space | None = None
) -> None:
    """Warn of whatever the operator has and the format cannot record. Terms give their `space`."""
    if space is not None:
        _warn_of_lost_layout(form, space)
        if form.name == "openfermion":
            warn_of_renumbering(origin, "OpenFermion")
    if Records.ORIGIN not in form.records:
        able = [row for row in formats_for(form.kind).values() if Records.ORIGIN in row.records]
        names = dict.fromkeys(row.name.upper() for row in (*able, HDF5))
        warn_of_lost_origin(form.name, origin, dropped, " and ".join(names))


def _warn_of_lost_layout(form: Format, space: Space) -> None:
    """Warn if the file does not say which bit strings are the matrix's rows."""
    is_constant = space.padding and has_constant_padding(space)
    as_levels = (
        f"whatever reads it will see the padding as levels {'at' if is_constant else 'around'} "
        f"{space.delta:.10g}"
    )
    if space.is_placed:
        if Records.POSITIONS not in form.records:
            log.warning(
                f"{form.name} cannot record which bit string each row has"
                + (f", and {as_levels}" if space.is_padded else "")
                + "; JSON and HDF5 can, as /positions or by the factors"
            )
    elif space.is_padded and not _records_padding(form, space):
        log.warning(
            f"{form.name} cannot record that only the first {space.dimension} states are real: "
            + as_levels
        )


def warn_of_lost_origin(to: str, origin: Origin, dropped: Dropped | None, keepers: str) -> None:
    """Say that `to` loses a block, a cut or labels. `keepers` names the formats that keep them."""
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
    if origin.wires and origin.wires != numbered_wires(len(origin.wires)):
        labels.append("the qubits' own numbers or names")
    if labels:
        # Without their labels, 2^k rows would pass for bit strings.
        misleads = origin.fock_states is not None and len(origin.fock_states).bit_count() == 1
        say = log.warning if misleads else log.info
        say(f"{to} cannot record {listing(labels)}; {keepers} can")


def _records_padding(form: Format, space: Space) -> bool:
    """Tell whether the padding is read back. Past 32 qubits that takes the factors, too."""
    needed = Records.PADDING if space.num_qubits <= WORD_QUBITS else Records.POSITIONS
    return needed in form.records
