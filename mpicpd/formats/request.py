"""What a reader is asked, and what it gives."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from mpicpd.algebra.field import Array, Shape
from mpicpd.algebra.shapes import MOST_ENTRIES, check_size, shape_name
from mpicpd.errors import InputError, printable
from mpicpd.formats.domains import Domain, FieldName, Named
from mpicpd.formats.elements import Numbers


class Reading(NamedTuple):
    """The options that say how to read a scheme and its tensor."""

    field: FieldName = None
    shape: str | Shape | None = None
    formats: Sequence[str] = ()
    output: int | None = None
    any_layout: bool = False


class Request(NamedTuple):
    numbers: Numbers
    shape: Shape | None = None
    batch: bool = False
    sure: bool = False  # whether the user has named the format


class Read(NamedTuple):
    array: Array
    listed: bool = False  # whether its first axis lists tensors, of which there may be only one
    output: int | None = None  # the axis of a bilinear map's results, if the format has one
    names: Sequence[Sequence[str]] = ()  # of the variables on each axis, if it has formulas


class Origin(NamedTuple):
    """What a run keeps of how its tensors were given. It is no part of the question."""

    reading: str = ""  # of a file, in words
    # A row for each entry whose integer is not its residue: its place in row-major order, and that
    # integer. None if the integers are not known.
    integers: Array | None = None
    names: Sequence[Sequence[str]] = ()  # of the variables on each axis, if the user gave any

    def part(self, lo: int, hi: int) -> "Origin":
        """Of the entries at these places."""
        if (rows := self.integers) is None:
            return self
        return self._replace(integers=rows[(lo <= rows[:, 0]) & (rows[:, 0] < hi)] - [lo, 0])

    def over_integers(self, tensor: Array) -> Array | None:
        if self.integers is None:
            return None
        whole: Array = tensor.astype(object)
        whole.flat[self.integers[:, 0].astype(int)] = self.integers[:, 1].tolist()
        return whole


NO_ORIGIN = Origin()


def how_read(source: str, reading: str) -> list[str]:
    """A line for the user, if the source is a file."""
    name = "Standard input" if source == "-" else printable(source)
    return [f"{name} was read {printable(reading)}."] if reading else []


def differences(residues: Array, written: Array) -> Array | None:
    """As `Origin.integers` has them. None if they are too many, or not whole."""
    if residues.size > MOST_ENTRIES:
        return None
    places = np.flatnonzero(written.reshape(-1) != residues.reshape(-1))
    values = written.reshape(-1)[places].tolist()
    if values != (whole := [int(x.real) for x in values]):
        return None
    small = max(map(abs, whole), default=0) < 1 << 63
    return np.array([places.tolist(), whole], np.int64 if small else object).T.copy()


NO_DIFFERENCES: Array = np.zeros((0, 2), np.int64)


class Loaded(NamedTuple):
    domain: Domain
    tensors: Array  # the first axis lists them
    output: int | None
    origin: Origin
    named: Named  # the field, if the file names it


def stack_shape(found: Shape, shape: Shape | None, batch: bool) -> Shape:
    """The shape of the list of tensors that an array of this shape holds."""
    if shape is None:
        stacked = found if batch else (1, *found)
    elif found == shape or (len(found) == 1 and found[0] % math.prod(shape) == 0):
        stacked = (math.prod(found) // math.prod(shape), *shape)
    elif found[1:] in (shape, (math.prod(shape),)):
        stacked = (found[0], *shape)
    else:
        raise InputError(
            f"the array is {shape_name(found)}, which --shape {shape_name(shape)} does not fit"
        )
    check_size(stacked[1:], stacked[0] if stacked else 1)
    return stacked


def stacked(read: Read, shape: Shape | None, batch: bool) -> Array:
    listed = read.listed and read.array.shape != shape
    return np.ascontiguousarray(
        read.array.reshape(stack_shape(read.array.shape, shape, batch or listed))
    )
