"""The shortest CPDs of one tensor, as far as `search --all` has listed them."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from mpicpd.algebra.field import Array, Factors
from mpicpd.state.trees import TreeState

Turn = tuple[list[int], list[Array]]  # a symmetry: vector d becomes maps[d] times vector from[d]


class Cpds(NamedTuple):
    """A row for each orbit."""

    size: Array
    factors: Factors

    @property
    def nbytes(self) -> int:
        return self.size.nbytes + sum(factor.nbytes for factor in self.factors)

    def cpd(self, row: int) -> Factors:
        return [factor[row] for factor in self.factors]


@dataclass
class Listed:
    """Rows that outgrow their `room` go to files of their own, and are read back when needed."""

    tree: TreeState | None = None  # once the rank is known
    turns: list[Turn] = field(default_factory=list)  # that take another axis of it to the first
    spaces: int = 0
    cpds: int = 0  # in the orbits of the rows
    met: int = 0  # the same, counted without the turns; the two agree at the end
    orbits: int = 0
    held: list[Cpds] = field(default_factory=list)
    parts: list[str] = field(default_factory=list)
    load: Callable[[str], Cpds] | None = None  # a part, if this was read from a file
    room: float = float("inf")  # in bytes
    nbytes: int = 0  # that have been added to `held`

    def add(self, rows: Cpds) -> None:
        self.held += [rows] * bool(len(rows.size))
        self.orbits, self.nbytes = self.orbits + len(rows.size), self.nbytes + rows.nbytes
        self.cpds += sum(rows.size.tolist())

    def joined(self) -> Cpds | None:
        """The rows that are held."""
        if len(self.held) > 1:
            columns = zip(*([rows.size, *rows.factors] for rows in self.held), strict=True)
            size, *factors = map(np.concatenate, columns)
            self.held = [Cpds(size, factors)]
        return self.held[0] if self.held else None

    def chunks(self) -> Iterator[Cpds]:
        if self.load:
            yield from map(self.load, self.parts)
        yield from self.held

    def each(self) -> Iterator[tuple[int, Factors]]:
        """The size of each orbit, and a CPD in it."""
        for rows in self.chunks():
            yield from ((size, rows.cpd(row)) for row, size in enumerate(rows.size.tolist()))
