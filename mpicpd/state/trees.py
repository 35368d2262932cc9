"""Search trees, and how much of each has been walked."""

import math
from typing import NamedTuple

import numpy as np

from mpicpd.algebra.field import Array, Factors
from mpicpd.state.ranges import Ranges

Generators = list[tuple[Array, Array, bool]]  # X -> left X right^T, after a transpose if `swap`

SYMMETRIC, CIRCUITS = "symmetric", "circuits"  # the rules of trees of circuits, by their points


def same(one: object, other: object) -> bool:
    """Of arrays, and of lists and tuples that hold some."""
    if isinstance(one, list | tuple) and isinstance(other, list | tuple):
        return len(one) == len(other) and all(map(same, one, other))
    return np.array_equal(np.asarray(one), np.asarray(other))


class Walked(NamedTuple):
    completed: Ranges  # the prefixes that hold no CPD
    fraction: float  # by the forecast, or 0 if there is none
    seconds: float  # of all processes together
    price: float = 0.0  # a rough one for the rest, which needs no forecast; or 0

    @classmethod
    def nothing(cls, price: float = 0.0) -> "Walked":
        return cls(Ranges(), 0.0, 0.0, price)

    @property
    def left(self) -> float | None:
        return self.seconds / self.fraction - self.seconds if self.fraction else self.price or None

    @property
    def remoteness(self) -> tuple[float, float]:
        """Is least for the tree that is nearest its end."""
        return self.left or math.inf, -self.seconds

    def joined(self, other: "Walked") -> "Walked":
        """Of the same tree."""
        further = max(self, other, key=lambda walked: walked.seconds)
        return further._replace(completed=Ranges([*self.completed, *other.completed]))


class Coordinates(NamedTuple):
    """A tensor as a tree or a table sees it."""

    order: list[int]
    core: Array  # concise, with its axes in `order`
    bases: Factors  # by the tensor's axes
    generators: Generators


class TreeState(NamedTuple):
    threshold: int
    rule: str
    coordinates: Coordinates
    walked: Walked

    @property
    def completed(self) -> Ranges:
        return self.walked.completed

    def joined(self, other: "TreeState") -> "TreeState":
        """Both halves of the same tree, or else the one that is nearer its end."""
        if same(self[:-1], other[:-1]):
            return self._replace(walked=self.walked.joined(other.walked))
        return min(self, other, key=lambda tree: tree.walked.remoteness)
