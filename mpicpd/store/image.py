"""Nested groups as the bytes of an HDF5 file, and back.

The file's user block holds the SHA-256 of all that follows it. It is checked before HDF5 sees a
byte, since HDF5 may crash on a damaged file and checks little of it.
"""

import hashlib
import io
import os
import subprocess
import sys
import zlib
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numpy as np

from mpicpd.algebra.field import Array
from mpicpd.errors import InputError, printable

FORMAT_VERSION = 5  # the newest
MAGIC = b"mpicpd run file, sha256 "
BLOCK = 512
MOST_COMPRESSION = 1100  # gzip reaches no more

# Arrays are datasets, None is left out, and the other values are attributes.
Group = dict[str, "Group | Array | list[int] | str | float | None"]


class Damaged(InputError):
    """A file of ours that is cut short, changed, or no valid run."""


Chunks = dict[str, tuple[Array, list[bytes]]]  # by its path: a large array, and its gzipped chunks


def _gzipped(group: Any, name: str, value: Array, kept: Chunks) -> None:
    """An array that is the very same as last time is not compressed again."""
    rows = min(len(value), max((1 << 18) * len(value) // value.nbytes, 1))
    packing = {"chunks": (rows, *value.shape[1:]), "compression": "gzip", "compression_opts": 1}
    dataset = group.create_dataset(name, value.shape, value.dtype, track_times=False, **packing)

    def deflate(at: int) -> bytes:
        """Field elements hold few repeats, so runs alone compress them better."""
        packer, chunk = zlib.compressobj(1, strategy=zlib.Z_RLE), value[at : at + rows].tobytes()
        return packer.compress(chunk.ljust(rows * value[0].nbytes, b"\0")) + packer.flush()

    if dataset.name not in kept or kept[dataset.name][0] is not value:
        with ThreadPoolExecutor(min(os.cpu_count() or 1, 8)) as threads:
            kept[dataset.name] = (value, list(threads.map(deflate, range(0, len(value), rows))))
    for i, chunk in enumerate(kept[dataset.name][1]):
        dataset.id.write_direct_chunk((i * rows, *[0] * (value.ndim - 1)), chunk)
    if dataset.name not in ("/input", "/refutation/certificate"):
        del kept[dataset.name]


def _write(group: Any, content: Group, kept: Chunks | None) -> None:
    for name, value in content.items():
        if isinstance(value, dict):
            _write(group.create_group(name), value, kept)
        elif isinstance(value, np.ndarray) and kept is not None and value.nbytes > 1 << 14:
            _gzipped(group, name, value, kept)
        elif isinstance(value, np.ndarray):
            group.create_dataset(name, data=value, track_times=False)
        elif value is not None:
            group.attrs[name] = printable(value) if isinstance(value, str) else value


def _header(body: memoryview) -> bytes:
    return (MAGIC + hashlib.sha256(body).hexdigest().encode() + b"\n").ljust(BLOCK, b"\0")


def encode(content: Group, kept: Chunks | None) -> memoryview:
    """Nothing is compressed without a place to keep chunks in."""
    import h5py

    buffer = io.BytesIO()
    with h5py.File(buffer, "w", userblock_size=BLOCK) as file:
        _write(file, content, kept)
    image = buffer.getbuffer()
    image[:BLOCK] = _header(image[BLOCK:])
    return image


def digest_of(image: bytes | memoryview) -> str:
    return bytes(image[len(MAGIC) : len(MAGIC) + 64]).decode("latin-1")


def is_ours(head: bytes) -> bool:
    """Allows for a flipped bit or two, and for a cut."""
    return sum(a != b for a, b in zip(head, MAGIC, strict=False)) <= min(2, len(head) // 8)


def is_run_file(path: str) -> bool:
    if not os.path.isfile(path) or not os.access(path, os.R_OK):
        return False
    with open(path, "rb") as file:
        return file.read(len(MAGIC)) == MAGIC


def _read(group: Any, most_bytes: int) -> Group:
    import h5py

    content: Group = {name: np.asarray(value).tolist() for name, value in group.attrs.items()}
    for name in group:
        if name in content or not isinstance(group.get(name, getlink=True), h5py.HardLink):
            raise ValueError(f"{name} is a link, or stands twice")
        if isinstance(item := group[name], h5py.Group):
            content[name] = _read(item, most_bytes)
        elif item.nbytes > most_bytes or item.is_virtual or item.external:
            raise ValueError(f"the data of {name} is not in the file")
        else:
            content[name] = np.asarray(item[()])
    return content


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


def decode(image: bytes) -> Group:
    import h5py

    if image[:BLOCK] != _header(memoryview(image)[BLOCK:]):
        _refuse_newer(_probe_version(image))
        raise Damaged("it is damaged or was edited: its content does not match its checksum")
    try:
        with h5py.File(io.BytesIO(image), "r") as file:
            if (version := int(file.attrs["format_version"])) < 1:
                raise ValueError(f"there is no format version {version}")
            content = (
                _read(file, MOST_COMPRESSION * len(image)) if version <= FORMAT_VERSION else {}
            )
    except (OSError, KeyError, ValueError, TypeError, AttributeError, RuntimeError) as error:
        raise Damaged(f"it is not a valid run: {printable(str(error))}") from None
    _refuse_newer(version)
    return content
