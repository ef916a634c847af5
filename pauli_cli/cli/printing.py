"""Results on standard output, as aligned text or as JSON."""

import json
import math
import sys
from collections.abc import Iterator, Sequence
from typing import Any

from pauli_cli.core.errors import listing, printable
from pauli_cli.io.hdf5.writing import jsonable

_TITLES = {"num_qubits": "qubits", "num_terms": "terms", "one_norm": "1-norm", "cnots": "CNOTs"}
_NOT_LISTED = (
    "largest",
    "energies",
    "provenance",
    "angles",
    "history",
    "warnings",
    "plans",
    "rotations",
    "gates",
    "states",
    "terms_needed",
    "terms_by_weight",
    "noise_models",
)


def print_facts(facts: dict[str, Any], as_json: bool, aside: bool = False) -> None:
    """`aside` prints on standard error, for when standard output carries a file."""
    if as_json:
        print(json.dumps(facts, default=jsonable), flush=True)
        return
    sections = (
        _aligned([_fact(key, value) for key, value in facts.items() if key not in _NOT_LISTED]),
        *map(_plan, facts.get("plans", [])),
        _needed(facts.get("terms_needed", [])),
        _weights(facts.get("terms_by_weight", [])),
        _noise_models(facts.get("noise_models", [])),
        _largest(facts.get("largest", [])),
        _energies(facts.get("energies", [])),
        *map(_state, facts.get("states", [])),
        # A solver has just given its warnings on standard error; those of a file are shown here.
        (f"warning: {text}" for text in facts.get("warnings", []) if "provenance" in facts),
        _provenance(facts.get("provenance", [])),
    )
    texts = ("\n".join(map(printable, lines)) for lines in sections)
    print("\n\n".join(filter(None, texts)), file=sys.stderr if aside else sys.stdout, flush=True)


def _value(value: Any) -> str:
    if isinstance(value, float | complex):
        return f"{value:.12g}"
    if isinstance(value, list):
        return listing(
            [f"({_value(item)})" if isinstance(item, list) else _value(item) for item in value],
            most=16,
        ).replace(", ", ",")
    if isinstance(value, dict):
        return "(" + " ".join(f"{key}={_value(item)}" for key, item in value.items()) + ")"
    return str(value)


def _fact(key: str, value: Any) -> tuple[str, str]:
    if key == "ansatz" and value != "adaptive":  # files name the layered circuit by its gates
        value = "layered"
    return _TITLES.get(key, key.replace("two_", "two-").replace("_", " ")), _value(value)


def _plan(plan: dict[str, Any]) -> Iterator[str]:
    if plan.get("remaining_seconds", 0) is None:
        limited = "remaining_resource_units" in plan
        plan = plan | {"remaining_seconds": "unknown" if limited else "no limit"}
    return _aligned([_fact(*item) for item in plan.items()])


def _aligned(rows: Sequence[Sequence[str]]) -> Iterator[str]:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for row in rows:
        yield "  ".join(map(str.ljust, row, widths)).rstrip()


def _needed(rows: list[dict[str, Any]]) -> Iterator[str]:
    table = [(f"{100 * row['error_share']:g}%", str(row["num_terms"])) for row in rows]
    return _aligned([("1-norm left out", "terms needed"), *table] if table else [])


def _weights(counts: list[int]) -> Iterator[str]:
    table = [(str(weight), str(count)) for weight, count in enumerate(counts) if count]
    return _aligned([("weight", "terms"), *table] if table else [])


def _noise_models(rows: list[dict[str, Any]]) -> Iterator[str]:
    errors = ("two_qubit_error", "one_qubit_error", "readout_error")
    table = [
        (
            row["name"],
            str(row["qubits"]),
            *("-" if row[key] is None else f"{row[key]:.1e}" for key in errors),
        )
        for row in rows
    ]
    header = ("noise model", "qubits", "two-qubit error", "one-qubit error", "readout error")
    return _aligned([header, *table] if table else [])


def _largest(terms: list[dict[str, Any]]) -> Iterator[str]:
    if terms:
        yield "largest terms"
        yield from (f"  {term['label']}  {term['coefficient']: .12g}" for term in terms)


def _supported(value: float, bound: float) -> str:
    """Up to twelve digits, the last of which is wrong by one at the most."""
    if not 0 < bound < math.inf:
        return _value(value)
    if abs(value) <= bound:
        return "0"
    digits = math.floor(math.log10(abs(value))) - math.ceil(math.log10(2 * bound)) + 1
    return f"{value:.{min(12, max(1, digits))}g}"


def _state(state: dict[str, Any]) -> Iterator[str]:
    if rows := state["largest"]:
        yield f"largest amplitudes of level {state['level']}"
        table = [
            [
                str(row["state"]),
                *(
                    ["|" + " ".join(map(str, row["occupations"])) + "⟩"]
                    if "occupations" in row
                    else []
                ),
                f"{row['amplitude']: .6g}",
            ]
            for row in rows
        ]
        yield from (f"  {line}" for line in _aligned(table))


def _energies(rows: list[dict[str, Any]]) -> Iterator[str]:
    if rows and all("error_bound" in row for row in rows):
        levels = (
            (
                str(row["level"]),
                _supported(row["energy"], row["error_bound"]),
                f"{row['error_bound']:.1e}",
            )
            for row in rows
        )
        return _aligned([("level", "energy", "error bound"), *levels])
    if rows and all(row["backend"] == "exact" for row in rows):
        return _aligned(
            [("level", "energy"), *((str(r["level"]), _value(r["energy"])) for r in rows)]
        )
    table = [
        (
            row["backend"] + (" (noise model)" if row["backend"].startswith("fake_") else ""),
            f"{row['energy']:.{6 if row['std_error'] else 12}g}",
            f"{row['std_error']:.2g}",
            *(str(row[key]) for key in ("shots", "circuits", "mitigation")),
        )
        for row in rows
    ]
    header = ("backend", "energy", "std error", "shots", "circuits", "mitigation")
    return _aligned([header, *table] if table else [])


def _provenance(stages: list[dict[str, Any]]) -> Iterator[str]:
    if stages:
        yield "provenance"
    for stage in stages:
        given = {key: value for key, value in stage["parameters"].items() if value is not None}
        yield f"  {stage['stage']} {_value(given)[1:-1]}".rstrip()
