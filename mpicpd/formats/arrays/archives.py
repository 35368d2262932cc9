"""Tells the binary files of arrays apart, by their first bytes."""

import contextlib
import io
import tempfile
from typing import IO

from mpicpd.errors import InputError
from mpicpd.formats.arrays.hdf5 import open_hdf5
from mpicpd.formats.arrays.matlab import open_matlab
from mpicpd.formats.arrays.npy import open_npy, open_npz
from mpicpd.formats.arrays.stored import Archive, undamaged

LARGEST_COPY = 1 << 31


def _copied(stream: IO[bytes], copy: IO[bytes]) -> IO[bytes]:
    while block := stream.read(1 << 20):
        if copy.tell() + copy.write(block) > LARGEST_COPY:
            raise InputError(
                f"an array file that is piped or compressed is limited to {LARGEST_COPY >> 30} GB"
            )
    copy.seek(0)
    return copy


@undamaged()
def open_arrays(
    stream: io.BufferedReader, file: io.BufferedReader, stack: contextlib.ExitStack
) -> Archive | None:
    """None for text. `stream` is the content of `file`, which may be compressed."""
    head = stream.peek(4096)
    if head[:1] == b"\x80" and head[1:2] in (b"\2", b"\3", b"\4", b"\5"):
        raise InputError("it is pickled, and is never run; save the array with numpy.save")
    if head.startswith(b"\x93NUMPY"):
        opener = open_npy
    elif head.startswith((b"PK\3\4", b"PK\5\6")):
        opener = open_npz
    elif any(head.startswith(b"\x89HDF\r\n\x1a\n", at) for at in (0, 512, 1024, 2048)):
        opener = open_hdf5
    elif head[124:128] in (b"\0\1IM", b"\1\0MI"):
        opener = open_matlab
    else:
        return None
    # All but .npy are read out of order, which is slow in a compressed file.
    if file.seekable() and (stream is file or opener is open_npy):
        return opener(stream, stack)
    return opener(_copied(stream, stack.enter_context(tempfile.TemporaryFile())), stack)
