"""A file that grows by checked records, so that an interrupted run can go on from them."""

import json
import os
import struct
import zlib
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from pauli_cli.data.arrays import spans
from pauli_cli.io.files.raw import RawArray

_HEAD = struct.Struct("<QQI")  # the bytes of the JSON and of the arrays, and the checksum of both


class Record(NamedTuple):
    facts: dict[str, Any]
    arrays: list[RawArray]


class RecordLog:
    """A record is plain facts and some 1-D arrays. One that a crash left torn ends the log."""

    def __init__(self, descriptor: int, start: int) -> None:
        self._descriptor, self._end = descriptor, start

    def append(self, facts: dict[str, Any], arrays: list[np.ndarray]) -> Record:
        layout = [[array.dtype.str, len(array)] for array in arrays]
        parts = [
            np.frombuffer(json.dumps([facts, layout]).encode(), np.uint8),
            *(array.view(np.uint8) for array in arrays),
        ]
        checksum, sizes = 0, [len(part) for part in parts]
        for part in parts:
            checksum = zlib.crc32(part.data, checksum)
        position = self._end
        for part in np.frombuffer(_HEAD.pack(sizes[0], sum(sizes[1:]), checksum), np.uint8), *parts:
            self._bytes(position, len(part))[:] = part
            position += len(part)
        self._end = position
        return Record(facts, self._arrays(layout, position - sum(sizes[1:])))

    def records(self) -> Iterator[Record]:
        """The intact ones. Further ones are appended after the last that was drawn."""
        size = os.fstat(self._descriptor).st_size
        while self._end + _HEAD.size <= size:
            text, data, expected = _HEAD.unpack(os.pread(self._descriptor, _HEAD.size, self._end))
            start, checksum = self._end + _HEAD.size, 0
            if not text or start + text + data > size:
                return
            for span in spans(text + data, 1 << 22):
                checksum = zlib.crc32(self._bytes(start, text + data)[span].data, checksum)
            if checksum != expected:
                return
            facts, layout = json.loads(os.pread(self._descriptor, text, start))
            self._end = start + text + data
            yield Record(facts, self._arrays(layout, start + text))

    def _arrays(self, layout: list[Any], position: int) -> list[RawArray]:
        arrays = []
        for dtype, count in layout:
            arrays.append(RawArray(self._descriptor, position, (count,), np.dtype(dtype)))
            position += count * np.dtype(dtype).itemsize
        return arrays

    def _bytes(self, position: int, count: int) -> RawArray:
        return RawArray(self._descriptor, position, (count,), np.dtype(np.uint8))
