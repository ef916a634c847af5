"""A solver's result in our HDF5 format: a table of energies, with one dataset for each column."""

import json
from contextlib import suppress
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from pauli_cli.data.results import CHARGES, Counts, Energy, Optimum, Samples, SolverResult
from pauli_cli.data.space import Space
from pauli_cli.data.tags import COLUMNS
from pauli_cli.io.document import Provenance
from pauli_cli.io.files.output import Output
from pauli_cli.io.hdf5.datasets import text_attribute
from pauli_cli.io.hdf5.schema import FORMAT
from pauli_cli.io.hdf5.writing import Header, create
from pauli_cli.io.space_record import Record, read_origin, read_space
from pauli_cli.runtime.errors import PauliError
from pauli_cli.runtime.resources import require_memory

_BY_OBSERVABLE = ("observables", "observable_errors")
"""The fields of an energy that are stored as tables, with one column for each observable."""
_TEXT = h5py.string_dtype()
_OPTIMUM_LISTS = {
    "angles": float,
    "history": float,
    "rotations": _TEXT,
    "gates": _TEXT,
    "parameter_names": _TEXT,
    "parameter_values": float,
}
"""The parts of an optimum that are datasets; the others are attributes."""


def write_energies(output: Output, result: SolverResult, provenance: Provenance) -> None:
    """Write a result as a file of the kind `energies`."""
    rows = result.energies
    with create(output, Header("energies", provenance, result.space)) as file:
        for name in COLUMNS:
            file[name] = [getattr(row, name) for row in rows]
        for name in CHARGES:
            if all(getattr(row, name) is not None for row in rows):
                file[name] = [getattr(row, name) for row in rows]
        if rows[0].observables:
            file["observable_names"] = np.array(list(rows[0].observables), _TEXT)
            for name in _BY_OBSERVABLE:
                file[name] = [list(getattr(row, name).values()) for row in rows]
        file.attrs["warnings"] = json.dumps(result.warnings)
        if result.seed is not None:
            file.attrs["seed"] = np.uint64(result.seed)
        if result.error_bounds is not None:
            file["error_bound"] = result.error_bounds
        if result.states is not None:
            file["states"] = result.states
        if result.exact_energy is not None:
            file.attrs["exact_energy"] = result.exact_energy
        optimum = result.optimum.as_json() if result.optimum else {}
        for name, value in optimum.items():
            if name in _OPTIMUM_LISTS:
                file[name] = np.array(value, _OPTIMUM_LISTS[name])
            else:
                file.attrs[name] = value
        for row, samples in result.samples.items():
            group = file.create_group(f"samples/{row}")
            sizes = [len(counts.outcomes) for counts in samples.counts]
            group["circuit"] = np.repeat(np.arange(len(sizes)), sizes)
            group["outcome"] = np.concatenate([each.outcomes for each in samples.counts])
            group["count"] = np.concatenate([each.counts for each in samples.counts])
            group["qubits"] = samples.qubits
            if samples.device_seconds is not None:
                group.attrs["device_seconds"] = samples.device_seconds
            for name in "circuits", "job_ids":
                group[name] = np.array(getattr(samples, name), _TEXT)


def holds_energies(path: Path) -> bool:
    """Return whether the path is a file of our format and of the kind `energies`."""
    with suppress(OSError), h5py.File(path, locking=False) as file:
        is_ours = text_attribute(file, "format") == FORMAT
        return is_ours and text_attribute(file, "kind") == "energies"
    return False


def read_energies(file: Any, record: Record) -> SolverResult:
    """Return the result in a file of the kind `energies`, in memory."""
    columns = {name: _column(file[name]) for name in (*COLUMNS, *CHARGES) if name in file}
    if "observable_names" in file:
        names = _column(file["observable_names"])
        for name in _BY_OBSERVABLE:
            columns[name] = [dict(zip(names, row, strict=True)) for row in _column(file[name])]
    count = len(file["energy"])
    rows = [Energy(**{name: columns[name][k] for name in columns}) for k in range(count)]
    attributes, optimum = file.attrs, None
    if "angles" in file:
        lists = {name: _column(file[name]) for name in _OPTIMUM_LISTS if name in file}
        optimum = Optimum.from_json(dict(attributes) | lists)
    states = _states(file["states"], len(rows)) if "states" in file else None
    return SolverResult(
        rows,
        float(attributes["exact_energy"]) if "exact_energy" in attributes else None,
        optimum,
        {int(row): _samples(group) for row, group in file.get("samples", {}).items()},
        json.loads(attributes["warnings"]),
        _column(file["error_bound"]) if "error_bound" in file else None,
        states,
        _space(record, states),
        int(record["seed"]) if "seed" in record else None,
    )


def _space(record: Record, states: np.ndarray | None) -> Space | None:
    """Return the result's space. Up to version 0.2.0, a file has only the origin of its rows."""
    if "dimension" in record:
        return read_space(record)
    origin = read_origin(record, None)
    dimension = origin.dimension() if states is None else len(states)
    return Space.plain(dimension, origin) if dimension else None


def _states(dataset: Any, levels: int) -> np.ndarray:
    if dataset.ndim != 2 or dataset.shape[1] != levels or dataset.dtype.kind not in "fc":
        raise PauliError("/states must hold one column of numbers a level; run diagonalize again")
    require_memory(2 * dataset.nbytes, "holding the states", "read them with h5py instead")
    return dataset[()]


def _column(dataset: Any) -> list[Any]:
    return (dataset.asstr() if h5py.check_string_dtype(dataset.dtype) else dataset)[()].tolist()


def _samples(group: Any) -> Samples:
    """Return the raw counts of one energy. The group lists them sorted by circuit."""
    circuits = _column(group["circuits"])
    edges = np.searchsorted(group["circuit"][()], np.arange(1, len(circuits)))
    outcomes, counts = (np.split(group[name][()], edges) for name in ("outcome", "count"))
    pairs = list(map(Counts, outcomes, counts))
    seconds = float(group.attrs["device_seconds"]) if "device_seconds" in group.attrs else None
    return Samples(circuits, pairs, _column(group["qubits"]), _column(group["job_ids"]), seconds)
