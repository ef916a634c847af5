"""Pauli rotations as gates, with as few CNOTs as a simple rule finds.

A rotation is a ladder of steps that reduces its string to one qubit, the root, then a rotation of
the root, and then the ladder in reverse. Each step is one CNOT between changes of basis. Equal
steps of neighbouring rotations cancel, and the roots are chosen so that many do.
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
_Step: TypeAlias = tuple[_Factor, _Factor]
"""A generalized CNOT, which applies either (qubit, letter) where the other is −1. The usual CNOT
is (Z, X). It is its own inverse. If L anticommutes with the second letter, it turns (first)·L into
L, and back."""


class _Ladder(NamedTuple):
    steps: tuple[_Step, ...]
    root: _Factor


_Path: TypeAlias = tuple[int, list[_Ladder]]
"""The CNOTs so far, and a ladder for each rotation."""


def cnots_by_support(num_qubits: int, coupling: Coupling) -> np.ndarray:
    """Return the CNOTs of one rotation by itself, for each mask of the qubits that it acts on."""
    support = np.arange(1 << num_qubits, dtype=np.uint32)
    weight = np.bitwise_count(support).astype(np.int16)
    if coupling is None:
        return 2 * np.maximum(weight - 1, 0)
    edges = np.zeros_like(weight)
    for a, b in coupling:
        side = sum(1 << qubit for qubit, _ in _outward(a, b, coupling))
        on_this_side = support & side
        edges += (on_this_side != 0) & (on_this_side != support)
    # An idle qubit between two others takes a second step.
    return np.where(support == 0, 0, 2 * (2 * edges + 1 - weight))


def synthesize(num_qubits: int, start: int, labels: Sequence[str], coupling: Coupling) -> Circuit:
    """Return gates for these rotations on the basis state `start`, up to a global phase."""
    bits = {qubit: (start >> qubit) & 1 for qubit in range(num_qubits)}  # while they are known
    gates = [Gate("x", (qubit,)) for qubit, bit in bits.items() if bit]
    before = _Ladder((), (0, "Z"))
    for angle, ladder in enumerate(_cheapest_ladders(labels, coupling)):
        for step in _between(before.steps, ladder.steps):
            gates += _step_gates(step, bits)
        qubit, letter = ladder.root
        gates.append(Gate(f"r{letter.lower()}", (qubit,), angle))
        if letter != "Z":
            bits.pop(qubit, None)
        before = ladder
    for step in reversed(before.steps):
        gates += _step_gates(step, bits)
    return Circuit(num_qubits, _without_inverse_pairs(gates))


def _cheapest_ladders(labels: Sequence[str], coupling: Coupling) -> list[_Ladder]:
    """Choose a ladder for each rotation, by dynamic programming over the CNOTs between them."""
    if not labels:
        return []
    paths = [(0, [_Ladder((), (0, "Z"))])]
    turned: set[int] = set()
    for label in labels:
        paths = [_cheapest_to(ladder, paths, turned) for ladder in _ladders(label, coupling)]
        turned |= {qubit for qubit, letter in enumerate(label[::-1]) if letter in "XY"}
    return min(paths, key=lambda each: each[0] + len(each[1][-1].steps))[1][1:]


def _cheapest_to(ladder: _Ladder, paths: list[_Path], turned: set[int]) -> _Path:
    costs = [cost + _cnots_between(path[-1], ladder, turned) for cost, path in paths]
    return min(costs), [*paths[costs.index(min(costs))][1], ladder]


def _cnots_between(before: _Ladder, after: _Ladder, turned: set[int]) -> int:
    steps = _between(before.steps, after.steps)
    return sum(all(letter != "Z" or q in turned for q, letter in step) for step in steps)


@lru_cache(1 << 16)
def _between(undone: tuple[_Step, ...], done: tuple[_Step, ...]) -> tuple[_Step, ...]:
    """Return one ladder undone and the next done, less the equal steps that can be made to meet."""
    steps = list(reversed(undone))
    for step in done:
        if step in steps:
            place = steps.index(step)
            if all(_commute(step, other) for other in steps[place + 1 :]):
                del steps[place]
                continue
        steps.append(step)
    return tuple(steps)


def _commute(one: _Step, other: _Step) -> bool:
    return all(a != b or first == second for a, first in one for b, second in other)


@lru_cache(1 << 10)
def _ladders(label: str, coupling: Coupling) -> list[_Ladder]:
    """Return the candidate ladders of a string: two for each root."""
    letters = {qubit: letter for qubit, letter in enumerate(label[::-1]) if letter != "I"}
    ways = []
    for root in letters:
        tree = coupling or tuple((root, qubit) for qubit in letters if qubit != root)
        for style in 0, 1:
            left, steps = dict(letters), []
            for qubit, parent in reversed(list(_outward(root, -1, tree))[1:]):
                if qubit not in left:
                    continue
                letter = left.pop(qubit)
                if parent not in left:  # the string is first extended to the idle qubit
                    left[parent] = "XZ"[style]
                    steps.append(((parent, left[parent]), (qubit, _ANTICOMMUTING[letter][style])))
                steps.append(((qubit, letter), (parent, _ANTICOMMUTING[left[parent]][style])))
            ordered = tuple((min(step), max(step)) for step in steps)
            ways.append(_Ladder(ordered, (root, letters[root])))
    return ways


def _outward(
    qubit: int, parent: int, tree: tuple[tuple[int, int], ...]
) -> Iterator[tuple[int, int]]:
    """Yield each qubit on this side of `parent`, with its own parent. Parents come first."""
    yield qubit, parent
    for pair in tree:
        if qubit in pair and parent not in pair:
            yield from _outward(sum(pair) - qubit, qubit, tree)


def _step_gates(step: _Step, bits: dict[int, int]) -> list[Gate]:
    """Return a step's gates, and update `bits`, the qubits whose value is still known.

    A control with a known value needs no CNOT.
    """
    for (control, basis), (target, letter) in step, step[::-1]:
        if basis == "Z" and control in bits:
            if not bits[control]:
                return []
            if target in bits and letter != "Z":
                bits[target] ^= 1
            return [Gate(letter.lower(), (target,))]

    def changes(order: _Step) -> list[Gate]:
        (control, basis), (target, letter) = order
        into = [Gate(name, (control,)) for name in _TO_CONTROL[basis]]
        return into + [Gate(name, (target,)) for name in _TO_TARGET[letter]]

    step = min(step, (step[1], step[0]), key=lambda order: len(changes(order)))
    for qubit, _ in step:
        bits.pop(qubit, None)
    back = [gate._replace(name=_INVERSE[gate.name]) for gate in reversed(changes(step))]
    return [*changes(step), Gate("cx", (step[0][0], step[1][0])), *back]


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
