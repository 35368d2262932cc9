"""gzip, bzip2 and xz. A file is packed by the ending of its name, and unpacked by its content."""

import bz2
import functools
import gzip
import io
import lzma
import os
import zlib
from collections.abc import Callable, Iterable, Iterator
from typing import Any, NamedTuple, Protocol

from mpicpd.errors import InputError, printable

DAMAGE = (EOFError, zlib.error, lzma.LZMAError)  # what reading raises, beside OSError
_STEP = 1 << 18  # bytes that are packed between two looks at the signals


class _Packer(Protocol):
    def compress(self, data: bytes, /) -> bytes: ...
    def flush(self) -> bytes: ...


class _Method(NamedTuple):
    magic: bytes
    open: Callable[[io.BufferedReader], Any]
    packer: Callable[[], _Packer]


_METHODS = {
    ".gz": _Method(b"\x1f\x8b\x08", gzip.open, functools.partial(zlib.compressobj, 6, 8, 31)),
    ".bz2": _Method(b"BZh", bz2.open, bz2.BZ2Compressor),
    ".xz": _Method(b"\xfd7z", lzma.open, lzma.LZMACompressor),
}
_OTHERS = (".zip", ".zst", ".7z", ".lz4", ".lzma", ".br", ".z", ".tgz")


def split(path: str) -> tuple[str, str]:
    """The name without the ending that tells its compression, and that ending.

    >>> split("a.json.xz"), split("a.json")
    (('a.json', '.xz'), ('a.json', ''))
    """
    stem, ending = os.path.splitext(path)
    return (stem, ending.lower()) if ending.lower() in _METHODS else (path, "")


def check_name(path: str) -> None:
    """Of a file that is to be written."""
    if path.lower().endswith(_OTHERS):
        raise InputError(f"{printable(path)}: to compress, end the name in {', '.join(_METHODS)}")


def unpacked(file: io.BufferedReader) -> io.BufferedReader:
    """The file itself, if it is not compressed."""
    method = next((m for m in _METHODS.values() if file.peek(3).startswith(m.magic)), None)
    return io.BufferedReader(method.open(file)) if method else file


def unpacked_bytes(content: bytes) -> io.BufferedReader:
    return unpacked(io.BufferedReader(io.BytesIO(content)))


def packed(blocks: Iterable[bytes], ending: str) -> Iterator[bytes]:
    if not ending:
        yield from blocks
        return
    packer = _METHODS[ending].packer()
    for block in blocks:
        yield from (packer.compress(block[at : at + _STEP]) for at in range(0, len(block), _STEP))
    yield packer.flush()
