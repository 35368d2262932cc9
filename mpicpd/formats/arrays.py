"""Arrays in .npy, .npz and HDF5 files. Sizes are known before any entry is read."""

import contextlib
import math
import zipfile
import zlib
from collections.abc import Callable, Iterator
from typing import IO, Any, NamedTuple

import numpy as np

from mpicpd.algebra.field import Array, Shape
from mpicpd.errors import InputError, excerpt
from mpicpd.formats.elements import Elements

_BLOCK = 1 << 20
_PICKLE_ADVICE = (
    "it holds pickled Python objects, which could run code and are never loaded; if you trust it, "
    "convert it with numpy.save('plain.npy', numpy.load(FILE, allow_pickle=True).astype(int))"
)


class Stored(NamedTuple):
    shape: Shape
    read: Callable[[Elements], Array]


def entry_namer(shape: Shape, start: int = 0, order: Any = "C") -> Callable[[int], str]:
    return lambda at: f"entry {[int(i) for i in np.unravel_index(start + at, shape, order)]}"


def _npy(stream: IO[bytes]) -> Stored:
    header = np.lib.format
    first = header.read_magic(stream) == (1, 0)
    read_header = header.read_array_header_1_0 if first else header.read_array_header_2_0
    shape, fortran, dtype = read_header(stream)
    order: Any = "F" if fortran else "C"

    def read(elements: Elements) -> Array:
        if dtype.hasobject:
            raise InputError(_PICKLE_ADVICE)
        elements.array(np.zeros(0, dtype), str)
        flat = np.empty(math.prod(shape), np.uint8)
        for start in range(0, len(flat), _BLOCK):
            part = flat[start : start + _BLOCK]
            data = stream.read(len(part) * dtype.itemsize)
            if len(data) < len(part) * dtype.itemsize:
                raise InputError("the array ends early; the file is cut short")
            part[:] = elements.array(np.frombuffer(data, dtype), entry_namer(shape, start, order))
        return np.asarray(flat.reshape(shape, order=order), order="C")

    return Stored(shape, read)


def _dataset(dataset: Any) -> Stored:
    shape = dataset.shape or ()

    def read(elements: Elements) -> Array:
        elements.array(np.zeros(0, dataset.dtype), str)
        if not shape:
            return elements.array(np.asarray(dataset[()]), str)
        array, row = np.empty(shape, np.uint8), math.prod(shape[1:])
        for at in range(0, shape[0], step := max(_BLOCK // max(row, 1), 1)):
            array[at : at + step] = elements.array(
                dataset[at : at + step], entry_namer(shape, at * row)
            )
        return array

    return Stored(shape, read)


def _has_hdf5_signature(stream: IO[bytes]) -> bool:
    return any(
        stream.seek(at) == at and stream.read(8) == b"\x89HDF\r\n\x1a\n"
        for at in (0, 512, 1024, 2048)
    )


@contextlib.contextmanager
def open_arrays(stream: IO[bytes]) -> Iterator[tuple[dict[str, Stored], Any] | None]:
    """The arrays by name and the field that the file names, if any; None for a text file."""
    head, hdf5 = stream.read(6), _has_hdf5_signature(stream)
    stream.seek(0)
    if head[:1] == b"\x80" and head[1:2] in (b"\2", b"\3", b"\4", b"\5"):
        raise InputError(_PICKLE_ADVICE)
    if not (hdf5 or head == b"\x93NUMPY" or head.startswith((b"PK\3\4", b"PK\5\6"))):
        yield None
        return
    try:
        if head == b"\x93NUMPY":
            yield {"": _npy(stream)}, None
        elif head.startswith(b"PK"):
            with zipfile.ZipFile(stream) as archive:
                names = [name for name in archive.namelist() if name.endswith(".npy")]
                arrays = {name[:-4]: _npy(archive.open(name)) for name in names}
                named = None
                if "field" in arrays and arrays.pop("field").shape == ():
                    named = np.load(archive.open("field.npy")).item()
                yield arrays, named
        else:
            import h5py

            with h5py.File(stream, "r") as file:
                names = []
                file.visit(names.append)
                datasets = [name for name in names if isinstance(file[name], h5py.Dataset)]
                yield {name: _dataset(file[name]) for name in datasets}, file.attrs.get("field")
    except InputError:
        raise
    except (ValueError, OSError, EOFError, RuntimeError, zipfile.BadZipFile, zlib.error) as error:
        raise InputError(f"the file is damaged ({error})") from None


def pick(arrays: dict[str, Stored], name: str | None) -> Stored:
    if name is None and len(arrays) == 1:
        return next(iter(arrays.values()))
    if name is not None and name.lstrip("/") in arrays:
        return arrays[name.lstrip("/")]
    if not arrays:
        raise InputError("it holds no arrays")
    cause = "it holds several arrays" if name is None else f"no array is called {excerpt(name)}"
    raise InputError(
        f"{cause}; write FILE:NAME with one of {', '.join(map(excerpt, list(arrays)[:12]))}"
    )
