"""The tasks of a sweep's pass: each shows that the tensors of a range have rank at most the bar."""

import time
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from mpicpd import kernel
from mpicpd.algebra.field import Array
from mpicpd.algebra.layout import Layout
from mpicpd.runtime.job import Context
from mpicpd.search import quick
from mpicpd.search.settings import Settings
from mpicpd.search.steps import News, news_of, quick_refutation
from mpicpd.state.ranges import Position, Range
from mpicpd.verify.cpd import require_cpd


class Covered(NamedTuple):
    reached: Position
    searched: int
    unsettled: list[tuple[Array, News]]  # tensors with no CPD found at the bar


@dataclass
class Pass:
    layout: Layout
    slices: Array
    bar: int
    settings: Settings
    taken: Range
    number: int

    def _unsettled(self, slices: Array, news: News) -> tuple[Array, News]:
        tensor = self.layout.tensors(slices.reshape(1, -1, self.layout.entries))[0]
        factors = self.layout.factors(news.factors or [])
        require_cpd(self.layout.field.q, tensor, factors)
        return tensor, news._replace(factors=factors)


class CoverBases(Pass):
    """A position is a base and the code of the extra slice to go on from."""

    def run(self, context: Context) -> Covered:
        field, shape = self.layout.field, (self.layout.top, *self.layout.slice_shape)
        solver = quick.solver(field, self.settings, context)
        cover = context.cache.get(
            "cover", (solver, shape), lambda: kernel.core.Cover(kernel.tables(field), shape, solver)
        )
        index, start = (*self.taken[0], 0)[:2]
        end, searched, unsettled = time.monotonic() + context.seconds, 0, []
        for base in self.slices:
            start, count, left = cover.run(
                base, self.bar, start, quick.WORK_LIMIT, end - time.monotonic(), context.flag
            )
            searched += count
            if left:
                news = News(
                    kernel.factors_of(left[2], shape),
                    left[1],
                    quick_refutation(left[1], self.settings),
                )
                unsettled.append(self._unsettled(left[0], news))
            index += not start
            if start or context.flag.is_set() or time.monotonic() > end:
                break
        self.settings.count(solver, context)
        return Covered(
            max((index, start) if start else (index,), self.taken[0]), searched, unsettled
        )


class SearchEach(Pass):
    """The thesis's way: every listed tensor is searched."""

    def run(self, context: Context) -> Covered:
        tensors = self.slices.reshape(len(self.slices), -1, *self.layout.slice_shape)
        bars = np.full(len(tensors), self.bar)
        rows = quick.Solve(self.layout.field, tensors, bars, self.settings, self.taken[0][0]).run(
            context
        )
        # The first tensor over the bar may raise it, so those after it wait for the new bar.
        over = np.flatnonzero(rows.upper > self.bar)[:1].tolist()
        count = over[0] + 1 if over else len(rows)
        unsettled = [self._unsettled(self.slices[i], news_of(rows, i, self.settings)) for i in over]
        return Covered((self.taken[0][0] + count,), count, unsettled)
