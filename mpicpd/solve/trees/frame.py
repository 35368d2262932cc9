"""A tensor in concise coordinates with one axis first, and the symmetries that keep it there."""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple, TypeVar

import numpy as np

from mpicpd import kernel
from mpicpd.algebra import linear
from mpicpd.algebra.field import Array, Factors, Field, Shape
from mpicpd.algebra.shapes import longest_first
from mpicpd.errors import RunError
from mpicpd.state.trees import Coordinates, Generators
from mpicpd.verify.cpd import require_cpd
from mpicpd.verify.symmetry import are_automorphisms

GAVE_UP = 0

F = TypeVar("F", bound="Frame")


class Group(NamedTuple):
    """A tensor's symmetries, on the axes of its frame with the longest axis first."""

    order: int  # as a group of maps of the rank-one tensors, or GAVE_UP
    generators: list[tuple[list[int], list[Array]]]  # vector d becomes maps[d] times vector from[d]
    seconds: float  # that the finder was given; infinite if more would not help


def distinct_axes(group: Group | None) -> list[int]:
    """Of the first three, without those that a symmetry exchanges with an earlier one."""
    moves = [sources for sources, _ in group.generators] if group else []
    return [d for d in range(3) if all(sources[d] >= d for sources in moves)]


@dataclass(frozen=True)
class Frame:
    field: Field
    tensor: Array
    order: list[int]
    core: Array  # concise, with its axes in `order`
    bases: Factors  # by the tensor's axes
    generators: Generators

    @staticmethod
    def longest_first(field: Field, tensor: Array) -> "Frame":
        core, bases = linear.concise(field, tensor)
        order = longest_first(core.shape)
        return Frame(field, tensor, order, core.transpose(order), bases, [])

    @property
    def shape(self) -> Shape:
        """The core's, without the axes of length 1."""
        return tuple(n for n in self.core.shape[: len(self.order)] if n > 1)

    @property
    def squeezed(self) -> Array:
        return np.ascontiguousarray(self.core.reshape(self.shape))

    @property
    def coordinates(self) -> Coordinates:
        return Coordinates(self.order, self.core, self.bases, self.generators)

    def find_group(
        self, known: Group | None, seconds: float, seed: int, flag: kernel.core.Flag
    ) -> Group | None:
        """Of a frame with the longest axis first. Looks again only if there is much more time."""
        if len(self.shape) != 3 or (known and 2 * known.seconds > seconds):
            return known
        generators, factors, short_of_time = kernel.core.symmetries(
            kernel.field_of(self.field), self.squeezed, seed, 1e9 * seconds, flag
        )
        if flag.is_set():
            return known
        order = math.prod(factors) // (self.field.q - 1) ** 2 if factors else GAVE_UP
        return Group(order, generators, seconds if short_of_time else math.inf)

    def along(self: F, first: int, group: Group | None) -> F:
        """From a frame with the longest axis first, the one that has its axis `first` in front."""
        moved = [first, *(d for d in range(len(self.order)) if d != first)]
        frame = replace(self, order=[self.order[d] for d in moved], core=self.core.transpose(moved))
        generators = [
            (maps[moved[1]], maps[moved[2]], sources[moved[1]] != moved[1])
            for sources, maps in (group.generators if group else ())
            if sources[first] == first
        ]
        return frame.with_generators(generators)

    def with_generators(self: F, generators: Generators) -> F:
        if not are_automorphisms(self.field.q, self.squeezed, generators):
            raise RunError("a symmetry failed its check")
        return replace(self, generators=generators)

    def lift(self, terms: Array) -> Factors:
        """A checked CPD of the tensor, from one of the core."""
        require_cpd(self.field.q, self.tensor, factors := self.factors_of(terms))
        return factors

    def factors_of(self, terms: Array) -> Factors:
        """The same, unchecked, and also for a stack of CPDs."""
        inner = kernel.factors_of(terms, self.shape)
        inner += [np.ones((1, len(terms)), np.uint8)] * (len(self.order) - len(inner))
        return [self.field.matmul(b, inner[self.order.index(d)]) for d, b in enumerate(self.bases)]

    def project(self, factors: Factors) -> Array:
        """The terms of a CPD of the core, from one of the tensor."""
        inner = []
        for d in self.order:
            rows = linear.rref(self.field, self.bases[d].T)[1]
            back = linear.inverse(self.field, self.bases[d][rows])
            inner.append(self.field.matmul(back, factors[d][rows]))
        for scalars in inner[len(self.shape) :]:
            inner[0] = self.field.multiply(inner[0], scalars)
        return kernel.terms_of(inner[: len(self.shape)])
