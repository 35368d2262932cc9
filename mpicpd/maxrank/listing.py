"""Lists the orbits of spaces, or of tuples, of slices: a level at a time, on all processes."""

import functools
import time
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from mpicpd.algebra import linear
from mpicpd.algebra.counting import exact_sum, subspaces
from mpicpd.algebra.field import Array
from mpicpd.algebra.layout import Layout
from mpicpd.errors import RunError
from mpicpd.maxrank.bases import Extender
from mpicpd.runtime.frontier import ListFrontier
from mpicpd.runtime.job import Assignment, Context, Pace
from mpicpd.state.jobs import ListingState
from mpicpd.state.ranges import Range
from mpicpd.state.rows import OrbitRows, RowStore


def extend_with(layout: Layout, spaces: bool, context: Context) -> Extender:
    return context.cache.get("orbits", (layout, spaces), lambda: Extender(layout, spaces))


@dataclass
class Extend:
    layout: Layout
    spaces: bool
    chains: Array
    first: int  # the index of the first chain

    def run(self, context: Context) -> tuple[int, OrbitRows]:
        """How many chains were extended, and their extensions."""
        extend = extend_with(self.layout, self.spaces, context)
        end, found = time.monotonic() + context.seconds, []
        for chain in self.chains.tolist():
            found.append(extend(tuple(chain)))
            if context.flag.is_set() or time.monotonic() > end:
                break
        slices, sizes = zip(*found, strict=True)
        parents = np.repeat(np.arange(len(found)), list(map(len, slices)))
        return len(found), OrbitRows(
            (self.first + parents).astype(np.uint32),
            np.column_stack([self.chains[parents], np.concatenate(slices)]),
            np.concatenate(sizes),
        )


class Listing:
    """`first` picks the orbits of one slice that are extended; by default all are."""

    def __init__(
        self,
        layout: Layout,
        depth: int,
        spaces: bool,
        state: ListingState | None,
        first: Callable[[Array], Array] | None = None,
    ) -> None:
        self.layout, self.depth, self.spaces, self._first = layout, depth, spaces, first
        root = OrbitRows(np.zeros(1, np.uint32), np.zeros((1, 0), np.uint32), np.ones(1, np.uint64))
        self.levels = [root]
        self._tables = state.levels if state else [RowStore[OrbitRows]() for _ in range(depth)]
        while state and len(self.levels) <= state.finished:
            self._close_level()
        self._frontier = ListFrontier(len(self.levels[-1]), state.completed if state else None)

    @property
    def complete(self) -> bool:
        return len(self.levels) > self.depth

    def _close_level(self) -> None:
        field, entries, d = self.layout.field, self.layout.entries, len(self.levels)
        rows = self._tables[d - 1].rows() or self.levels[0].select(slice(0))
        expected = (
            subspaces(field.q, entries, d)
            if self.spaces
            else exact_sum(self.levels[-1].size) * field.q**entries
        )
        if (total := exact_sum(rows.size)) != expected:
            raise RunError(f"the orbits of {d} slices hold {total:,} members, not {expected:,}")
        if d == 1 and self._first:
            rows = rows.select(self._first(field.digits(rows.chain[:, 0], entries)))
        self.levels.append(rows)
        while not len(rows) and not self.complete:
            self.levels.append(rows)

    def assign(self, pace: Pace) -> Assignment | None:
        if (taken := self._frontier.take_chunk(pace)) is None:
            return None
        (lo,), (hi,) = taken
        extend = Extend(self.layout, self.spaces, self.levels[-1].chain[lo:hi], lo)
        return Assignment(extend, functools.partial(self._absorb, taken))

    def _absorb(self, taken: Range, outcome: tuple[int, OrbitRows], seconds: float) -> bool:
        self._tables[len(self.levels) - 1].append(outcome[1])
        self._frontier.finish(taken, (taken[0][0] + outcome[0],), seconds)
        if self._frontier.complete:
            self._close_level()
            self._frontier = ListFrontier(len(self.levels[-1]))
        return True

    def phase(self) -> tuple[str, float]:
        return f"listing orbits, slice {len(self.levels)} of {self.depth}", self._frontier.fraction

    def level(self, dimension: int) -> OrbitRows:
        """Large spaces are listed as their orthogonal complements, whose orbits correspond."""
        return self.levels[
            min(dimension, self.layout.entries - dimension) if self.spaces else dimension
        ]

    def slices(self, dimension: int, which: slice) -> Array:
        """A stack of lists of flat slices."""
        field, entries = self.layout.field, self.layout.entries
        return basis_of(
            field.digits(self.level(dimension).chain[which], entries), dimension, self.layout
        )

    def state(self) -> ListingState:
        return ListingState(len(self.levels) - 1, self._tables, self._frontier.done)


def basis_of(listed: Array, dimension: int, layout: Layout) -> Array:
    return listed if listed.shape[1] == dimension else linear.complements(layout.field, listed)
