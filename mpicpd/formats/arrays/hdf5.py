"""HDF5 files, and so those of MATLAB 7.3, Julia and Octave, which store their axes in reverse."""

import contextlib
import functools
import math
import re
from typing import IO, Any

import numpy as np

from mpicpd.algebra.field import Array
from mpicpd.errors import excerpt
from mpicpd.formats import clues
from mpicpd.formats.arrays.stored import (
    BLOCK,
    LONG,
    SHORT,
    TEXT,
    Archive,
    Stored,
    not_an_array,
    undamaged,
)
from mpicpd.formats.elements import Numbers, entry_namer


def _instead(item: Any) -> str:
    """What a variable is, unless it is a full array or a cell."""
    kind = bytes(np.bytes_(item.attrs.get("MATLAB_class", b"double"))).decode(errors="replace")
    if "OCTAVE_NEW_FORMAT" in item.parent.attrs and item.parent["type"][()].endswith(b"string"):
        return TEXT
    if "MATLAB_sparse" in item.attrs:
        return "a sparse matrix"
    if not hasattr(item, "shape") or "MATLAB_empty" in item.attrs:
        return "a group, or empty"
    if kind == "char" or item.id.get_type().get_class() == 3:  # HDF5's class of strings
        return TEXT
    numeric = re.fullmatch("double|single|logical|u?int[0-9]+|cell", kind)
    return "" if numeric else f"an object of the class {excerpt(kind)}"


def _value(item: Any) -> object:
    if (instead := _instead(item)) not in ("", TEXT):
        return instead
    if item.size > SHORT:
        return LONG
    value = np.asarray(item[()])
    codes = instead == TEXT and value.dtype.kind in "iu"
    return "".join(map(chr, value.ravel().astype(np.uint16))) if codes else value.tolist()


@undamaged()
def _variable(item: Any, by_columns: bool) -> Stored | list[Stored]:
    if item.attrs.get("MATLAB_class") == b"cell" and 0 < item.size == max(item.shape) <= 1 << 16:
        return [_dataset(item.file[cell], by_columns) for cell in item[()].ravel()]
    return _dataset(item, by_columns)


def _dataset(dataset: Any, by_columns: bool) -> Stored:
    if instead := _instead(dataset):
        raise not_an_array(dataset.name.lstrip("/"), instead)
    shape = dataset.shape or ()

    @undamaged()
    def read(numbers: Numbers) -> Array:
        numbers.array(np.zeros(0, dataset.dtype), str)
        if not shape:
            return numbers.array(np.asarray(dataset[()]), str)
        array: Array = np.empty(shape, numbers.dtype)
        row = math.prod(shape[1:])
        for at in range(0, shape[0], step := max(BLOCK // max(row, 1), 1)):
            place = entry_namer(
                *((shape[::-1], at * row, "F") if by_columns else (shape, at * row))
            )
            array[at : at + step] = numbers.array(dataset[at : at + step], place)
        return np.ascontiguousarray(array.T) if by_columns else array

    return Stored(shape[::-1] if by_columns else shape, read, by_columns)


def open_hdf5(stream: IO[bytes], stack: contextlib.ExitStack) -> Archive:
    import h5py

    by_columns = stream.read(16).startswith((b"MATLAB", b"HDF5-based Julia"))
    file, archive, names = stack.enter_context(h5py.File(stream, "r")), Archive(), [""]
    file.visit(names.append)
    for name in (name for name in names if not name.startswith(("#", "_types"))):
        item = file[name or "/"]
        of_octave = "OCTAVE_NEW_FORMAT" in item.parent.attrs
        for key in item.attrs:
            if clues.KEY.fullmatch(key) or item.attrs.get_id(key).dtype.kind in "iuSO":
                value, place = np.asarray(item.attrs[key]).tolist(), f"the attribute {excerpt(key)}"
                archive.notes += [(name, clue) for clue in clues.under_key(key, value, place)]
        # A sparse matrix is a group, which is kept among the arrays so that no other is picked.
        sparse, instead = "MATLAB_sparse" in item.attrs, _instead(item)
        is_variable = isinstance(item, h5py.Dataset) and "MATLAB_sparse" not in item.parent.attrs
        is_field = name.rpartition("/")[2] == "field" and "OCTAVE_NEW_FORMAT" not in item.attrs
        if sparse or is_field or (is_variable and not (of_octave and name.endswith("/type"))):
            array = functools.partial(_variable, item, by_columns or of_octave)
            path = name.removesuffix("/value") if of_octave else name
            archive.add(
                path, array if sparse else instead or array, functools.partial(_value, item)
            )
    return archive
