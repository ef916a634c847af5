"""Sorting results into panels and curves, by the parameters in their provenance."""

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
# Parameters that tell neither curves apart nor, as a rule, the points of a sweep.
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
    """The energies in one file, with the file's name and provenance."""

    name: str
    energies: SolverResult
    provenance: list[dict[str, Any]]

    @property
    def tags(self) -> dict[str, Any]:
        """The user's own parameters."""
        return tags_in(self.provenance)

    def parameters(self, only_stage: str | None = None) -> dict[str, Any]:
        """Return the parameters of all stages, or of one. A tag overrides any of its name."""
        stages = sorted(self.provenance, key=lambda stage: stage["stage"] == STAGE)
        return {
            key: tuple(value) if isinstance(value, list) else value
            for stage in stages
            if only_stage in (None, stage["stage"])
            for key, value in stage["parameters"].items()
        }


class Point(NamedTuple):
    """One energy at its place on the horizontal axis."""

    x: float | str
    row: Energy
    result: Result


class Panel(NamedTuple):
    """One pair of axes, with the points of each curve by its label."""

    title: str
    curves: dict[str, list[Point]]
    slope: float | None
    """β, if the panel is one boson model against its coupling."""


@dataclass(frozen=True)
class Sweep:
    """A figure of the quantity `y` against the parameter `x`."""

    x: str
    panels: list[Panel]
    is_bosons: bool
    y: str

    def words(self) -> str:
        """Return all of the user's text that the figure shows, to choose fonts for it."""
        rows = list(self.table())[1:]
        return " ".join([self.x, self.y, *(str(cell) for row in rows for cell in row[:3])])

    def table(self) -> Iterator[Sequence[object]]:
        """Yield a header, and then a row for each point."""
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
    """Sort the results into a figure against the parameter `x`, or else the one that varies.

    Each model gets a panel, and each backend or way of measuring gets a curve in it.
    """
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
    """Return the number of values of each parameter that has several."""
    values = defaultdict(set)
    for result in results:
        for key, value in result.parameters(stage).items():
            values[key].add(repr(value))
    return {key: len(seen) for key, seen in values.items() if len(seen) > 1}


def _choose_axis(results: list[Result], wanted: str | None) -> str:
    """Return the parameter for the horizontal axis: the one wanted, or else the one that varies.

    Tags are preferred to other parameters, then numbers to text, and then the one with most values.
    """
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
    """Return the values of these parameters, for a title or a legend."""
    parameters = result.parameters()
    return ", ".join(
        f"{parameters.get(key)} {key}" if key == "couplings" else f"{key} = {parameters.get(key)}"
        for key in keys
    )


def _name(row: Energy, asked: str | None = None) -> str:
    """Return the label of a row's curve. `asked` is the mitigation that the user chose.

    All runs with "auto" share one curve, whichever method each of them took.
    """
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
    """Return the points of one panel, sorted into curves by label."""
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
    # The exact energy that a VQE run records is drawn only where no diagonalization gives one.
    for (name, at), point in compared.items():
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
    """Return a key that sorts numbers within text by value, so that h2 comes before h10."""
    if not isinstance(x, str):
        return False, [x]
    words_and_numbers = re.split(r"(\d+(?:\.\d+)?)", x)
    return True, [float(part) if k % 2 else part for k, part in enumerate(words_and_numbers)]


def _slope(result: Result, x: str, y: str) -> float | None:
    """Return the first-order slope β, if this is the boson model's energy against its coupling."""
    parameters = result.parameters(_MODEL)
    if parameters and (x, y) == ("coupling", "energy"):
        with suppress(TypeError):  # a provenance that we did not write
            parameters.pop("per_mode", None)  # the slope is the vacuum's, whatever the cap
            return Bosons(**parameters).slope
    return None
