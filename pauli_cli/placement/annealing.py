"""Simulated annealing of the rows' bit strings. `native/call_anneal.cpp` makes the moves.

A move swaps the strings of two rows. Each chain of moves is cooled in up to three stages:

1. By pattern: gather the entries in few XOR classes. Their magnitudes are replaced by the square
   roots, as small entries would otherwise settle at a far lower temperature than large ones.
2. By magnitude: the same with the true entries. The cost, the sum of the classes' 2-norms, is an
   estimate of the terms' 1-norm.
3. By terms, on few qubits only: lower the true 1-norm and the number of terms.

Positions that are good already, such as a mesh's, are only refined. That is the first stage alone,
from a temperature low enough to keep their overall order while single rows find better strings.

The seeds and the number of moves depend on the matrix alone, so the result is repeatable.
"""

import math
from functools import partial
from typing import NamedTuple

import numpy as np

from pauli_cli.data.arrays import sum_repeats
from pauli_cli.data.matrices import Entries
from pauli_cli.runtime import kernels, progress
from pauli_cli.runtime.threads import map_on_threads

MOST_QUBITS = 12
MOST_ENTRIES_A_ROW = 128
_MOST_QUBITS_BY_TERMS = 10  # that stage holds all 4^Q coefficients
_LARGEST_ENTRY = 1 << 15  # as an integer, so that the 1-norm of a class fits 32 bits
_ROUND_OFF = 1e-12  # entries below this fraction of the largest are ignored

_CHAINS = 4
_TEMPERATURES = 16  # in each stage
_MOST_MOVES_A_PAIR = 200  # for each pair of strings, so that a small matrix is done sooner
_OVERHEAD_OF_A_MOVE = 4  # as a number of edges
_OVERHEAD_OF_A_CLASS = 64  # as a number of coefficients

_EFFORT_TO_REFINE = 1.2e8
_MOST_MOVES_A_ROW = 2500  # refining tries about this many moves for each row, at the most
_BELOW_MELTING = 0.75  # refining starts at this temperature, divided by √(edges in a class)
_COOLING = 5  # its first temperature over its last


class _Graph(NamedTuple):
    """A real matrix with integer entries, as adjacency lists.

    Row i has the edges from `starts[i]` up to `starts[i + 1]`. The edge to its neighbour j has
    A[i, j] in `forward`, and A[j, i] in `backward`.
    """

    starts: np.ndarray
    neighbours: np.ndarray
    forward: np.ndarray
    backward: np.ndarray
    diagonal: np.ndarray


class _Stage(NamedTuple):
    """A cooling schedule and its cost function. All but `effort` is in units of a typical entry."""

    effort: float
    """How many edges, or coefficients, one chain may update."""
    hottest: float
    coldest: float
    class_price: float = 0.0
    """Added to the estimated cost for each XOR class that is not empty."""
    leniency: float = 0.0
    """How far a move may fail on the estimated cost, and still be tried on the true one."""
    term_price: float = 0.0
    """Added to the true cost for every 2^Q terms. With 0, the true cost is not computed."""


_BY_PATTERN = _Stage(5.5e7, 0.6, 0.2)
_BY_MAGNITUDE = _Stage(2.5e7, 0.4, 0.04)
_BY_TERMS = _Stage(1.2e9, 0.05, 0.005, class_price=0.5, leniency=0.3, term_price=0.5)


def search(entries: Entries, num_qubits: int, threads: int) -> list[np.ndarray]:
    """Return each chain's permutation of a padded matrix's strings, for the caller to judge."""
    graph = _as_graph(entries, 1 << num_qubits)
    if not len(graph.neighbours):
        return []
    stages = [(_pattern(graph), _BY_PATTERN), (graph, _BY_MAGNITUDE)]
    if num_qubits <= _MOST_QUBITS_BY_TERMS:
        stages.append((graph, _BY_TERMS))
    chains = [np.arange(1 << num_qubits) for _ in range(_CHAINS)]
    _cool(chains, stages, threads)
    return chains


def refine(
    entries: Entries, starts: list[np.ndarray], num_qubits: int, threads: int
) -> list[np.ndarray]:
    """Return better bit strings for the rows of an unpadded matrix, one list for each start.

    A class of m edges costs about √m, so moving one edge changes the cost by about 1/√m. A
    temperature above that would destroy the start's order, so the first is scaled by 1/√m, for the
    mean m of the first start's classes.
    """
    n, size = len(starts[0]), 1 << num_qubits
    graph = _pattern(_as_graph(entries, size))
    edges = len(graph.neighbours)
    if not edges:
        return starts
    classes = np.count_nonzero(np.bincount(starts[0][entries.row] ^ starts[0][entries.col]))
    hottest = _BELOW_MELTING * math.sqrt(2 * classes / edges)
    effort = min(_EFFORT_TO_REFINE, _MOST_MOVES_A_ROW * (edges + _OVERHEAD_OF_A_MOVE * n))
    chains = [np.concatenate([rows, np.delete(np.arange(size), rows)]) for rows in starts]
    _cool(chains, [(graph, _Stage(effort, hottest, hottest / _COOLING, class_price=1))], threads)
    return [chain[:n] for chain in chains]


def _pattern(graph: _Graph) -> _Graph:
    """Return the graph with the weight √(|A[i, j]| + |A[j, i]|), rescaled, both ways on each edge.

    The root evens out the sizes, so that the cost depends mostly on where the entries are.
    """
    magnitudes = np.abs(graph.forward) + np.abs(graph.backward)
    roots = np.rint(np.sqrt(_LARGEST_ENTRY * magnitudes)).astype(np.int64)
    return graph._replace(forward=roots, backward=roots)


def _cool(chains: list[np.ndarray], stages: list[tuple[_Graph, _Stage]], threads: int) -> None:
    """Take each chain's positions through the stages, in place."""
    steps = [partial(_run_step, *stage, step) for stage in stages for step in range(_TEMPERATURES)]
    for number, run_step in enumerate(progress.tracked(steps, "Placing", len(steps))):
        seeded_chains = enumerate(chains, number * len(chains))
        list(map_on_threads(run_step, seeded_chains, min(threads, len(chains))))


def _run_step(graph: _Graph, stage: _Stage, step: int, chain: tuple[int, np.ndarray]) -> None:
    """Make the moves of one temperature. They change the chain's positions in place."""
    seed, positions = chain
    size = len(positions)
    mean_degree = len(graph.neighbours) / np.count_nonzero(np.diff(graph.starts))
    work_an_edge = size + _OVERHEAD_OF_A_CLASS if stage.term_price else 1
    work_a_move = (mean_degree + _OVERHEAD_OF_A_MOVE) * work_an_edge
    moves = int(min(stage.effort / work_a_move, _MOST_MOVES_A_PAIR * size**2)) // _TEMPERATURES
    typical_entry = float(np.sqrt(np.mean(graph.forward**2 + graph.backward**2) / 2))
    temperature = stage.hottest * (stage.coldest / stage.hottest) ** (step / (_TEMPERATURES - 1))
    settings = temperature, stage.class_price, stage.leniency, stage.term_price / size
    scaled = (typical_entry * each for each in settings)
    kernels.native.anneal(*graph, positions, moves, seed, *scaled)


def _as_graph(entries: Entries, size: int) -> _Graph:
    """Return the graph of Re A + Im A, with its entries scaled and rounded to integers.

    That matrix is real, and its terms have the magnitudes of A's if A is Hermitian or real.
    """
    row, col, data = entries
    data = data / max(np.abs(data.real).max(), np.abs(data.imag).max())
    values, is_diagonal = data.real + data.imag, row == col
    diagonal = np.bincount(row[is_diagonal], values[is_diagonal], size).astype(float)
    diagonal -= np.median(diagonal)  # this changes only the identity's coefficient
    row, col, values = Entries(row, col, values).where(~is_diagonal & (np.abs(data) > _ROUND_OFF))
    scale = _LARGEST_ENTRY / max(np.abs(diagonal).max(), np.abs(values).max(initial=_ROUND_OFF))
    integers = np.copysign(np.maximum(1, np.rint(scale * np.abs(values))), values).astype(np.int64)
    both_ways = np.concatenate([row * size + col, col * size + row])
    zeros = np.zeros_like(integers)
    edges, forward = sum_repeats(both_ways, np.concatenate([integers, zeros]))
    _, backward = sum_repeats(both_ways, np.concatenate([zeros, integers]))
    starts = np.searchsorted(edges, np.arange(size + 1) * size)
    return _Graph(starts, edges % size, forward, backward, np.rint(scale * diagonal).astype("i8"))
