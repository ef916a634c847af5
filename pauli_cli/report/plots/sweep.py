"""Sorting results into panels and curves, from their provenance alone."""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, NamedTuple

from pauli_cli.data.results import Energy, SolverResult
from pauli_cli.data.tags import STAGE, tags_in
from pauli_cli.models.bosons import Bosons
from pauli_cli.runtime.errors import PauliError, listing, log, printable, quoted

_MODEL = "build-hamiltonian"
_INCIDENTAL = {"backends", "levels", "states", "seed", "mitigation", "dropped", "file"}
_INCIDENTAL |= {"level", "observe"}
_COLUMNS = ("backend", "mitigation", "energy", "std_error", "shots")
_MITIGATIONS = {
    "none": "unmitigated",
    "readout": "readout corrected",
    "zne": "with ZNE",
    "exponential": "with exponential ZNE",
    "reference": "rescaled by a reference",
    "auto": "mitigation auto",
}


@dataclass(frozen=True)
class Result:
    name: str
    energies: SolverResult
    provenance: list[dict[str, Any]]

    @property
    def tags(self) -> dict[str, Any]:
        return tags_in(self.provenance)

    def parameters(self, only_stage: str | None = None) -> dict[str, Any]:
        """A tag hides any other parameter of its name."""
        stages = sorted(self.provenance, key=lambda stage: stage["stage"] == STAGE)
        return {
            key: tuple(value) if isinstance(value, list) else value
            for stage in stages
            if only_stage in (None, stage["stage"])
            for key, value in stage["parameters"].items()
        }


class Point(NamedTuple):
    x: float | str
    row: Energy
    result: Result


class Panel(NamedTuple):
    title: str
    curves: dict[str, list[Point]]
    slope: float | None
    """β, if the panel is one boson model against its coupling."""


@dataclass(frozen=True)
class Sweep:
    x: str
    panels: list[Panel]
    is_bosons: bool
    y: str

    def words(self) -> str:
        """All that the figure shows of the user's text."""
        rows = list(self.table())[1:]
        return " ".join([self.x, self.y, *(str(cell) for row in rows for cell in row[:3])])

    def table(self) -> Iterator[Sequence[object]]:
        rows = [
            (title, label, point)
            for title, curves, _ in self.panels
            for label, points in curves.items()
            for point in points
        ]
        all_tags = (name for *_, point in rows for name in point.result.tags)
        tags = [name for name in dict.fromkeys(all_tags) if name != self.x]
        yield (
            "panel",
            "curve",
            self.x,
            *(self.y if name == "energy" else name for name in _COLUMNS),
            *tags,
        )
        for title, label, (x, row, result) in rows:
            measured = (getattr(row, name) for name in _COLUMNS)
            yield title, label, x, *measured, *map(result.tags.get, tags)


def arrange(results: list[Result], x: str | None, y: str) -> Sweep:
    """Another model gets another panel; another backend or protocol, another curve."""
    x = _choose_axis(results, x)
    if x == "file" and "file" in _varying(results):
        log.info("the axis is the input's file name; for a parameter of your own, use --tag")
    if len(results) > 1 and "file" in results[0].parameters() and not _varying(results):
        log.warning("all results fall on one point; tell them apart with --tag NAME=VALUE")
    splitting = [key for key in _varying(results, _MODEL) if key != x]
    panels = defaultdict(list)
    for result in results:
        panels[_describe(result, splitting)].append(result)
    is_bosons = all(result.parameters(_MODEL) for result in results)
    drawn = [
        Panel(name, _curves(group, x), _slope(group[0], x, y)) for name, group in panels.items()
    ]
    return Sweep(x, drawn, is_bosons, y)


def _varying(results: list[Result], stage: str | None = None) -> dict[str, int]:
    """The number of values of each parameter that has several."""
    values = defaultdict(set)
    for result in results:
        for key, value in result.parameters(stage).items():
            values[key].add(repr(value))
    return {key: len(seen) for key, seen in values.items() if len(seen) > 1}


def _choose_axis(results: list[Result], wanted: str | None) -> str:
    shared = set.intersection(*(set(result.parameters()) for result in results))
    if wanted:
        name = wanted if wanted in shared else wanted.replace("-", "_")
        if name not in shared and name != "file":
            raise PauliError(
                f"not every file has {quoted(wanted)}; give --x one of {listing(sorted(shared))}"
            )
        return name
    tags = {key: n for key, n in _varying(results, STAGE).items() if key in shared}
    others = {key: n for key, n in _varying(results).items() if key in shared - _INCIDENTAL}
    counts = tags or others
    numeric = {
        key: count
        for key, count in counts.items()
        if all(isinstance(result.parameters()[key], int | float) for result in results)
    }
    counts = numeric or counts
    best = [key for key, count in counts.items() if count == max(counts.values())]
    if len(best) > 1:
        raise PauliError(f"{listing(best)} all vary among these files; pick one with --x")
    if best:
        return best[0]
    if "seed" in shared and "seed" in _varying(results) and "file" not in _varying(results):
        return "seed"
    return "coupling" if "coupling" in shared else "file"


def _describe(result: Result, keys: list[str]) -> str:
    parameters = result.parameters()
    return ", ".join(
        f"{parameters.get(key)} {key}" if key == "couplings" else f"{key} = {parameters.get(key)}"
        for key in keys
    )


def _name(row: Energy, asked: str | None = None) -> str:
    """The mitigation "auto" makes one curve, whichever method each run took."""
    level = f", level {row.level}" if row.level else ""
    if row.backend == "exact":
        return f"Exact diagonalization{level}"
    if row.backend in ("aer", "statevector"):
        return f"VQE, {'simulator' if row.backend == 'aer' else 'statevector'}{level}"
    device, method = row.backend, "auto" if asked == "auto" else row.mitigation
    if device.startswith("fake_"):
        device = f"{device.removeprefix('fake_').title()} noise model"
    return f"VQE, {device}, {_MITIGATIONS.get(method, method)}{level}"


def _curves(results: list[Result], x: str) -> dict[str, list[Point]]:
    named: dict[str, list[Point]] = defaultdict(list)
    compared: dict[tuple[str, float | str], Point] = {}
    for result in results:
        value = result.parameters().get(x, result.name)
        at = value if isinstance(value, int | float) else printable(str(value))
        asked = result.parameters("vqe").get("mitigation")
        for row in result.energies.energies:
            named[_name(row, asked)].append(Point(at, row, result))
        if result.energies.exact_energy is not None:
            exact = Energy(result.energies.exact_energy, level=row.level)
            compared.setdefault((_name(exact), at), Point(at, exact, result))
    curves: dict[str, list[Point]] = defaultdict(list)
    for (name, at), point in compared.items():  # these fill in where no file has the exact energy
        covered = {each.x for each in named.get(name, ())}
        curves[name] += [] if at in covered else [point]
    for name, points in named.items():
        varying = _varying([point.result for point in points])
        others = [key for key in varying if key != x and key not in _INCIDENTAL]
        for point in points:
            curves[", ".join(filter(None, (name, _describe(point.result, others))))].append(point)
    return {
        label: sorted(points, key=lambda point: _natural(point.x))
        for label, points in curves.items()
        if points
    }


def _natural(x: float | str) -> tuple[bool, list[Any]]:
    """h2 comes before h10."""
    if not isinstance(x, str):
        return False, [x]
    words_and_numbers = re.split(r"(\d+(?:\.\d+)?)", x)
    return True, [float(part) if k % 2 else part for k, part in enumerate(words_and_numbers)]


def _slope(result: Result, x: str, y: str) -> float | None:
    if (x, y) == ("coupling", "energy") and (parameters := result.parameters(_MODEL)):
        with suppress(TypeError):  # a provenance that we did not write
            return Bosons(**parameters).slope
    return None
