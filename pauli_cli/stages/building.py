"""The work of `pauli build-hamiltonian`."""

from dataclasses import asdict

from pauli_cli.data.conversions.adapters import as_matrix
from pauli_cli.data.space import Space
from pauli_cli.data.tags import Tag
from pauli_cli.io.document import Provenance
from pauli_cli.io.hdf5.writing import Header, open_hdf5_output, write_entries
from pauli_cli.models.bosons import Bosons
from pauli_cli.placement.assembly import Assembly
from pauli_cli.stages.file_store import write_terms
from pauli_cli.transform.cut.rules import Cut


def build_hamiltonian(out: str, model: Bosons, tags: tuple[Tag, ...]) -> None:
    """Write the model's Hamiltonian to `out`, as a sparse matrix in HDF5."""
    with open_hdf5_output(out) as output:
        table, origin = model.build()
        provenance = Provenance().after("build-hamiltonian", **asdict(model)).tagged(tags)
        matrix = as_matrix(table).sparse()
        header = Header("matrix", provenance, Space.plain(matrix.dimension, origin))
        write_entries(output, header, matrix.chunks(), matrix.dimension, matrix.dtype)


def build_terms(out: str, model: Bosons, per_mode: int, tags: tuple[Tag, ...]) -> None:
    """Write the terms of the model with up to `per_mode` bosons in each mode, and no other cap."""
    with open_hdf5_output(out) as output:
        model.check_products_fit(per_mode)
        factors = (per_mode + 1,) * len(model.mode_numbers)
        assembly = Assembly(factors, "binary", "auto", model.origin_by_mode(per_mode))
        for coefficient, matrices in model.products(per_mode):
            assembly.add(coefficient, matrices)
        parameters = asdict(model) | {"per_mode": per_mode}
        del parameters["particles"]
        provenance = Provenance().after("build-hamiltonian", **parameters).tagged(tags)
        write_terms(assembly.terms(), Cut(), output, provenance)
