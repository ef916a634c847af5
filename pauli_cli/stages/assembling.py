"""The work of `pauli assemble`."""

from collections.abc import Hashable
from pathlib import Path

from pauli_cli.data.tags import Tag
from pauli_cli.io.document import Provenance
from pauli_cli.io.hdf5.writing import open_hdf5_output
from pauli_cli.io.model_file import Model, Term, read_model
from pauli_cli.operators.site_products import multiplied, overlapping
from pauli_cli.operators.tensor_products import Factor
from pauli_cli.placement.assembly import Assembly, check_size
from pauli_cli.runtime.errors import PauliError, quoted
from pauli_cli.runtime.progress import tracked
from pauli_cli.stages.file_store import write_terms
from pauli_cli.transform.cut.rules import Cut


def assemble(
    name: str, out: str, placement: str, delta: str, cut: Cut, tags: tuple[Tag, ...]
) -> None:
    """Write the terms of the model in the file `name` to `out`."""
    try:
        model = read_model(name)
        assembly = Assembly(model.factors, placement, delta)
        _add_terms(model, assembly)
    except PauliError as error:
        raise PauliError(f"{'standard input' if name == '-' else name}: {error}") from None
    with open_hdf5_output(out, name, *model.files) as output:
        choices = {"file": Path(name).name, "placement": placement, "delta": delta}
        provenance = Provenance().after("assemble", **choices).tagged(tags)
        write_terms(assembly.terms(), cut, output, provenance)


def _add_terms(model: Model, assembly: Assembly) -> None:
    products = _Products(model, assembly)
    for term in tracked(model.terms, "Reading the terms", len(model.terms)):
        try:
            assembly.add_factors(term.coefficient, *products.of(term))
        except PauliError as error:
            raise PauliError(f"the term {quoted(term.text)}: {error}") from None


class _Products:
    """Multiplies the matrices of a term that share sites. Each distinct product is made once."""

    def __init__(self, model: Model, assembly: Assembly) -> None:
        self._model, self._assembly = model, assembly
        self._known: dict[Hashable, Factor] = {}

    def of(self, term: Term) -> tuple[list[Factor], list[int]]:
        """Return the term's factors, no two of which overlap, and the sites of each in turn."""
        for name, sites in term.matrices:
            try:
                check_size(self._model.matrices[name].dimension, self._assembly.place(sites).sizes)
            except PauliError as error:
                culprit = f"{name}{list(sites)}: " if len(term.matrices) > 1 else ""
                raise PauliError(f"{culprit}{error}") from None
        factors, all_sites = [], []
        for group in overlapping([sites for _, sites in term.matrices]):
            factor, union = self._factor([term.matrices[k] for k in group])
            factors.append(factor)
            all_sites += union
        return factors, all_sites

    def _factor(self, named: list[tuple[str, tuple[int, ...]]]) -> tuple[Factor, list[int]]:
        union = list(dict.fromkeys(site for _, sites in named for site in sites))
        sizes = self._assembly.place(tuple(union)).sizes
        local = tuple((name, tuple(map(union.index, sites))) for name, sites in named)
        if (local, sizes) not in self._known:
            matrices = [(self._model.matrices[name], sites) for name, sites in local]
            matrix = multiplied(matrices, sizes) if len(matrices) > 1 else matrices[0][0]
            self._known[local, sizes] = self._assembly.factor(matrix, sizes)
        return self._known[local, sizes], union
