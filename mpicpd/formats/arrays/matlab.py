"""MATLAB's .mat files up to version 7, through SciPy. Version 7.3 is HDF5."""

import contextlib
import functools
import math
import warnings
from collections.abc import Iterator
from typing import IO

import numpy as np

from mpicpd.algebra.field import Array, Shape
from mpicpd.algebra.shapes import MOST_BATCH_ENTRIES
from mpicpd.errors import InputError, excerpt
from mpicpd.formats.arrays.stored import LONG, SHORT, TEXT, Archive, Stored, held


@contextlib.contextmanager
def _by_scipy() -> Iterator[None]:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            yield
    except Exception as error:  # SciPy raises many kinds
        raise InputError(f"the file is damaged ({error})") from None


def _load(part: IO[bytes], name: str) -> Array:
    import scipy.io

    with _by_scipy():
        value = scipy.io.loadmat(part)[name]
    return _dense(value)


def _dense(value: Array) -> Array:
    if math.prod(value.shape) > MOST_BATCH_ENTRIES:
        raise InputError(f"an array is past the limit of {MOST_BATCH_ENTRIES:,} entries")
    return np.asarray(value.toarray() if hasattr(value, "toarray") else value)


def _variable(part: IO[bytes], name: str, shape: Shape, kind: str) -> Stored | list[Stored]:
    if kind != "cell":
        return Stored(shape, lambda numbers: held(_load(part, name)).read(numbers), True)
    if math.prod(shape) > 1 << 16 or sorted(shape)[-2] != 1:
        raise InputError(f"the cell {excerpt(name)} must be one row or column of matrices")
    return [held(_dense(cell), True) for cell in _load(part, name).ravel()]


def _value(part: IO[bytes], name: str, shape: Shape) -> object:
    return LONG if math.prod(shape) > SHORT else _load(part, name).tolist()


def open_matlab(stream: IO[bytes], stack: contextlib.ExitStack) -> Archive:
    """Each variable is taken as a file of its own, since SciPy can't list one that is an object."""
    import scipy.io

    archive = Archive()
    with _by_scipy():
        parts = scipy.io.matlab.varmats_from_mat(stream)
    for name, part in parts:
        if name == "None":  # SciPy's name for any object
            archive.add(_load(part, name).item()[0].decode(), "an object", lambda: "an object")
        elif name:  # the one with no name holds the objects' data
            with _by_scipy():
                _, shape, kind = scipy.io.whosmat(part)[0]
            others = {"char": TEXT} | {k: f"a MATLAB {k}" for k in ("struct", "function", "object")}
            array = others.get(kind) or functools.partial(_variable, part, name, shape, kind)
            archive.add(name, array, functools.partial(_value, part, name, shape))
    return archive
