"""An append-only log of records with checksums, from which an interrupted run can resume."""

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
    """One entry of the log. Its arrays stay in the file."""

    facts: dict[str, Any]
    arrays: list[RawArray]


class RecordLog:
    """A log that starts at an offset in an open file.

    A record is a header, a JSON text and some 1-D arrays. One that a crash left incomplete ends the
    log.
    """

    def __init__(self, descriptor: int, start: int) -> None:
        self._descriptor, self._end = descriptor, start

    def append(self, facts: dict[str, Any], arrays: list[np.ndarray]) -> Record:
        """Write a record at the end of the log, and return it."""
        layout = [[array.dtype.str, len(array)] for array in arrays]
        parts = [
            np.frombuffer(json.dumps([facts, layout]).encode(), np.uint8),
            *(array.view(np.uint8) for array in arrays),
        ]
        checksum, sizes = 0, [len(part) for part in parts]
        for part in parts:
            checksum = zlib.crc32(part.data, checksum)
        head = np.frombuffer(_HEAD.pack(sizes[0], sum(sizes[1:]), checksum), np.uint8)
        position = self._end
        for part in head, *parts:
            self._bytes(position, len(part))[:] = part
            position += len(part)
        self._end = position
        return Record(facts, self._arrays(layout, position - sum(sizes[1:])))

    def records(self) -> Iterator[Record]:
        """Yield the intact records. `append` then writes after the last one that was yielded."""
        size = os.fstat(self._descriptor).st_size
        while self._end + _HEAD.size <= size:
            text_size, data_size, expected = _HEAD.unpack(
                os.pread(self._descriptor, _HEAD.size, self._end)
            )
            start, checksum = self._end + _HEAD.size, 0
            if not text_size or start + text_size + data_size > size:
                return
            for span in spans(text_size + data_size, 1 << 22):
                checksum = zlib.crc32(
                    self._bytes(start, text_size + data_size)[span].data, checksum
                )
            if checksum != expected:
                return
            facts, layout = json.loads(os.pread(self._descriptor, text_size, start))
            self._end = start + text_size + data_size
            yield Record(facts, self._arrays(layout, start + text_size))

    def _arrays(self, layout: list[Any], position: int) -> list[RawArray]:
        """Return the arrays that lie one after another from `position`, by dtype and length."""
        arrays = []
        for dtype, count in layout:
            arrays.append(RawArray(self._descriptor, position, (count,), np.dtype(dtype)))
            position += count * np.dtype(dtype).itemsize
        return arrays

    def _bytes(self, position: int, count: int) -> RawArray:
        return RawArray(self._descriptor, position, (count,), np.dtype(np.uint8))
