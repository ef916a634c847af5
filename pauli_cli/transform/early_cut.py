"""A cut where the coefficients are made, so that the terms that it drops are never stored.

Each slice is surveyed while it is in cache, and gives up only the terms above a floor. The floor
is estimated from the terms seen so far. A slice whose terms were not held back then, for want of
room or because the estimate was too high, is made again once the floor is known.
"""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np

from pauli_cli.core import progress
from pauli_cli.core.arrays import CHUNK, Array, spans
from pauli_cli.core.magnitudes import Magnitudes, positions_within, survey
from pauli_cli.core.operators import Chunk, Survey
from pauli_cli.transform.cut import Cut
from pauli_cli.transform.dtype_guess import DtypeGuess
from pauli_cli.transform.kernel_calls import MIN_TILE_BITS, Workspace
from pauli_cli.transform.kernel_types import Norms
from pauli_cli.transform.slices import DenseTransform, Executor

_MANY = 1 / 8


@dataclass(frozen=True)
class Candidates:
    """One slice's terms from `floor` up, by index. The arrays may lie in a file."""

    classes: range
    norms: Norms
    magnitudes: Magnitudes
    floor: float
    indices: Array
    values: Array

    @property
    def nbytes(self) -> int:
        return len(self.values) * (8 + self.values.dtype.itemsize)

    def covers(self, floor: float) -> bool:
        return self.floor <= floor or self.magnitudes.ceiling <= floor

    def emptied(self) -> "Candidates":
        return replace(
            self, floor=math.inf, indices=self.indices[:0].copy(), values=self.values[:0].copy()
        )


class _Request(NamedTuple):
    classes: range
    floor: float


def sift(
    transform: DenseTransform,
    cut: Cut,
    execute: Executor,
    guess: DtypeGuess,
    room: int,
    earlier: Sequence[Candidates] = (),
    store: Callable[[Candidates], Candidates] = lambda candidates: candidates,
) -> Survey:
    """`room` is the bytes of terms to store that may yet be dropped."""
    tasks, found = transform.tasks(), {each.classes: each for each in earlier}
    total, stored = Magnitudes(), sum(each.nbytes for each in earlier)
    for each in found.values():
        guess.observe(each.norms, transform.entries)
        total += each.magnitudes

    def run(requests: Iterable[_Request], count: int, own_cut: Cut) -> Iterator[Candidates]:
        step = partial(_candidates_of, own_cut, guess.dtype)
        with closing(execute(transform, step, None, requests)) as results:
            yield from progress.tracked(results, "Transforming", count)

    def floor_so_far() -> float:
        if stored > room and not cut.floor_is_known:
            return math.inf
        return cut.likely_floor(total, len(found) / len(tasks))

    todo = [classes for classes in tasks if classes not in found]
    for each in run((_Request(classes, floor_so_far()) for classes in todo), len(todo), cut):
        guess.observe(each.norms, transform.entries)
        total, stored = total + each.magnitudes, stored + each.nbytes
        found[each.classes] = store(
            each if cut.floor_is_known or stored <= room else each.emptied()
        )
    guess.confirm()

    least = cut.floor(total, complete=True)
    again = [_Request(classes, least) for classes, each in found.items() if not each.covers(least)]
    # Among very many equal terms, far more may reach the floor than max_terms keeps.
    if not cut.max_terms or total.count_from(least) * 24 <= max(room, 48 * cut.max_terms):
        for each in run(again, len(again), Cut()):
            found[each.classes] = store(each)

    def between(floor: float, ceiling: float) -> Iterator[Chunk]:
        reaching = [each for each in found.values() if each.magnitudes.ceiling > floor]
        held = [each for each in reaching if each.covers(floor)]
        step = min(CHUNK, max(1024, room // 64 // max(1, len(held))))
        streams = [_pieces(each, floor, ceiling, step) for each in held]
        yield from _in_order(streams, transform.tiling.tile_bits, guess.dtype)
        missing = [_Request(each.classes, floor) for each in reaching if not each.covers(floor)]
        for each in run(missing, len(missing), Cut()) if missing else ():
            yield from (chunk for chunk, _ in _pieces(each, floor, ceiling, CHUNK))

    return Survey(total, between)


def keeps_many(transform: DenseTransform, cut: Cut) -> bool:
    """A guess from three narrow slices. If so, storing all terms is quicker than merging slices."""
    num_qubits, workspace = transform.tiling.num_qubits, Workspace()
    narrow = transform.with_tile_bits(min(num_qubits, MIN_TILE_BITS))
    tasks = narrow.tasks()

    def share(classes: range) -> float:
        values = narrow.run_in_buffer(np.dtype(complex), classes, workspace)[0]
        seen = Magnitudes.of(values)
        if seen.ceiling == math.inf:  # the transform will say why
            return 0.0
        return seen.count_from(cut.likely_floor(seen, 1 / len(tasks))) / values.size

    samples = tasks[len(tasks) // 3], tasks[-1], tasks[0]
    return (cut.max_terms or math.inf) > _MANY * 4**num_qubits and all(
        share(each) > _MANY for each in samples
    )


def _candidates_of(
    cut: Cut,
    dtype: np.dtype,
    transform: DenseTransform,
    _: None,
    request: _Request,
    workspace: Workspace,
) -> Candidates:
    results, norms = transform.run_in_buffer(dtype, request.classes, workspace)
    values = results.reshape(-1)
    # Until the slices before it give a floor, a slice finds its own.
    known = 0 < request.floor < math.inf
    magnitudes, positions = survey(values, request.floor if known else None)
    share = len(request.classes) / (1 << transform.tiling.num_qubits)
    floor = request.floor or cut.likely_floor(magnitudes, share)
    if not known and floor < magnitudes.ceiling:
        positions = positions_within(values, floor)
    shift = 2 * transform.tiling.tile_bits
    runs = transform.runs(request.classes) << shift
    indices = runs[positions >> shift] | (positions & (1 << shift) - 1).view(np.uint64)
    return Candidates(request.classes, norms, magnitudes, floor, indices, values.take(positions))


def _in_order(
    streams: list[Iterator[tuple[Chunk, bool]]], tile_bits: int, dtype: np.dtype
) -> Iterator[Chunk]:
    """Merge the slices by index, a piece of each at a time."""
    heads = [(head, stream) for stream in streams if (head := next(stream, None))]
    while heads:
        limit = min(
            (chunk.indices[-1] for (chunk, is_last), _ in heads if not is_last), default=None
        )
        ready, waiting = [], []
        for (chunk, is_last), stream in heads:
            split = (
                len(chunk.indices)
                if limit is None
                else int(np.searchsorted(chunk.indices, limit, "right"))
            )
            ready.append(Chunk(chunk.indices[:split], chunk.values[:split]))
            rest = Chunk(chunk.indices[split:], chunk.values[split:])
            if head := (rest, is_last) if len(rest.values) else next(stream, None):
                waiting.append((head, stream))
        heads = waiting
        yield _by_tile(Chunk.join(ready, dtype), tile_bits)


def _pieces(
    candidates: Candidates, floor: float, ceiling: float, step: int
) -> Iterator[tuple[Chunk, bool]]:
    """The pieces that have a term in this range, and whether each is the slice's last."""
    count = len(candidates.values)
    for span in spans(count, step):
        chunk = Chunk(candidates.indices[span], candidates.values[span])
        if floor > candidates.floor or ceiling < math.inf:
            chunk = chunk.where(positions_within(chunk.values, floor, ceiling))
        if len(chunk.values):
            yield chunk, span.stop == count


def _by_tile(chunk: Chunk, tile_bits: int) -> Chunk:
    """Each tile's terms are in order already and stand together, so only whole runs move."""
    tiles = chunk.indices >> 2 * tile_bits
    starts = np.append(0, np.flatnonzero(tiles[1:] != tiles[:-1]) + 1)
    order = np.argsort(tiles[starts])
    lengths = np.diff(starts, append=len(tiles))[order]
    shifts = starts[order] - (np.cumsum(lengths) - lengths)
    return chunk.where(np.arange(len(tiles)) + np.repeat(shifts, lengths))


def survey_array(values: np.ndarray) -> Survey:
    """The same for all coefficients of an operator so small that they may as well be stored."""

    def between(floor: float, ceiling: float) -> list[Chunk]:
        positions = positions_within(values, floor, ceiling)
        return [Chunk(positions.view(np.uint64), values.take(positions))]

    return Survey(Magnitudes.of(values), between)


def survey_stream(chunks: Callable[[], Iterable[Chunk]], cut: Cut, room: int) -> Survey:
    """The same for terms that come in their order, as those of a sparse matrix do."""
    total, held, size = Magnitudes(), [], 0
    for chunk in chunks():
        total += Magnitudes.of(chunk.values)
        if size <= room:
            held.append(
                chunk.where(positions_within(chunk.values, cut.floor(total, complete=False)))
            )
            size += held[-1].indices.nbytes + held[-1].values.nbytes
    if size > room:
        held.clear()

    def between(floor: float, ceiling: float) -> Iterator[Chunk]:
        complete = size <= room and floor >= cut.floor(total, complete=False)
        return (
            chunk.where(positions_within(chunk.values, floor, ceiling))
            for chunk in (held if complete else chunks())
        )

    return Survey(total, between)
