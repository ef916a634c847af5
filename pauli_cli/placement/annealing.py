"""A search for positions with few and small terms; `native/call_anneal.cpp` makes the moves.

A chain lines the entries up in few XOR classes, first by their pattern more than their sizes, since
small entries would otherwise settle long after large ones. On few enough qubits it finishes on the
true 1-norm and number of terms. Chains, seeds and moves are fixed by the matrix alone.
"""

from functools import partial
from typing import NamedTuple

import numpy as np

from pauli_cli.data.arrays import sum_repeats
from pauli_cli.data.matrices import Entries
from pauli_cli.runtime import kernels, progress
from pauli_cli.runtime.threads import map_on_threads

MOST_QUBITS = 12
MOST_ENTRIES_A_ROW = 128
_MOST_QUBITS_TO_FINISH = 10  # it holds all 4^Q coefficients
_LARGEST_ENTRY = 1 << 15  # so that the 1-norm of a class fits 32 bits
_ROUND_OFF = 1e-12  # of the largest entry; smaller ones are not structure
_ROUNDS = 16

_CHAINS = 4
_MOST_MOVES_A_PAIR = 200  # of strings, so that a small matrix is done sooner
_COST_OF_A_MOVE = 4  # apart from its links, in links
_COST_OF_A_CLASS = 64  # apart from its coefficients, in coefficients


class _Graph(NamedTuple):
    """Each row's links to other rows, with the entries both ways as integers."""

    starts: np.ndarray
    neighbours: np.ndarray
    forward: np.ndarray
    backward: np.ndarray
    diagonal: np.ndarray


class _Stage(NamedTuple):
    """Temperatures, prices and the leniency are in units of a typical entry."""

    effort: float
    """Of a chain, in links or coefficients visited."""
    hottest: float
    coldest: float
    class_price: float = 0.0
    leniency: float = 0.0
    term_price: float = 0.0
    """For all the 2^Q terms that a class can hold."""


_BY_PATTERN = _Stage(5.5e7, 0.6, 0.2)
_BY_SIZE = _Stage(2.5e7, 0.4, 0.04)
_BY_TERMS = _Stage(1.2e9, 0.05, 0.005, class_price=0.5, leniency=0.3, term_price=0.5)


def search(entries: Entries, num_qubits: int, threads: int) -> list[np.ndarray]:
    """Permutations of the strings of a padded matrix, for the caller to judge."""
    graph = _as_graph(entries, 1 << num_qubits)
    if not len(graph.neighbours):
        return []
    sizes = np.abs(graph.forward) + np.abs(graph.backward)
    softened = np.rint(np.sqrt(_LARGEST_ENTRY * sizes)).astype(np.int64)
    stages = [(graph._replace(forward=softened, backward=softened), _BY_PATTERN), (graph, _BY_SIZE)]
    if num_qubits <= _MOST_QUBITS_TO_FINISH:
        stages.append((graph, _BY_TERMS))
    chains = [np.arange(1 << num_qubits) for _ in range(_CHAINS)]
    rounds = [(*stage, step / (_ROUNDS - 1)) for stage in stages for step in range(_ROUNDS)]
    for number, each in enumerate(progress.tracked(rounds, "Placing", len(rounds))):
        seeded = enumerate(chains, number * _CHAINS)
        list(map_on_threads(partial(_run_round, *each), seeded, min(threads, _CHAINS)))
    return chains


def _run_round(graph: _Graph, stage: _Stage, cooled: float, chain: tuple[int, np.ndarray]) -> None:
    (seed, positions), size = chain, len(graph.diagonal)
    degree = len(graph.neighbours) / np.count_nonzero(np.diff(graph.starts))
    cost = (degree + _COST_OF_A_MOVE) * (size + _COST_OF_A_CLASS if stage.term_price else 1)
    moves = int(min(stage.effort / cost, _MOST_MOVES_A_PAIR * size**2)) // _ROUNDS
    unit = float(np.sqrt(np.mean(graph.forward**2 + graph.backward**2) / 2))
    temperature = stage.hottest * (stage.coldest / stage.hottest) ** cooled
    settings = temperature, stage.class_price, stage.leniency, stage.term_price / size
    kernels.native.anneal(*graph, positions, moves, seed, *(unit * each for each in settings))


def _as_graph(entries: Entries, size: int) -> _Graph:
    """Re A + Im A is real, and for a Hermitian or a real A its terms have the same sizes."""
    row, col, data = entries
    data = data / max(np.abs(data.real).max(), np.abs(data.imag).max())
    values, is_diagonal = data.real + data.imag, row == col
    diagonal = np.bincount(row[is_diagonal], values[is_diagonal], size).astype(float)
    diagonal -= np.median(diagonal)  # which changes the identity's coefficient alone
    row, col, values = Entries(row, col, values).where(~is_diagonal & (np.abs(data) > _ROUND_OFF))
    scale = _LARGEST_ENTRY / max(np.abs(diagonal).max(), np.abs(values).max(initial=_ROUND_OFF))
    whole = np.copysign(np.maximum(1, np.rint(scale * np.abs(values))), values).astype(np.int64)
    keys, zeros = np.concatenate([row * size + col, col * size + row]), np.zeros_like(whole)
    links, forward = sum_repeats(keys, np.concatenate([whole, zeros]))
    _, backward = sum_repeats(keys, np.concatenate([zeros, whole]))
    starts = np.searchsorted(links, np.arange(size + 1) * size)
    return _Graph(starts, links % size, forward, backward, np.rint(scale * diagonal).astype("i8"))
