"""The pieces of an unfinished certificate, in a file that only grows.

A record is two lengths and a checksum, a note in JSON, and gzipped text. The first note says what
the certificate is about. A kill can only tear the end, which the next job cuts off.
"""

import contextlib
import json
import os
import struct
import time
import zlib
from collections.abc import Iterator
from typing import NamedTuple

from mpicpd.certificates.tasks import Goal, Piece, Written
from mpicpd.errors import InputError, RunError, printable
from mpicpd.store import files
from mpicpd.store.lock import Lock

_MAGIC = b"mpicpd pieces 2\n"
_LENGTHS = struct.Struct("<QQI")


class Stored(NamedTuple):
    piece: Piece  # without its text
    offset: int
    size: int


class Entry(NamedTuple):
    pieces: list[Stored]
    definitions: list[str]
    hard: dict[Goal, int]


def _entry(note: bytes, offset: int) -> Entry:
    pieces, definitions, hard = json.loads(zlib.decompress(note))
    stored = []
    for goal, (lo, hi), needs, length, size in pieces:
        span, needs = (tuple(lo), tuple(hi)), list(map(tuple, needs))
        stored.append(Stored(Piece(tuple(goal), span, needs, length, b""), offset, size))
        offset += size
    return Entry(stored, definitions, {tuple(goal): breadth for goal, breadth in hard})


class Journal:
    def __init__(self, path: str, subject: str, every: float) -> None:
        """`subject` identifies the proof. The file is synced `every` so many seconds."""
        self.path, self.name = path, printable(path)
        self._first = _MAGIC + f"{subject}\n".encode()
        self._every, self._synced = every, time.monotonic()

    @contextlib.contextmanager
    def opened(self) -> Iterator[None]:
        try:
            self._lock = Lock(f"{self.path}.lock")
        except InputError as error:
            raise InputError(f"{self.name}: {error}".replace("--out", "-o")) from None
        try:
            if not os.path.exists(self.path):
                files.write(self.path, self._first, self.path)
            with open(self.path, "r+b", buffering=0) as self._file:
                if self._file.read(len(self._first)) != self._first:
                    raise InputError(
                        f"{self.name} holds work on another proof, or on an earlier state of this "
                        "run; delete it, or choose another -o"
                    )
                yield
                os.fsync(self._file.fileno())
        finally:
            self._lock.release()

    def entries(self) -> Iterator[Entry]:
        """Those of earlier jobs. New ones can be added once these have all been read."""
        self._end, size = len(self._first), os.fstat(self._file.fileno()).st_size
        while (start := self._end + _LENGTHS.size) <= size:
            note, texts, checksum = _LENGTHS.unpack(self.read(self._end, _LENGTHS.size))
            if not note or start + note + texts > size:
                break
            if zlib.crc32(content := self.read(start, note + texts)) != checksum:
                break
            self._end = start + len(content)
            yield _entry(content[:note], start + note)
        self._file.truncate(self._end)

    def add(self, written: Written) -> Entry:
        if self._lock.lost():
            raise RunError(f"{self.name}: another job has taken it over")
        pieces = [(*piece[:-1], len(piece.packed)) for piece in written.pieces]
        note = json.dumps([pieces, written.definitions, list(written.hard.items())]).encode()
        note = zlib.compress(note, 1)
        content = b"".join([note, *(piece.packed for piece in written.pieces)])
        lengths = _LENGTHS.pack(len(note), len(content) - len(note), zlib.crc32(content))
        entry = _entry(note, self._end + len(lengths) + len(note))
        rest = memoryview(lengths + content)
        while rest:
            count = os.pwrite(self._file.fileno(), rest, self._end)
            rest, self._end = rest[count:], self._end + count
        if time.monotonic() > self._synced + self._every:
            os.fsync(self._file.fileno())
            self._synced = time.monotonic()
        return entry

    def read(self, offset: int, size: int) -> bytes:
        return os.pread(self._file.fileno(), size, offset)
