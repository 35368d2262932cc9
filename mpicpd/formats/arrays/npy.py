"""NumPy's .npy and .npz files."""

import contextlib
import functools
import math
import zipfile
from collections.abc import Callable
from typing import IO, Any

import numpy as np

from mpicpd.algebra.field import Array, Shape
from mpicpd.errors import InputError
from mpicpd.formats.arrays import pickles
from mpicpd.formats.arrays.stored import BLOCK, LONG, SHORT, TEXT, Archive, Stored, held, undamaged
from mpicpd.formats.elements import Numbers, entry_namer

Begin = Callable[[], IO[bytes]]  # gives the file, at its start


def _header(stream: IO[bytes]) -> tuple[Shape, bool, np.dtype[Any]]:
    header = np.lib.format
    first = header.read_magic(stream) == (1, 0)
    return (header.read_array_header_1_0 if first else header.read_array_header_2_0)(stream)


@undamaged()
def _array(begin: Begin) -> Stored | list[Stored]:
    shape, fortran, dtype = _header(stream := begin())
    order: Any = "F" if fortran else "C"
    if min(shape, default=0) < 0:
        raise ValueError("a length is negative")
    if dtype.hasobject:
        found = pickles.read_pickled(stream.read(pickles.LARGEST))
        return list(map(held, found)) if isinstance(found, list) else held(found)
    data_start = stream.tell()

    @undamaged()
    def read(numbers: Numbers) -> Array:
        numbers.array(np.zeros(0, dtype), str)
        flat: Array = np.empty(math.prod(shape), numbers.dtype)
        stream.seek(data_start)
        for start in range(0, len(flat), BLOCK):
            part = flat[start : start + BLOCK]
            data = stream.read(len(part) * dtype.itemsize)
            if len(data) < len(part) * dtype.itemsize:
                raise InputError("the array ends early; the file is cut short")
            part[:] = numbers.array(np.frombuffer(data, dtype), entry_namer(shape, start, order))
        if stream.read(1):
            raise InputError("more follows the array; save several arrays with numpy.savez")
        return np.asarray(flat.reshape(shape, order=order), order="C")

    return Stored(shape, read)


def _value(begin: Begin) -> object:
    shape, _, dtype = _header(stream := begin())
    if math.prod(shape) > SHORT or dtype.itemsize > 4 * SHORT:
        return LONG
    if dtype.hasobject:
        return "an object"
    return np.frombuffer(stream.read(math.prod(shape) * dtype.itemsize), dtype).tolist()


def open_npy(stream: IO[bytes], stack: contextlib.ExitStack) -> Archive:
    def begin() -> IO[bytes]:
        stream.seek(0)
        return stream

    return Archive({"": functools.partial(_array, begin)})


def open_npz(stream: IO[bytes], stack: contextlib.ExitStack) -> Archive:
    file, archive = stack.enter_context(zipfile.ZipFile(stream)), Archive()
    if any(name.endswith("data.pkl") for name in file.namelist()):
        raise InputError("it is a file of torch.save; use numpy.save(FILE, tensor.numpy())")
    for name in filter(lambda name: name.endswith(".npy"), file.namelist()):
        begin = functools.partial(file.open, name)
        array = TEXT if _header(begin())[2].kind in "SU" else functools.partial(_array, begin)
        archive.add(name[:-4], array, functools.partial(_value, begin))
    return archive
