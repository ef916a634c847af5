"""Pauli rotations as gates, with as few CNOTs as a simple rule finds.

A rotation folds its string onto one qubit, the root, turns that, and unfolds. Each fold is one CNOT
between changes of basis. Neighbouring rotations that fold alike skip the unfolding in between, and
the roots are chosen so that they do.
"""

from collections.abc import Iterator, Sequence
from functools import lru_cache
from typing import NamedTuple, TypeAlias

import numpy as np

from pauli_cli.data.circuits import Circuit, Gate

Coupling: TypeAlias = tuple[tuple[int, int], ...] | None
"""A tree of the pairs of qubits that can share a CNOT; None if all can."""

_ANTICOMMUTING = {"X": "ZY", "Y": "ZX", "Z": "XY"}
_TO_CONTROL = {"Z": (), "X": ("h",), "Y": ("sdg", "h")}
_TO_TARGET = {"X": (), "Z": ("h",), "Y": ("sdg",)}
_INVERSE = {"h": "h", "s": "sdg", "sdg": "s"}

_Factor: TypeAlias = tuple[int, str]
_Fold: TypeAlias = tuple[_Factor, _Factor]
"""Applies either factor where the other is −1; it is its own inverse. CNOT is (Z, X). If L
anticommutes with the second factor's letter, it turns (first factor)·L into L, and back."""


class _Way(NamedTuple):
    folds: tuple[_Fold, ...]
    root: _Factor


_Path: TypeAlias = tuple[int, list[_Way]]
"""The CNOTs so far, and a way for each rotation."""


def cnots_by_support(num_qubits: int, coupling: Coupling) -> np.ndarray:
    """The CNOTs of one rotation by itself, for each mask of the qubits that it acts on."""
    support = np.arange(1 << num_qubits, dtype=np.uint32)
    weight = np.bitwise_count(support).astype(np.int16)
    if coupling is None:
        return 2 * np.maximum(weight - 1, 0)
    edges = np.zeros_like(weight)
    for a, b in coupling:
        side = sum(1 << qubit for qubit, _ in _outward(a, b, coupling))
        edges += (support & side != 0) & (support & side != support)
    # An idle qubit on the way takes a second fold.
    return np.where(support == 0, 0, 2 * (2 * edges + 1 - weight))


def synthesize(num_qubits: int, start: int, labels: Sequence[str], coupling: Coupling) -> Circuit:
    """The state of these rotations on the basis state `start`, up to a phase."""
    gates = [Gate("x", (qubit,)) for qubit in range(num_qubits) if start >> qubit & 1]
    bits = {qubit: start >> qubit & 1 for qubit in range(num_qubits)}  # while they are certain
    before = _Way((), (0, "Z"))
    for angle, way in enumerate(_cheapest_ways(labels, coupling)):
        for fold in _between(before.folds, way.folds):
            gates += _fold_gates(fold, bits)
        qubit, letter = way.root
        gates.append(Gate(f"r{letter.lower()}", (qubit,), angle))
        if letter != "Z":
            bits.pop(qubit, None)
        before = way
    for fold in reversed(before.folds):
        gates += _fold_gates(fold, bits)
    return Circuit(num_qubits, _without_inverse_pairs(gates))


def _cheapest_ways(labels: Sequence[str], coupling: Coupling) -> list[_Way]:
    """By dynamic programming over each rotation's ways."""
    if not labels:
        return []
    paths = [(0, [_Way((), (0, "Z"))])]
    turned: set[int] = set()
    for label in labels:
        paths = [_cheapest_to(way, paths, turned) for way in _ways(label, coupling)]
        turned |= {qubit for qubit, letter in enumerate(label[::-1]) if letter in "XY"}
    return min(paths, key=lambda each: each[0] + len(each[1][-1].folds))[1][1:]


def _cheapest_to(way: _Way, paths: list[_Path], turned: set[int]) -> _Path:
    costs = [cost + _cnots_between(path[-1], way, turned) for cost, path in paths]
    return min(costs), [*paths[costs.index(min(costs))][1], way]


def _cnots_between(before: _Way, after: _Way, turned: set[int]) -> int:
    folds = _between(before.folds, after.folds)
    return sum(all(letter != "Z" or q in turned for q, letter in fold) for fold in folds)


@lru_cache(1 << 16)
def _between(undone: tuple[_Fold, ...], done: tuple[_Fold, ...]) -> tuple[_Fold, ...]:
    """Unfolding and folding again, less the equal folds that can be moved next to each other."""
    folds = list(reversed(undone))
    for fold in done:
        if fold in folds:
            place = folds.index(fold)
            if all(_commute(fold, other) for other in folds[place + 1 :]):
                del folds[place]
                continue
        folds.append(fold)
    return tuple(folds)


def _commute(one: _Fold, other: _Fold) -> bool:
    return all(a != b or first == second for a, first in one for b, second in other)


@lru_cache(1 << 10)
def _ways(label: str, coupling: Coupling) -> list[_Way]:
    letters = {qubit: letter for qubit, letter in enumerate(label[::-1]) if letter != "I"}
    ways = []
    for root in letters:
        tree = coupling or tuple((root, qubit) for qubit in letters if qubit != root)
        for style in 0, 1:
            left, folds = dict(letters), []
            for qubit, parent in reversed(list(_outward(root, -1, tree))[1:]):
                if qubit not in left:
                    continue
                letter = left.pop(qubit)
                if parent not in left:  # the string is first extended to the idle qubit
                    left[parent] = "XZ"[style]
                    folds.append(((parent, left[parent]), (qubit, _ANTICOMMUTING[letter][style])))
                folds.append(((qubit, letter), (parent, _ANTICOMMUTING[left[parent]][style])))
            ordered = tuple((min(fold), max(fold)) for fold in folds)
            ways.append(_Way(ordered, (root, letters[root])))
    return ways


def _outward(
    qubit: int, parent: int, tree: tuple[tuple[int, int], ...]
) -> Iterator[tuple[int, int]]:
    """Each qubit on this side of `parent`, with the neighbour that leads back; parents first."""
    yield qubit, parent
    for pair in tree:
        if qubit in pair and parent not in pair:
            yield from _outward(sum(pair) - qubit, qubit, tree)


def _fold_gates(fold: _Fold, bits: dict[int, int]) -> list[Gate]:
    """`bits` is kept up to date. A control whose value is certain needs no CNOT."""
    for (control, basis), (target, letter) in fold, fold[::-1]:
        if basis == "Z" and control in bits:
            if not bits[control]:
                return []
            if target in bits and letter != "Z":
                bits[target] ^= 1
            return [Gate(letter.lower(), (target,))]

    def changes(order: _Fold) -> list[Gate]:
        (control, basis), (target, letter) = order
        into = [Gate(name, (control,)) for name in _TO_CONTROL[basis]]
        return into + [Gate(name, (target,)) for name in _TO_TARGET[letter]]

    fold = min(fold, (fold[1], fold[0]), key=lambda order: len(changes(order)))
    for qubit, _ in fold:
        bits.pop(qubit, None)
    back = [gate._replace(name=_INVERSE[gate.name]) for gate in reversed(changes(fold))]
    return [*changes(fold), Gate("cx", (fold[0][0], fold[1][0])), *back]


def _without_inverse_pairs(gates: list[Gate]) -> list[Gate]:
    kept: dict[int, Gate] = {}
    on_wire: dict[int, list[int]] = {}
    for number, gate in enumerate(gates):
        wires = [on_wire.setdefault(qubit, []) for qubit in gate.qubits]
        if wires[0] and kept[wires[0][-1]].name == _INVERSE.get(gate.name):
            del kept[wires[0].pop()]
            continue
        kept[number] = gate
        for wire in wires:
            wire.append(number)
    return list(kept.values())
