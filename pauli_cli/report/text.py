"""Laying out the facts about a file or a result as aligned text, or as HTML."""

import math
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

from pauli_cli.report.html import html_line, html_table
from pauli_cli.runtime.errors import large_number, listing, printable

_TITLES = {"num_qubits": "qubits", "num_terms": "terms", "one_norm": "1-norm", "cnots": "CNOTs"}
_TITLES["block_states"] = "block states by number"
_IN_SECTIONS = {"largest", "energies", "states", "provenance", "warnings", "plans", "noise_models"}
_IN_SECTIONS |= {"terms_needed", "terms_by_weight", "without_identity"}
_ONLY_IN_JSON = {"angles", "history", "rotations", "gates", "parameter_names", "parameter_values"}


def as_text(facts: dict[str, Any]) -> str:
    """Return the facts as text: the single values first, and then each table that they have."""
    sections = (
        _aligned(_simple_facts(facts)),
        *map(_plan, facts.get("plans", [])),
        _needed(facts),
        _weights(facts.get("terms_by_weight", [])),
        _noise_models(facts.get("noise_models", [])),
        _largest(facts.get("largest", [])),
        _table(*_energy_cells(facts.get("energies", []))),
        *map(_state, facts.get("states", [])),
        _warnings(facts),
        _provenance(facts.get("provenance", [])),
    )
    texts = ("\n".join(map(printable, lines)) for lines in sections)
    return "\n\n".join(filter(None, texts))


def result_as_html(facts: dict[str, Any]) -> str:
    """Return the facts of a solver's result as HTML, for Jupyter."""
    lines = map(html_line, _aligned(_simple_facts(facts)))
    table = html_table(*_energy_cells(facts["energies"]))
    return "".join([*lines, table, *map(html_line, _warnings(facts))])


def _simple_facts(facts: dict[str, Any]) -> list[tuple[str, str]]:
    """Return a title and a value for each fact that has no section of its own."""
    simple = {key: facts[key] for key in facts if key not in _IN_SECTIONS | _ONLY_IN_JSON}
    rows = [_fact(*item) for item in simple.items()]
    rest = facts.get("without_identity")
    if rest:
        rows.append(("without I", f"1-norm {_value(rest['one_norm'])}"))
    return rows


def _warnings(facts: dict[str, Any]) -> Iterator[str]:
    return (f"warning: {text}" for text in facts.get("warnings", []))


def _value(value: Any) -> str:
    if isinstance(value, float | complex):
        return f"{value:.12g}"
    if isinstance(value, int) and value >= 1 << 64:
        return large_number(value)
    if isinstance(value, list):
        items = [f"({_value(item)})" if isinstance(item, list) else _value(item) for item in value]
        return listing(items, most=16).replace(", ", ",")
    if isinstance(value, dict):
        return "(" + " ".join(f"{key}={_value(item)}" for key, item in value.items()) + ")"
    return str(value)


def _fact(key: str, value: Any) -> tuple[str, str]:
    if key == "ansatz" and value.startswith("ry-"):  # files name the layered circuit by its gates
        value = "layered"
    return _TITLES.get(key, key.replace("two_", "two-").replace("_", " ")), _value(value)


def _plan(plan: dict[str, Any]) -> Iterator[str]:
    """Return the lines of a dry run's plan for one backend."""
    if plan.get("remaining_seconds", 0) is None:
        limited = "remaining_resource_units" in plan
        plan = plan | {"remaining_seconds": "unknown" if limited else "no limit"}
    return _aligned([_fact(*item) for item in plan.items()])


def _aligned(rows: Sequence[Sequence[str]]) -> Iterator[str]:
    """Yield the rows as lines, with their columns aligned."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for row in rows:
        yield "  ".join(map(str.ljust, row, widths)).rstrip()


def _table(header: Sequence[str], rows: Iterable[Iterable[object]]) -> Iterator[str]:
    """Return the lines of a table, or none at all if it has no rows."""
    cells = [list(map(str, row)) for row in rows]
    return _aligned([header, *cells] if cells else [])


def _needed(facts: dict[str, Any]) -> Iterator[str]:
    """Return the table of how many terms each cut would keep."""
    columns = (each.get("terms_needed", []) for each in (facts, facts.get("without_identity", {})))
    table = (
        (f"{100 * row['error_share']:g}%", row["num_terms"], rest["num_terms"])
        for row, rest in zip(*columns, strict=False)
    )
    return _table(("1-norm left out", "terms needed", "without I"), table)


def _weights(counts: list[int]) -> Iterator[str]:
    return _table(("weight", "terms"), ((k, count) for k, count in enumerate(counts) if count))


def _noise_models(rows: list[dict[str, Any]]) -> Iterator[str]:
    def cells(row: dict[str, Any]) -> list[object]:
        name, qubits, *errors = row.values()
        return [name, qubits, *("-" if error is None else f"{error:.1e}" for error in errors)]

    header = ("noise model", "qubits", "two-qubit error", "one-qubit error", "readout error")
    return _table(header, map(cells, rows))


def _largest(terms: list[dict[str, Any]]) -> Iterator[str]:
    if terms:
        yield "largest terms"
        yield from (f"  {term['label']}  {term['coefficient']: .12g}" for term in terms)


def _supported(value: float, bound: float) -> str:
    """Format a value with the digits that its error bound supports, twelve at the most.

    The last digit is off by one at the most.
    """
    if not 0 < bound < math.inf:
        return _value(value)
    if abs(value) <= bound:
        return "0"
    digits = math.floor(math.log10(abs(value))) - math.ceil(math.log10(2 * bound)) + 1
    return f"{value:.{min(12, max(1, digits))}g}"


def _state(state: dict[str, Any]) -> Iterator[str]:
    def cells(row: dict[str, Any]) -> Iterator[str]:
        yield ",".join(map(str, row.get("levels", ()))) or row.get("bits", str(row["state"]))
        if "occupations" in row:
            yield "|" + " ".join(map(str, row["occupations"])) + "⟩"
        yield f"{row['amplitude']: .6g}"

    rows = state["largest"]
    if rows:
        yield f"largest amplitudes of level {state['level']}"
        yield from (f"  {line}" for line in _aligned([list(cells(row)) for row in rows]))


def _energy_cells(rows: list[dict[str, Any]]) -> tuple[list[str], list[Iterable[object]]]:
    """Return the header and the rows of the table of energies."""
    table = [
        _level(row) if row.get("backend", "exact") == "exact" else _estimate(row) for row in rows
    ]
    table = [cells | _further(row) for cells, row in zip(table, rows, strict=True)]
    return list(table[0]) if table else [], [cells.values() for cells in table]


def _further(row: dict[str, Any]) -> dict[str, object]:
    """Return the cells for a row's particles, its quanta and its observables."""
    cells: dict[str, object] = {name: row[name] for name in ("particles", "quanta") if name in row}
    for name, value in row.get("observables", {}).items():
        error = row["observable_errors"][name]
        if error:
            cells[name] = f"{value:.6g} ± {error:.2g}"
        else:
            cells[name] = f"{round(value, 12) + 0.0:.8g}"  # adding 0.0 turns -0 into 0
    return cells


def _level(row: dict[str, Any]) -> dict[str, object]:
    """Return the cells for a level from exact diagonalization."""
    bound = row.get("error_bound")
    cells = {"level": row["level"], "energy": _supported(row["energy"], bound or 0.0)}
    return cells if bound is None else cells | {"error bound": f"{bound:.1e}"}


def _estimate(row: dict[str, Any]) -> dict[str, object]:
    """Return the cells for an energy from VQE."""
    backend = row["backend"]
    digits = 6 if row["std_error"] else 12
    return {
        "backend": f"{backend} (noise model)" if backend.startswith("fake_") else backend,
        "energy": f"{row['energy']:.{digits}g}",
        "std error": f"{row['std_error']:.2g}",
        **{key: row[key] for key in ("shots", "circuits", "mitigation")},
    }


def _provenance(stages: list[dict[str, Any]]) -> Iterator[str]:
    if stages:
        yield "provenance"
    for stage in stages:
        given = {key: value for key, value in stage["parameters"].items() if value is not None}
        yield f"  {stage['stage']} {_value(given)[1:-1]}".rstrip()
