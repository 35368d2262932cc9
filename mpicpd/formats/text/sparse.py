"""One nonzero a line: the entries of a .tns file, lists of coordinates, and SMS matrices."""

import numpy as np

from mpicpd.algebra.field import Array, Shape
from mpicpd.algebra.shapes import MOST_AXES, check_size, parse_shape, shape_name
from mpicpd.errors import InputError, excerpt
from mpicpd.formats.elements import NUMBER, Number, Numbers
from mpicpd.formats.text.lines import Line, words


def _index(word: str, place: str, least: int = 1) -> int:
    value = float(word) if NUMBER.fullmatch(word[:400]) else -1.0
    if not value.is_integer() or value < least:
        raise InputError(f"{place}: {excerpt(word)} is not an index; they count from 1")
    return int(value)


def read_entries(lines: list[Line], shape: Shape | None, numbers: Numbers) -> Array:
    """Without a shape, each axis ends at its largest index."""
    entries: dict[Shape, Number] = {}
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
        entries[index] = numbers.word(row[-1], line.place)
    if not extent:
        raise InputError("it holds no entries")
    tensor: Array = np.zeros(extent, numbers.dtype)
    if entries:
        tensor[tuple(np.array(list(entries)).T - 1)] = list(entries.values())
    return tensor


def has_header(rows: Array) -> bool:
    """Whether the first row could be the shape of the places below it."""
    return len(rows) > 1 and bool((rows[1:] < rows[0]).all())


def from_coordinates(rows: Array, shape: Shape | None, valued: bool, numbers: Numbers) -> Array:
    """Rows of exact numbers: places from 0, each of a 1 or with its value."""
    if rows.ndim != 2 or rows.shape[1] <= valued or not len(rows):
        raise InputError("a list of coordinates has a row for each nonzero entry")
    if rows.shape[1] > MOST_AXES + valued >= len(rows):
        rows = rows.T
    places = rows[:, : rows.shape[1] - valued]
    if not shape and not valued and has_header(places):
        shape, rows = parse_shape(places[0].tolist()), rows[1:]
    elif shape and tuple(places[0]) == shape:
        rows = rows[1:]
    width = places.shape[1]
    lines = [
        Line(number, " ".join(map(str, [*(i + 1 for i in row[:width]), *(row[width:] or [1])])))
        for number, row in enumerate(rows.tolist(), 1 + len(places) - len(rows))
    ]
    return read_entries(lines, shape, numbers)


def read_sms(lines: list[Line], numbers: Numbers) -> Array:
    """It ends at the line 0 0 0, and PLinOpt reads no further."""
    rows = []
    for line in filter(words, lines):
        rows.append(line)
        if words(line) == ["0", "0", "0"]:
            break
    if not rows or len(header := words(rows[0])) != 3:
        raise InputError("an SMS matrix begins with its rows, its columns and a letter")
    shape = tuple(_index(word, rows[0].place, 0) for word in header[:2])
    if words(rows[-1]) != ["0", "0", "0"]:
        raise InputError("it does not end with the line '0 0 0', so it may be cut short")
    check_size(tuple(max(n, 1) for n in shape))
    return read_entries(rows[1:-1], shape, numbers)


def write_sms(matrix: Array, remarks: list[str]) -> str:
    """The remarks come after the end, where no reader of the matrix minds them."""
    entries = [f"{i + 1} {j + 1} {matrix[i, j]}" for i, j in np.argwhere(matrix)]
    lines = [f"{matrix.shape[0]} {matrix.shape[1]} R", *entries, "0 0 0"]
    return "\n".join([*lines, *(f"# {remark}" for remark in remarks), ""])
