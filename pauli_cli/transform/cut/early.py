"""A cut where the coefficients are made, so that the terms that it drops are never stored.

Each slice is surveyed while it is in cache, and gives up only the terms above a floor. The floor
is estimated from the terms seen so far. A slice whose terms were not held back then, for want of
room or because the estimate was too high, is made again once the floor is known.
"""

import math
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from typing import NamedTuple

import numpy as np

from pauli_cli.data.arrays import CHUNK, spans
from pauli_cli.data.expansions import Chunk, Survey
from pauli_cli.data.magnitudes import Magnitudes, select, survey
from pauli_cli.transform.cut.rules import Cut
from pauli_cli.transform.dense.executors import Executor, with_progress
from pauli_cli.transform.dense.slices import Candidates, DenseTransform
from pauli_cli.transform.dtype_guess import DtypeGuess
from pauli_cli.transform.kernel.kernel_calls import MIN_TILE_BITS, Workspace

_LAST_INDEX = np.uint64(2**64 - 1)
_BYTES_A_TERM = 24  # a complex coefficient and its index
_LEAST_PIECE = 1024  # terms of a slice that are merged at a time
_BYTES_A_MERGED_TERM = 64


class OpenLog(NamedTuple):
    """Where each slice's terms wait until the cut's floor is known."""

    finished: list[Candidates]
    """The slices that an interrupted run has left in it."""
    record: Callable[[Candidates], Candidates]
    """Adds a slice, and returns it with its terms where they are now kept."""


class _Request(NamedTuple):
    classes: range
    floor: float


def survey_slices(
    source: DenseTransform, executor: Executor, cut: Cut, guess: DtypeGuess, log: OpenLog, room: int
) -> Survey:
    """Transform every slice, and return the histogram of all terms with a way to the large ones.

    The log holds about `room` bytes of terms at the most, unless all of them are known to stay.
    """
    finished = log.finished
    todo, found = source.remaining(finished, guess), {each.classes: each for each in finished}
    total = sum((each.magnitudes for each in found.values()), Magnitudes())
    stored, slices = sum(each.nbytes for each in finished), len(source.tasks())

    def floor_so_far() -> float:
        if stored > room and not cut.floor_is_known:
            return math.inf
        return cut.likely_floor(total, len(found) / slices)

    def again(parts: list[Candidates], floor: float) -> Iterator[Candidates]:
        """Transform again the slices that do not hold all their terms from the floor up."""
        requests = [_Request(each.classes, floor) for each in parts if not each.covers(floor)]
        if requests:
            step = partial(_candidates_of, Cut(), guess.dtype)
            yield from with_progress(executor.run(source, step, None, requests), len(requests))

    requests = (_Request(classes, floor_so_far()) for classes in todo)
    step = partial(_candidates_of, cut, guess.dtype)
    results = executor.run(source, step, None, requests)
    for each in with_progress(results, len(todo), partial(source.observe, guess)):
        total, stored = total + each.magnitudes, stored + each.nbytes
        has_room = cut.floor_is_known or stored <= room
        found[each.classes] = log.record(each if has_room else each.emptied())
    guess.confirm()

    # Among very many equal terms, far more may reach the floor than max_terms keeps.
    least = cut.floor(total, complete=True)
    most_terms = max(room // _BYTES_A_TERM, 2 * cut.max_terms) if cut.max_terms else math.inf
    if total.count_from(least) <= most_terms:
        for each in again(list(found.values()), least):
            found[each.classes] = log.record(each)

    def between(floor: float, ceiling: float) -> Iterator[Chunk]:
        reaching = [each for each in found.values() if each.magnitudes.ceiling > floor]
        held = [each for each in reaching if each.covers(floor)]
        piece = min(CHUNK, max(_LEAST_PIECE, room // _BYTES_A_MERGED_TERM // max(1, len(held))))
        streams = [_pieces(each, floor, ceiling, piece) for each in held]
        yield from _in_order(streams, source.tiling.tile_bits, guess.dtype)
        for each in again(reaching, floor):
            yield from (chunk for chunk, _ in _pieces(each, floor, ceiling, CHUNK))

    return Survey(total, between)


def keeps_more_than(share_of_terms: float, transform: DenseTransform, cut: Cut) -> bool:
    """Guess, from three narrow slices, whether the cut keeps more than this share of all terms."""
    num_qubits, workspace = transform.tiling.num_qubits, Workspace()
    narrow = transform.with_tile_bits(min(num_qubits, MIN_TILE_BITS))
    tasks = narrow.tasks()

    def share(classes: range) -> float:
        values = narrow.run_in_buffer(np.dtype(complex), classes, workspace)[0]
        seen = Magnitudes.of(values)
        if seen.ceiling == math.inf:  # the transform will say why
            return 0.0
        return seen.count_from(cut.likely_floor(seen, 1 / len(tasks))) / values.size

    if cut.max_terms and cut.max_terms <= share_of_terms * 4**num_qubits:
        return False
    return all(
        share(each) > share_of_terms for each in (tasks[len(tasks) // 3], tasks[-1], tasks[0])
    )


def _candidates_of(
    cut: Cut,
    dtype: np.dtype,
    transform: DenseTransform,
    _: None,
    request: _Request,
    workspace: Workspace,
) -> Candidates:
    """Transform one slice, and return its histogram and its terms from the floor up."""
    results, norms = transform.run_in_buffer(dtype, request.classes, workspace)
    values = results.reshape(-1)
    # Until the slices before it give a floor, a slice finds its own.
    known = 0 < request.floor < math.inf
    magnitudes, positions = survey(values, request.floor if known else None)
    share = len(request.classes) / (1 << transform.tiling.num_qubits)
    floor = request.floor or cut.likely_floor(magnitudes, share)
    if not known and floor < magnitudes.ceiling:
        positions = select(values, floor)[0]
    shift = 2 * transform.tiling.tile_bits
    runs = transform.runs(request.classes) << shift
    tiles, offsets = positions >> shift, positions & ((1 << shift) - 1)
    indices = runs[tiles] | offsets.view(np.uint64)
    return Candidates(request.classes, norms, magnitudes, floor, indices, values.take(positions))


def _in_order(
    streams: list[Iterator[tuple[Chunk, bool]]], tile_bits: int, dtype: np.dtype
) -> Iterator[Chunk]:
    """Merge the slices by index, a piece of each at a time."""
    firsts = ((next(stream, None), stream) for stream in streams)
    heads = [(head, stream) for head, stream in firsts if head]
    while heads:
        ends = [chunk.indices[-1] for (chunk, is_last), _ in heads if not is_last]
        limit = min(ends, default=_LAST_INDEX)
        ready, waiting = [], []
        for (chunk, is_last), stream in heads:
            split = int(np.searchsorted(chunk.indices, limit, "right"))
            ready.append(Chunk(chunk.indices[:split], chunk.values[:split]))
            rest = Chunk(chunk.indices[split:], chunk.values[split:])
            head = (rest, is_last) if len(rest.values) else next(stream, None)
            if head:
                waiting.append((head, stream))
        heads = waiting
        yield _by_tile(Chunk.join(ready, dtype), tile_bits)


def _pieces(
    candidates: Candidates, floor: float, ceiling: float, step: int
) -> Iterator[tuple[Chunk, bool]]:
    """Yield the pieces that have a term in this range, and whether each is the slice's last."""
    count = len(candidates.values)
    for span in spans(count, step):
        chunk = Chunk(candidates.indices[span], candidates.values[span])
        if floor > candidates.floor or ceiling < math.inf:
            chunk = chunk.within(floor, ceiling)
        if len(chunk.values):
            yield chunk, span.stop == count


def _by_tile(chunk: Chunk, tile_bits: int) -> Chunk:
    """Sort the terms by index. Each tile's are in order and together, so only whole runs move."""
    tiles = chunk.indices >> (2 * tile_bits)
    starts = np.append(0, np.flatnonzero(tiles[1:] != tiles[:-1]) + 1)
    order = np.argsort(tiles[starts])
    lengths = np.diff(starts, append=len(tiles))[order]
    shifts = starts[order] - (np.cumsum(lengths) - lengths)
    return chunk.where(np.arange(len(tiles)) + np.repeat(shifts, lengths))


def survey_stream(chunks: Callable[[], Iterable[Chunk]], cut: Cut, room: int) -> Survey:
    """Survey terms that come in their final order, as those of a sparse matrix do.

    Up to `room` bytes of them are held. Beyond that, `chunks` is called again when they are needed.
    """
    total, held, size = Magnitudes(), [], 0
    for chunk in chunks():
        total += Magnitudes.of(chunk.values)
        if size <= room:
            held.append(chunk.within(cut.floor(total, complete=False)))
            size += held[-1].indices.nbytes + held[-1].values.nbytes
    if size > room:
        held.clear()

    def between(floor: float, ceiling: float) -> Iterator[Chunk]:
        complete = size <= room and floor >= cut.floor(total, complete=False)
        return (chunk.within(floor, ceiling) for chunk in (held if complete else chunks()))

    return Survey(total, between)
