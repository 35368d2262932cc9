"""How a shape is cut into slices, and whether its orbits are within reach."""

import math
from dataclasses import dataclass
from decimal import Decimal

import numpy as np

from mpicpd.algebra.counting import independent_tuples, subspaces
from mpicpd.algebra.field import Array, Field, Shape, gf
from mpicpd.algebra.shapes import longest_first, shape_name
from mpicpd.errors import InputError

MOST_SLICES = 1 << 26
MOST_VECTORS = 2500
MOST_HELD = 1 << 13


@dataclass(frozen=True)
class Layout:
    field: Field
    shape: Shape
    axis: int  # along which the slices lie

    @classmethod
    def cheapest(cls, q: int, shape: Shape) -> "Layout":
        """The longest axis leaves the smallest slices, and its group costs nothing."""
        return cls(gf(q), shape, longest_first(shape)[0])

    @classmethod
    def for_sweep(
        cls, q: int, shape: Shape, method: str, descends: bool = False
    ) -> tuple["Layout", int]:
        """The layout, and the length of the chains to list."""
        if method == "thesis":
            return cls(gf(q), shape, 0), shape[0]
        layout = cls.cheapest(q, shape)
        rest = layout.entries - layout.top
        return layout, rest if descends else min(layout.top - 1, rest + 1)

    @classmethod
    def for_census(cls, q: int, shape: Shape) -> tuple["Layout", int]:
        """Likewise."""
        layout = cls.cheapest(q, shape)
        return layout, min(layout.top, layout.entries // 2)

    @property
    def count(self) -> int:
        return self.shape[self.axis]

    @property
    def entries(self) -> int:
        return math.prod(self.shape) // self.count

    @property
    def slice_shape(self) -> Shape:
        """With at least two axes, and otherwise none of length 1."""
        lengths = tuple(n for d, n in enumerate(self.shape) if d != self.axis and n > 1)
        return (*lengths, 1, 1)[: max(len(lengths), 2)]

    @property
    def top(self) -> int:
        """The largest dimension that the slices can span."""
        return min(self.count, self.entries)

    def tensors(self, slices: Array) -> Array:
        """In the user's shape, from a stack of lists of flat slices; missing slices are zero."""
        others = [n for d, n in enumerate(self.shape) if d != self.axis]
        padded = np.zeros((len(slices), self.count, self.entries), np.uint8)
        padded[:, : slices.shape[1]] = slices
        return np.moveaxis(padded.reshape(-1, self.count, *others), 1, self.axis + 1)

    def factors(self, inner: list[Array]) -> list[Array]:
        """In the user's shape, from those of a list of slices."""
        first, *rest = inner
        ones = np.ones((1, first.shape[1]), np.uint8)
        factors = [
            rest.pop(0) if n > 1 else ones for d, n in enumerate(self.shape) if d != self.axis
        ]
        for scalars in rest:
            first = self.field.multiply(first, scalars)
        factors.insert(self.axis, np.pad(first, ((0, self.count - len(first)), (0, 0))))
        return factors

    def orbits(self, depth: int, spaces: bool = True) -> Decimal:
        """A lower bound on the orbits of so many slices, which is close if it is large."""
        q, entries, lengths = self.field.q, self.entries, self.slice_shape
        if entries > 64:
            exponent = depth * (entries - depth * spaces) - sum(n * n - 1 for n in lengths)
            return Decimal(10) ** min(int(max(exponent, 0) * math.log10(q)), 99999)
        return Decimal(self._objects(depth, spaces) // self.group + 1)

    def _objects(self, depth: int, spaces: bool) -> int:
        q, entries = self.field.q, self.entries
        return subspaces(q, entries, depth) if spaces else int(q ** min(entries * depth, 9999))

    @property
    def group(self) -> int:
        """The order of the group on the slices, without the scalars."""
        q = self.field.q
        return math.prod(independent_tuples(q, n, n) // (q - 1) for n in self.slice_shape)

    def held(self, depth: int) -> int:
        """How many of these levels a new sweep keeps. Tasks list the others as they go."""
        levels = range(1, depth + 1)
        large = (d for d in levels if self.orbits(d) > MOST_HELD or not self._sizes_fit(d, True))
        return next(large, depth + 1) - 1

    def is_long(self, depth: int) -> bool:
        """Whether covering the orbits of so many slices takes more than about a second."""
        return self.orbits(depth) * self.listing_bytes() > 1e8

    @property
    def favours_descent(self) -> bool:
        """Whether a new sweep descends: if its spaces are large, and a cover would be long."""
        depth = self.for_sweep(self.field.q, self.shape, "cover")[1]
        return self.entries // 2 <= self.top < self.entries and self.is_long(depth)

    def _sizes_fit(self, depth: int, spaces: bool) -> bool:
        q = self.field.q
        return self.entries <= 64 and min(self.group * q, self._objects(depth, spaces)) < 1 << 63

    def listing_bytes(self, spaces: bool = True) -> Decimal:
        """That each process needs to list orbits."""
        return 12 * Decimal(self.field.q) ** (min(self.entries, 9999) - spaces)

    def require_reach(
        self, depth: int, spaces: bool, row_bytes: int, memory: int, sized: bool = True
    ) -> None:
        """Refuse at once if the orbits of `depth` slices can't be listed, at so many bytes each.

        `sized` says whether their sizes are added up.
        """
        q, entries, orbits = self.field.q, self.entries, self.orbits(depth, spaces)
        needed = orbits * row_bytes + self.listing_bytes(spaces)
        listable = (
            self._sizes_fit(depth if sized else 0, spaces)
            and self.group < 1 << 120
            and q**entries <= MOST_SLICES
            and q ** max(self.slice_shape) <= MOST_VECTORS
            and depth < 32
        )
        if not listable or needed > memory:
            cure = "raise --memory, or try" if listable and needed < 1 << 40 else "try"
            cause = f"about {orbits:.2g} orbits to list, in about {needed / 2**30:.2g} GB of memory"
            if not listable:
                cause += f", and {q}^{entries} possible slices with too large a group"
            raise InputError(
                f"{shape_name(self.shape)} over {self.field} is beyond reach: {cause}; {cure} "
                f"`bounds {shape_name(self.shape)}`"
            )
