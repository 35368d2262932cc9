"""The readers of plain arrays and rows, and of the lists of nonzeros that are saved in them."""

import numpy as np

from mpicpd.algebra.field import Array
from mpicpd.errors import InputError
from mpicpd.formats.elements import Numbers
from mpicpd.formats.lookalikes import refuse_scheme
from mpicpd.formats.pasted import brackets
from mpicpd.formats.request import Read, Request, stack_shape
from mpicpd.formats.source import Source
from mpicpd.formats.text import grids, sparse
from mpicpd.formats.text import lines as text


def read_array(source: Source, request: Request) -> Read:
    """A list of equal arrays, such as a MATLAB cell, holds the slices."""
    if not source.arrays:
        raise InputError("it is text, and no array file")
    picked = source.arrays.pick(source.name)
    parts = picked if isinstance(picked, list) else [picked]
    if len({part.shape for part in parts}) != 1:
        if len(parts) == 3:
            refuse_scheme(None, "")
        raise InputError("its arrays differ in shape; give every row the same length")
    shape = (len(parts),) * isinstance(picked, list) + parts[0].shape
    if parts[0].by_columns and request.shape not in (None, shape, shape[1:]):
        raise InputError(
            "its entries run by columns, and --shape by rows; reshape it before saving"
        )
    stack_shape(shape, request.shape, request.batch)
    arrays = [part.read(request.numbers) for part in parts]
    return Read(np.array(arrays) if isinstance(picked, list) else arrays[0])


def read_rows(source: Source, request: Request, flat: bool = False) -> Read:
    if request.shape:
        shaped = (request.shape, request.numbers, flat, request.sure)
        return Read(grids.read_shaped(source.runs(), *shaped), True)
    if flat:
        raise InputError("--format flat needs --shape")
    return Read(grids.read_slices(text.split(source.text, True), request.numbers, request.sure))


def _exact_rows(source: Source) -> Array:
    reader = (
        read_array if source.arrays else brackets.read if brackets.recognises(source) else read_rows
    )
    return reader(source, Request(Numbers(), sure=True)).array


def read_coordinates(source: Source, request: Request, valued: bool = False) -> Read:
    tensor = sparse.from_coordinates(_exact_rows(source), request.shape, valued, request.numbers)
    return Read(tensor[None], True)
