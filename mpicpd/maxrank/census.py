"""One representative of every orbit in a shape, with the orbit's size and rank."""

import functools
import math
from collections.abc import Callable

import numpy as np

from mpicpd.algebra.counting import count_tensors, independent_tuples
from mpicpd.algebra.field import Array
from mpicpd.algebra.layout import Layout
from mpicpd.errors import RunError
from mpicpd.maxrank.listing import Listing, basis_of
from mpicpd.runtime.job import Assignment, Pace, Status
from mpicpd.solve.batch import Batch
from mpicpd.solve.problems.rank import Rank
from mpicpd.solve.settings import Settings
from mpicpd.state.jobs import BatchState, CensusProgress, CensusState, Orbits
from mpicpd.state.questions import CensusQuestion


def _tensors(layout: Layout, chains: list[Array]) -> Array:
    """From the chains of some orbits of each dimension."""
    tensors, done = np.empty((sum(map(len, chains)), *layout.shape), np.uint8), 0
    for d, listed in enumerate(chains):
        for at in range(0, len(listed), step := 1 << 16):
            slices = basis_of(
                layout.field.digits(listed[at : at + step], layout.entries), d, layout
            )
            tensors[done : (done := done + len(slices))] = layout.tensors(slices)
    return tensors


class Census:
    """Orbits are numbered by the dimension of their slices' span, and then as they were listed."""

    def __init__(
        self, asked: CensusQuestion, settings: Settings, state: CensusState | None
    ) -> None:
        self.layout, depth = Layout.for_census(asked.q, asked.shape)
        self.ranked, self.settings = asked.ranked, settings
        progress = state if isinstance(state, CensusProgress) else None
        self.listing = Listing(self.layout, depth, True, progress.listing if progress else None)
        self.batch: Batch | None = None
        self._begin_ranks(progress.ranks if progress else None)

    def _begin_ranks(self, state: BatchState | None) -> None:
        if self.listing.complete:
            self.counts = [len(self.listing.level(d)) for d in range(self.layout.top + 1)]
            if self.ranked:
                problem = Rank(self.layout.field, self.settings)
                thresholds = np.broadcast_to(-1, sum(self.counts))
                size = math.prod(self.layout.shape)
                self.batch = Batch(problem, self._fetch, size, thresholds, state)

    def _fetch(self, lo: int, hi: int) -> Callable[[], Array]:
        parts, start = [], 0
        for d, count in enumerate(self.counts):
            parts.append(self.listing.level(d).chain[max(lo - start, 0) : max(hi - start, 0)])
            start += count
        return functools.partial(_tensors, self.layout, parts)

    @property
    def complete(self) -> bool:
        return self.batch.complete if self.batch else self.listing.complete

    def assign(self, pace: Pace) -> Assignment | None:
        if self.batch:
            return self.batch.assign(pace)
        work = self.listing.assign(pace)
        return work and work.then(lambda _: self._begin_ranks(None))

    def status(self) -> Status:
        return self.batch.status() if self.batch else Status(*self.listing.phase(), 0, None)

    def _orbits(self) -> Orbits:
        q, n0, dimensions = self.layout.field.q, self.layout.count, range(self.layout.top + 1)
        dimension = np.repeat(np.array(dimensions, np.uint8), self.counts)
        spans = np.concatenate([self.listing.level(d).size for d in dimensions])
        total, expected = count_tensors(q, n0, dimension, spans), q ** math.prod(self.layout.shape)
        if total != expected:
            raise RunError(f"the orbits hold {total:,} tensors, not {expected:,}")
        ways = [independent_tuples(q, n0, d) for d in dimensions]
        fits = all(int(spans[dimension == d].max()) * ways[d] < 1 << 64 for d in dimensions)
        answers = self.batch.answers.merge() if self.batch else None
        return Orbits(
            self._fetch(0, len(spans))(),
            spans * np.array(ways, np.uint64 if fits else float)[dimension],
            dimension,
            spans,
            answers.upper.astype(np.uint8) if answers else None,
            answers.factors if answers else [],
        )

    def state(self) -> CensusState:
        if self.complete:
            return self._orbits()
        count = sum(self.counts) if self.listing.complete else None
        return CensusProgress(
            self.listing.state(), count, self.batch.state() if self.batch else None
        )
