"""The text that Octave's `save` writes by default: for each variable, headers and then entries."""

import functools
import math
import re
from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from mpicpd.algebra.field import Array, Shape
from mpicpd.algebra.shapes import check_size, parse_shape, shape_name
from mpicpd.errors import InputError, excerpt
from mpicpd.formats.arrays.stored import LONG, SHORT, TEXT, Archive, Stored, not_an_array
from mpicpd.formats.elements import Numbers
from mpicpd.formats.text import lines as text
from mpicpd.formats.text.lines import Line
from mpicpd.formats.text.remarks import Remarks
from mpicpd.formats.text.sparse import read_entries

_HEADER = re.compile(r"[#%] *(name|type|rows|columns|ndims|nnz|length|elements): *(.*?)\s*")
_NUMERIC = re.compile(r"(?:global )?(?:bool|(?:(?:float|bool|u?int[0-9]+) )?(?:matrix|scalar))")
_DIAGONAL, _SPARSE = re.compile("(float )?diagonal matrix"), re.compile("sparse (bool )?matrix")


@dataclass
class _Variable:
    name: str
    place: str
    headers: dict[str, str] = field(default_factory=dict)
    rows: list[Line] = field(default_factory=list)
    members: "list[_Variable]" = field(default_factory=list)

    @property
    def kind(self) -> str:
        return self.headers.get("type", "").removeprefix("global ")

    @property
    def lengths(self) -> list[str]:
        if "ndims" in self.headers:
            return self.rows[0].text.split() if self.rows else []
        return [self.headers.get("rows", "1"), self.headers.get("columns", "1")]

    @property
    def body(self) -> list[Line]:
        return self.rows["ndims" in self.headers :]


def recognises(start: str) -> bool:
    return re.match(r"(?:[#%].*\n|\s*\n){0,99}[#%] *name: .*\n[#%] *type: ", start) is not None


def _gathered(variables: Iterator[_Variable], variable: _Variable) -> _Variable:
    """The elements of a cell and the fields of a structure follow it, as if they were variables."""
    counts = variable.lengths if variable.kind == "cell" else [variable.headers.get("length", "0")]
    if not all(re.fullmatch("[0-9]{1,9}", count) for count in counts):
        raise InputError(f"{variable.place}: the lengths of this variable are not whole numbers")
    for _ in range(0 if variable.kind.endswith("string") else math.prod(map(int, counts))):
        if (member := next(variables, None)) is None:
            raise InputError(f"{variable.place}: some of its parts are missing; it is cut short")
        variable.members.append(_gathered(variables, member))
    return variable


def _entries(variable: _Variable, shape: Shape, numbers: Numbers) -> Array:
    check_size(shape[1:] or shape, shape[0])
    if _SPARSE.fullmatch(variable.kind):
        if str(len(variable.body)) != variable.headers.get("nnz"):
            raise InputError(f"{variable.place}: its nonzeros are not as many as it says")
        return read_entries(variable.body, shape, numbers)
    flat = [numbers.word(word, row.place) for row in variable.body for word in row.text.split()]
    diagonal = _DIAGONAL.fullmatch(variable.kind)
    if len(flat) != (min(shape) if diagonal else math.prod(shape)):
        raise InputError(f"{variable.place}: {len(flat)} entries don't fill {shape_name(shape)}")
    if diagonal:
        matrix: Array = np.zeros(shape, numbers.dtype)
        np.fill_diagonal(matrix, flat)
        return matrix
    array: Array = np.array(flat, numbers.dtype)
    return array.reshape(shape, order="F" if "ndims" in variable.headers else "C")


def _instead(variable: _Variable) -> str:
    """What it is, unless it is an array or a cell."""
    if variable.kind == "cell" or any(
        k.fullmatch(variable.kind) for k in (_NUMERIC, _DIAGONAL, _SPARSE)
    ):
        return ""
    return TEXT if variable.kind.endswith("string") else f"of the type {excerpt(variable.kind)}"


def _array(variable: _Variable) -> Stored:
    if instead := _instead(variable) or "a cell inside a cell" * (variable.kind == "cell"):
        raise not_an_array(variable.name, instead)
    shape = parse_shape("x".join(variable.lengths))
    return Stored(shape, functools.partial(_entries, variable, shape), True)


def _stored(variable: _Variable) -> Stored | list[Stored]:
    if variable.kind != "cell":
        return _array(variable)
    if len(variable.members) != max(map(int, variable.lengths), default=0):
        raise InputError(f"the cell {excerpt(variable.name)} must be one row or column of matrices")
    return list(map(_array, variable.members))


def _value(variable: _Variable) -> object:
    if _instead(variable) == TEXT:
        return text.joined(variable.rows)
    return text.joined(variable.body).split() or "empty" if len(variable.rows) < SHORT else LONG


def open_text(whole: Line) -> Archive:
    listed, remarks = list[_Variable](), Remarks()
    for line in text.split(whole, True):
        if (header := _HEADER.fullmatch(line.text)) and header[1] == "name":
            listed.append(_Variable(header[2], line.place))
        elif header and listed:
            first = listed[-1].headers.setdefault(header[1], header[2])
            if first != header[2] and header[1] != "length":
                raise InputError(f"{line.place} gives a second {header[1]}; remove one")
        elif line.text.startswith(("#", "%")) and "Created by Octave" not in line.text:
            remarks.take(line)
        elif line.text.strip() and listed:
            listed[-1].rows.append(line)
    archive = Archive(notes=[("", clue) for clue in remarks.clues.values()])
    for variable in (_gathered(rest, first) for rest in [iter(listed)] for first in rest):
        if variable.name in archive.arrays:
            raise InputError(f"{variable.place}: {excerpt(variable.name)} is saved a second time")
        array = _instead(variable) or functools.partial(_stored, variable)
        archive.add(variable.name, array, functools.partial(_value, variable))
    return archive
