"""The work of `pauli build-hamiltonian`."""

from dataclasses import asdict

from pauli_cli.data.conversions.adapters import as_matrix
from pauli_cli.data.space import Space
from pauli_cli.data.tags import Tag
from pauli_cli.io.document import Provenance
from pauli_cli.io.hdf5.writing import Header, open_hdf5_output, write_entries
from pauli_cli.models.bosons import Bosons


def build_hamiltonian(out: str, model: Bosons, tags: tuple[Tag, ...]) -> None:
    """Write the model's Hamiltonian to `out`, as a sparse matrix in HDF5."""
    with open_hdf5_output(out) as output:
        table, origin = model.build()
        provenance = Provenance().after("build-hamiltonian", **asdict(model)).tagged(tags)
        matrix = as_matrix(table).sparse()
        header = Header("matrix", provenance, Space.plain(matrix.dimension, origin))
        write_entries(output, header, matrix.chunks(), matrix.dimension, matrix.dtype)
