"""A CPD as a file holds it, and the ways in which it may be laid onto a tensor's axes."""

import enum
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from mpicpd.algebra.field import Array, Factors, Shape
from mpicpd.algebra.shapes import MOST_AXES, MOST_BATCH_ENTRIES, shape_name
from mpicpd.errors import InputError, excerpt
from mpicpd.formats.elements import Numbers
from mpicpd.formats.pasted.expressions import split
from mpicpd.formats.roles import Roles

MOST_ENTRIES = MOST_BATCH_ENTRIES >> 4
ONE_ARRAY = "one array may hold a scheme in several ways, and none of them fits"


class Layout(enum.Enum):
    PLAIN = "in the order of the tensor's axes"
    ROWS = "the inputs and then the output, with a product of matrices listed by rows"
    COLUMNS = "the same, with it listed by columns"


class Wanted(NamedTuple):
    numbers: Numbers
    shape: Shape | None  # of the tensor as a map, with its output last
    sure: bool = False  # whether the user has named the format


def check_entries(count: int) -> None:
    if count > MOST_ENTRIES:
        raise InputError(f"a CPD is limited to {MOST_ENTRIES:,} entries")


def check_factors(factors: Factors) -> Factors:
    if len(factors) > MOST_AXES:
        raise InputError(f"it has {len(factors)} factors, and a tensor at most {MOST_AXES} axes")
    if not factors or len({f.shape[1:] for f in factors}) > 1 or factors[0].ndim not in (2, 3):
        shapes = ", ".join(shape_name(factor.shape) for factor in factors) or "missing"
        raise InputError(f"the factors are {shapes}; each needs one column for every term")
    return factors


def _indices(names: list[str], grid: tuple[int, int] | None) -> Array:
    """A row for each name. With a grid, a12 is in row 1 and column 2."""
    indices = [split(name)[1] for name in names]
    if len({split(name)[0] for name in names}) > 1:
        raise InputError("a product must take one factor from each input, named by one letter")
    if grid and all(len(each) == 1 and len(each[0]) == 2 for each in indices):
        indices = [list(each[0]) for each in indices]
    for name, each in zip(names, indices, strict=True):
        if not 0 < len(each) == len(indices[0]) <= 2 or max(map(len, each)) > 6:
            raise InputError(f"{excerpt(name)} needs one or two indices, like the others")
    return np.array(indices, int)


def _placed(
    factor: Array, names: list[str], length: int, grid: tuple[int, int] | None, base: int
) -> Array:
    """The rows in their places. An axis is longer than the tensor's if a name lies outside."""
    plain = not grid and len(names) == length
    if plain or not names or not all(split(name)[1] for name in names):
        return factor
    indices = _indices(names, grid)
    indices = indices - min(base, indices.min())
    due = (length,) if indices.shape[1] == 1 else grid or (0, 0)
    lengths = np.maximum(indices.max(axis=0) + 1, due)
    check_entries(int(lengths.prod()) * max(factor[0].size, 1))
    places = np.ravel_multi_index(tuple(indices.T), tuple(lengths))
    if len(set(places.tolist())) < len(places):
        raise InputError(f"two names, one of them like {excerpt(names[0])}, stand for one entry")
    placed = np.zeros((lengths.prod(), *factor.shape[1:]), factor.dtype)
    placed[places] = factor
    return placed


class Scheme(NamedTuple):
    factors: Factors
    layout: Layout = Layout.PLAIN
    names: list[list[str]] | None = None  # of each factor's rows, if the file has variables
    remark: str = ""  # to tell the user if this reading is the one that fits
    doubt: str = ""  # why the file may be something else, so that it is not wrong if this fails
    is_usual: bool = True  # or else it passes only with --any-layout
    is_explicit: bool = False  # whether the file states its layout, so that no other can be meant

    def lengths(self) -> Shape:
        """Taken from the file alone."""
        if not self.names:
            return tuple(map(len, self.factors))
        pairs = zip(self.factors, self.names, strict=True)
        return tuple(len(_placed(factor, names, 0, (0, 0), 1)) for factor, names in pairs)

    def readings(self, roles: Roles) -> Iterator[Factors]:
        """Names count from 1, or else from 0."""
        if self.layout is Layout.PLAIN or len(self.factors) != len(roles.shape):
            yield self.factors
            return
        by_columns = self.layout is Layout.COLUMNS
        if not self.names:
            yield roles.from_map(self.factors, by_columns)
            return
        grids: list[tuple[int, int] | None] = [None] * len(self.factors)
        if roles.grid:
            m, k, n = roles.grid
            grids = [(m, k), (k, n), (n, m) if by_columns else (m, n)]
        for base in (1, 0):
            parts = zip(self.factors, self.names, roles.order, grids, strict=True)
            placed = [
                _placed(f, names, roles.shape[axis], grid, base) for f, names, axis, grid in parts
            ]
            yield roles.from_map(placed, by_columns)
