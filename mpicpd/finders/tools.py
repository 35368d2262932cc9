"""What the finders share: their source of chance, their flag, and quick linear algebra."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from mpicpd import kernel
from mpicpd.algebra import linear
from mpicpd.algebra.field import Array, Factors, Field

MOST_TERMS = 1024  # of a flip walk


def can_flip(tensor: Array, terms: int) -> bool:
    return tensor.ndim == 3 and max(tensor.shape) <= 64 and terms <= MOST_TERMS


class Found(NamedTuple):
    factors: Factors
    finder: str

    @property
    def terms(self) -> int:
        return int(self.factors[0].shape[1])


class Flagged(Exception):
    """The flag was set during a step, whose result would be incomplete."""


@dataclass(frozen=True)
class Tools:
    field: Field
    random: "np.random.Generator"
    flag: kernel.core.Flag

    @property
    def tables(self) -> kernel.core.Field:
        return kernel.field_of(self.field)

    def seed(self) -> int:
        return int(self.random.integers(1 << 62))

    def elements(self, *shape: int) -> Array:
        return self.random.integers(self.field.q, size=shape, dtype=np.uint8)

    def poll(self) -> None:
        if self.flag.is_set():
            raise Flagged

    def independent(self, rows: Array) -> list[int]:
        """The rows that do not depend on earlier ones."""
        kept = kernel.core.independent_rows(self.tables, np.ascontiguousarray(rows), self.flag)
        self.poll()
        return kept

    def relations(self, rows: Array) -> Array:
        """Rows that span the x with x @ rows = 0."""
        found = kernel.core.relations(self.tables, np.ascontiguousarray(rows), self.flag)
        self.poll()
        return found

    def coordinates(self, basis: Array, rows: Array) -> Array:
        """The x with x @ basis = rows, which must exist. The basis is independent."""
        columns = self.independent(basis.T)
        return self.field.matmul(rows[:, columns], linear.inverse(self.field, basis[:, columns]))

    def restrict(self, tensor: Array, bases: Sequence[Array]) -> Array:
        """The tensor's values on the rows of one matrix per axis."""
        for axis, basis in enumerate(bases):
            tensor = linear.along(self.field, basis, tensor, axis)
        return np.ascontiguousarray(tensor)

    def mapped(self, maps: Sequence[Array], factors: Factors) -> Factors:
        return [self.field.matmul(m, factor) for m, factor in zip(maps, factors, strict=True)]

    def restored(self, bases: Sequence[Array], factors: Factors) -> Factors:
        """A CPD of a tensor, from one of its restriction to whole bases."""
        return self.mapped([linear.inverse(self.field, basis) for basis in bases], factors)

    def completed(self, tensor: Array, axis: int, xs: Array, ys: Array) -> Factors:
        """A CPD from rows x and y whose products span every slice along the axis."""
        kept = self.independent(points := linear.products(self.field, xs, ys))
        own = self.coordinates(points[kept], linear.unfold(tensor, axis))
        factors = [xs[kept].T, ys[kept].T]
        factors.insert(axis, own)
        return [factor[:, own.any(axis=0)] for factor in factors]

    def walk(self, shape: Sequence[int], terms: Array) -> kernel.core.FlipWalk:
        return kernel.core.flip_walk(self.tables, shape, terms, self.seed())


Solve = Callable[[Tools, Array], Factors]  # gives a short CPD of a smaller tensor
Attempt = Callable[[Tools, float, int], Factors | None]  # with some work, for at most so many terms
