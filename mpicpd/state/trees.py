"""Search trees, and how much of each has been walked."""

from typing import NamedTuple

from mpicpd.algebra.field import Array, Factors
from mpicpd.state.ranges import Ranges

Generators = list[tuple[Array, Array, bool]]  # X -> left X right^T, after a transpose if `swap`


class Walked(NamedTuple):
    completed: Ranges  # the prefixes that hold no CPD
    fraction: float  # by the forecast, or 0 if there is none
    seconds: float  # of all ranks together

    @property
    def left(self) -> float | None:
        return self.seconds / self.fraction - self.seconds if self.fraction else None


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
