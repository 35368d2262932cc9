"""One nonzero a line: FROSTT's .tns tensors and SMS matrices."""

import numpy as np

from mpicpd.algebra.field import Array, Shape
from mpicpd.algebra.shapes import check_size, shape_name
from mpicpd.errors import InputError, excerpt
from mpicpd.formats.elements import NUMBER, Elements
from mpicpd.formats.lines import Line, words


def _index(word: str, place: str, least: int = 1) -> int:
    value = float(word) if NUMBER.fullmatch(word) else -1.0
    if not value.is_integer() or value < least:
        raise InputError(f"{place}: {excerpt(word)} is not an index; they count from 1")
    return int(value)


def read_tns(lines: list[Line], shape: Shape | None, elements: Elements) -> Array:
    """Without a shape, each axis ends at its largest index."""
    entries: dict[Shape, int] = {}
    extent = shape or ()
    for line in lines:
        if not (row := words(line)):
            continue
        index = tuple(_index(word, line.place) for word in row[:-1])
        extent = extent or index
        if not index or len(index) != len(extent):
            raise InputError(f"{line.place} should hold {len(extent) or 'its'} indices and a value")
        if index in entries:
            raise InputError(f"{line.place} gives the entry {index} a second time")
        if (grown := tuple(map(max, extent, index))) != extent or not entries:
            if shape and grown != shape:
                raise InputError(f"{line.place}: {index} is outside {shape_name(shape)}")
            try:
                check_size(extent := grown)
            except InputError as error:
                raise InputError(f"{line.place}: {error}") from None
        entries[index] = elements.word(row[-1], line.place)
    if not extent:
        raise InputError("it holds no entries")
    tensor = np.zeros(extent, np.uint8)
    if entries:
        tensor[tuple(np.array(list(entries)).T - 1)] = list(entries.values())
    return tensor


def read_sms(lines: list[Line], elements: Elements) -> Array:
    rows = [line for line in lines if words(line)]
    if not rows or len(header := words(rows[0])) != 3:
        raise InputError("an SMS matrix begins with its rows, its columns and a letter")
    shape = tuple(_index(word, rows[0].place, 0) for word in header[:2])
    if words(rows[-1]) != ["0", "0", "0"]:
        raise InputError("it does not end with the line '0 0 0', so it may be cut short")
    check_size(tuple(max(n, 1) for n in shape))
    return read_tns(rows[1:-1], shape, elements)


def write_sms(matrix: Array) -> str:
    entries = [f"{i + 1} {j + 1} {matrix[i, j]}" for i, j in np.argwhere(matrix)]
    return "\n".join([f"{matrix.shape[0]} {matrix.shape[1]} R", *entries, "0 0 0\n"])
