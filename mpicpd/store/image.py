"""A record as the bytes of an HDF5 file, and back.

The file's user block holds the SHA-256 of all that follows it. It is checked before HDF5 sees a
byte, since HDF5 may crash on a damaged file and checks little of it.
"""

import hashlib
import io
import os
import subprocess
import sys
from collections.abc import Callable
from typing import Any

import numpy as np

from mpicpd.errors import InputError, printable
from mpicpd.store.record import Record, Rows, Table

FORMAT_VERSION = 1
MAGIC = b"mpicpd run file, sha256 "
_BLOCK = 512


class Damaged(InputError):
    """A file of ours that is cut short or changed."""


def _write(group: Any, record: Record, compress: bool) -> None:
    for name, value in record.items():
        if isinstance(value, Table):
            parts = {"parts": np.array(list(value.sealed), "S")} if value.sealed else {}
            inline = Table()
            inline.fresh = value.fresh
            _write(group.create_group(name), {"table": True, **parts, **inline.rows()}, compress)
        elif isinstance(value, dict):
            _write(group.create_group(name), value, compress)
        elif isinstance(value, np.ndarray):
            packing = {}
            if compress and value.nbytes > 1 << 14:
                rows = min(len(value), max((1 << 18) * len(value) // value.nbytes, 1))
                chunks = (rows, *value.shape[1:])
                packing = {"chunks": chunks, "compression": "gzip", "compression_opts": 1}
            group.create_dataset(name, data=value, track_times=False, **packing)
        elif value is not None:
            group.attrs[name] = printable(value) if isinstance(value, str) else value


def _header(body: memoryview) -> bytes:
    return (MAGIC + hashlib.sha256(body).hexdigest().encode() + b"\n").ljust(_BLOCK, b"\0")


def encode(record: Record, compress: bool = True) -> memoryview:
    import h5py

    buffer = io.BytesIO()
    with h5py.File(buffer, "w", userblock_size=_BLOCK) as file:
        _write(file, {"format_version": FORMAT_VERSION, **record}, compress)
    image = buffer.getbuffer()
    image[:_BLOCK] = _header(image[_BLOCK:])
    return image


def digest_of(image: memoryview) -> str:
    return bytes(image[len(MAGIC) : len(MAGIC) + 64]).decode()


def is_ours(head: bytes) -> bool:
    """Allows for a flipped bit or two, and for a cut."""
    return sum(a != b for a, b in zip(head, MAGIC, strict=False)) <= min(2, len(head) // 8)


def is_run_file(path: str) -> bool:
    if not os.path.isfile(path) or not os.access(path, os.R_OK):
        return False
    with open(path, "rb") as file:
        return file.read(len(MAGIC)) == MAGIC


def _read(group: Any, part: Callable[[str], Rows]) -> Any:
    record = {name: np.asarray(value).tolist() for name, value in group.attrs.items()}
    for name, item in group.items():
        record[name] = _read(item, part) if hasattr(item, "items") else item[()]
    if not record.pop("table", False):
        return record
    names = [name.decode() for name in record.pop("parts", ())]
    table = Table(record)
    table.sealed = {name: part(name) for name in names}
    return table


def _refuse_newer(version: int) -> None:
    if version > FORMAT_VERSION:
        raise InputError(
            f"it has format version {version}, and this mpicpd reads up to {FORMAT_VERSION}; "
            "upgrade mpicpd"
        )


def _probe_version(image: bytes) -> int:
    """Asks another process, which is free to crash or hang."""
    code = (
        "import h5py, io, sys;"
        "print(h5py.File(io.BytesIO(sys.stdin.buffer.read())).attrs['format_version'])"
    )
    try:
        probe = subprocess.run(
            [sys.executable, "-c", code], input=image, capture_output=True, timeout=20
        )
        return int(probe.stdout)
    except (subprocess.TimeoutExpired, OSError, ValueError):
        return 0


def decode(image: bytes, part: Callable[[str], Rows]) -> Record:
    """`part` fetches the rows that a table keeps in another file."""
    import h5py

    if image[:_BLOCK] != _header(memoryview(image)[_BLOCK:]):
        _refuse_newer(_probe_version(image))
        raise Damaged("it is damaged or was edited: its content does not match its checksum")
    with h5py.File(io.BytesIO(image), "r") as file:
        _refuse_newer(int(file.attrs["format_version"]))
        record: Record = _read(file, part)
    return record
